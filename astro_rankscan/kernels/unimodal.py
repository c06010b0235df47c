"""The least-squares fit that rises once and falls once, and has no other shape."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .jit import kernel, squared
from .unpack import three


class _Pools(NamedTuple):
    """The isotonic regressions of all beginnings of a series.

    That of the first ``i`` values leaves ``squares[i]``. Its last pool of equal values has the
    ``level[i]``, and begins at ``first[i]``.
    """

    squares: Floats
    level: Floats
    first: Ints


@kernel
def _rising_fits(value: Floats, weight: Floats, most: float) -> _Pools:
    """Pool adjacent violators, until the squares exceed ``most``. Thereafter they are infinite."""
    size = len(value) + 1
    (misfit, level, mass), first = three(np.empty((3, size))), np.empty(size, np.int64)
    squares, misfit[0], misfit[1:] = 0.0, 0.0, math.inf
    for start, (y, w) in enumerate(zip(value, weight)):  # noqa: B905
        stop = start + 1
        while start and level[start] >= y:
            step, earlier = level[start] - y, mass[start]
            share = earlier / (w + earlier)
            squares += w * share * squared(step)
            y, w, start = y + share * step, w + earlier, first[start]
        if squares > most:
            break
        misfit[stop], level[stop], mass[stop], first[stop] = squares, y, w, start
    return _Pools(misfit, level, first)


@kernel
def _write_fit(pools: _Pools, fit: Floats) -> None:
    """Write the regression of as many values as ``fit`` has room for."""
    end = len(fit)
    while end:
        begin = pools.first[end]
        fit[begin:end] = pools.level[end]
        end = begin


@kernel
def unimodal_fit(
    value: Floats, weight: Floats, first: int, last: int, most: float
) -> tuple[Floats, float]:
    """Return the best fit that rises through ``first`` to ``last`` values, and its squares.

    It falls through the others. If the squares are over ``most``, the fit may be left at zero,
    with infinite squares.
    """
    n, rising = len(value), _rising_fits(value[:last], weight[:last], most)
    falling = _rising_fits(value[first:][::-1].copy(), weight[first:][::-1].copy(), most)
    fit, turn, least = np.zeros(n), 0, math.inf
    for i in range(first, last + 1):
        squares = rising.squares[i] + falling.squares[n - i]
        if squares < least:
            turn, least = i, squares
    if least < math.inf:
        _write_fit(rising, fit[:turn])
        _write_fit(falling, fit[turn:][::-1])
    return fit, least
