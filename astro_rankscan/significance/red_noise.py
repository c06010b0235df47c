"""A window against the correlated noise of its own curve.

Ranks tell a window from white noise. They cannot tell it from a curve that wanders, whose
highest excursion always holds the top ranks. So the window's mean residual is also set against
that of other windows of its width, outside the event. The ratio is its *contrast*.
"""

import math
from typing import NamedTuple

import numpy as np

from .._jit import Floats, inner
from ..prepare.robust import spread

# Residuals are clipped at so many standard deviations. A spline that misses the sharp turns of
# a variable star leaves large residuals, and those must count as noise.
_CLIP, _SPLINE_CLIP = 3.0, 20.0
_HEIGHT_CLIP = 2.5  # times a window's mean: 2 bins in 5 must be high for the mean to be high
_WINDOWS = 512  # the nearest ones are compared, as they know the local noise best
_OTHER_EVENT = 5.0  # robust standard deviations, beyond which a sum is another event
_OTHER_SHARE = 0.05  # of the window's own square: the most that another event adds to the noise
_LEAST_WINDOWS = 10  # widths that fit outside the event fewer times than this are extrapolated
_DOF_PER_WINDOW = 1.3  # overlapping windows tell a little more than disjoint ones
_PRIOR_WINDOWS = 20.0  # the weight of what narrower windows predict
_PRIOR_DOF = 25.0
_LEAST_INFLATION = 0.7
_SPLINE_MARGIN = 1.15  # reweighting a spline sharpens the largest excursions of plain noise


class Sums(NamedTuple):
    """Running sums of clipped residuals and of time, and whether the baseline is straight."""

    value: Floats
    time: Floats
    straight: bool


class Setting(NamedTuple):
    """A window's surroundings: ``[begin, end)`` is its event, and ``own`` its signed sum.

    The line ``level + slope * time`` fits the residuals outside the event.
    """

    begin: int
    end: int
    own: float
    level: float
    slope: float


@inner
def running_sums(series: Floats, time: Floats, straight: bool) -> Sums:
    """Return the running sums that make every window's sum a difference."""
    clip = _CLIP if straight else _SPLINE_CLIP
    values, times = np.empty(len(series) + 1), np.empty(len(series) + 1)
    values[0] = times[0] = value = elapsed = 0.0
    for i in range(len(series)):
        value += min(max(series[i], -clip), clip)
        elapsed += time[i] - time[0]
        values[i + 1], times[i + 1] = value, elapsed
    return Sums(values, times, straight)


@inner
def window_height(window: Floats, sign: int) -> float:
    """Return the mean residual, clipped at a few times itself so that outliers cannot make it."""
    height = 0.0
    for _ in range(12):
        limit = max(_CLIP, _HEIGHT_CLIP * height)
        total = 0.0
        for x in window:
            total += min(max(sign * x, -limit), limit)
        if total / len(window) < 1.02 * height:
            break
        height = total / len(window)
    return height


@inner
def _line_outside(sums: Sums, begin: int, end: int, when: float) -> tuple[float, float, float]:
    """Fit all but ``[begin, end)``; return level, slope and the line's variance at ``when``."""
    count = st = sx = stt = stx = 0.0
    for i in range(len(sums.value) - 1):
        if not begin <= i < end:
            t, x = sums.time[i + 1] - sums.time[i], sums.value[i + 1] - sums.value[i]
            count, st, sx, stt, stx = count + 1.0, st + t, sx + x, stt + t * t, stx + t * x
    moment = stt - st * st / count
    if not moment > 0.0:
        return sx / count, 0.0, 1.0 / count
    slope = (stx - st * sx / count) / moment
    return (sx - slope * st) / count, slope, 1.0 / count + (when - st / count) ** 2 / moment


@inner
def _inflation_at(sums: Sums, around: Setting, w: int) -> tuple[float, float]:
    """Return the variance per bin of sums of ``w`` bins outside the event, and the bins covered.

    Sums far out on the window's own side are other events, and count for little. Those on the
    opposite side count in full, since a curve that swings both ways is just variable.
    """
    n = len(sums.value) - 1
    stride = max(w // 3, min(n // _WINDOWS, 4), 1)
    found = np.empty(2 * _WINDOWS)
    count = 0
    for k in range(_WINDOWS):
        for start in (around.begin - w - k * stride, around.end + k * stride):
            if start >= 0 and start + w <= n and count < _WINDOWS:
                trend = w * around.level + around.slope * (sums.time[start + w] - sums.time[start])
                total = sums.value[start + w] - sums.value[start] - trend
                found[count] = found[count + _WINDOWS] = total
                count += 1
    if count == 0:
        return 1.0, 0.0
    ordinary = (_OTHER_EVENT * spread(found[_WINDOWS:], count, 0.0)) ** 2
    squares = 0.0
    for i in range(count):
        share = _OTHER_SHARE if around.own * found[i] > 0.0 else 1.0
        squares += min(found[i] ** 2, max(ordinary, share * around.own**2))
    return max(squares / (count * w), 1e-9), float(count * stride)


@inner
def _inflation(sums: Sums, around: Setting, w: int) -> tuple[float, float]:
    """Return the factor by which correlation raises the variance of a sum, and its dof.

    Few wide windows fit outside an event, so their variance is pooled with what narrower ones
    predict, and carried to the full width as a power law.
    """
    outside = len(sums.value) - 1 - (around.end - around.begin)
    v = max(min(w, outside // _LEAST_WINDOWS), 1)
    inflation, covered = _inflation_at(sums, around, v)
    dof = _DOF_PER_WINDOW * covered / max(v, inflation)
    if not sums.straight:
        return max(inflation, _LEAST_INFLATION) * _SPLINE_MARGIN, dof + _PRIOR_DOF
    inflation /= max(1.0 - 2.0 * v / max(outside, 1), 0.5)  # what the line itself absorbs
    if v > 1:
        narrower = max(v // 4, 1)
        below = _inflation_at(sums, around, narrower)[0]
        single = _inflation_at(sums, around, min(narrower, 1))[0]
        predicted = below * min(max(below / single, 1.0), v / narrower)
        inflation = (_PRIOR_WINDOWS * predicted + dof * inflation) / (_PRIOR_WINDOWS + dof)
        exponent = math.log(inflation / below) / math.log(v / narrower)
        inflation *= (w / v) ** min(max(exponent, 0.0), 1.0)
    return max(inflation, _LEAST_INFLATION), dof + _PRIOR_DOF


@inner
def contrast(
    sums: Sums, height: float, sign: int, start: int, stop: int, begin: int, end: int
) -> tuple[float, float, float]:
    """Return the contrast of the window ``[start, stop)`` of the event ``[begin, end)``.

    Returns
    -------
    contrast : float
        The window's height over the error that correlated noise gives it: a Student's t.
    dof : float
        Its degrees of freedom.
    inflation : float
        That error's variance, over what it would be in white noise.
    """
    n, w = len(sums.value) - 1, stop - start
    variance, level, slope = 1.0 / w, 0.0, 0.0
    if sums.straight and 50 * w > n and n - (end - begin) > 2:  # wide enough to tilt a line
        when = (sums.time[stop] - sums.time[start]) / w
        level, slope, doubt = _line_outside(sums, begin, end, when)
        height -= sign * (level + slope * when)
        variance += doubt
    inflation, dof = _inflation(sums, Setting(begin, end, sign * height * w, level, slope), w)
    return max(height, 0.0) / math.sqrt(inflation * variance), dof, inflation * variance * w
