"""A light curve in cells: one for each band in each bin."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, Points
from ...kernels.jit import kernel, squared
from ...kernels.robust import rough_median, rough_spread, select
from ..records import Span
from .bins import Bins
from .edges import clipped, count_below, part

_LARGEST = 1e30  # times a typical value; wilder ones would overflow, and rank the same
_WORST = 1e8  # times a typical error
_TRIMMING = 1.2  # the variance of the mean of a bin's middle half, over that of its plain mean


class Curve(NamedTuple):
    """One *cell* for each band in each bin, band after band.

    Attributes
    ----------
    value : array
        Higher is brighter. ``(value + centre) * scale`` is the level, on the one scale if
        the settings ask for that, and otherwise in the input's unit.
    sigma : array
        The noise of each cell.
    deviation : array
        Of each measurement, from the value of its cell.
    scale : float
        A power of two that brings the values near 1, so that their squares are safe.
    time : array
        The mean time of each cell.
    cell_index : array of int
        The cell of each measurement.
    stepped : array of bool
        Whether the zero point changes just before each cell.
    bin_index : array of int
        The bin of each cell.
    band_edges : array of int
        Band ``b`` has cells ``band_edges[b]`` to ``band_edges[b + 1] - 1``.
    stretches : array of int
        The edges, in bins, of the stretches of one cadence.
    pace : array
        For each stretch, the factor on the stiffness of a spline. With it, a spline of the
        ladder spans as many bins at every cadence.
    spacing : array
        The mean step in time, for each band and stretch.
    centre, fuzz, swing : array
        For each band: its median, the width of the noise that breaks its ties, and the most that
        its zero point may step by. In nightly data that is half a magnitude.
    typical : array
        For each band, the noise of a typical cell.
    follow_up : array of bool
        The bands that were observed only during an event. Their zero is the longest band's.
    softening : array
        That of each band on the one scale, in the input's unit.
    stated : array
        For each band, the stated error of a typical cell, or 0 if there are no errors.
    """

    value: Floats
    sigma: Floats
    deviation: Floats
    scale: float
    time: Floats
    cell_index: Ints
    stepped: Bools
    bin_index: Ints
    band_edges: Ints
    stretches: Ints
    pace: Floats
    spacing: Floats
    centre: Floats
    fuzz: Floats
    swing: Floats
    typical: Floats
    follow_up: Bools
    softening: Floats
    stated: Floats


class Band(NamedTuple):
    """One band's cells, as views of the arrays of a `Curve`."""

    time: Floats
    value: Floats
    sigma: Floats
    bin_index: Ints
    stepped: Bools


@kernel
def band_of(curve: Curve, band: int) -> Band:
    """Return a band's cells."""
    return cells_of(curve, part(curve.band_edges, band))


@kernel
def cells_of(curve: Curve, own: slice) -> Band:
    """Return some of one band's cells."""
    return Band(
        curve.time[own],
        curve.value[own],
        curve.sigma[own],
        curve.bin_index[own],
        curve.stepped[own],
    )


@kernel
def cells_in(band: Band, bins: Span) -> Span:
    """Return the range of a band's cells in a range of bins."""
    begin, end = bins
    return count_below(band.bin_index, begin), count_below(band.bin_index, end)


@kernel
def typical_error(error: Floats) -> float:
    """Return the median of the errors that are usable, or 0."""
    usable, count = np.empty(len(error)), 0
    for e in error:
        usable[count] = e
        count += 0.0 < e < math.inf
    return rough_median(usable[:count])


@kernel
def relative_variances(error: Floats, typical: float, count: int) -> Floats:
    """Return squared errors over a ``typical`` one's, which also stands in for unusable errors."""
    variance = np.empty(count)
    for i in range(count):
        known = typical > 0.0 and 0.0 < error[i] < math.inf
        variance[i] = squared(min(max(error[i] / typical, 1e-3), _WORST)) if known else 1.0
    return variance


@kernel
def _robust_mean(values: Floats, variances: Floats, work: Floats) -> tuple[float, float]:
    """Return the weighted mean of a bin's middle half, so no wild point carries it, and its error.

    Of three or four points, the highest and the lowest are left out.
    """
    count = len(values)
    low, high, origin = -math.inf, math.inf, values[0]
    if count > 2:
        for i, value in enumerate(values):
            work[i] = value
        trim = max(count // 4, 1)
        low, high = select(work, count, trim), select(work, count, count - 1 - trim)
        origin = low
    total = weights = precision = 0.0
    for value, variance in zip(values, variances):  # noqa: B905
        precision += 1.0 / variance
        if low <= value <= high:
            total += (value - origin) / variance  # differences keep equal values exactly equal
            weights += 1.0 / variance
    error = math.sqrt(_TRIMMING / precision) if count > 2 else 1.0 / math.sqrt(precision)
    return origin + total / weights, error


@kernel
def scale_of(values: Floats) -> float:
    """Return a power of two of about the size of the values."""
    size = rough_spread(values)
    return 2.0 ** min(math.floor(math.log2(size)), 1000) if size > 1e-300 else 1.0


@kernel
def fill_cells(points: Points, bins: Bins, use_errors: bool, softening: Floats) -> Curve:
    """Return the curve with the value of each cell, and its noise as the stated errors give it."""
    time, edges, scale = points.time, bins.edges, scale_of(points.value)
    n, n_bins, n_stretches, n_bands = len(time), len(edges) - 1, len(bins.width), len(softening)
    factor = points.sign / scale
    typical = typical_error(points.error) if use_errors else 0.0
    variance = relative_variances(points.error, typical, n)
    most = min(n, n_bands * n_bins)
    when, value, sigma = np.empty(most), np.empty(most), np.empty(most)
    bin_index, band_edges = np.empty(most, np.int32), np.zeros(n_bands + 1, np.int64)
    cell_index, deviation = np.empty(n, np.int32), np.empty(n)
    work, cell = np.empty((3, n)), 0
    for b in range(n_bands):
        for k in range(n_bins):
            count, offset, opened = 0, 0.0, time[edges[k]]
            for i in range(edges[k], edges[k + 1]):
                if n_bands == 1 or points.band[i] == b:
                    y = clipped(factor * points.value[i], _LARGEST)
                    work[0, count], work[1, count] = y, variance[i]
                    cell_index[i], deviation[i] = cell, y
                    offset += time[i] - opened
                    count += 1
            if count == 0:
                continue
            value[cell], sigma[cell] = work[0, 0], math.sqrt(work[1, 0])
            if count > 1:
                value[cell], sigma[cell] = _robust_mean(work[0, :count], work[1, :count], work[2])
            when[cell], bin_index[cell] = opened + offset / count, k
            cell += 1
        band_edges[b + 1] = cell
    for i in range(n):
        deviation[i] -= value[cell_index[i]]
    return Curve(
        value[:cell],
        sigma[:cell],
        deviation,
        scale,
        when[:cell],
        cell_index,
        np.zeros(cell, np.bool_),
        bin_index[:cell],
        band_edges,
        bins.stretches,
        np.ones(n_stretches),
        np.ones((n_bands, n_stretches)),
        np.zeros(n_bands),
        np.zeros(n_bands),
        np.zeros(n_bands),
        np.ones(n_bands),
        np.zeros(n_bands, np.bool_),
        softening,
        np.full(n_bands, typical / scale),
    )
