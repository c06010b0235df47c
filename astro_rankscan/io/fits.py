"""FITS tables, and SNANA's pairs of them."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.table import MaskedColumn

from ..errors import RankScanError
from .store import Store, flatten, ragged, spans

_KEYWORDS = re.compile(r"OBJECT|OBJ_?ID|IDENT|EXTNAME|TELESCOP|TIMESYS|TIMEZERO|[BM]?JDREF[IF]?")
_UNIT_SPELLINGS = {"e-/s": "electron/s", "days": "d", "unitless": "", "mags": "mag"}
_SNANA_SEPARATOR = -777.0  # the MJD of the row after each object
_SMALL_BYTES = 2**22  # a table up to this size is read at once, while its file is open


def _unit(text: str | None) -> Any:
    text = (text or "").strip()
    if "jd" in text.lower():  # such as "BJD - 2457000, days"
        return u.day
    unit = u.Unit(_UNIT_SPELLINGS.get(text.lower(), text), parse_strict="silent")
    return None if isinstance(unit, u.UnrecognizedUnit) or unit == u.one else unit


def _copy_column(rows: Any, column: Any) -> Any:
    """Return a column that outlives its file, or ``(values, lengths)`` for vectors."""
    values, lengths = rows.field(column.name), None
    if values.ndim > 1 or values.dtype == object:
        values, lengths = ragged(values)
    values = np.array(values, values.dtype.newbyteorder("="))
    if isinstance(column.null, int):
        null = column.null * (column.bscale or 1) + (column.bzero or 0)
        values = MaskedColumn(values, mask=values == null, unit=_unit(column.unit), copy=False)
    elif (unit := _unit(column.unit)) is not None and values.dtype.kind in "fiu":
        values = MaskedColumn(values, unit=unit, copy=False)
    return values if lengths is None else (values, lengths)


class FitsStore(Store):
    """One table of a FITS file. It is mapped afresh for each read, so memory stays flat."""

    on_disk = True

    def __init__(self, path: Path, index: int, hdu: Any, primary: Any) -> None:
        self.path, self.index, self.form = path, index, f"FITS table, extension {index}"
        self.names, self.n_rows = list(hdu.columns.names), hdu.header["NAXIS2"]
        self.header = {
            key: header[key]
            for header in (primary, hdu.header)
            for key in header
            if _KEYWORDS.fullmatch(key)
        }
        self.vectors = set()
        for column in hdu.columns:
            variable = bool(getattr(column.format, "p_format", None))
            shape = hdu.columns.dtype[column.name].shape
            if variable or (np.prod(shape) > 1 and not str(column.format).endswith("X")):
                self.vectors.add(column.name)
        if self.vectors:
            self.row_size = max(hdu.size / max(self.n_rows, 1) / (6 * len(self.vectors)), 1.0)
        self._hdu = hdu if hdu.size <= _SMALL_BYTES else None
        self.on_disk = self._hdu is None

    def read(self, kinds: Mapping[Any, str], start: int, stop: int) -> tuple[dict[Any, Any], Any]:
        """Return some columns of some rows, as `Store.read` does."""

        def copy(hdu: Any) -> tuple[dict[Any, Any], Any]:
            rows = hdu.data[start:stop]
            return flatten({name: _copy_column(rows, hdu.columns[name]) for name in kinds})

        if self._hdu is not None:
            return copy(self._hdu)
        with fits.open(self.path, memmap=True) as hdus:
            return copy(hdus[self.index])


class SnanaStore(Store):
    """A HEAD table of objects, whose rows point to their measurements in a PHOT table."""

    form = "SNANA HEAD and PHOT"

    def __init__(self, head: FitsStore, phot: FitsStore) -> None:
        kinds = dict.fromkeys(("SNID", "PTROBS_MIN", "PTROBS_MAX"), "labels")
        columns = head.read(kinds, 0, head.n_rows)[0]
        self._ids, self._phot = columns["SNID"], phot
        self.names, self.vectors = ["SNID", *phot.names], set(phot.names)
        self.n_rows, self.row_size = head.n_rows, phot.n_rows / max(head.n_rows, 1)
        self.on_disk = phot.on_disk
        self._first = np.array(columns["PTROBS_MIN"], np.int64) - 1
        stops = np.array(columns["PTROBS_MAX"], np.int64)
        self._lengths = np.maximum(stops - self._first, 0) * (self._first >= 0)
        if np.max(stops, initial=0) > phot.n_rows:
            self._follow_separators()

    def _follow_separators(self) -> None:
        """Place the objects of a subset, whose pointers are still those of the whole sample."""
        mjd = self._phot.read({"MJD": "numbers"}, 0, self._phot.n_rows)[0]["MJD"]
        stops = np.append(np.flatnonzero(np.asarray(mjd) == _SNANA_SEPARATOR), len(mjd))
        first = np.append(0, stops[:-1] + 1)[: self.n_rows]
        if not np.array_equal(stops[: self.n_rows] - first, self._lengths):
            raise RankScanError("It does not match its PHOT file. Download both again.")
        self._first = first

    def read(self, kinds: Mapping[Any, str], start: int, stop: int) -> tuple[dict[Any, Any], Any]:
        """Return some columns of some objects, as `Store.read` does."""
        columns = {"SNID": self._ids[start:stop]} if "SNID" in kinds else {}
        if len(columns) == len(kinds):
            return columns, None
        lengths = self._lengths[start:stop]
        rows = spans(self._first[start:stop], lengths)
        low, high = (rows.min(), rows.max() + 1) if len(rows) else (0, 0)
        phot = self._phot.read({k: v for k, v in kinds.items() if k != "SNID"}, low, high)[0]
        return columns | {name: column[rows - low] for name, column in phot.items()}, lengths


def fits_stores(path: Path, stem: str) -> Iterator[FitsStore]:
    """Yield the tables of an uncompressed file, each labelled with its object's name."""
    with fits.open(path, memmap=True, lazy_load_hdus=False) as hdus:
        last = hdus[-1].fileinfo()
        size = path.stat().st_size
        if size < last["datLoc"] + hdus[-1].size or size > last["datLoc"] + last["datSpan"] + 79:
            raise RankScanError("It is truncated or corrupt. Download it again.")
        stores = [
            FitsStore(path, index, hdu, hdus[0].header)
            for index, hdu in enumerate(hdus)
            if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)
        ]
        if not stores:
            raise RankScanError("It holds no table. Give a light curve rather than an image.")
        keys = ("OBJECT", "OBJID", "OBJ_ID", "IDENT", *["EXTNAME"] * (len(stores) > 1))
        counts = Counter((key, store.header.get(key)) for store in stores for key in keys)
        for store in stores:
            unique = [
                store.header.get(key) for key in keys if counts[key, store.header.get(key)] == 1
            ]
            fallback = stem if len(stores) == 1 else f"{stem}[{store.index}]"
            store.label = str(next((name for name in unique if name), fallback)).strip()
            yield store
