"""The top of a profile, whether it is sharp, rounded or flat.

The highest of many noisy points overshoots, and their mean falls short. So the highest steps of
the profile are replaced by a level or a parabola: first one step, then two, and so on down to half
height. The tops of all these are averaged, weighted by Akaike's criterion.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...kernels.jit import kernel, squared
from ..prepare.edges import count_below

# The chi-squared that is charged for each step of the profile, and for a parabola's two terms.
# Steep sides make a flat top likelier, and so its steps cost up to `_IF_STEEP` more.
_PER_STEP, _IF_STEEP, _PER_PARABOLA = 1.0, 3.5, 4.0


class Top(NamedTuple):
    """The height of a top, the error of that, and its time."""

    height: float
    error: float
    time: float


@kernel
def nearest(time: Floats, when: float) -> int:
    """Return the index of the sorted time that is closest to one."""
    i = min(count_below(time, when), len(time) - 1)
    return i - (i > 0 and when - time[i - 1] <= time[i] - when)


@kernel
def _parabola(powers: Floats, products: Floats, x: Floats) -> tuple[float, float, float, float]:
    """Return what a parabola explains beyond a level; and its highest value, variance and place.

    ``powers`` and ``products`` are the weighted sums of ``x^k`` and of ``y x^k``.
    """
    mean_x, mean_q = powers[1] / powers[0], powers[2] / powers[0]
    xx, xq, qq = (
        powers[2] - mean_x * powers[1],
        powers[3] - mean_x * powers[2],
        powers[4] - mean_q * powers[2],
    )
    xy, qy = products[1] - mean_x * products[0], products[2] - mean_q * products[0]
    determinant = xx * qq - xq * xq
    if not determinant > 1e-9 * powers[2] * powers[4]:
        return -math.inf, 0.0, 0.0, 0.0
    slope, bend = (xy * qq - qy * xq) / determinant, (qy * xx - xy * xq) / determinant
    at = x[-1] if slope + bend * (x[0] + x[-1]) > 0.0 else x[0]
    if bend < 0.0:
        at = x[nearest(x, -0.5 * slope / bend)]
    dx, dq = at - mean_x, at * at - mean_q
    variance = 1.0 / powers[0] + (qq * dx * dx - 2.0 * xq * dx * dq + xx * dq * dq) / determinant
    return slope * xy + bend * qy, products[0] / powers[0] + slope * dx + bend * dq, variance, at


@kernel
def _steepness(fit: Floats, height: float) -> float:
    """Return the width at three quarters of a height, over that at one quarter."""
    narrow = wide = 0
    for level in fit:
        narrow, wide = narrow + (level > 0.75 * height), wide + (level > 0.25 * height)
    return narrow / max(wide, 1)


@kernel
def _average(trials: Floats, per_step: float) -> Top:
    """Return the mean of the tops, whose error includes their spread."""
    best, total, height, squares, when = -math.inf, 0.0, 0.0, 0.0, 0.0
    for j in range(len(trials)):
        best = max(best, trials[j, 0] + per_step * (j // 2))
    for j in range(len(trials)):
        odds = math.exp(0.5 * (trials[j, 0] + per_step * (j // 2) - best))
        total, height, when = total + odds, height + odds * trials[j, 1], when + odds * trials[j, 3]
        squares += odds * (trials[j, 2] + squared(trials[j, 1]))
    height /= total
    return Top(height, math.sqrt(max(squares / total - height * height, 0.0)), when / total)


@kernel
def top_of(time: Floats, height: Floats, weight: Floats, fit: Floats, summit: int) -> Top:
    """Return the top of the heights, whose unimodal ``fit`` is highest at ``summit``."""
    n, begin, end, count, origin = len(time), summit, summit, 0, fit[summit]
    # Two trials for each step. Each has its gain in chi-squared, its height, variance and time.
    x, trials = np.empty(n), np.empty((2 * n, 4))
    for i in range(n):
        x[i] = time[i] - time[summit]
    powers, products, by_steps, level, mean = np.zeros(5), np.zeros(3), 0.0, origin, 0.0
    while count == 0 or level > 0.5 * abs(origin + mean):
        while (begin > 0 and fit[begin - 1] == level) or (end < n and fit[end] == level):
            if begin > 0 and fit[begin - 1] == level:
                i = begin = begin - 1
            else:
                i, end = end, end + 1
            for k in range(5):
                term = (
                    weight[i]
                    * (1.0, x[i], x[i] * x[i], x[i] * x[i] * x[i], squared(x[i] * x[i]))[k]
                )
                powers[k] += term
                if k < 3:
                    products[k] += term * (height[i] - origin)
            by_steps += weight[i] * squared(level - origin)
        mean = products[0] / powers[0]
        gain, (more, crest, variance, at) = (
            mean * products[0] - by_steps,
            _parabola(powers, products, x[begin:end]),
        )
        flat = gain, mean, 1.0 / powers[0], 0.5 * (x[begin] + x[end - 1])
        for trial in (flat, (gain + more - _PER_PARABOLA, crest, variance, at)):
            trials[count, 0], trials[count, 1], trials[count, 2], trials[count, 3] = trial
            count += 1
        level = max(fit[begin - 1] if begin else -math.inf, fit[end] if end < n else -math.inf)
    top = _average(trials[:count], _PER_STEP + _IF_STEEP * squared(_steepness(fit, origin + mean)))
    return Top(origin + min(top.height, 0.0), top.error, time[summit] + top.time)
