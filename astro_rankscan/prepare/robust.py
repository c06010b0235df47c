"""Medians and robust scales. Numba's own take seconds to compile."""

import numpy as np

from .._jit import Floats, inner, kernel

MAD_TO_SIGMA = 1.4826
_SAMPLE = 255  # enough for a scale to within 7%, which is all that weights need


@inner
def select(values: Floats, count: int, k: int) -> float:
    """Return the ``k``-th smallest of ``values[:count]``, leaving the smaller ones before it."""
    low, high = 0, count
    while high - low > 1:
        a, b, c = values[low], values[(low + high) // 2], values[high - 1]
        pivot = max(min(a, b), min(max(a, b), c))
        # Unconditional swaps: on noise, a branch here would be mispredicted half the time.
        cut = low
        for i in range(low, high):
            value = values[i]
            values[i] = values[cut]
            values[cut] = value
            cut += value < pivot
        if k < cut:
            high = cut
            continue
        if cut == low:  # the pivot is the least: step over all its copies
            for i in range(low, high):
                value = values[i]
                values[i] = values[cut]
                values[cut] = value
                cut += not value > pivot
            if k < cut:
                break
        low = cut
    return values[k]


@kernel
def median(values: Floats, count: int) -> float:
    """Return the median of ``values[:count]``, which it reorders; 0 if there are none."""
    if count == 0:
        return 0.0
    upper = select(values, count, count // 2)
    if count % 2:
        return upper
    lower = values[0]
    for i in range(1, count // 2):
        lower = max(lower, values[i])
    return 0.5 * (lower + upper)


@inner
def spread(values: Floats, count: int, centre: float) -> float:
    """Return a robust standard deviation of ``values[:count]``, which it overwrites.

    Where most values are equal this is their mean deviation, and where all are, 1.
    """
    total = 0.0
    for i in range(count):
        values[i] = abs(values[i] - centre)
        total += values[i]
    if total == 0.0:
        return 1.0
    deviation = median(values, count)
    return MAD_TO_SIGMA * deviation if deviation > 0.0 else total / count


@inner
def even_sample(values: Floats) -> Floats:
    """Return a copy of at most a few hundred values, from all along the array."""
    sample = np.empty(min(len(values), _SAMPLE))
    stride = len(values) / max(len(sample), 1)
    for i in range(len(sample)):
        sample[i] = values[int(i * stride)]
    return sample


@inner
def rough_median(values: Floats) -> float:
    """Return the median of an even sample of the values."""
    sample = even_sample(values)
    return median(sample, len(sample))


@inner
def rough_spread(values: Floats) -> float:
    """Return the robust standard deviation about zero of an even sample of the values."""
    sample = even_sample(values)
    return spread(sample, len(sample), 0.0)
