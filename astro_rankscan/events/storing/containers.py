"""How each kind of file holds a plain table and one JSON record.

A writer may change the table that it is given. A reader returns the record (None if there is none)
and the columns by name, whose numbers may be text.
"""

import csv
import io
import itertools
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.table import Column, QTable, Table, represent_mixins_as_columns
from astropy.table.meta import get_yaml_from_table

from ..plain_columns import Columns
from .fields import FORMAT_VERSION, KEY

Stored = tuple[str | None, Columns]

_ECSV_MARK = f"## {KEY}: "
_FITS_IMAGE = KEY.upper()
_CELL = re.compile(".{1,30000}")  # a spreadsheet's cell holds 32,767 characters
_GUARDED = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_is_unicode = re.compile("[^\ud800-\udfff]*").fullmatch  # the names of files may hold surrogates
_is_ascii = re.compile("(?! )[ -~]*(?<! )").fullmatch  # printable, with no space at either end


def _is_one_line(text: str) -> bool:
    return text.isprintable() and text == text.strip() and not text.startswith("#")


def _by_name(names: list[str], rows: list[list[str]]) -> Columns:
    """Return the columns of these rows. A row of another length raises a ValueError."""
    return {name: cells for name, *cells in zip(names, *rows, strict=True)}


def _write_ecsv(path: Path, table: Table, record: str) -> None:
    text, table.meta = io.StringIO(), {"format_version": FORMAT_VERSION}
    table.write(text, format="ascii.ecsv")
    # After the data, the record is spared Astropy's slow YAML parser, and proves the file whole.
    path.write_text(f"{text.getvalue()}{_ECSV_MARK}{record}\n", "utf-8", newline="")


def _read_ecsv(path: Path) -> Stored:
    body, mark, record = path.read_text("utf-8-sig").rpartition(f"\n{_ECSV_MARK}")
    if not mark:
        return None, {}
    lines = [line for line in body.split("\n") if line and not line.startswith("#")]
    names, *rows = csv.reader(lines, delimiter=" ")
    return record, _by_name(names, rows)


def _lacks(standard: str, unit: Any) -> bool:
    """Say whether there is a unit, and a standard cannot spell it."""
    try:
        if unit:
            unit.to_string(standard)
    except (ValueError, u.UnitsError):
        return True
    return False


def _unit_comments(columns: QTable) -> list[str]:
    """Return the comments from which Astropy restores units that FITS lacks, like electron/s."""
    text = "\n".join(get_yaml_from_table(represent_mixins_as_columns(columns)))
    cards = re.sub("(.{70})(?=.)", r"\1\\\n", text).splitlines()
    return ["--BEGIN-ASTROPY-SERIALIZED-COLUMNS--", *cards, "--END-ASTROPY-SERIALIZED-COLUMNS--"]


def _write_fits(path: Path, table: Table, record: str) -> None:
    version = FORMAT_VERSION, "format version of the event table"
    table.meta, odd = {"EXTNAME": "EVENTS", "FORMATV": version}, QTable()
    for number, (name, column) in enumerate(table.columns.items(), 1):
        if column.description and _is_ascii(column.description):
            table.meta[f"TCOMM{number}"] = column.description
        if _lacks("fits", column.unit):  # Astropy would warn of it
            odd[name], column.unit = u.Quantity([], column.unit), None
    if odd.colnames:
        table.meta["comments"] = _unit_comments(odd)
    table.convert_unicode_to_bytestring()
    # An image, since Astropy warns of a file with two tables.
    image = fits.ImageHDU(np.frombuffer(record.encode("ascii"), np.uint8), name=_FITS_IMAGE)
    # Through memory, so that a full disk is reported as such.
    content, events = io.BytesIO(), fits.table_to_hdu(table, character_as_bytes=True)
    fits.HDUList([fits.PrimaryHDU(), events, image]).writeto(content)
    path.write_bytes(content.getbuffer())


def _read_fits(path: Path) -> Stored:
    content = path.read_bytes()
    if len(content) % 2880:
        raise ValueError("it does not end on a whole FITS block")
    with fits.open(io.BytesIO(content), character_as_bytes=True) as hdus:
        if _FITS_IMAGE not in hdus:
            return None, {}
        data, record = hdus["EVENTS"].data, hdus[_FITS_IMAGE].data.tobytes().decode("ascii")
        return record, {name: data[name] for name in data.names}


