"""Keep one row for each event, from the candidates of several baselines.

The baselines come stiffest first. A new candidate is one of three things:

- the same event as a known one, if little of that is left without it. The known row stays, unless
  the new one has twice its contrast;
- a shorter event on a known one, if it stands out from its own flanks;
- a separate event, unless it is a spline's miss.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from .._jit import Bools, Floats, Ints, Records, kernel
from ..prepare.baseline import Baseline, Kind
from ..prepare.plan import Plan, widest_window
from ..prepare.robust import rising_order
from ..records import SIGNIFICANT
from .brief import MOST_BINS
from .flanks import local_contrast
from .mask import HIGH
from .quiescence import Quiescence
from .verdict import grade

Line: TypeAlias = tuple[Floats, float]

SHARPER = 2.0  # times the contrast, for which a suppler baseline's row replaces a stiffer one's
NO_EVENT = -1
_REMAINDER = 3.5  # standard deviations; an event with less outside shorter ones is only those
_AROUND, _LEAST_QUIET = 5, 0.25  # a candidate's extents on each side, and a share of those bins
_ADJOINING = 2  # bins


class Coverage(NamedTuple):
    """For each bin: the narrowest known event over it or `NO_EVENT`, and its residual there.

    ``height`` is in units of the noise between neighbours, and ``excess`` in those of the ranked
    residuals, positive in the event's direction.
    """

    event: Ints
    excess: Floats
    height: Floats


@kernel
def layout(events: Records, model: Baseline, plan: Plan) -> tuple[Bools, Ints]:
    """Return the bins that a baseline is fitted without, and the pieces that are fitted apart.

    It bridges the events that it can. A spline is fitted apart within each wider one, so that it
    follows that event, and does not ring beside it.
    """
    n, widest = len(plan.when), widest_window(plan, model)
    masked, pieces = np.zeros(n, np.bool_), np.zeros(n, np.int32)
    for i in range(len(events)):
        event = events[i]
        if event["sign"] == 0 or event["fap"] > SIGNIFICANT:
            continue
        begin, end, own = event["begin"], event["end"], event["stiffness"] <= model.stiffness
        if event["stop"] - event["start"] > widest:
            for k in range(begin, end):
                pieces[k] += i + 1
        else:
            for k in range(begin if own else event["start"], end if own else event["stop"]):
                masked[k] = True
    return masked, pieces


@kernel
def _extent(event: Records) -> int:
    return event["end"] - event["begin"]


@kernel
def _match(candidate: Records, events: Records, covered: Ints) -> int:
    """Return the known event of its direction whose window shares most bins with a candidate's."""
    match, most = NO_EVENT, 0
    for k in range(candidate["start"], candidate["stop"]):
        if covered[k] != NO_EVENT and events[covered[k]]["sign"] == candidate["sign"]:
            event = events[covered[k]]
            shared = min(event["stop"], candidate["stop"]) - max(event["start"], candidate["start"])
            if shared > most:
                match, most = covered[k], shared
    return match


@kernel
def _remainder(events: Records, j: int, coverage: Coverage, explained: Ints) -> float:
    """Return the significance of event ``j`` without the bins that new candidates explain."""
    event, total, count = events[j], 0.0, 0
    for k in range(event["start"], event["stop"]):
        if explained[k] != event["sign"] and coverage.event[k] == j:
            total, count = total + coverage.excess[k], count + 1
    return total / math.sqrt(count * event["inflation"]) if count else 0.0


@kernel
def _drop_duplicates(events: Records, fresh: Records, coverage: Coverage, widest: int) -> Bools:
    """Set to 0 the sign of the worse of two rows of one event; say which fresh ones replace one."""
    explained, match = np.zeros(len(coverage.event), np.int8), np.empty(len(fresh), np.int64)
    sharpest = np.zeros(len(events))
    for i, new in enumerate(fresh):
        j = _match(new, events, coverage.event) if new["fap"] <= SIGNIFICANT else NO_EVENT
        match[i] = j
        if j != NO_EVENT:
            whole = new["stop"] - new["start"] < widest  # or else the baseline has cut it short
            sharpest[j] = max(sharpest[j], new["contrast"] if whole else 1.0)
            for k in range(new["begin"], new["end"]):
                explained[k] = new["sign"]
    same, replaces = np.zeros(len(events), np.bool_), np.zeros(len(fresh), np.bool_)
    for j, known in enumerate(events):
        if sharpest[j] > 0.0 and known["kind"] < Kind.FLOOR:
            same[j] = _remainder(events, j, coverage, explained) <= _REMAINDER
        if same[j] and sharpest[j] > SHARPER * known["contrast"]:
            known["sign"] = 0
            for k in range(known["begin"], known["end"]):
                coverage.event[k] = NO_EVENT if coverage.event[k] == j else coverage.event[k]
    for i in range(len(fresh)):
        if match[i] != NO_EVENT and same[match[i]]:
            replaces[i] = events[match[i]]["sign"] == 0
            fresh[i]["sign"] *= replaces[i]
    return replaces


