"""The score: how sure an event is, and then how far it stands above all else that the star does."""

import math

import numpy as np

from .._jit import Records, inner, kernel
from ..prepare.baseline import Baseline, Kind
from ..prepare.cells import Curve
from ..prepare.plan import Plan
from ..prepare.residuals import residuals
from ..prepare.robust import highest_three, middle_of_three
from ..significance.false_alarm import log_false_alarms

_KNEE, _CEILING = 1.8, 2.2  # of the sureness; beyond the knee, being real is no longer in doubt
_BY_RANKS = 1.5  # of the log of what ranks say beyond the verdict
_FEW = 20.0  # bins; so short a curve shows only a half of what the star does
_STEADY = 0.8  # of the noise, the least rms; a running median leaves two thirds of white noise
_REMARKABLE = 2.5  # times the star's other variation; a lower event gains next to nothing


@inner
def _sureness(event: Records, plan: Plan) -> float:
    """Return ``sqrt(1 + rarity / ln n)``, bent over towards its ceiling.

    The rarity is that of the weaker test, so ranks that say more add a little to it.
    """
    n, rarity = len(plan.when), event["rarity"]
    by_ranks = -log_false_alarms(event["evidence"], event["n_ranks"], plan.trials)
    rarity += _BY_RANKS * math.log1p(max(by_ranks - rarity, 0.0))
    value, room = math.sqrt(max(1.0 + rarity / math.log(n), 0.0)), _CEILING - _KNEE
    return value if value < _KNEE else _KNEE + room * math.tanh((value - _KNEE) / room)


@inner
def _prominence(ratio: float, n: int) -> float:
    """Return ``ln(1 + x^4) / 4``: next to 0 below ``x = 1``, and ``ln x`` above."""
    x = max(ratio, 0.0) / _REMARKABLE * n / (n + _FEW)
    return math.log1p(x**4) / 4.0


@kernel
def score_events(events: Records, curve: Curve, plan: Plan) -> None:
    """Set the score of each event of a curve.

    It is ``s + (s - 1) p``, for the sureness ``s`` and the prominence ``p``. That comes from the
    event's height over the rms of all bins outside its window, both from the curve's median.
    """
    if len(events) == 0:
        return
    n, level = len(plan.when), Baseline(Kind.CONSTANT.value, math.inf)
    whole = residuals(curve, level, np.zeros(n, np.bool_), np.zeros(0, np.int32), False)
    # Sums from both ends, so that a huge event leaves no rounding error in the rest.
    before, after = np.zeros(n + 1), np.zeros(n + 1)
    for k in range(n):
        before[k + 1] = before[k] + middle_of_three(whole.height, k) ** 2
        after[n - 1 - k] = after[n - k] + middle_of_three(whole.height, n - 1 - k) ** 2
    for event in events:
        start, stop = event["start"], event["stop"]
        rms = math.sqrt((before[start] + after[stop]) / (n - stop + start)) * whole.scatter
        event["variation"] = rms
        # On a star that varies, the height above the median would depend on the star's phase.
        height = event["height"]
        if event["kind"] != Kind.SPLINE:
            height = highest_three(whole.height, event["sign"], start, stop) * whole.scatter
        sureness, prominence = _sureness(event, plan), _prominence(height / max(rms, _STEADY), n)
        event["score"] = sureness + max(sureness - 1.0, 0.0) * prominence
