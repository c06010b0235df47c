"""Baselines: constants, lines and splines, fitted without the masked bins."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...kernels.jit import kernel, loop, squared
from ...kernels.line import fit_line
from ...kernels.robust import even_sample, median, middle_of_three, rough_quantile, rough_spread
from ...kernels.spline import fit_spline
from .bins import stretch_of
from .cells import Curve, band_of
from .edges import clipped, count_below

# The length over which a spline averages, in units of its stiffness: 1 / its kernel's peak.
LENGTH_PER_STIFFNESS = 2.0 * math.sqrt(2.0)

_LEAST_SLOPE = 3.0  # standard errors; fitting a slope that is not there costs sensitivity
_LEAST_SCATTER = 0.2  # of the noise between neighbours; a closer fit is one to a smooth curve
_IGNORED = 1e-5  # the weight of a masked cell; not 0, so that a fit always exists
_SPIKE, _WILD = 20.0, 1e5  # standard deviations from both neighbours, and from the median
_REWEIGHTINGS = 2
_HALF_WEIGHT = 2.5  # standard deviations
_LEVEL_SAMPLE = 1024  # cells, from which a level and a scatter are taken
_LEAST_QUIET = 4  # cells of a band; with fewer, its level is taken from all of them
_EXTREME = 0.05  # of the cells may lie beyond a floor or a ceiling


class Kind(IntEnum):
    """The kinds of baseline."""

    CONSTANT = 0
    LEAST_SQUARES = 1
    LINE = 2  # robust
    SPLINE = 3
    FLOOR = 4  # the faintest level, under a brightening that fills the curve
    CEILING = 5


class Baseline(NamedTuple):
    """A `Kind` of baseline. Its stiffness is in days, and infinite unless it is a spline."""

    kind: int
    stiffness: float


LEVEL = Baseline(Kind.CONSTANT.value, math.inf)


@kernel
def _in_use(values: Floats, used: Floats) -> Floats:
    """Return the values that are in use."""
    quiet, count = np.empty(len(values)), 0
    for value, weight in zip(values, used):  # noqa: B905
        quiet[np.uint64(count)] = value
        count += weight == 1.0
    return quiet[:count]


@kernel
def quiet_sample(values: Floats, used: Floats) -> Floats:
    """Return an even sample of the values in use, or of all if those are too few."""
    quiet = _in_use(values, used)
    return even_sample(quiet if len(quiet) >= _LEAST_QUIET else values, _LEVEL_SAMPLE)


@kernel
def scatter_about(baseline: Floats, value: Floats, sigma: Floats, used: Floats) -> float:
    """Return the robust scatter of the values in use about a baseline, over their noise."""
    miss = np.empty(len(value))
    for i in range(len(value)):
        miss[i] = (value[i] - baseline[i]) / sigma[i]
    return rough_spread(_in_use(miss, used))


@loop
def _fit_robustly(
    time: Floats,
    value: Floats,
    sigma: Floats,
    used: Floats,
    model: Baseline,
    spacing: float,
    baseline: Floats,
) -> None:
    """Fit again and again, each time with less weight on the cells far from the last fit."""
    n = len(time)
    weight = np.empty(n)
    # The first fit is by least squares, so spikes and fill values must be tamed beforehand.
    tame, limit = np.empty(n), _WILD * rough_spread(value)
    for i in range(n):
        y, error = value[i], sigma[i]
        wild = abs(y - middle_of_three(value, i)) > _SPIKE * error or abs(y) > limit
        tame[i] = clipped(y, limit)
        weight[i] = used[i] / (error * error) * (_IGNORED if wild else 1.0)
    value = tame
    for attempt in range(_REWEIGHTINGS + 1):
        if model.kind == Kind.LINE:
            fit_line(time, value, weight, _LEAST_SLOPE, baseline)
        else:
            fit_spline(time, value, weight, model.stiffness, spacing, baseline)
        if attempt == _REWEIGHTINGS:
            break
        scatter = scatter_about(baseline, value, sigma, used)
        inverse = 1.0 / (_HALF_WEIGHT * max(scatter, _LEAST_SCATTER))
        for i in range(n):
            square = squared((value[i] - baseline[i]) * inverse)
            variance = squared(sigma[i])
            trust = variance * variance / (variance * variance + square * square)
            weight[i] = (used[i] * trust + 1e-12) / variance


@kernel
def _fit_block(
    time: Floats,
    value: Floats,
    sigma: Floats,
    used: Floats,
    model: Baseline,
    spacing: float,
    baseline: Floats,
) -> None:
    """Write the fit to cells that share a zero point to ``baseline``."""
    if model.kind == Kind.LEAST_SQUARES:
        fit_line(time, value, np.ones(len(time)), 0.0, baseline)
    elif model.kind == Kind.LINE or model.kind == Kind.SPLINE:
        _fit_robustly(time, value, sigma, used, model, spacing, baseline)
    elif model.kind == Kind.CONSTANT:
        sample = quiet_sample(value, used)
        baseline[:] = median(sample, len(sample))
    else:
        sign = 1 if model.kind == Kind.FLOOR else -1
        baseline[:] = sign * rough_quantile(value, sign, _EXTREME)


@kernel
def usage(bin_index: Ints, masked: Bools) -> Floats:
    """Return the weight of each cell: 1, or next to none if its bin is masked."""
    used = np.empty(len(bin_index))
    for i in range(len(used)):
        used[i] = _IGNORED if masked[np.uint32(bin_index[i])] else 1.0
    return used


@kernel
def fit_baseline(curve: Curve, band: int, model: Baseline, masked: Bools, pieces: Ints) -> Floats:
    """Return one band's baseline, fitted without the masked bins.

    It starts afresh after each step, and where the bins' numbers in ``pieces`` change. A spline
    does so at each change of cadence too.
    """
    time, value, sigma, bins, stepped = band_of(curve, band)
    baseline, begin, spline = np.zeros(len(time)), 0, model.kind == Kind.SPLINE
    if curve.follow_up[band] and not spline:
        return baseline
    while begin < len(time):
        s, end = stretch_of(curve.stretches, bins[begin]) if spline else 0, begin + 1
        stop = count_below(bins, curve.stretches[s + 1]) if spline else len(time)
        while end < stop and not stepped[np.uint64(end)]:
            if len(pieces) and pieces[np.uint32(bins[np.uint64(end)])] != pieces[bins[begin]]:
                break
            end += 1
        own, paced = slice(begin, end), Baseline(model.kind, model.stiffness * curve.pace[s])
        used, spacing = usage(bins[own], masked), curve.spacing[band, s]
        _fit_block(time[own], value[own], sigma[own], used, paced, spacing, baseline[own])
        begin = end
    return baseline
