"""The bias and the coverage of each measured column, on the tests' curves with known events."""

import sys
from pathlib import Path

import numpy as np
from common import long_table, show

import astro_rankscan as rs

sys.path.insert(0, str(Path(__file__).parents[1]))

from tests.known_events import SHAPES, STARS, against_truth, known_event

COLUMNS = ("relative_amplitude", "fwhm", "equivalent_duration")


def line(curves):
    cells = []
    for ratios, misses in against_truth(curves, COLUMNS).values():
        known = np.isfinite(misses)
        covered, far = np.mean(misses[known] < 1), np.mean(misses[known] > 4)
        cells.append(
            f"{np.nanmedian(ratios):.2f} / {covered:.0%} / {far:.0%} / {np.mean(~known):.0%}"
        )
    return cells


def series(count):
    """A sector at ten minutes, with transits of three hours every two to six days."""
    t, rng, rows = np.arange(0, 27, 1 / 144), np.random.default_rng(0), []
    for depth, second in ((15, 0), (4, 0), (1.3, 0), (15, 8)):
        period, epoch = rng.uniform(2, 6, count), rng.uniform(0, 2, count)

        def late(time, star, phase=0.0):
            turns = (time - epoch[star]) / period[star] - phase  # noqa: B023
            return (turns - np.rint(turns)) * period[star]  # noqa: B023

        curves = []
        for star in range(count):
            dips = [np.clip(5 - np.abs(late(t, star, x)) * 80, 0, 1) for x in (0, 0.5)]
            curves.append((t, 1000 + rng.normal(size=t.size) - depth * dips[0] - second * dips[1]))
        best = rs.scan_survey(long_table(curves), max_events=1)
        best = best[np.isfinite(best["period"])]
        miss = np.abs(best["period"] - period[best["object_id"]])
        right = miss < 0.01 * period[best["object_id"]]
        covered = (
            miss < best["period_err"],
            np.abs(late(best["epoch"], best["object_id"])) < best["epoch_err"],
        )
        shares = [right.sum() / count, np.sum(~right) / count, *(x[right].mean() for x in covered)]
        rows.append((depth, second, *(f"{x:.0%}" for x in shares)))
    show(
        "Series", ("depth", "secondary", "right", "wrong", "period covered", "epoch covered"), rows
    )


def main(count):
    def curves(shapes, stars, **more):
        pairs = [(shape, star) for shape in shapes for star in stars]
        return [known_event(seed, *pairs[seed % len(pairs)], **more) for seed in range(count)]

    rows = [(shape, *line(curves([shape], STARS))) for shape in SHAPES]
    rows += [(f"on {star} stars", *line(curves(SHAPES, [star]))) for star in STARS]
    rows += [("3 to 15 sigma", *line(curves(SHAPES, STARS, sigmas=(3, 15))))]
    show("Median over truth / within an error / beyond four / blank", ("events", *COLUMNS), rows)


if __name__ == "__main__":
    size = int(sys.argv[1]) if sys.argv[1:] else 600
    main(size)
    series(size // 2)
