"""Keep one row for each event, from the candidates of several baselines."""

import math
from typing import NamedTuple

import numpy as np

from .._jit import Bools, Floats, Ints, Records, inner, kernel
from ..prepare.baseline import Baseline, Kind
from ..prepare.plan import Plan, widest_window
from ..prepare.robust import rising_order
from ..records import SIGNIFICANT, Grounds
from .flanks import local_contrast
from .mask import HIGH
from .quiescence import Quiescence
from .verdict import grade

SHARPER = 2.0  # times the contrast, for which a suppler baseline takes an event over
NOBODY = -1
_REMAINDER = 3.5  # standard deviations; an event with less outside shorter ones is only those
_TAIL = 0.25  # and so is one with only a tail this much fainter than its peak
_AROUND, _LEAST_QUIET = 5, 0.25  # a candidate's extents on each side, and a share of those bins
_ADJOINING = 2  # bins


class Claims(NamedTuple):
    """For each bin: the narrowest event over it or `NOBODY`, and that event's residual.

    ``height`` is in units of the noise between neighbours, and ``excess`` in those of the ranked
    residuals, positive in the event's direction.
    """

    owner: Ints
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


@inner
def _host(candidate: Records, events: Records, owner: Ints) -> int:
    """Return the event of the same direction whose window shares most bins with this one's."""
    host, most = NOBODY, 0
    for k in range(candidate["start"], candidate["stop"]):
        if owner[k] != NOBODY and events[owner[k]]["sign"] == candidate["sign"]:
            event = events[owner[k]]
            shared = min(event["stop"], candidate["stop"]) - max(event["start"], candidate["start"])
            if shared > most:
                host, most = owner[k], shared
    return host


@inner
def _resolve_twins(events: Records, fresh: Records, claims: Claims, widest: int) -> Bools:
    """Where two baselines show the same event, strike out the one that shows it less well.

    An event is the same as the shorter ones within it if little of it is left without them.
    Return which of the ``fresh`` candidates have taken an event over.
    """
    owner, excess, _ = claims
    inside, sharpest = np.zeros(len(owner), np.int8), np.zeros(len(events))
    host, allowed = np.empty(len(fresh), np.int64), np.zeros(len(events))
    for i in range(len(fresh)):
        c = fresh[i]
        host[i] = _host(c, events, owner) if c["fap"] <= SIGNIFICANT else NOBODY
        if host[i] != NOBODY:
            whole = c["stop"] - c["start"] < widest  # or else the baseline has cut it short
            sharpest[host[i]] = max(sharpest[host[i]], c["contrast"] if whole else 1.0)
            e = events[host[i]]
            if e["grounds"] == Grounds.AMPLITUDE and c["score"] > e["score"]:
                sharpest[host[i]] = math.inf  # the stiffer baseline showed only its tip
            if c["begin"] <= e["summit"] < c["end"] and (
                c["begin"] <= e["start"] or c["end"] >= e["stop"]
            ):
                allowed[host[i]] = _TAIL * c["contrast"]
            for k in range(c["begin"], c["end"]):
                inside[k] = c["sign"]
    twin, heirs = np.zeros(len(events), np.bool_), np.zeros(len(fresh), np.bool_)
    for j in range(len(events)):
        e, total, count = events[j], 0.0, 0
        if sharpest[j] == 0.0 or e["kind"] >= Kind.FLOOR:
            continue
        for k in range(e["start"], e["stop"]):
            if inside[k] != e["sign"] and owner[k] == j:
                total, count = total + excess[k], count + 1
        twin[j] = total <= max(_REMAINDER, allowed[j]) * math.sqrt(count * e["inflation"])
        if twin[j] and sharpest[j] > SHARPER * e["contrast"]:
            e["sign"] = 0
            for k in range(e["begin"], e["end"]):
                owner[k] = NOBODY if owner[k] == j else owner[k]
    for i in range(len(fresh)):
        if host[i] != NOBODY and twin[host[i]]:
            heirs[i] = events[host[i]]["sign"] == 0
            fresh[i]["sign"] *= heirs[i]
    return heirs


@inner
def _extent(event: Records) -> int:
    return event["end"] - event["begin"]


