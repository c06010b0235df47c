"""Make a light curve ready for baselines: its cells, steps and noise."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Ints, Points
from ...kernels.jit import kernel
from ...kernels.robust import rough_median
from .baseline import Baseline, Kind
from .bins import Bins
from .cells import Curve, cells_in_stretch, fill_cells
from .follow_up import tie_follow_up
from .scatter import dither_width, match_scatter, temper_errors
from .segments import find_segments, find_steps, mean_spacing

_SWING = 0.5  # in the log of the flux


class Settings(NamedTuple):
    """The options as plain numbers. Times are in days.

    Attributes
    ----------
    binning : int
        A `~.bins.Binning`.
    bin_width : float
        The width of fixed bins, and otherwise 0.
    baseline : Baseline
        The stiffest baseline.
    ladder : bool
        Whether splines follow it, as with ``detrend="auto"``.
    periodic : bool
        Whether a curve must have oscillations, as with ``detrend="periodic"``.
    direction : int
        1 for brightening, -1 for dimming, 0 for both.
    shortest, longest : float
        The limits on duration; 0 and infinity where there are none.
    red : bool
        Whether to allow for correlated noise.
    max_fap : float
        Events above it are not wanted. It spares work, and changes no verdict. It is at least
        `SIGNIFICANT`, since series are sought among all significant events.
    brute : bool
        Whether to try every window, as a check on the exact search.
    per_magnitude : float
        The change in the log of the flux for one unit of the values, if they are magnitudes.
    """

    binning: int
    bin_width: float
    baseline: Baseline
    ladder: bool
    periodic: bool
    direction: int
    shortest: float
    longest: float
    red: bool
    max_fap: float
    brute: bool
    per_magnitude: float


@kernel
def _is_nightly(bins: Bins) -> bool:
    return len(bins.width) == 1 and bins.width[0] >= 1.0


@kernel
def _swing(curve: Curve, band: int, bins: Bins, settings: Settings) -> float:
    """Return half a magnitude in the units of the values. No zero point steps by more.

    Sectors from space may be normalised in any way, and difference flux has no known zero.
    """
    if not _is_nightly(bins):
        return math.inf
    if settings.per_magnitude:
        return _SWING / (settings.per_magnitude * curve.scale)
    value = curve.value[curve.band_edges[band] : curve.band_edges[band + 1]]
    for y in value:
        if y + curve.centre[band] <= 0.0:
            return math.inf
    return _SWING * curve.centre[band]


@kernel
def _segments_of(curve: Curve, band: int, weigh: bool) -> Ints:
    """Set a band's spacing in each stretch, and return the edges of its segments in all of them."""
    begin = curve.band_edges[band]
    edges, count = np.zeros(curve.band_edges[band + 1] - begin + 1, np.int64), 0
    for s in range(len(curve.pace)):
        cells = cells_in_stretch(curve, band, s)
        time = curve.time[cells]
        curve.spacing[band, s] = mean_spacing(time)
        for edge in find_segments(time if weigh else time[:0], curve.spacing[band, s])[:-1]:
            edges[count], count = cells.start - begin + edge, count + (len(time) > 0)
    edges[count] = len(edges) - 1
    return edges[: count + 1]


@kernel
def _weigh_stretch(curve: Curve, cells: slice, segments: Ints, first: int) -> None:
    """Turn the stated errors of some cells, ``first`` into their band, into their noise."""
    value, sigma = curve.value[cells], curve.sigma[cells]
    low, high = np.searchsorted(segments, first), np.searchsorted(segments, first + len(value))
    own, varied = segments[low : high + 1].copy(), False
    for i in range(len(own)):
        own[i] -= first
    for error in sigma:
        varied |= error != sigma[0]
    if varied:
        temper_errors(value, sigma)
    match_scatter(value, sigma, own, curve.stepped[cells])


@kernel
def make_curve(points: Points, bins: Bins, settings: Settings) -> Curve:
    """Bin the points, and work out each cell's noise."""
    # A constant or a least-squares line is the paper's, and takes no account of errors.
    weigh = settings.baseline.kind >= Kind.LINE
    curve = fill_cells(points, bins, weigh)
    for b in range(len(curve.spacing)):
        begin, end = curve.band_edges[b], curve.band_edges[b + 1]
        value, stepped = curve.value[begin:end], curve.stepped[begin:end]
        curve.fuzz[b] = dither_width(value) if end > begin else 0.0
        curve.centre[b] = rough_median(value)
        for i in range(end - begin):
            value[i] -= curve.centre[b]
        curve.swing[b] = _swing(curve, b, bins, settings)
        segments = _segments_of(curve, b, weigh)
        if settings.ladder and len(segments) > 2:
            find_steps(value, segments, curve.swing[b], stepped)
            if _is_nightly(bins):  # one season at either end may as well be an event
                stepped[segments[1]] = stepped[segments[-2]] = False
        for s in range(len(curve.pace)):
            cells = cells_in_stretch(curve, b, s)
            if cells.stop - cells.start >= 2:
                _weigh_stretch(curve, cells, segments, cells.start - begin)
    if weigh:
        tie_follow_up(curve)
    return curve
