"""Keep one row for each event, from the candidates of several baselines.

The baselines come stiffest first. A candidate that lies on a row is part of that row's event,
unless it is much shorter, and either far surer or not merely its peak. If a suppler baseline shows
an event more strongly, its candidate replaces the row.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import LEAST_BINS, Bools, Floats, Ints, Records
from ...kernels.jit import kernel
from ...kernels.ranks import rising_order
from ...kernels.robust import rough_median, summit_of
from ..prepare.baseline import Baseline, Kind
from ..prepare.plan import Plan, widest_window
from ..records import (
    NO_EVENT,
    Flag,
    extent_of,
    is_row,
    is_significant,
    make_part,
    overlap,
    reach_of,
    same_way,
    stands_alone,
    width_of,
    window_of,
)

SHARPER = 1.3  # times the strength, for which a suppler baseline's row replaces a stiffer one's
_STRONGER = 4.0  # times the rarity of a row
_SHORTER = 3  # times, for a candidate to be an event of its own on a longer one
_WHOLE = 0.95  # of a row's window
_FALL = 0.2  # of its height; flanks that fall by more are the sides of the peak between them


class Coverage(NamedTuple):
    """For each bin: the narrowest row over it or `NO_EVENT`, and that row's height there.

    The height is in units of the noise, and positive in the row's direction.
    """

    event: Ints
    height: Floats


@kernel
def layout(events: Records, model: Baseline, plan: Plan) -> tuple[Bools, Ints]:
    """Return the bins that a baseline is fitted without, and the pieces that are fitted apart.

    It bridges the events that it can. It is fitted apart within each wider one, so that it follows
    that event, and does not ring beside it.
    """
    n, widest = len(plan.when), widest_window(plan, model)
    masked, pieces = np.zeros(n, np.bool_), np.zeros(n, np.int32)
    for i, event in enumerate(events):
        if not is_row(event):
            continue
        begin, end = reach_of(event)
        too_long = width_of(event) > widest or event["flags"] & Flag.LASTING.value
        if too_long and model.kind != Kind.CONSTANT:
            for k in range(begin, end):
                pieces[k] += i + 1
            continue
        if event["stiffness"] > model.stiffness:  # a suppler baseline follows its wings
            begin, end = window_of(event)
        masked[begin:end] = True
    return masked, pieces


@kernel
def cover(events: Records, i: int, coverage: Coverage, height: Floats) -> None:
    """Enter a new row in the coverage."""
    new = events[i]
    for k in range(*reach_of(new)):
        j = coverage.event[k]
        if j == NO_EVENT or extent_of(events[j]) >= extent_of(new):
            coverage.event[k], coverage.height[k] = i, new["sign"] * height[k]


@kernel
def _touched(new: Records) -> slice:
    """Return the bins that a candidate lies on, and one more on each side."""
    return slice(max(new["begin"] - 1, 0), new["end"] + 1)


@kernel
def host_of(new: Records, rows: Records, covered: Ints) -> int:
    """Return the narrowest of the wider rows that a candidate lies on or touches, or `NO_EVENT`."""
    host, narrowest = NO_EVENT, len(covered) + 1
    for j in covered[_touched(new)]:
        if j != NO_EVENT and extent_of(new) < extent_of(rows[j]) < narrowest:
            host, narrowest = j, extent_of(rows[j])
    return host


@kernel
def _is_peak(new: Records, row: Records, height: Floats) -> bool:
    """Say whether a candidate is only the top of a row, whose sides fall away from it."""
    start, stop = window_of(new)
    if not start <= row["summit"] < stop:
        return False
    reach = max(2 * width_of(new), LEAST_BINS)
    begin, end = start - reach // 2, stop + reach // 2
    before, after = begin - reach, end + reach
    first, last = before - reach, after + reach
    if first < row["begin"] or last > row["end"]:
        return True
    near = rough_median(height[before:begin]) + rough_median(height[end:after])
    far = rough_median(height[first:before]) + rough_median(height[after:last])
    own = min(2.0 * summit_of(height, 1, start, stop)[1] - near, 0.75 * near)
    return near - far + 2.0 / math.sqrt(reach) > _FALL * own


@kernel
def outranks(new: Records, row: Records) -> bool:
    """Say whether a candidate is so much surer than a row that it cannot be a mere part of it."""
    return new["rarity"] > _STRONGER * row["rarity"]


@kernel
def _is_part(new: Records, row: Records, coverage: Coverage) -> bool:
    """Say whether a candidate that lies on or beside a row is only a part of that row's event."""
    w, n = width_of(new), len(coverage.event)
    start, stop = window_of(new)
    short, within = _SHORTER * w <= width_of(row), extent_of(new) < extent_of(row)
    distinct = short and not new["narrowed"]
    if distinct and outranks(new, row):
        return False
    if not same_way(new, row):  # it may be the row's foot, unless the curve goes on beyond it
        on_it = overlap((start, stop), reach_of(row))
        at_an_end = min(start, n - stop) < 2 * w
        beside = not overlap((start, stop), window_of(row))
        followed = (short or beside) and new["stiffness"] < row["stiffness"]
        return within and (at_an_end or (on_it and not followed))
    if not overlap(reach_of(new), reach_of(row)):
        return False
    apart = max(row["start"] - stop, start - row["stop"])
    if apart >= 0:  # in its wing
        return 2 * apart < w and not (short and new["by_ranks"] > row["rarity"])
    return not (distinct and within) or _is_peak(new, row, coverage.height)


