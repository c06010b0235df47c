"""Bands that were observed only during an event, and so have no quiet level of their own."""

from ...kernels.jit import kernel
from ...kernels.robust import rough_median, rough_spread
from .cells import Curve, first_cell

_BRIEFER = 3.0  # times shorter than the longest band
_BESIDE = 3  # cells of that band on each side also show where the star was
_RAISED = 4.0  # times its scatter


@kernel
def _span(curve: Curve, band: int) -> float:
    begin, end = curve.band_edges[band], curve.band_edges[band + 1]
    return curve.time[end - 1] - curve.time[begin] if end > begin else -1.0


@kernel
def tie_follow_up(curve: Curve) -> None:
    """Mark such bands in ``curve.follow_up``, and shift each as far out as the longest band is.

    Otherwise each would be centred on the event, and cut it where that band alone was observed.
    """
    longest = 0
    for band in range(len(curve.spacing)):
        longest = band if _span(curve, band) > _span(curve, longest) else longest
    first, last = curve.band_edges[longest], curve.band_edges[longest + 1]
    for band in range(len(curve.spacing)):
        if not 0.0 <= _BRIEFER * _span(curve, band) < _span(curve, longest):
            continue
        begin, end = curve.band_edges[band], curve.band_edges[band + 1]
        low = max(first_cell(curve, longest, curve.bin_index[begin]) - _BESIDE, first)
        high = min(first_cell(curve, longest, curve.bin_index[end - 1] + 1) + _BESIDE, last)
        height = rough_median(curve.value[low:high]) / rough_spread(curve.value[first:last])
        if abs(height) > _RAISED:
            shift = height * rough_median(curve.sigma[begin:end])
            for i in range(begin, end):
                curve.value[i] += shift
            curve.centre[band] -= shift
            curve.follow_up[band] = True
