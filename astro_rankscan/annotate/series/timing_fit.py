"""The weighted line through the middles of a series' events."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..noise import MEDIAN_SQUARE

_WILD = 5.0  # errors, at which an event has half its weight
_PRIOR = 3.0  # the events' own errors count as so many misses
_ROUNDS = 5
_SAMPLING = 0.05  # of a cadence: the shift of a middle that depends on where the points fall
_TERMS = 5  # of a polynomial; those beyond the line's two show slow changes of timing


class Line(NamedTuple):
    """A period, and the middle of an event near the middle of its series, with errors, in days."""

    period: float
    period_error: float
    epoch: float = np.nan
    epoch_error: float = np.nan


def fit_timings(cycle: Floats, time: Floats, error: Floats, step: float) -> Line:
    """Return the line through the times of two or more cycles, in data with this cadence.

    Its errors grow with the scatter about it. Timing variations and red noise do not average out
    as scatter does. They bend the line about as much as they tilt it, so its bends count too.
    """
    cycle = cycle - cycle[np.argmin(np.abs(cycle - np.average(cycle, weights=1 / error)))]
    origin = time[0]
    terms, since = np.vander(cycle, _TERMS, increasing=True).T, time - origin
    variance = least = error**2
    for _ in range(_ROUNDS):
        weight = variance**-0.5
        basis, triangle = np.linalg.qr((weight * terms).T)
        # Each row is what one time adds to the epoch or to the period.
        pulls = np.linalg.solve(triangle[:2, :2], weight * basis.T[:2])
        epoch, period = pulls @ since
        squares, used = (since - epoch - period * cycle) ** 2, variance
        jitter = np.median(squares / MEDIAN_SQUARE - least).clip(0)
        variance = least + jitter + squares / _WILD**2
    scatter = (np.sum(squares / used) + _PRIOR) / (len(time) - 1)  # the variance of Student's t
    bends = np.sum((weight * since @ basis[:, 2:]) ** 2)
    # Where the points fall in an event shifts its middle, and alike for events in step with them.
    shared = _SAMPLING * step * np.abs(pulls @ np.exp(2j * np.pi * period / step * cycle))
    own = np.sqrt(max(scatter, bends / 2 - scatter) * pulls**2 @ used)
    epoch_error, period_error = np.hypot(own, shared)
    return Line(period, period_error, origin + epoch, epoch_error)
