"""Wild points: those that are far from both neighbours, given how those change."""

import math

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...kernels.jit import hypot, kernel, squared
from ...kernels.unpack import three

_WILD = 3.5  # standard deviations
_SUDDEN = 100.0  # times the decay after it, by which a point within a sudden rise may overshoot
_DECAYED = 0.8  # of its neighbour's height, under which the star must be three steps later
_STEEPEST = 3.0  # the power of a decay's ratio, by which the point before it may be higher


@kernel
def _is_spike(time: Floats, height: Floats, sigma: Floats, i: int) -> bool:
    """Say whether a point lies below both neighbours, or above both with no decay from it."""
    last = len(time) - 1
    before, after = i - 1 if i else 1, i + 1 if i < last else i - 1
    near, low = (before, after) if height[before] > height[after] else (after, before)
    own, higher, lower, noise = height[i], height[near], height[low], sigma[near]
    margin = _WILD * hypot(sigma[i], noise)
    if own < lower - margin:
        return before != after
    if own < higher + margin:
        return False
    # A decay shows only over a time like that from the point to its neighbour.
    far, when = near, time[near]
    while 2.0 * abs(time[far] - when) <= abs(when - time[i]):
        far += near - i
        if not 0 <= far <= last:
            return False
    ratio = max(higher / (max(height[far], 0.0) + 2.0 * noise), 1.0)
    if higher > margin:
        rise = 1.0 - max(lower, 0.0) / higher
        later = min(max(3 * far - 2 * near, 0), last)
        decay = max(_DECAYED * higher - height[later], 0.0)
        margin += _SUDDEN * decay * rise * squared(rise)
    return own > higher * math.pow(ratio, _STEEPEST) + margin


@kernel
def are_tame(time: Floats, height: Floats, sigma: Floats, band: Ints, n_bands: int) -> Bools:
    """Say which points are no spikes in their band, or have a neighbour in another that is."""
    n = len(time)
    tame, places = np.empty(n, np.bool_), np.empty(n, np.int64)
    times, heights, sigmas = three(np.empty((3, n)))
    for b in range(n_bands):
        m = 0
        for i, own in enumerate(band):
            places[m], times[m], heights[m], sigmas[m] = i, time[i], height[i], sigma[i]
            m += own == b
        for j in range(m):
            tame[places[j]] = m <= 2 or not _is_spike(times[:m], heights, sigmas, j)
    earlier, spike_before = 0, False  # of the point before: its band, and whether it is a spike
    for i, own in enumerate(band):
        spike = not tame[i]
        if spike and spike_before and own != earlier:
            tame[i - 1] = tame[i] = True
        earlier, spike_before = own, spike
    return tame
