"""The columns of an event table as plain text or numbers. One that the table lacks is blank."""

from typing import Any, TypeAlias

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..arrays import Floats, Records
from ..read.parsing.columns import is_blank, to_floats, to_labels
from ..read.parsing.times import TimeAxis, time_axis, to_stamps
from ..read.parsing.units import unit_of

Columns: TypeAlias = dict[str, Any]  # arrays of one length, by their names
Meta: TypeAlias = dict[str, Any]  # what a table records besides its rows

TIME_COLUMNS = ("t_start", "t_stop", "t_peak", "t0", "epoch")
DURATIONS = (
    *("duration", "equivalent_duration", "timescale", "effective_timescale", "period"),
    *("rise_time", "tail_timescale", "baseline_length", "time_observed"),
    *("fwhm", "half_rise", "half_decay"),
)


def records(**fields: Any) -> Records:
    """Return these arrays as the fields of one, whose rows can be chosen together."""
    arrays = np.broadcast_arrays(*fields.values())
    return np.rec.fromarrays(arrays, names=[*fields], aligned=True)  # type: ignore[call-overload]


def _column(events: QTable, name: str) -> Any:
    return events[name] if name in events.colnames else np.full(len(events), np.nan)


def is_of_a_band(name: str) -> bool:
    """Say whether a column holds the amplitudes in one band."""
    return name.startswith("amplitude_") and name != "amplitude_err"


def has_values(events: QTable, name: str) -> bool:
    """Say whether a column has any cell that is not blank."""
    return bool(events) and not is_blank(_column(events, name))


def kind_in(events: QTable, name: str) -> str:
    """Return NumPy's letter for the type of a column; none if it is not a plain, flat array."""
    column = _column(events, name)
    return column.dtype.kind if isinstance(column, np.ndarray) and column.ndim == 1 else ""


def texts_of(events: QTable, name: str) -> list[str]:
    """Return a column as text, which keeps every digit of an id."""
    if (column := events.columns.get(name)) is None:
        return [""] * len(events)
    return to_labels(column).tolist() if kind_in(events, name) else [*map(str, column)]


def times_of(events: QTable, name: str) -> TimeAxis:
    """Return a column of times as people see it: in a mission's days, if the table has them."""
    return time_axis(events[name], events.meta.get("time_format"))


def numbers_of(events: QTable, name: str) -> Floats:
    """Return a column as floats, in its own unit."""
    return to_floats(_column(events, name), name)


def in_days(events: QTable, name: str) -> Floats:
    """Return a column of durations in days."""
    return to_stamps(_column(events, name))[1]


def unit_in(events: QTable, name: str) -> Any:
    """Return a column's unit. Bare durations are days."""
    return unit_of(_column(events, name)) or (u.day if name in DURATIONS else u.one)


def measured(events: QTable, name: str, unit: Any = None) -> list[tuple[float, float]]:
    """Return each row's value and its error, in this unit or else in the column's own."""
    own, columns = unit_in(events, name), []
    for column in (_column(events, name), _column(events, f"{name}_err")):
        values, given, wanted = to_floats(column, name), unit_of(column) or own, unit or own
        # Astropy cannot convert a unit that it does not know, even to itself.
        columns.append(values if given == wanted else given.to(wanted, values))
    return list(zip(*columns, strict=True))
