"""What holds for a whole object and goes with its events: its field, position and other columns."""

import contextlib
import math
import re
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from ...arrays import Ints
from ...errors import RankScanError
from ..groups import Groups
from ..parsing.columns import (
    fits_floats,
    is_text,
    mapped,
    mask_of,
    matching,
    to_floats,
    to_labels,
    unmasked,
)
from ..parsing.units import parse_unit
from ..surveys.conventions import MISSING
from ..tables.store import Store
from ..terms import Doubts
from .column import Columns
from .names import says
from .reading import Reading

FIELD = "_field"
_SPELLS = ("sector", "campaign", "quarter")
_FIELDS = ("field", "fieldid", *_SPELLS)
_POSITIONS = (
    ("coordra", "coorddec"),  # beside these, Rubin's ra and dec may be those of the visit
    *(("raobj", "decobj"), ("ra", "dec"), ("ra", "decl"), ("objra", "objdec"), ("radeg", "decdeg")),
    *(("raj2000", "dej2000"), ("raj2000", "decj2000"), ("raicrs", "deicrs"), ("ramean", "decmean")),
    *(("ratarg", "dectarg"), ("cra", "cdec")),
)
_SEXAGESIMAL = re.compile(r"([-+]?\d+)[:hd ]\s*(\d+)[:m ]\s*([\d.]+)s?")


class Kept(NamedTuple):
    """Where one value for each object comes from: a column, or else the header's ``value``."""

    name: str
    column: Any = None
    value: Any = None
    unit: Any = None
    position: bool = False
    untyped: bool = False  # its numbers come as text


def _named(store: Store, table: Columns, name: str, wanted: Any, option: str) -> Kept:
    """Return a column or a keyword that the user has named."""
    key = str(wanted).upper()
    if key not in (str(column).upper() for column in store.names):
        if key in store.header:
            return Kept(name, value=store.header[key])
        if option == "keep_columns" and store.on_disk and "NAXIS" in store.header:
            return Kept(name)  # FITS headers differ, and may leave a value blank
    column = table.one(wanted, option)
    return Kept(name, column.name, unit=parse_unit(column.unit), untyped=store.untyped)


def _position(store: Store, series: Columns) -> dict[str, Kept]:
    """Return the position: from columns with one value in each row, the header, or any columns."""

    def of_columns(columns: Columns) -> dict[str, Kept]:
        return {word: Kept("", c.name, unit=c.unit) for word, c in columns.by_word.items()}

    header = {
        says(key).word: Kept("", value=value)
        for key, value in store.header.items()
        if "RA" in key or "DE" in key
    }
    for found in (of_columns(series.scalars), header, of_columns(series)):
        for ra, dec in _POSITIONS:
            if ra in found and dec in found:
                return {
                    name: own._replace(name=name, unit=parse_unit(own.unit), position=True)
                    for name, own in (("ra", found[ra]), ("dec", found[dec]))
                }
    return {}


def find_kept(store: Store, table: Columns, series: Columns, reading: Reading) -> tuple[Kept, ...]:
    """Return the field, the position where there is one, and what the user has asked for."""
    kept = {} if reading.keep_columns is False else _position(store, series)
    if reading.field_column:
        kept[FIELD] = _named(store, table, FIELD, reading.field_column, "field_column")
    elif reading.field_column is None:
        stated = (store.header[key] for key in map(str.upper, _FIELDS) if key in store.header)
        kept[FIELD] = Kept(FIELD, series.first(*_FIELDS).name, next(stated, ""))
    wanted = reading.keep_columns or ()
    for name in [wanted] if isinstance(wanted, str) else wanted:
        own = _named(store, table, str(name), name, "keep_columns")
        # Asked for or not, a position is the same: the middle of its measurements, in degrees.
        if (known := kept.get(own.name.lower())) and known.column == own.column:
            own = kept.pop(known.name)._replace(name=own.name)
        kept[own.name] = own
    return tuple(kept.values())


def _degrees(label: str, hours: bool) -> float:
    """Return a decimal or sexagesimal angle, or NaN."""
    try:
        if not (parts := _SEXAGESIMAL.fullmatch(label)):
            return float(label)
        whole, minutes, seconds = map(float, parts.groups())
    except ValueError:
        return np.nan
    size = math.copysign(abs(whole) + minutes / 60 + seconds / 3600, whole)
    return 15 * size if hours and "d" not in label else size


def _middle_angles(kept: Kept, cells: Any, offsets: Ints) -> Any:
    """Return the measured angle that lies in the middle of each object's, in degrees."""
    if is_text(cells):
        angles = mapped(lambda label: _degrees(label, kept.name.lower() == "ra"), cells, float)
    else:
        angles, unit = to_floats(cells, kept.name), u.hourangle if kept.unit == u.h else kept.unit
        angles = unit.to(u.deg, angles) if unit and unit.is_equivalent(u.deg) else angles
    known = (np.abs(angles) <= 360) & ~np.isin(angles, MISSING)
    angles, owner = angles[known], Groups.end_to_end(offsets).number[known]
    if np.diff(angles)[np.diff(owner) == 0].any():
        angles = angles[np.lexsort((angles, owner))]
    counts = np.bincount(owner, minlength=offsets.size - 1)
    return np.append(angles, np.nan)[np.where(counts, counts.cumsum() - counts // 2 - 1, -1)]


def _typed(cells: Any, untyped: bool) -> Any:
    """Return a column as numbers, NaN where blank, if that loses nothing; otherwise as text."""
    plain = unmasked(cells)
    floats = plain.dtype.kind == "f"
    if not is_text(cells):
        if mask_of(cells) is None and not floats:
            return plain
    elif not untyped or matching(cells, r"0\d.*").any():
        return to_labels(cells)
    with contextlib.suppress(RankScanError):
        values = to_floats(cells, "")
        if floats or fits_floats(values):
            return values
    return to_labels(cells)


def kept_values(kept: Kept, cells: Any, offsets: Ints, doubts: Doubts) -> Any:
    """Return one value for each object, and add a doubt if it is not constant within one.

    Object ``c`` has the ``cells`` from ``offsets[c]`` on. They are None for a keyword.
    """
    count, field = offsets.size - 1, kept.name == FIELD
    if cells is None:
        if (value := kept.value) is None:
            value = np.nan
            doubts.append(
                f"There is no column or keyword {kept.name!r} for keep_columns, so it is blank in "
                "the event table."
            )
        cells, offsets = np.full(count, value), np.arange(offsets.size)
    if kept.position:
        return _middle_angles(kept, cells, offsets)
    if not len(cells):
        return np.full(count, "" if field else np.nan)
    first = offsets[:-1].clip(max=len(cells) - 1)
    if field:  # a star in two fields goes with its first, and in two sectors with none
        fields = to_labels(cells[first])
        if says(kept.column).word not in _SPELLS:
            return fields
        return np.where(fields == to_labels(cells[offsets[1:] - 1]), fields, "")
    values = _typed(cells, kept.untyped)
    own, numeric = values[first], values.dtype.kind in "iuf"
    if not np.array_equal(values, own.repeat(np.diff(offsets)), equal_nan=numeric):
        doubts.append(
            f"Column {kept.column!r} varies within an object, so its first value was kept. In "
            "keep_columns, name only columns that have one value for each object."
        )
    return own << kept.unit if numeric and kept.unit is not None else own
