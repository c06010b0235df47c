"""Tables in memory: Astropy's, lightkurve's, pandas' and Arrow's, record arrays and dicts."""

from collections.abc import Iterator, Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import NdarrayMixin
from astropy.time import Time

from ...errors import RankScanError
from ..parsing.columns import mask_of
from .arrow import leaf, leaves_of
from .store import Kinds, Store, concatenated

CHOSEN_CUTS = "QUALITY_BITMASK"  # lightkurve's keyword for the quality cuts that it has made


def is_table(data: Any) -> bool:
    """Say whether something has named columns. One that only promises them is refused."""
    for step in ("compute", "collect"):
        if hasattr(type(data), step):
            raise RankScanError(
                f"This {type(data).__name__} is a lazy frame, whose rows have not been read. Call "
                f"its {step}() and pass the result, or pass the files that it reads. For an lsdb "
                "catalogue, use RowScanner."
            )
    named = getattr(getattr(data, "dtype", None), "names", None)
    return bool(named) or isinstance(data, dict) or hasattr(data, "columns")


def _holds_records(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(cell, Mapping) for cell in value[:1])


def _dict_columns(content: dict[Any, Any]) -> dict[Any, Any]:
    """Return the columns of a dict, which may also be one object with lists of measurements."""
    values = list(content.values())
    if all(isinstance(v, Mapping) and v and all(str(k).isdigit() for k in v) for v in values):
        return {name: list(rows.values()) for name, rows in content.items()}  # as pandas has it
    sized: list[Any] = [v for v in values if np.iterable(v) and not isinstance(v, str | bytes)]
    sizes, lists = {len(v) for v in sized}, [v for v in sized if _holds_records(v)]
    if any(isinstance(v, Mapping) for v in sized) or (
        lists and (len(sizes) > 1 or len(lists) == len(sized))
    ):
        return {name: [value] for name, value in content.items()}
    rows = max(sizes, default=1)
    return {name: np.full(rows, v) if np.isscalar(v) else v for name, v in content.items()}


def _columns(table: Any) -> dict[Any, Any]:
    if isinstance(table, dict):
        return _dict_columns(table)
    if isinstance(table, np.ndarray):
        return {name: table[name] for name in table.dtype.names or ()}
    table = table.to_arrow() if hasattr(type(table), "to_arrow") else table  # Polars
    columns = {name: table[name] for name in getattr(table, "column_names", table.columns)}
    start, size = columns.get("time_bin_start"), columns.get("time_bin_size")
    if isinstance(start, Time) and getattr(size, "unit", None):  # a BinnedTimeSeries
        columns = {name: c for name, c in columns.items() if not name.startswith("time_bin_")}
        return {"time": start + u.Quantity(size) / 2} | columns
    index: Any = getattr(table, "index", None)
    if hasattr(index, "nlevels"):  # pandas keeps a time series' times or ids in the index
        for level in map(index.get_level_values, range(index.nlevels)):
            if level.name is not None or level.dtype.kind in "Mm":
                columns.setdefault(level.name or "time", level.to_series())
    return columns


def _as_array(column: Any) -> Any:
    """Return a column in a form that NumPy can index: an array, a `Time`, or Arrow's own."""
    if isinstance(column, list | tuple):
        if any(isinstance(cell, dict | list | np.ndarray) for cell in column):
            return np.fromiter(column, object, len(column))
        return np.array(column)
    if not hasattr(column, "isna"):
        return column.view(np.ndarray) if isinstance(column, NdarrayMixin) else column
    if hasattr(column.array, "__arrow_array__") and column.dtype.name.startswith(
        ("nested", "struct", "list", "large_list", "fixed_size_list")
    ):
        return column.array.__arrow_array__()
    column = column.sparse.to_dense() if hasattr(column, "sparse") else column
    if column.dtype.kind == "M":
        return np.asarray(column, "datetime64[ns]")
    if isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
        return column.to_numpy()
    if column.dtype.kind in "iubf":  # with nulls, which would make floats of ids
        filled = column.to_numpy(column.dtype.numpy_dtype, na_value=column.dtype.numpy_dtype.type())
        return np.ma.array(filled, mask=column.isna().to_numpy())
    if hasattr(column, "cat") and not column.hasnans:
        return column.to_numpy()
    return column.to_numpy(object, na_value=None)


def _first(cells: Any) -> Any:
    """Return the first cell that holds something."""
    filled = (c for c in cells if c is not None and (not hasattr(c, "__len__") or len(c)))
    return next(filled, None)


def _objects(cells: Iterator[Any]) -> Any:
    return np.fromiter(cells, object)