@kernel
def _underlying(new: Records, events: Records, covered: Ints) -> int:
    """Return the narrowest of the wider events that a candidate lies on, or `NO_EVENT`."""
    under = NO_EVENT
    for j in covered[new["start"] : new["stop"]]:
        if j != NO_EVENT and _extent(events[j]) > new["stop"] - new["start"]:
            under = j if under == NO_EVENT or _extent(events[j]) < _extent(events[under]) else under
    return under


@kernel
def _may_be_ringing(new: Records, quiet: Quiescence) -> bool:
    """Say whether a spline's candidate is brief, or lies beside one of the other direction."""
    other, ringing = quiet.event_mask[int(new["sign"] < 0)], new["stop"] - new["start"] <= MOST_BINS
    for masked in other[max(new["begin"] - _ADJOINING, 0) : new["end"] + _ADJOINING]:
        ringing |= masked
    return ringing


@kernel
def _spline_is_lost(new: Records, quiet: Quiescence) -> bool:
    """Say whether so few bins around a candidate are quiet that the spline has lost the star."""
    before, reach = quiet.sums.before, _AROUND * _extent(new)
    begin, end = max(new["begin"] - reach, 0), min(new["end"] + reach, len(before) - 1)
    return before[end] - before[begin] < _LEAST_QUIET * (end - begin)


@kernel
def _stands_out(
    new: Records, events: Records, coverage: Coverage, quiet: Quiescence, line: Line, plan: Plan
) -> bool:
    """Say whether a candidate is an event of its own, and lower its contrast to its flanks'."""
    under, noise = _underlying(new, events, coverage.event), quiet.residuals.scatter
    if under != NO_EVENT:
        longer = events[under]
        height, begin, end = coverage.height, longer["begin"], longer["end"]
        summit = longer["sign"] == new["sign"] and new["begin"] <= longer["summit"] < new["end"]
    elif new["kind"] == Kind.SPLINE and _spline_is_lost(new, quiet):
        return False
    elif new["kind"] == Kind.SPLINE and _may_be_ringing(new, quiet):
        height, noise, begin, end, summit = line[0], noise / line[1], 0, len(plan.when), False
    else:
        return True
    local = local_contrast(new, height, plan.when, begin, end, noise, summit)
    new["contrast"] = min(new["contrast"], local)
    grade(new, plan)
    return new["fap"] <= SIGNIFICANT and local >= HIGH


@kernel
def admit(
    events: Records,
    count: int,
    fresh: Records,
    coverage: Coverage,
    quiet: Quiescence,
    line: Line,
    plan: Plan,
) -> int:
    """Append one baseline's significant candidates to ``events[:count]``; return the new count.

    The largest go first. ``line`` holds the heights and the scatter about the stiffest baseline.
    """
    left, smallness = quiet.residuals, np.empty(len(fresh))
    replaces = _drop_duplicates(events[:count], fresh, coverage, widest_window(plan, quiet.model))
    for i, new in enumerate(fresh):
        smallness[i] = -new["size"]
    for i in rising_order(smallness):
        new = fresh[i]
        if new["sign"] == 0 or new["fap"] > SIGNIFICANT:
            continue
        if not (replaces[i] or _stands_out(new, events, coverage, quiet, line, plan)):
            continue
        events[count] = new
        for k in range(new["begin"], new["end"]):
            if coverage.event[k] == NO_EVENT or _extent(events[coverage.event[k]]) >= _extent(new):
                coverage.event[k], coverage.excess[k] = count, new["sign"] * left.value[k]
                coverage.height[k] = left.height[k] * left.scatter
        count += 1
    return count


@kernel
def admit_weak(events: Records, count: int, weak: Records, covered: Ints) -> int:
    """Append the weak candidates that lie clear of all rarer ones; return the new count."""
    commonness = np.empty(len(weak))
    for i, new in enumerate(weak):
        commonness[i] = -new["rarity"]
    for i in rising_order(commonness):
        new, free = weak[i], True
        for k in range(new["start"], new["stop"]):
            free &= covered[k] == NO_EVENT
        if free:
            events[count] = new
            for k in range(new["start"], new["stop"]):
                covered[k] = count
            count += 1
    return count
