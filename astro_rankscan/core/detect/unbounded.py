"""An event that fills its curve, and leaves too few quiet bins to be judged against."""

import math

import numpy as np

from .._jit import Records, kernel
from ..prepare.baseline import Baseline, Kind
from ..prepare.cells import Curve
from ..prepare.plan import Plan
from ..prepare.ranks import placements
from ..records import EVENT, SIGNIFICANT, Flag
from ..significance.false_alarm import probability_of_any
from .hump import UNSEEN, Hump, fit_hump, rarity_in_noise, rarity_in_walk, size_of
from .quiescence import given_quiescence
from .verdict import best_within, make_exact, weigh

_MOST_MISFIT = 0.25  # of the variance: a hump halves the scatter
_FILLED = 0.15  # less leaves the line enough quiet bins, or is a spike on a slight drift
_SHORTER = 10  # times shorter than the curve, for a candidate to be no part of its slow swing
_TIE = 0.02  # of the variance: a curve that only falls, or only rises, fits both ways
_CEILING = 0.7  # a large one is a transient, unless its mean lies this near its top
_FEW = 8.0  # bins; in so short a curve, near misses of a perfect hump double its chance


@kernel
def _judge_hump(event: Records, hump: Hump, plan: Plan) -> None:
    """Give a hump the weaker of its tests: against independent noise, and against a walk."""
    n = len(plan.when)
    rarity = rarity_in_noise(hump, n) - math.log(plan.trials.sides * (1.0 + _FEW / n))
    if plan.settings.red:
        rarity = min(rarity, rarity_in_walk(hump, plan.when[-1] - plan.when[0]))
    event["rarity"], event["fap"] = rarity, probability_of_any(-rarity)
    event["contrast"] = math.sqrt(n * (1.0 / max(hump.misfit, 1e-3) - 1.0))
    event["flags"] = Flag.UNBOUNDED.value if hump.lasting > UNSEEN else 0


@kernel
def with_hump(others: Records, curve: Curve, plan: Plan) -> Records:
    """Return the candidates of a curve that one hump may fill. The ``others`` are the line's.

    Against that line, a hump's flanks look like events, so the hump takes their place. If the line
    shows the hump itself more surely, that verdict stands. A hump that may be mere wandering
    leaves the short candidates alone.
    """
    rate = plan.settings.per_magnitude
    up, down = fit_hump(curve, 1, rate), fit_hump(curve, -1, rate)
    top = _CEILING if size_of(up, plan.when[-1] - plan.when[0]) > 1.0 else 0.5
    rises = up.mean < top if abs(up.misfit - down.misfit) < _TIE else up.misfit < down.misfit
    hump, sign = (up, 1) if rises else (down, -1)
    if hump.misfit > _MOST_MISFIT or hump.filled < _FILLED:
        return others
    n, found = len(plan.when), np.zeros(1 + len(others), EVENT)
    event = found[0]
    model = Baseline((Kind.FLOOR if rises else Kind.CEILING).value, math.inf)
    whole = given_quiescence(curve, plan, model, np.zeros(n, np.bool_))
    placed = placements(whole.residuals.height, whole.masked)
    if not best_within(event, 0, n, sign, placed, whole, plan):
        return others
    weigh(event, 0, n, whole, plan)
    make_exact(event, plan)
    _judge_hump(event, hump, plan)
    summit = event["summit"]
    for other in others:
        same = other["sign"] == sign and other["start"] <= summit < other["stop"]
        if same and other["fap"] <= SIGNIFICANT and other["rarity"] > event["rarity"]:
            found[0] = other
    count = 1
    for other in others[: len(others) * (event["fap"] > SIGNIFICANT)]:
        found[count] = other
        count += _SHORTER * (other["stop"] - other["start"]) < n
    return found[:count]
