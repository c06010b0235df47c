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
from .edges import count_below, count_in, highest, part
from .follow_up import tie_follow_up
from .scale import on_one_scale
from .scatter import dither_width, match_scatter, temper_errors
from .segments import all_segments, find_segments, find_steps, mean_spacings

# In the log of the flux. From space, the aperture changes from one sector to the next.
_SWING, _SECTOR_SWING = 0.5, 1.4
_OTHER_UNIT = 5.0  # as where only one of two sectors was normalised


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
    one_scale : bool
        Whether the values are judged on the one scale of `~.scale`, or else as they are given.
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
    one_scale: bool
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
    """Return the most that a zero point may step by, in the units of the values.

    Difference flux has no known zero, and may step by any amount.
    """
    if not settings.one_scale or value[highest(value, -1)] + centre <= 0.0:
        return math.inf
    return (_SWING if _is_nightly(bins) else _SECTOR_SWING) * math.tanh(centre * scale) / scale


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
    n_bands = 1
    for b in points.band:
        n_bands = max(n_bands, b + 1)
    softening = np.zeros(n_bands)
    if settings.one_scale:
        points = on_one_scale(points, settings.per_magnitude, softening)
    curve = fill_cells(points, bins, weigh, softening)
    stretches = np.empty(len(bins.stretches), np.int64)  # their edges in one band's cells
    for b, spacing in enumerate(curve.spacing):
        band = band_of(curve, b)
        value, stepped = band.value, band.stepped
        if len(value) == 0:
            continue
        curve.fuzz[b] = dither_width(value)
        curve.stated[b] *= rough_median(band.sigma)
        curve.centre[b] = centre = rough_median(value)
        for i in range(len(value)):
            value[i] -= centre
        curve.swing[b] = swing = _swing(value, centre, curve.scale, bins, settings)
        for s, edge in enumerate(bins.stretches):
            stretches[s] = count_below(band.bin_index, edge)
        mean_spacings(band.time, stretches, spacing)
        if settings.ladder:
            segments, _ = all_segments(band.time, stretches, spacing)
            other_unit = math.inf if _is_nightly(bins) else _OTHER_UNIT / curve.scale
            find_steps(value, segments, (swing, other_unit), stepped)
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
