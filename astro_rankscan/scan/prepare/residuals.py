"""What a baseline leaves, over its noise and with the bands combined. This is what is ranked."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...kernels.jit import kernel, loop, squared
from ...kernels.ranks import rising_order
from ...kernels.robust import (
    CLIP,
    MAD_TO_SIGMA,
    SAMPLE,
    even_places,
    even_sample,
    median,
    rough_median,
    rough_quantile,
    spread,
)
from ...kernels.unpack import four, two
from .baseline import LEVEL, Baseline, Kind, fit_baseline, quiet_sample, usage
from .cells import Curve, band_of
from .edges import bounds, clipped, count_below, count_in, part, step_to
from .scatter import dither

_CARRIED = 3  # bins
_DENSEST = 0.4
_LOPSIDED = 3.1  # a curve so much wider on one side of its densest level is quiet at that level
_LEAST_CROWD = 20  # cells, to tell that a curve is lopsided
_NOW_AND_THEN = 0.8  # of the changes between neighbours are smaller than a jump
_PULSATION = 0.6  # of half a magnitude; larger jumps are outbursts or eclipses


class Residuals(NamedTuple):
    """What a baseline leaves in each bin, with the bands combined.

    Attributes
    ----------
    value : array
        Over the bin's noise. The quiet bins have median 0 and scatter 1. These are ranked.
    height : array
        Over the noise of a typical bin of its cadence instead, so that an event keeps its shape.
    scatter : float
        A typical bin's noise, over the noise between neighbouring bins.
    jump : float
        The change of ``value`` from one bin to the next that one pair in five exceeds, as far as
        a quick pulsator may make it.
    gain : array
        A typical bin's noise, over the bin's own.
    lopsided : bool
        Whether the level and the scatter are only a first guess, in a curve crowded with events.
    cells, units : array
        The ``value`` of each cell before the bands are combined, and the inverse of its noise.
    """

    value: Floats
    height: Floats
    scatter: float
    jump: float
    gain: Floats
    lopsided: bool
    cells: Floats
    units: Floats


@kernel
def _even_in_time(curve: Curve, band: int, values: Floats) -> Floats:
    """Return a sample of a band's values, in which each cadence counts by its time."""
    bins, spacing = band_of(curve, band).bin_index, curve.spacing[band]
    edges, days = np.zeros(len(spacing) + 1, np.int64), 0.0
    for s, step in enumerate(spacing):
        edges[s + 1] = count_below(bins, curve.stretches[s + 1])
        days += step * count_in(edges, s)
    sample, count = np.empty(SAMPLE + len(spacing)), 0
    for s, step in enumerate(spacing):
        most = int(SAMPLE * (step * count_in(edges, s) / days)) + (len(spacing) > 1)
        for value in even_sample(values[part(edges, s)], most):
            sample[count], count = value, count + 1
    return sample[:count]


