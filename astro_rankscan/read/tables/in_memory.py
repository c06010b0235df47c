"""Tables in memory: Astropy's, lightkurve's, pandas' and Arrow's, record arrays and dicts."""

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np
from astropy.table import NdarrayMixin
from astropy.time import Time

from ...errors import RankScanError
from ..terms import ByName
from .arrow import leaf, leaves_of
from .store import Kinds, Store, concatenated

CHOSEN_CUTS = "QUALITY_BITMASK"  # lightkurve's keyword for the quality cuts that it has made
_LISTS, _NUMBERS = list | np.ndarray, int | float | np.number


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


def is_column(data: Any) -> bool:
    """Say whether something has rows, as a number or an array with no axes has not."""
    return hasattr(data, "__len__") and getattr(data, "shape", None) != ()


def _dict_columns(content: ByName) -> ByName:
    """Return the columns of a dict, which may also be one object with lists of measurements."""
    values = content.values()
    if all(isinstance(v, Mapping) and v and all(str(k).isdigit() for k in v) for v in values):
        return {name: list(rows.values()) for name, rows in content.items()}  # as pandas has it
    sized: list[Any] = [v for v in values if np.iterable(v) and not np.isscalar(v)]
    sizes = {len(v) for v in sized}
    records = [isinstance(v, list) and v and isinstance(v[0], Mapping) for v in sized]
    if any(isinstance(v, Mapping) for v in sized) or (
        any(records) and (len(sizes) > 1 or all(records))
    ):
        return {name: [value] for name, value in content.items()}
    rows = max(sizes, default=1)
    return {name: np.full(rows, v) if np.isscalar(v) else v for name, v in content.items()}


def _columns(table: Any) -> ByName:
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


def _from_pandas(column: Any) -> Any:
    """Return a column of pandas as an array of NumPy, or of Arrow if it is nested."""
    dtype = column.dtype
    if dtype.name.startswith(("nested", "struct", "list", "large_list", "fixed_size_list")):
        return column.array.__arrow_array__()
    if dtype.kind == "M":
        return np.asarray(column, "datetime64[ns]")
    if dtype.kind in "iubf" and hasattr(dtype, "numpy_dtype"):  # nulls would make floats of ids
        filled = column.to_numpy(dtype.numpy_dtype, na_value=dtype.numpy_dtype.type())
        return np.ma.array(filled, mask=column.isna())
    if dtype.kind in "OUS" and column.hasnans:
        return column.to_numpy(object, na_value=None)
    return np.asarray(column)


def _as_array(column: Any) -> Any:
    """Return a column in a form that NumPy can index: an array, a `Time`, or Arrow's own."""
    if isinstance(column, list | tuple):
        nested = any(isinstance(cell, dict | _LISTS) for cell in column)
        return np.fromiter(column, object) if nested else np.array(column)
    if isinstance(column, NdarrayMixin):
        return column.view(np.ndarray)
    return _from_pandas(column) if hasattr(column, "isna") else column


def _filled(column: Any) -> Iterator[Any]:
    """Yield the cells that are not null, if the column holds Python's objects."""
    if getattr(column, "dtype", None) == "O":
        yield from (cell for cell in column if cell is not None and cell is not np.ma.masked)


def _member(cell: Any, key: Any) -> Any:
    """Return one member of a record, or of each in a list of them."""
    if isinstance(cell, _LISTS):
        return np.fromiter((record.get(key) for record in cell), object)
    return cell.get(key) if cell else None


def _members(name: Any, column: Any) -> ByName:
    """Return a column of records, or of lists of them, as one column for each member."""
    lists = (cell if isinstance(cell, _LISTS) else [cell] for cell in _filled(column))
    records = (record for own in lists for record in own)
    if not isinstance(first := next(records, None), Mapping):
        return {name: column}
    keys = {key: None for record in (first, *records) for key in record}
    return {f"{name}.{k}": np.fromiter((_member(c, k) for c in column), object) for k in keys}


def _typed(values: Any) -> Any:
    """Return Python's numbers as NumPy's. Whole ones with nulls keep their digits."""
    if type(values) is not np.ndarray or not isinstance(next(_filled(values), None), _NUMBERS):
        return values
    null = np.equal(values, None)  # type: ignore[call-overload]
    typed = np.array(np.where(null, False, values).tolist())
    return np.ma.array(typed, mask=null) if typed.dtype.kind in "biuf" else values


def _ragged(column: Any) -> tuple[Any, Any]:
    """Return a column of vectors end to end, and their lengths."""
    rows, *shape = column.shape
    if shape:
        return column.reshape(-1), np.full(rows, np.prod(shape))
    cells = [np.ravel(() if cell is None or cell is np.ma.masked else cell) for cell in column]
    values = concatenated([*cells, np.empty(0)])
    return _typed(values), np.array([cell.size for cell in cells], np.int64)


def keywords_of(meta: Mapping[Any, Any]) -> ByName:
    """Return the single values in a header or a ``meta``, with their names in upper case."""
    simple = str | _NUMBERS
    # VizieR continues its comments on cards with no keyword.
    return {
        str(key).upper(): value for key, value in meta.items() if key and isinstance(value, simple)
    }


class _PlainColumn(NamedTuple):
    """A column, the array that holds it, and what turns rows of that into `Store.cells`."""

    name: Any
    array: Any
    to_cells: Callable[[Any], Any]
    vector: bool


def _plain_columns(name: Any, column: Any) -> Iterator[_PlainColumn]:
    """Yield a column, or its members if it is nested."""
    if hasattr(column, "null_count"):
        import pyarrow as pa

        for full, (_, member, listed) in leaves_of([pa.field(name, column.type)]).items():
            yield _PlainColumn(full, column, functools.partial(leaf, member=member), listed)
        return
    for full, own in _members(name, column).items():
        vector = len(getattr(own, "shape", ())) > 1 or isinstance(next(_filled(own), None), _LISTS)
        yield _PlainColumn(full, own, _ragged if vector else _typed, vector)


class TableStore(Store):
    """A table in memory. It is not modified, and its columns are not copied."""

    def __init__(self, table: Any, form: str = Store.form) -> None:
        self._columns = {
            column.name: column
            for name, given in _columns(table).items()
            if is_column(given)
            for column in _plain_columns(name, _as_array(given))
        }
        columns = self._columns.values()
        self.form, self.names = form, list(self._columns)
        self.n_rows = max((len(column.array) for column in columns), default=0)
        self.vectors = {column.name for column in columns if column.vector}
        self.units = {column.name: getattr(column.array, "unit", None) for column in columns}
        self.named = not all(isinstance(name, int) for name in self.names)
        self.header = keywords_of(getattr(table, "meta", None) or getattr(table, "attrs", {}))
        if hasattr(table, "remove_outliers"):  # a LightCurve, whose user has chosen the cuts
            self.header = {CHOSEN_CUTS: "none", **self.header}
        if self.vectors and (rows := min(self.n_rows, 100)):
            self.row_size = max(len(self.peek(min(self.vectors, key=str), rows=rows)) / rows, 1.0)

    def cells(self, kinds: Kinds, start: int, stop: int) -> ByName:
        """Return some rows of some columns, as `Store.cells` does."""
        parts = {}
        for name in kinds:
            column = self._columns[name]
            if (rows := len(column.array)) != self.n_rows:
                raise RankScanError(
                    f"Column {name!r} has {rows} rows, and another has {self.n_rows}. Their "
                    "lengths must match."
                )
            parts[name] = column.to_cells(column.array[start:stop])
        return parts