def _members(name: Any, column: Any) -> dict[Any, Any]:
    """Return a column of records, or of lists of them, as one column for each member."""
    first = _first(column) if getattr(column, "dtype", None) == np.dtype(object) else None
    if isinstance(first, Mapping):
        keys = dict.fromkeys(key for cell in column for key in cell or ())
        return {f"{name}.{k}": _objects((cell or {}).get(k) for cell in column) for k in keys}
    if isinstance(first, list | np.ndarray) and isinstance(first[0], Mapping):
        rows = [() if cell is None else cell for cell in column]
        keys = dict.fromkeys(key for row in rows for record in row for key in record)
        return {
            f"{name}.{k}": _objects(_objects(record.get(k) for record in row) for row in rows)
            for k in keys
        }
    return {name: column}


def _is_vector(column: Any) -> bool:
    if len(getattr(column, "shape", ())) > 1:
        return True
    objects = getattr(column, "dtype", None) == np.dtype(object)
    first = next((cell for cell in column if cell is not None), None) if objects else None
    return isinstance(first, np.ndarray | list)


def _typed(values: Any) -> Any:
    """Return Python's numbers as NumPy's. Whole ones with nulls keep their digits."""
    if values.dtype.kind != "O" or not isinstance(_first(values), int | float | np.number):
        return values
    null = np.equal(values, None)  # type: ignore[call-overload]
    typed = np.array(np.where(null, False, values).tolist())
    return np.ma.array(typed, mask=null) if typed.dtype.kind in "biuf" else values


def _ragged(column: Any) -> tuple[Any, Any]:
    """Return a column of vectors end to end, and their lengths."""
    if len(column.shape) > 1:
        return column.reshape(-1), np.full(len(column), np.prod(column.shape[1:]))
    absent = mask_of(column) if column.ndim == 1 else None
    cells = [
        np.empty(0) if cell is None or (absent is not None and absent[i]) else np.ravel(cell)
        for i, cell in enumerate(column)
    ]
    values = concatenated([*cells, np.empty(0)])
    return _typed(values), np.array([len(cell) for cell in cells], np.int64)


def keywords_of(meta: Mapping[Any, Any]) -> dict[str, Any]:
    """Return the single values in a header or a ``meta``, with their names in upper case."""
    simple = str | int | float | np.number
    # VizieR continues its comments on cards with no keyword.
    return {
        str(key).upper(): value for key, value in meta.items() if key and isinstance(value, simple)
    }


class TableStore(Store):
    """A table in memory. It is not modified, and its columns are not copied."""

    def __init__(self, table: Any) -> None:
        self._columns: dict[Any, Any] = {}
        self._arrow: dict[Any, tuple[Any, str | None]] = {}
        self.names, vectors, units, sizes = [], set(), {}, {}
        for name, given in _columns(table).items():
            if not hasattr(given, "__len__") or getattr(given, "shape", None) == ():
                continue
            column, sizes[name] = _as_array(given), len(given)
            if hasattr(column, "null_count"):
                import pyarrow as pa

                for full, (_, member, nested) in leaves_of([pa.field(name, column.type)]).items():
                    self._arrow[full] = column, member
                    self.names.append(full)
                    vectors |= {full} if nested else set()
                continue
            for full, own in _members(name, column).items():
                self._columns[full], units[full] = own, getattr(own, "unit", None)
                self.names.append(full)
                vectors |= {full} if _is_vector(own) else set()
        self.n_rows, self.vectors, self.units = max(sizes.values(), default=0), vectors, units
        self.named = not all(isinstance(name, int) for name in self.names)
        self._short = {name: size for name, size in sizes.items() if size != self.n_rows}
        self.header = keywords_of(getattr(table, "meta", None) or getattr(table, "attrs", {}))
        if hasattr(table, "remove_outliers"):  # a LightCurve, whose user has chosen the cuts
            self.header = {CHOSEN_CUTS: "none", **self.header}
        if vectors:
            name = min(vectors, key=str)
            lengths = self.cells({name: "labels"}, 0, min(self.n_rows, 100))[name][1]
            self.row_size = max(float(lengths.sum()) / max(len(lengths), 1), 1.0)

    def cells(self, kinds: Kinds, start: int, stop: int) -> dict[Any, Any]:
        """Return some rows of some columns, as `Store.cells` does."""
        parts = {}
        for name in kinds:
            if name in self._short:
                raise RankScanError(
                    f"Column {name!r} has {self._short[name]} rows, and another has "
                    f"{self.n_rows}. Their lengths must match."
                )
            if name in self._arrow:
                parts[name] = leaf(self._arrow[name][0][start:stop], self._arrow[name][1])
            elif name in self.vectors:
                parts[name] = _ragged(self._columns[name][start:stop])
            else:
                part = self._columns[name][start:stop]
                parts[name] = _typed(part) if type(part) is np.ndarray else part
        return parts
