"""The curve as the test against its own noise takes it."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.jit import kernel, squared
from ...kernels.robust import middle_of_three
from .baseline import Baseline, Kind
from .cells import Curve
from .plan import Plan
from .residuals import residuals
from .segments import find_segments

_OUTLIER = 4.0  # standard deviations from the middle of three bins


class Track(NamedTuple):
    """A curve with only a constant taken out, in units of the noise between neighbouring bins.

    Attributes
    ----------
    time, level, weight : array
        Of each bin. The weight is the inverse of its relative variance.
    tamed : array
        The level, with lone outliers drawn in towards their neighbours.
    sectors : array of int
        The edges of the seasons, sectors or quarters.
    spacing : array
        The mean step between bins, at each sector's cadence.
    """

    time: Floats
    level: Floats
    weight: Floats
    tamed: Floats
    sectors: Ints
    spacing: Floats


@kernel
def make_track(curve: Curve, plan: Plan) -> Track:
    """Return a curve's track, with its bands combined."""
    constant, n = Baseline(Kind.CONSTANT.value, math.inf), len(plan.when)
    left = residuals(curve, constant, np.zeros(n, np.bool_), np.zeros(0, np.int32), True)
    level, weight, tamed = left.height, left.gain, left.value  # their memory is used again
    for k in range(n):
        level[k] = left.value[k] / left.gain[k] * left.scatter
    for k in range(n):
        middle, reach = middle_of_three(level, k), _OUTLIER / left.gain[k]
        tamed[k] = min(max(level[k], middle - reach), middle + reach)
        weight[k] = squared(left.gain[k])
    sectors, spacing, count = np.empty(n + 1, np.int64), np.empty(n), 0
    for s, step in enumerate(plan.steps):
        begin, end = curve.stretches[s], curve.stretches[s + 1]
        for edge in find_segments(plan.when[begin:end], step)[:-1]:
            sectors[count], spacing[count], count = begin + edge, step, count + 1
    sectors[count] = n
    return Track(plan.when, level, weight, tamed, sectors[: count + 1], spacing[:count])
