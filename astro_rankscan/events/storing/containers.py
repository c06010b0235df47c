"""How each kind of file holds plain columns and one JSON record.

A reader returns the record (None if there is none) and the columns by name: text as lists, and
numbers as arrays or as lists of text.
"""

import csv
import io
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.sax.saxutils import escape, quoteattr

import astropy.units as u
import numpy as np
from astropy.io import fits
from astropy.table import Column, Table

from ..tables.build import FORMAT_VERSION
from .fields import Field

Stored = tuple[str | None, dict[str, Any]]

KEY = "rankscan_meta"
_ECSV_MARK = f"## {KEY}: "
_CELL = 30_000  # characters; a spreadsheet's cell holds 32,767
_GUARDED = ("=", "+", "-", "@", "\t", "\r", "\n", "'")
_FITS_TYPES = {"b": "L", "i": "K", "u": "K", "f": "D"}
_VO_TYPES = {"b": "boolean", "i": "long", "f": "double"}
_VO_WORDS = {"nan": "NaN", "inf": "+Inf", "-inf": "-Inf", "True": "true", "False": "false"}


def _is_unicode(text: str) -> bool:
    # The names of files may hold lone surrogates, which UTF-8 cannot.
    return text.isascii() or not re.search("[\ud800-\udfff]", text)


def _is_one_line(text: str) -> bool:
    return text.isprintable() and text == text.strip() and not text.startswith("#")


def _is_ascii(text: str) -> bool:
    return text.isascii() and text.isprintable() and text == text.strip()


def _by_name(names: list[str], rows: list[list[str]]) -> dict[str, Any]:
    if any(len(row) != len(names) for row in rows):
        raise ValueError("its rows differ in length")
    return {name: [row[i] for row in rows] for i, name in enumerate(names)}


def _write_ecsv(path: Path, fields: list[Field], record: str) -> None:
    columns = [
        Column(f.values, f.name, unit=f.unit, description=f.description or None) for f in fields
    ]
    text = io.StringIO()
    Table(columns, meta={"format_version": FORMAT_VERSION}).write(text, format="ascii.ecsv")
    # After the data, the record is spared Astropy's slow YAML parser, and proves the file whole.
    path.write_text(f"{text.getvalue()}{_ECSV_MARK}{record}\n", "utf-8", newline="")


def _read_ecsv(path: Path) -> Stored:
    body, mark, record = path.read_text("utf-8-sig").rpartition(f"\n{_ECSV_MARK}")
    if not mark:
        return None, {}
    lines = [line for line in body.split("\n") if line and not line.startswith("#")]
    names, *rows = csv.reader(lines, delimiter=" ")
    return record, _by_name(names, rows)


def _spelt(unit: Any, standard: str) -> str | None:
    """Return a unit as a standard spells it; None if it has no such unit."""
    try:
        return None if unit is None else unit.to_string(standard)
    except (ValueError, u.UnitsError):
        return None


def _astropy_comments(fields: list[Field]) -> list[str]:
    """Return the comments from which Astropy restores units that FITS lacks, like electron/s."""
    odd = [f for f in fields if f.unit is not None and _spelt(f.unit, "fits") is None]
    if not odd:
        return []
    lines = ["datatype: []", "meta:", "  __serialized_columns__:"]
    for field in odd:
        name, unit = json.dumps(field.name), json.dumps(field.unit.to_string())
        lines += [
            f"    {name}:",
            "      __class__: astropy.units.quantity.Quantity",
            f"      unit: !astropy.units.Unit {{unit: {unit}}}",
            f"      value: !astropy.table.SerializedColumn {{name: {name}}}",
        ]
    cards = [
        line[at : at + 70] + "\\" * (at + 70 < len(line))
        for line in lines
        for at in range(0, len(line), 70)
    ]
    return ["--BEGIN-ASTROPY-SERIALIZED-COLUMNS--", *cards, "--END-ASTROPY-SERIALIZED-COLUMNS--"]


