"""What holds for a whole object and goes with its events: its field, position and other columns."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from ...arrays import Ints
from ...errors import RankScanError
from ..parsing.columns import fits_floats, is_text, mask_of, to_floats, to_labels, unmasked
from ..parsing.units import parse_unit
from ..surveys.conventions import MISSING
from ..tables.store import Store
from .names import named, plain, usual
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
_SEXAGESIMAL = re.compile(r"[-+]?\d+[:hd ]\s*\d+[:m ]\s*[\d.]+s?")


class Kept(NamedTuple):
    """Where one value for each object comes from: a column, or else the header's ``value``."""

    name: str
    column: Any = None
    value: Any = None
    unit: Any = None
    position: bool = False
    untyped: bool = False  # its numbers come as text


def _named(store: Store, name: str, wanted: Any, option: str) -> Kept:
    """Return a column or a keyword that the user has named."""
    key = str(wanted).upper()
    if key in store.header and key not in (str(column).upper() for column in store.names):
        return Kept(name, value=store.header[key])
    column = named(store.names, wanted, option)[0]
    return Kept(name, column, unit=parse_unit(store.units.get(column)), untyped=store.untyped)


def _degrees(value: Any, hours: bool) -> float:
    if not isinstance(value, str) or not _SEXAGESIMAL.fullmatch(value.strip()):
        return float(value)
    parts = [float(part) for part in re.findall(r"[\d.]+", value)]
    size = (parts[0] + parts[1] / 60 + parts[2] / 3600) * (15 if hours and "d" not in value else 1)
    return -size if value.strip().startswith("-") else size


def _position(store: Store, series: list[Any]) -> Iterator[Kept]:
    scalars = [name for name in series if name not in store.vectors]
    keywords = {
        plain(key): value for key, value in store.header.items() if "RA" in key or "DE" in key
    }
    for names in (scalars, None, series):
        for pair in _POSITIONS:
            if names is not None and len(found := list(usual(names, pair))) == 2:
                for name, column in zip(("ra", "dec"), found, strict=True):
                    unit = parse_unit(store.units.get(column))
                    yield Kept(name, column, unit=unit, position=True)
                return
            if names is None and keywords.keys() >= set(pair):
                for name, key in zip(("ra", "dec"), pair, strict=True):
                    yield Kept(name, value=keywords[key], position=True)
                return


def find_kept(store: Store, reading: Reading, series: list[Any]) -> tuple[Kept, ...]:
    """Return the field, the position where there is one, and what the user has asked for."""
    kept = (
        {own.name: own for own in _position(store, series)}
        if reading.keep_columns is not False
        else {}
    )
    if reading.field_column:
        kept[FIELD] = _named(store, FIELD, reading.field_column, "field_column")
    elif reading.field_column is None:
        keys = [word.upper() for word in _FIELDS if word.upper() in store.header]
        column = next(usual(series, _FIELDS), None)
        kept[FIELD] = Kept(FIELD, column, store.header[keys[0]] if keys else "")
    wanted = reading.keep_columns or ()
    known = {*store.header, *(str(column).upper() for column in store.names)} if wanted else ()
    for name in [wanted] if isinstance(wanted, str) else wanted:
        if store.on_disk and "NAXIS" in store.header and str(name).upper() not in known:
            kept[str(name)] = Kept(str(name))  # FITS headers differ, and may leave a value blank
            continue
        own = _named(store, str(name), name, "keep_columns")
        # Asked for or not, a position is the same: the middle of its measurements, in degrees.
        alike = own.name.lower() in kept and own.column == kept[own.name.lower()].column
        kept[own.name] = kept.pop(own.name.lower())._replace(name=own.name) if alike else own
    return tuple(kept.values())


def _angles(cells: Any, kept: Kept) -> Any:
    """Return degrees, NaN where a cell is no angle."""
    if not is_text(cells):
        values = to_floats(cells, kept.name)
        unit = u.hourangle if kept.unit == u.h else kept.unit
        return values * unit.to(u.deg) if unit and unit.is_equivalent(u.deg) else values
    labels, place = np.unique(to_labels(cells), return_inverse=True)
    angles = np.full(len(labels), np.nan)
    for i, label in enumerate(labels.tolist()):
        try:
            angles[i] = _degrees(label, kept.name.lower() == "ra")
        except ValueError:
            continue
    return angles[place]


def _middle(angles: Any, offsets: Ints) -> Any:
    """Return the measured angle that lies in the middle of each object's."""
    angles = np.where((np.abs(angles) <= 360) & ~np.isin(angles, MISSING), angles, np.nan)
    owner = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
    if np.any((angles[1:] != angles[:-1]) & (owner[1:] == owner[:-1])):
        angles = angles[np.lexsort((angles, owner))]
    known = np.bincount(owner[np.isfinite(angles)], minlength=len(offsets) - 1)
    return np.append(angles, np.nan)[np.where(known > 0, offsets[:-1] + (known - 1) // 2, -1)]


def _typed(cells: Any, untyped: bool) -> Any:
    """Return a column as numbers, NaN where blank, if that loses nothing; otherwise as text."""
    if not is_text(cells):
        if mask_of(cells) is None and unmasked(cells).dtype.kind != "f":
            return unmasked(cells)
    elif not untyped or any(re.match(r"0\d", label) for label in np.unique(to_labels(cells))):
        return to_labels(cells)
    try:
        values = np.array(to_floats(cells, ""))
    except RankScanError:
        return to_labels(cells)
    rounded = unmasked(cells).dtype.kind != "f" and not fits_floats(values)
    return to_labels(cells) if rounded else values


def kept_values(kept: Kept, cells: Any, offsets: Ints) -> tuple[Any, tuple[str, ...]]:
    """Return one value for each object, and a doubt if it is not constant within one.

    Object ``c`` has the ``cells`` from ``offsets[c]`` on. They are None for a keyword.
    """
    count = len(offsets) - 1
    if cells is None and kept.value is None:
        doubt = (
            f"There is no column or keyword {kept.name!r} for keep_columns, so it is blank in the "
            "event table."
        )
        return np.full(count, np.nan), (doubt,)
    if cells is None and kept.name == FIELD:
        return np.full(count, str(kept.value).strip()), ()
    if cells is None:
        cells, offsets = np.full(count, kept.value), np.arange(count + 1)
    if kept.position:
        return _middle(_angles(cells, kept), offsets), ()
    if not len(cells):
        return np.full(count, "" if kept.name == FIELD else np.nan), ()
    first = np.minimum(offsets[:-1], len(cells) - 1)
    if kept.name == FIELD:  # a star in two fields goes with its first, and in two sectors with none
        fields, last = to_labels(cells[first]), to_labels(cells[offsets[1:] - 1])
        return np.where((fields != last) & (plain(kept.column) in _SPELLS), "", fields), ()
    values = _typed(cells, kept.untyped)
    spread, doubts = np.repeat(values[first], np.diff(offsets)), []
    if np.any((values != spread) & ((values == values) | (spread == spread))):
        doubts.append(
            f"Column {kept.column!r} varies within an object, so its first value was kept. In "
            "keep_columns, name only columns that have one value for each object."
        )
    numeric = kept.unit is not None and values.dtype.kind in "iuf"
    return values[first] << kept.unit if numeric else values[first], tuple(doubts)
