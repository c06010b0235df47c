"""The chance that any window of a whole search reaches a given evidence, in white noise.

Neighbouring windows pass a threshold together, so the number of independent trials is far
below the number of windows. It follows Siegmund & Venkatraman (1995, Ann. Statist. 23, 255):

    trials = sum_w (n - w + 1) * edge(z / sqrt(w (1 - w/n)))^2,    edge(x) = x^2 nu(x) / 2,

where ``edge`` is the chance that moving one end of a window cannot improve it.
"""

import math
from typing import NamedTuple

from .jit import kernel
from .normal import LOG_ROOT_TWO_PI, ROOT_TWO, normal_deviate
from .tail import log_binomial

_STEPS = 24  # of the sum over widths, spaced evenly in log width
# Ranks are bounded and discrete, so they clump less than the Gaussians of the formula. These
# terms of the correction come from shuffles: benchmarks/calibration.py measures what is left.
_WIDE, _NARROW, _SHORT = 1.15, 3.5, 6.0
_LEAST_Z = 2.0  # the formula is asymptotic, and below this no longer monotonic


class Trials(NamedTuple):
    """The extent of a search: its range of widths in bins, and its number of directions."""

    narrowest: float
    widest: float
    sides: int


@kernel
def _edge(x: float) -> float:
    """Return ``x^2 nu(x) / 2``, with Siegmund and Yakir's closed form of the overshoot ``nu``."""
    half = 0.5 * x
    central = 0.5 * math.erf(half / ROOT_TWO)
    density = math.exp(-0.5 * half * half - LOG_ROOT_TWO_PI)
    return x * central / (half * (0.5 + central) + density)


@kernel
def _narrowest_able(evidence: float, n: int) -> float:
    """Return the width, interpolated, below which even the top ranks lack this evidence."""
    low, high = 0, n // 2
    below, above = 0.0, log_binomial(n, high)
    if evidence >= above:
        return float(high)
    while high - low > 1:
        middle = (low + high) // 2
        most = log_binomial(n, middle)
        if most < evidence:
            low, below = middle, most
        else:
            high, above = middle, most
    return low + (evidence - below) / (above - below)


@kernel
def log_false_alarms(evidence: float, n: int, search: Trials) -> float:
    """Return the log of the expected number of false events with this evidence in ``n`` ranks."""
    narrowest, widest, sides = search
    z = max(normal_deviate(evidence), _LEAST_Z)
    high = min(widest, n - 1.0) + 0.5
    low = min(max(narrowest - 0.5, _narrowest_able(evidence, n), 0.5), high - 1.0)
    step = math.log(high / low) / _STEPS
    trials = 0.0
    for i in range(_STEPS):
        w = low * math.exp((i + 0.5) * step)
        edge = _edge(z / math.sqrt(w * (1.0 - w / n)))
        # With few widths to choose from, only the window's position is free.
        share = edge * max(edge, 1.0 / (high - low))
        trials += (n - w + 1.0) * share * (_WIDE + _NARROW / w + _SHORT / n) * w * step
    return math.log(sides * max(trials, 1.0)) - evidence


@kernel
def probability_of_any(log_expected: float) -> float:
    """Return the Poisson chance of at least one false event."""
    return -math.expm1(-math.exp(log_expected))
