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
from astropy.table import Column, MaskedColumn, QTable
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked

from ...errors import RankScanError
from ..printing.screen import EventTable

_UNESCAPED = "!\"$&'()*+,-./:;<=>?@[\\]^_`{|}~"
_STORED_TYPES = {"b": "bool", "i": "int64", "u": "int64", "f": "float64"}


@dataclasses.dataclass
class Field:
    """A stored column of bool, int64, uint64, float64 or text, and its unit for other readers."""

    name: str
    values: Any
    unit: Any = None
    description: str = ""


def _jsonable(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray) and not isinstance(value, u.Quantity):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"it holds a {type(value).__name__}")


def to_json(value: Any, what: str) -> str:
    """Return plain values as one line of ASCII."""
    try:
        return json.dumps(value, default=_jsonable, separators=(",", ":"))
    except (TypeError, ValueError, RecursionError) as error:
        raise RankScanError(
            f"Cannot store {what}: {error}. Convert that to numbers or text, or remove it."
        ) from None


def _portable(unit: Any) -> Any:
    """Return the unit in terms that plain Astropy knows, or None: lightkurve's ppm is 1e-6."""
    if unit is None or isinstance(unit, u.UnrecognizedUnit):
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


def _unit(spec: dict[str, Any]) -> Any:
    unit = u.Unit(spec["unit"], parse_strict="silent")
    if not isinstance(unit, u.UnrecognizedUnit) or spec["portable_unit"] is None:
        return unit
    meaning = u.Unit(spec["portable_unit"])
    return u.def_unit(spec["unit"], meaning) if spec["unit"].isidentifier() else meaning


def _bare(values: Any) -> Any:
    return np.asarray(getattr(values, "unmasked", values))


def _split_time(column: Any, spec: dict[str, Any]) -> dict[str, Field]:
    dated = isinstance(column, Time)
    spec |= {
        "kind": "time" if dated else "timedelta",
        "time_format": column.format,
        "scale": column.scale,
        "precision": column.precision,
        "out_subfmt": column.out_subfmt,
    }
    if dated and column.location is not None:
        spec["location"] = [x.to_value(u.m) for x in column.location.geocentric]
    jd1, jd2 = _bare(column.jd1), _bare(column.jd2)
    shown, label = _bare(column.value) if len(column) else jd1, column.format
    if shown.dtype != np.float64:  # dates as text or objects
        shown, label = (jd1 - 2400000.5 * dated) + jd2, "mjd" if dated else "jd"
    if dated:
        label = f"{label}, {column.scale}"
    return {
        "shown": Field("", shown, None, label if dated else {"jd": "days"}.get(label, label)),
        "jd1": Field("_jd1", jd1),
        "jd2": Field("_jd2", jd2),
    }


def _split_sky(column: Any, spec: dict[str, Any]) -> dict[str, Field]:
    frame = column.frame
    if (
        frame.data.differentials
        or not hasattr(frame.data, "lon")
        or not frame.is_equivalent_frame(type(frame)())
    ):
        raise RankScanError(
            f"Cannot store the coordinates in column {spec['name']!r}: they are not spherical, or "
            "have velocities or frame attributes. Put their components in columns of their own."
        )
    parts = {name: getattr(frame.data, name) for name in frame.data.components}
    spec |= {"kind": "sky", "frame": frame.name, "units": [str(q.unit) for q in parts.values()]}
    return {name: Field(f"_{name}", q.value, q.unit, frame.name) for name, q in parts.items()}


