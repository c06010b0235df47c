"""Choose the column for each role: by the user's word, the survey's names, or the usual ones."""

import itertools
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from ...errors import RankScanError
from ..parsing.columns import is_blank, to_flags, to_floats, to_labels
from ..parsing.times import ISO_DATE, is_dated
from ..parsing.units import time_unit_in
from ..surveys.conventions import Measure, Survey
from ..tables.store import CHUNK, SEVERAL, Store, listed
from . import names as known
from .names import named, parent, plain, usual
from .plausible import (
    advance,
    are_dates,
    finite_numbers,
    first_numbers,
    holds_bands,
    holds_times,
    keep_pace,
    may_be_errors,
    parses_as_times,
    varies,
)
from .reading import Reading

_DISTINCT = 0.9  # of the rows
_SHORTENED = re.compile(r"\d[.,]?(\d*)[eE]\+(\d\d)")
_LONG_ID, _SHOWN_DIGITS = 11, 5  # from 1E+11 on, a spreadsheet shows five decimals


def _is_empty(store: Store, name: Any) -> bool:
    return is_blank(store.peek(name, rows=5)) and all(map(is_blank, store.pieces(name)))


def _first_filled(store: Store, candidates: Iterable[Any], holds: Any = parses_as_times) -> Any:
    """Return the first column that is filled and ``holds`` what it should; or else the first."""
    names = list(dict.fromkeys(candidates))
    filled = (name for name in names if not _is_empty(store, name) and holds(store, name))
    return next(filled, names[0]) if len(names) > 1 else next(iter(names), None)


def cannot_tell(store: Store, what: str, option: str, advice: str = "") -> RankScanError:
    """Return the error for a role that no column seems to have."""
    cure = f"Name it with {option}. {advice}".strip()
    return RankScanError(f"Cannot tell which column holds the {what}. {listed(store.names)} {cure}")


def _usual_time(store: Store, candidates: list[Any]) -> Any:
    """Return the first of these columns, unless another holds dates and it is out of step."""
    first = _first_filled(store, candidates)
    if len(candidates) < 2 or is_dated(store.peek(first, rows=1)):
        return first
    dates = (name for name in candidates if are_dates(finite_numbers(store, name)))
    if (date := next(dates, first)) == first or (date in store.vectors) != (first in store.vectors):
        return first
    own = first_numbers(store, first)
    iso = own is None and ISO_DATE.match(max(to_labels(store.peek(first, rows=20)), key=len))
    return first if iso or keep_pace(own, first_numbers(store, date)) else date


def find_time(store: Store, survey: Survey, reading: Reading, value: Any) -> Any:
    """Return the column of times, or None if no name shows it. ``value`` is the user's choice."""
    if reading.time_column not in (None, False):
        return named(store.names, reading.time_column, "time_column")[0]
    vectors = [name for name in store.names if name in store.vectors]
    value = value or next(usual(vectors, survey.value + known.FLUX_NAMES + known.MAG_NAMES), None)
    beside = [name for name in vectors if value in vectors and parent(name) == parent(value)]
    for names in (beside, vectors, store.names):
        if candidates := list(usual(names, survey.time + known.TIME_NAMES)):
            if not parses_as_times(store, candidates[0]):
                candidates += known.time_like(names)
            choose = _first_filled if plain(candidates[0]) in survey.time else _usual_time
            return choose(store, candidates)
    likely = known.time_like(store.names)
    likely = likely or [name for name in store.names if is_dated(store.peek(name, rows=1))]
    likely = likely or [n for n in store.names if time_unit_in(n) and not known.says_duration(n)]
    likely = [name for name in likely if holds_times(store, name)]
    likely = [name for name in likely if "mid" in plain(name)] or likely
    return likely[0] if len(likely) == 1 else None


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
            "The table is a list of photons, not a light curve. Bin their times first, with "
            f"numpy.histogram or the mission's tools. {listed(store.names)}"
        )
    vectors = [name for name in store.names if name in store.vectors and time not in store.vectors]
    for name in usual(vectors, known.FLUX_NAMES + known.MAG_NAMES):
        if "rawcnts" in words or (plain(name) == "flux" and "cadenceno" in words):
            raise RankScanError(
                "The input is a target pixel file, not a light curve. Make a light curve first, "
                "with lightkurve.read(path).to_lightcurve()."
            )
        raise RankScanError(f"{SEVERAL.format(name)} {listed(store.names)}")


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


def _filters_side_by_side(values: list[Any]) -> dict[str, Any]:
    """Return the column of each filter, if all are named alike, as ``MagR`` and ``MagB`` are.

    Where the bands come both as fluxes and as magnitudes, the fluxes are taken.
    """
    kinds: dict[Any, dict[Any, Any]] = {}
    for name in sorted(values, key=known.says_flux, reverse=True):
        kind = known.says_flux(name), known.says_magnitude(name)
        kinds.setdefault(kind, {})[known.filter_in(name)] = name
    bands = max(kinds.values(), key=len)
    named_alike = sum(map(len, kinds.values())) == len(values) and None not in bands
    return (
        bands if named_alike and all(own.keys() <= bands.keys() for own in kinds.values()) else {}
    )


