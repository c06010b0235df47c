"""Julian dates that are written in full in some rows of a curve, and shortened in others."""

import numpy as np

from ...arrays import Floats, Ints
from ...errors import RankScanError
from .times import MISSION_DAYS, MJD_ZERO

_FULL, _MODIFIED = (2.4e6, 2.5e6), (4e4, 7e4)
_OFFSETS = (MJD_ZERO, 2440000.5, 2450000.0, 2460000.0, *MISSION_DAYS.values())
_NEAR = 1000.0  # days; under half of the least difference between two offsets


def _offset(short: Floats, full: Floats) -> float:
    """Return what was subtracted from the short dates, if only one usual number can have been."""
    if short.min() > _MODIFIED[0]:
        return MJD_ZERO
    gaps = {x: max(short.min() + x - full.max(), full.min() - short.max() - x) for x in _OFFSETS}
    near = [offset for offset, gap in gaps.items() if gap < _NEAR]
    if len(near) != 1 or np.diff(np.sort(short)).max(initial=0) > _MODIFIED[0]:
        raise RankScanError(
            f"The times mix Julian dates, such as {full[0]:.1f}, with dates from an unknown "
            f"origin, such as {short.min():.1f}. Write all of them as full Julian dates."
        )
    return near[0]


def on_one_origin(days: Floats, offsets: Ints) -> tuple[Floats, tuple[str, ...]]:
    """Return each curve's days in the form that most of them have, and a warning if any changed."""
    if not np.fmax.reduce(days, initial=0) > _FULL[0]:
        return days, ()
    full, short = (days > _FULL[0]) & (days < _FULL[1]), (days > 0) & (days < _MODIFIED[1])
    converted, used = days, set[float]()
    for c in np.unique(np.searchsorted(offsets, np.flatnonzero(short), "right") - 1):
        rows = slice(offsets[c], offsets[c + 1])
        own, is_full, is_short = days[rows], full[rows], short[rows]
        if not is_full.any() or np.any((own > 0) & ~is_full & ~is_short):  # which may be seconds
            continue
        offset = _offset(own[is_short], own[is_full])
        converted = converted if used else days.copy()
        converted[rows] += offset * (is_short if is_full.sum() >= is_short.sum() else -1 * is_full)
        used.add(offset)
    return converted, tuple(
        f"A curve mixes Julian dates with shortened Julian dates, taken as JD - {offset:.1f}. They "
        "were brought to one form. If that origin is wrong, write all times as full Julian dates."
        for offset in sorted(used)
    )
