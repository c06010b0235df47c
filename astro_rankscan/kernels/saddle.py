"""The saddle-point tail of a rank sum, in constant time, for screening.

A window of ``w`` among ``n`` ranks falls short of the largest possible sum by a *deficit*
``k``, which has the law of Mann and Whitney's U. Its cumulant function is

    K(t) = ln E[exp(-t U)] = L(n) - L(n - w) - L(w),
    L(m) = sum_{i=1..m} f(i t),    f(x) = ln((1 - exp(-x)) / x).
"""

import math

from scipy.special import bernoulli

from .jit import kernel, loop, squared
from .normal import normal_evidence

# B_2j / (2j + 1)! for j = 7 down to 1: full precision for arguments up to ln 2.
_BERNOULLI = tuple(float(bernoulli(k)[k]) / math.factorial(k + 1) for k in range(14, 0, -2))
_TOLERANCE = 0.02  # over the width, for the tilt: far below the error of the formula itself
_NEAR_MEAN = 0.05  # in standard deviations; the saddle-point formula is 0/0 at the mean


@kernel
def _sum_of_f(m: float, t: float) -> tuple[float, float, float]:
    """Return ``L(m)`` and its first two derivatives in ``t``, by Euler-Maclaurin.

    The integral of ``f`` needs Debye's ``D(x) = int_0^x s / (e^s - 1) ds``, a series for
    small ``x``, and ``pi^2/6 - x y - D(y)`` with ``y = -ln(1 - e^-x)`` for the rest.
    """
    x = m * t
    rise = 1.0 - math.exp(-x) if x > 1.0 else -math.expm1(-x)  # which is slower
    y = -math.log(rise)
    small = min(x, y)
    series, square = 0.0, small * small
    for coefficient in _BERNOULLI:
        series = (series + coefficient) * square
    debye = small * (1.0 - 0.25 * small + series)
    if y < x:
        debye = squared(math.pi) / 6.0 - x * y - debye
    f = math.log(rise / x)
    b = x * (1.0 - rise) / rise
    lag, fall, product = (debye - x) / t, b - 1.0, b * (b + x)
    value = (m + 0.5) * f - lag + fall / (12.0 * m) + t / 24.0
    slope = (lag + 0.5 * fall) / t + b * (1.0 - b - x) / (12.0 * x) + 1.0 / 24.0
    bend = m * fall - 2.0 * lag + 0.5 * (1.0 - product)
    bend += product * (2.0 * b + x - 2.0) / (12.0 * m)
    return value, slope, bend / (t * t)


@kernel
def _cumulants(t: float, w: int, n: int) -> tuple[float, float, float]:
    """Return ``K(t)``, and the mean and variance of the deficit tilted by ``exp(-t U)``."""
    whole, whole_slope, whole_bend = _sum_of_f(float(n), t)
    rest, rest_slope, rest_bend = _sum_of_f(float(n - w), t)
    own, own_slope, own_bend = _sum_of_f(float(w), t)
    mean, variance = rest_slope + own_slope - whole_slope, whole_bend - rest_bend - own_bend
    return whole - rest - own, mean, variance


@kernel
def saddle_point(mean: float, w: int, n: int) -> tuple[float, float, float]:
    """Return the tilt ``t`` that gives the deficit this mean, its exponent, and the variance.

    The exponent is the largest ``-t mean - K(t)``.
    """
    u = 1.0 - 2.0 * mean / (float(w) * (n - w))
    narrow = 2.0 / (n + 1) * u * (3.0 - u * u) / (1.0 - u * u)  # inverse Langevin function
    t = min(narrow, math.pi / math.sqrt(6.0 * mean))  # unrestricted partitions
    for _ in range(40):
        log_mgf, reached, variance = _cumulants(t, w, n)
        step = math.log(reached / mean) * reached / (t * variance)
        if abs(step) < _TOLERANCE / w:
            break
        t *= math.exp(max(-1.0, min(1.0, step)))
    return t, 0.5 * squared(reached - mean) / variance - t * mean - log_mgf, variance


@loop
def saddle_evidence(deficit: float, w: int, n: int) -> tuple[float, float]:
    """Return ``-ln P(U <= deficit)`` approximately, and a bound on the error.

    This is Barndorff-Nielsen's ``r*`` with Daniels' correction for a lattice. The error falls
    with the number of ranks that are free to vary, which is the lesser of ``w`` and ``1/t``.
    """
    w = min(w, n - w)
    support = float(w) * (n - w)
    mean = deficit + 0.5
    z = (0.5 * support - mean) / math.sqrt(support * (n + 1) / 12.0)
    error = 0.3 / w
    if z < _NEAR_MEAN:
        return normal_evidence(z), error + 1e-4
    t, exponent, variance = saddle_point(mean, w, n)
    r = math.sqrt(2.0 * exponent)
    v = 2.0 * math.sinh(0.5 * t) * math.sqrt(variance)
    return normal_evidence(r + math.log(v / r) / r), error + 0.2 * t + 1e-11 * r * r