@kernel
def _densest_level(sample: Floats) -> tuple[float, float, float]:
    """Return the middle of the shortest range with two fifths of the values, and two scatters.

    Those are of the values on its tighter side, and on its wider side.
    """
    n, middle, shortest = len(sample), 0, np.inf
    rising, size = np.empty(n), int(_DENSEST * n)
    for i, k in enumerate(rising_order(sample)):
        rising[i] = sample[k]
    for i in range(n - size):
        length = rising[i + size] - rising[i]
        if length < shortest:
            middle, shortest = i + size // 2, length
    centre = rising[middle]
    below = MAD_TO_SIGMA * (centre - rising[middle // 2])
    above = MAD_TO_SIGMA * (rising[(middle + n) // 2] - centre)
    return centre, min(below, above), max(below, above)


@kernel
def _level_and_scatter(series: Floats, used: Floats, crowd: Floats) -> tuple[float, float, bool]:
    """Return the median and the robust scatter of the values in use.

    If a sample of the ``crowd`` of all values leans far to one side of its densest level, it is
    that level and the scatter on its other side.
    """
    sample = quiet_sample(series, used)
    centre = median(sample, len(sample))
    scatter = spread(sample, len(sample), centre)
    if len(crowd) >= _LEAST_CROWD:
        dense, tight, wide = _densest_level(crowd)
        if wide > _LOPSIDED * tight and 0.0 < tight < scatter:
            return dense, tight, True
    return centre, scatter, False


@kernel
def _correlation(cells: Floats, bin_index: Ints, count: Floats, masked: Bools) -> float:
    """Return the correlation between the bands of one quiet bin, which has ``count`` of them."""
    total, squares = two(np.zeros((2, len(masked))))
    for k, cell in zip(bin_index, cells):  # noqa: B905
        x = clipped(cell, CLIP)
        total[k] += x
        squares[k] += x * x
    products, variances = 0.0, 1e-300
    for k in range(len(masked)):
        if not masked[k]:
            products += squared(total[k]) - squares[k]
            variances += (count[k] - 1) * squares[k]
    return min(max(products / variances, 0.0), 1.0)


@kernel
def _jump(value: Floats) -> float:
    """Return the change between neighbours that is exceeded now and then."""
    places = even_places(len(value) - 1, SAMPLE)
    jumps = np.empty(len(places))
    for i, k in enumerate(places):
        jumps[i] = abs(step_to(value, k + 1))
    return rough_quantile(jumps, 1, _NOW_AND_THEN)


@loop
def _subtract(
    series: Floats, value: Floats, sigma: Floats, fuzz: float, first: int, refitted: bool
) -> None:
    """Replace a baseline by what it leaves of the dithered values, over their noise."""
    for i in range(len(series)):
        # A refitted baseline's dither is the same with time reversed.
        index = first + (min(i, len(series) - 1 - i) if refitted else i)
        series[i] = (value[i] + fuzz * dither(index) - series[i]) / sigma[i]


@kernel
def _combined(
    curve: Curve, cells: Floats, gains: Floats, masked: Bools
) -> tuple[Floats, Floats, Floats]:
    """Return each bin's ``value``, ``height`` and ``gain``, from the cells of several bands.

    The ``k`` bands of a bin add, over ``sqrt(k + k (k - 1) r)`` for a correlation ``r``, so that
    every bin has the same variance.
    """
    n = len(masked)
    value, (height, gain, count, carried) = np.zeros(n), four(np.zeros((4, n)))
    for band in range(len(curve.spacing)):
        begin, end = bounds(curve.band_edges, band)
        for i in range(begin, end):
            k, cell, gained = curve.bin_index[i], cells[i], gains[i]
            value[k] += cell
            gain[k] += gained
            count[k] += 1.0
            # A band counts for the nearest bins that lack it too, or the height would zigzag.
            before = curve.bin_index[i - 1] if i > begin else k - 1
            after = curve.bin_index[i + 1] if i + 1 < end else k + 1
            first = max((before + k + 1) // 2, k - _CARRIED)
            for near in range(first, min((k + after) // 2, k + _CARRIED) + 1):
                height[near] += cell
                carried[near] += gained
    correlation = _correlation(cells, curve.bin_index, count, masked) if len(cells) > n else 0.0
    for k in range(n):
        noise = math.sqrt(count[k] * (1.0 + (count[k] - 1.0) * correlation))
        value[k] /= noise
        height[k] /= carried[k]
        gain[k] /= noise
    return value, height, gain


@kernel
def residuals(
    curve: Curve, model: Baseline, masked: Bools, pieces: Ints, crowded: bool
) -> Residuals:
    """Return the residuals from a baseline that is fitted without the masked bins.

    Each band is measured against its own baseline and scatter. ``crowded`` says that events may
    still fill much of what is not masked.
    """
    scatter, swing, lopsided, alone = 0.0, 0.0, False, False
    cells, units, gains, height = four(np.empty((4, len(curve.time))))
    for band in range(len(curve.spacing)):
        begin, end = bounds(curve.band_edges, band)
        if begin == end:
            continue
        value, sigma = curve.value[begin:end], curve.sigma[begin:end]
        used = usage(curve.bin_index[begin:end], masked)
        series, alone = fit_baseline(curve, band, model, masked, pieces), len(sigma) == len(cells)
        fuzz = curve.fuzz[band] if model.kind != Kind.CONSTANT or not alone else 0.0
        _subtract(series, value, sigma, fuzz, begin, model.kind >= Kind.LINE)
        crowd = _even_in_time(curve, band, series) if crowded else series[:0]
        centre, own, leans = _level_and_scatter(series, used, crowd)
        if curve.follow_up[band] and model.kind != Kind.SPLINE:
            centre, own, leans = 0.0, 1.0, False
        if model.kind >= Kind.FLOOR:
            centre = 0.0
        lopsided, typical = lopsided or leans, curve.typical[band]
        share = len(sigma) / len(cells)
        scatter += share * own
        swing += share * curve.swing[band] / (own * typical)
        for i, noise in enumerate(sigma):
            cell, left, gained = np.uint64(begin + i), (series[i] - centre) / own, typical / noise
            cells[cell], units[cell] = left, 1.0 / (own * noise)
            gains[cell], height[cell] = gained, left / gained
    value, gain = cells, gains
    if not alone:
        value, height, gain = _combined(curve, cells, gains, masked)
    for s in range(len(curve.pace) if len(curve.pace) > 1 else 0):
        bins = part(curve.stretches, s)
        usual = rough_median(gain[bins])
        for k in range(bins.start, bins.stop):
            height[k] *= usual
    jump = min(_jump(value), _PULSATION * swing)
    return Residuals(value, height, scatter, jump, gain, lopsided, cells, units)


@kernel
def about_level(curve: Curve, n: int, crowded: bool) -> Residuals:
    """Return the residuals of all ``n`` bins from a constant, with none masked."""
    return residuals(curve, LEVEL, np.zeros(n, np.bool_), np.zeros(0, np.int32), crowded)
