"""Julian dates that are written in full in some rows of a curve, and shortened in others."""

import numpy as np

from ..arrays import Floats, Ints
from ..errors import RankScanError
from .groups import Groups
from .parsing.times import DATES, MISSION_DAYS, MJD_ZERO

(_FIRST_JD, _LAST_JD), (_FIRST_MJD, _LAST_MJD) = DATES
_OFFSETS = (MJD_ZERO, 2440000.5, 2450000.0, 2460000.0, *MISSION_DAYS.values())
_NEAR = 1000.0  # days; under half of the least difference between two offsets


def _offset(short: Floats, full: Floats) -> float:
    """Return what was subtracted from the short dates, if only one usual number can have been."""
    if (first := short.min()) > _FIRST_MJD:
        return MJD_ZERO
    near = [
        x for x in _OFFSETS if full.min() - short.max() - _NEAR < x < full.max() - first + _NEAR
    ]
    if len(near) != 1 or np.diff(np.sort(short)).max(initial=0) > _FIRST_MJD:
        raise RankScanError(
            f"The times mix Julian dates, such as {full[0]:.1f}, with dates from an unknown "
            f"origin, such as {first:.1f}. Write all of them as full Julian dates."
        )
    return near[0]


def on_one_origin(days: Floats, offsets: Ints) -> tuple[Floats, tuple[str, ...]]:
    """Return each curve's days in the form that most of them have, and a warning if any changed."""
    full, short = (days > _FIRST_JD) & (days < _LAST_JD), (days > 0) & (days < _LAST_MJD)
    if not (full.any() and short.any()):
        return days, ()
    converted, used = days.copy(), set()
    for rows in Groups.end_to_end(offsets).holding(short):
        own, is_full, is_short = days[rows], full[rows], short[rows]
        if not is_full.any() or np.any((own > 0) & ~is_full & ~is_short):  # which may be seconds
            continue
        offset = _offset(own[is_short], own[is_full])
        converted[rows] += offset * (is_short if is_full.sum() >= is_short.sum() else -1 * is_full)
        used.add(offset)
    return converted, tuple(
        f"A curve mixes Julian dates with shortened Julian dates, taken as JD - {offset:.1f}. They "
        "were brought to one form. If that origin is wrong, write all times as full Julian dates."
        for offset in sorted(used)
    )