def _write_fits(path: Path, fields: list[Field], record: str) -> None:
    columns = []
    for field in fields:
        kind = field.values.dtype.kind
        values = field.values.astype("S") if kind == "U" else field.values
        code = _FITS_TYPES.get(kind, f"{values.dtype.itemsize}A")
        zero = 2**63 if kind == "u" else None
        unit = _spelt(field.unit, "fits") or None
        columns.append(fits.Column(field.name, code, unit, bzero=zero, array=values))
    table = fits.BinTableHDU.from_columns(columns, name="EVENTS", character_as_bytes=True)
    table.header["FORMATV"] = FORMAT_VERSION, "format version of the event table"
    for number, field in enumerate(fields, 1):
        if field.description and _is_ascii(field.description):
            table.header[f"TCOMM{number}"] = field.description
    for line in _astropy_comments(fields):
        table.header.add_comment(line)
    # An image, since Astropy warns of a file with two tables.
    image = fits.ImageHDU(np.frombuffer(record.encode("ascii"), np.uint8), name=KEY.upper())
    # Through memory, so that a full disk is reported as such.
    content = io.BytesIO()
    fits.HDUList([fits.PrimaryHDU(), table, image]).writeto(content)
    path.write_bytes(content.getbuffer())


def _read_fits(path: Path) -> Stored:
    content = path.read_bytes()
    if len(content) % 2880:
        raise ValueError("it does not end on a whole FITS block")
    with fits.open(io.BytesIO(content), character_as_bytes=True) as hdus:
        if KEY.upper() not in hdus:
            return None, {}
        data, columns = hdus["EVENTS"].data, {}
        for name in data.names:
            values = np.asarray(data[name])
            columns[name] = values.astype(str).tolist() if values.dtype.kind in "SU" else values
        return hdus[KEY.upper()].data.tobytes().decode("ascii"), columns


def _notes(field: Field) -> dict[str, str]:
    notes = {
        "unit": "" if field.unit is None else str(field.unit),
        "description": field.description,
    }
    return {key: text for key, text in notes.items() if text and text.isprintable()}


