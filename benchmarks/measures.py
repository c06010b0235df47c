"""The bias and the coverage of each measured column, on the tests' curves with known events."""

import sys
from pathlib import Path

import numpy as np
from common import show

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


def main(count):
    def curves(shapes, stars, **more):
        pairs = [(shape, star) for shape in shapes for star in stars]
        return [known_event(seed, *pairs[seed % len(pairs)], **more) for seed in range(count)]

    rows = [(shape, *line(curves([shape], STARS))) for shape in SHAPES]
    rows += [(f"on {star} stars", *line(curves(SHAPES, [star]))) for star in STARS]
    rows += [("3 to 15 sigma", *line(curves(SHAPES, STARS, sigmas=(3, 15))))]
    show("Median over truth / within an error / beyond four / blank", ("events", *COLUMNS), rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 600)
