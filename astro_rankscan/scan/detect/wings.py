"""How high a window is, and how far its event reaches beyond it."""

import math

from ...arrays import Floats
from ...kernels.jit import kernel
from ...kernels.robust import CLIP
from ..prepare.baseline import Baseline
from ..prepare.edges import clipped

_HEIGHT_CLIP = 2.5  # times a window's mean: 2 bins in 5 must be high for the mean to be high
_MOST_WING = 3  # window widths
_SPLINE_WING = 0.7  # stiffnesses; a spline cannot bridge much more
_LEAST_WING = 4  # a narrower window has the wings of one this wide
_WING_RUN = 6  # a wing follows the running mean of this part of its event
WING_LEVEL = 0.4  # standard errors; to stop at zero would leave only low bins as the quiet ones


@kernel
def _clipped_mean(window: Floats, sign: int, limit: float) -> float:
    total = 0.0
    for x in window:
        total += clipped(sign * x, limit)
    return total / len(window)


@kernel
def height_limit(window: Floats, sign: int) -> float:
    """Return where a window's residuals are clipped, so that a few of them cannot make its mean."""
    limit, higher = 0.0, CLIP
    while higher > 1.02 * limit:
        limit, higher = higher, _HEIGHT_CLIP * _clipped_mean(window, sign, higher)
    return limit


@kernel
def window_height(window: Floats, sign: int) -> float:
    """Return the mean of the clipped residuals."""
    return _clipped_mean(window, sign, height_limit(window, sign))


@kernel
def run_above(height: Floats, level: float) -> tuple[int, int]:
    """Return the run of bins with the largest sum above a level."""
    begin, end, start, total, best = 0, len(height), 0, 0.0, 0.0
    for i in range(len(height)):
        total += height[i] - level
        if total <= 0.0:
            start, total = i + 1, 0.0
        elif total > best:
            begin, end, best = start, i + 1, total
    return begin, end


@kernel
def longest_wing(w: int) -> int:
    """Return the most bins in a wing of a window of ``w`` bins."""
    return _MOST_WING * max(w, _LEAST_WING)


@kernel
def _wing(series: Floats, sign: int, edge: int, step: int, w: int, most: int, level: float) -> int:
    """Return for how many bins, from ``edge`` on, the running mean stays off the baseline."""
    n, total, ahead = len(series), 0.0, edge
    for length in range(most):
        k = edge + step * length
        while 0 <= ahead < n and step * (ahead - k) < max((w + length) // _WING_RUN, 2):
            total += clipped(sign * series[ahead], CLIP)
            ahead += step
        if not 0 <= k < n or total <= level * math.sqrt(abs(ahead - k)):
            return length
        total -= clipped(sign * series[k], CLIP)
    return most


@kernel
def wings(
    series: Floats, sign: int, start: int, stop: int, model: Baseline, spacing: float, level: float
) -> tuple[int, int]:
    """Widen a window on each side until its running mean is down to ``level`` standard errors."""
    w = stop - start
    bridged = _SPLINE_WING * model.stiffness / spacing + 1e-9
    most = int(min(longest_wing(w), bridged))
    before = _wing(series, sign, start - 1, -1, w, most, level)
    return start - before, stop + _wing(series, sign, stop, 1, w, most, level)
