"""How noisy each bin is, judged from the differences between neighbours."""

import math

import numpy as np

from .._jit import Floats, Ints, inner, kernel
from .robust import rough_median, rough_spread

_CLIP = 3.0  # standard deviations, beyond which a difference is an outlier or an event
_LEAST_PAIRS = 20
_MOST_GAIN = 3.0  # no bin is trusted more than this many times a typical one
_LAGS = 3  # with one lag, a periodic star would look quiet wherever the cadence beats with it
_COMMON_TIES = 0.01


@inner
def _scaled_steps(value: Floats, sigma: Floats, lags: int) -> Floats:
    """Return the difference from each bin to one of the next ``lags``, over its stated error."""
    steps = np.empty(len(value) - 1)
    for i in range(len(steps)):
        j = min(i + 1 + i % lags, len(steps))
        steps[i] = (value[j] - value[i]) / math.sqrt(sigma[i] * sigma[i] + sigma[j] * sigma[j])
    return steps


@inner
def temper_errors(value: Floats, sigma: Floats) -> None:
    """Add to the stated errors the floor that the scatter shows, in place.

    Stated errors leave out systematics, and some mean nothing. The true variance is taken as
    ``floor + stated^2``, through the scatter of the better and of the worse half of the bins.
    """
    typical = rough_median(sigma)
    steps = _scaled_steps(value, sigma, 1)
    ceiling = (_CLIP * rough_spread(steps)) ** 2
    count, stated, seen = np.zeros(2), np.zeros(2), np.zeros(2)
    for i in range(len(steps)):
        variance = 0.5 * (sigma[i] * sigma[i] + sigma[i + 1] * sigma[i + 1])
        half = int(variance > 1.0001 * typical * typical)
        variance = min(variance, (_MOST_GAIN * typical) ** 2)
        count[half] += 1
        stated[half] += variance
        seen[half] += variance * min(steps[i] * steps[i], ceiling)
    share = 1.0  # of a typical bin's variance that follows its stated error
    if min(count[0], count[1]) >= _LEAST_PAIRS and seen[0] > 0.0:
        good, bad = stated[0] / count[0], stated[1] / count[1]
        ratio = seen[1] / count[1] / (seen[0] / count[0])
        slope = (ratio - 1.0) / (bad - good) * typical**2
        share = max(slope, 0.0) / max(1.0 + slope * (1.0 - good / typical**2), 1e-9)
    share = min(share, 1.0 - 1.0 / _MOST_GAIN**2)
    for i in range(len(sigma)):
        sigma[i] = math.sqrt(1.0 - share + share * (sigma[i] / typical) ** 2)


@inner
def match_scatter(value: Floats, sigma: Floats, segments: Ints) -> None:
    """Scale ``sigma`` to the scatter, separately in each segment where that clearly differs."""
    steps = _scaled_steps(value, sigma, _LAGS)
    overall = rough_spread(steps)
    for segment in range(len(segments) - 1):
        begin, end = segments[segment], segments[segment + 1]
        scale = rough_spread(steps[begin : end - 1]) if len(segments) > 2 else overall
        # Three standard errors of a median deviation.
        if abs(math.log(scale / overall)) < 4.0 / math.sqrt(min(end - begin, 255)):
            scale = overall
        for i in range(begin, end):
            sigma[i] *= scale


@kernel
def dither_width(value: Floats) -> float:
    """Return the width of the noise that must be added before a baseline is subtracted.

    Subtracting a slope would rank equal values in time order, and so would its rounding
    errors on a curve with no noise. The width is that of the lattice where ties are common.
    """
    steps = np.empty(len(value) - 1)
    ties, quantum = 0, math.inf
    for i in range(len(steps)):
        steps[i] = step = abs(value[i + 1] - value[i])
        ties += step == 0.0
        quantum = min(quantum, step if step > 0.0 else math.inf)
    if quantum == math.inf:
        return 1.0
    if ties <= _COMMON_TIES * len(steps):
        return 1e-11 * rough_spread(value)
    typical = rough_median(steps)
    # More ties than a lattice explains are a ceiling or a floor, which any wiggle would order.
    return max(quantum, 3.0 * typical) if ties * typical > quantum * len(steps) else quantum


@inner
def dither(index: int) -> float:
    """Return a number in (-1/2, 1/2) that looks random, from the SplitMix64 hash of an index."""
    z = np.uint64(index + 1) * np.uint64(0x9E3779B97F4A7C15)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(z)) * 2.0**-64
