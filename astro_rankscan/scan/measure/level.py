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
from ...kernels.kalman import LANES, Predictions, Series, predict
from ...kernels.robust import middle_of_three
from ...kernels.unpack import two
from ..detect.own_noise import amplitudes_at
from ..prepare.cells import Band
from ..prepare.edges import count_below, highest
from ..records import Span
from .scope import Scope, is_own

# Gauss and Legendre's rule, for a hole that runs from -1 to 1.
_N_NODES = 5
_NODES, _SHARES = (own.copy() for own in np.polynomial.legendre.leggauss(_N_NODES))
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
    return Level(np.full(_N_NODES, value), error, error)


@kernel
def level_at(level: Level, x: float) -> float:
    """Return the level at a place in the hole, which runs from -1 to 1."""
    first, change = level.nodes[0], 0.0
    for j, node in enumerate(_NODES):
        above, below = level.nodes[j] - first, 1.0
        for other in _NODES:
            if other != node:
                above *= x - other
                below *= node - other
        change += above / below
    return first + change


@kernel
def _tamed(cells: Band, k: int) -> float:
    """Return a cell's value, or if it is a spike the median of three cells there."""
    n, value = len(cells.value), cells.value[k]
    # At an end, its one neighbour may as well be the spike.
    middle = middle_of_three(cells.value, min(max(k, 1), n - 2)) if n > 2 else value
    return middle if abs(value - middle) > _SPIKE * cells.sigma[k] else value


@kernel
def _floor(cells: Band, scope: Scope, among: Span, sign: int, noise: float) -> tuple[float, float]:
    """Return the mean and error of the run of own cells that is surely furthest from an event."""
    (begin, end), last = among, len(cells.value) - 1
    (weights, totals), n = np.zeros((2, end - begin + 1)), 0
    weight_so_far = total_so_far = 0.0
    for k in range(begin, end):
        if is_own(scope, cells.bin_index[k]):
            weight = 1.0 / squared(noise * cells.sigma[k])
            value = middle_of_three(cells.value, k) if 0 < k < last else _tamed(cells, k)
            weight_so_far += weight
            total_so_far += weight * sign * value
            n += 1
            weights[n], totals[n] = weight_so_far, total_so_far
    run, floor, error, bound = 1 + n // _MOST_RUNS, 0.0, 0.0, math.inf
    while run <= n:
        for stop in range(run, n + 1):
            start = stop - run
            variance = 1.0 / (weights[stop] - weights[start])
            mean = (totals[stop] - totals[start]) * variance
            if mean < bound:  # which spares most of the roots
                own = math.sqrt(variance)
                at_most = mean + _SURELY * own
                if at_most < bound:
                    floor, error, bound = mean, own, at_most
        run *= 2
    return sign * floor, 2.0 * error  # the lowest of many runs is low by chance


@kernel
def _side(
    cells: Band, scope: Scope, first: int, step: int, length: float, points: Floats, place: int
) -> int:
    """Average the own cells from ``first`` on, forwards or backwards, in each ``length`` of time.

    The sums of weights, times and values are entered beyond ``place``, in the same direction.
    Their number is returned.
    """
    count, opened = 0, math.inf
    for k in range(first, len(cells.time) if step > 0 else -1, step):
        if not is_own(scope, cells.bin_index[k]):
            continue
        time, weight = cells.time[k], 1.0 / squared(cells.sigma[k])
        if abs(time - opened) >= length:
            if count == _EACH_SIDE:
                break
            opened, count, place = time, count + 1, place + step
        points[0, place] += weight
        points[1, place] += weight * (time - cells.time[0])
        points[2, place] += weight * _tamed(cells, k)
    return count


@kernel
def _mixed(odds: Floats, models: Predictions) -> tuple[float, float]:
    """Return the mean and the variance of a mixture of the first models."""
    mean = variance = 0.0
    for share, own in zip(odds, models.mean):  # noqa: B905
        mean += share * own
    for share, own, doubt in zip(odds, models.mean, models.variance):  # noqa: B905
        variance += share * (max(doubt, 0.0) + squared(own - mean))
    return mean, variance


@kernel
def _by_models(series: Series, steps: float, white: float) -> Predictions:
    """Return the predictions of white noise, and of the models with a time scale of ``steps``."""
    time, (a, b) = series.time, amplitudes_at(steps, white)
    a[0] = 0.0
    return predict(series, steps * ((time[-1] - time[0]) / len(time)), a, b, False)


