"""The exact tail of a rank sum, at any length.

The deficit ``U`` of a window (see `.saddle`) has the generating function

    G(q) = prod_{i=1..w} (1 - q^(m+i)) / (1 - q^i),    m = n - w,

so ``P(U <= k)`` is the coefficient of ``q^k`` in ``G(q) / (1 - q)``, over ``C(n, w)``.
"""

import math

import numpy as np

from ..arrays import Floats, Ints
from .jit import kernel, loop
from .normal import LN10, LOG_ROOT_TWO_PI
from .saddle import saddle_point

# Below either limit the contour has further peaks at roots of unity, and counting is cheap.
_COUNTED_DEFICIT = 1000
_COUNTED_WORK = 30_000
_LANES = 16  # nodes of the contour evaluated side by side
_RESCALE = 8  # factors between rescalings; each may be as large as n
_RESTART = 1024  # factors between fresh powers of q, to stop rounding from piling up
_NEGLIGIBLE = 1e-11
_LOG_FACTORIALS = np.array([math.lgamma(n + 1) for n in range(30)])


@kernel
def _stirling_remainder(x: float) -> float:
    if x < len(_LOG_FACTORIALS):
        return _LOG_FACTORIALS[int(x)] - (x + 0.5) * math.log(x) + x - LOG_ROOT_TWO_PI
    return (1.0 / 12.0 - (1.0 / 360.0 - 1.0 / (1260.0 * x * x)) / (x * x)) / x


@kernel
def log_factorial(n: int) -> float:
    """Return ``ln n!``, for ``n`` of 1 or more."""
    return (n + 0.5) * math.log(n) - n + LOG_ROOT_TWO_PI + _stirling_remainder(float(n))


@kernel
def log_binomial(n: int, w: int) -> float:
    """Return ``ln C(n, w)``, without the cancellation of three log-gammas."""
    a = float(min(w, n - w))
    b = n - a
    if a <= 0.0:
        return 0.0
    leading = a * math.log(n / a) - b * math.log1p(-a / n) + 0.5 * math.log(n / (a * b))
    remainder = _stirling_remainder(a + b) - _stirling_remainder(a) - _stirling_remainder(b)
    return leading - LOG_ROOT_TWO_PI + remainder


@loop
def _log_count_directly(k: int, w: int, m: int) -> float:
    """Return the log of the number of windows with ``U <= k``, by expanding the product."""
    count = np.ones(k + 1)
    for i in range(1, min(w, k) + 1):
        # Unsigned indices spare Numba's check for negative ones.
        for j in range(k, m + i - 1, -1):
            count[np.uint64(j)] -= count[np.uint64(j - m - i)]
        for j in range(i, k + 1):
            count[np.uint64(j)] += count[np.uint64(j - i)]
    return math.log(count[k])


@kernel
def _one_minus_power(t: float, angle: float, i: float) -> tuple[float, float]:
    """Return ``1 - q^i`` for ``q = exp(-t + j angle)``, accurate even when it is tiny."""
    power, turn = -t * i, angle * i
    radius, half_sine = math.exp(power), math.sin(0.5 * turn)
    return 2.0 * radius * half_sine * half_sine - math.expm1(power), -radius * math.sin(turn)


