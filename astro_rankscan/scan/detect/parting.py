"""Part the masked bins into stretches that each hold one event."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...kernels.jit import kernel, loop
from ...kernels.robust import CLIP, middle_of_three
from ..records import enlarged
from .agreement import HIGH
from .boxes import noise_ceiling

_NARROWEST = 6.0  # a valley parts nothing that is this many times as wide on both sides
_DEPTH = 0.33  # it lies below this share of the peaks on both sides
_RELIEF = 3.5  # and this many standard deviations below them
_NOISE_RELIEF = 1.45  # or, if more, what noise does over the stretch, in its highest deviates
_FLOOR = 0.1  # its bottom is within this share of the peaks from the baseline, or in the noise
_GAP = 3.0  # a gap this many times as long as the masked bins on its two sides parts them too


@loop
def _run_end(flags: Bools, k: int, end: int) -> int:
    """Return where the run of flags equal to the one at ``k`` ends."""
    first = flags[k]
    while k < end and flags[k] == first:
        k += 1
    return k


@kernel
def close_cracks(event_mask: Bools, masked: Bools, height: Floats, sign: int) -> None:
    """Mask the quiet runs that are too narrow, or too high, to part two events."""
    n, k, before = len(event_mask), 0, 0
    while k < n:
        end = _run_end(event_mask, k, n)
        if event_mask[k]:
            before, k = end - k, end
            continue
        after = _run_end(event_mask, end, n) - end if end < n else 0
        narrower = min(before, after)
        high = narrower > 0  # as where only a band that shows little was observed
        for i in range(k, end):
            high = high and sign * height[i] > CLIP
        if high or _NARROWEST * (end - k) < narrower:
            for i in range(k, end):
                event_mask[i] = masked[i] = True
        k = end


@kernel
def _valleys(height: Floats, sign: int) -> Ints:
    """Return the lowest bin of each valley."""
    n = len(height)
    level, rim, low = np.empty(n), np.empty(n), np.empty(n, np.bool_)
    highest, relief = 0.0, max(_RELIEF, _NOISE_RELIEF * noise_ceiling(n))
    for k in range(n):
        level[k] = sign * middle_of_three(height, k)
        rim[k] = highest = max(highest, level[k])
    highest = 0.0
    for k in range(n - 1, -1, -1):
        highest = max(highest, level[k])
        rim[k] = lower = min(highest, rim[k])
        low[k] = level[k] < min(_DEPTH * lower, lower - relief) and lower > HIGH
    bottoms, count, k, before = np.empty(n, np.int64), 0, 0, 0
    while k < n:
        end = _run_end(low, k, n)
        if low[k] and k > 0 and end < n:
            bottom = k
            for i in range(k, end):
                bottom = i if sign * height[i] < sign * height[bottom] else bottom
            bottoms[count] = bottom
            wide = _NARROWEST * (end - k) >= min(before, _run_end(low, end, n) - end)
            count += wide and sign * height[bottom] < max(CLIP, _FLOOR * rim[bottom])
        before, k = end - k, end
    return bottoms[:count]


@kernel
def _parting_gap(when: Floats) -> int:
    """Return the bin after a gap that dwarfs the rest of a stretch, or 0."""
    for k in range(1, len(when)):
        gap = when[k] - when[k - 1]
        if gap > _GAP * (when[-1] - when[0] - gap) and len(when) > 3:
            return k
    return 0


@kernel
def stretches(event_mask: Bools, height: Floats, when: Floats, sign: int) -> Ints:
    """Return the begin and the end of each stretch, one after the other.

    Runs of masked bins are cut at their valleys and gaps, and the pieces again.
    """
    n, edges, count, k = len(event_mask), np.zeros(16, np.int64), 0, 0
    while k < n:
        end = _run_end(event_mask, k, n)
        if event_mask[k]:
            edges = enlarged(edges, count + 2)
            edges[count], edges[count + 1] = k, end
            count += 2
        k = end
    i = 0
    while i < count:
        begin, end = edges[i], edges[i + 1]
        cuts, skipped = _valleys(height[begin:end], sign), 1
        if len(cuts) == 0:
            cuts, skipped = np.zeros(1, np.int64), 0
            cuts[0] = _parting_gap(when[begin:end])
        if cuts[0] == 0:
            i += 2
            continue
        edges = enlarged(edges, count + 2 * len(cuts))
        edges[i + 1] = begin + cuts[0]
        for j in range(len(cuts)):
            edges[count] = begin + cuts[j] + skipped
            edges[count + 1] = begin + cuts[j + 1] if j + 1 < len(cuts) else end
            count += 2
    return edges[:count]
