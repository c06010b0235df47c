"""The measurements to which one event's shape is fitted: in flux, above the baseline."""

import dataclasses
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...kernels.medians import quick_median
from ...kernels.robust import MAD_TO_SIGMA
from ...read.batch import Batch

_REACH, _LEAST_BESIDE = 3.0, 30  # durations on each side, and points at least
_CURVED_REACH = 2.0  # durations, where the baseline is a spline and may miss further out
_MOST_POINTS, _CELLS = 500, 250  # more points are averaged in so many cells for each band
LEAST_IN_BAND, _PER_TERM = 4, 10  # points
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
        """The points in order of band, and the edges of the bands in that order."""
        # Unsigned indices spare Numba's check for negative ones.
        order = np.argsort(self.band, kind="stable").astype(np.uint32)
        return order, np.append(0, np.bincount(self.band).cumsum())

    @cached_property
    def tolerance(self) -> Floats:
        """How far each point may be expected to lie from a shape."""
        return np.hypot(self.sigma, _MISMATCH * self.height)

    @cached_property
    def summit(self) -> float:
        """The time of the highest pair of points in the window. No lone point is the summit."""
        pairs = np.minimum(self.height[1:], self.height[:-1])
        inside = (self.window[0] <= self.time[1:]) & (self.time[:-1] <= self.window[1])
        return float(self.time[np.argmax(np.where(inside, pairs, -np.inf)) :][:2].mean())


def noise_of(curve: Batch, residual: Floats, quiet: Bools, stretch: Ints) -> Floats:
    """Return each point's noise: its stated error, scaled to its band's scatter in its stretch."""
    error, sigma = curve.points.error, np.ones(len(residual))
    bands = curve.band_of_points() * (stretch[-1] + 1) + stretch
    seen = np.arange(len(residual)) if curve.stand_in is None else np.flatnonzero(~curve.stand_in)
    seen = seen[np.argsort(bands[seen], kind="stable")]
    for rows in np.split(seen, np.flatnonzero(np.diff(bands[seen])) + 1) if len(seen) else ():
        if len(error) and (usable := np.isfinite(error[rows]) & (error[rows] > 0)).any():
            sigma[rows] = np.where(usable, error[rows] / quick_median(error[rows][usable]), 1.0)
        own = rows[quiet[rows]]
        if len(own) >= _LEAST_BESIDE / 2:
            left = (residual[own] - quick_median(residual[own])) / sigma[own]
        else:  # it is seldom seen quiet, so the bends between neighbours must do
            left = np.diff(residual[rows], 2) / sigma[rows[1:-1]] / np.sqrt(6.0)
        scatter = MAD_TO_SIGMA * quick_median(np.abs(left)) if len(left) else 0.0
        sigma[rows] *= scatter or 1e-3 * np.abs(residual[rows]).max() or 1.0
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
    reach = (_CURVED_REACH if curved else _REACH) * (time[last] - time[first])
    begin = min(int(np.searchsorted(time, time[first] - reach)), first - _LEAST_BESIDE)
    end = max(int(np.searchsorted(time, time[last] + reach, "right")), last + 1 + _LEAST_BESIDE)
    return np.arange(max(begin, 0), min(end, len(time)))


def in_flux(residual: Floats, sigma: Floats, per_magnitude: float) -> tuple[Floats, Floats]:
    """Return residuals and their noise in flux. Magnitudes become the relative change."""
    if not per_magnitude:
        return residual, sigma
    change = np.expm1(np.clip(-per_magnitude * residual, -_MOST_LOG, _MOST_LOG))
    return change, sigma * per_magnitude * (1.0 + change)


def make_sample(
    curve: Batch,
    height: Floats,
    sigma: Floats,
    rows: Ints,
    span: tuple[int, int, int],
    degree: int,
) -> Sample:
    """Return the sample of these rows, for the event with this first, peak and last point."""
    time, (first, peak, last) = curve.points.time, span
    band = curve.points.band[rows] if curve.band_names else np.zeros(len(rows), int)
    enough = np.bincount(band)[band] >= LEAST_IN_BAND
    rows, band = rows[enough], np.unique(band[enough], return_inverse=True)[1]
    steps = np.diff(np.unique(time[max(first - 1, 0) : last + 2]))
    scale = np.abs(height[first : last + 1]).max() or 1.0
    sample = Sample(
        time[rows] - time[peak],
        height[rows] / scale,
        sigma[rows] / scale,
        band,
        (time[first] - time[peak], time[last] - time[peak]),
        quick_median(steps),
        min(degree, int(np.bincount(band).min()) // _PER_TERM),
    )
    return _averaged(sample) if len(rows) > _MOST_POINTS else sample