@kernel
def _is_sharper(new: Records, row: Records) -> bool:
    """Say whether a candidate shows the whole of a row's event better, against less noise."""
    if not same_way(new, row) or new["narrowed"]:
        return False
    if row["kind"] >= Kind.FLOOR:  # a hump gives way to a quiet level, if that makes it surer
        return new["kind"] == Kind.LINE and new["rarity"] > row["rarity"]
    (begin, end), (start, stop) = reach_of(new), window_of(row)
    w, width = width_of(new), width_of(row)
    shown = min(end, stop) - max(begin, start)
    if row["kind"] == Kind.CONSTANT and shown < _WHOLE * width:  # a gap has parted it
        return False
    if row["narrowed"] and w <= _SHORTER * width:  # it was only the top
        return new["by_ranks"] > row["by_ranks"]
    # A spline that takes up an event's tail leaves less noise too, so a narrower window needs more.
    bar = max(new["size"] / row["size"], 1.0) * math.sqrt(max(width / w, 1.0))
    return new["strength"] / row["strength"] > SHARPER * bar


@kernel
def _row_that_has(new: Records, rows: Records, coverage: Coverage) -> int:
    """Return the row whose event a candidate is part of, or `NO_EVENT`."""
    last = NO_EVENT
    for j in coverage.event[_touched(new)]:
        if j != NO_EVENT and j != last and _is_part(new, rows[j], coverage):
            return j
        last = j
    return NO_EVENT


@kernel
def repeats_a_row(new: Records, rows: Records, coverage: Coverage) -> bool:
    """Make a candidate part of a row that it shows no better, and say whether there is one."""
    j = _row_that_has(new, rows, coverage)
    if j == NO_EVENT or _is_sharper(new, rows[j]):
        return False
    make_part(new, rows[j])
    return True


@kernel
def admit(events: Records, first: int, coverage: Coverage, height: Floats, widest: int) -> None:
    """Make rows of one baseline's significant candidates, which begin at ``first``."""
    for i in range(first, len(events)):
        new = events[i]
        for j in coverage.event[new["start"] : new["stop"]]:
            if j >= first and same_way(events[j], new):
                make_part(new, events[j])
        while is_row(new):
            j = _row_that_has(new, events, coverage)
            if j == NO_EVENT:
                cover(events, i, coverage, height)
                break
            row = events[j]
            if j >= first or width_of(new) >= widest or not _is_sharper(new, row):
                make_part(new, row)
                break
            make_part(row, new)
            for k in range(*reach_of(row)):
                if coverage.event[k] == j:
                    coverage.event[k] = NO_EVENT


@kernel
def admit_weak(events: Records, covered: Ints) -> None:
    """Keep the weak candidates that lie clear of all rarer ones."""
    commonness = np.empty(len(events))
    for i, new in enumerate(events):
        commonness[i] = -new["rarity"]
    for i in rising_order(commonness):
        new = events[i]
        if is_significant(new) or not stands_alone(new):
            continue
        under = covered[new["start"] : new["stop"]]
        for j in under:
            if j != NO_EVENT:
                make_part(new, events[j])
        if stands_alone(new):
            under[:] = i
