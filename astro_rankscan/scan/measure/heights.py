"""The measurements of an event, as heights in flux above the star's own level."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, Records
from ...kernels.jit import kernel
from ...kernels.unpack import four, two
from ..prepare.cells import band_of, cells_in, cells_of
from ..prepare.edges import bounds, count_below
from ..records import width_of
from .level import Hole, level_at, level_under
from .scope import Scope, is_own
from .spikes import are_tame
from .star import Star

_MOST_LOG = 100.0  # keeps the exponential finite
_ODD, _LIKE = 7.0, 10.0  # standard deviations from a point's cell, and times the star's wildness
_LONG = 5  # bins; the peak of a shorter event may well lie within one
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
def _block(star: Star, band: int, row: Records, scope: Scope) -> tuple[int, int]:
    """Return the block of a band's last own cell up to a row's summit, or else of its first."""
    cells, anchor = band_of(star.curve, band), -1
    for cell in range(*cells_in(cells, scope.window)):
        k = cells.bin_index[cell]
        anchor = cell if is_own(scope, k) and (anchor < 0 or k <= row["summit"]) else anchor
    return bounds(
        star.blocks, count_below(star.blocks, star.curve.band_edges[band] + anchor + 1) - 1
    )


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
    time, height, sigma, offset = four(np.empty((4, n)))
    place, band = two(np.empty((2, n), np.int64))
    errors, keep = np.zeros((n_bands, 2)), np.zeros(n, np.bool_)
    for b in range(n_bands):
        if not scope.bands[b]:
            continue
        low, high = _block(star, b, row, scope)
        cells = cells_of(curve, slice(low, high))
        level = level_under(cells, scope, hole, sign, star.noise[b])
        errors[b, 0], errors[b, 1] = level.error, level.mean_error
        for j in range(n):
            i, cell = first + j, curve.cell_index[first + j]
            if low <= cell < high and is_own(scope, curve.bin_index[cell]):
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
    # Bad frames come in runs. They are known by the like of them in the rest of the curve.
    usual = _LIKE * star.wildness if star.wildness > _ODD and width_of(row) >= _LONG else 0.0
    any_left = False
    for j, i in enumerate(points.place):
        tame[j] &= not _ODD < abs(curve.deviation[i]) / star.sigma[i] < usual
        any_left |= tame[j] and row["first"] <= i <= row["last"]
    return _kept(points, tame) if any_left else points