@loop
def _integrand(t: float, spacing: float, node: int, w: int, m: int) -> tuple[Floats, Floats, float]:
    """Return ``G(q) / (1 - q)`` at the next lanes of nodes: its two parts, and its log scale."""
    # The real and imaginary parts of the product, the next numerator, the next denominator and
    # 1 - q. The rows have a fixed length, by which the compiler knows that they do not overlap.
    (pr, pi), (ar, ai), (br, bi), (dr, di) = np.empty((4, 2, _LANES))
    for j in range(_LANES):
        real, imaginary = dr[j], di[j] = _one_minus_power(t, (node + j) * spacing, 1.0)
        norm = 1.0 / (real * real + imaginary * imaginary)
        pr[j], pi[j] = real * norm, -imaginary * norm
    factors = min(w, int(40.0 / t) + 1)  # the later ones equal 1
    scale = part = 0.0
    for i in range(factors):
        if i % _RESTART == 0:
            scale, part = scale + part, 0.0
            for j in range(_LANES):
                angle = (node + j) * spacing
                ar[j], ai[j] = _one_minus_power(t, angle, m + i + 1.0)
                br[j], bi[j] = _one_minus_power(t, angle, i + 1.0)
        for j in range(_LANES):
            xr, xi, yr, yi, zr, zi = ar[j], ai[j], br[j], bi[j], dr[j], di[j]
            norm = 1.0 / (yr * yr + yi * yi)
            fr, fi = (xr * yr + xi * yi) * norm, (xi * yr - xr * yi) * norm
            real, imaginary = pr[j], pi[j]
            pr[j], pi[j] = real * fr - imaginary * fi, real * fi + imaginary * fr
            ar[j], ai[j] = xr + (zr - zr * xr + zi * xi), xi + (zi - zr * xi - zi * xr)
            br[j], bi[j] = yr + (zr - zr * yr + zi * yi), yi + (zi - zr * yi - zi * yr)
        if i % _RESCALE == 0:
            size = 1e-300
            for j in range(_LANES):
                size += abs(pr[j]) + abs(pi[j])
            shrink = 1.0 / size
            for j in range(_LANES):
                pr[j] *= shrink
                pi[j] *= shrink
            part += math.log(size)
    return pr, pi, scale + part


@kernel
def _log_count_by_contour(k: int, w: int, m: int) -> float:
    """Return the log of the number of windows with ``U <= k``, by Cauchy's integral.

    The trapezoid rule on the circle through the saddle point converges geometrically, and
    its terms vanish a few dozen nodes from the real axis.
    """
    support = float(w) * m
    spread = math.sqrt(support * (w + m + 1) / 12.0)
    # Keep clear of the pole at q = 1, which the saddle point nears as p goes to 1/2.
    t, _, variance = saddle_point(min(k + 0.5, 0.5 * support - 1.5 * spread), w, w + m)
    nodes = math.floor(10.0 * math.sqrt(variance) + 30.0 / t)
    spacing = 2.0 * math.pi / nodes
    total = reference = 0.0
    for node in range(0, nodes // 2 - _LANES, _LANES):
        reals, imaginaries, scale = _integrand(t, spacing, node, w, m)
        if node == 0:
            reference, total = scale, -0.5 * reals[0]
        weight = math.exp(scale - reference)
        last = 0.0
        for j in range(_LANES):
            phase = (node + j) * spacing * k
            real, imaginary = weight * reals[j], weight * imaginaries[j]
            total += real * math.cos(phase) + imaginary * math.sin(phase)
            if j >= _LANES // 2:
                last = max(last, abs(real) + abs(imaginary))
        if last < _NEGLIGIBLE * total:
            break
    return reference + t * k + math.log(2.0 * total / nodes)


@kernel
def exact_evidence(deficit: int, w: int, n: int) -> float:
    """Return ``-ln P(U <= deficit)`` for a window of ``w`` among ``n`` ranks."""
    w = min(w, n - w)
    m = n - w
    support = w * m
    if deficit < 0:
        return math.inf
    if deficit >= support:
        return 0.0
    upper = 2 * deficit >= support
    k = support - deficit - 1 if upper else deficit
    if w == 1:
        log_count = math.log(k + 1.0)
    elif w == 2:
        log_count = math.log((k // 2 + 1.0) * ((k + 1) // 2 + 1.0))
    elif k <= _COUNTED_DEFICIT or k <= _COUNTED_WORK // w:
        log_count = _log_count_directly(k, w, m)
    else:
        log_count = _log_count_by_contour(k, w, m)
    log_p = log_count - log_binomial(n, w)
    return -math.log1p(-math.exp(log_p)) if upper else -log_p


@kernel
def deficit_of(excess: float, w: int, n: int) -> int:
    """Return the deficit of a window whose ranks sum to ``(w (n + 1) + excess) / 2``.

    Tied ranks can leave half a rank, which is rounded towards less significance.
    """
    return (w * (n - w) - int(excess) + 1) // 2


@loop
def log10_tails(deficit: Ints, w: Ints, n: Ints) -> Floats:
    """Return ``log10 P(U <= deficit)`` for each element of three flat arrays."""
    result = np.empty(len(deficit))
    for i, window in enumerate(zip(deficit, w, n)):  # noqa: B905
        result[i] = 0.0 - exact_evidence(*window) / LN10
    return result
