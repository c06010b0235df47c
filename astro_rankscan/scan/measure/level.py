"""The level of the star under an event, predicted from either side of it.

The event is cut out, which leaves a *hole*. The models of the noise test then predict the star at
a few times in the hole, and a polynomial joins those. A steady star gets its mean, a rotator a
curve, and a star that wanders a wide error.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...kernels.jit import kernel, squared
from ...kernels.kalman import LANES, Series, predict
from ...kernels.robust import middle_of_three
from ..detect.own_noise import amplitudes_at
from ..prepare.cells import Band
from ..prepare.edges import count_below, highest
from .scope import Scope, is_own

# Gauss and Legendre's rule, for a hole that runs from -1 to 1.
_NODES, _SHARES = (own.copy() for own in np.polynomial.legendre.leggauss(5))
_POINTS_IN_HOLE = 10.0  # cells are averaged into points, to show the star on the hole's time scale
_POINTS_OUTSIDE = 40.0  # at least, or a long hole would leave too few
_EACH_SIDE = 24  # points
_LEAST_POINTS = 6  # for the models; fewer give their mean
_TIME_SCALES = 3
_STEADY = 200.0  # the prior odds of white noise against one walk, since most stars are steady
_SPIKE = 4.0  # standard deviations from the middle of three
_SURELY = 3.0  # errors
_MOST_RUNS = 200  # among more, a pair of outliers would pass for a floor
_BESIDE = 3  # cells on each side, which may give a floor too
_NEXT_TO_NONE = 1e-100  # the filter divides by a variance, and tells nodes by their share


class Hole(NamedTuple):
    """The time that is left out for an event.

    It is ``floored`` if the star is so erratic that the prediction has overtopped the event.
    """

    start: float
    stop: float
    floored: bool


class Level(NamedTuple):
    """The star at the nodes of a hole, with the errors of its middle and of its mean."""

    nodes: Floats
    error: float
    mean_error: float


@kernel
def _constant(value: float, error: float) -> Level:
    nodes = np.empty(len(_NODES))
    nodes[:] = value
    return Level(nodes, error, error)


@kernel
def level_at(level: Level, x: float) -> float:
    """Return the level at a place in the hole, which runs from -1 to 1."""
    total = 0.0
    for j in range(len(_NODES)):
        term = level.nodes[j] - level.nodes[0]
        for k in range(len(_NODES)):
            if k != j:
                term *= (x - _NODES[k]) / (_NODES[j] - _NODES[k])
        total += term
    return level.nodes[0] + total


@kernel
def _tamed(cells: Band, k: int) -> float:
    """Return a cell's value, or if it is a spike the median of three cells there."""
    n = len(cells.value)  # at an end, its one neighbour may as well be the spike
    middle = middle_of_three(cells.value, min(max(k, 1), n - 2)) if n > 2 else cells.value[k]
    return middle if abs(cells.value[k] - middle) > _SPIKE * cells.sigma[k] else cells.value[k]


@kernel
def _floor(
    cells: Band, scope: Scope, begin: int, end: int, sign: int, noise: float
) -> tuple[float, float]:
    """Return the mean and error of the run of own cells that is surely furthest from an event."""
    (weights, totals), n = np.zeros((2, end - begin + 1)), 0
    for k in range(begin, end):
        weight = 1.0 / squared(noise * cells.sigma[k])
        value = (
            middle_of_three(cells.value, k) if 0 < k < len(cells.value) - 1 else _tamed(cells, k)
        )
        weights[n + 1], totals[n + 1] = weights[n] + weight, totals[n] + weight * value
        n += is_own(scope, cells.bin_index[k])
    run, floor, error, bound = 1 + n // _MOST_RUNS, 0.0, 0.0, math.inf
    while run <= n:
        for i in range(run, n + 1):
            variance = 1.0 / (weights[i] - weights[i - run])
            mean = (totals[i] - totals[i - run]) * variance
            if sign * mean < bound and sign * mean + _SURELY * math.sqrt(variance) < bound:
                floor, error = mean, math.sqrt(variance)
                bound = sign * mean + _SURELY * error
        run *= 2
    return floor, 2.0 * error  # the lowest of many runs is low by chance


@kernel
def _side(
    cells: Band, scope: Scope, first: int, step: int, length: float, points: Floats, place: int
) -> int:
    """Average the own cells from ``first`` on, forwards or backwards, in each ``length`` of time.

    The sums of weights, times and values are entered from ``place`` on, in the same direction.
    Their number is returned.
    """
    count, opened = 0, math.inf
    for k in range(first, len(cells.time) if step > 0 else -1, step):
        if not is_own(scope, cells.bin_index[k]):
            continue
        if abs(cells.time[k] - opened) >= length:
            if count == _EACH_SIDE:
                break
            opened, count = cells.time[k], count + 1
        weight, i = 1.0 / squared(cells.sigma[k]), place + step * (count - 1)
        points[0, i] += weight
        points[1, i] += weight * (cells.time[k] - cells.time[0])
        points[2, i] += weight * _tamed(cells, k)
    return count