def _notes(column: Column) -> dict[str, str]:
    notes = {"unit": str(column.unit or ""), "description": column.description}
    return {key: text for key, text in notes.items() if text and text.isprintable()}


def _write_parquet(path: Path, table: Table, record: str) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    fields, metadata = [], {KEY: record}
    for name, column in table.columns.items():
        fields.append(pa.field(name, pa.from_numpy_dtype(column.dtype), metadata=_notes(column)))
        if column.dtype.kind == "U":  # Astropy needs its width, which an empty table does not show
            metadata[f"table::len::{name}"] = str(column.itemsize // 4)
    arrays = [column.data for column in table.itercols()]
    with path.open("wb") as file:
        pq.write_table(pa.table(arrays, schema=pa.schema(fields, metadata)), file)


def _read_parquet(path: Path) -> Stored:
    import pyarrow.parquet as pq

    with path.open("rb") as file:
        # By default Arrow refuses a record of over 100 MB.
        source = pq.ParquetFile(file, thrift_string_size_limit=2**31 - 1)
        record = (source.schema_arrow.metadata or {}).get(KEY.encode())
        if record is None:
            return None, {}
        table = source.read(use_threads=False)
    return record.decode("ascii"), {name: table[name].to_numpy() for name in table.column_names}


def _write_votable(path: Path, table: Table, record: str) -> None:
    from astropy.io import votable

    for name, column in table.columns.items():
        notes, unit = _notes(column), column.unit
        if unit and (_lacks("fits", unit) or unit.scale != 1 or _lacks("vounit", unit)):
            column.unit = None  # it is described instead
        else:
            notes.pop("unit", None)
        column.description = "; ".join(notes.values()) or None
        if column.dtype.kind in "uU":  # VOTable has no unsigned 64-bit integer
            table[name] = column.astype("S")
    table.meta = {"name": "events"}
    document, info = votable.from_table(table), votable.tree.Info(name=KEY, value="json")
    info.content = record
    document.resources[0].infos.append(info)
    document.to_xml(str(path))


def _read_votable(path: Path) -> Stored:
    root = ElementTree.parse(path)
    record = root.findtext(f".//{{*}}INFO[@name='{KEY}']")
    names = [field.attrib["name"] for field in root.iterfind(".//{*}FIELD")]
    rows = [[cell.text or "" for cell in row] for row in root.iterfind(".//{*}TR")]
    return record, _by_name(names, rows) if record else {}


def _write_csv(path: Path, table: Table, record: str) -> None:
    columns = {}
    for name, column in table.columns.items():
        cells = column.tolist()
        if column.dtype.kind == "U":  # a spreadsheet would run these as formulas
            cells = [f"'{text}" if text.startswith(_GUARDED) else text for text in cells]
        columns[name] = cells
    pieces = [f"{KEY}{i}:{cell}" for i, cell in enumerate(_CELL.findall(record))]
    if size := len(table):
        starts = enumerate(range(0, len(pieces), size))
        columns |= {f"{KEY}{i or ''}": pieces[at : at + size] for i, at in starts}
    else:  # a row for the record would pass for an event
        columns |= {piece: [] for piece in pieces}
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([columns, *itertools.zip_longest(*columns.values())])


def _read_csv(path: Path) -> Stored:
    with path.open(encoding="utf-8-sig", newline="") as file:
        names, *rows = [row for row in csv.reader(file) if row] or [[]]
    extra = [name for name in names if name.startswith(KEY)]
    if not extra:
        return None, {}
    columns = _by_name(names, [[cell.removeprefix("'") for cell in row] for row in rows])
    pieces = [cell for name in extra for cell in columns[name]] if rows else extra
    return "".join(piece.partition(":")[2] for piece in pieces), columns


class Format(NamedTuple):
    """A kind of file: its writer and reader, the text it holds, and whether names are limited."""

    write: Callable[[Path, Table, str], None]
    read: Callable[[Path], Stored]
    holds: Callable[[str], Any]
    strict_names: bool


_VOTABLE = Format(_write_votable, _read_votable, _is_ascii, True)
FORMATS = {
    ".ecsv": Format(_write_ecsv, _read_ecsv, _is_one_line, False),
    ".fits": Format(_write_fits, _read_fits, _is_ascii, True),
    ".parquet": Format(_write_parquet, _read_parquet, _is_unicode, False),
    ".vot": _VOTABLE,
    ".xml": _VOTABLE,
    ".csv": Format(_write_csv, _read_csv, _is_unicode, False),
}
