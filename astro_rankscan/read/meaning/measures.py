"""Choose the times, the values and their errors: by the user's word, or else by their names."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import RankScanError
from ..parsing.times import DATES, ISO_DATE, MODIFIED
from ..parsing.units import time_unit_in
from ..surveys.conventions import Measure, Survey
from ..tables.store import SEVERAL, Store, listed
from . import names
from .column import NO_COLUMN, Column, Columns, best, first, only
from .plausible import FEW_VALUES, advance, keep_pace, may_be_errors, within
from .reading import Reading

_CHANGING = 0.1  # of the rows


def _in_step(time: Column, candidates: list[Column]) -> Column:
    """Return a column of times, unless another holds dates and it is out of step with those."""
    if len(candidates) < 2 or time.dated:
        return time
    date = first(c for c in candidates if any(within(c.finite, kind) for kind in DATES))
    if date in (time, NO_COLUMN) or date.nested != time.nested:
        return time
    iso = any(map(ISO_DATE.match, time.head_labels))
    return time if iso or keep_pace(time.numbers, date.numbers) else date


def _holds_moments(column: Column) -> bool:
    """Say whether a column looks like moments, and not like the lengths of exposures.

    Words may be dates, and are refused later if they are not.
    """
    values = column.finite
    return not values.size or within(values, (MODIFIED[0], np.inf)) or advance(values)


def find_time(table: Columns, survey: Survey, value: Column = NO_COLUMN) -> Column:
    """Return the column of times, if a name shows it. ``value`` is the user's choice."""
    nested = table.vectors
    value = value or nested.first(*survey.value, *names.FLUX_NAMES, *names.MAG_NAMES)
    for columns in (nested.beside(value), nested, table):
        if candidates := columns.usual(*survey.time, *names.TIME_NAMES):
            likeliest = first(candidates)
            candidates += (c for c in columns if c.says.time and not likeliest.timed)
            time = best(candidates, lambda c: c.timed)
            return time if likeliest.word in survey.time else _in_step(time, candidates)
    likely = (
        [c for c in table if c.says.time]
        or [c for c in table if c.dated]
        or [c for c in table if time_unit_in(c.name) and not c.says.duration]
    )
    likely = [c for c in likely if _holds_moments(c)]
    return only([c for c in likely if "mid" in c.word] or likely)


def series_of(table: Columns, time: Column) -> Columns:
    """Return the columns that have a cell for each of these times, and then the others' scalars."""
    return Columns([*table.beside(time), *table.scalars]) if time.nested else table.scalars


def _refuse_other_products(store: Store, table: Columns, time: Column) -> None:
    """Say what a table is, if it is something that a light curve is made from."""
    measured = any(c.says.flux or c.says.magnitude for c in table)
    events = str(store.header.get("HDUCLAS1")).upper().startswith("EVENT")
    if events or (table.first("pha", "pi", "energy") and not measured):
        raise RankScanError(
            "The table is a list of photons, not a light curve. Bin their times first, with "
            f"numpy.histogram or the mission's tools. {listed(store.names)}"
        )
    if not time.nested and (value := table.vectors.first(*names.FLUX_NAMES, *names.MAG_NAMES)):
        if table.first("rawcnts") or (value.word == "flux" and table.first("cadenceno")):
            raise RankScanError(
                "The input is a target pixel file, not a light curve. Make a light curve first, "
                "with lightkurve.read(path).to_lightcurve()."
            )
        raise RankScanError(f"{SEVERAL.format(value.name)} {listed(store.names)}")


def _varies(column: Column) -> bool:
    """Say whether a column differs from row to row, as a star's mean does not."""
    return column.finite.size < FEW_VALUES or np.mean(np.diff(column.finite) != 0) > _CHANGING


def _usual_value(columns: Columns, survey: Survey, time: Column) -> Column:
    """Return the column of values that has a usual name: a flux, before a magnitude."""
    own = columns.usual(*survey.value)
    found = [c for c in columns if c in own] if survey.best_first else own
    for some in (Columns(c for c in columns if c.parent == time.parent), columns):
        found += some.usual(*names.FLUX_NAMES)
        found += (c for c in some if c.says.differential)
        found += some.usual(*names.MAG_NAMES)
    return best(found, _varies)


