"""Medians and robust scales. Numba's own take seconds to compile."""

import numpy as np

from ..arrays import Floats, Ints
from .jit import kernel, loop

MAD_TO_SIGMA = 1.4826
CLIP = 3.0  # standard deviations, at which values are clipped so that no outlier carries a sum
SAMPLE = 256  # enough for a scale to within 7%, which is all that weights need
_FEW = 12  # values, which are quicker to sort than to part


@loop
def select(values: Floats, count: int, k: int) -> float:
    """Return the ``k``-th smallest of ``values[:count]``, leaving the smaller ones before it."""
    low, high = 0, count
    while high - low > _FEW:
        a, b, c = values[low], values[(low + high) // 2], values[high - 1]
        pivot = max(min(a, b), min(max(a, b), c))
        # Unconditional swaps: on noise, a branch here would be mispredicted half the time.
        # Unsigned indices spare Numba's check for negative ones.
        cut = low
        for i in range(low, high):
            here, there = np.uint64(i), np.uint64(cut)
            value = values[here]
            values[here], values[there] = values[there], value
            cut += value < pivot
        if k < cut:
            high = cut
            continue
        if cut == low:  # the pivot is the least: step over all its copies
            for i in range(low, high):
                value = values[i]
                values[i], values[cut] = values[cut], value
                cut += not value > pivot
            if k < cut:
                return pivot
        low = cut
    for i in range(low + 1, high):  # an insertion sort that never stops early, so has no branch
        value = values[i]
        for j in range(low, i):
            here = np.uint64(j)
            other = values[here]
            values[here], value = min(other, value), max(value, other)
        values[i] = value
    return values[k]


@kernel
def median(values: Floats, count: int) -> float:
    """Return the median of ``values[:count]``, which it reorders; 0 if there are none."""
    if count == 0:
        return 0.0
    half = count // 2
    upper = select(values, count, half)
    if count % 2:
        return upper
    lower = values[0]
    for i in range(1, half):
        lower = max(lower, values[i])
    return 0.5 * (lower + upper)


@loop
def spread(values: Floats, count: int, centre: float) -> float:
    """Return a robust standard deviation of ``values[:count]``, which it overwrites.

    Where most values are equal this is their mean deviation, and where all are, 1.
    """
    total = 0.0
    for i in range(count):
        values[i] = miss = abs(values[i] - centre)
        total += miss
    if total == 0.0:
        return 1.0
    deviation = median(values, count)
    return MAD_TO_SIGMA * deviation if deviation > 0.0 else total / count


@loop
def even_places(n: int, most: int) -> Ints:
    """Return at most so many of ``n`` indices, evenly spread, and the same from either end."""
    count = min(n, most)
    places = np.empty(count, np.int64)
    for i in range((count + 1) // 2):
        places[i] = place = int((i + 0.5) * n / count)
        places[-1 - i] = n - 1 - place
    return places


@kernel
def even_sample(values: Floats, most: int) -> Floats:
    """Return a copy of at most so many values, the same ones if the array is reversed."""
    if len(values) <= most:
        return values.copy()
    sample = np.empty(most)
    for i, place in enumerate(even_places(len(values), most)):
        sample[i] = values[place]
    return sample


@kernel
def rough_median(values: Floats) -> float:
    """Return the median of an even sample of the values."""
    sample = even_sample(values, SAMPLE)
    return median(sample, len(sample))


@kernel
def rough_quantile(values: Floats, sign: int, share: float) -> float:
    """Return the level that a share of an even sample of ``sign * values`` lies below."""
    sample = even_sample(values, SAMPLE)
    n = len(sample)
    k = int(share * n)
    return sign * select(sample, n, k if sign > 0 else n - 1 - k)


@kernel
def rough_spread(values: Floats) -> float:
    """Return the robust standard deviation about zero of an even sample of the values."""
    sample = even_sample(values, SAMPLE)
    return spread(sample, len(sample), 0.0)


@kernel
def middle_of_three(values: Floats, i: int) -> float:
    """Return the median of a value and its neighbours, which no lone outlier can move."""
    n = len(values)
    if not 0 < i < n - 1:  # at an end, the one neighbour counts twice
        return values[min(1, n - 1) if i == 0 else n - 2]
    a, b, c = values[i - 1], values[i], values[i + 1]
    return max(min(a, b), min(max(a, b), c))


@kernel
def summit_of(series: Floats, sign: int, start: int, stop: int) -> tuple[int, float]:
    """Return the bin of a range at which the running median is highest, and that height."""
    summit, top = start, -np.inf
    for k in range(start, stop):
        level = sign * middle_of_three(series, k)
        if level > top:
            summit, top = k, level
    return summit, top


@kernel
def highest_three(values: Floats, sign: int, start: int, stop: int) -> float:
    """Return the level that three values in a row reach, one of them in ``[start, stop)``."""
    highest = -np.inf
    for i in range(max(start - 1, 1), min(stop + 1, len(values) - 1)):
        highest = max(highest, min(sign * values[i - 1], sign * values[i], sign * values[i + 1]))
    return highest
