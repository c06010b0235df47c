"""Baselines, and the residuals that are ranked."""

import math

import numpy as np

from .._jit import Bools, Floats, inner, kernel
from .curve import Curve
from .line import deviant_stretch, fit_line
from .robust import median, rough_median, rough_spread, spread
from .scatter import dither
from .spline import bend, fit_spline

# A baseline is named by one number: one of these, or a spline's stiffness in days.
CONSTANT, LEAST_SQUARES, ROBUST_LINE = -1.0, -2.0, math.inf

# The length over which a spline averages, in units of its stiffness: 1 / its kernel's peak.
LENGTH_PER_STIFFNESS = 2.0 * math.sqrt(2.0)

LEAST_SLOPE = 3.0  # standard errors; fitting a slope that is not there costs sensitivity
# In units of sigma, which comes from the steps between neighbours. Less scatter than this is
# the error of a spline through a smooth curve with no noise, and must not look like events.
_LEAST_SCATTER = 0.2
_IGNORED = 1e-5  # the weight of a cell set aside; not 0, so that a fit always exists
_SPIKE, _WILD = 20.0, 1e5  # standard deviations from both neighbours, and from the median
_REWEIGHTINGS = 2
_HALF_WEIGHT = 2.5  # standard deviations


@kernel
def is_spline(kind: float) -> bool:
    """Say whether a baseline is a spline rather than straight."""
    return 0.0 < kind < math.inf


@inner
def _fit_robustly(
    time: Floats, value: Floats, sigma: Floats, used: Floats, kind: float, spacing: float
) -> Floats:
    """Fit again and again, each time with less weight on the cells far from the last fit."""
    n = len(time)
    weight, miss, baseline = np.empty(n), np.empty(n), np.empty(n)
    # The first fit is by least squares, so spikes and fill values must be tamed beforehand.
    tame, limit = np.empty(n), _WILD * rough_spread(value)
    for i in range(n):
        before, after = value[abs(i - 1) % n], value[(n - 1 - abs(n - 2 - i)) % n]
        spike = max(value[i] - max(before, after), min(before, after) - value[i])
        wild = spike > _SPIKE * sigma[i] or abs(value[i]) > limit
        tame[i] = min(max(value[i], -limit), limit)
        weight[i] = used[i] / (sigma[i] * sigma[i]) * (_IGNORED if wild else 1.0)
    value = tame
    for attempt in range(_REWEIGHTINGS + 1):
        if kind == ROBUST_LINE:
            fit_line(time, value, weight, LEAST_SLOPE, baseline)
        else:
            fit_spline(time, value, weight, kind, spacing, baseline)
        if attempt == _REWEIGHTINGS:
            break
        count = 0
        for i in range(n):
            miss[count] = (value[i] - baseline[i]) / sigma[i]
            count += used[i] == 1.0
        inverse = 1.0 / (_HALF_WEIGHT * max(rough_spread(miss[:count]), _LEAST_SCATTER))
        for i in range(n):
            square = ((value[i] - baseline[i]) * inverse) ** 2
            variance = sigma[i] * sigma[i]
            trust = variance * variance / (variance * variance + square * square)
            weight[i] = (used[i] * trust + 1e-12) / variance
    return baseline


@kernel
def fit_baseline(curve: Curve, band: int, kind: float, aside: Bools) -> Floats:
    """Return one band's baseline, fitted without the bins set aside."""
    cells = slice(curve.band_edges[band], curve.band_edges[band + 1])
    time, value, sigma = curve.time[cells], curve.value[cells], curve.sigma[cells]
    bin_index = curve.bin_index[cells]
    used = np.empty(len(time))
    if kind == CONSTANT:
        count = 0
        for i in range(len(time)):
            used[count] = value[i]
            count += not aside[bin_index[i]]
        level = median(used, count) if count < 4096 else rough_median(used[:count])
        for i in range(len(time)):
            used[i] = level
        return used
    for i in range(len(time)):
        used[i] = _IGNORED if aside[bin_index[i]] and kind != LEAST_SQUARES else 1.0
    if kind == LEAST_SQUARES:
        baseline = np.empty(len(time))
        fit_line(time, value, used, 0.0, baseline)
        return baseline
    if kind == ROBUST_LINE:
        begin, end = deviant_stretch(time, value, sigma, used)
        for i in range(begin, end):
            used[i] = 1e-4 * _IGNORED
    return _fit_robustly(time, value, sigma, used, kind, curve.spacing[band])


@inner
def standardise(series: Floats, ignored: Bools) -> float:
    """Bring the values not ignored to median 0 and robust scatter 1; return the old scatter."""
    sample = np.empty(min(len(series), 1023))
    count, stride = 0, len(series) / max(len(sample), 1)
    for k in range(len(sample)):
        sample[count] = series[int(k * stride)]
        count += not ignored[int(k * stride)]
    centre = median(sample, count)
    inverse = 1.0 / spread(sample, count, centre)
    for i in range(len(series)):
        series[i] = (series[i] - centre) * inverse
    return 1.0 / inverse


@inner
def residuals(curve: Curve, kind: float, aside: Bools) -> tuple[Floats, float, float]:
    """Return each bin's residual over the scatter, then that scatter and the `bend` in ``sigma``.

    Each band is measured against its own baseline and scatter. The ``k`` bands of a bin then
    add, over ``sqrt(k)``, so that every bin has the same variance.
    """
    n_bands = len(curve.spacing)
    total, count = np.zeros(len(aside) * (n_bands > 1)), np.zeros(len(aside) * (n_bands > 1))
    scatter = curvature = 0.0
    for band in range(n_bands):
        begin, end = curve.band_edges[band], curve.band_edges[band + 1]
        if begin == end:
            continue
        alone = end - begin == len(curve.time)
        value, sigma = curve.value[begin:end], curve.sigma[begin:end]
        series = fit_baseline(curve, band, kind, aside)
        if is_spline(kind):
            curvature = max(curvature, bend(series, sigma, int(kind / curve.spacing[band]) + 1))
        fuzz = curve.fuzz[band] if kind != CONSTANT or not alone else 0.0
        for i in range(end - begin):
            series[i] = (value[i] + fuzz * dither(begin + i) - series[i]) / sigma[i]
        if is_spline(kind) and rough_spread(series) < _LEAST_SCATTER:
            for i in range(end - begin):
                series[i] += dither(begin + i)
        if alone:
            return series, standardise(series, aside), curvature
        bin_index = curve.bin_index[begin:end]
        ignored = np.empty(end - begin, np.bool_)
        for i in range(end - begin):
            ignored[i] = aside[bin_index[i]]
        scatter += standardise(series, ignored) * (end - begin) / len(curve.time)
        for i in range(end - begin):
            total[bin_index[i]] += series[i]
            count[bin_index[i]] += 1.0
    for k in range(len(total)):
        total[k] /= math.sqrt(count[k])
    return total, scatter, curvature
