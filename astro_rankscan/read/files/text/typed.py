"""Text that states its columns' types: the formats that Astropy reads."""

import io
import re
from typing import Any
from xml.etree import ElementTree

from astropy.io import ascii

from ....errors import RankScanError
from ...parsing.times import MJD_ZERO
from ...tables.in_memory import TableStore, keywords_of
from ...tables.store import Store
from ..library import prepare_for, reading_with

_ORIGINS = {"MJD-origin": MJD_ZERO, "JD-origin": 0}
_QUOTED_TRUTH = re.compile(r'(?<=[\[,])""(True|False)""(?=[,\]])')
_PADDED = re.compile(r"\s*0\d")


def _store(table: Any, form: str, header: dict[Any, Any]) -> Store:
    store = TableStore(table)
    store.form, store.header = form, {**store.header, **keywords_of(header)}
    return store


def _read_ascii(kind: Any, lines: list[str]) -> Any:
    with reading_with("Astropy"):
        reader = ascii.get_reader(reader_cls=kind)
        reader.data.fill_values = [("", "0")]  # blanks are nulls, as they are for Table.read
        table = reader.read(lines)
    for column in reader.header.cols:  # ids keep their leading zeros
        whole = column.name in table.colnames and getattr(table[column.name], "dtype", "") == "i8"
        if whole and any(map(_PADDED.match, column.str_vals)):
            table[column.name] = column.str_vals
    return table


def read_ecsv(text: str) -> Store:
    """Read ECSV, with the masks, units and times that it describes."""
    prepare_for(text[:100_000])
    if "bool[" in text[:100_000]:  # Gaia's arrays have words, all of which Astropy takes as true
        text = _QUOTED_TRUTH.sub(lambda word: word[1].lower(), text)
    lines = [line for line in text.split("\n") if line.strip()]
    return _store(_read_ascii(ascii.Ecsv, lines), "ECSV", {})


def read_ipac(text: str) -> Store:
    """Read an IPAC table."""
    lines = [line for line in text.split("\n") if line.strip() and line[0] != "#"]
    # Astropy would read the fields that a cut row lacks as nulls.
    rows = [line.rstrip() for line in lines if line[0] not in "\\|"]
    if not text.endswith("\n") and len(rows) > 1 and len(rows[-1]) < min(map(len, rows[:-1])):
        raise RankScanError("The last line of the file is cut short. Download the file again.")
    table = _read_ascii(ascii.Ipac, lines)
    keywords = table.meta.get("keywords", {})
    return _store(table, "IPAC", {key: entry["value"] for key, entry in keywords.items()})


def read_described(text: str, form: str) -> Store:
    """Read a journal's machine-readable table (``"mrt"``) or an RDB table (``"rdb"``)."""
    with reading_with("Astropy"):
        table = ascii.read(text.rstrip("\n").split("\n"), format=form, guess=False)
    return _store(table, form.upper(), {})


def _time_keywords(origin: Any, scale: Any) -> dict[str, Any]:
    return {"JDREF": _ORIGINS.get(origin, origin) or 0, "TIMESYS": scale}


def read_votable(text: str) -> Store:
    """Read the first table of a VOTable."""
    from astropy.io import votable  # slow to import

    if not (root := re.search(r"<(\w+:)?VOTABLE\b", text)):
        raise RankScanError(
            "The file holds markup, such as HTML, but is not a VOTable. Did the download fail? If "
            "not, save the table as CSV."
        )
    if re.search(r"<(\w+:)?STREAM\b[^>]*\bhref\s*=", text):  # Astropy would fetch it
        raise RankScanError("The VOTable only links to its data. Save it with the data inside.")
    with reading_with("Astropy"):
        source = io.BytesIO(text[root.start() :].encode())
        whole = votable.parse(source, verify="ignore", table_number=0)
        first = whole.get_first_table()
        header = {param.name: param.value for param in first.params}
        for system in list(whole.iter_timesys())[:1]:
            header |= _time_keywords(system.timeorigin, system.timescale)
        return _store(first.to_table(use_names_over_ids=True), "VOTable", header)


def described_by_votable(votable: bytes) -> tuple[dict[str, str], dict[str, Any]]:
    """Return the units and the header in a VOTable with no rows, as VOParquet has them."""
    with reading_with("Python's XML reader"):
        root = ElementTree.fromstring(votable)
    fields = [field.attrib for field in root.iterfind(".//{*}FIELD")]
    header = {p.get("name", ""): p.get("value") for p in root.iterfind(".//{*}PARAM")}
    for system in root.findall(".//{*}TIMESYS")[:1]:
        header |= _time_keywords(system.get("timeorigin"), system.get("timescale"))
    return {f["name"]: f["unit"] for f in fields if "unit" in f}, keywords_of(header)
