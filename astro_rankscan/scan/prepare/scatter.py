"""How noisy each bin is, judged from the differences between neighbours."""

import math

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...kernels.jit import kernel, loop, squared
from ...kernels.robust import CLIP, SAMPLE, rough_median, rough_spread
from .edges import bounds, step_to

_LEAST_PAIRS = 20
_MOST_GAIN = 3.0  # no bin is trusted more than this many times a typical one
_DIFFERS = 4.0  # over the root of the bins: three standard errors of a median deviation
_OFFSET = 1.0  # of a segment's own scatter
_ROUNDING = 1e-9  # of a slope
_LEAST_SMOOTH = 50  # bins
_FLOWING = 0.7  # of a bend, at most, is its change to the next; noise has more
_SHARPEST = 20.0  # times the mean bend
_COMMON_TIES = 0.01


@loop
def _scaled_steps(value: Floats, sigma: Floats, lag: int) -> Floats:
    """Return the differences between bins ``lag`` apart, over their stated errors."""
    steps = np.empty(len(value) - lag)
    for i in range(len(steps)):
        variance = squared(sigma[i]) + squared(sigma[i + lag])
        steps[i] = (value[i + lag] - value[i]) / math.sqrt(variance)
    return steps


@kernel
def temper_errors(value: Floats, sigma: Floats) -> None:
    """Add to the stated errors the floor that the scatter shows, in place.

    Stated errors leave out systematics, and some mean nothing. The true variance is taken as
    ``floor + stated^2``, through the scatter of the better and of the worse half of the bins.
    """
    typical = rough_median(sigma)
    steps, usual = _scaled_steps(value, sigma, 1), squared(typical)
    ceiling = squared(CLIP * rough_spread(steps))
    count, stated, seen = np.zeros((3, 2))
    for i, step in enumerate(steps):
        variance = 0.5 * (squared(sigma[i]) + squared(sigma[i + 1]))
        half = int(variance > 1.0001 * usual)
        variance = min(variance, squared(_MOST_GAIN * typical))
        count[half] += 1
        stated[half] += variance
        seen[half] += variance * min(step * step, ceiling)
    share = 1.0  # of a typical bin's variance that follows its stated error
    better, worse = count[0], count[1]
    if min(better, worse) >= _LEAST_PAIRS and seen[0] > 0.0:
        good, bad = stated[0] / better, stated[1] / worse
        ratio = seen[1] / worse / (seen[0] / better)
        slope = (ratio - 1.0) / (bad - good) * usual
        share = max(slope, 0.0) / max(1.0 + slope * (1.0 - good / usual), 1e-9)
    share = min(share, 1.0 - 1.0 / squared(_MOST_GAIN))
    for i in range(len(sigma)):
        sigma[i] = math.sqrt(1.0 - share + share * squared(sigma[i] / typical))


@kernel
def match_scatter(value: Floats, sigma: Floats, segments: Ints, stepped: Bools) -> None:
    """Scale ``sigma`` to the scatter, separately in each segment where that clearly differs.

    A segment that is noisy and also far from the level of the others is in an event, and keeps
    its weight. The values are centred on that level, unless a step has been ``stepped`` over.
    """
    near, far = _scaled_steps(value, sigma, 1), _scaled_steps(value, sigma, min(2, len(value) - 1))
    overall = 0.5 * (rough_spread(near) + rough_spread(far))
    level = True
    for begin in segments[:-1]:
        level &= not stepped[begin]
    for segment in range(len(segments) - 1):
        begin, end = bounds(segments, segment)
        scale = overall
        if len(segments) > 2:
            own = 0.5 * (rough_spread(near[begin : end - 1]) + rough_spread(far[begin : end - 2]))
            if abs(math.log(own / overall)) > _DIFFERS / math.sqrt(min(end - begin, SAMPLE)):
                offset = abs(rough_median(value[begin:end])) / rough_median(sigma[begin:end])
                if not (level and offset > _OFFSET * own > _OFFSET * overall):
                    scale = own
        for i in range(begin, end):
            sigma[i] *= scale


@kernel
def is_smooth(time: Floats, value: Floats) -> bool:
    """Say whether a curve has no noise and no sharp feature: its curvature is smooth and even."""
    slope = bend = size = change = sharpest = 0.0
    for i in range(1, len(value)):
        step = step_to(time, i)
        if step == 0.0 or (i > _LEAST_SMOOTH and change > _FLOWING * size):
            return False
        before, slope = slope, step_to(value, i) / step
        if i > 1:
            last, bend = bend, (slope - before) / (time[i] - time[i - 2])
            bend *= abs(slope - before) > _ROUNDING * abs(slope)
            size, change, sharpest = (
                size + abs(bend),
                change + abs(bend - last),
                max(sharpest, abs(bend)),
            )
    even = sharpest * len(value) <= _SHARPEST * size < math.inf
    return len(value) > _LEAST_SMOOTH and change <= _FLOWING * size and even


@kernel
def dither_width(value: Floats) -> float:
    """Return the width of the noise that must be added before a baseline is subtracted.

    Subtracting a slope would rank equal values in time order, and so would its rounding
    errors on a curve with no noise. The width is that of the lattice where ties are common.
    """
    steps = np.empty(len(value) - 1)
    ties, quantum = 0, math.inf
    for i in range(len(steps)):
        steps[i] = step = abs(step_to(value, i + 1))
        ties += step == 0.0
        quantum = min(quantum, step if step > 0.0 else math.inf)
    if quantum == math.inf:
        return 1.0
    if ties <= _COMMON_TIES * len(steps):
        return 1e-11 * rough_spread(value)
    typical = rough_median(steps)
    # More ties than a lattice explains are a ceiling or a floor, which any wiggle would order.
    return max(quantum, 3.0 * typical) if ties * typical > quantum * len(steps) else quantum


@loop
def dither(index: int) -> float:
    """Return a number in (-1/2, 1/2) that looks random, from the SplitMix64 hash of an index."""
    # The function wraps around in plain Python too, where the operator would complain.
    z = np.multiply(np.uint64(index + 1), np.uint64(0x9E3779B97F4A7C15))
    z = np.multiply(z ^ (z >> np.uint64(30)), np.uint64(0xBF58476D1CE4E5B9))
    z = np.multiply(z ^ (z >> np.uint64(27)), np.uint64(0x94D049BB133111EB))
    return float(np.int64(z)) * 2.0**-64
