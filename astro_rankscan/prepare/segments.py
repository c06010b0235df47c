"""Seasons, sectors and quarters: the stretches between a curve's main gaps."""

import math

import numpy as np

from .._jit import Floats, Ints, inner
from .robust import median

GAP = 10.0  # typical spacings
_LEAST_BINS = 20
_LEAST_DAYS = 5.0  # so that single nights, which an event may well outlast, are no segments
_LEAST_LEVELLED = 200  # bins; a shorter segment can look flat at the top of a real event
_PARTS = 4  # of a segment, whose medians show how much it varies


@inner
def mean_spacing(time: Floats) -> float:
    """Return the mean step between sorted times, gaps left out."""
    spacing = math.inf
    for attempt in range(3):
        total, count = 0.0, 0
        for i in range(len(time) - 1):
            step = time[i + 1] - time[i]
            inside = step <= GAP * spacing
            total += step if inside else 0.0
            count += inside
        if total == 0.0:
            break
        spacing = total / count
        if count == len(time) - 1 and attempt > 0:
            break
    return spacing if spacing < math.inf else 1.0


@inner
def _is_main_gap(time: Floats, i: int) -> bool:
    """Say whether the gap before ``i`` is the longest within a segment's length either way."""
    gap = time[i] - time[i - 1]
    j = i + 1
    while j - i < _LEAST_BINS or time[j - 1] - time[i] < _LEAST_DAYS:
        if j == len(time) or time[j] - time[j - 1] > gap:
            return False
        j += 1
    j = i - 1
    while i - j < _LEAST_BINS or time[i - 1] - time[j] < _LEAST_DAYS:
        if j == 0 or time[j] - time[j - 1] >= gap:
            return False
        j -= 1
    return True


@inner
def find_segments(time: Floats, spacing: float) -> Ints:
    """Return the edges of the segments."""
    edges = np.zeros(len(time) // _LEAST_BINS + 2, np.int64)
    count = 1
    for i in range(1, len(time)):
        if time[i] - time[i - 1] > GAP * spacing and _is_main_gap(time, i):
            edges[count] = i
            count += 1
    edges[count] = len(time)
    return edges[: count + 1]


@inner
def level_steps(value: Floats, segments: Ints, shift: Floats) -> None:
    """Move the jumps that happen unseen in gaps from ``value`` to ``shift``.

    A jump counts as a change of zero point when it is larger than anything that the
    segments on either side do. An event that spans a gap also rises or falls beside it.
    """
    work = np.empty(len(value))
    levels = np.empty(_PARTS)
    total = last_level = last_end = last_range = 0.0
    for segment in range(len(segments) - 1):
        begin, size = segments[segment], segments[segment + 1] - segments[segment]
        low, high = math.inf, -math.inf
        for part in range(_PARTS):
            first, stop = begin + part * size // _PARTS, begin + (part + 1) * size // _PARTS
            for i in range(stop - first):
                work[i] = value[first + i]
            levels[part] = median(work, stop - first)
            low, high = min(low, levels[part]), max(high, levels[part])
        start, end = levels[0], levels[_PARTS - 1]
        level = median(levels, len(levels))
        jump = min(abs(start - last_end), abs(level - last_level))
        long = min(size, begin - segments[max(segment - 1, 0)]) >= _LEAST_LEVELLED
        if long and jump > max(high - low, last_range):
            total += level - last_level
        last_level, last_end, last_range = level, end, high - low
        for i in range(begin, begin + size):
            value[i] -= total
            shift[i] += total
