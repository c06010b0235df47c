"""FITS tables, which Astropy parses, and SNANA's pairs of them."""

import contextlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from astropy.time import Time

from ...errors import RankScanError
from ..meaning.good_times import GOOD_TIMES
from ..meaning.names import TIME_NAMES, time_like, usual
from ..tables.in_memory import TableStore, keywords_of
from ..tables.store import Kinds, Store, concatenated, spans
from .folders import stamp_of, unchanged
from .library import prepare_for, reading_with

_SNANA_SEPARATOR = -777.0  # the MJD of the row after each object
_CHUNK_BYTES = 2**24  # Astropy is given no more at once
_BLOCK = 2880
_ELEMENT_BYTES = {"L": 1, "B": 1, "A": 1, "I": 2, "J": 4, "K": 8, "E": 4, "D": 8, "C": 8, "M": 16}
_CUT_SHORT = "The file is truncated. Download it again."


def _nulls(hdu: Any, column: Any) -> Any:
    """Return a column's mask where Astropy would miss it: in text, and in scaled numbers."""
    values, null = hdu.data[column.name], column.null
    if isinstance(hdu, fits.TableHDU):
        column.null = None  # Astropy would take it for a number
        return np.char.strip(np.asarray(hdu.data)[column.name]) == str(null).strip().encode()
    scaled = (column.bscale or column.bzero) and values.dtype.kind != "O"
    return values == null * (column.bscale or 1) + (column.bzero or 0) if scaled else None


def _as_table(hdu: Any) -> TableStore:
    """Return a table with the masks, units and times that Astropy finds in it."""
    header = hdu.header
    prepare_for("".join(map(str, header.get("COMMENT", ()))))
    # Astropy would also convert any other column called TIME, and knows no BJDREF.
    scales = {
        header[f"TTYPE{n}"]: scale
        for n in range(1, header["TFIELDS"] + 1)
        if (scale := str(header.get(f"TCTYP{n}")).lower()) in Time.SCALES
        and header[f"TFORM{n}"] == "2D"
    }
    gaps = {name: np.isnan(hdu.data[name]).any(axis=-1) for name in scales}
    native = bool(scales) and not any(map(np.any, gaps.values()))  # it fails on masked times
    options = {"unit_parse_strict": "silent", "mask_invalid": False, "astropy_native": native}
    nulls = {column.name: _nulls(hdu, column) for column in hdu.columns if column.null is not None}
    table = Table.read(hdu, format="fits", **options)
    for name, mask in nulls.items():
        if mask is not None and name in table.colnames:
            table[name] = MaskedColumn(np.asarray(table[name]), mask=mask, unit=table[name].unit)
    for name, gap in () if native else gaps.items():
        parts = np.ma.array(np.nan_to_num(hdu.data[name]).T, mask=[gap, gap])
        table[name] = Time(*parts, format="jd", scale=scales[name])
    return TableStore(table)


