"""One baseline's candidates, each with its verdict."""

from typing import TypeAlias

import numpy as np

from .._jit import Bools, Floats, Ints, Records, kernel
from ..measure.peaks import run_above
from ..prepare.baseline import Kind
from ..prepare.cells import Curve
from ..prepare.plan import Plan
from ..prepare.ranks import placements
from ..records import EVENT, SIGNIFICANT, enlarged
from ..significance.false_alarm import evidence_needed
from ..significance.normal import normal_deviate
from .brief import MOST_BINS, outliers, strongest_run
from .mask import CONTRAST_PER_STRENGTH
from .quiescence import Quiescence
from .stretches import stretches
from .verdict import best_within, grade, weigh
from .wings import WING_LEVEL, wings

Span: TypeAlias = tuple[int, int]  # a range of bins

_TAIL, _HIGHEST_TAIL = 0.25, 3.0  # a tail is under this share of the peak, and so many sigma
_LEAST_CORE = 5  # bins; a narrower peak needs the ranks of its tail


@kernel
def _quiet_stretch(box: Records, masked: Bools) -> tuple[int, int]:
    """Return the quiet bins around the middle of a box, to half its width beyond it."""
    start, stop = box["start"], box["stop"]
    begin, end, margin = (start + stop) // 2, (start + stop) // 2, (stop - start) // 2 + 1
    while begin > max(start - margin, 0) and not masked[begin - 1]:
        begin -= 1
    while end < min(stop + margin, len(masked)) and not masked[end]:
        end += 1
    return begin, end


@kernel
def _core(quiet: Quiescence, plan: Plan, sign: int, begin: int, end: int) -> tuple[int, int]:
    """Return the part of a masked stretch that may hold its window.

    Ranks favour a long faint tail over a short bright peak. Against a spline, such a tail may as
    well be the baseline's error, so it counts only as a wing.
    """
    if quiet.model.kind != Kind.SPLINE or plan.settings.shortest > 0.0:
        return begin, end
    series, peak = np.empty(end - begin), 0.0
    for k in range(end - begin):
        series[k] = sign * quiet.residuals.value[begin + k]
        peak = max(peak, min(series[k], series[max(k - 1, 0)]) * (k > 0))
    first, last = run_above(series, min(_TAIL * peak, _HIGHEST_TAIL))
    return (begin + first, begin + last) if last - first >= _LEAST_CORE else (begin, end)


@kernel
def _judge(
    event: Records,
    sign: int,
    window: Span,
    extent: Span,
    placed: Ints,
    quiet: Quiescence,
    plan: Plan,
) -> bool:
    """Judge the best window within some bins of an event, and say whether there is one."""
    if not best_within(event, window[0], window[1], sign, placed, quiet, plan):
        return False
    weigh(event, extent[0], extent[1], quiet, plan)
    grade(event, plan)
    return True


@kernel
def _by_stretch(
    curve: Curve, sign: int, extent: Span, lone: Floats, placed: Ints, quiet: Quiescence, plan: Plan
) -> Records:
    """Judge a stretch of masked bins, and return its one record, or none if it has no window.

    Where the ranks are too few or fall short, the highest bins may make a sharper window.
    """
    both, core = np.zeros(2, EVENT), _core(quiet, plan, sign, *extent)
    event, tip = both[0], both[1]
    ranked = core[1] - core[0] >= 2 and _judge(event, sign, core, extent, placed, quiet, plan)
    start, stop, support = strongest_run(curve, quiet.residuals, lone, sign, *extent)
    weak = not ranked or event["fap"] > SIGNIFICANT or event["stop"] - event["start"] < MOST_BINS
    if weak and support > 0.0 and _judge(tip, sign, (start, stop), extent, placed, quiet, plan):
        both[0] = tip if tip["contrast"] >= event["contrast"] else event
    if support > 0.0 and event["start"] < stop and start < event["stop"]:
        event["support"] = support
        grade(event, plan)
    return both[: abs(event["sign"])]


@kernel
def _by_box(event: Records, box: Records, placed: Ints, quiet: Quiescence, plan: Plan) -> bool:
    """Judge a box among the quiet bins, and say whether it has a window."""
    sign, (first, last) = box["sign"], _quiet_stretch(box, quiet.masked)
    if first >= last or not best_within(event, first, last, sign, placed, quiet, plan):
        return False
    series = quiet.residuals.value
    begin, end = wings(
        series, sign, event["start"], event["stop"], quiet.model, plan.spacing, WING_LEVEL
    )
    weigh(event, begin, end, quiet, plan)
    event["contrast"] = min(event["contrast"], CONTRAST_PER_STRENGTH * box["strength"])
    grade(event, plan)
    return True


@kernel
def candidates(curve: Curve, quiet: Quiescence, plan: Plan) -> Records:
    """Return a verdict on each masked stretch, and on each box that may pass ``max_fap``."""
    n, left = len(plan.when), quiet.residuals
    # A box caps its window's contrast, so to pass over the weak ones changes no verdict.
    wanted = 2.0 * max(plan.settings.max_fap, SIGNIFICANT)
    least = normal_deviate(evidence_needed(wanted, n, plan.trials)) / CONTRAST_PER_STRENGTH
    least, strong = least * plan.settings.red, 0
    for box in quiet.boxes:
        strong += box["strength"] >= least
    found, count = np.zeros(strong, EVENT), 0
    if strong == 0 and len(quiet.sums.value) > n:
        return found
    placed = placements(left.value, quiet.masked)
    for sign in (-1, 1):
        edges = stretches(quiet.event_mask[int(sign > 0)], left.height, plan.when, sign)
        lone = outliers(left.value[: n * (len(edges) > 0)], sign)
        found = enlarged(found, count + len(edges) // 2 + strong)
        for i in range(0, len(edges), 2):
            extent = edges[i], edges[i + 1]
            for event in _by_stretch(curve, sign, extent, lone, placed, quiet, plan):
                found[count], count = event, count + 1
    for box in quiet.boxes:
        if box["strength"] >= least:
            count += _by_box(found[count], box, placed, quiet, plan)
    return found[:count]
