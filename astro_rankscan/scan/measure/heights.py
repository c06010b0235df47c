"""The measurements of an event, as heights in flux above the star's own level."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, Records
from ...kernels.jit import kernel
from ..prepare.cells import Band, band_of, cells_in, cells_of
from ..prepare.edges import count_below
from ..records import window_of
from .level import Hole, level_at, level_under
from .scope import Scope, Star
from .spikes import are_tame

_MOST_LOG = 100.0  # keeps the exponential finite
_DARKEST = 1e-6  # of the level's flux, for the error of a point in magnitudes


class Heights(NamedTuple):
    """An event's points, in order of time.

    Attributes
    ----------
    place : array of int
        Of each point in the curve.
    band : array of int
    time : array
    height, sigma : array
        In the units of the cells, or for magnitudes as a share of the level's flux.
    offset : array
        How much brighter than the level it is, in the units of the cells.
    errors : array
        For each band, the errors of its level in the middle of the hole, and on average.
    """

    place: Ints
    band: Ints
    time: Floats
    height: Floats
    sigma: Floats
    offset: Floats
    errors: Floats


@kernel
def _block(cells: Band, row: Records, own: Bools) -> tuple[int, int]:
    """Return the cells with the zero point of the last ``own`` one up to a row's summit."""
    (low, high), begin = cells_in(cells, window_of(row)), -1
    for cell in range(low, high):
        k = cells.bin_index[cell]
        begin = cell if own[k] and (begin < 0 or k <= row["summit"]) else begin
    end = begin + 1
    while begin > 0 and not cells.stepped[begin]:
        begin -= 1
    while end < len(cells.time) and not cells.stepped[end]:
        end += 1
    return begin, end


@kernel
def _kept(points: Heights, keep: Bools) -> Heights:
    """Return some of the points, in the same arrays."""
    (place, band, time, height, sigma, offset, errors), n = points, 0
    for i in range(len(keep)):
        place[n], band[n], time[n] = place[i], band[i], time[i]
        height[n], sigma[n], offset[n] = height[i], sigma[i], offset[i]
        n += keep[i]
    return Heights(place[:n], band[:n], time[:n], height[:n], sigma[:n], offset[:n], errors)


@kernel
def heights_in(star: Star, row: Records, scope: Scope, hole: Hole) -> Heights:
    """Return a row's points in a hole, without the wild ones.

    If all in its window are wild, none is dropped.
    """
    curve, times, sign, n_bands = star.curve, star.plan.time, row["sign"], len(scope.bands)
    start, stop, _ = hole
    first = max(count_below(times, start), scope.first)
    n = min(count_below(times, stop), scope.stop) - first
    rate = star.plan.settings.per_magnitude * curve.scale
    (time, height, sigma, offset), (place, band) = np.empty((4, n)), np.empty((2, n), np.int64)
    errors, keep = np.zeros((n_bands, 2)), np.zeros(n, np.bool_)
    for b in range(n_bands):
        if not scope.bands[b]:
            continue
        low, high = _block(band_of(curve, b), row, scope.own)
        low, high = low + curve.band_edges[b], high + curve.band_edges[b]
        cells = cells_of(curve, slice(low, high))
        level = level_under(cells, scope.own, hole, sign, star.noise[b])
        errors[b, 0], errors[b, 1] = level.error, level.mean_error
        for j in range(n):
            i, cell = first + j, curve.cell_index[first + j]
            if low <= cell < high and scope.own[curve.bin_index[cell]]:
                keep[j], place[j], band[j], time[j] = True, i, b, times[i]
                under = level_at(level, 2.0 * (times[i] - start) / (stop - start) - 1.0)
                offset[j] = change = curve.value[cell] + curve.deviation[i] - under
                sigma[j] = star.sigma[i]
                if rate:
                    change = math.expm1(min(rate * change, _MOST_LOG))
                    sigma[j] *= rate * max(1.0 + change, _DARKEST)
                height[j] = sign * change
    points = _kept(Heights(place, band, time, height, sigma, offset, errors), keep)
    tame = are_tame(points.time, points.height, points.sigma, points.band, n_bands)
    for j, i in enumerate(points.place):
        if tame[j] and row["first"] <= i <= row["last"]:
            return _kept(points, tame)
    return points