def _find_error(
    store: Store, survey: Survey, reading: Reading, series: list[Any], value: Any
) -> Any:
    """Return the column of errors of these values, or None. A ``sigma`` may be a significance."""
    if reading.error_column is not None:
        return next(iter(named(store.names, reading.error_column, "error_column")), None)
    for name in known.error_like(series, value, survey.error * (plain(value) in survey.value)):
        if plain(name) in {flag.column for flag in survey.flags}:
            continue
        vague = plain(name) in ("sigma", "sig")
        if not vague or may_be_errors(finite_numbers(store, name), finite_numbers(store, value)):
            return name
    return None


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
            raise cannot_tell(store, "time", "time_column")
        if reading.error_column is None:
            return measures
        error = next(iter(named(store.names, reading.error_column, "error_column")), None)
        return tuple(Measure(m.band, m.value, error, m.time, m.flags) for m in measures)
    if not store.named and not survey.time and (time is None or plain(time).startswith("col")):
        return None
    if time is None:
        raise cannot_tell(store, "time", "time_column", survey.no_time)
    series = [n for n in series_of(store, time) if (n in store.vectors) == (time in store.vectors)]
    if value is None:
        own = list(usual(series, survey.value))
        own = sorted(own, key=series.index) if survey.best_first else own
        beside = [name for name in series if parent(name) == parent(time)]
        others = (
            [
                *usual(names, known.FLUX_NAMES),
                *filter(known.is_differential, names),
                *usual(names, known.MAG_NAMES),
            ]
            for names in (beside, series)
        )
        value = _first_filled(store, itertools.chain(own, *others), varies)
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
        times = first_numbers(store, time) if likely else None
        likely = [name for name in likely if not keep_pace(first_numbers(store, name), times)]
        if len(likely) > 1 and (bands := _filters_side_by_side(likely)):
            return tuple(
                Measure(band, name, _find_error(store, survey, reading, series, name), time)
                for band, name in bands.items()
            )
        if len(likely) != 1:
            raise cannot_tell(store, "flux or magnitude", "value_column")
        value = likely[0]
    return (Measure("", value, _find_error(store, survey, reading, series, value), time),)


def find_band(
    store: Store, series: Sequence[Any], survey: Survey, reading: Reading, taken: Collection[Any]
) -> tuple[Any, ...]:
    """Return the columns that make the band. One of any name may show itself by its filters."""
    if reading.band_column is not None:
        return named(series, reading.band_column, "band_column")
    others = {*survey.ignored, *(flag.column for flag in survey.flags)}
    free = (n for n in series if n not in taken and plain(n) not in others)
    # Looking into a column takes time, so those that are known to hold numbers are passed over.
    words = (n for n in free if not (store.units.get(n) or known.says_quality(n)))
    labelled = (name for name in words if holds_bands(store, name))
    found = itertools.chain(usual(series, known.BAND_NAMES + survey.band), labelled)
    return tuple(itertools.islice(found, 1))


def find_limits(
    store: Store, series: Sequence[Any], reading: Reading, depths: Sequence[str], value: Any
) -> tuple[Any, Any]:
    """Return the column that marks limits, and the one with the depth where a value is blank."""
    if reading.limit_column is not None:
        name = next(iter(named(series, reading.limit_column, "limit_column")), None)
        numeric = name is not None and to_flags(store.peek(name)) is None
        given = finite_numbers(store, name) if numeric else ()
        # A few small whole numbers are flags of some other kind, which are refused later.
        flags = not numeric or np.isin(given, range(-1, 10)).all()
        blanks = (np.isnan(to_floats(x, repr(value))).any() for x in store.pieces(value))
        return (None, name) if numeric and (not flags or any(blanks)) else (name, None)

    def is_mark(name: Any) -> bool:
        cells = itertools.chain([store.peek(name, rows=20)], store.pieces(name))
        first = next((x for x in cells if not is_blank(x)), np.empty(0))
        return to_flags(first) is not None and to_flags(store.peek(name)) is not None

    marks = next(filter(is_mark, usual(series, known.LIMIT_NAMES)), None)
    numbers = (n for n in usual(series, depths) if first_numbers(store, n) is not None)
    return marks, _first_filled(store, (name for name in numbers if name != marks))


def numbers_rows(store: Store, name: Any) -> bool:
    """Say whether a column differs in nearly every row, and so names measurements, not objects."""
    for rows in (1000, CHUNK):
        labels = to_labels(store.peek(name, rows=rows))
        if len(np.unique(labels)) <= _DISTINCT * len(labels):
            return False
    return 1 < store.n_rows <= CHUNK


def refuse_rounded_ids(ids: Any, name: Any) -> None:
    """Refuse ids that have lost digits, as floating point or in a spreadsheet."""
    if ids.dtype.kind == "f":
        long = np.abs(ids[np.abs(ids) >= 10.0**_LONG_ID], dtype=float)
        last_shown = 10.0 ** (np.floor(np.log10(long)) - _SHOWN_DIGITS)
        rounded = len(long) > 0 and bool(np.all(long % last_shown == 0))
        rounded |= bool(np.abs(ids).max(initial=0) > 2 ** (np.finfo(ids.dtype).nmant + 1))
    else:
        written = filter(None, map(_SHORTENED.fullmatch, ids[np.char.find(ids, "+") > 0].tolist()))
        powers = [int(parts[2]) for parts in written if len(parts[1]) < int(parts[2])]
        rounded = len(powers) > 0 and (max(powers) >= _LONG_ID or len(powers) == len(ids))
    if rounded:
        raise RankScanError(
            f"The ids in {name!r} are floating point, and have lost digits, so that several stars "
            "may share one. A spreadsheet does this to long numbers. Store the original ids as "
            "integers or text, or name another column with id_column."
        )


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
        if vague and all(map(known.is_observatory, to_labels(store.peek(name)).tolist())):
            continue
        # A night's file has one row for each star, and its times do not advance.
        one_night = vague and reading.join_files and not advance(finite_numbers(store, time))
        if not vague or one_night or not numbers_rows(store, name):
            return (name,)
    return ()
