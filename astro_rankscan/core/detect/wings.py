"""How far an event reaches beyond its window."""

import math

from .._jit import Floats, kernel
from ..prepare.baseline import Baseline

_CLIP = 3.0  # standard deviations; no one bin then carries a running mean
MOST_WING = 3  # window widths
_SPLINE_WING = 0.7  # stiffnesses; a spline cannot bridge much more
_LEAST_WING = 4  # a narrower window has the wings of one this wide
_WING_RUN = 6  # a wing follows the running mean of this part of its event
WING_LEVEL = 0.4  # standard errors; to stop at zero would leave only low bins as the quiet ones


@kernel
def _wing(series: Floats, sign: int, edge: int, step: int, w: int, most: int, level: float) -> int:
    """Return for how many bins, from ``edge`` on, the running mean stays off the baseline."""
    n, total, ahead = len(series), 0.0, edge
    for length in range(most):
        k = edge + step * length
        while 0 <= ahead < n and step * (ahead - k) < max((w + length) // _WING_RUN, 2):
            total += min(max(sign * series[ahead], -_CLIP), _CLIP)
            ahead += step
        if not 0 <= k < n or total <= level * math.sqrt(abs(ahead - k)):
            return length
        total -= min(max(sign * series[k], -_CLIP), _CLIP)
    return most


@kernel
def wings(
    series: Floats, sign: int, start: int, stop: int, model: Baseline, spacing: float, level: float
) -> tuple[int, int]:
    """Widen a window on each side until its running mean is down to ``level`` standard errors."""
    w = stop - start
    bridged = _SPLINE_WING * model.stiffness / spacing + 1e-9
    most = int(min(MOST_WING * max(w, _LEAST_WING), bridged))
    before = _wing(series, sign, start - 1, -1, w, most, level)
    return start - before, stop + _wing(series, sign, stop, 1, w, most, level)
