"""What a baseline leaves, over its noise and with the bands combined. This is what is ranked."""

import math
from typing import NamedTuple

import numpy as np

from .._jit import Bools, Floats, Ints, kernel, squared
from .baseline import LEAST_SCATTER, Baseline, Kind, fit_baseline, quiet_sample, usage
from .cells import Curve
from .robust import LOPSIDED, densest_level, median, rough_median, rough_spread, spread
from .scatter import dither
from .spline import bend

_LEAST_CROWD = 20  # cells, to tell that
_CLIP = 3.0  # standard deviations
_CARRIED = 6  # bins


class Residuals(NamedTuple):
    """What a baseline leaves in each bin, with the bands combined.

    Attributes
    ----------
    value : array
        Over the bin's noise. The quiet bins have median 0 and scatter 1. These are ranked.
    height : array
        Over a typical bin's noise instead, so that an event keeps its shape.
    scatter : float
        That typical noise, over the noise between neighbouring bins.
    bend : float
        A spline's typical curvature; see `~.spline.bend`.
    lopsided : bool
        Whether the level and the scatter are only a first guess, in a curve crowded with events.
    correlation : float
        Between the bands of a quiet bin.
    cells, scatters : array
        The ``value`` of each cell before the bands are combined, and the ``scatter`` of each band.
    """

    value: Floats
    height: Floats
    scatter: float
    bend: float
    lopsided: bool
    correlation: float
    cells: Floats
    scatters: Floats


@kernel
def _level_and_scatter(series: Floats, used: Floats, crowded: bool) -> tuple[float, float, bool]:
    """Return the median and the robust scatter of the values in use.

    Where they may be ``crowded`` with events, and do lean far to one side of their densest
    level, it is that level and the scatter on its other side.
    """
    sample = quiet_sample(series, used)
    centre = median(sample, len(sample))
    scatter = spread(sample, len(sample), centre)
    if crowded and len(series) >= _LEAST_CROWD:
        dense, tight, wide = densest_level(series)
        if wide > LOPSIDED * tight and 0.0 < tight < scatter:
            return dense, tight, True
    return centre, scatter, False


@kernel
def _correlation(cells: Floats, bin_index: Ints, masked: Bools) -> float:
    """Return the correlation between the bands of one quiet bin, from 0 to 1."""
    total, squares, count = np.zeros(len(masked)), np.zeros(len(masked)), np.zeros(len(masked))
    for i in range(len(cells)):
        k, x = bin_index[i], min(max(cells[i], -_CLIP), _CLIP)
        total[k], squares[k], count[k] = total[k] + x, squares[k] + x * x, count[k] + 1
    products, variances = 0.0, 1e-300
    for k in range(len(masked)):
        if not masked[k]:
            products += squared(total[k]) - squares[k]
            variances += (count[k] - 1) * squares[k]
    return min(max(products / variances, 0.0), 1.0)


@kernel
def residuals(
    curve: Curve, model: Baseline, masked: Bools, pieces: Ints, crowded: bool
) -> Residuals:
    """Return the residuals from a baseline that is fitted without the masked bins.

    Each band is measured against its own baseline and scatter. The ``k`` bands of a bin then
    add, over ``sqrt(k + k (k - 1) r)`` for a correlation ``r``, so that every bin has the same
    variance. ``crowded`` says that events
    may still fill much of what is not masked.
    """
    n, fitted = len(masked), np.empty(len(curve.time))
    # The fits need much memory, so they come before the sums take theirs.
    for band in range(len(curve.spacing)):
        for i, level in enumerate(fit_baseline(curve, band, model, masked, pieces)):
            fitted[curve.band_edges[band] + i] = level
    value, height, count = np.zeros(n), np.zeros(n), np.zeros((2, n), np.int16)
    scatter, curvature, lopsided, scatters = 0.0, 0.0, False, np.zeros(len(curve.spacing))
    cells = value if len(curve.spacing) == 1 else fitted
    for band in range(len(curve.spacing)):
        begin, end = curve.band_edges[band], curve.band_edges[band + 1]
        if begin == end:
            continue
        sigma, bin_index = curve.sigma[begin:end], curve.bin_index[begin:end]
        series = fitted[begin:end]
        if model.kind == Kind.SPLINE:
            lag = int(model.stiffness / curve.spacing[band]) + 1
            curvature = max(curvature, bend(series, sigma, lag))
        alone = end - begin == len(curve.time)
        fuzz = curve.fuzz[band] if model.kind != Kind.CONSTANT or not alone else 0.0
        for i in range(end - begin):
            # A refitted baseline's dither is the same with time reversed.
            index = begin + (min(i, end - begin - 1 - i) if model.kind >= Kind.LINE else i)
            series[i] = (curve.value[begin + i] + fuzz * dither(index) - series[i]) / sigma[i]
        if model.kind == Kind.SPLINE and rough_spread(series) < LEAST_SCATTER:
            for i in range(end - begin):
                series[i] += dither(min(i, end - begin - 1 - i))
        centre, own, leans = _level_and_scatter(series, usage(bin_index, masked), crowded)
        if curve.follow_up[band] and model.kind != Kind.SPLINE:
            centre, own, leans = 0.0, 1.0, False
        lopsided, scatters[band] = lopsided or leans, own
        centre = centre if model.kind < Kind.FLOOR else 0.0
        scatter += own * (end - begin) / len(curve.time)
        inverse, relative = 1.0 / own, 1.0 / rough_median(sigma)
        last = 0.0
        for i in range(end - begin):
            k, x = bin_index[i], (series[i] - centre) * inverse
            value[k], count[0, k] = value[k] + x, count[0, k] + 1
            cells[begin + i] = x
            # A band's height is carried over the few bins that it lacks, or the mean would zigzag.
            x, apart = x * sigma[i] * relative, k - bin_index[max(i - 1, 0)]
            for back in range(apart if 0 < apart <= _CARRIED else 1):
                height[k - back] += x + (last - x) * back / max(apart, 1)
                count[1, k - back] += 1
            last = x
    correlation = _correlation(cells, curve.bin_index, masked) if len(cells) > n else 0.0
    for k in range(n * (len(curve.spacing) > 1)):
        value[k] /= math.sqrt(count[0, k] * (1.0 + (count[0, k] - 1) * correlation))
        height[k] /= count[1, k]
    return Residuals(value, height, scatter, curvature, lopsided, correlation, cells, scatters)