@inner
def _underlying(c: Records, events: Records, owner: Ints) -> int:
    """Return the narrowest of the wider events that a candidate lies on, or `NOBODY`."""
    under = NOBODY
    for k in range(c["start"], c["stop"]):
        if owner[k] != NOBODY and _extent(events[owner[k]]) > c["stop"] - c["start"]:
            narrower = under == NOBODY or _extent(events[owner[k]]) < _extent(events[under])
            under = owner[k] if narrower else under
    return under


@inner
def _may_be_a_miss(c: Records, quiet: Quiescence) -> bool:
    """Say whether a candidate may be only a spline's miss.

    The residuals beside it are then masked the other way, or else it is brief.
    """
    other, ringing = quiet.event_mask[int(c["sign"] < 0)], c["grounds"] == Grounds.AMPLITUDE
    for k in range(max(c["begin"] - _ADJOINING, 0), min(c["end"] + _ADJOINING, len(other))):
        ringing |= other[k]
    return ringing and c["kind"] == Kind.SPLINE


@inner
def _is_swamped(c: Records, quiet: Quiescence) -> bool:
    """Say whether a spline has lost the star around a candidate, so that few bins are quiet."""
    before, reach = quiet.sums.before, _AROUND * _extent(c)
    begin, end = max(c["begin"] - reach, 0), min(c["end"] + reach, len(before) - 1)
    return c["kind"] == Kind.SPLINE and before[end] - before[begin] < _LEAST_QUIET * (end - begin)


@kernel
def admit(
    events: Records,
    count: int,
    fresh: Records,
    claims: Claims,
    quiet: Quiescence,
    first: tuple[Floats, float],
    plan: Plan,
) -> int:
    """Append one baseline's significant candidates to ``events[:count]``; return the new count.

    The largest go first. One on an event, or that a spline may have made, must stand out from
    its flanks. ``first`` holds the heights and the scatter about the stiffest baseline.
    """
    left, widest = quiet.residuals, widest_window(plan, quiet.model)
    heirs, smallness = _resolve_twins(events[:count], fresh, claims, widest), np.empty(len(fresh))
    for i in range(len(fresh)):
        smallness[i] = -fresh[i]["size"]
    for i in rising_order(smallness):
        c = fresh[i]
        if c["sign"] == 0 or c["fap"] > SIGNIFICANT:
            continue
        under = _underlying(c, events, claims.owner)
        if under == NOBODY and not heirs[i] and _is_swamped(c, quiet):
            continue
        if not heirs[i] and (under != NOBODY or _may_be_a_miss(c, quiet)):
            if under == NOBODY:
                height, noise = first[0], left.scatter / first[1]
                begin, end, summit = 0, len(plan.when), False
            else:
                height, noise, host = claims.height, left.scatter, events[under]
                begin, end = host["begin"], host["end"]
                summit = host["sign"] == c["sign"] and c["begin"] <= host["summit"] < c["end"]
            local = local_contrast(c, height, plan.when, begin, end, noise, summit)
            c["contrast"] = min(c["contrast"], local)
            grade(c, plan)
            if c["fap"] > SIGNIFICANT or local < HIGH:
                c["sign"] = 0
                continue
        events[count] = c
        for k in range(c["begin"], c["end"]):
            if claims.owner[k] == NOBODY or _extent(events[claims.owner[k]]) >= _extent(c):
                claims.owner[k], claims.excess[k] = count, c["sign"] * left.value[k]
                claims.height[k] = left.height[k] * left.scatter
        count += 1
    return count


@kernel
def admit_weak(events: Records, count: int, weak: Records, owner: Ints) -> int:
    """Append the weak candidates that lie clear of all rarer ones; return the new count."""
    commonness = np.empty(len(weak))
    for i in range(len(weak)):
        commonness[i] = -weak[i]["rarity"]
    for i in rising_order(commonness):
        c, free = weak[i], True
        for k in range(c["start"], c["stop"]):
            free &= owner[k] == NOBODY
        if free:
            events[count] = c
            for k in range(c["start"], c["stop"]):
                owner[k] = count
            count += 1
    return count
