"""FITS tables, which Astropy parses."""

import copy
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from astropy.time import Time

from ...errors import RankScanError
from ..meaning.good_times import GOOD_TIMES
from ..tables.in_memory import TableStore, keywords_of
from ..tables.store import PEEK, InPieces, Kinds, Store
from ..terms import ByName, Keywords
from .folders import stamp_of, unchanged
from .library import prepare_for, reading_with
from .timed import time_column

_CHUNK_BYTES = 2**24  # Astropy is given no more at once
_PADDING = bytes(2880)  # enough to fill the last block
_NAMING = ("OBJECT", "OBJID", "OBJ_ID", "IDENT")  # keywords
_ELEMENT_BYTES = {"L": 1, "B": 1, "A": 1, "I": 2, "J": 4, "K": 8, "E": 4, "D": 8, "C": 8, "M": 16}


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
    prepare_for(str(hdu.header.get("COMMENT")).replace("\n", ""))
    # Astropy would also convert any other column called TIME, and knows no BJDREF.
    scales = {
        column.name: scale
        for column in hdu.columns
        if str(column.format) == "2D" and (scale := str(column.coord_type).lower()) in Time.SCALES
    }
    # It also fails on masked times.
    native = bool(scales) and not any(np.isnan(hdu.data[name]).any() for name in scales)
    nulls = {column.name: _nulls(hdu, column) for column in hdu.columns if column.null is not None}
    options = {"unit_parse_strict": "silent", "mask_invalid": False, "astropy_native": native}
    table = Table.read(hdu, format="fits", **options)
    for name, mask in nulls.items():
        if mask is not None and name in table.colnames:
            table[name] = MaskedColumn(np.asarray(table[name]), mask=mask, unit=table[name].unit)
    for name, scale in () if native else scales.items():
        table[name] = Time(*np.ma.masked_invalid(hdu.data[name]).T, format="jd", scale=scale)
    return TableStore(table)


