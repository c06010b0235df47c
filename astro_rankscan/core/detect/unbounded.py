"""An event that fills its curve, and leaves too few quiet bins to be judged against."""

import math

import numpy as np

from .._jit import Records, inner, kernel
from ..prepare.baseline import Baseline, Kind
from ..prepare.cells import Curve
from ..prepare.plan import Plan
from ..prepare.ranks import placements
from ..records import EVENT, SIGNIFICANT, Flag, Grounds
from ..significance.false_alarm import probability_of_any
from ..significance.red_noise import window_height
from .hump import Hump, fit_hump
from .quiescence import given_quiescence
from .verdict import best_within

_MOST_LEFT = 0.25  # of the variance: a hump halves the scatter
_MOST_SMOOTH = 0.03  # and what it leaves is nearly all white noise
_BY_LINE = 0.5  # and is less than a drift would leave
_FILLED = 0.45  # of the bins, or of the time
_TIE = 0.02  # of the variance: a curve that only falls, or only rises, fits both ways
_CEILING = 0.7  # such a curve is a dimming if its mean lies this near its top
_LARGE = 1.5  # the highest flux over the lowest; no steady star wanders by so much
_FEW = 8.0  # bins; in so short a curve, near misses of a perfect hump double its chance
_RETURNS = 0.5  # of the height, on both sides
_WALK, _WALK_POWER = 0.3, 1.4  # simulated walks return and leave q with chance (q / 0.3)^1.4


@inner
def _verdict(event: Records, hump: Hump, plan: Plan) -> None:
    """Set a hump's false-alarm probability and score.

    A random walk often looks like one hump. So unless it is too large for that, or its quiet
    level is seen, it must be rare for a random walk.
    """
    n, evidence, others = len(plan.when), hump.evidence, max(hump.bands - 1, 1)
    # Fisher's rule for the bands' evidence, as Chernoff bounds it.
    rarity = evidence - (hump.bands - 1) * math.log1p(evidence / others)
    rarity -= math.log(plan.trials.sides * (1.0 + _FEW / n))
    if plan.settings.red and hump.ratio * _LARGE > 1.0 and hump.lasting > _FILLED:
        walk = -_WALK_POWER * math.log(hump.left / _WALK) if hump.returns > _RETURNS else 0.0
        evidence, rarity = min(evidence, walk), min(rarity, walk)
    event["rarity"], event["fap"] = rarity, probability_of_any(-rarity)
    event["score"] = math.sqrt(evidence / math.log(n))
    event["contrast"], event["inflation"] = math.sqrt(n * (1.0 / hump.left - 1.0)), 1.0
    event["grounds"], event["dof"] = Grounds.HUMP.value, n
    event["flags"] = Flag.UNBOUNDED.value if hump.lasting > _FILLED else 0


@kernel
def with_hump(others: Records, curve: Curve, plan: Plan, magnitudes: bool) -> Records:
    """Return the one hump that fills the curve, or else the ``others``, from the straight line.

    Against that line, a hump's flanks look like events of the other direction. But if the line
    gives the hump itself a better verdict, that stands.
    """
    up, down = fit_hump(curve, 1, magnitudes), fit_hump(curve, -1, magnitudes)
    rises = up.mean < _CEILING if abs(up.left - down.left) < _TIE else up.left < down.left
    hump, sign = (up, 1) if rises else (down, -1)
    fits = hump.left <= _MOST_LEFT and hump.smooth <= _MOST_SMOOTH and hump.by_line <= _BY_LINE
    if not fits or hump.filled < _FILLED:
        return others
    n, found = len(plan.when), np.zeros(1, EVENT)
    event = found[0]
    model = Baseline((Kind.FLOOR if rises else Kind.CEILING).value, math.inf)
    whole = given_quiescence(curve, plan, model, np.zeros(n, np.bool_))
    series, height, scatter = whole.residuals[:3]
    if not best_within(event, 0, n, sign, placements(height, whole.masked), whole, plan):
        return others
    window = series[event["start"] : event["stop"]]
    event["end"], event["size"] = n, window_height(window, sign) * scatter * math.sqrt(len(window))
    _verdict(event, hump, plan)
    for c in others:
        same = c["sign"] == sign and c["start"] <= event["summit"] < c["stop"]
        if same and c["score"] > event["score"] and c["fap"] <= SIGNIFICANT:
            c["kind"], c["flags"], c["begin"], c["end"] = event["kind"], event["flags"], 0, n
            found[0] = c
    return found