@kernel
def _predicted(series: Series, first: int, white: float, bridged: bool) -> Level:
    """Return the level from the models of the likeliest time scale. The nodes are at ``first``.

    ``white`` is a typical point's variance. Only walks count if the hole is not ``bridged``, since
    a slope is not carried on beyond the data.
    """
    n, n_models = len(series.time), LANES if bridged else LANES // 2
    odds, likeliest, best, mean_variance = np.zeros(n_models), -math.inf, 0.0, 0.0
    for scale in range(_TIME_SCALES):
        steps = math.pow(n, (scale + 1) / _TIME_SCALES)
        found = _by_models(series, steps, white)
        fits = found.log_likelihood[:n_models]
        fits[0] += math.log(_STEADY)
        top, total = fits[highest(fits, 1)], 0.0
        for fit in fits:
            total += math.exp(fit - top)
        likelihood = top + math.log(total)
        if likelihood > likeliest:
            likeliest, best = likelihood, steps
            for m, fit in enumerate(fits):
                odds[m] = math.exp(fit - likeliest)
            _, mean_variance = _mixed(odds, found)
    shares = series.share[first : first + _N_NODES]
    nodes, variances = two(np.empty((2, _N_NODES)))
    for j in range(_N_NODES):
        shares[:], shares[j] = _NEXT_TO_NONE, 1.0
        nodes[j], variances[j] = _mixed(odds, _by_models(series, best, white))
    return Level(nodes, math.sqrt(variances[_N_NODES // 2]), math.sqrt(mean_variance))


@kernel
def _from_outside(
    cells: Band, scope: Scope, hole: Hole, within: Span, noise: float
) -> tuple[Level, bool]:
    """Return the level given by the cells not ``within`` a hole, and if both sides have a few."""
    (begin, end), days = within, hole.stop - hole.start
    outside = len(cells.time) / max(end - begin, 1) - 1.0
    length = days * min(1.0 / _POINTS_IN_HOLE, outside / _POINTS_OUTSIDE)
    later = _EACH_SIDE + _N_NODES
    points = np.zeros((4, later + _EACH_SIDE))
    before = _side(cells, scope, begin - 1, -1, length, points, _EACH_SIDE)
    after = _side(cells, scope, end, 1, length, points, later - 1)
    own, weights, total = slice(_EACH_SIDE - before, later + after), 0.0, 0.0
    variance, time, value, share = points[0, own], points[1, own], points[2, own], points[3, own]
    for i, weight in enumerate(variance):
        if weight:
            weights += weight
            total += value[i]
            time[i] /= weight
            value[i] /= weight
            variance[i] = 1.0 / weight
        else:
            node = i - before
            time[i] = hole.start - cells.time[0] + 0.5 * (_NODES[node] + 1.0) * days
            variance[i], share[i] = _NEXT_TO_NONE, 0.5 * _SHARES[node]
    count, fewer = before + after, min(before, after)
    if count >= _LEAST_POINTS:
        level = _predicted(Series(time, value, variance, share), before, count / weights, fewer > 0)
        return level, 2 * fewer >= _LEAST_POINTS
    if not weights:
        return _constant(math.nan, 0.0), False
    return _constant(total / weights, noise / math.sqrt(weights)), False


@kernel
def level_under(cells: Band, scope: Scope, hole: Hole, sign: int, noise: float) -> Level:
    """Return the level in a hole, from the own cells. Their ``noise`` is a factor on sigma.

    If the hole is open on a side, the star may be nearer to rest within it than anywhere outside.
    The level is then the furthest that it gets from an event of this ``sign``.
    """
    begin, end = within = count_below(cells.time, hole.start), count_below(cells.time, hole.stop)
    level, bridged = _from_outside(cells, scope, hole, within, noise)
    if hole.floored:
        wider = max(begin - _BESIDE, 0), min(end + _BESIDE, len(cells.time))
        floor, error = _floor(cells, scope, wider, sign, noise)
        return _constant(floor, max(error, level.error))
    if bridged:
        return level
    floor, error = _floor(cells, scope, within, sign, noise)
    predicted = level.nodes[highest(level.nodes, -sign)]
    return level if sign * (predicted - floor) <= _SURELY * error else _constant(floor, error)
