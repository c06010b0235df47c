"""Propose generously: the boxes, of any width, that stand out among the quiet bins."""

import math

import numpy as np

from .._jit import Floats, Ints, Records, kernel, loop
from ..prepare.robust import rising_order, spread
from ..records import enlarged
from ..significance.red_noise import Sums

# A run of bins. Its sum is `white` times the scatter that white noise gives such sums, and
# `strength` times the scatter that they have.
BOX = np.dtype(
    [("start", "i8"), ("stop", "i8"), ("sign", "i8"), ("white", "f8"), ("strength", "f8")]
)

_GROWTH = 1.4  # from one width to the next; the nearest then has 92% of a box's strength
_BEATEN = 1.15  # a box within this factor of a wider one adds nothing to it
_SAMPLE = 128  # sums, for their scatter
_WIDE = 300  # a box with one bin in this many
LEAST_BOXES = 24.0  # must fit side by side, or an event would be its own noise


@kernel
def noise_ceiling(n: int) -> float:
    """Return the highest deviate expected among ``n`` bins of noise."""
    return math.sqrt(2.0 * math.log(n))


@loop
def _scatter(sums: Floats, w: int, work: Floats) -> float:
    """Return the robust scatter of the sums of ``w`` bins, over what white noise would give.

    One long event shifts the level of all sums, so wide ones are also set against their neighbours.
    """
    least = math.inf
    for span in range(w, (2 + (_WIDE * w > len(sums))) * w, w):
        starts = len(sums) - span
        count = min(starts, _SAMPLE)
        for k in range((count + 1) // 2):
            first = int((k + 0.5) * starts / count)
            for place, i in ((k, first), (count - 1 - k, starts - 1 - first)):
                work[place] = sums[i + w] - sums[i] - (sums[i + span] - sums[i + w])
        least = min(least, spread(work, count, 0.0))
    return least / math.sqrt(w)


@loop
def _peaks(sums: Floats, w: int, scatter: float, least: float, found: Records, count: int) -> int:
    """Append the highest of each run of boxes stronger than ``least``; return the new count.

    The boxes index the quiet bins. It stops early if ``found`` is full.
    """
    unit = scatter * math.sqrt(w)
    floor, previous = least * unit, -2
    for i in range(len(sums) - w):
        total = sums[np.uint64(i + w)] - sums[np.uint64(i)]
        if abs(total) > floor:
            sign, last = 1 if total > 0.0 else -1, found[count - 1]
            fresh, previous = i > previous + 1 or sign != last["sign"], i
            if fresh or abs(total) > last["strength"] * unit:
                count += fresh
                box = found[count - 1]
                box["start"], box["stop"], box["sign"] = i, i + w, sign
                box["strength"], box["white"] = abs(total) / unit, abs(total) / math.sqrt(w)
            if count == len(found):
                break
    return count


@kernel
def _strongest_apart(found: Records, before: Ints) -> Records:
    """Return the boxes that no overlapping one of their sign beats on both counts.

    They come back as ranges of all bins.
    """
    weakness, bins = np.empty(len(found)), np.empty(before[-1] + 1, np.int32)
    for i in range(len(found)):
        weakness[i] = -found[i]["white"]
    for k in range(len(before)):
        bins[before[k]] = k
    order, count = rising_order(weakness), 0
    taken = np.zeros((2, len(bins)))
    for i in order:
        box = found[i]
        own, free = taken[int(box["sign"] > 0), box["start"] : box["stop"]], True
        for k in range(len(own)):
            if max(own[k], own[len(own) - 1 - k]) * _BEATEN >= box["strength"]:
                free = False
                break
        if free:
            for k in range(len(own)):
                own[k] = box["strength"]
            box["start"], box["stop"] = bins[box["start"]], bins[box["stop"] - 1] + 1
            order[count] = i
            count += 1
    kept = np.zeros(count, BOX)
    for k in range(count):
        kept[k] = found[order[k]]
    return kept


@kernel
def propose(sums: Sums, narrowest: int, widest: int, least: float) -> tuple[Records, float]:
    """Return the boxes stronger than ``least``, and the most inflated scatter.

    That is the largest ratio, at any width, of the sums' scatter to that in white noise.
    """
    n = len(sums.value) - 1
    found, work, count = np.zeros(64, BOX), np.empty(_SAMPLE), 0
    w, scatter, reddest = max(narrowest, 1), 1.0, 1.0
    while w <= min(widest, n // 2):
        if LEAST_BOXES * w <= n:
            scatter = max(_scatter(sums.value, w, work), 1.0)
            reddest = max(reddest, scatter)
        while True:
            more = _peaks(sums.value, w, scatter, least, found, count)
            if more < len(found):
                break
            found = enlarged(found, more + more // 4)
        count = more
        if w == min(widest, n // 2):
            break
        w = min(max(int(_GROWTH * w + 0.5), w + 1), widest, n // 2)
    return _strongest_apart(found[:count], sums.before), reddest
