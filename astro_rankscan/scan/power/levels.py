"""Between power and false-alarm probability, in the noise measured around one window."""

import math
from typing import Any

from ...kernels.false_alarm import log_false_alarms, probability_of_any
from ...kernels.normal import normal_deviate, normal_evidence
from ..detect.verdict import noise_rarity, rank_rarity
from ..prepare.plan import Plan

_SATURATION = 4  # ranks keep up with a weak event's amplitude, then fall behind it quickly


def _surprise_at(z: float, window: Any) -> float:
    """Return the second test's deviate for a window like this one, if its ranks have ``z``.

    A weak window has ``z / sqrt(inflation)``. The curve passes through the window's own.
    """
    own = normal_deviate(window["evidence"])
    weak = 1.0 / math.sqrt(window["inflation"])
    if own == 0.0:
        return weak * z
    strong = normal_deviate(window["surprise"]) / own
    if strong <= weak:
        return strong * z
    return z * (weak + (strong - weak) * min(z / own, 1.0) ** _SATURATION)


def fap_of_evidence(evidence: float, window: Any, plan: Plan) -> float:
    """Return the false-alarm probability of this evidence."""
    if not window["sign"]:
        return probability_of_any(log_false_alarms(evidence, len(plan.when), plan.trials))
    rarity = rank_rarity(evidence, window, plan)
    if plan.settings.red:
        surprise = normal_evidence(_surprise_at(normal_deviate(evidence), window))
        rarity = min(rarity, noise_rarity(surprise, plan))
    return probability_of_any(-rarity)


def level_of_fap(fap: float, window: Any, plan: Plan) -> float:
    """Return the evidence with this false-alarm probability, by bisection in its log."""
    low, high = 1e-6, 1e18
    for _ in range(60):
        middle = math.sqrt(low * high)
        if fap_of_evidence(middle, window, plan) > fap:
            low = middle
        else:
            high = middle
    return high
