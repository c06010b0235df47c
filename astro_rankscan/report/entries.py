"""The rows of the report's table, as plain values."""

import math
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..events.printing.screen import TIME_COLUMNS
from ..events.printing.wording import (
    depths,
    peak_decimals,
    rounded,
    shown_flags,
    values_and_errors,
    with_error,
)
from ..events.tables.rows import names_of, texts_of
from ..read.parsing.columns import fits_floats, to_floats, unmasked
from ..read.parsing.times import time_axis
from ..read.parsing.units import unit_of

_DURATIONS = (
    *("duration", "timescale", "equivalent_duration", "period"),
    *("effective_timescale", "tail_timescale"),
)


def _plain(events: QTable, name: str) -> list[Any]:
    """Return a column as JSON holds it: floats or None, small whole numbers, and otherwise text."""
    column = events[name]
    if name in TIME_COLUMNS:
        column = time_axis(column, events.meta.get("time_format")).values
    elif not isinstance(column, np.ndarray) or column.ndim != 1:
        return [str(cell) for cell in column]
    kind = column.dtype.kind
    if name == "new" and kind == "b":
        return list(column.tolist())
    if kind == "f" or (kind in "iu" and fits_floats(unmasked(column))):
        return [x if math.isfinite(x) else None for x in to_floats(column, name).tolist()]
    return texts_of(events, name)


def _in_words(events: QTable) -> dict[str, list[str]]:
    """Return the text that the page shows for some columns. A number is rounded to its error."""
    texts = {"flags": shown_flags(events), "depth": depths(events)}
    for name in ("period", "timescale", "effective_timescale", "impact_parameter"):
        texts[name] = [with_error(*own) for own in values_and_errors(events, name)]
    texts["series"] = [rounded(*own, digits=5) for own in values_and_errors(events, "period")]
    days = np.array(values_and_errors(events, "equivalent_duration"))
    texts["seconds"] = [with_error(*own) for own in days * u.day.to(u.s)]
    peaks, decimals = _plain(events, "t_peak"), peak_decimals(events)
    texts["t_peak"] = [f"{peak:.{decimals}f}" for peak in peaks]
    if "t0" in events.colnames:
        centres = np.array(_plain(events, "t0"), float)
        errors = [error for error, _ in values_and_errors(events, "t0_err")]
        texts["t0"] = [
            with_error(centre, error) if error > 0 else f"{centre:.{decimals}f}"
            for centre, error in zip(centres, errors, strict=True)
        ]
    return texts


def describe_candidates(events: QTable, facts: dict[str, Any]) -> list[dict[str, Any]]:
    """Return every column of each event, and these further facts."""
    columns: dict[str, list[Any]] = {
        name: texts_of(events, name) for name in ("file", "band", "flags", "shape")
    }
    columns |= {
        name: _plain(events, name) for name in events.colnames if name not in ("mark", *columns)
    }
    columns |= {"object_id": names_of(events), "given": texts_of(events, "mark")}
    columns |= {name: values.tolist() for name, values in facts.items() if values is not None}
    texts = _in_words(events)
    columns["shown"] = [{name: own[i] for name, own in texts.items()} for i in range(len(events))]
    return [{name: values[i] for name, values in columns.items()} for i in range(len(events))]


def column_units(events: QTable) -> dict[str, str]:
    """Return the unit of each column that has one. Bare durations are days."""
    units = {name: str(unit_of(events[name]) or "") for name in events.colnames}
    return units | {name: units.get(name) or "d" for name in _DURATIONS}


def own_columns(events: QTable) -> list[str]:
    """Return the columns that came from the input, such as the position."""
    asked = events.meta.get("reading", {}).get("keep_columns") or []
    names = dict.fromkeys(["ra", "dec", *([asked] if isinstance(asked, str) else asked)])
    return [name for name in names if name in events.colnames]
