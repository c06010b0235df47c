"""A table as plain columns and one JSON record, which every format can hold exactly.

Files outlive releases: `restore` must go on reading whatever `flatten` has ever written.
"""

import dataclasses
import json
import os
import re
from collections.abc import Callable
from typing import Any
from urllib.parse import quote, unquote

import astropy.units as u
import numpy as np
from astropy.table import Column, MaskedColumn, QTable, Table
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked

from ...errors import RankScanError
from ...read.parsing.columns import unmasked
from ..plain_columns import Columns
from ..printing.screen import EventTable

FORMAT_VERSION = 1  # of event tables
KEY = "rankscan_meta"  # under which a file keeps the record
_UNESCAPED = "!\"$&'()*+,-./:;<=>?@[\\]^_`{|}~"
# What each kind of array is stored as. Python objects then become JSON.
_STORED_TYPES = {
    **{"b": "bool", "i": "int64", "u": "int64", "m": "int64", "f": "float64"},
    **{"U": "str", "S": "str", "M": "str", "O": "object"},
}
_TRUTHS = {True: True, "True": True, "true": True, "1": True}
_TRUTHS |= {False: False, "False": False, "false": False, "0": False}
_NOTES = ("description", "format")  # of a column
Spec = dict[str, Any]  # a column's entry in the record


@dataclasses.dataclass
class _Component:
    """One of the arrays that make up a column, with what other readers are told of it."""

    suffix: str  # of its name
    values: Any
    unit: Any = None
    description: str | None = None


def _jsonable(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray) and not isinstance(value, u.Quantity):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"it holds a {type(value).__name__}")


def _to_json(value: Any, what: str) -> str:
    """Return plain values as one line of ASCII."""
    try:
        return json.dumps(value, default=_jsonable, separators=(",", ":"))
    except (TypeError, ValueError, RecursionError) as error:
        raise RankScanError(
            f"Cannot store {what}: {error}. Convert that to numbers or text, or remove it."
        ) from None


def _portable(unit: Any) -> Any:
    """Return the unit in terms that plain Astropy knows, or None: lightkurve's ppm is 1e-6."""
    if isinstance(unit, u.UnrecognizedUnit):
        return None
    if isinstance(unit, u.FunctionUnitBase):
        return unit.function_unit
    whole = u.Unit(unit.scale)
    for base, power in zip(unit.bases, unit.powers, strict=True):
        known = base if getattr(u, base.name, None) == base else base.decompose()
        if not all(hasattr(u, part.name) for part in known.bases):
            return None
        whole = whole * known**power
    return whole


def _split_time(column: Any) -> tuple[Spec, dict[str, _Component]]:
    dated = isinstance(column, Time)
    spec = {
        "kind": "time" if dated else "timedelta",
        "time_format": column.format,
        "scale": column.scale,
        "precision": column.precision,
        "out_subfmt": column.out_subfmt,
    }
    if dated and column.location is not None:
        spec["location"] = [x.to_value(u.m) for x in column.location.geocentric]
    jd1, jd2 = unmasked(column.jd1), unmasked(column.jd2)
    shown, label = column.value if column.size else jd1, column.format
    if shown.dtype != np.float64:  # dates as text or objects
        shown, label = (column.mjd, "mjd") if dated else (column.jd, "jd")
    label = f"{label}, {column.scale}" if dated else label.replace("jd", "days")
    parts = {"shown": _Component("", unmasked(shown), None, label)}
    return spec, {**parts, "jd1": _Component("_jd1", jd1), "jd2": _Component("_jd2", jd2)}


def _split_sky(name: str, frame: Any) -> tuple[Spec, dict[str, _Component]]:
    if (
        frame.data.differentials
        or not hasattr(frame.data, "lon")
        or not frame.is_equivalent_frame(type(frame)())
    ):
        raise RankScanError(
            f"Cannot store the coordinates in column {name!r}: they are not spherical, or "
            "have velocities or frame attributes. Put their components in columns of their own."
        )
    own = {role: getattr(frame.data, role) for role in frame.data.components}
    spec = {"kind": "sky", "frame": frame.name, "units": [str(q.unit) for q in own.values()]}
    return spec, {
        role: _Component(f"_{role}", q.value, q.unit, frame.name) for role, q in own.items()
    }


