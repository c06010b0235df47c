"""The experiments of Preston, Protopapas & Brodley, seeded. The discords need stumpy."""

import time
import tracemalloc

import numpy as np
import stumpy
from common import bump, data_folder, long_table, per_curve, real_survey, reduced_chi_squared, show

import astro_rankscan as rs
from astro_rankscan import paper

T = np.arange(500.0)
PLAIN = {"bin_size": None, "detrend": None, "noise": "white", "direction": "brightening"}
PLAIN |= {"rank_by": "p", "max_fap": 1, "max_events": 3}
DISCORD_WIDTH = 30  # about the widest events' full width


def distributions():
    rows = []
    for w in (3, 10, 20):
        exact, drawn = paper.analytic_distribution(w, 50), paper.monte_carlo_distribution(w, 50)
        error = np.abs(drawn.sf / exact.sf - 1)[exact.sf >= 1e-4].max()
        rows.append((w, f"{np.abs(drawn.pmf - exact.pmf).max():.1e}", f"{error:.1%}"))
    show("Monte Carlo against analytic, N = 50", ("w", "mass", "tails above 1e-4"), rows)
    rows = []
    for w, n in ((50, 500), (200, 1000)):
        tracemalloc.start()
        start = time.perf_counter()
        paper.analytic_distribution(w, n)
        seconds, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append((n, w, f"{seconds:.3f}", f"{peak / 1e6:.1f}"))
    show("The recurrence", ("N", "w", "seconds", "MB"), rows)


def synthetic(seed, outliers=False):
    """Return 323 series with one event, 50 with two and 1,627 with none, and the true peaks."""
    rng = np.random.default_rng(seed)
    shapes = [(h, s) for s in np.arange(1.5, 10.6, 0.5) for h in range(20, 101, 5)]
    truth = [[(rng.uniform(50, 450), *shape)] for shape in shapes]
    truth += [
        [(rng.uniform(low, low + 140), *rng.choice(shapes)) for low in (50, 310)] for _ in range(50)
    ]
    truth += [[]] * 1627
    series = [rng.normal(0, 5, 500) + sum(h * bump(T, c, s) for c, h, s in e) for e in truth]
    for y, events in zip(series, truth, strict=True):
        if outliers:
            y[rng.integers(500)] = -5 * (events[0][1] if events else rng.choice(shapes)[0])
    return series, [[event[0] for event in events] for events in truth]


def scan(series, **options):
    return rs.scan_survey(long_table([(T, y) for y in series]), **PLAIN | options)


def matches(rows, peaks):
    """Return the true events that these (series, start, stop) hold."""
    return {(i, c) for i, start, stop in rows for c in peaks[i] if start - 1 <= c <= stop + 1}


def windows(events):
    return events["object_id", "t_start", "t_stop"].iterrows()


def discords(y, normalize, count):
    profile = stumpy.stump(y, DISCORD_WIDTH, normalize=normalize)[:, 0].astype(float)
    for _ in range(count):
        start = int(np.argmax(profile))
        yield profile[start], start
        profile[max(start - 2 * DISCORD_WIDTH, 0) : start + 2 * DISCORD_WIDTH] = -1


def top_discords(series, normalize):
    found = [(d, i, s) for i, y in enumerate(series) for d, s in discords(y, normalize, 2)]
    return [(i, s, s + DISCORD_WIDTH) for _, i, s in sorted(found, reverse=True)[:423]]


def synthetic_events():
    rows = []
    for seed in range(3):
        for outliers in (False, True):
            series, peaks = synthetic(seed, outliers)
            tops = [windows(scan(series, method=method)[:423]) for method in ("exact", "powell")]
            if seed == 0:  # they take minutes
                tops += [top_discords(series, normalize) for normalize in (False, True)]
            counts = [str(len(matches(top, peaks))) for top in tops]
            rows.append((seed, outliers, *counts, *[""] * (4 - len(counts))))
    names = ("seed", "outlier", "exact", "Powell", "discords", "z-normalised")
    show("True events among the top 423", names, rows)


def restarts_and_theta():
    series, peaks = synthetic(0)

    def row(label, **options):
        events = scan(series, **options)
        events = events[events["log10_p"] < -8]
        hosts = np.array([i for i, _ in matches(windows(events), peaks)])
        shares = f"{np.sum(hosts < 323) / 323:.1%}", f"{np.sum(hosts >= 323) / 100:.0%}"
        hits = f"{np.mean(events['n_hits']):.1f}" if "n_hits" in events.colnames else ""
        return str(label), *shares, int(np.sum(events["object_id"] >= 373)), hits

    names = ("one event", "two events", "false", "mean n_hits")
    rows = [row(n, method="powell", restarts=n) for n in (5, 10, 20, 30, 50)] + [row("exact")]
    show("Found with p < 1e-8", ("restarts", *names), rows)
    rows = [row(theta, method="powell", theta=theta) for theta in (0.05, 0.25, 0.5, 0.75, 0.95)]
    show("Found with p < 1e-8", ("theta", *names), rows)


def examples():
    t, rng = np.arange(200.0), np.random.default_rng(0)
    trend = rng.normal(0, 5, 200) + 0.25 * t + 40 * bump(t, 76, 4)
    two = rng.normal(0, 5, 200) + 40 * bump(t, 50, 4) + 25 * bump(t, 140, 7)
    rows = [
        (name, str(detrend), e["t_start"], e["n_bins"], f"{e['log10_p']:.1f}", e["n_hits"])
        for name, y, detrend in (
            ("trend", trend, None),
            ("trend", trend, "least-squares"),
            ("two events", two, None),
        )
        for e in rs.find_events(t, y, **PLAIN | {"detrend": detrend, "method": "powell"})[:2]
    ]
    show("The two best regions", ("series", "detrend", "start", "width", "log10 p", "hits"), rows)


def real_sample():
    curves, known, _ = real_survey()
    table, count = long_table(curves), len(curves)
    best = {"direction": "brightening", "max_fap": 1, "max_events": 1}
    published, ours = rs.scan_survey(table, **best, **paper.OPTIONS), rs.scan_survey(table, **best)
    scores = {
        "the paper's options": per_curve(published, count, "score", 0),
        "defaults": per_curve(ours, count, "score", 0),
    }
    flat = [y - np.polyval(np.polyfit(t - t[0], y, 1), t - t[0]) for t, y, _ in curves]
    for name, normalize in (("discords", False), ("z-normalised discords", True)):
        scores[name] = np.array(
            [next(discords(y, normalize, 1))[0] if len(y) > 2 * DISCORD_WIDTH else 0 for y in flat]
        )
    rows = []
    for name, score in scores.items():
        rank = np.flatnonzero(known[np.argsort(-score, kind="stable")]) + 1
        rows.append((name, int(np.median(rank)), rank[-1], np.sum(rank <= known.sum())))
    names = ("ranking", "median", "last", f"in the top {known.sum()}")
    show(f"Ranks of {known.sum()} known events among {count} stars", names, rows)
    low = known & np.array([reduced_chi_squared(y, dy) < 3 for _, y, dy in curves])
    found = [np.sum(per_curve(e, count, "fap", 1)[low] <= 0.01) for e in (published, ours)]
    show(
        "Known events with chi-squared below 3", ("all", "paper", "defaults"), [(low.sum(), *found)]
    )


if __name__ == "__main__":
    distributions()
    restarts_and_theta()
    examples()
    synthetic_events()
    if data_folder():
        real_sample()
