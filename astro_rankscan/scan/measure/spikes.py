"""Wild points: those that are far from both neighbours, given how those change."""

import math

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...kernels.jit import hypot, kernel, squared
from ...kernels.unpack import three, two

_WILD = 3.5  # standard deviations
_SUDDEN = 100.0  # times the decay after it, by which a point within a sudden rise may overshoot
_DECAYED = 0.8  # of its neighbour's height, under which the star must be three steps later
_STEEPEST = 3.0  # the power of a decay's ratio, by which the point before it may be higher


@kernel
def _is_spike(time: Floats, height: Floats, sigma: Floats, i: int) -> bool:
    """Say whether a point lies below both neighbours, or above both with no decay from it."""
    n = len(time)
    before, after = i - 1 if i else i + 1, i + 1 if i < n - 1 else i - 1
    near, low = (before, after) if height[before] > height[after] else (after, before)
    margin = _WILD * hypot(sigma[i], sigma[near])
    if height[i] < height[low] - margin:
        return before != after
    if height[i] < height[near] + margin:
        return False
    far = near  # a decay shows only over a time like that from the point to its neighbour
    while 2.0 * abs(time[far] - time[near]) <= abs(time[near] - time[i]):
        far += near - i
        if not 0 <= far < n:
            return False
    ratio = max(height[near] / (max(height[far], 0.0) + 2.0 * sigma[near]), 1.0)
    if height[near] > margin:
        rise = 1.0 - max(height[low], 0.0) / height[near]
        later = min(max(3 * far - 2 * near, 0), n - 1)
        decay = max(_DECAYED * height[near] - height[later], 0.0)
        margin += _SUDDEN * decay * rise * squared(rise)
    return height[i] > height[near] * math.pow(ratio, _STEEPEST) + margin


@kernel
def are_tame(time: Floats, height: Floats, sigma: Floats, band: Ints, n_bands: int) -> Bools:
    """Say which points are no spikes in their band, or have a neighbour in another that is."""
    n = len(time)
    spike, tame = two(np.zeros((2, n), np.bool_))
    places, (times, heights, sigmas) = np.empty(n, np.int64), three(np.empty((3, n)))
    for b in range(n_bands):
        m = 0
        for i in range(n):
            places[m], times[m], heights[m], sigmas[m] = i, time[i], height[i], sigma[i]
            m += band[i] == b
        for j in range(m if m > 2 else 0):
            spike[places[j]] = _is_spike(times[:m], heights, sigmas, j)
    for i in range(n):
        tame[i] = not spike[i]
        for j in (max(i - 1, 0), min(i + 1, n - 1)):
            tame[i] |= spike[j] and band[j] != band[i]
    return tame
