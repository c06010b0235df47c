"""The two tests that a candidate must pass, and the false-alarm probability that they give it.

Each test gives a *rarity*: minus the log of the false alarms expected in the whole search.
"""

import math

from ...arrays import LEAST_BINS, Ints, Records
from ...kernels.false_alarm import log_false_alarms, probability_of_any
from ...kernels.jit import kernel
from ...kernels.tail import deficit_of, exact_evidence
from ..prepare.baseline import Kind
from ..prepare.edges import count_in
from ..prepare.plan import Plan
from ..prepare.residuals import Residuals
from ..prepare.track import Track
from ..records import Flag, Span, reach_of, reaches_an_end, width_of, window_of
from .agreement import MOST_BINS, agreement_rarity
from .own_noise import Rest, Surroundings, one_side, surprise, surroundings
from .wings import height_limit, longest_wing

LEEWAY = 2.0  # times the wanted false-alarm probability; the exact tail may still move it so far
_SPLINE_TRIALS = 2.5  # each spline shuffles the ranks of outliers anew
# The second test's trials for each direction, and the logs of the factors on them. With
# these, white noise, walks and smooth noise of 50 to 2,000 bins all pass about as often as `fap`.
_NOISE_TRIALS, _GROWTH = 0.32, 0.82  # they grow as this power of the bins
_SETTLED = 8.0  # bins; the heavy tails of a narrower window's test stand in for some of its trials
_WIDE = 1.9  # times the root of its share of the curve: it leaves the quietest bins as the rest
_OPEN = 1.3  # less, if only one of its edges can be chosen
_BOX, _SHARP, _SOFT = 0.04, 0.15, 0.6  # of a window's width: the margins for each kind of edge
_LEAST_BOX = 4  # bins


@kernel
def rank_rarity(evidence: float, event: Records, plan: Plan) -> float:
    """Return the rarity of ranks with this evidence."""
    if event["kind"] == Kind.SPLINE and plan.settings.ladder:
        evidence = max(evidence - math.log(_SPLINE_TRIALS), 0.0)
    return -log_false_alarms(evidence, event["n_ranks"], plan.trials)


@kernel
def least_evidence(n_ranks: int, plan: Plan) -> float:
    """Return an evidence below which no window of so many ranks is rare enough to be wanted."""
    wanted = LEEWAY * plan.settings.max_fap
    if wanted >= 0.5 or n_ranks < LEAST_BINS:
        return 0.0
    evidence = -math.log(wanted)
    for _ in range(2):  # the trials grow slowly with the evidence
        evidence += log_false_alarms(evidence, n_ranks, plan.trials) - math.log(wanted)
    return evidence - 1.0


@kernel
def noise_rarity(evidence: float, plan: Plan) -> float:
    """Return the rarity of a level with this evidence against the star's own noise."""
    return (
        evidence - math.log(_NOISE_TRIALS * plan.trials.sides) - _GROWTH * math.log(len(plan.when))
    )


@kernel
def grade(event: Records) -> None:
    """Give an event the false-alarm probability of the weaker of its two tests."""
    event["rarity"] = min(event["by_ranks"], event["by_noise"])
    event["fap"] = probability_of_any(-event["rarity"])


@kernel
def judge_ranks(event: Records, plan: Plan) -> None:
    """Set a window against white noise: by its ranks, or by measurements that agree."""
    event["by_ranks"] = rank_rarity(event["evidence"], event, plan)
    support = event["support"]
    agreed = agreement_rarity(support, len(plan.when), plan.trials.sides)
    if support > 0.0 and agreed > event["by_ranks"]:
        event["by_ranks"] = agreed
        if width_of(event) < MOST_BINS:
            event["flags"] |= Flag.BRIEF.value
    grade(event)


