"""Make a light curve ready for baselines: its cells, steps and noise."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Points
from ...kernels.jit import kernel
from ...kernels.robust import rough_median
from .baseline import Baseline, Kind
from .bins import Bins
from .cells import Band, Curve, band_of, fill_cells
from .edges import count_below, count_in, part
from .follow_up import tie_follow_up
from .scatter import dither_width, match_scatter, temper_errors
from .segments import all_segments, find_segments, find_steps, mean_spacings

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
def _swing(value: Floats, centre: float, scale: float, bins: Bins, settings: Settings) -> float:
    """Return half a magnitude in the units of the values. No zero point steps by more.

    Sectors from space may be normalised in any way, and difference flux has no known zero.
    """
    if not _is_nightly(bins):
        return math.inf
    if settings.per_magnitude:
        return _SWING / (settings.per_magnitude * scale)
    for y in value:
        if y + centre <= 0.0:
            return math.inf
    return _SWING * centre


@kernel
def _weigh_stretch(band: Band, cells: slice, spacing: float) -> None:
    """Turn the stated errors of a band's cells in one stretch into their noise."""
    value, sigma, varied = band.value[cells], band.sigma[cells], False
    for error in sigma:
        varied |= error != sigma[0]
    if varied:
        temper_errors(value, sigma)
    match_scatter(value, sigma, find_segments(band.time[cells], spacing), band.stepped[cells])


@kernel
def make_curve(points: Points, bins: Bins, settings: Settings) -> Curve:
    """Bin the points, and work out each cell's noise."""
    # A constant or a least-squares line is the paper's, and takes no account of errors.
    weigh = settings.baseline.kind >= Kind.LINE
    curve = fill_cells(points, bins, weigh)
    stretches = np.empty(len(bins.stretches), np.int64)  # their edges in one band's cells
    for b, spacing in enumerate(curve.spacing):
        band = band_of(curve, b)
        value, stepped = band.value, band.stepped
        curve.fuzz[b] = dither_width(value) if len(value) else 0.0
        curve.centre[b] = centre = rough_median(value)
        for i in range(len(value)):
            value[i] -= centre
        curve.swing[b] = swing = _swing(value, centre, curve.scale, bins, settings)
        for s, edge in enumerate(bins.stretches):
            stretches[s] = count_below(band.bin_index, edge)
        mean_spacings(band.time, stretches, spacing)
        if settings.ladder:
            segments, _ = all_segments(band.time, stretches, spacing)
            find_steps(value, segments, swing, stepped)
            # One season at either end may as well be an event.
            if _is_nightly(bins) and len(segments) > 2:
                stepped[segments[1]] = stepped[segments[-2]] = False
        for s, step in enumerate(spacing):
            if count_in(stretches, s) >= 2:
                _weigh_stretch(band, part(stretches, s), step if weigh else math.inf)
        curve.typical[b] = rough_median(band.sigma)
    if weigh and len(curve.spacing) > 1:
        tie_follow_up(curve)
    return curve
