"""The height of an event in each band, relative to the band that shows it most clearly."""

import math

import numpy as np

from ...arrays import Floats
from ...kernels.jit import kernel, squared
from ...kernels.unimodal import unimodal_fit
from ...kernels.unpack import three, two
from ..prepare.edges import count_below
from .heights import Heights

_BENT = 2.0  # halfway between two points, the star is off their line by a quarter of so many steps
_ROUNDS, _MISS = 5, 4.0  # and the chi-squared at which a point has half its weight


@kernel
def _ratio(
    points: Heights, band: int, time: Floats, fit: Floats, weight: Floats
) -> tuple[float, float]:
    """Return a band's heights over the ``fit`` to another, joined by lines; and the error."""
    columns = points.band, points.time, points.height, points.sigma
    ratio = precision = 0.0
    for again in range(_ROUNDS):  # the weights depend on the ratio
        along, precision = 0.0, 1e-300
        for b, when, height, sigma in zip(*columns):  # noqa: B905
            if b != band:
                continue
            place = count_below(time, when)
            before, after = max(place - 1, 0), min(place, len(time) - 1)
            then, other = time[after], fit[after]
            doubt = _BENT * other  # as it is beyond either end
            if before < after:
                x, step = (then - when) / (then - time[before]), other - fit[before]
                other, doubt = other - x * step, _BENT * x * (1.0 - x) * step
            variance = squared(sigma) + squared(ratio) * (squared(doubt) + 1.0 / weight[after])
            if again:  # the other band may have missed the peak
                variance += squared(height - ratio * other) / _MISS
            along += other * height / variance
            precision += other * other / variance
        ratio = along / precision
    return ratio, 1.0 / math.sqrt(precision)


@kernel
def scales_of(points: Heights) -> Floats:
    """Return each band's factor on the heights of the clearest band, and its error."""
    n, n_bands = len(points.time), len(points.errors)
    scales, (clearness, counts) = np.zeros((n_bands, 2)), two(np.zeros((2, n_bands)))
    columns = points.band, points.time, points.height, points.sigma
    for b, _, height, sigma in zip(*columns):  # noqa: B905
        clearness[b] += height * abs(height) / squared(sigma)
        counts[b] += 1.0
    best = points.band[0]
    for b, count in enumerate(counts):
        best = b if count and clearness[b] > clearness[best] else best
    scales[best, 0] = 1.0
    if counts[best] == n:
        return scales
    (times, heights, weights), m = three(np.empty((3, n))), 0
    for b, when, height, sigma in zip(*columns):  # noqa: B905
        times[m], heights[m], weights[m] = when, height, 1.0 / squared(sigma)
        m += b == best
    fit, _ = unimodal_fit(heights[:m], weights[:m], 0, m, math.inf)
    for b, count in enumerate(counts):
        if count and b != best:
            scales[b, 0], scales[b, 1] = _ratio(points, b, times[:m], fit, weights)
    return scales