def _split_array(column: Any) -> tuple[Spec, dict[str, _Component]]:
    spec, portable = {"kind": "quantity" if isinstance(column, u.Quantity) else "array"}, None
    if (unit := column.info.unit) is not None:
        portable = _portable(unit)
        spec |= {"unit": unit.to_string(), "portable_unit": portable and portable.to_string()}
    return spec, {"values": _Component("", unmasked(column), portable, column.info.description)}


def _split(name: str, column: Any) -> tuple[Spec, dict[str, _Component]]:
    """Return how to join a column again, and the arrays that make it up, under their roles."""
    if hasattr(column, "frame"):
        return _split_sky(name, column.frame)
    if isinstance(column, Time | TimeDelta):
        spec, parts = _split_time(column)
    elif isinstance(column, np.ndarray):
        spec, parts = _split_array(column)
    else:
        raise RankScanError(
            f"Cannot store column {name!r}, a {type(column).__name__}. "
            "Convert it to numbers or text, or remove it."
        )
    mask = np.array(getattr(column, "mask", False))
    if mask.any() or isinstance(column, MaskedColumn | Masked):
        shown, *_ = parts.values()
        parts["mask"] = _Component("_mask", mask)
        if shown.values.dtype.kind == "f":  # other readers must not take these for data
            shown.values = np.where(mask, np.nan, shown.values)
    return spec, parts


def _encode(array: Any, name: str, holds: Callable[[str], Any]) -> tuple[Any, Spec]:
    """Return an array as bool, int64, uint64, float64 or text, and the arguments of `_decode`."""
    dtype = array.dtype.newbyteorder("<")
    if dtype.kind not in _STORED_TYPES or (dtype.kind == "f" and dtype.itemsize > 8):
        raise RankScanError(
            f"Cannot store column {name!r}, of type {array.dtype}. "
            "Convert it to float64, integers or text, or remove it."
        )
    how = {"dtype": dtype.str}
    if array.ndim > 1 or dtype.kind == "O":
        how["shape"] = array.shape[1:]
    if dtype.kind == "S":
        array = np.char.decode(array, "latin-1")
    array = array.astype("uint64" if dtype == "<u8" else _STORED_TYPES[dtype.kind])
    if "shape" in how:
        texts = [_to_json(cell, f"column {name!r}") for cell in array]
    elif array.dtype.kind == "U":
        texts = array.tolist()
    else:
        return array, {**how, "stored": array.dtype.name}
    if not all(map(holds, set(texts))):
        how["escaped"] = True
        texts = [quote(text, _UNESCAPED, errors="surrogatepass") for text in texts]
    return np.array(texts, str), {**how, "stored": "text"}


def _decode(
    fields: Columns,
    field: str,
    dtype: str,
    stored: str,
    escaped: bool = False,
    shape: list[int] | None = None,
) -> Any:
    """Undo `_encode`. A text format gives its numbers as text."""
    cells = fields[field]
    if stored == "bool":
        cells = [_TRUTHS[cell] for cell in cells]
    if stored != "text":
        return np.array(cells, stored).astype(dtype, copy=False)
    cells, kind = np.array(cells, str), np.dtype(dtype).kind
    if escaped:
        cells = [unquote(text, errors="surrogatepass") for text in cells]
    if shape is not None:
        cells = [json.loads(text) for text in cells]
    if kind == "O" and not shape:
        return np.fromiter(cells, object)
    if kind == "S":
        cells = np.char.encode(np.array(cells, str), "latin-1")
    return np.array(cells, dtype).reshape(len(cells), *shape or ())


def _free_name(wanted: str, taken: set[str], strict: bool) -> str:
    """Return a name that the format allows, and that no other column has."""
    if strict or not (wanted.isprintable() and re.fullmatch(r"\w(.*\S)?", wanted)):
        wanted = re.sub(r"[^A-Za-z0-9_]", "_", wanted)[:60] or "_"
    if wanted.startswith(KEY):  # a CSV keeps its record under such names
        wanted = f"_{wanted}"
    fold = str.lower if strict else str
    name, count = wanted, 1
    while fold(name) in taken:
        count += 1
        name = f"{wanted}_{count}"
    taken.add(fold(name))
    return name


