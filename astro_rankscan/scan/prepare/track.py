"""The curve as the test against its own noise takes it."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...kernels.jit import kernel, squared
from ...kernels.robust import middle_of_three
from .cells import Curve
from .plan import Plan
from .residuals import about_level
from .segments import all_segments

_ACTIVE = 8.0  # standard deviations from the quiet level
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
    active : array of bool
        The bins far from the quiet level, if events crowd the curve.
    """

    time: Floats
    level: Floats
    weight: Floats
    tamed: Floats
    sectors: Ints
    spacing: Floats
    active: Bools


@kernel
def make_track(curve: Curve, plan: Plan) -> Track:
    """Return a curve's track, with its bands combined."""
    n = len(plan.when)
    left = about_level(curve, n, True)
    level, weight, tamed = left.height, left.gain, left.value  # their memory is used again
    active = np.empty(n, np.bool_)
    for k, value in enumerate(left.value):
        active[k] = left.lopsided and abs(value) > _ACTIVE
        level[k] = value / left.gain[k] * left.scatter
    for k, gain in enumerate(left.gain):
        middle, reach = middle_of_three(level, k), _OUTLIER / gain
        tamed[k] = min(max(level[k], middle - reach), middle + reach)
        weight[k] = squared(gain)
    sectors, spacing = all_segments(plan.when, curve.stretches, plan.steps)
    return Track(plan.when, level, weight, tamed, sectors, spacing, active)
