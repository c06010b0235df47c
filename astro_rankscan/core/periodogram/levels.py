"""Between power and false-alarm probability, in the noise measured around one window."""

import math
from typing import Any

from ..detect.verdict import weaker_test
from ..prepare.plan import Plan
from ..significance.false_alarm import log_false_alarms, probability_of_any
from ..significance.normal import normal_deviate

_SATURATION = 4  # ranks keep up with a weak event's amplitude, then fall behind it quickly


def _contrast_at(z: float, window: Any) -> float:
    """Return the contrast of a window like this one whose ranks have the deviate ``z``.

    A weak window has ``z / sqrt(inflation)``. The curve passes through the window's own contrast.
    """
    own = normal_deviate(window["evidence"])
    weak = 1.0 / math.sqrt(window["inflation"])
    if own == 0.0 or window["contrast"] == 0.0:
        return weak * z
    strong = window["contrast"] / own
    if strong <= weak:
        return strong * z
    return z * (weak + (strong - weak) * min(z / own, 1.0) ** _SATURATION)


def fap_of_evidence(evidence: float, window: Any, plan: Plan) -> float:
    """Return the false-alarm probability of this evidence."""
    if window["sign"]:
        evidence = weaker_test(
            evidence, _contrast_at(normal_deviate(evidence), window), window, plan
        )
    return probability_of_any(log_false_alarms(evidence, len(plan.when), plan.trials))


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
