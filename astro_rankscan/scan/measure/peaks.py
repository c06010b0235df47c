"""The height and the time of a peak, whether it is sharp, rounded or flat."""

import math

import numpy as np

from ...arrays import Floats
from ...kernels.jit import kernel, squared
from ..detect.wings import run_above
from ..prepare.edges import highest

_SPIKE = 4.0  # a cosmic ray is this many times its neighbours, and as many sigmas above that
_DECAY, _DECAY_SIGMAS = 1.3, 2.0  # a neighbour this much above the next bin is a flare's decay
_MARGIN = 1.5  # standard errors, beyond the highest that noise is expected to reach
_UNEVEN = 0.85  # a top whose lowest value is above this share of its highest is flat
_SHOULDER, _SHOULDER_SIGMAS = 0.2, 2.5  # of the top's level, and standard errors
_CURVED = 7.0  # the fall in chi-squared for which a top is taken as a parabola
_TILTED = 20.0  # the same for a slight slope between steep sides, which noise often gives a box
_SLIGHT = 0.7  # such a slope's lowest value, over its highest
_AT_VERTEX = 1.5  # a parabola's error there, over that of the mean


@kernel
def despiked(residual: Floats, sigma: Floats, sign: int, noise: float) -> Floats:
    """Return the heights, without cosmic rays: lone spikes from which nothing decays."""
    w = len(residual)
    padded = np.zeros(w + 4)  # with two zeros beyond each end
    for i, x in enumerate(residual, 2):
        padded[i] = sign * x
    height = padded[2:-2].copy()
    if w <= 2:
        return height
    for i in range(w):
        beside, decays, error = 0.0, False, noise * sigma[i]
        for step in (-1, 1):
            near, far = padded[i + 2 + step], padded[i + 2 + 2 * step]
            beside = max(beside, near)
            decays |= (
                near > _DECAY * max(far, 0.0) + _DECAY_SIGMAS * error and near > _SPIKE * error
            )
        if height[i] > _SPIKE * (beside + error) and not decays:
            height[i] = beside
    return height


@kernel
def _highest_run(height: Floats, sigma: Floats, noise: float, run: int) -> tuple[int, float, float]:
    """Return the start, the weighted mean and the error of the highest run of bins."""
    start, best, best_error = 0, -math.inf, 0.0
    total = weights = 0.0
    for i in range(len(height)):
        variance = squared(sigma[i])
        total += height[i] / variance
        weights += 1.0 / variance
        if i >= run:
            variance = squared(sigma[i - run])
            total -= height[i - run] / variance
            weights -= 1.0 / variance
        mean, error = total / weights, noise / math.sqrt(weights)
        # Less two errors, so that a noisy bin does not pass for the peak.
        if i >= run - 1 and mean - 2.0 * error > best - 2.0 * best_error:
            start, best, best_error = i + 1 - run, mean, error
    return start, best, best_error


@kernel
def _top(height: Floats, sigma: Floats, noise: float, trials: int) -> tuple[int, int, float]:
    """Return the widest run that no narrower one clearly overtops, and its mean (Lepski's rule)."""
    w, run, bar = len(height), 1, -math.inf
    begin, end, level = 0, 0, 0.0
    while end - begin < w:
        start, mean, error = _highest_run(height, sigma, noise, run)
        if mean < bar:
            break
        begin, end, level = start, start + run, mean
        bar = max(bar, mean - error * (math.sqrt(2.0 * math.log(trials / run)) + _MARGIN))
        run = min(run + max(run // 2, 1), w)
    return begin, end, level


@kernel
def _parabola(time: Floats, height: Floats, sigma: Floats) -> tuple[Floats, float]:
    """Return the best parabola, and by how much it lowers the squares that a level leaves."""
    n = len(time)
    terms, fit, gain = np.empty((3, n)), np.zeros(n), 0.0
    for power in range(3):  # Gram-Schmidt
        for i in range(n):
            x = (time[i] - time[0]) / (time[-1] - time[0])
            terms[power, i] = (1.0, x, x * x)[power]
        for other in range(power + 1):
            cross = norm = along = 0.0
            for i in range(n):
                weighted = terms[other, i] / squared(sigma[i])
                cross, norm = cross + weighted * terms[power, i], norm + weighted * terms[other, i]
                along += weighted * height[i]
            for i in range(n * (norm > 1e-12)):
                if other < power:
                    terms[power, i] -= cross / norm * terms[other, i]
                else:
                    fit[i] += along / norm * terms[power, i]
        gain += along * along / norm if power and norm > 1e-12 else 0.0
    return fit, gain


@kernel
def _has_shoulders(
    height: Floats, sigma: Floats, noise: float, first: int, last: int, level: float
) -> bool:
    """Say whether the bins just outside a half maximum are still raised, as a box's are not."""
    total = weights = 0.0
    reach = max((last - first) // 3, 1)
    begin, end = max(first - reach, 0), min(last + reach, len(height))
    if 4 * (end - begin - (last - first)) < reach:  # its wings have ended at once
        return False
    for i in range(begin, end):
        weight = (i < first or i >= last) / squared(sigma[i])
        total, weights = total + weight * height[i], weights + weight
    return total > max(_SHOULDER * level * weights, _SHOULDER_SIGMAS * noise * math.sqrt(weights))


@kernel
def peak_of(
    time: Floats, height: Floats, sigma: Floats, noise: float, start: int, stop: int
) -> tuple[int, float, float, float]:
    """Return the peak's index, the amplitude, its error and the S/N of ``[start, stop)``.

    The highest of many noisy bins overshoots, and the mean of all falls short. So the top is as
    wide as the noise allows, within the half maximum. Its middle is the peak if it is flat, and
    otherwise a parabola's highest point is.
    """
    own, errors, w = height[start:stop], sigma[start:stop], stop - start
    _, mean, error = _highest_run(own, errors, noise, w)
    first, last = run_above(own, 0.5 * _top(own, errors, noise, w)[2])
    first, last = start + first, start + last
    begin, end, amplitude = _top(height[first:last], sigma[first:last], noise, w)
    begin, end = first + begin, first + end
    peak, middle = begin, 0.5 * (time[begin] + time[end - 1])
    for i in range(begin, end):
        peak = i if abs(time[i] - middle) < abs(time[peak] - middle) else peak
    doubt = _highest_run(height[begin:end], sigma[begin:end], noise, end - begin)[2]
    if end - begin > 3 and time[end - 1] > time[begin]:
        fit, gain = _parabola(time[begin:end], height[begin:end], sigma[begin:end])
        top = highest(fit, 1)
        crest, lowest = fit[top], fit[highest(fit, -1)]
        uneven = end - begin < last - first or lowest < _UNEVEN * crest
        shoulders = _has_shoulders(height, sigma, noise, first, last, amplitude)
        boxlike = not shoulders and lowest > _SLIGHT * crest
        curved = gain > (_TILTED if boxlike else _CURVED) * noise * noise
        if (shoulders and 0 < top < len(fit) - 1) or (uneven and curved):
            peak, amplitude, doubt = begin + top, crest, _AT_VERTEX * doubt
    return peak, amplitude, doubt, mean / error
