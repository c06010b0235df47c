"""What lies in many windows at once, and beside them."""

import numpy as np

from ..arrays import Bools, Floats, Ints


def are_near(times: Floats, start: Floats, stop: Floats, reach: Floats | float) -> Bools:
    """Say which windows lie within reach of one of these sorted times."""
    return times.searchsorted(start - reach) < times.searchsorted(stop + reach, "right")


def means_between(column: Floats, edges: Ints) -> Floats:
    """Return the means from each row of ``edges`` to the next; NaN where no value is known."""
    known = np.isfinite(column)
    origin = column[known.argmax()]  # so that a constant column has no rounding errors
    sums = np.append(0.0, np.cumsum(np.where(known, column - origin, 0.0)))
    counts = np.append(0, np.cumsum(known))
    return origin + np.diff(sums[edges], axis=0) / np.diff(counts[edges], axis=0)


def with_sides(time: Floats, start: Floats, duration: Floats) -> Ints:
    """Return the four edges of each window and of its two sides, which are as long as it is."""
    return np.searchsorted(time, [start + k * duration for k in (-1, 0, 1, 2)])
