"""Choose the column for each role: by the user's word, the survey's names, or the usual ones."""

import itertools
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...errors import RankScanError
from ..parsing.columns import is_blank, to_flags, to_floats, to_labels
from ..parsing.times import is_dated
from ..parsing.units import time_unit_in
from ..surveys.conventions import Measure, Survey
from ..tables.store import CHUNK, Store, listed
from . import names as known
from .names import named, parent, plain, usual
from .options import Reading

_DISTINCT = 0.9  # of the rows
_DATES = ((2.4e6, 2.5e6), (4e4, 7e4))  # Julian dates, and modified ones


def _is_empty(store: Store, name: Any) -> bool:
    return is_blank(store.peek(name)) and all(map(is_blank, store.pieces(name)))


def _first_filled(store: Store, candidates: Iterable[Any]) -> Any:
    """Return the first column that is not blank throughout, or else the first, or None."""
    names = list(dict.fromkeys(candidates))
    filled = (name for name in names if not _is_empty(store, name))
    return next(filled, names[0]) if len(names) > 1 else next(iter(names), None)


def _cannot_tell(store: Store, what: str, option: str) -> RankScanError:
    return RankScanError(
        f"Cannot tell which column holds the {what}. {listed(store.names)} Name it with {option}."
    )


def find_time(store: Store, survey: Survey, reading: Reading, value: Any) -> Any:
    """Return the column of times, or None if no name shows it. ``value`` is the user's choice."""
    if reading.time_column not in (None, False):
        return named(store.names, reading.time_column, "time_column")[0]
    vectors = [name for name in store.names if name in store.vectors]
    value = value or next(usual(vectors, survey.value + known.FLUX_NAMES + known.MAG_NAMES), None)
    beside = [name for name in vectors if value in vectors and parent(name) == parent(value)]
    for names in (beside, vectors, store.names):
        if (time := _first_filled(store, usual(names, survey.time + known.TIME_NAMES))) is not None:
            return time
    likely = known.time_like(store.names)
    likely = likely or [name for name in store.names if is_dated(store.peek(name, rows=1))]
    likely = likely or [n for n in store.names if time_unit_in(n) and "exp" not in plain(n)]
    return likely[0] if len(likely) == 1 else None


def _numbers(store: Store, name: Any) -> Any:
    """Return the first finite values of a column; none if it holds words."""
    try:
        values = to_floats(store.peek(name), "")
    except RankScanError:
        return np.empty(0)
    return values[np.isfinite(values)]


def by_position(store: Store, reading: Reading, time: Any, value: Any) -> Measure:
    """Return the time, value and error of a table with no names, usually in that order."""
    cells = {name: _numbers(store, name) for name in store.names}
    varied = [n for n, x in cells.items() if len(x) and (len(x) == 1 or np.ptp(x) > 0)]
    first = to_labels(store.peek(store.names[0], rows=1))
    if time is None and len(first) and re.match(r"\d+[-/]\w+[-/]\d", first[0]):
        time = store.names[0]
    if time is None:
        rising = [name for name in varied if np.mean(np.diff(cells[name], prepend=0) > 0) > 0.9]
        dates = (n for a, b in _DATES for n in rising if a < np.median(cells[n]) < b)
        counts = [n for n in rising[:1] if len(varied) > 2 and np.all(np.diff(cells[n]) == 1)]
        rest = [name for name in rising if name not in counts]
        time = next(itertools.chain(dates, rest, rising, varied), None)
    if time is None:
        raise _cannot_tell(store, "time", "time_column")
    at = store.names.index(time)
    after = [n for n in store.names[at + 1 :] + store.names[:at] if len(cells[n])]
    value = next(iter(after), None) if value is None else value
    if value is None:
        raise _cannot_tell(store, "flux or magnitude", "value_column")
    errors = [n for n in store.names[store.names.index(value) + 1 :][:1] if n in after]
    if reading.error_column is not None:
        errors = list(named(store.names, reading.error_column, "error_column"))
    return Measure("", value, next(iter(errors), None), time)


def series_of(store: Store, time: Any) -> list[Any]:
    """Return the columns that have a cell for each of these times, and then the others' scalars."""
    scalars = [name for name in store.names if name not in store.vectors]
    if time not in store.vectors:
        return scalars
    return [n for n in store.names if n in store.vectors and parent(n) == parent(time)] + scalars


def _refuse_other_products(store: Store, time: Any) -> None:
    """Say what a table is, if it is something that a light curve is made from."""
    words, kind = set(map(plain, store.names)), str(store.header.get("HDUCLAS1", "")).upper()
    measured = any(map(known.says_flux, store.names)) or any(map(known.says_magnitude, store.names))
    if kind.startswith("EVENT") or (words & {"pha", "pi", "energy"} and not measured):
        raise RankScanError(
            "It is a list of photons, not a light curve. Bin their times first, with "
            f"numpy.histogram or the mission's tools. {listed(store.names)}"
        )
    vectors = [name for name in store.names if name in store.vectors and time not in store.vectors]
    for name in usual(vectors, known.FLUX_NAMES + known.MAG_NAMES):
        if "rawcnts" in words or (plain(name) == "flux" and "cadenceno" in words):
            raise RankScanError(
                "It is a target pixel file, not a light curve. Make one first, with "
                "lightkurve.read(path).to_lightcurve()."
            )
        raise RankScanError(
            f"Column {name!r} holds several values for each time, such as energy bands or pixels. "
            f"Read the table with Astropy, and choose or sum them first. {listed(store.names)}"
        )


