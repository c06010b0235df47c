"""The measurements of an event, as heights in flux above the star's own level."""

import math
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, Records
from ...kernels.jit import kernel
from ...kernels.unpack import three, two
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
    level : array
        Of the star under it, as a value of the input.
    errors : array
        For each band, the errors of its level in the middle of the hole, and on average.
    beside : tuple of float
        The times of the nearest measurements before and after the hole, or NaN.
    """

    place: Ints
    band: Ints
    time: Floats
    height: Floats
    sigma: Floats
    level: Floats
    errors: Floats
    beside: tuple[float, float]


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
def _kept(values: Any, keep: Bools) -> Any:
    """Return a copy of some values. NumPy's indexing is slow to compile."""
    chosen, n = values.copy(), 0
    for value, wanted in zip(values, keep):  # noqa: B905
        chosen[n] = value
        n += wanted
    return chosen[:n]


@kernel
def _some(points: Heights, keep: Bools) -> Heights:
    """Return some of the points."""
    place, band = _kept(points.place, keep), _kept(points.band, keep)
    time, level = _kept(points.time, keep), _kept(points.level, keep)
    height, sigma = _kept(points.height, keep), _kept(points.sigma, keep)
    return Heights(place, band, time, height, sigma, level, points.errors, points.beside)


@kernel
def _own_heights(star: Star, row: Records, scope: Scope, hole: Hole) -> Heights:
    """Return a row's own points in a hole."""
    curve, given, sign, n_bands = star.curve, star.given, row["sign"], len(scope.bands)
    times = star.plan.time
    begin, end = count_below(times, hole.start), count_below(times, hole.stop)
    beside = times[begin - 1] if begin else math.nan, times[end] if end < len(times) else math.nan
    first = max(begin, scope.first)
    within = slice(first, min(end, scope.stop))
    time, rate = times[within], star.plan.settings.per_magnitude * curve.scale
    n = len(time)
    height, sigma, level = three(np.empty((3, n)))
    place, band = two(np.empty((2, n), np.int64))
    errors, keep = np.zeros((n_bands, 2)), np.zeros(n, np.bool_)
    for b, measured in enumerate(scope.bands):
        if not measured:
            continue
        low, high = _block(star, b, row, scope)
        under = level_under(cells_of(curve, slice(low, high)), scope, hole, sign, star.noise[b])
        errors[b, 0], errors[b, 1] = under.error, under.mean_error
        for j, cell in enumerate(curve.cell_index[within]):
            if low <= cell < high and is_own(scope, curve.bin_index[cell]):
                i, x = first + j, 2.0 * (time[j] - hole.start) / (hole.stop - hole.start) - 1.0
                change = curve.value[cell] + curve.deviation[i] - level_at(under, x)
                keep[j], place[j], band[j], sigma[j] = True, i, b, star.sigma[i]
                level[j] = given.value[i] - given.sign * change * curve.scale
                if rate:
                    change = math.expm1(min(rate * change, _MOST_LOG))
                    sigma[j] *= rate * max(1.0 + change, _DARKEST)
                height[j] = sign * change
    return _some(Heights(place, band, time, height, sigma, level, errors, beside), keep)


@kernel
def heights_in(star: Star, row: Records, scope: Scope, hole: Hole) -> Heights:
    """Return a row's points in a hole, without the wild ones.

    If all in its window are wild, none is dropped.
    """
    points, (first, stop) = _own_heights(star, row, scope, hole), scope.inside
    tame = are_tame(points.time, points.height, points.sigma, points.band, len(scope.bands))
    # Bad frames come in runs. They are known by the like of them in the rest of the curve.
    usual = _LIKE * star.wildness if star.wildness > _ODD and width_of(row) >= _LONG else 0.0
    any_left = False
    for j, i in enumerate(points.place):
        tame[j] &= not _ODD < abs(star.curve.deviation[i]) / star.sigma[i] < usual
        any_left |= tame[j] and first <= i < stop
    return _some(points, tame) if any_left else points