def _other_values(columns: list[Column], time: Column) -> dict[Any, Column]:
    """Return the only column that can hold the values, or that of each filter, under its band.

    Filters must be named alike, as ``MagR`` and ``MagB`` are. Where they come both as fluxes and
    as magnitudes, the fluxes are taken.
    """
    free = [c for c in columns if not c.says.no_value]
    free = [c for c in free if "flux" in c.word or "mag" in c.lower or c.says.filter] or free
    likely = [c for c in free if len(free) == 1 or not c.empty]
    likely = [c for c in likely if not keep_pace(c.numbers, time.numbers)]
    if value := only(likely):
        return {"": value}
    fluxes = {c.says.band: c for c in likely if c.says.flux}
    magnitudes = {c.says.band: c for c in likely if c.says.magnitude}
    filters = {c.says.band: c for c in likely if not (c.says.flux or c.says.magnitude)}
    kinds = [fluxes, magnitudes, filters]
    bands = max(kinds, key=len)
    alike = sum(map(len, kinds)) == len(likely) and {*magnitudes, *fluxes, *filters} == {*bands}
    return bands if alike and None not in bands else {}


def _error_like(columns: Columns, value: Column, survey: Survey) -> Iterator[Column]:
    """Yield the columns that may hold the errors of these values, the likeliest first."""
    own, kind = value.word, "flux" if value.says.flux else "mag"
    others = Columns(c for c in columns if c is not value)
    if own in survey.value:
        yield from others.usual(*survey.error)
    yield from (c for c in others if c.word != own == names.ERROR.sub("", c.word))
    if re.fullmatch(r"(s|err|error|sigma)\d+", (following := columns.after(value)).word):
        yield following
    swapped = (own.replace(kind, word) for word in ("err", "sigma", "mer"))
    yield from others.usual(f"e{own}", f"d{own}", f"{own}std", *names.ERROR_NAMES, *swapped)
    # Errors that are named after another column are that column's.
    pattern = f"{kind}.*(err|unc)|(err|unc|sig).*{kind}|^[ed]{kind}$|^{kind[0]}err$"
    alike = [
        c
        for c in others
        if re.search(pattern, c.word) and not others.first(names.ERROR.sub("", c.word))
    ]
    yield only(alike)


def _error(columns: Columns, value: Column, survey: Survey) -> Column:
    """Return the column of errors of these values. A ``sigma`` may be a significance."""
    flags = columns.usual(*survey.flags)
    likely = (
        c
        for c in _error_like(columns, value, survey)
        if c
        and c not in flags
        and (c.word not in ("sigma", "sig") or may_be_errors(c.finite, value.finite))
    )
    if (found := first(likely)) and found.empty:
        return first(c for c in likely if not c.empty) or found
    return found


def magnitude_beside(columns: Columns, flux: Column) -> Column:
    """Return the column that has the same measurements as a flux, in magnitudes."""
    free = Columns(c for c in columns if c is not flux and not c.says.no_value)
    others = (c for c in free if (c.says.magnitude or c.says.filter) and not flux.says.band)
    return free.first(flux.word.replace("flux", "mag"), *names.MAG_NAMES) or first(others)


def _side_by_side(table: Columns, survey: Survey, value: Column, time: Column) -> list[Measure]:
    """Return the survey's bands that the table has, or the one whose values the user named."""
    found: dict[str, Measure] = {}
    for band, own, error, moment, flags, _ in survey.side_by_side:
        if (own := table.first(own)) and value in (NO_COLUMN, own):
            if not (moment := time or table.first(moment)):
                raise table.cannot_tell("time", "time_column")
            measure = Measure(
                "" if value else band, own.name, table.first(error).name, moment.name, flags
            )
            found.setdefault(band, measure)
    return [*found.values()]


def find_measures(store: Store, table: Columns, survey: Survey, reading: Reading) -> list[Measure]:
    """Return the time, value and error of each band; none if the names may be no names."""
    value = table.one(reading.value_column, "value_column")
    time = table.one(reading.time_column, "time_column")
    if not (time or any(measure.time for measure in survey.side_by_side)):
        time = find_time(table, survey, value)
    if measures := _side_by_side(table, survey, value, time):
        return measures
    if not (store.named or survey.time) and (not time or time.word.startswith("col")):
        return []
    if not time:
        raise table.cannot_tell("time", "time_column", survey.no_time)
    columns = table.beside(time)
    value = value or _usual_value(columns, survey, time)
    if not value or (value.nested and not time.nested):
        _refuse_other_products(store, table, time)
    values = {"": value}
    if not value:
        taken = {time, *table.usual(*names.BAND_NAMES, *names.ID_NAMES, *names.LIMIT_NAMES)}
        for given in (reading.band_column, reading.id_column, reading.limit_column):
            taken.update(table.named(given, "a column"))
        if not (values := _other_values([c for c in columns if c not in taken], time)):
            raise table.cannot_tell("flux or magnitude", "value_column")
    return [
        Measure(band, own.name, _error(columns, own, survey).name, time.name)
        for band, own in values.items()
    ]
