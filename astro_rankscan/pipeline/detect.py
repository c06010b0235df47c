"""Find events round by round: take the clearest, set them aside, rank again."""

import math
from typing import Any

import numpy as np

from .._jit import Bools, Floats, inner, kernel
from ..prepare.baseline import is_spline
from ..prepare.bins import Bins
from ..prepare.curve import Curve
from ..search.regions import exact_windows
from ..significance.false_alarm import evidence_needed
from .candidates import Plan, judge, rank_residuals
from .records import EVENT, LEAST_BINS, Settings

SIGNIFICANT = 0.01  # events this rare are always set aside, whatever `max_fap` asks to see
CANDIDATES = 10  # how many `max_fap=1` looks for, if `max_events` does not say
_STRUCTURE = 0.1  # a curve with no window this rare in white noise needs no spline
_REACH = 2.0  # stiffnesses over which an event bends a spline
_ADJOINING = 2  # bins
_LONG = 0.05  # an event with this share of the bins tilts the line and shifts all ranks


@kernel
def with_room(items: Any, size: int) -> Any:
    """Return the items, moved to a larger array if there are fewer than ``size``."""
    if size <= len(items):
        return items
    larger = np.zeros(2 * size, items.dtype)
    for i in range(len(items)):
        larger[i] = items[i]
    return larger


@inner
def _strength(event: Any, red: bool) -> float:
    if not red:  # the two halves of a slope tie in rank, and the one further from level wins
        return event["evidence"] + 1e-6 * math.atan(event["size"])
    # An event bends a spline into false ones beside it, which are always smaller than itself.
    return event["size"] if event["fap"] <= SIGNIFICANT else -1.0 / (1.0 + event["score"])


@kernel
def clearest(candidates: Any, max_fap: float, direction: int, red: bool) -> int:
    """Return the next candidate to accept, or -1.

    Several baselines may show the same event. Its window is then the one with the smallest p.
    """
    best = -1
    for i in range(len(candidates)):
        c = candidates[i]
        wanted = c["sign"] != 0 and c["sign"] * direction >= 0 and c["fap"] <= max_fap
        if wanted and (best < 0 or _strength(c, red) > _strength(candidates[best], red)):
            best = i
    chosen = best
    for i in range(len(candidates) if best >= 0 else 0):
        c, core = candidates[i], candidates[best]
        same = c["sign"] == core["sign"] and c["start"] < core["stop"] and core["start"] < c["stop"]
        if same and c["fap"] <= SIGNIFICANT and c["evidence"] > candidates[chosen]["evidence"]:
            chosen = i
    return chosen


@kernel
def _adjoins(event: Any, aside: Bools) -> bool:
    """Say whether a window touches an event already found, whose edge a spline has left."""
    for k in range(
        max(event["start"] - _ADJOINING, 0), min(event["stop"] + _ADJOINING, len(aside))
    ):
        if aside[k]:
            return True
    return False


@kernel
def _set_aside(event: Any, candidates: Any, aside: Bools, plan: Plan, one_round: bool) -> None:
    """Mask an event, and strike out the candidates that it may have caused."""
    begin, end = event["begin"], event["end"]
    for k in range(begin, end):
        aside[k] = True
    long = end - begin > _LONG * len(aside) and not one_round
    for i in range(len(candidates)):
        c = candidates[i]
        reach = _REACH * c["baseline"] if is_spline(c["baseline"]) and not one_round else 0.0
        before = plan.time[c["stop"] - 1] + reach < plan.time[begin]
        after = plan.time[c["start"]] - reach > plan.time[end - 1]
        if long or not (before or after):
            c["sign"] = 0


@kernel
def _count_left(aside: Bools) -> int:
    left = 0
    for gone in aside:
        left += not gone
    return left


@kernel
def _floor(fap: float, n: int, plan: Plan) -> float:
    """Return the evidence that a window needs for this false-alarm probability."""
    if fap >= 1.0:
        return 0.0
    expected = math.log(-math.log1p(-fap))
    return evidence_needed(expected, n, plan.narrowest, plan.broadest, plan.sides)


@kernel
def detect(
    time: Floats, bins: Bins, curve: Curve, plan: Plan, settings: Settings, search: Any
) -> tuple[Any, Bools]:
    """Return the events in the order found, and the bins that they cover.

    ``search`` is None for the exact search. Any function with the signature of
    `~.search.regions.exact_windows` can take its place when this runs interpreted.
    """
    n = len(plan.time)
    aside = np.zeros(n, np.bool_)
    events, candidates = np.zeros(2, EVENT), np.zeros(8, EVENT)
    n_events = n_wanted = n_taken = 0
    enough = settings.max_events or (CANDIDATES if settings.max_fap >= 1.0 else n)
    left = n
    while left >= LEAST_BINS:
        max_fap = max(settings.max_fap, SIGNIFICANT) if n_wanted < enough else SIGNIFICANT
        floor, hint = _floor(max_fap, left, plan), _floor(_STRUCTURE, left, plan)
        # Taking more events a round as they mount keeps the rounds few.
        quota = 1 + n_taken // 2 if settings.red else 1 + n_taken // 8
        count, structured = 0, False
        for level in range(len(plan.baselines)):
            if level and not structured:
                break  # white noise about a line leaves a spline nothing to remove
            least = min(floor, hint) if level == 0 and len(plan.baselines) > 1 else floor
            ranking = rank_residuals(time, bins, curve, plan, level, aside, settings)
            for sign in (1, -1):
                # A flare bends a baseline into dips, so it is set aside even if not wanted.
                if sign == -settings.direction and not settings.red:
                    continue
                arguments = (ranking.prefix, sign, ranking.earliest, ranking.latest, least)
                most = quota + 2 * settings.red
                if search is None:
                    windows = exact_windows(*arguments, most)
                else:
                    windows = search(*arguments, most)
                candidates = with_room(candidates, count + len(windows))
                for i in range(len(windows)):
                    judge(candidates[count], windows[i], sign, ranking, plan, level, settings.red)
                    structured |= candidates[count]["evidence"] >= hint
                    count += 1
        offered, taken = candidates[:count], 0
        while taken < quota or settings.one_round:
            i = clearest(offered, SIGNIFICANT, 0, settings.red)
            if i < 0 and (taken == 0 or settings.one_round):
                i = clearest(offered, max_fap, settings.direction, settings.red)
            if i < 0:
                break
            events = with_room(events, n_events + 1)
            events[n_events] = offered[i]
            event = events[n_events]
            if not (settings.red and is_spline(event["baseline"]) and _adjoins(event, aside)):
                n_wanted += event["sign"] * settings.direction >= 0
                n_events += 1
            _set_aside(event, offered, aside, plan, settings.one_round)
            taken += 1
        if taken == 0 or settings.one_round:
            break
        n_taken += taken
        left = _count_left(aside)
    return events[:n_events], aside
