"""Text that states its columns' types: JSON, and the formats that Astropy reads."""

import io
import json
import re
from typing import Any

from astropy.io import ascii

from ...curves.parsing.times import MJD_ZERO
from ...curves.tables.in_memory import TableStore, keywords_of
from ...curves.tables.store import Store
from ...errors import RankScanError
from ..library import prepare_for, reading_with

_ORIGINS = {"MJD-origin": MJD_ZERO, "JD-origin": 0}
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
    lines = [line for line in text.split("\n") if line.strip()]
    return _store(_read_ascii(ascii.Ecsv, lines), "ECSV", {})


def read_ipac(text: str) -> Store:
    """Read an IPAC table."""
    lines = [line for line in text.split("\n") if line.strip() and line[0] != "#"]
    # Astropy would read the fields that a cut row lacks as nulls.
    rows = [line.rstrip() for line in lines if line[0] not in "\\|"]
    if not text.endswith("\n") and len(rows) > 1 and len(rows[-1]) < min(map(len, rows[:-1])):
        raise RankScanError("Its last line is cut short. Download it again.")
    table = _read_ascii(ascii.Ipac, lines)
    keywords = table.meta.get("keywords", {})
    return _store(table, "IPAC", {key: entry["value"] for key, entry in keywords.items()})


def read_described(text: str, form: str) -> Store:
    """Read a journal's machine-readable table (``"mrt"``) or an RDB table (``"rdb"``)."""
    with reading_with("Astropy"):
        table = ascii.read(text.rstrip("\n").split("\n"), format=form, guess=False)
    return _store(table, form.upper(), {})


def read_votable(text: str) -> Store:
    """Read the first table of a VOTable."""
    from astropy.io import votable  # slow to import

    # The text is decoded already, so the encoding that it declares no longer holds.
    text = re.sub(r"\A\s*<\?xml[^>]*>", "", text)
    if not re.search(r"<(\w+:)?VOTABLE\b", text):
        raise RankScanError(
            "It is markup, such as HTML, but not a VOTable. Did the download fail? If not, save "
            "its table as CSV."
        )
    if re.search(r"<(\w+:)?STREAM\b[^>]*\bhref\s*=", text):  # Astropy would fetch it
        raise RankScanError("The VOTable only links to its data. Save it with the data inside.")
    with reading_with("Astropy"):
        source = io.BytesIO(b'<?xml version="1.0" encoding="UTF-8"?>' + text.encode())
        whole = votable.parse(source, verify="ignore", table_number=0)
        first = whole.get_first_table()
        header = {param.name: param.value for param in first.params}
        for system in list(whole.iter_timesys())[:1]:
            origin = _ORIGINS.get(system.timeorigin, system.timeorigin)
            header |= {"JDREF": origin or 0, "TIMESYS": system.timescale}
        return _store(first.to_table(use_names_over_ids=True), "VOTable", header)


def read_json(text: str) -> Store:
    """Read JSON: a list of records, columns by name, or one object that has lists of records."""
    with reading_with("Python's JSON reader"):
        try:
            content = json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            content = [json.loads(line) for line in text.split("\n") if line.strip()]
    if isinstance(content, dict) and {"columns", "data"} <= content.keys():  # pandas' "split"
        content = [dict(zip(content["columns"], row, strict=True)) for row in content["data"]]
    elif isinstance(content, dict) and {"schema", "data"} <= content.keys():  # and its "table"
        content = content["data"]
    if isinstance(content, dict):
        return _store(content, "JSON", {})
    if not all(isinstance(record, dict) for record in content):
        raise RankScanError("Its JSON is no table. Write a list of records, one for each row.")
    names = dict.fromkeys(name for record in content for name in record)
    return _store({name: [record.get(name) for record in content] for name in names}, "JSON", {})
