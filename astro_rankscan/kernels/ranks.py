"""Sorting, and ranks."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from .jit import kernel, loop

_BITS = 11  # three passes cover a 32-bit key, and the counts stay in the first-level cache
_RADIX = 1 << _BITS
_INDEX = 0x7FFFFFFF  # an item is its key above 31 bits of index
_FEW = 100  # values, for which comparing every pair is quicker than clearing the counts
_HEAP = 40  # and for which a heap is


@loop
def _heapsort(order: Ints, values: Floats) -> None:
    """Sort indices by value, in place."""
    size = len(order)
    for step in range(size + size // 2 - 1, 0, -1):
        if step >= size:
            root, end = step - size, size
        else:
            order[0], order[step] = order[step], order[0]
            root, end = 0, step
        while 2 * root + 1 < end:
            child = 2 * root + 1
            if child + 1 < end and values[order[child]] < values[order[child + 1]]:
                child += 1
            if values[order[root]] >= values[order[child]]:
                break
            order[root], order[child] = order[child], order[root]
            root = child


@loop
def _sort_in_single_precision(values: Floats) -> Ints:
    """Return items of key and index, sorted by the values rounded to float32."""
    n = len(values)
    rounded = np.empty(n, np.float32)
    for i in range(n):
        rounded[i] = values[i] + 0.0  # -0.0 becomes 0.0
    bits = rounded.view(np.int32)
    items, spare = np.empty(n, np.int64), np.empty(n, np.int64)
    counts = np.zeros(3 * _RADIX, np.int32)
    for i in range(n):
        signed = np.int64(bits[i])
        key = (signed ^ ((signed >> 31) & _INDEX)) + (1 << 31) + (signed < 0)
        items[i] = key << 31 | i
        for digit in range(3):
            counts[np.uint64(digit * _RADIX + ((key >> digit * _BITS) & (_RADIX - 1)))] += 1
    for digit in range(3):
        place = counts[digit * _RADIX :]
        total = 0
        for bucket in range(_RADIX):
            place[bucket], total = total, total + place[bucket]
        for i in range(n):
            # Unsigned indices spare Numba's check for negative ones.
            slot = np.uint64((items[i] >> (31 + digit * _BITS)) & (_RADIX - 1))
            spare[np.uint64(place[slot])] = items[i]
            place[slot] += 1
        items, spare = spare, items
    return items


@kernel
def rising_order(values: Floats) -> Ints:
    """Return the indices that sort the values, to single precision at least."""
    few = len(values) <= _HEAP
    order = np.empty(len(values), np.int64) if few else _sort_in_single_precision(values)
    for i in range(len(order)):
        order[i] = i if few else order[i] & _INDEX
    if few:
        _heapsort(order, values)
    return order


@kernel
def rank_prefix(values: Floats) -> Ints:
    """Return the running sums of ``2 rank - (n + 1)``, starting from zero.

    The *excess* of the window ``[start, stop)`` is then ``prefix[stop] - prefix[start]``.
    Equal values share the mean of their ranks, so their order in time is no event.
    """
    n = len(values)
    prefix = np.zeros(n + 1, np.int64)
    if n <= _FEW:
        for i in range(n):
            total = prefix[i]
            for j in range(n):
                total += int(values[j] < values[i]) - int(values[j] > values[i])
            prefix[i + 1] = total
        return prefix
    items = _sort_in_single_precision(values)
    first = 0
    while first < n:
        stop = first + 1
        while stop < n and items[stop] >> 31 == items[first] >> 31:
            stop += 1
        if stop == first + 1:
            prefix[np.uint64((items[first] & _INDEX) + 1)] = 2 * first + 1 - n
            first = stop
            continue
        for i in range(first, stop):
            items[i] &= _INDEX
        _heapsort(items[first:stop], values)
        while first < stop:
            tied = first + 1
            while tied < stop and values[items[tied]] == values[items[first]]:
                tied += 1
            for i in range(first, tied):
                prefix[items[i] + 1] = first + tied - n
            first = tied
    total = 0
    for i in range(1, n + 1):
        total += prefix[i]
        prefix[i] = total
    return prefix


@kernel
def placements(values: Floats, masked: Bools) -> Ints:
    """Return how many more of the values not ``masked`` lie below each value than above it."""
    n = len(values)
    prefix = rank_prefix(values)
    # Equal values share a slot, and the slots are in order of value.
    slot, below = np.empty(n, np.int32), np.zeros(n + 1, np.int32)
    for i in range(n):
        slot[i] = (prefix[i + 1] - prefix[i] + n - 1) // 2
        below[slot[i] + 1] += not masked[i]
    for i in range(n):
        below[i + 1] += below[i]
    for i in range(n):
        slot[i] = below[slot[i]] - (below[n] - below[slot[i] + 1])
    return slot
