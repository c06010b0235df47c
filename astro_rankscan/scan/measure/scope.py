"""Which measurements may speak of an event: not those of the star's other events."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Ints, Records
from ...kernels.jit import kernel
from ...kernels.unpack import two
from ..prepare.cells import band_of, cells_in
from ..records import Span, overlap, width_of, window_of
from .star import GUEST, Star, is_guest, length_of

_REBOUND = 4.0  # times lower than an event, at least, is what a baseline's error leaves beside it
_NEVER, _IN_THE_WINDOW, _ALWAYS = 0, 1, 2


class Scope(NamedTuple):
    """The measurements for one event.

    Attributes
    ----------
    owner : array of int
        As in `~.star.Star`.
    use : array of int
        For each of the star's rows, and last for none: where its bins are this event's own.
    window : pair of int
    bands : array of bool
        Those in which it can be measured.
    first, stop : int
        The points between its neighbours. Beyond those, its tail cannot be told from theirs.
    """

    owner: Ints
    use: Ints
    window: Span
    bands: Bools
    first: int
    stop: int


@kernel
def is_own(scope: Scope, k: int) -> bool:
    """Say whether a bin shows only the event, the star, or a longer event under or beside it."""
    return scope.use[scope.owner[k]] + (scope.window[0] <= k < scope.window[1]) >= _ALWAYS


@kernel
def scope_of(star: Star, row: Records) -> Scope:
    """Return the scope of a row.

    A band needs own bins in the window, and others for its level. If none has both, each band in
    the window must serve, with all of its bins there.
    """
    curve, edges = star.curve, star.plan.bins.edges
    (start, stop), length = window_of(row), length_of(row)
    use, first, last = np.empty(len(star.rows) + 1, np.int64), 0, len(star.owner)
    use[:] = _ALWAYS
    for j, other in enumerate(star.rows):
        # One that goes the other way may be the quiet level, or a baseline's error.
        tall = _REBOUND * other["height"] > row["height"]
        short = GUEST * width_of(other) < stop - start
        rebound = other["sign"] != row["sign"] and not (tall and short)
        if is_guest(other, row):
            use[j] = _NEVER
        elif not (rebound or overlap(window_of(other), (start, stop))):
            use[j] = _IN_THE_WINDOW if width_of(other) < GUEST * length else _ALWAYS
            if GUEST * length_of(other) >= length:
                first = max(first, other["stop"]) if other["stop"] <= start else first
                last = min(last, other["start"]) if other["start"] >= stop else last
    (inside, levelled), found = two(np.zeros((2, len(curve.spacing)), np.bool_)), False
    scope = Scope(star.owner, use, (start, stop), levelled, edges[first], edges[last])
    for b in range(len(inside)):
        cells = band_of(curve, b)
        low, high = cells_in(cells, (start, stop))
        inside[b] = low < high
        for k in cells.bin_index[low:high]:
            levelled[b] |= is_own(scope, k)
        levelled[b] &= not curve.follow_up[b] and high - low < len(cells.time)
        found |= levelled[b]
    if not found:
        for b, any_inside in enumerate(inside):
            levelled[b] = any_inside
        for j, own in enumerate(use):
            use[j] = _IN_THE_WINDOW if own == _NEVER else own
    return scope
