"""One baseline's candidates, each with its window and its rank test."""

import numpy as np

from ...arrays import LEAST_BINS, Bools, Ints, Records
from ...kernels.jit import kernel
from ...kernels.ranks import placements
from ...kernels.robust import CLIP
from ..prepare.baseline import Kind
from ..prepare.cells import Curve
from ..prepare.edges import bounds
from ..prepare.plan import Plan
from ..records import EVENT, Span, Veto, enlarged, is_significant, overlap, width_of, window_of
from .agreement import HIGH, Measurements, measurements, shortfall, strongest_run
from .mask import is_alone
from .parting import stretches
from .quiescence import Quiescence
from .verdict import judge_ranks, least_evidence
from .windows import best_within, enter_vetoed
from .wings import WING_LEVEL, run_above, wings

MOST_WINDOWS = 3  # of one stretch
_TAIL = 0.25  # a tail is under this share of the peak, and within the noise
_NARROWER = 0.7  # of a significant window; one any wider adds nothing to it


@kernel
def _quiet_stretch(box: Records, masked: Bools) -> Span:
    """Return the quiet bins around the middle of a box, to half its width beyond it."""
    start, stop = window_of(box)
    begin = end = (start + stop) // 2
    margin = (stop - start) // 2 + 1
    while begin > max(start - margin, 0) and not masked[begin - 1]:
        begin -= 1
    while end < min(stop + margin, len(masked)) and not masked[end]:
        end += 1
    return begin, end


@kernel
def _parts(quiet: Quiescence, plan: Plan, sign: int, begin: int, end: int) -> tuple[Span, Span]:
    """Return the body of a masked stretch, and its top above half height.

    Ranks favour a long faint tail over a short bright peak. Against a spline, such a tail may as
    well be the baseline's error, so it is no part of the body.
    """
    series, peak = np.empty(end - begin), 0.0
    for k in range(end - begin):
        series[k] = sign * quiet.residuals.height[begin + k]
        if k > 0:
            peak = max(peak, min(series[k], series[k - 1]))
    body, (low, high) = (begin, end), run_above(series, max(0.5 * peak, 1.0))
    if quiet.model.kind == Kind.SPLINE and plan.settings.shortest == 0.0:
        first, last = run_above(series, min(_TAIL * peak, CLIP))
        if last - first >= LEAST_BINS:  # a narrower peak needs the ranks of its tail
            body = (begin + first, begin + last)
    return body, (begin + low, begin + high)


@kernel
def in_stretch(
    found: Records, extent: Span, seen: Measurements, placed: Ints, quiet: Quiescence, plan: Plan
) -> int:
    """Enter the windows of a masked stretch's body, top and tip, and return how many there are.

    The tip is the run of up to three bins whose measurements agree best.
    """
    body, top = _parts(quiet, plan, seen.sign, *extent)
    start, stop, support = strongest_run(seen, quiet.residuals.value, *extent)
    count, widest = 0, extent[1] - extent[0]
    for first, last in (body, top, (start, stop) if support > 0.0 else top):
        event = found[count]
        if last - first > widest:
            continue
        if not best_within(event, (first, last), seen.sign, placed, quiet, plan, 0.0):
            continue
        (event["begin"], event["end"]), event["narrowed"] = extent, count > 0
        judge_ranks(event, plan)
        w, passed = width_of(event), is_significant(event)
        on_tip = support > 0.0 and overlap(window_of(event), (start, stop))
        if on_tip and (passed or w <= stop - start):
            event["support"] = support
            judge_ranks(event, plan)
        if w == 1:
            event["shortfall"] = shortfall(seen, event["start"])
        count, widest = count + 1, int(_NARROWER * w) if passed else min(w, last - first) - 1
    return count


@kernel
def _in_box(
    event: Records, box: Records, placed: Ints, quiet: Quiescence, plan: Plan, floor: float
) -> bool:
    """Enter the window of a box among the quiet bins, and say whether it has one."""
    sign, (first, last) = box["sign"], _quiet_stretch(box, quiet.masked)
    if first >= last or not best_within(event, (first, last), sign, placed, quiet, plan, floor):
        return False
    series, model, (start, stop) = quiet.residuals.value, quiet.model, window_of(event)
    event["begin"], event["end"] = wings(series, sign, start, stop, model, plan.spacing, WING_LEVEL)
    judge_ranks(event, plan)
    return True


@kernel
def candidates(curve: Curve, quiet: Quiescence, plan: Plan) -> Records:
    """Return the windows of each masked stretch, the widest first, and then that of each box.

    A box is left out if its ranks cannot be rare enough to be wanted.
    """
    left, found, count = quiet.residuals, np.zeros(len(quiet.boxes), EVENT), 0
    placed = placements(left.value, quiet.masked)
    for sign in (-1, 1):
        edges = stretches(quiet.event_mask[int(sign > 0)], left.height, plan, sign)
        if len(edges) == 0:
            continue
        seen = measurements(curve, left, plan.bins.edges, sign)
        found = enlarged(found, count + MOST_WINDOWS * len(edges) // 2 + len(quiet.boxes))
        for i in range(0, len(edges), 2):
            count += in_stretch(found[count:], bounds(edges, i), seen, placed, quiet, plan)
    floor = least_evidence(len(quiet.sums.value) - 1, plan)
    for box in quiet.boxes:
        count += _in_box(found[count], box, placed, quiet, plan, floor)
    return found[:count]


@kernel
def lone_bins(quiet: Quiescence) -> Records:
    """Return a vetoed candidate for each high bin that stands alone, and so was left unmasked."""
    left, found, count = quiet.residuals, np.zeros(0, EVENT), 0
    for k, value in enumerate(left.value):
        if abs(value) > HIGH and not quiet.masked[k] and is_alone(left.value, k):
            found = enlarged(found, count + 1)
            event, count = found[count], count + 1
            enter_vetoed(event, k, k + 1, 1 if value > 0.0 else -1, Veto.LONE.value)
            event["height"] = abs(value) * left.scatter
    return found[:count]
