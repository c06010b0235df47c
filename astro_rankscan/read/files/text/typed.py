"""Text that states its columns' types: the formats that Astropy reads."""

import io
import re
from typing import Any

from astropy.io import ascii

from ....errors import RankScanError
from ...parsing.times import MJD_ZERO
from ...tables.in_memory import TableStore
from ...tables.store import Store
from ..library import prepare_for, reading_with
from .line_fields import Lines

_ORIGINS = {"MJD-origin": MJD_ZERO, "JD-origin": 0}
_QUOTED_TRUTH = re.compile(r'(?<=[\[,])""(True|False)""(?=[,\]])')
_PADDED = re.compile(r"\s*0\d")


def _read_ascii(kind: Any, lines: Lines) -> Any:
    with reading_with("Astropy"):
        reader = ascii.get_reader(reader_cls=kind)
        reader.data.fill_values = [("", "0")]  # blanks are nulls, as they are for Table.read
        table = reader.read(lines)
    for column in reader.header.cols:  # ids keep their leading zeros
        whole = getattr(table.columns.get(column.name), "dtype", "") == "i8"
        if whole and any(map(_PADDED.match, column.str_vals)):
            table[column.name] = column.str_vals
    return table


def read_ecsv(text: str) -> Store:
    """Read ECSV, with the masks, units and times that it describes."""
    prepare_for(start := text[:100_000])
    if "bool[" in start:  # Gaia's arrays have words, all of which Astropy takes as true
        text = _QUOTED_TRUTH.sub(lambda word: word[1].lower(), text)
    lines = [line for line in text.split("\n") if line.strip()]
    return TableStore(_read_ascii(ascii.Ecsv, lines), "ECSV")


def read_ipac(text: str) -> Store:
    """Read an IPAC table."""
    lines = [line for line in text.split("\n") if line.strip() and not line.startswith("#")]
    # Astropy would read the fields that a cut row lacks as nulls.
    lengths = [len(line.rstrip()) for line in lines if not line.startswith(("\\", "|"))]
    if lengths and not text.endswith("\n") and lengths.pop() < min(lengths, default=0):
        raise RankScanError("The last line of the file is cut short. Download the file again.")
    table = _read_ascii(ascii.Ipac, lines)
    table.meta = {key: entry["value"] for key, entry in table.meta.get("keywords", {}).items()}
    return TableStore(table, "IPAC")


def _read_described(text: str, form: str) -> Store:
    with reading_with("Astropy"):
        table = ascii.read(text.rstrip("\n").split("\n"), format=form, guess=False)
    return TableStore(table, form.upper())


def read_mrt(text: str) -> Store:
    """Read a journal's machine-readable table."""
    return _read_described(text, "mrt")


def read_rdb(text: str) -> Store:
    """Read an RDB table."""
    return _read_described(text, "rdb")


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
        table = first.to_table(use_names_over_ids=True)
        table.meta |= {param.name: param.value for param in first.params}
        if system := next(whole.iter_timesys(), None):
            origin = _ORIGINS.get(system.timeorigin, system.timeorigin)
            table.meta |= {"JDREF": origin or 0, "TIMESYS": system.timescale}
        return TableStore(table, "VOTable")
