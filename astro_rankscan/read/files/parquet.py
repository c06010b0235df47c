"""Parquet tables, long or nested."""

import functools
import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from astropy.table import Table
from astropy.table.meta import get_header_from_yaml

from ..tables.arrow import leaf, leaves_of
from ..tables.in_memory import TableStore, keywords_of
from ..tables.store import PEEK, InPieces, Kinds, Store
from ..terms import ByName
from .folders import stamp_of, unchanged
from .library import arrow_module, prepare_for, reading_with
from .text.typed import read_votable

_LIGHT = 2**24  # bytes in a row group, up to which the first rows of all its columns are kept


def _read(path: Path, group: int, rows: int, columns: Iterable[str] | None = None) -> Any:
    """Return the first rows of a row group, without decoding the rest."""
    with arrow_module("parquet").ParquetFile(path) as file:
        batch = next(file.iter_batches(rows, [group], columns, use_threads=False), ())
        # Arrow ends a batch early if a column of text would not fit in it.
        return batch if len(batch) == rows else file.read_row_group(group, columns, False)


class ParquetStore(InPieces):
    """One Parquet file, whose pieces are its row groups."""

    on_disk = True

    def __init__(self, path: Path) -> None:
        self.path, self._stamp = path, stamp_of(path)
        with reading_with("Arrow"), arrow_module("parquet").ParquetFile(path) as file:
            groups = [*map(file.metadata.row_group, range(file.num_row_groups))]
            schema = file.schema_arrow
        sizes = [group.num_rows for group in groups]
        self.edges, self.least_rows = [0, *itertools.accumulate(sizes)], max([1, *sizes])
        self.n_rows, self._kept_rows = sum(sizes), 0
        if first := next((group for group in groups if group.num_rows), None):
            values = max(first.column(i).num_values for i in range(first.num_columns))
            self.row_size = values / first.num_rows
            self._kept_rows = min(PEEK, first.num_rows) if first.total_byte_size < _LIGHT else 0
        self._leaves = leaves_of(schema)
        self.names = list(self._leaves)
        self.vectors = {name for name, own in self._leaves.items() if own.listed}
        self.form = "Parquet, nested" if self.vectors else "Parquet"
        self.units = {f.name: f.metadata.get(b"unit", b"").decode() for f in schema if f.metadata}
        self.split_columns = False
        stated = schema.metadata or {}
        if description := stated.get(b"table_meta_yaml"):
            self._take_description(description.decode())
        if votable := stated.get(b"IVOA.VOTable-Parquet.content"):
            described = read_votable(votable.decode(errors="replace"))
            self.units |= {name: unit for name, unit in described.units.items() if unit}
            self.header = {**self.header, **described.header}

    def _take_description(self, description: str) -> None:
        """Take the units and header that Astropy wrote, and see if it split a column in two."""
        prepare_for(description)
        with reading_with("Astropy"):
            described = get_header_from_yaml(description.splitlines())
        meta = described.get("meta", {})
        self.units = {column["name"]: column.get("unit") for column in described["datatype"]}
        self.header = keywords_of(meta)
        self.split_columns = any(
            name not in self._leaves or f"{name}.mask" in self._leaves
            for name in meta.get("__serialized_columns__", ())
        )

    def piece(self, index: int, kinds: Kinds, start: int, stop: int) -> ByName:
        """Return some rows of one row group."""
        leaves = {name: self._leaves[name] for name in kinds}
        with unchanged(self.path, self._stamp), reading_with("Arrow"):
            if index == 0 and stop <= self._kept_rows:
                table = _first_rows(self, self._kept_rows)
            else:
                table = _read(self.path, index, stop, {own.column for own in leaves.values()})
            return {n: leaf(table[own.column][start:stop], own.member) for n, own in leaves.items()}


@functools.lru_cache(4)
def _first_rows(store: ParquetStore, rows: int) -> Any:
    """Return the rows that tell each column's role. To open a file for each would be slow."""
    return _read(store.path, 0, rows)


def parquet_store(path: Path) -> Store:
    """Return a file's table. Only Astropy can rebuild the masks and times that it wrote."""
    store = ParquetStore(path)
    if not store.split_columns:
        return store
    with reading_with("Astropy"):
        return TableStore(Table.read(path, format="parquet"), "Parquet, from Astropy")
