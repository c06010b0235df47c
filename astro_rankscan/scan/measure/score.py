"""The score: how sure an event is, and then how far it stands above all else that the star does."""

import math

import numpy as np

from ...arrays import Floats, Records
from ...kernels.false_alarm import log_false_alarms
from ...kernels.jit import kernel, squared, stage
from ...kernels.robust import highest_three, middle_of_three
from ..prepare.baseline import Kind
from ..prepare.cells import Curve
from ..prepare.plan import Plan
from ..prepare.residuals import about_level
from ..records import NO_EVENT, Flag, window_of
from .star import Star, is_guest

_KNEE, _CEILING = 1.8, 2.2  # of the sureness; beyond the knee, being real is no longer in doubt
_BY_RANKS = 1.5  # of the log of what ranks say beyond the verdict
_HUGE = 1e12
_FEW = 20.0  # bins; so short a curve shows only a half of what the star does
_STEADY = 0.8  # of the noise, the least rms; a running median leaves two thirds of white noise
_REMARKABLE = 2.5  # times the star's other variation; a lower event gains next to nothing


@kernel
def _sureness(event: Records, plan: Plan) -> float:
    """Return ``sqrt(1 + rarity / ln n)``, bent over towards its ceiling.

    The rarity is that of the weaker test, so ranks that say more add a little to it.
    """
    n, rarity = len(plan.when), event["rarity"]
    by_ranks = -log_false_alarms(event["evidence"], event["n_ranks"], plan.trials)
    rarity += _BY_RANKS * math.log1p(max(by_ranks - rarity, 0.0))
    value, room = math.sqrt(max(1.0 + rarity / math.log(n), 0.0)), _CEILING - _KNEE
    return value if value < _KNEE else _KNEE + room * math.tanh((value - _KNEE) / room)


@kernel
def _prominence(ratio: float, n: int) -> float:
    """Return ``ln(1 + x^4) / 4``: next to 0 below ``x = 1``, and ``ln x`` above."""
    x = max(ratio, 0.0) / _REMARKABLE * n / (n + _FEW)
    return math.log1p(squared(squared(x))) / 4.0


@kernel
def _own_height(event: Records, star: Star, series: Floats) -> float:
    """Return the level that three bins of an event reach, outside the shorter events on it."""
    height = 0.0
    for k in range(*window_of(event)):
        owner = star.owner[k]
        if owner == NO_EVENT or not is_guest(star.rows[owner], event):
            height = max(height, highest_three(series, event["sign"], k, k + 1))
    return height


@stage
def score_events(events: Records, star: Star, curve: Curve) -> None:
    """Set the score of each event of a curve.

    It is ``s + (s - 1) p``, for the sureness ``s`` and the prominence ``p``. That comes from the
    event's height over the rms of all bins outside its window, both from the curve's median.
    """
    plan, n = star.plan, len(star.owner)
    left, squares = about_level(curve, n, False), np.zeros(n + 1)
    whole, noise = left.height, 1.0 / left.scatter
    for k in range(n):  # capped, or a huge event would leave its rounding error in the rest
        squares[k + 1] = squares[k] + min(squared(middle_of_three(whole, k) / noise), _HUGE)
    for event in events:
        start, stop = window_of(event)
        rms = math.sqrt((squares[start] + (squares[n] - squares[stop])) / (n - stop + start))
        event["variation"] = rms
        # On a star that varies, the height above the median would depend on the star's phase.
        height = event["height"]
        if event["flags"] & Flag.LASTING.value:
            rms = event["size"] / event["strength"]  # of the old level
        elif event["kind"] != Kind.SPLINE:
            height = _own_height(event, star, whole) / noise
        sureness, prominence = _sureness(event, plan), _prominence(height / max(rms, _STEADY), n)
        event["score"] = sureness + max(sureness - 1.0, 0.0) * prominence
