"""Join the event tables of several curves or files."""

import warnings
from collections.abc import Sequence
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable
from astropy.time import Time, TimeDelta

from ...errors import RankScanWarning
from ...read.parsing.columns import fits_floats, to_labels
from ...read.parsing.times import as_modified, joined_times, kind_of_times, to_stamps
from ..plain_columns import Columns, Meta, is_of_a_band
from ..printing.screen import event_table

_TIMES = (Time, TimeDelta)


def _bare(part: Any) -> Any:
    """Return a column without its unit: dates as MJD, and durations in days."""
    timed = isinstance(part, u.Quantity) and part.unit.is_equivalent("d")
    return to_stamps(part)[1] if timed or isinstance(part, _TIMES) else np.asarray(part)


def _join(parts: list[Any]) -> tuple[Any, bool]:
    """Return the parts of a column as one, and whether their units had to go."""
    first, *others = parts
    if not others:
        return first, False
    times = isinstance(first, _TIMES) and all(type(p) is type(first) for p in parts)
    if times and len({part.scale == "local" for part in parts}) == 1:  # none converts to that
        return joined_times(parts), False
    if all(isinstance(p, u.Quantity) and p.unit.is_equivalent(first.unit) for p in parts):
        return np.concatenate(parts), False
    bare = [_bare(part) for part in parts]
    if any(isinstance(part, Time) for part in parts):
        bare = [as_modified(part) for part in bare]
    kinds = {part.dtype.kind for part in bare}
    as_floats = "f" in kinds and kinds.issubset("fiu")
    whole = (part for part in bare if part.dtype.kind != "f")
    # Long ids must not pass through floats.
    if len(kinds) > 1 and not (as_floats and all(map(fits_floats, whole))):
        bare = [to_labels(part) for part in bare]
    return np.concatenate(bare), any(isinstance(p, (*_TIMES, u.Quantity)) for p in parts)


def _filler(model: Any, size: int) -> Any:
    """Return the rows of a column for a part that lacks it."""
    blank = {"f": np.nan, "i": 1}.get(model.dtype.kind, "")
    values = np.full(size, blank, model.dtype)
    return values << model.unit if isinstance(model, u.Quantity) else values


def _size(part: Columns) -> int:
    return len(next(iter(part.values())))


def kind_of(part: Columns) -> tuple[Any, ...]:
    """Return what parts must have in common to be joined with no conversion."""
    return tuple(kind_of_times(part[name]) for name in part if not is_of_a_band(name))


def rows_of(part: Columns, rows: Any) -> Columns:
    """Return some rows of a scan's columns."""
    return {name: column[rows] for name, column in part.items()}


def stack_events(parts: Sequence[Columns], meta: Meta, ranked: bool = True) -> QTable:
    """Return the columns of several scans as one table, if ``ranked`` the highest score first."""
    filled = [part for part in parts if _size(part)] or parts[:1]
    # Each column's model is that of the first part with rows that has it. The bands go last.
    models = {name: own for part in (*parts, *reversed(filled)) for name, own in part.items()}
    columns, stripped = {}, []
    for name in sorted(models, key=lambda name: name if is_of_a_band(name) else ""):
        pieces = [p[name] if name in p else _filler(models[name], _size(p)) for p in filled]
        columns[name], lost = _join(pieces)
        stripped += [name] * lost
    if stripped:
        warnings.warn(
            "The inputs differ in their units or kinds of time, so these columns have no unit: "
            f"{', '.join(stripped)}. Each row is in the unit of its own input, and dates are MJD. "
            "To keep the units, scan each kind of input separately.",
            RankScanWarning,
            stacklevel=3,
        )
    order = np.argsort(-columns["score"], kind="stable") if ranked else slice(None)
    return event_table(rows_of(columns, order), meta)
