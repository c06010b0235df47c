"""Straight baselines."""

import math

import numpy as np

from .._jit import Floats, inner
from .robust import median

_BLOCKS = 24
_LEAST_PER_BLOCK = 4
_SAMPLED_PER_BLOCK = 255
# Twice the log likelihood that leaving out a stretch must gain. White noise hardly ever does,
# so its false-alarm rate is not raised by a line that leans away from the best window.
_GAIN = 14.0


@inner
def fit_line(time: Floats, value: Floats, weight: Floats, least: float, baseline: Floats) -> None:
    """Write the weighted least-squares line to ``baseline``.

    It is level unless its slope is more than ``least`` standard errors.
    """
    total = mean_time = mean_value = 0.0
    for i in range(len(time)):
        total += weight[i]
        mean_time += weight[i] * (time[i] - time[0])
        mean_value += weight[i] * value[i]
    mean_time, mean_value = time[0] + mean_time / total, mean_value / total
    moment = cross = 0.0
    for i in range(len(time)):
        moment += weight[i] * (time[i] - mean_time) ** 2
        cross += weight[i] * (time[i] - mean_time) * (value[i] - mean_value)
    slope = cross / moment if cross * cross > least * least * moment and moment > 0.0 else 0.0
    for i in range(len(time)):
        baseline[i] = mean_value + slope * (time[i] - mean_time)


@inner
def _block_moments(time: Floats, value: Floats, sigma: Floats, used: Floats) -> Floats:
    """Return running sums of 1, t, y, tt, ty and yy over the medians of equal blocks.

    The medians are in units of their white-noise error. The last column is each block's start.
    """
    index = np.empty(len(time), np.int64)
    count, noise = 0, 0.0
    for i in range(len(time)):
        index[count] = i
        if used[i] == 1.0:
            count += 1
            noise += 1.0 / sigma[i]
    blocks = min(_BLOCKS, count // _LEAST_PER_BLOCK)
    sums = np.zeros((blocks + 1, 7))
    work = np.empty(_SAMPLED_PER_BLOCK)
    for k in range(blocks):
        first, size = k * count // blocks, (k + 1) * count // blocks - k * count // blocks
        sampled = min(size, _SAMPLED_PER_BLOCK)
        for i in range(sampled):
            work[i] = value[index[first + (i if sampled == size else i * size // sampled)]]
        y = median(work, sampled) * noise / count
        y *= math.sqrt(min(count / blocks, _SAMPLED_PER_BLOCK) * 2.0 / math.pi)
        t = 0.5 * (time[index[first + (size - 1) // 2]] + time[index[first + size // 2]]) - time[0]
        for column, term in enumerate((1.0, t, y, t * t, t * y, y * y)):
            sums[k + 1, column] = sums[k, column] + term
        sums[k, 6] = index[first]
    sums[blocks, 6] = len(time)
    return sums


@inner
def deviant_stretch(time: Floats, value: Floats, sigma: Floats, used: Floats) -> tuple[int, int]:
    """Return the stretch, at most half of the curve, that the line of the rest clearly misses.

    Each run of blocks is tried as having a variance of its own about the line of the others.
    The result is empty if none gains enough likelihood.
    """
    sums = _block_moments(time, value, sigma, used)
    blocks = len(sums) - 1
    best, begin, end = math.inf, 0, 0
    inside, outside = np.empty(6), np.empty(6)
    for length in range(blocks // 2 + 1 if blocks >= 6 else 0):
        for first in range(blocks - length + 1 if length else 1):
            for c in range(6):
                inside[c] = sums[first + length, c] - sums[first, c]
                outside[c] = sums[blocks, c] - inside[c]
            m, t, y = outside[0], outside[1] / outside[0], outside[2] / outside[0]
            moment, cross = outside[3] - m * t * t, outside[4] - m * t * y
            slope = cross / moment if moment > 0.0 else 0.0
            level = y - slope * t
            rest = max((outside[5] - m * y * y - slope * cross) / (m - 2.0), 1.0)
            cost = m * math.log(rest)
            if length:
                miss = inside[5] - 2.0 * (level * inside[2] + slope * inside[4])
                miss += level * (level * length + 2.0 * slope * inside[1]) + slope**2 * inside[3]
                cost += _GAIN + length * math.log(max(miss / length, rest))
            if cost < best:
                best, begin, end = cost, int(sums[first, 6]), int(sums[first + length, 6])
    return begin, end
