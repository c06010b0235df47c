"""Parquet tables, long or nested, in one file or in Hive's partitions."""

from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import Table
from astropy.table.meta import get_header_from_yaml

from ..tables.arrow import leaf, leaves_of
from ..tables.in_memory import TableStore, keywords_of
from ..tables.store import Kinds, Store
from .folders import stamp_of, unchanged
from .hive import Partitioned, across, partitions
from .library import arrow_module, prepare_for, reading_with
from .text.typed import described_by_votable

_FIRST_ROWS = 65_536  # so few are decoded without the rest of their row group


def _open(path: Path) -> Any:
    return arrow_module("parquet").ParquetFile(path)


class ParquetStore(Store):
    """One Parquet file, or several with the same columns, end to end."""

    on_disk = True

    def __init__(self, paths: list[Path]) -> None:
        self._groups: list[tuple[Path, int]] = []
        self._stamps = {path: stamp_of(path) for path in paths}
        sizes = [0]
        for path in paths:
            with reading_with("Arrow"), _open(path) as file:
                groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
                self._groups += [(path, index) for index in range(len(groups))]
                sizes += [group.num_rows for group in groups]
                schema = file.schema_arrow
            if groups and groups[0].num_rows:
                values = max(groups[0].column(i).num_values for i in range(groups[0].num_columns))
                self.row_size = values / groups[0].num_rows
        self._edges, self._leaves = np.cumsum(sizes), leaves_of(schema)
        self.names = list(dict.fromkeys([*self._leaves, *partitions(paths[0])]))
        self.vectors = {name for name, (_, _, nested) in self._leaves.items() if nested}
        self.n_rows = int(self._edges[-1])
        self.form = "Parquet, nested" if self.vectors else "Parquet"
        self.units = {f.name: (f.metadata or {}).get(b"unit", b"").decode() or None for f in schema}
        self.split_columns = False
        if description := (schema.metadata or {}).get(b"table_meta_yaml", b"").decode():
            self._take_description(description)
        if votable := (schema.metadata or {}).get(b"IVOA.VOTable-Parquet.content"):
            units, header = described_by_votable(votable)
            self.units, self.header = {**self.units, **units}, {**self.header, **header}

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

    def batch_rows(self, points: int) -> int:
        """Return at least a row group, which is the least that can be decoded."""
        return max(super().batch_rows(points), int(np.diff(self._edges).max(initial=1)))

    def _group(self, group: int, kinds: Kinds, start: int, stop: int) -> dict[Any, Any]:
        path, index = self._groups[group]
        own = {name: self._leaves[name] for name in kinds if name in self._leaves}
        wanted = sorted({top for top, _, _ in own.values()})
        with unchanged(path, self._stamps[path]), reading_with("Arrow"), _open(path) as file:
            if wanted and 0 < stop * self.row_size <= _FIRST_ROWS:
                table = next(file.iter_batches(stop, [index], wanted, use_threads=False))
            if not wanted or not 0 < stop * self.row_size <= _FIRST_ROWS or len(table) < stop:
                table = file.read_row_group(index, wanted, use_threads=False)
            parts = {n: leaf(table[top][start:stop], member) for n, (top, member, _) in own.items()}
        constants = partitions(path) if len(parts) < len(kinds) else {}
        return {n: parts[n] if n in parts else np.full(stop - start, constants[n]) for n in kinds}

    def cells(self, kinds: Kinds, start: int, stop: int) -> dict[Any, Any]:
        """Return some rows of some columns, as `Store.cells` does."""
        return across(self._edges.tolist(), self._group, kinds, start, stop)


def parquet_store(paths: list[Path]) -> Store:
    """Return the table of these files. Only Astropy can rebuild the masks and times it wrote."""
    store = ParquetStore(paths)
    if not store.split_columns:
        return store
    with reading_with("Astropy"):
        whole = Partitioned({p: TableStore(Table.read(p, format="parquet")) for p in paths})
    whole.form = "Parquet, from Astropy"
    return whole
