"""A column of any kind as numbers, labels or flags: masks, nulls and text are dealt with here."""

import contextlib
import re
import zlib
from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

import astropy.units as u
import numpy as np

from ...arrays import Bools, Floats, Ints
from ...errors import RankScanError
from ..terms import ByName

Place: TypeAlias = Callable[[int], str]  # where a row is, in words

NO_LABEL = frozenset({"", "null", "nan", "n/a", "#n/a", "<na>", "--", "\\n"})
NO_NUMBER = NO_LABEL | {
    *("none", "na", "nat", "untrusted", "indef", "masked", "missing", "nil", "#num!"),
    *("-", "---", "\u2013", "\u2014", ".", "...", "?", "*"),
}
# AAVSO's colon marks an uncertain estimate, which is still a measurement.
_WRITTEN = re.compile(r"([<>\u2264\u2265]?)=?\s*([^_:]+):?")
_SPELLINGS = str.maketrans({"\u2212": "-", "d": "e", "D": "e"})
_BOUNDS = {"": 0, "<": -1, "\u2264": -1, ">": 1, "\u2265": 1}
_LONGEST = 200  # characters in a label; NumPy gives every row the room of the longest
_TRUTHS = {word: True for word in ("1", "1.0", "true", "t", "yes", "y", "<")}
_TRUTHS |= {word: False for word in ("0", "0.0", "false", "f", "no", "n", "")}


def row_number(row: int) -> str:
    """Name a row as people count them."""
    return f"row {row + 1}"


def mask_of(column: Any) -> Bools | None:
    """Return where a column of any kind is masked, or None if nowhere."""
    mask = np.asarray(column.isna() if hasattr(column, "isna") else getattr(column, "mask", False))
    return mask if mask.any() else None


def unmasked(column: Any) -> Any:
    """Return a column as a plain array, with whatever lies under its mask."""
    return np.asarray(getattr(column, "unmasked", column))


def is_text(column: Any) -> bool:
    """Say whether a column holds text or other Python objects."""
    if isinstance(column, list | tuple):
        return any(isinstance(cell, str) for cell in column[:100])
    return getattr(getattr(column, "dtype", None), "kind", "f") in "OSUT"


def fits_floats(values: Any) -> bool:
    """Say whether floats, JavaScript's among them, hold every digit of these whole numbers."""
    return not np.any(np.abs(values) >= 2**53)


def run_starts(column: Any) -> Ints:
    """Return where each run of equal cells starts."""
    return np.flatnonzero(np.concatenate([[len(column) > 0], column[1:] != column[:-1]]))


def text_array(labels: Iterable[str]) -> Any:
    """Return labels as an array. A very long one is cut, and ends in a checksum of the whole."""

    def cut(label: str) -> str:
        return f"{label[: _LONGEST - 11]}...{zlib.crc32(label.encode(errors='replace')):08x}"

    return np.array([x if len(x) <= _LONGEST else cut(x) for x in labels], str)


def typed_labels(cells: Iterable[str]) -> Any:
    """Return text with its nulls made blank, or as integers if that keeps every character."""
    labels = text_array("" if x.lower() in NO_LABEL else x for x in map(str.strip, cells))
    with contextlib.suppress(ValueError, OverflowError):
        numbers = labels.astype(np.int64)
        if np.array_equal(numbers.astype(str), labels):
            return numbers
    return labels


def _label(cell: Any) -> str:
    if isinstance(cell, bytes):  # FITS text ends at its first NUL
        return cell.partition(b"\0")[0].decode(errors="replace")
    return "" if cell is None or cell != cell else str(cell)


def _as_text(plain: Any) -> Any:
    if plain.dtype.kind in "SOT":
        return text_array(_label(cell).strip() for cell in plain.tolist())
    return np.where(plain != plain, "", np.char.strip(plain.astype(str)))


def by_runs(convert: Callable[[Any], Any], column: Any) -> Any:
    """Convert a column, each run of equal cells once: ids come in long runs, and text is slow."""
    starts = run_starts(column)
    return np.repeat(convert(column[starts]), np.diff(starts, append=len(column)))


def to_labels(column: Any) -> Any:
    """Return a column of names or numbers as trimmed text, empty where it is masked or null."""
    mask, plain = mask_of(column), unmasked(column)
    if mask is not None and plain.dtype.kind == "O":
        plain = np.where(mask, None, plain)  # type: ignore[call-overload]
    labels = by_runs(_as_text, plain)
    return labels if mask is None else np.where(mask, "", labels)


