"""Know an event again, although it has grown, or its id, file or origin of time has changed."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from astropy.table import QTable

from ...arrays import Floats, Ints
from ...read.agreeing import named_origin, plain_id
from ...read.parsing.times import MISSION_DAYS, MJD_ZERO, time_axis
from ...read.tables.store import spans
from .rows import has_bands_apart, names_of, texts_of

ORIGINS = "time_origins"  # in meta: the Julian dates from which earlier scans counted their days
_USUAL_ORIGINS = (0.0, MJD_ZERO, 2450000.0, *MISSION_DAYS.values())
_SLACK = 0.02  # of an event's length; a spreadsheet may have rounded the times
_MOST_GROWTH = 100.0  # times; windows more unlike than this are a short event and its host


class Sighting(NamedTuple):
    """An event as one scan saw it. Its ``key`` is the object, the direction and any own band."""

    key: tuple[str, str, str]
    file: str
    mark: str
    start: float
    stop: float


class Match(NamedTuple):
    """A later sighting that may be an earlier one's event, and whether their windows overlap."""

    row: int
    likeness: float
    shift: float
    overlaps: bool


def likeness(start: Any, stop: Any, starts: Floats, stops: Floats) -> Floats:
    """Return how like an earlier window each later one is: 1 at most, and NaN if it is another.

    It is the share of their joint extent that both cover. An event's window moves on as it grows,
    so one that begins within its own length after the earlier one's end has a negative share.

    ``report/marks.js`` has a twin, for marks that only the browser has seen.
    """
    slack = _SLACK * (stop - start) + 1e-9 * np.abs(start) + 1e-300
    own = stop - start + slack
    lengths = stops - starts + slack
    common = np.minimum(stops, stop) - np.maximum(starts, start) + slack
    alike = (stop == start) | (np.maximum(own / lengths, lengths / own) <= _MOST_GROWTH)
    near = (common >= 0) | ((starts > stop) & (-common <= lengths) & (lengths >= own))
    return np.where(alike & near, common / (own + lengths - common), np.nan)


def sightings(events: QTable, starts: Floats, stops: Floats) -> list[Sighting]:
    """Return the rows of a table, with these times."""
    bands = texts_of(events, "band") if has_bands_apart(events) else [""] * len(events)
    keys = zip(names_of(events), texts_of(events, "direction"), bands, strict=True)
    files, marks = texts_of(events, "file"), texts_of(events, "mark")
    return [*map(Sighting, keys, files, marks, starts.tolist(), stops.tolist())]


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


def shown_shifts(events: QTable) -> list[float]:
    """Return the `time_shifts` in the unit in which the report shows the times."""
    per_day = float(time_axis(events["t_start"]).per_day)
    return [shift * per_day for shift in time_shifts(events)]


def _starting_within(lows: Ints, highs: Ints, others: Ints) -> tuple[Ints, Ints]:
    """Return the pairs of an interval and one of the ``others`` that lies in it."""
    order = np.argsort(others)
    first = np.searchsorted(others[order], lows)
    counts = np.searchsorted(others[order], highs, "right") - first
    return np.repeat(np.arange(len(lows)), counts), order[spans(first, counts)]


def _near(earlier: Floats, later: Floats) -> tuple[Ints, Ints]:
    """Return the pairs of windows of one group that `likeness` might accept, and few others.

    Each array holds groups, starts and stops. The cost is that of sorting them.
    """
    groups, starts, stops = np.hstack([earlier, later])
    reach = 2 * (stops - starts) + 1e-8 * np.abs(starts)
    # Ranks put the groups end to end on one axis, with no rounding.
    edges, ranks = np.unique(np.r_[starts - reach, stops + reach], return_inverse=True)
    lows, highs = ranks.reshape(2, -1) + groups.astype(np.int64) * len(edges)
    count = earlier.shape[1]
    old, new = _starting_within(lows[:count], highs[:count], lows[count:])
    more_new, more_old = _starting_within(lows[count:] + 1, highs[count:], lows[:count])
    return np.r_[old, more_old], np.r_[new, more_new]


def _alike(earlier: Floats, later: Floats, shift: float) -> Iterator[tuple[int, Match]]:
    """Yield each earlier window's number with each of its matches, once it is shifted."""
    earlier = earlier + np.array([[0.0], [shift], [shift]])
    old, new = _near(earlier, later)
    (start, stop), (starts, stops) = earlier[1:, old], later[1:, new]
    shares, overlaps = likeness(start, stop, starts, stops), (starts <= stop) & (stops >= start)
    for pair in np.flatnonzero(np.isfinite(shares)):
        yield old[pair], Match(int(new[pair]), float(shares[pair]), shift, overlaps[pair])


def _object(name: str) -> str:
    """Return what the spellings of one id have in common."""
    return plain_id(name).lstrip("0").casefold()


def matches(
    earlier: list[Sighting],
    later: list[Sighting],
    shifts: list[float],
    may_move: Callable[[str, str], bool],
) -> list[list[Match]]:
    """Return, for each earlier sighting, the later ones that may be its event, the best first.

    ``may_move`` says whether an event can have passed from a file of one name to one of another.
    An id that is still spelt as it was, or a path that is still there, goes before any other.
    """
    groups: dict[Any, int] = {}
    ids, places = {own.key[0] for own in later}, {(own.key[0], own.file) for own in later}

    def windows(sightings: list[Sighting]) -> Floats:
        keys = ((_object(own.key[0]), *own.key[1:]) for own in sightings)
        numbers = [groups.setdefault(key, len(groups)) for key in keys]
        return np.array([numbers, [x.start for x in sightings], [x.stop for x in sightings]], float)

    def may_be(old: Sighting, new: Sighting) -> bool:
        if old.key[0] in ids and new.key[0] != old.key[0]:
            return False
        if not (old.file and new.file) or old.file == new.file:
            return True
        was, now = Path(old.file).name, Path(new.file).name
        return may_move(was, now) or (was == now and (old.key[0], old.file) not in places)

    found: list[list[Match]] = [[] for _ in earlier]
    before, after = windows(earlier), windows(later)
    times = np.hstack([before, after])[1:]
    span = np.ptp(times) if times.size else 0.0
    for shift in (shift for shift in shifts if abs(shift) <= 3 * span):  # no others can match
        for number, match in _alike(before, after, shift):
            if may_be(earlier[number], later[match.row]):
                found[number].append(match)
    for old, own in zip(earlier, found, strict=True):
        own.sort(key=lambda x: (later[x.row].file != old.file, -x.likeness, abs(x.shift), x.row))
    return [[match for match in own if match.shift == own[0].shift] for own in found]
