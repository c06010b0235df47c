"""Turn files and tables into batches of curves."""

import itertools
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
from astropy.table import QTable, Table

from ..batch import Batch, to_labels
from ..columns import (
    COLUMN_OPTIONS,
    ColumnOptions,
    find_roles,
    is_table,
    joined,
    table_batch,
    table_columns,
)
from ..errors import RankScanError
from ..options import refuse_unknown

_BATCH_ROWS = 200_000


def batches(source: Any, given: ColumnOptions, magnitudes: Any) -> Iterator[Batch]:
    """Yield the curves of a long table, or of FITS files that hold one, a batch at a time."""
    if isinstance(source, list | tuple):
        for item in source:
            yield from batches(item, given, magnitudes)
        return
    if not is_table(source):
        try:
            source = Table.read(os.fspath(source), format="fits")
        except OSError as error:
            raise RankScanError(f"Cannot read {source}: {error}") from None
    columns = table_columns(source)
    roles = find_roles(list(columns), given)
    ids = np.asarray(
        joined(columns, roles.ids) if roles.ids else np.zeros(len(columns[roles.time]), int)
    )
    ids = to_labels(ids) if ids.dtype.kind in "SO" else ids.astype(ids.dtype.newbyteorder("="))
    starts = np.flatnonzero(np.r_[True, ids[1:] != ids[:-1]])
    if len(np.unique(ids[starts])) < len(starts):
        order = np.argsort(ids, kind="stable")
        columns, ids = {name: column[order] for name, column in columns.items()}, ids[order]
        starts = np.flatnonzero(np.r_[True, ids[1:] != ids[:-1]])
    offsets = np.append(starts, len(ids))
    cuts = np.unique(np.r_[np.searchsorted(starts, range(0, len(ids), _BATCH_ROWS)), len(starts)])
    for a, b in itertools.pairwise(cuts):
        part = {name: column[offsets[a] : offsets[b]] for name, column in columns.items()}
        yield table_batch(
            part, roles, magnitudes, offsets=offsets[a : b + 1] - offsets[a], ids=ids[starts[a:b]]
        )


def curve_table(batch: Batch, c: int) -> QTable:
    """Return one curve of a batch as a table."""
    rows = np.arange(batch.offsets[c], batch.offsets[c + 1])
    points, name = batch.points, "mag" if batch.magnitudes else "flux"
    unit = 1 if batch.unit is None else batch.unit
    columns = {"time": batch.times_at(rows), name: points.value[rows] * unit}
    if len(points.error):
        columns[f"{name}_err"] = points.error[rows] * unit
    if batch.band_names:
        columns["band"] = np.array(batch.band_names)[points.band[rows]]
    return QTable(columns, meta={"object_id": batch.ids[c].item()}, copy=False)


def read_lightcurves(source: Any, **options: Any) -> Iterator[QTable]:
    """Yield one table for each object of a survey."""
    refuse_unknown(options, COLUMN_OPTIONS)
    for batch in batches(source, ColumnOptions(**options), "auto"):
        for c in range(len(batch)):
            yield curve_table(batch, c)
