"""A window against the correlated noise of its own curve.

Ranks tell a window from white noise. They cannot tell it from a curve that wanders, whose
highest excursion always holds the top ranks. So the window's mean residual is also set against
that of other windows of its width among the quiet bins, or against a random walk with their pace
if that strays further. The ratio is its *contrast*.
"""

import math
from typing import NamedTuple

import numpy as np

from .._jit import Bools, Floats, Ints, kernel, loop, squared

# Residuals are clipped at so many standard deviations. A spline that misses the sharp turns of
# a variable star leaves large residuals, and those must count as noise.
_CLIP, _SPLINE_CLIP = 3.0, 20.0
_HEIGHT_CLIP = 2.5  # times a window's mean: 2 bins in 5 must be high for the mean to be high
_WINDOWS = 512  # the nearest ones are compared, as they know the local noise best
_LEAST_WINDOWS = 10  # widths that fit outside the event fewer times than this are extrapolated
_DOF_PER_WINDOW = 1.3  # overlapping windows tell a little more than disjoint ones
_PRIOR_WINDOWS = 20.0  # the weight of what narrower windows predict
_PRIOR_DOF = 25.0
_DOF_PER_BIN = 0.6  # at most; a robust scatter makes poor use of few bins
_WALK_MARGIN = 2.5  # means over time hide a part of a walk's pace
_WHITE_MARGIN = 1.6  # or chance would give white noise a pace
_SECTOR_WINDOWS = 25  # must fit in a sector for its own noise to be used
_TILTS = 50  # a window with one bin in this many can tilt a line
_LEAST_INFLATION = 0.7
_SPLINE_MARGIN = 1.15  # reweighting a spline sharpens the largest excursions of plain noise


class Sums(NamedTuple):
    """Running sums over the quiet bins, of clipped residuals and of time since the first bin.

    ``before`` counts the quiet bins before each bin, and so indexes the sums. ``white`` is the
    mean square step between neighbours, and ``sectors`` the bins after the main gaps.
    """

    value: Floats
    time: Floats
    before: Ints
    sectors: Ints
    straight: bool
    white: float


class Setting(NamedTuple):
    """A window's surroundings: quiet bins ``[begin, end)`` are in its event.

    The line ``level + slope * time`` fits the residuals outside the event.
    """

    begin: int
    end: int
    level: float
    slope: float


@loop
def quiet_sums(series: Floats, time: Floats, masked: Bools, sectors: Ints, straight: bool) -> Sums:
    """Return the running sums of the bins that are not masked."""
    clip, n = _CLIP if straight else _SPLINE_CLIP, len(series)
    values, times, before = np.empty(n + 1), np.empty(n + 1), np.empty(n + 1, np.int32)
    values[0] = times[0] = value = elapsed = last = steps = 0.0
    count = 0
    for i in range(n):
        before[i] = count
        if not masked[i]:
            x = min(max(series[i], -clip), clip)
            value, steps, last = value + x, steps + squared(x - last) * (count > 0), x
            elapsed += time[i] - time[0]
            count += 1
            values[count], times[count] = value, elapsed
    before[n] = count
    return Sums(
        values[: count + 1],
        times[: count + 1],
        before,
        sectors,
        straight,
        steps / max(count - 1, 1),
    )


@kernel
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


@kernel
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
    return (sx - slope * st) / count, slope, 1.0 / count + squared(when - st / count) / moment


