"""Which measurements may speak of an event: not those of the star's other events."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, Records
from ...kernels.jit import kernel
from ...kernels.robust import SAMPLE, even_places, rough_spread
from ..detect.wings import longest_wing
from ..prepare.cells import Band, Curve, band_of, cells_in, relative_variances
from ..prepare.plan import Plan
from ..records import NO_EVENT, Span, is_row, overlap, width_of, window_of

_LEAST_CELLS = 6
_WINGS = 3  # times the longest that are sought
_REBOUND = 4.0  # times lower; such a neighbour that goes the other way may be a baseline's error
_BACKGROUND = 2  # times an event's window and wings; a neighbour with so long a window is the star
_GUEST = 2  # times shorter than the event that it lies on


class Star(NamedTuple):
    """A prepared curve, with the narrowest row over each bin as its ``owner``.

    ``noise`` is each band's factor on the noise of its cells, and ``sigma`` that of each point.
    """

    curve: Curve
    plan: Plan
    noise: Floats
    sigma: Floats
    ledger: Records
    owner: Ints


class Scope(NamedTuple):
    """The measurements for one event.

    Attributes
    ----------
    own : array of bool
        The bins that show only this event, the star, or a longer event under or beside it.
    bands : array of bool
        Those in which it can be measured.
    first, stop : int
        The points between its neighbours. Beyond those, its tail cannot be told from theirs.
    """

    own: Bools
    bands: Bools
    first: int
    stop: int


@kernel
def held_by(event: Records) -> Span:
    """Return the bins of an event's window and wings. Those of one on a plateau run on too far."""
    most = _WINGS * longest_wing(width_of(event))
    return max(event["begin"], event["start"] - most), min(event["end"], event["stop"] + most)


@kernel
def _length(event: Records) -> int:
    begin, end = held_by(event)
    return end - begin


@kernel
def _noise_factor(cells: Band) -> float:
    """Return the scatter of cells about the line through their neighbours, over their noise.

    That noise comes from the steps between them, which a well-covered event makes too large.
    """
    if len(cells.time) < _LEAST_CELLS:
        return 1.0
    time, value, places = cells.time, cells.value, even_places(len(cells.time) - 2, SAMPLE)
    bends = np.empty(len(places))
    for j, i in enumerate(places):
        x = (time[i + 1] - time[i]) / (time[i + 2] - time[i] + 1e-300)
        miss = value[i + 1] - value[i] - x * (value[i + 2] - value[i])
        bends[j] = miss / (cells.sigma[i + 1] * math.sqrt(2.0 - 2.0 * x * (1.0 - x)))
    return min(rough_spread(bends) * (1.0 + 1.0 / math.sqrt(len(bends))), 1.0)


@kernel
def star_of(ledger: Records, curve: Curve, plan: Plan, error: Floats) -> Star:
    """Share each cell's weight among its points, and see which row lies over each bin."""
    sigma, precision = relative_variances(error, len(plan.time)), np.zeros(len(curve.time))
    for i, cell in enumerate(curve.cell_index):
        precision[cell] += 1.0 / sigma[i]
    noise = np.empty(len(curve.spacing))
    for b in range(len(noise)):
        noise[b] = _noise_factor(band_of(curve, b))
        for cell in range(curve.band_edges[b], curve.band_edges[b + 1]):
            precision[cell] *= noise[b] * noise[b]
    for i, cell in enumerate(curve.cell_index):
        sigma[i] = curve.sigma[cell] * math.sqrt(sigma[i] * precision[cell])
    owner = np.empty(len(plan.when), np.int32)
    owner[:] = NO_EVENT
    for j, event in enumerate(ledger):
        begin, end = held_by(event)
        for k in range(begin, end if is_row(event) else begin):
            if owner[k] == NO_EVENT or end - begin < _length(ledger[owner[k]]):
                owner[k] = j
    return Star(curve, plan, noise, sigma, ledger, owner)


@kernel
def is_guest(event: Records, host: Records) -> bool:
    """Say whether an event lies on a much longer one."""
    shorter = _GUEST * _length(event) < _length(host)
    return shorter and overlap(window_of(event), window_of(host))


@kernel
def scope_of(star: Star, row: Records) -> Scope:
    """Return the scope of a row.

    A band needs own bins in the window, and others for its level. If none has both, each band in
    the window must serve, with all of its bins there.
    """
    curve, edges, (start, stop) = star.curve, star.plan.bins.edges, window_of(row)
    own, first, last = np.empty(len(star.owner), np.bool_), 0, len(star.owner)
    own[:] = True
    for j, other in enumerate(star.ledger):
        touches, guest = overlap(window_of(other), (start, stop)), is_guest(other, row)
        rebound = other["sign"] != row["sign"] and _REBOUND * other["height"] < row["height"]
        if not is_row(other) or ((touches or rebound) and not guest):
            continue
        if width_of(other) < _BACKGROUND * _length(row):
            for k in range(*held_by(other)):
                own[k] &= star.owner[k] != j or (start <= k < stop and not guest)
        if not touches and _GUEST * _length(other) >= _length(row):
            first = max(first, other["stop"]) if other["stop"] <= start else first
            last = min(last, other["start"]) if other["start"] >= stop else last
    (inside, levelled), found = np.zeros((2, len(curve.spacing)), np.bool_), False
    for b in range(len(inside)):
        bin_index = band_of(curve, b).bin_index
        low, high = cells_in(band_of(curve, b), (start, stop))
        inside[b] = low < high
        for k in bin_index[low:high]:
            levelled[b] |= own[k] and not curve.follow_up[b] and high - low < len(bin_index)
        found |= levelled[b]
    if not found:
        own[start:stop] = True
    return Scope(own, levelled if found else inside, edges[first], edges[last])