def _write_parquet(path: Path, fields: list[Field], record: str) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    arrays = [pa.array(field.values) for field in fields]
    types = [
        pa.field(f.name, a.type, metadata=_notes(f)) for f, a in zip(fields, arrays, strict=True)
    ]
    table = pa.Table.from_arrays(arrays, schema=pa.schema(types))
    # Astropy needs the widths of text, which it cannot measure in an empty table.
    texts = [field for field in fields if field.values.dtype.kind == "U"]
    widths = {f"table::len::{f.name}": str(max(f.values.dtype.itemsize // 4, 1)) for f in texts}
    with path.open("wb") as file:
        pq.write_table(table.replace_schema_metadata({KEY: record} | widths), file)


def _read_parquet(path: Path) -> Stored:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with path.open("rb") as file:
        # By default Arrow refuses a record of over 100 MB.
        source = pq.ParquetFile(file, thrift_string_size_limit=2**31 - 1)
        record = (source.schema_arrow.metadata or {}).get(KEY.encode())
        if record is None:
            return None, {}
        table = source.read(use_threads=False)
    return record.decode("ascii"), {
        name: column.to_pylist() if pa.types.is_string(column.type) else column.to_numpy()
        for name, column in zip(table.column_names, table.columns, strict=True)
    }


def _vo_field(field: Field) -> str:
    kind, notes = field.values.dtype.kind, _notes(field)
    # VOTable has no unsigned 64-bit integer, so those are text.
    tag = f'name="{field.name}" datatype="{_VO_TYPES.get(kind, "char")}"'
    if kind not in _VO_TYPES:
        tag += ' arraysize="*"'
    if (
        _spelt(field.unit, "fits")
        and field.unit.scale == 1
        and (unit := _spelt(field.unit, "vounit"))
    ):  # else it is described
        tag += f" unit={quoteattr(unit)}"
        del notes["unit"]
    description = f"<DESCRIPTION>{escape('; '.join(notes.values()))}</DESCRIPTION>" if notes else ""
    return f"<FIELD {tag}>{description}</FIELD>\n"


def _write_votable(path: Path, fields: list[Field], record: str) -> None:
    columns = [
        map(escape, f.values.tolist())
        if f.values.dtype.kind == "U"
        else (_VO_WORDS.get(text, text) for text in map(repr, f.values.tolist()))
        for f in fields
    ]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(
            '<?xml version="1.0" encoding="utf-8"?>\n'
            '<VOTABLE version="1.4" xmlns="http://www.ivoa.net/xml/VOTable/v1.3">\n<RESOURCE>\n'
            f'<INFO name="{KEY}" value="json">{escape(record)}</INFO>\n<TABLE name="events">\n'
        )
        file.writelines(map(_vo_field, fields))
        file.write("<DATA><TABLEDATA>\n")
        for row in zip(*columns, strict=True):
            file.write(f"<TR><TD>{'</TD><TD>'.join(row)}</TD></TR>\n")
        file.write("</TABLEDATA></DATA>\n</TABLE>\n</RESOURCE>\n</VOTABLE>\n")


def _read_votable(path: Path) -> Stored:
    root = ElementTree.parse(path).getroot()
    record = root.findtext(f".//{{*}}INFO[@name='{KEY}']")
    names = [field.attrib["name"] for field in root.iterfind(".//{*}FIELD")]
    rows = [[cell.text or "" for cell in row] for row in root.iterfind(".//{*}TR")]
    return record, _by_name(names, rows) if record else {}


def _write_csv(path: Path, fields: list[Field], record: str) -> None:
    names, columns = [field.name for field in fields], []
    for field in fields:
        cells = field.values.tolist()
        if field.values.dtype.kind == "U":  # a spreadsheet would run these as formulas
            cells = [f"'{text}" if text.startswith(_GUARDED) else text for text in cells]
        columns.append(cells)
    starts = range(0, len(record), _CELL)
    pieces = [f"{KEY}{i}:{record[at : at + _CELL]}" for i, at in enumerate(starts)]
    if size := len(columns[0]):
        for i, at in enumerate(range(0, len(pieces), size)):
            names.append(f"{KEY}{i or ''}")
            cells = pieces[at : at + size]
            columns.append(cells + [""] * (size - len(cells)))
    else:  # a row for the record would pass for an event
        names += pieces
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(names)
        writer.writerows(zip(*columns, strict=True))


def _read_csv(path: Path) -> Stored:
    with path.open(encoding="utf-8-sig", newline="") as file:
        names, *rows = [row for row in csv.reader(file) if row] or [[]]
    extra = [name for name in names if name.startswith(KEY)]
    if not extra:
        return None, {}
    columns = _by_name(names, rows)
    pieces = [cell for name in extra for cell in columns.pop(name) if cell] if rows else extra
    return "".join(piece.partition(":")[2] for piece in pieces), {
        name: [cell.removeprefix("'") for cell in cells] for name, cells in columns.items()
    }


class Format(NamedTuple):
    """A kind of file: its writer and reader, the text it holds, and whether names are limited."""

    write: Callable[[Path, list[Field], str], None]
    read: Callable[[Path], Stored]
    holds: Callable[[str], bool]
    strict_names: bool


FORMATS = {
    ".ecsv": Format(_write_ecsv, _read_ecsv, _is_one_line, False),
    ".fits": Format(_write_fits, _read_fits, _is_ascii, True),
    ".parquet": Format(_write_parquet, _read_parquet, _is_unicode, False),
    ".vot": Format(_write_votable, _read_votable, _is_ascii, True),
    ".xml": Format(_write_votable, _read_votable, _is_ascii, True),
    ".csv": Format(_write_csv, _read_csv, _is_unicode, False),
}
