"""The weighted line through the middles of a series' events."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats

_WILD = 4.0  # typical misses, at which an event has half its weight
_PRIOR = 3.0  # the events' own errors count as so many misses
_TERMS = 5  # of a polynomial; those beyond the line's two show slow changes of timing


class Line(NamedTuple):
    """A period, and the middle of an event near the middle of its series, with errors, in days."""

    period: float
    period_error: float
    epoch: float = np.nan
    epoch_error: float = np.nan


def fit_line(cycle: Floats, time: Floats, error: Floats) -> Line:
    """Return the line through the times of these cycles, which are at least two.

    Its errors grow with the scatter about it. Timing variations and red noise do not average out
    as scatter does. They bend the line about as much as they tilt it, so its bends count too.
    """
    middle = cycle[np.abs(cycle - np.average(cycle, weights=error**-2)).argmin()]
    terms, sigma = np.vander(cycle - middle, _TERMS, increasing=True), error
    for _ in range(3):
        basis, triangle = np.linalg.qr(terms / sigma[:, None])
        parts, inverse = (time - time[0]) / sigma @ basis, np.linalg.inv(triangle[:2, :2])
        epoch, period = line = inverse @ parts[:2]
        miss = time - time[0] - terms[:, :2] @ line
        scatter = (np.sum((miss / sigma) ** 2) + _PRIOR) / (len(time) - 2 + _PRIOR)
        sigma = np.hypot(error, miss / (_WILD * max(np.median(np.abs(miss / error)), 1)))
    bends = np.append(parts[2:] ** 2, scatter).mean()
    epoch_error, period_error = np.sqrt(max(scatter, bends) * np.sum(inverse**2, axis=1))
    return Line(period, period_error, time[0] + epoch, epoch_error)
