"""Tell a short event on a long one from what a spline leaves of the long one's shape."""

import math
from typing import NamedTuple

import numpy as np

from .._jit import Floats, Records, kernel, squared
from ..prepare.robust import rough_median, rough_spread
from ..significance.red_noise import window_height

_LENGTH, _LEAST_LENGTH = 1.5, 10  # of a flank: window widths, and bins
_SHORTEST = 0.4  # of that length; with less, nothing can be told
_MEDIAN_VARIANCE = 0.5 * math.pi  # over that of the mean
_SLOPED = 2.0  # standard errors, below which a flank is taken as level
_ONE_SIDE = 1.7  # a window needs this many times less contrast against each flank alone
_LEVEL = 0.85  # flanks that fall away to less than this are the sides of the peak between them


class Level(NamedTuple):
    """The median of some bins, its time, and its variance in units of one bin's."""

    value: float
    time: float
    variance: float


@kernel
def _level(height: Floats, when: Floats, sign: int, begin: int, end: int) -> Level:
    value, time = sign * rough_median(height[begin:end]), rough_median(when[begin:end])
    return Level(value, time, _MEDIAN_VARIANCE / (end - begin))


@kernel
def _over_line(height: Floats, when: Floats, sign: int, a: Level, b: Level, noise: float) -> Floats:
    """Return the heights above the line through two levels, in units of the noise."""
    above, slope = np.empty(len(when)), (b.value - a.value) / max(abs(b.time - a.time), 1e-300)
    slope *= 1.0 if b.time > a.time else -1.0
    for k in range(len(when)):
        above[k] = (sign * height[k] - a.value - slope * (when[k] - a.time)) / noise
    return above


@kernel
def _against(
    event: Records, height: Floats, when: Floats, a: Level, b: Level, noise: float
) -> float:
    """Return a window's height above the line through two levels, over its error."""
    own = slice(event["start"], event["stop"])
    above = _over_line(height[own], when[own], event["sign"], a, b, noise)
    share = (rough_median(when[own]) - a.time) / (b.time - a.time) if a.time != b.time else 0.5
    variance = (
        event["inflation"] / len(above)
        + squared(1.0 - share) * a.variance
        + squared(share) * b.variance
    )
    return window_height(above, 1) / math.sqrt(variance)


@kernel
def local_contrast(
    event: Records, height: Floats, when: Floats, first: int, last: int, noise: float, summit: bool
) -> float:
    """Return how far a window stands out from its flanks, which lie within ``[first, last)``.

    It must rise above the line between them, and above the continuation of each. No slope, step,
    bend or rounded top does that. A sharp top does, so at the ``summit`` of a longer event the
    flanks must also be clearly level. ``noise`` is the least scatter of the heights.
    """
    begin, end, sign = event["begin"], event["end"], event["sign"]
    length = max(int(_LENGTH * (event["stop"] - event["start"])), _LEAST_LENGTH)
    if min(begin - first, last - end) < _SHORTEST * length:
        return 0.0
    i, j = min(length, begin - first) // 2, min(length, last - end) // 2
    left, right = slice(begin - 2 * i, begin), slice(end, end + 2 * j)
    a, far_a = (
        _level(height, when, sign, begin - i, begin),
        _level(height, when, sign, left.start, begin - i),
    )
    b, far_b = (
        _level(height, when, sign, end, end + j),
        _level(height, when, sign, end + j, right.stop),
    )
    scatter = rough_spread(_over_line(height[left], when[left], sign, a, far_a, 1.0))
    scatter += rough_spread(_over_line(height[right], when[right], sign, b, far_b, 1.0))
    noise = max(noise, 0.5 * scatter)
    if summit:
        doubt = _SLOPED * noise * math.sqrt(2.0 * (a.variance + b.variance))
        if far_a.value + far_b.value < _LEVEL * (a.value + b.value) + doubt:
            return 0.0
    contrast = _against(event, height, when, a, b, noise)
    for near, far in ((a, far_a), (b, far_b)):
        if abs(near.value - far.value) < _SLOPED * noise * math.sqrt(2.0 * near.variance):
            near = far = Level(0.5 * (near.value + far.value), near.time, near.variance)
        contrast = min(contrast, _ONE_SIDE * _against(event, height, when, near, far, noise))
    return max(contrast, 0.0)
