"""Make a light curve ready for baselines: its cells, steps and noise."""

from .._jit import kernel
from .bins import Bins
from .cells import Curve, Points, fill_cells
from .follow_up import tie_follow_up
from .robust import rough_median
from .scatter import dither_width, is_smooth, match_scatter, temper_errors
from .segments import find_segments, find_steps, mean_spacing


@kernel
def make_curve(points: Points, bins: Bins, weigh: bool, stitch: bool) -> Curve:
    """Bin the points, and work out each cell's noise.

    Parameters
    ----------
    points : Points
        The measurements.
    bins : Bins
        Their bins.
    weigh : bool
        Use the stated errors and each segment's scatter. Otherwise only counts matter.
    stitch : bool
        Look for changes of zero point between segments.
    """
    curve, smooth = fill_cells(points, bins, weigh), True
    for b in range(len(curve.spacing)):
        begin, end = curve.band_edges[b], curve.band_edges[b + 1]
        time, value = curve.time[begin:end], curve.value[begin:end]
        sigma, stepped = curve.sigma[begin:end], curve.stepped[begin:end]
        curve.spacing[b] = mean_spacing(time)
        curve.fuzz[b] = dither_width(value) if end > begin else 0.0
        curve.centre[b] = rough_median(value)
        varied = False
        for i in range(end - begin):
            value[i] -= curve.centre[b]
            varied |= sigma[i] != sigma[0]
        if end - begin < 2:
            smooth &= end == begin
            continue
        smooth = smooth and is_smooth(time, value)
        if varied:
            temper_errors(value, sigma)
        segments = find_segments(time if weigh else time[:0], curve.spacing[b])
        segments[-1] = end - begin
        if stitch and len(segments) > 2:
            find_steps(value, segments, stepped)
        match_scatter(value, sigma, segments, stepped)
    if weigh:
        tie_follow_up(curve)
    return Curve(*curve[:-1], smooth)
