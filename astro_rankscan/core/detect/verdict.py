"""Judge each candidate alone, against the quiet bins."""

import math

import numpy as np

from .._jit import Ints, Records, kernel, squared
from ..prepare.baseline import Kind
from ..prepare.bins import window_limits
from ..prepare.plan import Plan, widest_window
from ..prepare.ranks import rank_prefix
from ..prepare.robust import highest_three, middle_of_three
from ..prepare.spline import end_error
from ..records import Flag
from ..search.brute import brute_window
from ..search.exact import Window, best_window
from ..significance.false_alarm import log_false_alarms, probability_of_any
from ..significance.normal import normal_evidence, student_deviate
from ..significance.red_noise import contrast, window_height
from ..significance.tail import deficit_of, exact_evidence
from .brief import MOST_BINS, brief_rarity
from .quiescence import Quiescence
from .wings import MOST_WING

_SPLINE_TRIALS = 2.5  # each spline shuffles the ranks of outliers anew
_SAG = 0.3  # of a spline's bend, for each stiffness squared that it bridges
_AROUND, _AROUND_CLIP = 20, 3.0  # bins on each side at least, and standard deviations at least
_AROUND_PRIOR = 5.0  # bins of ordinary scatter that are counted in with them
_NOISY = 1.3  # times the curve's scatter, beyond which the scatter around a window counts


@kernel
def weaker_test(evidence: float, t: float, event: Records, plan: Plan) -> float:
    """Return the lesser of the evidence from ranks and that from a contrast of ``t``."""
    if event["kind"] == Kind.SPLINE and plan.settings.ladder:
        evidence -= math.log(_SPLINE_TRIALS)
    if plan.settings.red:
        evidence = min(evidence, normal_evidence(student_deviate(t, event["dof"])))
    return max(evidence, 0.0)


@kernel
def grade(event: Records, plan: Plan) -> None:
    """Set an event's false-alarm probability, from its ranks or its amplitude if that is rarer."""
    t = event["contrast"]
    evidence = weaker_test(event["evidence"], t, event, plan)
    event["rarity"] = -log_false_alarms(evidence, event["n_ranks"], plan.trials)
    if event["support"] > 0.0:
        evidence = weaker_test(event["support"], t, event, plan)
        rarity = brief_rarity(evidence, len(plan.when), plan.trials.sides)
        brief = rarity > event["rarity"] and event["stop"] - event["start"] < MOST_BINS
        event["rarity"], event["flags"] = max(rarity, event["rarity"]), Flag.BRIEF.value * brief
    event["fap"] = probability_of_any(-event["rarity"])


@kernel
def make_exact(event: Records, plan: Plan) -> None:
    """Replace an event's saddle-point evidence with the exact one."""
    if not event["exact"]:
        w, n = event["stop"] - event["start"], event["n_ranks"]
        event["evidence"] = exact_evidence(deficit_of(event["excess"], w, n), w, n)
        event["exact"] = 1
        grade(event, plan)


@kernel
def record(event: Records, window: Window, sign: int, n_ranks: int, quiet: Quiescence) -> None:
    """Enter a window, as a range of all bins, and its rank test in an event's record."""
    start, stop, height = window.start, window.start + window.width, quiet.residuals.height
    event["start"], event["stop"], event["sign"], event["n_ranks"] = start, stop, sign, n_ranks
    event["excess"], event["evidence"] = window.excess, window.evidence
    event["exact"] = window.error == 0.0
    event["kind"], event["stiffness"] = quiet.model
    highest = -math.inf
    for k in range(start, stop):
        level = sign * middle_of_three(height, k)
        if level > highest:
            highest, event["summit"] = level, k


@kernel
def _scatter_around(event: Records, quiet: Quiescence, clip: float) -> float:
    """Return the scatter beside an event, where only others of its direction are left out."""
    series, own = quiet.residuals.value, quiet.event_mask[int(event["sign"] > 0)]
    begin, end, reach = event["begin"], event["end"], max(event["stop"] - event["start"], _AROUND)
    squares = count = _AROUND_PRIOR
    for k in range(max(begin - reach, 0), min(end + reach, len(series))):
        if not (begin <= k < end or (len(own) and own[k])):
            squares, count = squares + squared(min(abs(series[k]), clip)), count + 1.0
    return math.sqrt(squares / count)


@kernel
def _pedestal(event: Records, quiet: Quiescence, plan: Plan) -> float:
    """Return how much of a window's height may belong to the baseline instead.

    If its wings never come down, it is only a piece of something longer. And a spline that bends
    may miss by that much where it bridges the window, or where it ends.
    """
    start, stop, w = event["start"], event["stop"], event["stop"] - event["start"]
    left, pedestal = quiet.residuals, 0.0
    for far in (start - MOST_WING * w, stop + (MOST_WING - 1) * w):
        if event["begin"] <= far and far + w <= event["end"]:
            pedestal = max(pedestal, window_height(left.value[far : far + w], event["sign"]))
    if event["kind"] == Kind.SPLINE:
        span = (plan.when[stop - 1] - plan.when[start]) / event["stiffness"]
        miss = end_error(plan.when, start, stop - 1, event["stiffness"])
        miss += (1.0 + miss) * _SAG * span * span
        weighted = plain = 1e-300
        for k in range(start, stop):
            weighted, plain = weighted + abs(left.value[k]), plain + abs(left.height[k])
        pedestal += miss * left.bend / left.scatter * weighted / plain
    return pedestal


@kernel
def weigh(event: Records, begin: int, end: int, quiet: Quiescence, plan: Plan) -> None:
    """Set the contrast of a recorded window whose wings reach over ``[begin, end)``."""
    start, stop, sign, left = event["start"], event["stop"], event["sign"], quiet.residuals
    event["begin"], event["end"] = begin, end
    height = window_height(left.value[start:stop], sign) - _pedestal(event, quiet, plan)
    height, w = max(height, 0.0), stop - start
    when = 0.5 * (plan.when[start] + plan.when[stop - 1]) - plan.when[0]
    t, event["dof"], event["inflation"] = contrast(quiet.sums, height, sign, w, when, begin, end)
    around = _scatter_around(event, quiet, max(height, _AROUND_CLIP))
    event["contrast"] = t / max(around / _NOISY, 1.0)
    event["height"] = highest_three(left.height, sign, start, stop) * left.scatter
    event["size"] = height * left.scatter * math.sqrt(w)


@kernel
def best_within(
    event: Records, begin: int, end: int, sign: int, placed: Ints, quiet: Quiescence, plan: Plan
) -> bool:
    """Record the rarest window within bins that are all masked or all quiet, if there is one.

    The ranks are those of the quiet bins and of these, and of no other event.
    """
    n, settings = len(quiet.sums.value) - 1, plan.settings
    if quiet.masked[begin]:
        prefix, n = rank_prefix(quiet.residuals.value[begin:end]), n + end - begin
    else:
        prefix = np.zeros(end - begin + 1, np.int64)
    total = 0
    for k in range(end - begin):
        total += placed[begin + k]
        prefix[k + 1] += total
    widest = min(widest_window(plan, quiet.model), n // 2)
    limits = window_limits(
        plan.time, plan.bins, begin, end, settings.shortest, settings.longest, widest
    )
    if settings.brute:
        best = brute_window(prefix, sign, limits, n, 0.0)
    else:
        best = best_window(prefix, sign, limits, n, 0.0)
    if best.width:
        window = Window(begin + best.start, best.width, best.excess, best.evidence, best.error)
        record(event, window, sign, n, quiet)
    return best.width > 0
