"""Part the masked bins into stretches that each hold one event."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...kernels.jit import kernel
from ...kernels.robust import CLIP, middle_of_three, summit_of
from ..prepare.edges import bounds, count_in, highest, part, run_edges, span_of, step_to
from ..prepare.plan import Plan
from ..records import enlarged
from .agreement import HIGH
from .boxes import noise_ceiling

_NARROWEST = 6.0  # a valley parts nothing that is this many times as wide on both sides
_DEPTH = 0.5  # it lies below this share of the peaks on both sides
_RELIEF = 3.5  # and this many standard deviations below them
_NOISE_RELIEF = 1.45  # or, if more, what noise does over the stretch, in its highest deviates
_GAP = 3.0  # a gap this many times as long as the masked bins on its two sides parts them too,
_STEPS = 5.0  # if it is also so many usual steps
_SEASON = 0.25  # of a stretch; so long a gap hides most of a valley
_SEEN, _SEEN_RELIEF = 0.8, 5.0  # and the depth and relief that the rest of that must show


@kernel
def _narrower_side(runs: Ints, run: int) -> int:
    """Return the bins in the shorter of the runs beside one."""
    return min(count_in(runs, run - 1), count_in(runs, run + 1))


@kernel
def close_cracks(event_mask: Bools, masked: Bools, height: Floats, sign: int) -> None:
    """Mask the quiet runs that are too narrow, or too high, to part two events."""
    runs = run_edges(event_mask)
    for run in range(2, len(runs) - 2, 2):
        crack, high = part(runs, run), True  # as where only a band that shows little was observed
        for x in height[crack]:
            if not sign * x > CLIP:
                high = False
                break
        if high or _NARROWEST * count_in(runs, run) < _narrower_side(runs, run):
            event_mask[crack] = masked[crack] = True


@kernel
def _valleys(height: Floats, sign: int) -> Ints:
    """Return the lowest bin of each valley."""
    n = len(height)
    level, rim, low = np.empty(n), np.empty(n), np.empty(n, np.bool_)
    top, relief = 0.0, max(_RELIEF, _NOISE_RELIEF * noise_ceiling(n))
    for k in range(n):
        level[k] = own = sign * middle_of_three(height, k)
        rim[k] = top = max(top, own)
    top = 0.0
    for k in range(n - 1, -1, -1):
        own = level[k]
        top = max(top, own)
        rim[k] = lower = min(top, rim[k])
        low[k] = own < min(_DEPTH * lower, lower - relief) and lower > HIGH
    runs, bottoms, count = run_edges(low), np.empty(n, np.int64), 0
    for run in range(1, len(runs) - 1, 2):
        begin, end = bounds(runs, run)
        bottoms[count] = bottom = begin + highest(height[begin:end], -sign)
        wide = _NARROWEST * (end - begin) >= _narrower_side(runs, run)
        count += wide and sign * height[bottom] < _DEPTH * rim[bottom]  # or it is a spike
    return bottoms[:count]


@kernel
def is_parting(gap: float, span: float, spacing: float) -> bool:
    """Say whether a gap dwarfs the rest of a span of time, so that no event lies on both sides."""
    return gap > max(_GAP * (span - gap), _STEPS * spacing)


@kernel
def parting_gap(height: Floats, when: Floats, sign: int, spacing: float) -> int:
    """Return the bin after a gap that parts a stretch, or 0.

    A shorter gap does so if the curve falls into it, and is higher again afterwards.
    """
    n, span, k = len(when), span_of(when), 1
    if n <= 3:
        return 0
    for i in range(2, n):
        k = i if step_to(when, i) > step_to(when, k) else k
    before = max(sign * height[k - 1], sign * height[max(k - 2, 0)])
    after = max(sign * height[k], sign * height[min(k + 1, n - 1)])
    gap, bottom = step_to(when, k), min(before, after)
    rim = min(summit_of(height, sign, 0, k)[1], summit_of(height, sign, k, n)[1])
    hides_valley = gap > _SEASON * span and bottom < min(_SEEN * rim, rim - _SEEN_RELIEF)
    return k if hides_valley or is_parting(gap, span, spacing) else 0


@kernel
def stretches(event_mask: Bools, height: Floats, plan: Plan, sign: int) -> Ints:
    """Return the begin and the end of each stretch, one after the other.

    Runs of masked bins are cut at their valleys and gaps, and the pieces again.
    """
    edges = run_edges(event_mask)[1:-1]
    i, count = 0, len(edges)
    while i < count:
        begin, end = bounds(edges, i)
        own = height[begin:end]
        cuts, skipped = _valleys(own, sign), 1
        if len(cuts) == 0:
            cuts, skipped = np.zeros(1, np.int64), 0
            cuts[0] = parting_gap(own, plan.when[begin:end], sign, plan.spacing)
        if cuts[0] == 0:
            i += 2
            continue
        edges = enlarged(edges, count + 2 * len(cuts))
        last = i + 1  # the end of the piece that is cut next
        for cut in cuts:
            edges[last] = begin + cut
            last = count + 1
            edges[count], edges[last] = begin + cut + skipped, end
            count += 2
    return edges[:count]
