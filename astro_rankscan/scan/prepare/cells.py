"""A light curve in cells: one for each band in each bin."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, Points
from ...kernels.jit import kernel, squared
from ...kernels.robust import rough_median, rough_spread, select
from .bins import Bins

_LARGEST = 1e30  # times a typical value; wilder ones would overflow, and rank the same
_WORST = 1e8  # times a typical error
_TRIMMING = 1.2  # the variance of the mean of a bin's middle half, over that of its plain mean


class Curve(NamedTuple):
    """One *cell* for each band in each bin, band after band.

    Attributes
    ----------
    time : array
        The mean time of each cell.
    value : array
        Higher is brighter. ``sign * (value + centre) * scale`` is in the input's unit.
    cell_index, deviation : array
        For each measurement: its cell, and its distance from that cell's value.
    stepped : array of bool
        Whether the zero point changes just before each cell.
    sigma : array
        The noise of each cell.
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
        For each band: its median, the width of the noise that breaks its ties, and the change of
        half a magnitude, or infinity if that means nothing.
    follow_up : array of bool
        The bands that were observed only during an event. Their zero is the longest band's.
    scale : float
        A power of two that brings the values near 1, so that their squares are safe.
    """

    time: Floats
    value: Floats
    cell_index: Ints
    deviation: Floats
    stepped: Bools
    sigma: Floats
    bin_index: Ints
    band_edges: Ints
    stretches: Ints
    pace: Floats
    spacing: Floats
    centre: Floats
    fuzz: Floats
    swing: Floats
    follow_up: Bools
    scale: float


@kernel
def _relative_variances(error: Floats, count: int) -> Floats:
    """Return squared errors over a typical one's, which also stands in for unusable errors."""
    variance = np.empty(count)
    usable = 0
    for e in error:
        variance[usable] = e
        usable += 0.0 < e < math.inf
    typical = rough_median(variance[:usable]) if usable else 1.0
    for i in range(count):
        known = usable > 0 and 0.0 < error[i] < math.inf
        variance[i] = squared(min(max(error[i] / typical, 1e-3), _WORST)) if known else 1.0
    return variance


@kernel
def _robust_mean(values: Floats, variances: Floats, work: Floats) -> tuple[float, float]:
    """Return the weighted mean of a bin's middle half, so no wild point carries it, and its error.

    Of three or four points, the highest and the lowest are left out.
    """
    count = len(values)
    low, high = -math.inf, math.inf
    if count > 2:
        for i in range(count):
            work[i] = values[i]
        trim = max(count // 4, 1)
        low, high = select(work, count, trim), select(work, count, count - 1 - trim)
    total = weights = precision = 0.0
    for i in range(count):
        precision += 1.0 / variances[i]
        if low <= values[i] <= high:
            # Summing differences keeps equal values exactly equal.
            total += (values[i] - (low if count > 2 else values[0])) / variances[i]
            weights += 1.0 / variances[i]
    if count <= 2:
        return values[0] + total / weights, 1.0 / math.sqrt(precision)
    return low + total / weights, math.sqrt(_TRIMMING / precision)


@kernel
def _most_points(edges: Ints) -> int:
    most = 0
    for k in range(len(edges) - 1):
        most = max(most, edges[k + 1] - edges[k])
    return most


@kernel
def fill_cells(points: Points, bins: Bins, use_errors: bool) -> Curve:
    """Return the curve with the value of each cell, and its noise as the stated errors give it."""
    time, edges = points.time, bins.edges
    n_bands = 1
    for b in points.band:
        n_bands = max(n_bands, b + 1)
    size = rough_spread(points.value)
    scale = 2.0 ** min(math.floor(math.log2(size)), 1000) if size > 1e-300 else 1.0
    factor = points.sign / scale
    variance = _relative_variances(points.error if use_errors else points.error[:0], len(time))
    most = min(len(time), n_bands * (len(edges) - 1))
    when, value, sigma = np.empty(most), np.empty(most), np.empty(most)
    bin_index, band_edges = np.empty(most, np.int32), np.zeros(n_bands + 1, np.int64)
    cell_index, deviation = np.empty(len(time), np.int32), np.empty(len(time))
    work, cell = np.empty((3, _most_points(edges))), 0
    for b in range(n_bands):
        for k in range(len(edges) - 1):
            count, offset = 0, 0.0
            for i in range(edges[k], edges[k + 1]):
                if n_bands == 1 or points.band[i] == b:
                    y = min(max(factor * points.value[i], -_LARGEST), _LARGEST)
                    work[0, count], work[1, count] = y, variance[i]
                    cell_index[i], deviation[i] = cell, y
                    offset += time[i] - time[edges[k]]
                    count += 1
            if count == 0:
                continue
            value[cell], sigma[cell] = work[0, 0], math.sqrt(work[1, 0])
            if count > 1:
                value[cell], sigma[cell] = _robust_mean(work[0, :count], work[1, :count], work[2])
            when[cell], bin_index[cell] = time[edges[k]] + offset / count, k
            cell += 1
        band_edges[b + 1] = cell
    for i in range(len(time)):
        deviation[i] -= value[cell_index[i]]
    return Curve(
        when[:cell],
        value[:cell],
        cell_index,
        deviation,
        np.zeros(cell, np.bool_),
        sigma[:cell],
        bin_index[:cell],
        band_edges,
        bins.stretches,
        np.ones(len(bins.width)),
        np.ones((n_bands, len(bins.width))),
        np.zeros(n_bands),
        np.zeros(n_bands),
        np.zeros(n_bands),
        np.zeros(n_bands, np.bool_),
        scale,
    )


@kernel
def first_cell(curve: Curve, band: int, wanted: int) -> int:
    """Return a band's first cell that is not before this bin."""
    low, high = curve.band_edges[band], curve.band_edges[band + 1]
    while low < high:
        middle = (low + high) // 2
        if curve.bin_index[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def cells_in_stretch(curve: Curve, band: int, stretch: int) -> slice:
    """Return a band's cells in one stretch."""
    begin, end = curve.stretches[stretch], curve.stretches[stretch + 1]
    return slice(first_cell(curve, band, begin), first_cell(curve, band, end))
