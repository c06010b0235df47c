"""Propose generously: the boxes, of any width, that stand out among the quiet bins."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, Records
from ...kernels.jit import kernel, loop
from ...kernels.ranks import rising_order
from ...kernels.robust import CLIP, even_places, median, spread
from ..prepare.edges import clipped
from ..records import enlarged, window_of

# A run of bins. Its sum is `white` times the scatter that white noise gives such sums, and
# `strength` times the scatter that they have.
BOX = np.dtype(
    [("start", "i8"), ("stop", "i8"), ("sign", "i8"), ("white", "f8"), ("strength", "f8")]
)

_GROWTH = 1.4  # from one width to the next; the nearest then has 92% of a box's strength
_BEATEN = 1.15  # a box within this factor of a wider one adds nothing to it
_SAMPLE = 128  # sums, for their scatter
_BLOCK = 32  # boxes that are checked at once, with vector instructions
LEAST_BOXES = 24.0  # must fit side by side, or an event would be its own noise


class Sums(NamedTuple):
    """The running sum of the quiet bins' residuals, and how many are quiet before each bin.

    ``scatters`` remembers the scatter of the sums of each width, and is 0 until it is needed.
    """

    value: Floats
    before: Ints
    scatters: Floats


@loop
def quiet_sums(series: Floats, masked: Bools) -> Sums:
    """Return the running sums of the bins that are not masked, clipped and about their mean."""
    n, count, total = len(series), 0, 0.0
    values, before = np.zeros(n + 1), np.empty(n + 1, np.int32)
    for i in range(n):
        before[i] = count
        if not masked[i]:
            total, count = total + clipped(series[i], CLIP), count + 1
            values[np.uint64(count)] = total
    before[n], mean = count, total / max(count, 1)
    for i in range(count + 1):
        values[i] -= i * mean
    return Sums(values[: count + 1], before, np.zeros(int(count / LEAST_BOXES) + 1))


@kernel
def noise_ceiling(n: int) -> float:
    """Return the highest deviate expected among ``n`` bins of noise."""
    return math.sqrt(2.0 * math.log(n))


@loop
def _scatter(sums: Floats, w: int) -> float:
    """Return the robust scatter of the sums of ``w`` bins, over what white noise would give."""
    starts = even_places(len(sums) - w, _SAMPLE)
    totals = np.empty(len(starts))
    for k, i in enumerate(starts):
        totals[k] = sums[i + w] - sums[i]
    return spread(totals, len(totals), median(totals, len(totals))) / math.sqrt(w)


@kernel
def scatter_of_sums(sums: Sums, w: int) -> float:
    """Return that scatter at any width; at least 1.

    Few wide sums fit side by side, so theirs is carried on from narrower ones as a power law.
    """
    fitting = min(w, len(sums.scatters) - 1)
    if fitting < min(w, 2):
        return 1.0
    scatter = sums.scatters[fitting]
    if scatter == 0.0:
        sums.scatters[fitting] = scatter = max(_scatter(sums.value, fitting), 1.0)
    return scatter * math.pow(w / fitting, min(math.log(scatter) / math.log(fitting + 2), 0.5))


@loop
def _peaks(sums: Floats, w: int, scatter: float, least: float, found: Records, count: int) -> int:
    """Append the highest of each run of boxes stronger than ``least``; return the new count.

    The boxes index the quiet bins. It stops early if ``found`` is full.
    """
    unit, boxes = scatter * math.sqrt(w), len(sums) - w
    floor, previous = least * unit, -2
    for first in range(0, boxes, _BLOCK):
        stop, beyond = min(first + _BLOCK, boxes), 0
        for i in range(first, stop):
            beyond += abs(sums[np.uint64(i + w)] - sums[np.uint64(i)]) > floor
        for i in range(first, stop if beyond else first):
            total = sums[np.uint64(i + w)] - sums[np.uint64(i)]
            size, sign = abs(total), 1 if total > 0.0 else -1
            if size <= floor:
                continue
            last = found[count - 1]
            fresh, previous = i > previous + 1 or sign != last["sign"], i
            if fresh or size > last["strength"] * unit:
                count += fresh
                box = found[count - 1]
                box["start"], box["stop"], box["sign"] = i, i + w, sign
                box["strength"], box["white"] = size / unit, size / math.sqrt(w)
            if count == len(found):
                return count
    return count


@kernel
def _strongest_apart(found: Records, before: Ints) -> Records:
    """Return the boxes that no overlapping one of their sign beats on both counts.

    They come back as ranges of all bins.
    """
    weakness, bins = np.empty(len(found)), np.empty(before[-1] + 1, np.int32)
    for i, box in enumerate(found):
        weakness[i] = -box["white"]
    for k, place in enumerate(before):
        bins[place] = k
    kept, count, taken = np.zeros(len(found), BOX), 0, np.zeros((2, len(bins)))
    for i in rising_order(weakness):
        box = found[i]
        (start, stop), strength = window_of(box), box["strength"]
        own = taken[int(box["sign"] > 0), start:stop]
        for k in range(len(own)):
            if max(own[k], own[-1 - k]) * _BEATEN >= strength:
                break
        else:
            own[:] = strength
            box["start"], box["stop"] = bins[start], bins[stop - 1] + 1
            kept[count] = box
            count += 1
    return kept[:count]


@kernel
def propose(sums: Sums, narrowest: int, widest: int, least: float) -> tuple[Records, float]:
    """Return the boxes stronger than ``least``, and the most inflated scatter.

    That is the largest ratio, at any width, of the sums' scatter to that in white noise.
    """
    n = len(sums.value) - 1
    found, count, reddest = np.zeros(64, BOX), 0, 1.0
    w, widest = max(narrowest, 1), min(widest, n // 2)
    while w <= widest:
        scatter = scatter_of_sums(sums, w)
        if LEAST_BOXES * w <= n:
            reddest = max(reddest, scatter)
        more = _peaks(sums.value, w, scatter, least, found, count)
        if more == len(found):
            found = enlarged(found, more + 1)
            continue
        count = more
        w = max(min(int(_GROWTH * w + 0.5), widest), w + 1)
    return _strongest_apart(found[:count], sums.before), reddest
