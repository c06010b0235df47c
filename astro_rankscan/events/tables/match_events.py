"""Know an event again, although it has grown, or its id, file or origin of time has changed.

A *sighting* is an event as one scan saw it. Sightings are held in record arrays: with a Python
object for each, the garbage collector's work would grow faster than their number.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable

from ...arrays import Floats, Ints, Records
from ...read.agreeing import named_origin, plain_id
from ...read.parsing.times import MISSION_DAYS, MJD_ZERO
from ...read.tables.store import spans
from ..plain_columns import records, texts_of, times_of
from .rows import names_of

# The band is blank, unless each was scanned alone.
SIGHTING = [
    *((name, object) for name in ("name", "direction", "band", "file", "mark")),
    *(("start", float), ("stop", float)),
]
ORIGINS = "time_origins"  # in meta: the Julian dates from which earlier scans counted their days
_USUAL_ORIGINS = (0.0, MJD_ZERO, 2450000.0, *MISSION_DAYS.values())
_SLACK = 0.02  # of an event's length; a spreadsheet may have rounded the times
_MOST_GROWTH = 100.0  # times; windows more unlike than this are a short event and its host


def likeness(start: Any, stop: Any, starts: Floats, stops: Floats) -> Floats:
    """Return how like an earlier window each later one is: 1 at most, and NaN if it is another.

    It is the share of their joint extent that both cover. An event's window moves on as it grows,
    so one that begins within its own length after the earlier one's end has a negative share.

    ``report/marks.js`` has a twin, for marks that only the browser has seen.
    """
    length = stop - start
    slack = _SLACK * length + 1e-9 * np.abs(start) + 1e-300
    own = length + slack
    lengths = stops - starts + slack
    common = np.minimum(stops, stop) - np.maximum(starts, start) + slack
    alike = (stop == start) | (np.maximum(own / lengths, lengths / own) <= _MOST_GROWTH)
    near = (common >= 0) | ((starts > stop) & (-common <= lengths) & (lengths >= own))
    return np.where(alike & near, common / (own + lengths - common), np.nan)


def sightings(events: QTable, starts: Floats, stops: Floats, bands_apart: bool) -> Records:
    """Return the rows of a table, with these times."""
    texts = (texts_of(events, name) for name in ("direction", "band", "file", "mark"))
    rows = np.rec.fromarrays([names_of(events), *texts, starts, stops], SIGHTING)
    if not bands_apart:
        rows.band = ""
    return rows


def joined(*parts: Records) -> Records:
    """Return several arrays of records as one."""
    return np.concatenate(parts).view(np.recarray)


def named_origins(*tables: QTable) -> set[float]:
    """Return the origins of time that these scans, or those before them, are known to have had."""
    origins: set[Any] = set()
    for meta in (table.meta for table in tables):
        names = [meta.get("time_format"), *(way.get("time") for way in meta.get("read_as", []))]
        origins.update(map(named_origin, names), meta.get(ORIGINS, []))
    return origins - {None}


def time_shifts(*tables: QTable) -> list[float]:
    """Return the days by which the times of one event may differ between scans, 0 first.

    Any usual count of days may have become a full date. That shift is over a century, so it cannot
    confuse two events. Shorter ones are tried only between origins that the scans have named.
    """
    named = named_origins(*tables)
    shifts = {one - other for one in named for other in named}
    shifts |= {origin - full for origin in (*_USUAL_ORIGINS, *named) for full in (0.0, MJD_ZERO)}
    return sorted(shifts | {-shift for shift in shifts}, key=lambda shift: (abs(shift), shift))


def shown_shifts(events: QTable) -> Floats:
    """Return the `time_shifts` in the unit in which the report shows the times."""
    return np.multiply(time_shifts(events), times_of(events, "t_start").per_day)


def _reach(own: Records, stars: Ints) -> tuple[Any, Any]:
    """Return the ends of the stretch about each window in which `likeness` might accept another.

    NumPy orders complex numbers by their real parts first, which puts the stars end to end.
    """
    reach = 2 * (own.stop - own.start) + 1e-8 * np.abs(own.start)
    return stars + 1j * (own.start - reach), stars + 1j * (own.stop + reach)


def _starting_within(stretches: Any, others: Any, side: Any) -> tuple[Ints, Ints]:
    """Return the pairs of a stretch and one of the ``others`` that starts in it."""
    (lows, highs), (starts, _) = stretches, others
    order = np.argsort(starts)
    first = np.searchsorted(starts, lows, side, order)
    counts = np.searchsorted(starts, highs, "right", order) - first
    return np.repeat(np.arange(len(lows)), counts), order[spans(first, counts)]


def _pairs(earlier: Records, later: Records, stars: Any, shift: float) -> Records:
    """Return the pairs of windows of one star that are near, at the cost of sorting them."""
    earlier = earlier.copy()
    earlier.start += shift
    earlier.stop += shift
    before, after = map(_reach, (earlier, later), stars)
    old, new = _starting_within(before, after, "left")
    more_new, more_old = _starting_within(after, before, "right")
    old, new = np.r_[old, more_old], np.r_[new, more_new]
    was, now = earlier[old], later[new]
    shares = likeness(was.start, was.stop, now.start, now.stop)
    overlaps = (now.start <= was.stop) & (now.stop >= was.start)
    moved = was.file != now.file
    return records(old=old, new=new, likeness=shares, overlaps=overlaps, moved=moved, shift=shift)


def matches(
    earlier: Records, later: Records, shifts: Any, may_move: Callable[[str, str], bool]
) -> Records:
    """Return the pairs of an earlier sighting and a later one that may be its event.

    Each has the rows ``old`` and ``new``, their ``likeness``, and whether one window ``overlaps``
    the other. They are in the order of ``old``, with the best of each first.

    ``may_move`` says whether an event can have passed from a file of one name to one of another.
    An id that is still spelt as it was, or a path that is still there, goes before any other.
    """
    ids, places = set(later.name), set(zip(later.name, later.file, strict=True))

    def may_be(name: str, file: str, new_name: str, new_file: str) -> bool:
        if name in ids and new_name != name:
            return False
        if not (file and new_file) or file == new_file:
            return True
        was, now = Path(file).name, Path(new_file).name
        return may_move(was, now) or (was == now and (name, file) not in places)

    both = joined(earlier, later)
    keys = [  # with what the spellings of one id have in common
        f"{direction} {band!r} {plain_id(name).lstrip('0').casefold()}"
        for name, direction, band in zip(both.name, both.direction, both.band, strict=True)
    ]
    stars = np.split(np.unique(keys, return_inverse=True)[1], [len(earlier)])
    most = 3 * np.ptp([both.start, both.stop]) if keys else 0.0  # no larger shift can match
    pairs = joined(*(_pairs(earlier, later, stars, x) for x in shifts if abs(x) <= most))
    pairs = pairs[np.isfinite(pairs.likeness)]
    old, new = earlier[pairs.old], later[pairs.new]
    pairs = pairs[list(map(may_be, old.name, old.file, new.name, new.file))]
    order = np.lexsort((pairs.new, abs(pairs.shift), -pairs.likeness, pairs.moved, pairs.old))
    pairs = pairs[order]
    return pairs[pairs.shift == pairs.shift[np.searchsorted(pairs.old, pairs.old)]]
