"""A row on or beside a higher one must stand out of the curve itself, and not just of a baseline.

No baseline follows a large event exactly. What it leaves at the event's foot, on its shoulder or in
its tail passes both tests, and so does the quiet level beside it.
"""

import math

from ...arrays import LEAST_BINS, Floats, Ints, Records
from ...kernels.jit import kernel
from ...kernels.robust import middle_of_three, rough_median, summit_of
from ..prepare.baseline import Kind
from ..prepare.plan import Plan
from ..prepare.track import Track
from ..records import (
    NO_EVENT,
    Span,
    is_row,
    make_part,
    reaches_an_end,
    same_way,
    width_of,
    window_of,
)
from .merge import outranks
from .parting import is_parting
from .verdict import grade

_RELIEF = 0.25  # of a row's height; by so much the curve must come back on both sides of it
_QUIET = 0.5  # of a height; what lies nearer than this to the quiet level is at that level
_FAR, _BACK, _NOISE = 3, 0.15, 3.0  # widths; a share of a swing; standard deviations
_SURER = 2.0  # times the rarity of the events beside it; a valley between them has less


@kernel
def _relief(event: Records, level: Floats) -> float:
    """Return the share of its height by which the curve comes back from a row, on its lesser side.

    A side ends where the curve goes beyond the row's top, or a width from the window.
    """
    (start, stop), sign, n = window_of(event), event["sign"], len(level)
    (summit, top), reach = summit_of(level, sign, start, stop), max(width_of(event), 3)
    relief = math.inf
    for step, last in ((-1, max(start - reach, 0)), (1, min(stop + reach, n) - 1)):
        lowest = top
        for k in range(summit + step, last + step, step):
            own = sign * middle_of_three(level, k)
            if own > top:
                break
            lowest = min(lowest, own)
        if not start <= last < stop:  # or the data end with the window
            relief = min(relief, top - lowest)
    return relief / event["height"]


@kernel
def _is_shoulder(event: Records, other: Records, own: float, height: float, track: Track) -> bool:
    """Say whether a row is the shoulder or the tail of one that goes the same way."""
    (start, stop), (begin, end), time = window_of(event), window_of(other), track.time
    if own == height and (outranks(other, event) or stop - start >= end - begin):
        return outranks(other, event)  # they share their peak
    gap = time[max(start, begin)] - time[min(stop, end) - 1]
    parted = is_parting(gap, time[max(stop, end) - 1] - time[min(start, begin)], 0.0)
    return own <= height and not parted and _relief(event, track.tamed) < _RELIEF


@kernel
def _is_foot(event: Records, other: Records, own: float, height: float, track: Track) -> bool:
    """Say whether a row is the foot of one that goes the other way, or the level beside it."""
    beside = not other["start"] < event["summit"] < other["stop"]
    if beside and reaches_an_end(event, len(track.time)):
        return own < height
    if height <= 0.0 or own > _QUIET * height:
        return False
    depth = event["height"]
    at_rest = -_QUIET * height < own < _QUIET * depth
    lesser = event["rarity"] < _SURER * other["rarity"] and depth < other["height"]
    valley = beside and at_rest and lesser and not other["narrowed"]
    return valley or _relief(event, track.tamed) < _RELIEF


@kernel
def swing_beside(level: Floats, sign: int, window: Span) -> int:
    """Return the summit of a swing the other way that a window at either end is the foot of.

    The curve leaves such a window, and soon comes a good part of the way back. Without that,
    the result is `NO_EVENT`.
    """
    (start, stop), n = window, len(level)
    w, (_, own) = stop - start, summit_of(level, sign, start, stop)
    if start > 0 and stop < n:
        return NO_EVENT
    summit, height = summit_of(level, -sign, max(start - w, 0), min(stop + w, n))
    far = min(summit + _FAR * w, n - 2) if start == 0 else max(summit - _FAR * w, 1)
    back = sign * rough_median(level[max(far - w // 4 - 1, 0) : far + w // 4 + 2]) + height
    # A window that holds a whole event, with its rise and its fall, is no foot.
    turned = own - sign * level[0 if start == 0 else -1]
    return summit if turned < _BACK * (own + height) + _NOISE < back else NO_EVENT


@kernel
def drop_flanks(events: Records, covered: Ints, track: Track, plan: Plan) -> None:
    """Make each such row part of the event that it flanks."""
    for i, event in enumerate(events):
        if not is_row(event):
            continue
        whole = events[0]  # the curve's furthest excursion, if that is long
        sign, window = event["sign"], window_of(event)
        event["part_of"] = summit = swing_beside(track.tamed, sign, window)
        if (
            plan.settings.ladder
            and whole["kind"] == Kind.CONSTANT
            and whole["start"] <= summit < whole["stop"]
        ):
            # The one level is as unlike the other from either side.
            whole["by_noise"] = max(whole["by_noise"], event["by_noise"])
            grade(whole)
        if (
            event["narrowed"]
            and event["kind"] == Kind.SPLINE
            and _relief(event, track.tamed) < _RELIEF
        ):
            make_part(event, event)
        reach, last = max(width_of(event), LEAST_BINS), i
        _, own = summit_of(track.tamed, sign, *window)
        for j in covered[max(event["begin"] - reach, 0) : event["end"] + reach]:
            if j >= 0 and j != last and j != i:
                other, last = events[j], j
                _, height = summit_of(track.tamed, other["sign"], *window_of(other))
                if same_way(other, event):
                    flank = _is_shoulder(event, other, own, height, track)
                else:
                    flank = _is_foot(event, other, own, height, track)
                if flank:
                    make_part(event, other)
