"""The rows of a LaTeX table, without their markup."""

import re

from .line_fields import Fields, LazyLines, Lines

LATEX_ROW = re.compile(r"&.*\\\\\s*(\\\w+\s*)?(%.*)?$", re.MULTILINE)
_END = re.compile(r"\\\\.*|(?<!\\)%.*")
_JOINT = re.compile(r"(?<!\\)&")
_ERROR = re.compile(r"\\pm|\xb1")
_SYMBOLS = {r"\lt": "<", r"\gt": ">", r"\mu ": "u", r"\mu": "u", "~": " ", r"\,": " "}
# Footnote marks, other commands but not their arguments, and braces.
_MARKUP = re.compile(
    r"\\(tablenotemark|footnotemark|tnote)[{\[]\w*[}\]]|\^\{?[a-z*]\}?(?![a-z])|"
    r"\\(hline|\w+rule|\w+head|startdata|nodata|[lc]?dots|(text|math)?(rm|bf|it)|text|ph[nds])\b|"
    r"[\\${}]"
)


def _cells(line: str) -> Fields:
    """Return a line's cells, still with their markup; none unless it is a row."""
    cells = _JOINT.split(_END.sub("", line))
    return cells if len(cells) > 1 and not line.lstrip().startswith(("#", r"\caption")) else []


def _plain(cell: str) -> str:
    for command, symbol in _SYMBOLS.items():
        cell = cell.replace(command, symbol)
    return " ".join(_MARKUP.sub("", cell).split())


def latex_lines(lines: LazyLines, head: Lines) -> LazyLines:
    """Separate the cells by tabs, and give the errors after a plus-minus a column of their own."""
    names, *rows = [cells for line in head if (cells := _cells(line))] or [[]]
    paired = {c for cells in rows for c, cell in enumerate(cells) if _ERROR.search(cell)}
    for cells in map(_cells, lines):
        row: Fields = []
        for c, cell in enumerate(cells):
            value, *error = map(_plain, _ERROR.split(cell, 1))
            if c in paired and not error:
                error = [f"e_{value}" if cells == names and value[:1].isalpha() else ""]
            row += [value, *error]
        yield "\t".join(row) or "#"