def _split(column: Any, spec: dict[str, Any]) -> dict[str, Field]:
    """Return the arrays that make up a column, and note in ``spec`` how to join them."""
    if isinstance(column, Time | TimeDelta):
        parts = _split_time(column, spec)
    elif hasattr(column, "frame"):
        return _split_sky(column, spec)
    elif isinstance(column, np.ndarray):
        unit = getattr(column, "unit", None)
        portable = _portable(unit)
        spec["kind"] = "quantity" if isinstance(column, u.Quantity) else "array"
        if unit is not None:
            spec["unit"] = unit.to_string()
            spec["portable_unit"] = None if portable is None else portable.to_string()
        parts = {"values": Field("", _bare(column), portable, spec.get("description", ""))}
    else:
        raise RankScanError(
            f"Cannot store column {spec['name']!r}, a {type(column).__name__}. "
            "Convert it to numbers or text, or remove it."
        )
    mask = getattr(column, "mask", False)
    if np.any(mask) or isinstance(column, MaskedColumn | Masked):
        parts["mask"] = Field("_mask", np.array(mask))
        first = next(iter(parts.values()))
        if first.values.dtype.kind == "f":  # other readers must not take these for data
            first.values = np.where(mask, np.nan, first.values)
    return parts


def _encode(array: Any, name: str, fits: Callable[[str], bool]) -> tuple[Any, dict[str, Any]]:
    """Return an array in one of the stored types, and how to get it back."""
    kind, size = array.dtype.kind, array.dtype.itemsize
    if kind not in "biufUSOMm" or (kind == "f" and size > 8):
        raise RankScanError(
            f"Cannot store column {name!r}, of type {array.dtype}. "
            "Convert it to float64, integers or text, or remove it."
        )
    how: dict[str, Any] = {"dtype": array.dtype.newbyteorder("<").str}
    if kind == "M":
        array = np.datetime_as_string(array)
    elif kind == "m":
        array = array.astype(np.int64)
    elif kind == "S":
        array = np.char.decode(array, "latin-1") if array.size else array.astype(str)
    elif kind in _STORED_TYPES:
        array = array.astype("uint64" if (kind, size) == ("u", 8) else _STORED_TYPES[kind])
    if array.ndim > 1 or kind == "O":
        how["shape"] = array.shape[1:]
        array = np.array([to_json(cell, f"column {name!r}") for cell in array], str)
    if array.dtype.kind == "U":
        texts = array.tolist()
        if not all(map(fits, set(texts))):
            how["escaped"] = True
            texts = [quote(text, _UNESCAPED, errors="surrogatepass") for text in texts]
        array = np.array(texts, str)
    how["stored"] = "text" if array.dtype.kind == "U" else array.dtype.name
    return array, how


def _decode(cells: Any, how: dict[str, Any]) -> Any:
    """Undo `_encode`. ``cells`` is an array, or a list of text from a text format."""
    dtype, stored = np.dtype(how["dtype"]), how["stored"]
    if stored != "text":
        if isinstance(cells, list):
            truth = {"true": True, "false": False}
            parsers: dict[str, Any] = {"float64": float, "bool": lambda x: truth[x.lower()]}
            cells = list(map(parsers.get(stored, int), cells))
        return np.array(cells, stored).astype(dtype, copy=False)
    if how.get("escaped"):
        cells = [unquote(text, errors="surrogatepass") for text in cells]
    if "shape" in how:
        cells = [json.loads(text) for text in cells]
    if dtype.kind == "O" and not how["shape"]:
        return np.fromiter(cells, object, len(cells))
    if dtype.kind == "S":
        cells = np.char.encode(np.array(cells, str), "latin-1")
    return np.array(cells, dtype).reshape(len(cells), *how.get("shape", ()))


def _free_name(wanted: str, taken: set[str], strict: bool) -> str:
    """Return a name that the format allows, and that no other column has."""
    if strict or not (wanted.isprintable() and re.fullmatch(r"\w(.*\S)?", wanted)):
        wanted = re.sub(r"[^A-Za-z0-9_]", "_", wanted)[:60] or "_"
    if wanted.startswith("rankscan_meta"):  # a CSV keeps its record under such names
        wanted = f"_{wanted}"
    fold = str.lower if strict else str
    name, count = wanted, 1
    while fold(name) in taken:
        count += 1
        name = f"{wanted}_{count}"
    taken.add(fold(name))
    return name