def distinct_labels(column: Any) -> tuple[list[str], Ints]:
    """Return the sorted labels that occur in a column, and each row's place among them."""
    plain = unmasked(column)
    if plain.dtype.kind in "OT" or mask_of(column) is not None:
        plain = to_labels(column)
    distinct, inverse = np.unique(plain, return_inverse=True)
    labels, place = np.unique(to_labels(distinct), return_inverse=True)
    return labels.tolist(), place.astype(np.int32)[inverse]


def mapped(convert: Callable[[str], Any], column: Any, dtype: Any) -> Any:
    """Return what a function makes of each row's label. It is given each distinct label once."""
    labels, place = distinct_labels(column)
    return np.array([convert(label) for label in labels], dtype)[place]


def matching(column: Any, pattern: str) -> Bools:
    """Say which labels match a regular expression as a whole, in any case."""
    return mapped(lambda label: bool(re.fullmatch(pattern, label, re.IGNORECASE)), column, bool)


def to_flags(column: Any) -> Bools | None:
    """Return a column of yes and no as booleans, false where blank; None for any other."""
    if getattr(column, "dtype", None) == np.bool_ and mask_of(column) is None:
        return np.asarray(column)
    labels, place = distinct_labels(column)
    truths = [_TRUTHS.get(label.lower()) for label in labels]
    return None if None in truths else np.array(truths, bool)[place]


def to_bounds(column: Any) -> Ints:
    """Return a column of ``<``, ``>`` and blanks as `parse_numbers` gives bounds."""
    return mapped(lambda label: _BOUNDS.get(label[:1], 0), column, np.int8)


def parse_numbers(column: Any, name: str, place: Place = row_number) -> tuple[Floats, Ints | None]:
    """Return a column's values, and if any is written as a bound, -1 for ``<`` and 1 for ``>``."""
    if not is_text(column) or np.ndim(column) != 1:
        return _plain_floats(column, name), None
    cells = to_labels(column).tolist()
    values = np.full(len(cells), np.nan)
    bounds = np.zeros_like(values, np.int8)
    for row, cell in enumerate(cells):
        if cell.lower() in NO_NUMBER:
            continue
        parts = _WRITTEN.fullmatch(cell.translate(_SPELLINGS))
        try:
            bounds[row], values[row] = _BOUNDS[parts[1]], float(parts[2])  # type: ignore[index]
        except (TypeError, ValueError):
            raise RankScanError(
                f"{name} must hold real numbers, but {place(row)} has {cell[:40]!r}. "
                "Correct it, leave it blank or name another column."
            ) from None
    return values, bounds if bounds.any() else None


def to_floats(column: Any, name: str, place: Place = row_number) -> Floats:
    """Return native, writable float64 values, NaN where masked. It may share the input's memory."""
    values, bounds = parse_numbers(column, name, place)
    return values if bounds is None else np.where(bounds == 0, values, np.nan)


def floats_in(columns: ByName, name: Any) -> Floats:
    """Return one of some columns as `to_floats` does."""
    return to_floats(columns[name], f"Column {name!r}")


def _plain_floats(column: Any, name: str) -> Floats:
    if isinstance(column, list | tuple) and column and isinstance(column[0], u.Quantity):
        raise RankScanError(
            f"{name} is a list of quantities. Convert the list to one array with u.Quantity(...)."
        )
    mask = mask_of(column)
    try:
        if hasattr(column, "isna"):
            column = column.to_numpy(dtype=float, na_value=np.nan)
        plain = unmasked(column)
        if plain.dtype.kind in "cMmV":
            raise TypeError(f"its type is {plain.dtype}")
        with np.errstate(invalid="ignore"):  # signalling NaN, as FITS files have
            values = np.require(plain, np.float64, ["C", "W", "A"])
    except (TypeError, ValueError) as error:
        raise RankScanError(f"{name} must hold real numbers, but {error}.") from None
    if values.ndim != 1:
        raise RankScanError(
            f"{name} must be one-dimensional, not of shape {values.shape}. "
            "Use scan_survey for many curves."
        )
    return values if mask is None else np.where(mask, np.nan, values)


def is_blank(column: Any) -> bool:
    """Say whether a column holds nothing but nulls."""
    if (mask := mask_of(column)) is not None and mask.all():
        return True
    if is_text(column):
        return NO_NUMBER.issuperset(map(str.lower, to_labels(column).tolist()))
    return isinstance(column, np.ndarray) and bool(np.all((plain := unmasked(column)) != plain))
