"""Rewrite the lines of some programs' tables as those of a plain one. Each keeps its number."""

import re

from .line_fields import Fields, LazyLines, is_content
from .qdp import QDP_ERRORS, qdp_lines
from .tabular import LATEX_ROW, latex_lines

_DATE_SPACE_TIME = re.compile(r"(?<=\d{4}-\d\d-\d\d) (?=\d\d:\d\d)")
_ASAS = re.compile(r"\n# *(HJD +MAG_\d .* GRADE .*)")
_AAVSO_API = "@@@"  # between its fields, since comments hold commas


def _snana(lines: LazyLines, start: str) -> LazyLines:
    """Leave the names after VARLIST and the rows after OBS, and make comments of all else."""
    first = re.search(r"\nOBS:([^#\n]*)", start)
    width = len(first[1].split()) if first else 0
    for line in lines:
        row = re.match(r"\s*(?:OBS|VARLIST):([^#]*)", line)
        yield " ".join(row[1].split()[:width]) if row else f"# {line}"


def _asas(lines: LazyLines, names: Fields) -> LazyLines:
    """Put each data set's columns in the order of the first one's, and number the sets."""
    own, count = names, 0
    for line in lines:
        words = line.lstrip("# ").split()
        if sorted(words) == sorted(names):
            own, count = words, count + 1
            yield f"# {' '.join(names)} DATASET"
        elif is_content(line) and len(words) == len(names):
            yield f"{' '.join(words[own.index(name)] for name in names)} {count}"
        else:
            yield line


def regular_lines(lines: LazyLines, start: str) -> LazyLines:
    """Return the lines of a file as a plain table's. Its ``start`` tells the dialect."""
    head, start = start.split("\n"), f"\n{start}"
    if "\nVARLIST:" in start:
        return _snana(lines, start)
    if asas := _ASAS.search(start):
        return _asas(lines, asas[1].split())
    if QDP_ERRORS.search(start):
        return qdp_lines(lines, start)
    if LATEX_ROW.search(start):
        return latex_lines(lines, head)
    if _AAVSO_API in start:
        return (line.replace(_AAVSO_API, "\t") for line in lines)
    first = next(filter(is_content, head), "")
    if _DATE_SPACE_TIME.search(first) and not re.search(r"[,;|\t]", first):
        # With no header to say otherwise, a date and its time of day are one field.
        return (_DATE_SPACE_TIME.sub("T", line) for line in lines)
    return lines
