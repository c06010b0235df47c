"""Sorting, and ranks."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from .jit import kernel, loop

_BITS, _DIGITS = 8, 4  # of a key; with longer digits, a short curve would wait on their counts
_RADIX = 1 << _BITS
_DIGIT = _RADIX - 1  # the mask of one
_INDEX = 0x7FFFFFFF  # an item is its key above 31 bits of index
_FEW = 40  # values, for which a heap is quicker than clearing the counts


@loop
def _heapsort(order: Ints, values: Floats) -> None:
    """Sort indices by value, in place."""
    size = len(order)
    for step in range(size + size // 2 - 1, 0, -1):
        if step >= size:
            root, end = step - size, size
            sinking = order[root]
        else:
            root, end, sinking = 0, step, order[step]
            order[step] = order[0]
        while True:
            child = 2 * root + 1
            if child + 1 < end and values[order[child]] < values[order[child + 1]]:
                child += 1
            if child >= end or values[sinking] >= values[order[child]]:
                break
            order[root], root = order[child], child
        order[root] = sinking


@loop
def _sort_in_single_precision(values: Floats) -> Ints:
    """Return items of key and index, sorted by the values rounded to float32."""
    n = len(values)
    rounded = np.empty(n, np.float32)
    for i in range(n):
        rounded[i] = values[i] + 0.0  # -0.0 becomes 0.0
    bits = rounded.view(np.int32)
    items, spare = np.empty(n, np.int64), np.empty(n, np.int64)
    counts = np.zeros((_DIGITS, _RADIX), np.int32)
    for i in range(n):
        signed = np.int64(bits[i])
        key = (signed ^ ((signed >> 31) & _INDEX)) + (1 << 31) + (signed < 0)
        items[i] = key << 31 | i
        for digit in range(_DIGITS):
            counts[digit, np.uint64((key >> digit * _BITS) & _DIGIT)] += 1
    for digit in range(_DIGITS):
        place = counts[digit]
        total = 0
        for bucket in range(_RADIX):
            place[bucket], total = total, total + place[bucket]
        for item in items:
            # Unsigned indices spare Numba's check for negative ones.
            slot = np.uint64((item >> (31 + digit * _BITS)) & _DIGIT)
            spare[np.uint64(place[slot])] = item
            place[slot] += 1
        items, spare = spare, items
    return items


@kernel
def rising_order(values: Floats) -> Ints:
    """Return the indices that sort the values, to single precision at least."""
    n = len(values)
    few = n <= _FEW
    order = np.empty(n, np.int64) if few else _sort_in_single_precision(values)
    for i in range(n):
        order[i] = i if few else order[i] & _INDEX
    if few:
        _heapsort(order, values)
    return order


@kernel
def _exact_order(values: Floats) -> Ints:
    """Return the indices that sort the values."""
    order, n, first, previous = rising_order(values), len(values), 0, np.float32(np.nan)
    for stop in range(n + 1):
        rounded = np.float32(values[order[stop]] if stop < n else np.nan)
        if rounded != previous:
            if stop > first + 1:
                _heapsort(order[first:stop], values)
            first, previous = stop, rounded
    return order


@kernel
def placements(values: Floats, masked: Bools) -> Ints:
    """Return how many more of the values not ``masked`` lie below each value than above it."""
    n = len(values)
    order, placed = _exact_order(values), np.empty(n, np.int32)
    balance = first = tied = 0  # of those below and above; the first equal value, and their number
    for left_out in masked:
        balance -= not left_out
    for stop, i in enumerate(order, 1):
        tied += not masked[i]
        if stop == n or values[order[stop]] != values[i]:
            for k in range(first, stop):
                placed[order[k]] = balance + tied
            balance, first, tied = balance + 2 * tied, stop, 0
    return placed


@kernel
def rank_prefix(values: Floats) -> Ints:
    """Return the running sums of ``2 rank - (n + 1)``, starting from zero.

    The *excess* of the window ``[start, stop)`` is then ``prefix[stop] - prefix[start]``.
    Equal values share the mean of their ranks, so their order in time is no event.
    """
    n, total = len(values), 0
    prefix = np.zeros(n + 1, np.int64)
    for stop, placed in enumerate(placements(values, np.zeros(n, np.bool_)), 1):
        total += int(placed)
        prefix[stop] = total
    return prefix
