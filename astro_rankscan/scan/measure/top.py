"""The top of a profile, whether it is sharp, rounded or flat.

The highest of many noisy points overshoots, and their mean falls short. So the highest steps of
the profile are replaced by a level or a parabola: first one step, then two, and so on until they
make the *body*, whose mean is clearest. The tops of all these trials are averaged, each weighted by
its chi-squared and by a charge for its freedom.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...kernels.jit import kernel, squared
from ..prepare.edges import count_below

# The charges were set on simulated events of seven shapes, to leave each the least bias. Steep
# sides make a flat top likelier, so the second of a pair is added as far as the sides are upright.
_PER_STEP = 1.0
_PER_PARABOLA, _PER_STEEP_PARABOLA = 3.0, 8.0
# For each e-fold narrower than the body, as it can lie anywhere.
_PER_NARROWING, _PER_STEEP_NARROWING = 1.0, 25.0
# What still counts as the top: so many errors below it, between upright sides, but no less a share.
_AT_THE_TOP, _AT_LEAST = 5.0, 0.7


class Top(NamedTuple):
    """The height of a top, the error of that, and the time in its middle."""

    height: float
    error: float
    time: float


@kernel
def nearest(time: Floats, when: float) -> int:
    """Return the index of the sorted time that is closest to one."""
    i = min(count_below(time, when), len(time) - 1)
    return i - (i > 0 and when - time[i - 1] <= time[i] - when)


@kernel
def _parabola(
    powers: tuple[float, ...], products: tuple[float, ...], x: Floats
) -> tuple[float, float, float]:
    """Return what a parabola explains beyond a level, its highest value, and that one's variance.

    ``powers`` and ``products`` are the weighted sums of ``x^k`` and of ``y x^k``.
    """
    (s0, s1, s2, s3, s4), (y0, y1, y2) = powers, products
    mean_x, mean_q = s1 / s0, s2 / s0
    xx, xq, qq = s2 - mean_x * s1, s3 - mean_x * s2, s4 - mean_q * s2
    xy, qy, determinant = y1 - mean_x * y0, y2 - mean_q * y0, xx * qq - xq * xq
    if not determinant > 1e-9 * s2 * s4:
        return -math.inf, 0.0, 0.0
    slope, bend = (xy * qq - qy * xq) / determinant, (qy * xx - xy * xq) / determinant
    first, last = x[0], x[-1]
    at = last if slope + bend * (first + last) > 0.0 else first
    if bend < 0.0:
        at = x[nearest(x, -0.5 * slope / bend)]
    dx, dq = at - mean_x, at * at - mean_q
    variance = 1.0 / s0 + (qq * dx * dx - 2.0 * xq * dx * dq + xx * dq * dq) / determinant
    return slope * xy + bend * qy, y0 / s0 + slope * dx + bend * dq, variance


@kernel
def _level_of(fit: Floats, i: int) -> float:
    """Return a point of the fit, which is infinitely low beyond its ends."""
    return fit[i] if 0 <= i < len(fit) else -math.inf


@kernel
def _trials(x: Floats, height: Floats, weight: Floats, fit: Floats, summit: int) -> Floats:
    """Return a level and a parabola for each step down to the body.

    Each has its gain in chi-squared over the steps, its top less the summit, the variance of that,
    and its number of points.
    """
    n, begin, end, origin = len(x), summit, summit, fit[summit]
    trials, count, body, clearest, level = np.empty((n, 2, 4)), 0, 1, 0.0, origin
    s0 = s1 = s2 = s3 = s4 = y0 = y1 = y2 = by_steps = 0.0  # the sums that `_parabola` takes
    left, right = _level_of(fit, summit - 1), origin  # beside the points so far
    while count == 0 or level > 0.0:
        while left == level or right == level:
            if left == level:
                i = begin = begin - 1
                left = _level_of(fit, begin - 1)
            else:
                i, end = end, end + 1
                right = _level_of(fit, end)
            w, u, y = weight[i], x[i], height[i] - origin
            wu = w * u
            wuu = wu * u
            s0 += w
            s1 += wu
            s2 += wuu
            s3 += wuu * u
            s4 += wuu * u * u
            y0 += w * y
            y1 += wu * y
            y2 += wuu * y
            by_steps += w * squared(level - origin)
        mean, (flat, curved) = y0 / s0, trials[count]
        gain, clearness = mean * y0 - by_steps, squared(origin + mean) * s0
        flat[0], flat[1], flat[2], flat[3] = gain, mean, 1.0 / s0, end - begin
        more, curved[1], curved[2] = _parabola((s0, s1, s2, s3, s4), (y0, y1, y2), x[begin:end])
        gain += more
        # Only a valley fits better than the steps, and that is no top.
        curved[0] = -math.inf if gain > 1.0 else gain
        count, level = count + 1, max(left, right)
        if clearness > clearest:
            body, clearest = count, clearness
    return trials[:body]


@kernel
def span_above(fit: Floats, summit: int, level: float) -> tuple[int, int]:
    """Return the first and the last point around the summit that reach a level."""
    first = last = summit
    while first > 0 and fit[first - 1] >= level:
        first -= 1
    while last < len(fit) - 1 and fit[last + 1] >= level:
        last += 1
    return first, last


@kernel
def top_of(time: Floats, height: Floats, weight: Floats, fit: Floats, summit: int) -> Top:
    """Return the top of the heights, whose unimodal ``fit`` is highest at ``summit``."""
    x, highest = np.empty(len(time)), fit[summit]
    for i, when in enumerate(time):
        x[i] = when - time[summit]
    trials = _trials(x, height, weight, fit, summit)
    _, body, _, points = trials[-1, 0]
    body += highest
    (a, b), (c, d) = span_above(fit, summit, 0.7 * body), span_above(fit, summit, 0.4 * body)
    upright, best = squared(squared((b - a + 1) / (d - c + 1))), -math.inf
    for steps, (flat, curved) in enumerate(trials):
        narrowing = math.log(points / flat[3])
        shared = _PER_STEP * steps - (_PER_NARROWING + _PER_STEEP_NARROWING * upright) * narrowing
        flat[0] += shared
        curved[0] += shared - _PER_PARABOLA - _PER_STEEP_PARABOLA * upright
        best = max(best, flat[0], curved[0])
    total = mean = squares = 0.0
    for pair in trials:
        for gain, top, variance, _ in pair:
            odds = math.exp(0.5 * (gain - best))
            total += odds
            mean += odds * top
            squares += odds * (variance + top * top)
    mean /= total
    error, top = math.sqrt(max(squares / total - squared(mean), 0.0)), highest + min(mean, 0.0)
    first, last = span_above(
        fit, summit, max(top - _AT_THE_TOP * math.sqrt(upright) * error, _AT_LEAST * top)
    )
    return Top(top, error, 0.5 * (time[first] + time[last]))