def flatten(table: QTable, holds: Callable[[str], Any], strict_names: bool) -> tuple[Table, str]:
    """Return the plain table to store, and the JSON record that makes it this table again.

    Parameters
    ----------
    table : QTable
        It is not modified.
    holds : callable
        Says whether the file can hold a text as it is.
    strict_names : bool
        Whether names must be ASCII words that differ in more than case.
    """
    specs, pending = [], []
    for name, column in table.columns.items():
        spec, parts = _split(name, column)
        hows: Spec = {}
        notes = {key: own for key in _NOTES if isinstance(own := getattr(column.info, key), str)}
        specs.append({"name": name, "parts": hows, **notes, **spec})
        pending += [(name, hows, role, part) for role, part in parts.items()]
    # The user's own columns come first, and so keep their names.
    pending.sort(key=lambda entry: bool(entry[-1].suffix))
    fields = []
    taken: set[str] = set()
    for name, hows, role, part in pending:
        values, how = _encode(part.values, name, holds)
        field = _free_name(name + part.suffix, taken, strict_names)
        hows[role], unit = {**how, "field": field}, None if "shape" in how else part.unit
        fields.append(Column(values, field, unit=unit, description=part.description, copy=False))
    version = {"format_version": FORMAT_VERSION}
    record = {**version, "n_rows": len(table), "columns": specs, "meta": {**table.meta, **version}}
    return Table(fields, copy=False), _to_json(record, "the table's meta")


def _join_time(
    jd1: Any,
    jd2: Any,
    kind: str,
    time_format: str,
    scale: str,
    precision: int,
    out_subfmt: str,
    location: list[float] | None = None,
    mask: Any = None,
    **_: Any,
) -> Any:
    own, more = Time if kind == "time" else TimeDelta, {}
    if location:
        from astropy.coordinates import EarthLocation  # slow to import, and seldom needed

        more = {"location": EarthLocation.from_geocentric(*location, unit=u.m)}
    time = own(*np.nan_to_num([jd1, jd2]), format="jd", scale=scale, **more)
    time.precision = precision
    if time_format in own.FORMATS:  # btjd and bkjd are there once lightkurve is imported
        time.format, time.out_subfmt = time_format, out_subfmt
    if mask is not None:
        time[mask] = np.ma.masked
    return time


def _join_sky(
    frame: str, units: list[str], lon: Any, lat: Any, distance: Any = None, **_: Any
) -> Any:
    from astropy.coordinates import SkyCoord

    parts = map(u.Quantity, (lon, lat, distance), units)  # with no distance, there are two units
    return SkyCoord(*parts, frame=frame)


def _unit(name: str, portable: str | None) -> Any:
    """Return the unit of this name, or if Astropy does not know it, one that means the same."""
    unit = u.Unit(name, parse_strict="silent")
    if portable is None or not isinstance(unit, u.UnrecognizedUnit):
        return unit
    return u.def_unit(name, portable) if name.isidentifier() else u.Unit(portable)


def _join_array(
    values: Any,
    kind: str,
    mask: Any = None,
    unit: str | None = None,
    portable_unit: str | None = None,
    **_: Any,
) -> Any:
    own = None if unit is None else _unit(unit, portable_unit)
    if kind == "quantity":
        values = u.Quantity(values, own, dtype=values.dtype, subok=True)
        return values if mask is None else Masked(values, mask)
    return Column(values, unit=own) if mask is None else MaskedColumn(values, mask=mask, unit=own)


# Each takes a column's arrays by their roles, and the rest of its entry in the record.
_JOINS: dict[str, Callable[..., Any]] = {
    "time": _join_time,
    "timedelta": _join_time,
    "sky": _join_sky,
    "quantity": _join_array,
    "array": _join_array,
}


def _column(fields: Columns, name: str, parts: dict[str, Spec], **spec: Any) -> Any:
    """Return the column that an entry of the record describes."""
    arrays = {role: _decode(fields, **how) for role, how in parts.items()}
    column = _JOINS[spec["kind"]](**arrays, **spec)
    for key in spec.keys() & _NOTES:
        setattr(column.info, key, spec[key])
    return column


def restore(fields: Columns, record: dict[str, Any]) -> QTable:
    """Return the table that `flatten` was given."""
    size = record["n_rows"]
    if any(len(cells) != size for cells in fields.values()):
        raise ValueError(f"it should have {size} rows")
    columns = {spec["name"]: _column(fields, **spec) for spec in record["columns"]}
    table = EventTable(columns, copy=False)
    table.meta = record["meta"]
    return table
