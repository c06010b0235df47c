"""Bands that were observed only during an event, and so have no quiet level of their own."""

import numpy as np

from ...kernels.jit import kernel
from ...kernels.robust import rough_median, rough_spread
from .cells import Curve, band_of, cells_in
from .edges import bounds, highest

_BRIEFER = 3.0  # times shorter than the longest band
_BESIDE = 3  # cells of that band on each side also show where the star was
_RAISED = 4.0  # times its scatter


@kernel
def tie_follow_up(curve: Curve) -> None:
    """Mark such bands in ``curve.follow_up``, and shift each as far out as the longest band is.

    Otherwise each would be centred on the event, and cut it where that band alone was observed.
    """
    spans = np.empty(len(curve.spacing))
    for b in range(len(spans)):
        begin, end = bounds(curve.band_edges, b)
        spans[b] = curve.time[end - 1] - curve.time[begin] if end > begin else -1.0
    longest = highest(spans, 1)
    main = band_of(curve, longest)
    for b, span in enumerate(spans):
        if not 0.0 <= _BRIEFER * span < spans[longest]:
            continue
        band = band_of(curve, b)
        low, high = cells_in(main, (band.bin_index[0], band.bin_index[-1] + 1))
        meanwhile = main.value[max(low - _BESIDE, 0) : high + _BESIDE]
        height = rough_median(meanwhile) / rough_spread(main.value)
        if abs(height) > _RAISED:
            shift = height * rough_median(band.sigma)
            for i in range(len(band.value)):
                band.value[i] += shift
            curve.centre[b] -= shift
            curve.follow_up[b] = True
