"""The report's candidates and its index of the scan's events, as plain values."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from astropy.table import QTable

from ..arrays import Bools
from ..events.plain_columns import (
    DURATIONS,
    TIME_COLUMNS,
    kind_in,
    measured,
    numbers_of,
    texts_of,
    times_of,
    unit_in,
)
from ..events.printing.rounding import rounded, with_error
from ..events.printing.wording import depths, flare_seconds, time_texts
from ..events.tables.flags import flag_bits
from ..events.tables.rows import is_new, names_of
from ..explain.artefacts import reasons_for_flags
from ..read.parsing.columns import fits_floats, unmasked

_ALWAYS_TEXT = ("file", "band", "flags", "shape", "systematic", "mark")
# An event takes 200 to 300 bytes of the index with these columns; the rest would double that.
_INDEXED = (
    *("direction", "t_peak", "duration", "fwhm", "period", "timescale"),
    *("amplitude", "relative_amplitude", "snr", "fap", "score"),
)
_MOST_INDEXED = 10_000
_WITH_ERRORS = (
    "amplitude",
    "fwhm",
    "period",
    "timescale",
    "effective_timescale",
    "impact_parameter",
)


def _plain(events: QTable, name: str) -> Any:
    """Return a column as JSON holds it: floats or None, small whole numbers, and otherwise text."""
    kind = kind_in(events, name)
    if name in TIME_COLUMNS:
        numbers = times_of(events, name).values
    elif kind == "f" or (kind in ("i", "u") and fits_floats(unmasked(events[name]))):
        numbers = numbers_of(events, name)
    else:
        return texts_of(events, name)
    return [x if math.isfinite(x) else None for x in numbers]


def _by_row(columns: dict[str, Any]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _columns(events: QTable, names: Iterable[str]) -> dict[str, Any]:
    """Return these columns, and those that the page needs of every event."""
    return {
        **{name: _plain(events, name) for name in names},
        **{name: texts_of(events, name) for name in _ALWAYS_TEXT},
        "object_id": names_of(events),
        "new": is_new(events),
    }


def index_of(ranked: QTable, held: Bools, own: list[str]) -> dict[str, Any]:
    """Return the main columns of the best events, by which the page can say what it lacks.

    ``held`` says which events are on the page, alone or in a series.
    """
    return _columns(ranked[:_MOST_INDEXED], [*_INDEXED, *own]) | {"held": held[:_MOST_INDEXED]}


def describe_candidates(events: QTable, facts: dict[str, Any]) -> list[dict[str, Any]]:
    """Return every column of each event, these further facts, and the text that is ``shown``."""
    columns, bits = _columns(events, events.colnames), flag_bits(texts_of(events, "flags"))
    shown = {
        **{name: [with_error(*own) for own in measured(events, name)] for name in _WITH_ERRORS},
        **{
            name: time_texts(events, name)
            for name in ("t_peak", "t0", "epoch")
            if name in events.colnames
        },
        "reasons": map(reasons_for_flags, bits, columns["systematic"]),
        "depth": depths(events),
        "series": [rounded(*own, figures=5) for own in measured(events, "period")],
        "seconds": flare_seconds(events, with_error),
    }
    return _by_row({**columns, **facts, "shown": _by_row(shown)})


def column_units(events: QTable) -> dict[str, str]:
    """Return the unit of each column; blank if it has none."""
    return {name: str(unit_in(events, name)) for name in (*events.colnames, *DURATIONS)}


def own_columns(events: QTable) -> list[str]:
    """Return the columns that came from the input, such as the position."""
    asked = events.meta.get("reading", {}).get("keep_columns") or []
    names = dict.fromkeys(["ra", "dec", *np.atleast_1d(asked)])
    return [name for name in names if name in events.colnames]
