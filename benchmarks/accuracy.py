"""The score beside other rankings: on real stars if RANKSCAN_DATA is set, else on simulations."""

import warnings

import numpy as np
from astropy.table import Table
from common import bump, data_folder, long_table, per_curve, real_survey, reduced_chi_squared, show
from scipy.signal import lfilter
from scipy.stats import median_abs_deviation, skew

import astro_rankscan as rs

BEST = {"direction": "brightening", "max_fap": 1, "max_events": 1}
PAPER = {
    "direction": "brightening",
    "max_fap": 1,
    "bin_size": None,
    "detrend": "least-squares",
    "noise": "white",
}


def simulated_survey(rng, count=2000):
    """Half are quiet with red noise and outliers, a quarter periodic, a quarter lensed."""
    nights = np.flatnonzero(np.arange(1800) % 365 < 240)
    curves = []
    for i in range(count):
        t = np.sort(rng.choice(nights, 600, replace=False)) + rng.uniform(0, 0.3, 600)
        y = rng.standard_t(4, 600) + lfilter([0.05], [1, -0.98], rng.normal(size=600))
        size, scale = 10 ** rng.uniform(0.6, 1.7), 10 ** rng.uniform(1, 2)
        if i % 4 == 0:
            lens = {"t_peak": rng.choice(t), "amplitude": size, "duration": scale}
            y = rs.inject_event(t, y, shape="point-lens", **lens)
        elif i % 4 == 1:
            y += size * np.sin(2 * np.pi * t / 10 ** rng.uniform(0, 2.7))
        curves.append((t, y, np.ones(600)))
    return curves, np.arange(count) % 4 == 0, np.arange(count) % 4 > 1


def with_faint_bumps(curves, rng):
    """Add 1.5 to 3 sigma, with 10 points to a fifth of them above half of the peak."""
    for t, y, dy in curves:
        for _ in range(50):
            shape = bump(t, rng.choice(t), 10 ** rng.uniform(0.7, 1.7))
            if 10 <= np.sum(shape > 0.5) <= len(t) / 5:
                yield (
                    t,
                    y + rng.uniform(1.5, 3) * median_abs_deviation(y, scale="normal") * shape,
                    dy,
                )
                break


def rankings(curves):
    table, count = long_table(curves), len(curves)
    ours, paper = rs.scan_survey(table, **BEST), rs.scan_survey(table, **PAPER)
    paper.sort("log10_p")
    return per_curve(ours, count, "fap", 1) <= 0.01, {
        "chi-squared": np.array([reduced_chi_squared(y, dy) for _, y, dy in curves]),
        "von Neumann ratio": np.array([-np.var(np.diff(y)) / np.var(y) for _, y, _ in curves]),
        "skewness": np.array([skew(y) for _, y, _ in curves]),
        "the paper's p": -per_curve(paper, count, "log10_p", 0),
        "score": per_curve(ours, count, "score", 0),
    }


def recall(wanted, others, passing):
    return f"{np.mean(wanted > np.quantile(others, 1 - passing)):.1%}"


def flares(folder):
    import lightkurve as lk

    published = Table.read(folder / "flares/published_flares.csv")
    stars = {
        int(p.name[:9]): lk.LightCurve(time=a[0], flux=a[1], flux_err=a[2])
        for p in folder.glob("flares/*.npy")
        for a in [np.load(p)]
    }
    for path in folder.glob("flares/*.fits"):
        curve = lk.read(path, quality_bitmask=16575)
        stars[curve.targetid] = curve
    rows = []
    for tic, curve in sorted(stars.items()):
        events = curve.find_events()
        up = events[(events["direction"] == "brightening") & (events["duration"].value < 0.5)]
        peaks = published["peak_btjd"][published["tic"] == tic]
        start, stop = up["t_start"].value - 0.007, up["t_stop"].value + 0.007
        found = sum(np.any((start <= peak) & (peak <= stop)) for peak in peaks)
        rows.append((tic, len(peaks), found, len(up), len(events) - len(up)))
    show("TESS flare stars", ("TIC", "published", "found", "flare candidates", "others"), rows)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", ".*tpfmodel")
    rng = np.random.default_rng(0)
    curves, event, quiet = real_survey() if data_folder() else simulated_survey(rng)
    flagged, scores = rankings(curves)
    faint = list(with_faint_bumps([c for c, q in zip(curves, quiet, strict=True) if q], rng))
    faint_flagged, faint_scores = rankings(faint)
    rows = [
        (
            name,
            recall(score[event], score[~event], 0.01),
            recall(score[event], score[~event], 0.001),
            recall(faint_scores[name], score[quiet], 0.05),
        )
        for name, score in scores.items()
    ]
    kind = "real" if data_folder() else "simulated"
    title = f"Recall: {event.sum()} {kind} events, {np.sum(~event)} other stars, {len(faint)} bumps"
    show(title, ("ranking", "1% of others pass", "0.1% pass", "faint, 5% of quiet pass"), rows)
    shares = [f"{np.mean(f):.1%}" for f in (flagged[event], faint_flagged, flagged[quiet])]
    show("Flagged at fap 1%", ("events", "faint bumps", "quiet stars"), [shares])
    if data_folder():
        flares(data_folder())