class FitsStore(InPieces):
    """One table. Astropy would hold it whole, so a large one is given to it in ranges of rows.

    A memory map would spare that, but it kills the process if the file is cut while it is read.
    """

    on_disk = True

    def __init__(self, path: Path, hdu: Any) -> None:
        self.path, self._stamp, self._kind = path, stamp_of(path), type(hdu)
        self._cards, self._data_at = hdu.header.tostring(padding=False), hdu.fileinfo()["datLoc"]
        self._width, self.n_rows = hdu.header["NAXIS1"], hdu.header["NAXIS2"]
        self._heap_at = self._data_at + hdu.header.get("THEAP", self._width * self.n_rows)
        step = max(_CHUNK_BYTES * self.n_rows // max(hdu.size, 1), 1)
        self.edges = [0, *range(step, self.n_rows, step), self.n_rows]
        # The first rows are kept, since each column's role is told from them.
        first = _as_table(hdu) if step >= self.n_rows else self._rows(0, min(step, PEEK))
        self.names, self.vectors, self.units = first.names, first.vectors, first.units
        self._first, self.row_size = first, first.row_size

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_first": None}

    def _heap(self, file: Any, header: Any, rows: bytearray) -> bytes:
        """Return the vectors of some rows, and make the rows point to them."""
        columns, heap = self._kind.fromstring(header.tostring().encode()).columns, b""
        cells = np.frombuffer(rows, columns.dtype.newbyteorder(">"))
        for column in columns:
            if element := getattr(column.format, "p_format", None):
                counts, offsets = cells[column.name].T
                high = np.max(offsets + counts.astype(np.int64) * _ELEMENT_BYTES[element])
                low = offsets.min(where=counts > 0, initial=high)
                file.seek(self._heap_at + int(low))
                offsets += len(heap) - low
                np.putmask(offsets, counts == 0, 0)
                heap += file.read(high - low)
        return heap

    def _rows(self, start: int, count: int) -> TableStore:
        """Return some rows, which Astropy reads as a table of their own."""
        with (
            unchanged(self.path, self._stamp),
            self.path.open("rb") as file,
            reading_with("Astropy"),
        ):
            rows, header = bytearray(count * self._width), fits.Header.fromstring(self._cards)
            header.remove("THEAP", ignore_missing=True)
            file.seek(self._data_at + start * self._width)
            file.readinto(rows)
            heap = self._heap(file, header, rows) if header.get("PCOUNT") else b""
            header.update(NAXIS2=count, PCOUNT=len(heap))
            content = b"".join([header.tostring().encode(), rows, heap, _PADDING])
            return _as_table(self._kind.fromstring(content, uint=True, character_as_bytes=True))

    def piece(self, index: int, kinds: Kinds, start: int, stop: int) -> ByName:
        """Return some rows of one range."""
        if self._first and index == 0 and stop <= self._first.n_rows:
            return self._first.cells(kinds, start, stop)
        rows = self._rows(self.edges[index] + start, stop - start)
        # A view would keep all other columns in memory.
        return copy.deepcopy(rows.cells(kinds, 0, rows.n_rows))


def _keywords(hdu: Any) -> ByName:
    """Return a header's values, after mending the cards that break the standard."""
    for card in hdu.header.cards:
        try:
            _ = card.value
        except fits.VerifyError:  # such as text with no quotes
            card.verify("silentfix+ignore")
    return keywords_of(hdu.header)


def _is_table(hdu: Any) -> bool:
    return isinstance(hdu, fits.BinTableHDU | fits.TableHDU) and not hdu.is_image


def _check_whole(path: Path, last: Any) -> None:
    """Refuse a file that ends within a table, or within a header, which Astropy passes over."""
    place = last.fileinfo()
    start = place["datLoc"]
    with path.open("rb") as file:
        file.seek(start + place["datSpan"])
        if file.read(8) == b"XTENSION" or (
            _is_table(last) and path.stat().st_size < start + last.size
        ):
            raise RankScanError("The file is truncated. Download it again.")


def _column_names(header: Keywords) -> list[Any]:
    return [value for key, value in header.items() if key.startswith("TTYPE")]


def _lists_good_times(header: Keywords) -> bool:
    kind = f"{header.get('EXTNAME')} {header.get('HDUCLAS1')}".upper()
    return "GTI" in kind and {"START", "STOP"} <= {str(n).upper() for n in _column_names(header)}


def _labels(headers: Mapping[int, Keywords], stem: str) -> Iterator[str]:
    """Yield each table's name: the first keyword that tells it from the others, or its file."""
    # Good times and regions repeat the object's name, and are no rivals for it.
    every = headers.values()
    rivals = [header for header in every if time_column(_column_names(header))] or every
    several = len(rivals) > 1
    keys = (*_NAMING, "EXTNAME") if several else _NAMING
    counts = Counter((key, header.get(key)) for header in rivals for key in keys)
    for index, header in headers.items():
        unique = (name for key in keys if (name := header.get(key)) and counts[key, name] == 1)
        yield str(next(unique, f"{stem}[{index}]" if several else stem)).strip()


def fits_stores(path: Path, stem: str) -> Iterator[Store]:
    """Yield the tables of an uncompressed file, each labelled with its object's name."""
    settings = {"memmap": False, "lazy_load_hdus": False, "character_as_bytes": True}
    with reading_with("Astropy"), fits.open(path, **settings) as hdus:
        _check_whole(path, hdus[-1])
        primary = _keywords(hdus[0])
        headers = {i: primary | _keywords(hdu) for i, hdu in enumerate(hdus) if _is_table(hdu)}
        if not headers:
            raise RankScanError(
                "The file holds images and no table. Measure a light curve from the images first."
            )

        def table(index: int, header: Keywords) -> Store:
            store = FitsStore(path, hdus[index])
            store.header, store.form = header, f"FITS table, extension {index}"
            return store

        good = [table(i, header) for i, header in headers.items() if _lists_good_times(header)]
        for (index, header), label in zip(headers.items(), _labels(headers, stem), strict=True):
            store = table(index, {**header, GOOD_TIMES: good} if good else header)
            store.label = label
            yield store