@kernel
def _window_level(event: Records, track: Track, left: Residuals, edges: Ints) -> float:
    """Return a window's mean level, less what a few of its points have beyond the others."""
    (start, stop), sign = window_of(event), event["sign"]
    limit, total, weights = height_limit(left.value[start:stop], sign), 0.0, 0.0
    for k in range(start, stop):
        beyond = max(sign * left.value[k] - limit, 0.0) + event["shortfall"]
        level = sign * track.level[k] - beyond * left.scatter / left.gain[k]
        # A spike counts in full only if other measurements of its bin agree.
        if event["support"] == 0.0 or count_in(edges, k) == 1:
            level = min(level, sign * track.tamed[k])
        weight = track.weight[k]
        total, weights = total + weight * sign * level, weights + weight
    return total / weights


@kernel
def near_wings(event: Records) -> Span:
    """Return a window with no more of its stretch than wings may reach."""
    (start, stop), (begin, end), wing = (
        window_of(event),
        reach_of(event),
        longest_wing(width_of(event)),
    )
    return max(begin, start - wing), min(end, stop + wing)


@kernel
def _extents(event: Records, n: int) -> tuple[Span, Span, Span]:
    """Return the bins that an event spoils if its edges are soft, sharp, or those of a box."""
    (start, stop), (begin, end) = window_of(event), reach_of(event)
    w = stop - start
    soft, sharp, box = int(_SOFT * w), int(_SHARP * w + 0.5), int(_BOX * w + 0.5)
    first, last = near_wings(event)
    first, last = min(first, start - soft), max(last, stop + soft)
    return (
        (max(first, 0), min(last, n)),
        (max(start - sharp, begin), min(stop + sharp, end)),
        (max(start - box, 0), min(stop + box, n)),
    )


@kernel
def _unshown(around: Surroundings, level: float, sign: int, miss: float) -> float:
    """Return how much of a window's miss is more than each side alone shows.

    The bins beside a step lie far from the line across it, but level with their own side.
    """
    shown = miss
    for earlier in (True, False):
        alone = surprise(one_side(around, earlier), level, sign, True)
        shown = min(shown, 2.0 * (alone.miss + alone.error))
    return miss - shown


@kernel
def _log_choices(event: Records, n: int) -> float:
    """Return the log of the factor on the trials for a window of this width and place."""
    w = width_of(event)
    return math.log(min(w, _SETTLED)) + _WIDE * math.sqrt(w / n) - _OPEN * reaches_an_end(event, n)


@kernel
def judge_noise(event: Records, track: Track, left: Residuals, rest: Rest, plan: Plan) -> None:
    """Set a window against the star's own noise, with the kind of edge that shows it best.

    The models of one time scale choose the edge, and all models then judge the window.
    """
    window, sign, n = window_of(event), event["sign"], len(plan.when)
    level = _window_level(event, track, left, plan.bins.edges)
    soft, sharp, box = _extents(event, n)
    best = surroundings(track, rest, window, soft, False)
    found = surprise(best, level, sign, True)
    others = (sharp, False, sharp != soft), (box, True, width_of(event) >= _LEAST_BOX)
    for extent, is_box, worth_trying in others:
        if worth_trying:
            around = surroundings(track, rest, window, extent, is_box)
            other = surprise(around, level, sign, True)
            if other.evidence > found.evidence:
                best, found = around, other
    level -= sign * _unshown(best, level, sign, found.miss)
    found = surprise(best, level, sign, False)
    event["contrast"] = max(found.miss / found.error, 0.0)
    event["surprise"] = max(found.evidence - found.redness - _log_choices(event, n), 0.0)
    if plan.settings.red:
        event["by_noise"] = noise_rarity(event["surprise"], plan)
    grade(event)


@kernel
def make_exact(event: Records, plan: Plan) -> None:
    """Replace an event's saddle-point evidence with the exact one."""
    if not event["exact"]:
        w, n = width_of(event), event["n_ranks"]
        event["evidence"] = exact_evidence(deficit_of(event["excess"], w, n), w, n)
        event["exact"] = 1
        judge_ranks(event, plan)