@kernel
def _predicted(series: Series, first: int, bridged: bool) -> Level:
    """Return the level from the models of the likeliest time scale. The nodes are at ``first``."""
    time, _, variance, share = series
    n, weights, likeliest = len(time), 0.0, -math.inf
    for i in range(n):
        weights += 0.0 if share[i] else 1.0 / variance[i]
    white, spacing = (n - len(_NODES)) / weights, (time[-1] - time[0]) / n
    odds, best, mean_variance = np.zeros(LANES), 0.0, 0.0
    for scale in range(_TIME_SCALES):
        steps = math.pow(n, (scale + 1) / _TIME_SCALES)
        a, b = amplitudes_at(steps, white)
        a[0] = 0.0
        found = predict(series, steps * spacing, a, b, False)
        fits = found.log_likelihood
        fits[0] += math.log(_STEADY)
        top, total = -math.inf, 0.0
        for m in range(LANES):  # a slope is not carried on beyond the data
            fits[m] = fits[m] if bridged or b[m] == 0.0 else -math.inf
            top = max(top, fits[m])
        for m in range(LANES):
            total += math.exp(fits[m] - top)
        if top + math.log(total) > likeliest:
            likeliest, best = top + math.log(total), steps
            for m in range(LANES):
                odds[m] = math.exp(fits[m] - likeliest)
            mean_variance = _mixed(odds, found.mean, found.variance)[1]
    a, b = amplitudes_at(best, white)
    a[0], nodes, middle_variance = 0.0, np.empty(len(_NODES)), 0.0
    for j in range(len(nodes)):
        for k in range(len(nodes)):
            share[first + k] = 1.0 if k == j else _NEXT_TO_NONE
        found = predict(series, best * spacing, a, b, False)
        nodes[j], own = _mixed(odds, found.mean, found.variance)
        middle_variance = own if j == len(nodes) // 2 else middle_variance
    return Level(nodes, math.sqrt(middle_variance), math.sqrt(mean_variance))


@kernel
def _mixed(odds: Floats, means: Floats, variances: Floats) -> tuple[float, float]:
    """Return the mean and the variance of a mixture."""
    mean = variance = 0.0
    for m in range(len(odds)):
        mean += odds[m] * means[m]
    for m in range(len(odds)):
        variance += odds[m] * (max(variances[m], 0.0) + squared(means[m] - mean))
    return mean, variance


@kernel
def _from_outside(cells: Band, scope: Scope, hole: Hole, noise: float) -> tuple[Level, bool]:
    """Return the level that the cells outside a hole give, and whether both sides have a few."""
    (start, stop, _), n = hole, len(cells.time)
    begin, end = count_below(cells.time, start), count_below(cells.time, stop)
    outside = n / max(end - begin, 1) - 1.0
    length = (stop - start) * min(1.0 / _POINTS_IN_HOLE, outside / _POINTS_OUTSIDE)
    points, later = np.zeros((4, 2 * _EACH_SIDE + len(_NODES))), _EACH_SIDE + len(_NODES)
    before = _side(cells, scope, begin - 1, -1, length, points, _EACH_SIDE - 1)
    after = _side(cells, scope, end, 1, length, points, later)
    own, weights, total = slice(_EACH_SIDE - before, later + after), 0.0, 0.0
    variance, time, value, share = points[0, own], points[1, own], points[2, own], points[3, own]
    for i, weight in enumerate(variance):
        if weight:
            weights, total = weights + weight, total + value[i]
            time[i], value[i], variance[i] = time[i] / weight, value[i] / weight, 1.0 / weight
        else:
            time[i] = start - cells.time[0] + 0.5 * (_NODES[i - before] + 1.0) * (stop - start)
            variance[i], share[i] = _NEXT_TO_NONE, 0.5 * _SHARES[i - before]
    bridged = 2 * min(before, after) >= _LEAST_POINTS
    if before + after >= _LEAST_POINTS:
        series = Series(time, value, variance, share)
        return _predicted(series, before, min(before, after) > 0), bridged
    if not weights:
        return _constant(math.nan, 0.0), False
    return _constant(total / weights, noise / math.sqrt(weights)), bridged


@kernel
def level_under(cells: Band, scope: Scope, hole: Hole, sign: int, noise: float) -> Level:
    """Return the level in a hole, from the own cells. Their ``noise`` is a factor on sigma.

    If the hole is open on a side, the star may be nearer to rest within it than anywhere outside.
    The level is then the furthest that it gets from an event of this ``sign``.
    """
    level, bridged = _from_outside(cells, scope, hole, noise)
    if bridged and not hole.floored:
        return level
    more = _BESIDE * hole.floored
    begin = max(count_below(cells.time, hole.start) - more, 0)
    end = min(count_below(cells.time, hole.stop) + more, len(cells.time))
    floor, error = _floor(cells, scope, begin, end, sign, noise)
    if hole.floored:
        return _constant(floor, max(error, level.error))
    predicted = level.nodes[highest(level.nodes, -sign)]
    return level if sign * (predicted - floor) <= _SURELY * error else _constant(floor, error)