class FitsStore(Store):
    """One table. Astropy would hold it whole, so a large one is given to it in ranges of rows."""

    on_disk = True

    def __init__(self, path: Path, hdu: Any) -> None:
        place = hdu.fileinfo()
        self.path, self.n_rows, self._kind = path, hdu.header["NAXIS2"], type(hdu)
        self._header_at, self._data_at = place["hdrLoc"], place["datLoc"]
        self._stamp = stamp_of(path)
        self._whole = _as_table(hdu) if hdu.size <= _CHUNK_BYTES or not self.n_rows else None
        self._step = max(_CHUNK_BYTES * self.n_rows // max(hdu.size, 1), 1)
        first = self._whole or self._rows(0, min(self._step, 100))
        self.names, self.vectors, self.units = first.names, first.vectors, first.units
        self.row_size = first.row_size

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_whole": None}

    def _heap(self, file: Any, header: Any, rows: bytearray) -> bytes:
        """Return the vectors of some rows, and make the rows point to them."""
        columns, heap = self._kind.fromstring(header.tostring().encode()).columns, b""
        size = header["NAXIS1"] * self.n_rows
        start, cells = (
            header.pop("THEAP", size),
            np.frombuffer(rows, columns.dtype.newbyteorder(">")),
        )
        for column in columns:
            if element := getattr(column.format, "p_format", None):
                counts, offsets = cells[column.name].T
                ends = offsets + counts.astype(np.int64) * _ELEMENT_BYTES[element]
                low, high = offsets[counts > 0].min(initial=ends.max()), ends.max()
                file.seek(self._data_at + start + low)
                offsets[:] = np.where(counts > 0, offsets - low + len(heap), 0)
                heap += file.read(high - low)
        return heap

    def _rows(self, start: int, stop: int) -> TableStore:
        with (
            unchanged(self.path, self._stamp),
            self.path.open("rb") as file,
            reading_with("Astropy"),
        ):
            file.seek(self._header_at)
            header = fits.Header.fromstring(file.read(self._data_at - self._header_at))
            _mend(header)
            file.seek(self._data_at + start * header["NAXIS1"])
            rows = bytearray((stop - start) * header["NAXIS1"])
            file.readinto(rows)
            heap = self._heap(file, header, rows) if header.get("PCOUNT") else b""
            header["NAXIS2"], header["PCOUNT"] = stop - start, len(heap)
            padding = bytes(-(len(rows) + len(heap)) % _BLOCK)
            content = b"".join([header.tostring().encode(), rows, heap, padding])
            return _as_table(self._kind.fromstring(content, uint=True, character_as_bytes=True))

    def cells(self, kinds: Kinds, start: int, stop: int) -> dict[Any, Any]:
        """Return some rows of some columns, as `Store.cells` does."""
        if self._whole is not None:
            return self._whole.cells(kinds, start, stop)
        pieces: dict[Any, list[Any]] = {name: [] for name in kinds}
        for begin in range(start, max(stop, start + 1), self._step):
            chunk = self._rows(begin, min(begin + self._step, stop))
            for name, part in chunk.cells(kinds, 0, chunk.n_rows).items():
                # A view would keep all other columns in memory.
                pieces[name].append(part if isinstance(part, tuple) else part.copy())
        return {name: concatenated(pieces.pop(name)) for name in kinds}


class SnanaStore(Store):
    """A HEAD table of objects, whose rows point to their measurements in a PHOT table."""

    form, on_disk = "SNANA HEAD and PHOT", True

    def __init__(self, head: Store, phot: Store) -> None:
        self._head, self._phot, self.vectors = head, phot, set(phot.names)
        self.names = [
            *phot.names,
            *(n for n in head.names if n not in {*self.vectors, *head.vectors}),
        ]
        self.units = {**head.units, **phot.units}
        self.n_rows, self.row_size = head.n_rows, max(phot.n_rows / max(head.n_rows, 1), 1.0)
        first, last = (head.peek(name, rows=2**62) for name in ("PTROBS_MIN", "PTROBS_MAX"))
        self._first, stops = np.array(first, np.int64) - 1, np.array(last, np.int64)
        self._lengths = np.maximum(stops - self._first, 0) * (self._first >= 0)
        if np.max(stops, initial=0) > phot.n_rows:
            self._follow_separators()

    def _follow_separators(self) -> None:
        """Place the objects of a subset, whose pointers are still those of the whole sample."""
        mjd = self._phot.peek("MJD", rows=2**62)
        stops = np.append(np.flatnonzero(np.asarray(mjd) == _SNANA_SEPARATOR), len(mjd))
        first = np.append(0, stops[:-1] + 1)[: self.n_rows]
        if not np.array_equal(stops[: self.n_rows] - first, self._lengths):
            raise RankScanError(
                "This SNANA HEAD file does not match its PHOT file. Download both again."
            )
        self._first = first

    def cells(self, kinds: Kinds, start: int, stop: int) -> dict[Any, Any]:
        """Return some objects of some columns, as `Store.cells` does."""
        scalars = {name: kind for name, kind in kinds.items() if name not in self.vectors}
        parts, lengths = self._head.cells(scalars, start, stop), self._lengths[start:stop]
        if vectors := {name: kind for name, kind in kinds.items() if name in self.vectors}:
            rows = spans(self._first[start:stop], lengths)
            low, high = (rows.min(), rows.max() + 1) if len(rows) else (0, 0)
            measured = self._phot.cells(vectors, low, high)
            parts |= {name: (column[rows - low], lengths) for name, column in measured.items()}
        return parts


def _mend(header: Any) -> None:
    """Repair the cards that break the standard, such as text with no quotes."""
    for card in header.cards:
        try:
            _ = card.value
        except fits.VerifyError:
            card.verify("silentfix+ignore")


def _check_whole(path: Path, last: Any) -> None:
    """Refuse a file that ends within a table, or within a header, which Astropy passes over."""
    place = last.fileinfo()
    tabular = isinstance(last, fits.BinTableHDU | fits.TableHDU) and not hasattr(last, "tile_shape")
    with path.open("rb") as file:
        file.seek(place["datLoc"] + place["datSpan"])
        if file.read(8) == b"XTENSION" or (
            tabular and path.stat().st_size < place["datLoc"] + last.size
        ):
            raise RankScanError(_CUT_SHORT)


def _has_times(header: dict[str, Any]) -> bool:
    names = [value for key, value in header.items() if key.startswith("TTYPE")]
    return bool(any(usual(names, TIME_NAMES)) or time_like(names))


def _lists_good_times(header: dict[str, Any]) -> bool:
    names = {str(value).upper() for key, value in header.items() if key.startswith("TTYPE")}
    kind = f"{header.get('EXTNAME')} {header.get('HDUCLAS1')}".upper()
    return "GTI" in kind and {"START", "STOP"} <= names


def _labels(headers: dict[int, dict[str, Any]], stem: str) -> dict[int, str]:
    """Return each table's name: the first keyword that tells it from the others, or its file."""
    # Good times and regions repeat the object's name, and are no rivals for it.
    rivals = [header for header in headers.values() if _has_times(header)] or [*headers.values()]
    keys = ("OBJECT", "OBJID", "OBJ_ID", "IDENT", *["EXTNAME"] * (len(rivals) > 1))
    counts = Counter((key, header.get(key)) for header in rivals for key in keys)
    labels = {}
    for index, header in headers.items():
        unique = (header[key] for key in keys if header.get(key) and counts[key, header[key]] == 1)
        labels[index] = str(next(unique, stem if len(rivals) == 1 else f"{stem}[{index}]")).strip()
    return labels


def fits_stores(path: Path, stem: str) -> Iterator[Store]:
    """Yield the tables of an uncompressed file, each labelled with its object's name."""
    with contextlib.ExitStack() as opened:
        with reading_with("Astropy"):
            settings = {"memmap": False, "lazy_load_hdus": False, "character_as_bytes": True}
            hdus = opened.enter_context(fits.open(path, **settings))
            _check_whole(path, hdus[-1])
            tables = [
                index
                for index, hdu in enumerate(hdus)
                if isinstance(hdu, fits.BinTableHDU | fits.TableHDU) and not hdu.is_image
            ]
            for index in (0, *tables):
                _mend(hdus[index].header)
            primary = keywords_of(hdus[0].header)
            headers = {index: primary | keywords_of(hdus[index].header) for index in tables}
        if not tables:
            raise RankScanError(
                "The file holds images and no table. Measure a light curve from the images first."
            )
        labels = _labels(headers, stem)

        def table(index: int) -> Store:
            with reading_with("Astropy"):
                store = FitsStore(path, hdus[index])
            store.header, store.label = headers[index], labels[index]
            store.form = f"FITS table, extension {index}"
            return store

        good = [table(index) for index in tables if _lists_good_times(headers[index])]
        for store in map(table, tables):
            store.header = {**store.header, GOOD_TIMES: good} if good else store.header
            yield store
