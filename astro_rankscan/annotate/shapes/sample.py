"""The measurements to which one event's shape is fitted: in flux, above the baseline."""

import dataclasses
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints, Points
from ...kernels.medians import quick_median, scatter_of
from ...scan.scan import Scan
from ..noise import bends_of, relative_errors

_REACH, _LEAST_BESIDE = 3.0, 30  # durations on each side, and points at least
_CURVED_REACH = 2.0  # durations, where the baseline is a spline and may miss further out
_MOST_POINTS, _CELLS = 500, 250  # more points are averaged in so many cells for each band
LEAST_IN_BAND, _PER_TERM, _LEAST_QUIET = 4, 10, 15  # points
_MOST_LOG = 50.0
_MISMATCH = 0.02  # of the height; no real event follows a shape more closely


@dataclasses.dataclass(frozen=True)
class Sample:
    """Points around an event. Times count from its peak, and heights are in its direction.

    Attributes
    ----------
    time, height, sigma : array
    band : array of int
        Numbered from 0.
    window : tuple of float
        The event's first and last time.
    step : float
        The usual time between measurements in it.
    degree : int
        Of the polynomial by which each band's baseline is still unknown.
    """

    time: Floats
    height: Floats
    sigma: Floats
    band: Ints
    window: tuple[float, float]
    step: float
    degree: int

    @cached_property
    def by_band(self) -> tuple[Ints, Ints]:
        """The points in order of band, and where each band starts and stops in that order."""
        # Unsigned indices spare Numba's check for negative ones.
        order = np.argsort(self.band, kind="stable").astype(np.uint32)
        counts = np.bincount(self.band)
        stops = counts.cumsum()
        return order, np.column_stack([stops - counts, stops])

    @cached_property
    def tolerance(self) -> Floats:
        """How far each point may be expected to lie from a shape."""
        return np.hypot(self.sigma, _MISMATCH * self.height)

    @cached_property
    def summit(self) -> float:
        """The time of the highest pair of points in the window. No lone point is the summit."""
        pairs = np.minimum(self.height[1:], self.height[:-1])
        (first, last), earlier, later = self.window, self.time[:-1], self.time[1:]
        best = np.argmax(np.where((first <= later) & (earlier <= last), pairs, -np.inf))
        return 0.5 * (earlier[best] + later[best])


def noise_of(scan: Scan, residual: Floats, quiet: Bools) -> Floats:
    """Return each point's noise: its stated error, scaled to its band's scatter at its cadence."""
    error, limits, sigma = scan.points.error, scan.curve.stand_in, np.ones_like(residual)
    for series in scan.series:
        rows = series if limits is None else series[~limits[series]]
        own, calm = residual[rows], quiet[rows]
        relative = relative_errors(error[rows] if len(error) else error, len(rows))
        if calm.sum() >= _LEAST_QUIET:
            left = ((own - quick_median(own[calm])) / relative)[calm]
        else:  # it is seldom seen quiet, so the bends between neighbours must do
            left = bends_of(own, relative)
        sigma[rows] = relative * (scatter_of(left) or 1e-3 * np.abs(own).max(initial=0.0) or 1.0)
    return sigma


def _averaged(sample: Sample) -> Sample:
    """Return weighted means in cells that widen away from the peak."""
    spread = np.arcsinh(4.0 * sample.time / max(np.ptp(sample.window), sample.step))
    cell = np.round((spread - spread[0]) * (_CELLS / np.ptp(spread))).astype(int)
    bands, least = sample.band.max() + 1, sample.sigma.min()
    keys, cell = np.unique(cell * bands + sample.band, return_inverse=True)
    weight = (least / sample.sigma) ** 2
    total = np.bincount(cell, weight)
    time, height = (np.bincount(cell, weight * x) / total for x in (sample.time, sample.height))
    sigma, band = least / np.sqrt(total), keys % bands
    return dataclasses.replace(sample, time=time, height=height, sigma=sigma, band=band)


def rows_around(time: Floats, first: int, last: int, curved: bool) -> Ints:
    """Return the points of a window and of its surroundings."""
    start, stop = time[first], time[last]
    reach = (_CURVED_REACH if curved else _REACH) * (stop - start)
    begin = min(time.searchsorted(start - reach), first - _LEAST_BESIDE)
    end = max(time.searchsorted(stop + reach, "right"), last + 1 + _LEAST_BESIDE)
    return np.arange(max(begin, 0), min(end, len(time)))


def in_flux(residual: Floats, sigma: Floats, per_magnitude: float) -> tuple[Floats, Floats]:
    """Return residuals and their noise in flux. Magnitudes become the relative change."""
    if not per_magnitude:
        return residual, sigma
    change = np.expm1(np.clip(-per_magnitude * residual, -_MOST_LOG, _MOST_LOG))
    return change, sigma * per_magnitude * (1.0 + change)


def make_sample(
    points: Points,
    height: Floats,
    sigma: Floats,
    rows: Ints,
    span: tuple[int, int, int],
    degree: int,
) -> Sample:
    """Return the sample of these rows, for the event with this first, peak and last point."""
    time, band, (first, peak, last) = points.time, points.band[rows], span
    rows = rows[np.bincount(band)[band] >= LEAST_IN_BAND]
    _, band, counts = np.unique(points.band[rows], return_inverse=True, return_counts=True)
    steps = np.diff(np.unique(time[max(first - 1, 0) : last + 2]))
    scale, origin = np.abs(height[first : last + 1]).max() or 1.0, time[peak]
    sample = Sample(
        time[rows] - origin,
        height[rows] / scale,
        sigma[rows] / scale,
        band,
        (time[first] - origin, time[last] - origin),
        quick_median(steps),
        min(degree, counts.min() // _PER_TERM),
    )
    return _averaged(sample) if len(rows) > _MOST_POINTS else sample