@loop
def _inflation_at(sums: Sums, around: Setting, w: int) -> tuple[float, float]:
    """Return the variance per bin of sums of ``w`` bins outside the event, and the bins covered."""
    n = len(sums.value) - 1
    stride = max(w // 3, min(n // _WINDOWS, 4), 1)
    squares, count = 0.0, 0
    for k in range(min(_WINDOWS, n // stride + 1)):
        for start in (around.begin - w - k * stride, around.end + k * stride):
            if start >= 0 and start + w <= n:
                trend = w * around.level + around.slope * (sums.time[start + w] - sums.time[start])
                squares += squared(sums.value[start + w] - sums.value[start] - trend)
                count += 1
        if count >= _WINDOWS:
            break
    if count == 0:
        return 1.0, 0.0
    return max(squares / (count * w), 1e-9), float(count * stride)


@kernel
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
        return max(inflation, _LEAST_INFLATION) * _SPLINE_MARGIN, dof
    inflation /= max(1.0 - 2.0 * v / max(outside, 1), 0.5)  # what the line itself absorbs
    if v > 1:
        narrower = max(v // 4, 1)
        below = _inflation_at(sums, around, narrower)[0]
        single = _inflation_at(sums, around, min(narrower, 1))[0]
        predicted = below * min(max(below / single, 1.0), v / narrower)
        inflation = (_PRIOR_WINDOWS * predicted + dof * inflation) / (_PRIOR_WINDOWS + dof)
        exponent = math.log(inflation / below) / math.log(v / narrower)
        inflation *= math.pow(w / v, min(max(exponent, 0.0), 1.0))
    return max(inflation, _LEAST_INFLATION), dof


@loop
def _allan_variance(sums: Sums, begin: int, end: int, v: int) -> tuple[float, float]:
    """Return the mean square step between the means of ``v`` bins in a row, and its time."""
    n, stride = len(sums.value) - 1, max(v // 2, (len(sums.value) - 1) // _WINDOWS, 1)
    squares = lags = count = 0.0
    for outwards, first, last in ((-1, begin - v, v - 1), (1, end + v, n - v + 1)):
        for k in range(first, last, outwards * stride):
            squares += squared(sums.value[k + v] - 2.0 * sums.value[k] + sums.value[k - v])
            lags += sums.time[k + v] - 2.0 * sums.time[k] + sums.time[k - v]
            count += 1.0
    return (squares / (count * v * v), lags / (count * v)) if count else (0.0, 1.0)


@kernel
def _walk_variance(sums: Sums, begin: int, end: int, w: int, when: float) -> float:
    """Return how far a random walk would stray at ``when``, in the event of bins ``[begin, end)``.

    It has the pace that the other quiet bins show beyond their white noise, and is tied to the
    nearest of them. Unlike the inflation, this counts days, and so the gaps beside an event.
    """
    n, nearness = len(sums.value) - 1, 0.0
    v = max(min(w // 2, (n - end + begin) // _LEAST_WINDOWS), 2)
    steps, lag = _allan_variance(sums, begin, end, v)
    white = _WHITE_MARGIN * sums.white / v
    for k in (begin - 1, end):
        if 0 <= k < n:
            nearness += 1.0 / abs(sums.time[k + 1] - sums.time[k] - when)
    return _WALK_MARGIN * max(steps - white, 0.0) / (lag * nearness) if nearness else 0.0


@kernel
def _sector(sums: Sums, first: int, last: int, w: int) -> tuple[int, int]:
    """Return the quiet bins of an event's sector, or all if that is too short to tell its noise."""
    low, high = 0, len(sums.value) - 1
    for edge in sums.sectors:
        k = sums.before[edge] + 0
        low, high = k if low < k <= first else low, k if last <= k < high else high
    enough = high - low - (last - first) >= max(_SECTOR_WINDOWS * w, _WINDOWS)
    return (low, high) if enough else (0, len(sums.value) - 1)


class Contrast(NamedTuple):
    """A window's height over the error that correlated noise gives it: a Student's ``t``.

    ``inflation`` is that error's variance, over what it would be in white noise.
    """

    t: float
    dof: float
    inflation: float


@kernel
def contrast(
    sums: Sums, height: float, sign: int, w: int, when: float, begin: int, end: int
) -> Contrast:
    """Return the contrast of a window of ``w`` bins, in the event that has bins ``[begin, end)``.

    ``when`` is the window's middle, in days since the first bin.
    """
    first, last = sums.before[begin] + 0, sums.before[end] + 0  # as 64 bits
    low, high = _sector(sums, first, last, w)
    own, first, last = slice(low, high + 1), first - low, last - low
    sums = Sums(
        sums.value[own], sums.time[own], sums.before, sums.sectors, sums.straight, sums.white
    )
    outside = high - low - (last - first)
    variance, level, slope = 1.0 / w, 0.0, 0.0
    if sums.straight and _TILTS * w > outside > 2:
        level, slope, doubt = _line_outside(sums, first, last, when)
        height -= sign * (level + slope * when)
        variance += doubt
    inflation, dof = _inflation(sums, Setting(first, last, level, slope), w)
    variance = max(inflation * variance, _walk_variance(sums, first, last, w, when))
    dof = min(dof + _PRIOR_DOF, max(_DOF_PER_BIN * outside - 2.0, 1.0))
    return Contrast(max(height, 0.0) / math.sqrt(variance), dof, variance * w)
