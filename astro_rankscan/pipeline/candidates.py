"""One baseline's ranking, and the verdict on a window of it."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._jit import Bools, Floats, Ints, inner, kernel
from ..prepare.baseline import ROBUST_LINE, is_spline, residuals
from ..prepare.bins import Bins, window_limits
from ..prepare.curve import Curve
from ..prepare.ranks import rank_prefix
from ..prepare.segments import mean_spacing
from ..prepare.spline import end_error
from ..search.exact import ERROR, EVIDENCE, EXCESS, START, WIDTH
from ..search.regions import HITS, wings
from ..significance.false_alarm import log_false_alarms, probability_of_any
from ..significance.normal import normal_deviate, normal_evidence, student_deviate
from ..significance.red_noise import Sums, contrast, running_sums, window_height
from ..significance.tail import deficit_of, exact_evidence
from .records import EVERY_SCALE, Settings

# The ladder of splines, with stiffness in bins. A stiff one keeps a long event whole, and a
# supple one follows a star that varies quickly.
_SUPPLEST, _RUNG = 6.0, 4.0
_WIDEST = 3.0  # stiffnesses; a spline absorbs most of a wider event
_MOST_WING, _SPLINE_WING = 3, 0.7  # window widths, and stiffnesses
_LEAST_LENGTH = 8.0  # stiffnesses; on a shorter curve a spline is little more than the line


class Plan(NamedTuple):
    """What is searched in one curve.

    Attributes
    ----------
    time : array
        Of each bin.
    spacing : float
        The mean step between bins, gaps left out.
    baselines : array
        The baselines, stiffest first.
    widest : array of int
        The most bins in a window, for each baseline.
    narrowest, broadest : float
        The typical range of widths over the whole search, for its number of trials.
    sides : int
        The number of directions reported.
    """

    time: Floats
    spacing: float
    baselines: Floats
    widest: Ints
    narrowest: float
    broadest: float
    sides: int


class Ranking(NamedTuple):
    """The residuals from one baseline of the bins still ``kept``, with their running sums."""

    kept: Ints
    series: Floats
    scatter: float
    bend: float
    sums: Sums
    prefix: Ints
    earliest: Ints
    latest: Ints


@kernel
def make_plan(time: Floats, bins: Bins, settings: Settings) -> Plan:
    """Choose the baselines for a curve, and the widths that each one judges."""
    n = len(bins.edges) - 1
    when = np.empty(n)
    for k in range(n):
        when[k] = time[bins.edges[k]]
    spacing = mean_spacing(when)
    broadest = min(float(n // 2), max(settings.longest / spacing, 1.0))
    narrowest = min(max(settings.shortest / spacing, 1.0), broadest)
    baselines, widest = np.empty(32), np.empty(32, np.int64)
    every_scale = settings.baseline == EVERY_SCALE
    baselines[0], widest[0] = ROBUST_LINE if every_scale else settings.baseline, n // 2
    count = 1
    for rung in range(15 * every_scale - 1, -1, -1):
        stiffness = _SUPPLEST * _RUNG**rung
        useful = narrowest <= _WIDEST * stiffness and stiffness < _RUNG**2 * max(broadest, 2.0)
        if useful and _LEAST_LENGTH * stiffness <= n:
            baselines[count], widest[count] = stiffness * spacing, int(_WIDEST * stiffness)
            count += 1
    sides = 1 if settings.direction else 2
    return Plan(when, spacing, baselines[:count], widest[:count], narrowest, broadest, sides)


@kernel
def rank_residuals(
    time: Floats, bins: Bins, curve: Curve, plan: Plan, level: int, aside: Bools, settings: Settings
) -> Ranking:
    """Fit one baseline without the bins set aside, and rank the rest."""
    series, scatter, bend = residuals(curve, plan.baselines[level], aside)
    kept, when = np.empty(len(aside), np.int32), np.empty(len(aside))
    n = 0
    for k in range(len(aside)):
        kept[n], series[n], when[n] = k, series[k], plan.time[k]
        n += not aside[k]
    kept, series = kept[:n], series[:n]
    sums = running_sums(series, when, not is_spline(plan.baselines[level]))
    widest = min(plan.widest[level], n // 2)
    earliest, latest = window_limits(time, bins, kept, settings.shortest, settings.longest, widest)
    return Ranking(kept, series, scatter, bend, sums, rank_prefix(series), earliest, latest)


@kernel
def false_alarm(evidence: float, n: int, plan: Plan) -> float:
    """Return the chance that the search of ``n`` ranks of noise reaches this evidence."""
    expected = log_false_alarms(evidence, n, plan.narrowest, plan.broadest, plan.sides)
    return probability_of_any(expected)


@kernel
def judge(
    event: Any, window: Floats, sign: int, ranking: Ranking, plan: Plan, level: int, red: bool
) -> None:
    """Fill an event record with a window's place and significance."""
    kept, sums = ranking.kept, ranking.sums
    start, stop = int(window[START]), int(window[START] + window[WIDTH])
    w = stop - start
    most = _MOST_WING * w
    if not sums.straight:  # a spline cannot bridge much more than its stiffness
        most = min(most, int(_SPLINE_WING * plan.baselines[level] / plan.spacing))
    begin, end = wings(sums.value, kept, sign, start, stop, most)
    event["start"], event["stop"] = kept[start], kept[stop - 1] + 1
    event["begin"], event["end"] = kept[begin], kept[end - 1] + 1
    event["sign"], event["baseline"] = sign, plan.baselines[level]
    event["n_ranks"], event["excess"] = len(kept), window[EXCESS]
    event["evidence"], event["exact"] = window[EVIDENCE], window[ERROR] == 0.0
    event["hits"] = window[HITS]
    # If the wings never come down, the window is only a piece of something longer.
    pedestal = 0.0
    for edge, reach in ((begin, start - begin), (end - w, end - stop)):
        if reach == _MOST_WING * w:
            pedestal = max(pedestal, window_height(ranking.series[edge : edge + w], sign))
    if not sums.straight:
        share = end_error(plan.time, kept[start], kept[stop - 1], plan.baselines[level])
        pedestal += share * ranking.bend / ranking.scatter
    height = max(window_height(ranking.series[start:stop], sign) - pedestal, 0.0)
    event["size"] = height * ranking.scatter * math.sqrt(w)
    event["contrast"], event["dof"], event["inflation"] = contrast(
        sums, height, sign, start, stop, begin, end
    )
    grade(event, plan, red)
    if not red:  # p alone then decides between candidates
        settle(event, plan, red)


@inner
def grade(event: Any, plan: Plan, red: bool) -> None:
    """Set an event's false-alarm probability and score from its two tests."""
    evidence, t = event["evidence"], event["contrast"]
    if red:
        evidence = min(evidence, normal_evidence(student_deviate(t, event["dof"])))
    event["fap"] = false_alarm(evidence, event["n_ranks"], plan)
    z = normal_deviate(event["evidence"])
    # Ranks saturate, so beyond them only the contrast tells a large event from a huge one.
    beyond = max(math.log10(t / z), 1.0) if t > z > 0.0 else 1.0
    event["score"] = min(z, t) * beyond / math.sqrt(2.0 * math.log(len(plan.time)))


@kernel
def settle(event: Any, plan: Plan, red: bool) -> None:
    """Replace an event's saddle-point evidence with the exact one."""
    if not event["exact"]:
        w, n = event["stop"] - event["start"], event["n_ranks"]
        event["evidence"] = exact_evidence(deficit_of(event["excess"], w, n), w, n)
        event["exact"] = 1
        grade(event, plan, red)