def _side_by_side(store: Store, survey: Survey, value: Any, time: Any) -> tuple[Measure, ...]:
    """Return the bands that the table has, or the one whose values the user named."""
    column = {plain(name): name for name in reversed(store.names)}
    found = {
        m.band: Measure(m.band, column[m.value], column.get(m.error), column.get(m.time), m.flags)
        for m in reversed(survey.side_by_side)
        if m.value in column and value in (None, column[m.value])
    }
    return tuple(
        Measure(m.band * (value is None), m.value, m.error, time or m.time, m.flags)
        for m in reversed(found.values())
    )


def find_measures(store: Store, survey: Survey, reading: Reading) -> tuple[Measure, ...] | None:
    """Return the time, value and error of each band; None if the names may be no names."""
    given = reading.value_column
    value = None if given in (None, False) else named(store.names, given, "value_column")[0]
    dated_apart = any(measure.time for measure in survey.side_by_side)
    time = None
    if reading.time_column is not None or not dated_apart:
        time = find_time(store, survey, reading, value)
    if measures := _side_by_side(store, survey, value, time):
        if any(measure.time is None for measure in measures):
            raise _cannot_tell(store, "time", "time_column")
        if reading.error_column is None:
            return measures
        error = next(iter(named(store.names, reading.error_column, "error_column")), None)
        return tuple(Measure(m.band, m.value, error, m.time, m.flags) for m in measures)
    if not store.named and not survey.time and (time is None or plain(time).startswith("col")):
        return None
    if time is None:
        raise _cannot_tell(store, "time", "time_column")
    series = [n for n in series_of(store, time) if (n in store.vectors) == (time in store.vectors)]
    if value is None:
        value = _first_filled(
            store, usual(series, survey.value + known.FLUX_NAMES + known.MAG_NAMES)
        )
    if value is None or (value in store.vectors and time not in store.vectors):
        _refuse_other_products(store, time)
    if value is None:
        labels = usual(store.names, known.BAND_NAMES + known.ID_NAMES + known.LIMIT_NAMES)
        chosen = (reading.band_column, reading.id_column, reading.limit_column)
        taken = {
            time,
            *labels,
            *(n for c in chosen if c for n in named(store.names, c, "a column")),
        }
        likely = known.value_like([name for name in series if name not in taken])
        likely = [n for n in likely if len(likely) == 1 or not _is_empty(store, n)]
        if len(likely) != 1:
            raise _cannot_tell(store, "flux or magnitude", "value_column")
        value = likely[0]
    if reading.error_column is None:
        errors = list(
            known.error_like(series, value, survey.error * (plain(value) in survey.value))
        )
        errors = [n for n in errors if plain(n) not in {flag.column for flag in survey.flags}]
    else:
        errors = list(named(store.names, reading.error_column, "error_column"))
    return (Measure("", value, next(iter(errors), None), time),)


def find_band(series: Sequence[Any], survey: Survey, reading: Reading) -> tuple[Any, ...]:
    """Return the columns that make the band."""
    if reading.band_column is not None:
        return named(series, reading.band_column, "band_column")
    return tuple(itertools.islice(usual(series, known.BAND_NAMES + survey.band), 1))


def find_limit(store: Store, series: Sequence[Any], reading: Reading) -> Any:
    """Return the column that marks limits. One of that name may instead hold each image's depth."""
    if reading.limit_column is not None:
        return next(iter(named(series, reading.limit_column, "limit_column")), None)
    flags = (n for n in usual(series, known.LIMIT_NAMES) if to_flags(store.peek(n)) is not None)
    return next(flags, None)


def numbers_rows(store: Store, name: Any) -> bool:
    """Say whether a column differs in nearly every row, and so names measurements, not objects."""
    for rows in (1000, CHUNK):
        labels = to_labels(store.peek(name, rows=rows))
        if len(np.unique(labels)) <= _DISTINCT * len(labels):
            return False
    return 1 < store.n_rows <= CHUNK


def find_ids(store: Store, survey: Survey, reading: Reading, time: Any) -> tuple[Any, ...]:
    """Return the columns that make the id."""
    scalars = [name for name in store.names if name not in store.vectors]
    if reading.id_column is not None:
        return named(scalars, reading.id_column, "id_column")
    for words in map(str.split, survey.ids):
        if len(names := tuple(usual(scalars, words))) == len(words):
            return names
    for name in usual(scalars, (word for word in known.ID_NAMES if word not in survey.ignored)):
        vague = plain(name) in known.VAGUE_ID_NAMES and time not in store.vectors
        if not (vague and numbers_rows(store, name)):
            return (name,)
    return ()
