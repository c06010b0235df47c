"""Which measurements may speak of an event: not those of the star's other events."""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Ints, Records
from ...kernels.jit import kernel
from ...kernels.unpack import two
from ..prepare.cells import band_of, cells_in
from ..records import Span, extent_of, overlap, window_of
from .star import GUEST, Star, is_guest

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
    window, inside : pair of int
        The bins of its window, and the points.
    bands : array of bool
        Those in which it can be measured.
    first, stop : int
        The points between its neighbours. Beyond those, its tail cannot be told from theirs.
    """

    owner: Ints
    use: Ints
    window: Span
    inside: Span
    bands: Bools
    first: int
    stop: int


@kernel
def is_own(scope: Scope, k: int) -> bool:
    """Say whether a bin shows only the event, the star, or a longer event under or beside it."""
    start, stop = scope.window
    return scope.use[scope.owner[k]] + (start <= k < stop) >= _ALWAYS


@kernel
def scope_of(star: Star, row: Records) -> Scope:
    """Return the scope of a row.

    A band needs own bins in the window, and others for its level. If none has both, each band in
    the window must serve, with all of its bins there.
    """
    curve, edges = star.curve, star.plan.bins.edges
    start, stop = window = window_of(row)
    use, first, last = np.empty(len(star.rows) + 1, np.int64), 0, len(star.owner)
    use[:], length = _ALWAYS, extent_of(row)
    for j, other in enumerate(star.rows):
        begin, end = beside = window_of(other)
        # One that goes the other way may be the quiet level, or a baseline's error.
        tall = _REBOUND * other["height"] > row["height"]
        short = GUEST * (end - begin) < stop - start
        rebound = other["sign"] != row["sign"] and not (tall and short)
        if is_guest(other, row):
            use[j] = _NEVER
        elif not (rebound or overlap(beside, window)):
            use[j] = _IN_THE_WINDOW if end - begin < GUEST * length else _ALWAYS
            if GUEST * extent_of(other) >= length:
                first, last = (max(first, end), last) if end <= start else (first, min(last, begin))
    (seen, levelled), found = two(np.zeros((2, len(curve.spacing)), np.bool_)), False
    inside = edges[start], edges[stop]
    scope = Scope(star.owner, use, window, inside, levelled, edges[first], edges[last])
    for b, follows_up in enumerate(curve.follow_up):
        cells = band_of(curve, b)
        low, high = cells_in(cells, window)
        seen[b] = low < high
        if not follows_up and high - low < len(cells.time):
            for k in cells.bin_index[low:high]:
                if is_own(scope, k):
                    levelled[b] = found = True
                    break
    if not found:
        for b, any_seen in enumerate(seen):
            levelled[b] = any_seen
        for j, own in enumerate(use):
            use[j] = _IN_THE_WINDOW if own == _NEVER else own
    return scope