def flatten(
    table: QTable, version: int, fits: Callable[[str], bool], strict_names: bool
) -> tuple[list[Field], str]:
    """Return the fields to store, and the JSON record that makes them the table again.

    Parameters
    ----------
    table : QTable
        It is not modified.
    version : int
        Of the stored format.
    fits : callable
        Says whether the file can hold a text as it is.
    strict_names : bool
        Whether names must be ASCII words that differ in more than case.
    """
    specs = []
    leading: list[tuple[Field, dict[str, Any]]] = []
    trailing: list[tuple[Field, dict[str, Any]]] = []
    for name, column in table.columns.items():
        spec: dict[str, Any] = {"name": name, "parts": {}}
        for attribute in ("description", "format"):
            if isinstance(text := getattr(column.info, attribute, None), str):
                spec[attribute] = text
        for role, field in _split(column, spec).items():
            field.values, how = _encode(field.values, name, fits)
            spec["parts"][role] = how
            if "shape" in how:
                field.unit = None
            # The user's own columns come first, and so keep their names.
            (trailing if field.name else leading).append((field, how))
            field.name = name + field.name
        specs.append(spec)
    taken: set[str] = set()
    for field, how in leading + trailing:
        field.name = how["field"] = _free_name(field.name, taken, strict_names)
    meta = {**table.meta, "format_version": version}
    record = {"format_version": version, "n_rows": len(table), "columns": specs, "meta": meta}
    return [field for field, _ in leading + trailing], to_json(record, "the table's meta")


def _join_time(parts: dict[str, Any], spec: dict[str, Any]) -> Any:
    kind = Time if spec["kind"] == "time" else TimeDelta
    more = {}
    if "location" in spec:
        from astropy.coordinates import EarthLocation  # slow to import, and seldom needed

        more["location"] = EarthLocation.from_geocentric(*spec["location"], unit=u.m)
    jd1, jd2 = (np.nan_to_num(parts[name]) for name in ("jd1", "jd2"))
    time = kind(jd1, jd2, format="jd", scale=spec["scale"], **more)
    time.precision = spec["precision"]
    if spec["time_format"] in kind.FORMATS:  # btjd and bkjd are there once lightkurve is imported
        time.format = spec["time_format"]
        time.out_subfmt = spec["out_subfmt"]
    if "mask" in parts:
        time[parts["mask"]] = np.ma.masked
    return time


def _join(parts: dict[str, Any], spec: dict[str, Any]) -> Any:
    if spec["kind"] in ("time", "timedelta"):
        return _join_time(parts, spec)
    if spec["kind"] == "sky":
        from astropy.coordinates import SkyCoord

        pairs = zip(parts.values(), spec["units"], strict=True)
        return SkyCoord(*(values << u.Unit(unit) for values, unit in pairs), frame=spec["frame"])
    values, mask = parts["values"], parts.get("mask")
    unit = _unit(spec) if "unit" in spec else None
    if spec["kind"] == "quantity":
        values = u.Quantity(values, unit, dtype=values.dtype, subok=True)
        return values if mask is None else Masked(values, mask)
    return Column(values, unit=unit) if mask is None else MaskedColumn(values, mask=mask, unit=unit)


def restore(fields: dict[str, Any], record: dict[str, Any]) -> QTable:
    """Return the table that `flatten` was given."""
    if any(len(cells) != record["n_rows"] for cells in fields.values()):
        raise ValueError(f"it should have {record['n_rows']} rows")
    columns = {}
    for spec in record["columns"]:
        parts = {role: _decode(fields[how["field"]], how) for role, how in spec["parts"].items()}
        columns[spec["name"]] = column = _join(parts, spec)
        for attribute in ("description", "format"):
            if attribute in spec:
                setattr(column.info, attribute, spec[attribute])
    table = EventTable(columns, copy=False)
    table.meta = record["meta"]
    return table
