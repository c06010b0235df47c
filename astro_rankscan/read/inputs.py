"""The way in for tables and arrays: a table's layout with its doubts, or a call's one curve."""

import dataclasses
import sys
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from ..arrays import LEAST_BINS
from ..errors import RankScanError
from ..options import Options, refuse_unknown
from .batch import Batch, make_batch
from .by_object import load
from .checks.values import loss_doubts, losses, value_doubts, warn_of
from .free_memory import too_large
from .meaning.column import Columns, first
from .meaning.layout import Layout, find_layout
from .meaning.reading import READ_OPTIONS, Reading
from .meaning.roles import numbers_rows
from .parsing.units import is_magnitude
from .tables.in_memory import TableStore, is_column, is_table
from .tables.store import Store
from .unused_columns import with_unused_columns
from .whole_curves import finished


def open_table(store: Store, reading: Reading) -> tuple[Store, Layout]:
    """Return a table as it is to be read, and its layout with all doubts about it."""
    store, table, layout = find_layout(store, reading)
    return store, with_unused_columns(store, table, layout, reading)


def one_curve(table: Any, reading: Reading) -> Batch:
    """Return the single curve in a table."""
    alone = dataclasses.replace(reading, keep_columns=False, field_column=False, join_files=None)
    store, layout = open_table(TableStore(table), alone)
    ids = first(Columns.of(store, layout.ids))
    if ids and layout.measures[0].time not in store.vectors and numbers_rows(ids):
        doubt = (
            f"Column {ids} has a different value in nearly every row, so it was not used as the "
            "object id. If all rows are of one object, set id_column=False to silence this warning."
        )
        layout = dataclasses.replace(layout, ids=(), doubts=[*layout.doubts, doubt])
    elif layout.spare_id is not None and ids and len(ids.counts) < 2:  # all may lack an object
        layout = dataclasses.replace(layout, spare_id=None)
    part = next(load(store, layout, 0, store.n_rows, sys.maxsize))
    if len(part.ids) > 1:
        what = f"Column {ids} shows" if layout.ids else "The rows hold"
        raise RankScanError(
            f"{what} several objects. Use scan_survey to scan each object, or set id_column=False "
            "if all rows are of one object."
        )
    return dataclasses.replace(next(part.batches()), ids=None)


def _most_rows(data: Any) -> int:
    """Return the length of an array or a table, or of a dict's longest column."""
    columns = data.values() if isinstance(data, dict) else [data]
    return max((len(column) for column in columns if is_column(column)), default=0)


def _plain_column(column: Any) -> Any:
    """Return a column of Polars or Arrow, whose types are not NumPy's, as an array."""
    return np.asarray(column) if hasattr(column, "null_count") else column


def take_curve(
    t: Any,
    y: Any,
    dy: Any,
    band: Any,
    keywords: Mapping[str, Any],
    allowed: Collection[str],
    limit: Any = None,
    told: set[str] | None = None,
) -> tuple[Batch, Options]:
    """Return the curve and the options of a call that takes either arrays or a table."""
    tabular = is_table(t)
    refuse_unknown(keywords, [*allowed, *(READ_OPTIONS if tabular else ())])
    options = Options.of(keywords)
    if reason := too_large(_most_rows(t)):
        raise RankScanError(reason)
    if tabular:
        if any(argument is not None for argument in (y, dy, band, limit)):
            raise RankScanError(
                "The arguments y, dy, band and limit are for arrays. With a table, name its "
                "columns with value_column, error_column, band_column and limit_column."
            )
        batch = one_curve(t, Reading.of(keywords))
    elif y is None:
        raise RankScanError(
            f"Give times and values, or a table, not a {type(t).__name__} alone. "
            "For a file, use scan_survey or read_lightcurves."
        )
    else:
        t, y, dy, band, limit = map(_plain_column, (t, y, dy, band, limit))
        batch = next(
            finished(make_batch(t, y, dy, band, limit=limit, magnitudes=options.magnitudes))
        )
        settled = options.magnitudes != "auto" or is_magnitude(batch.unit) is not None
        batch.doubts += (*value_doubts(batch, None, settled),)
    kept = batch.points.time.size  # too few are refused, with the rows that were dropped
    lost = loss_doubts(losses(batch), kept) if kept >= LEAST_BINS else ()
    warn_of(batch.doubts + lost, told)
    return batch, options
