"""Read columns that are separated by commas, semicolons, bars, tabs or spaces.

One pass cuts the rows into cells, and stores them column by column, in blocks of rows. Cells are
parsed only when their column is asked for.
"""

import bisect
import contextlib
import itertools
import pickle
import re
import tempfile
import threading
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ....errors import RankScanError
from ...parsing.columns import by_runs, typed_labels
from ...tables.store import InPieces, Kind, Kinds
from .line_fields import NUMBER, SPACE, is_content
from .text_header import find_header
from .text_layout import TextLayout, find_text_layout

_SAMPLE = 300  # rows that decide the layout
_BLOCK_CELLS = 100_000
_IN_MEMORY = 2**23  # bytes; more go to a temporary file
_MOST_CELL_LINES = 100  # that a quoted cell may span
_LINES = None  # the name of the column of line numbers
_ARRAY = re.compile(r"[\[(].*[\])]")
_GROUPED = re.compile(r"[<>]?[-+\u2212]?[1-9]\d{0,2}([.,]\d{3})+")  # could be thousands


def _head(lines: Iterator[str]) -> tuple[list[str], list[int]]:
    """Take the lines that decide the layout, and say which of them have content."""
    head, content = [], []
    for index, line in enumerate(lines):
        head.append(line)
        if "0" <= line < ":" or is_content(line):  # the first test is the quicker
            content.append(index)
            if len(content) == _SAMPLE:
                break
    return head, content


def _column_names(given: list[str], layout: TextLayout) -> list[str]:
    """Name the blank columns by position, and number the repeated names."""
    columns = list(itertools.zip_longest(given, layout.sample[: layout.width], fillvalue=""))
    # Separators at the ends of lines make columns with neither name nor content.
    count = max(c for c, (name, cells) in enumerate(columns, 1) if name or any(cells))
    names: dict[str, None] = {}
    for position, (name, _) in enumerate(columns[:count], 1):
        base = name = name or f"col{position}"
        copies = itertools.count(2)
        while name in names:
            name = f"{base}_{next(copies)}"
        names[name] = None
    return list(names)


def _unbroken(number: int, line: str, rest: Iterator[tuple[int, str]], separator: str) -> str:
    """Return a line with those that follow it, if a quoted cell holds a line break."""
    opened = rf'(^|{re.escape(separator)}) *"([^"]|"")*$'
    following = itertools.islice(rest, _MOST_CELL_LINES)
    while line.count('"') % 2 and re.search(opened, line):
        _, more = next(following, (0, None))
        if more is None:
            raise RankScanError(f"Line {number} has an unclosed quote. Is the file truncated?")
        line = f"{line} {more}"
    return line


def _rows(
    numbered: Iterator[tuple[int, str]],
    layout: TextLayout,
    header: list[str],
    least: int,
    ragged: bool,
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line number and its cells.

    Unless the table is ``ragged``, a row with fewer than ``least`` cells may have been cut short.
    """
    width, spaced, cut = layout.width, layout.separator == SPACE, layout.cut
    short = doubt = None  # the last short row's error, and that error if it is the only one
    for number, line in numbered:
        if not is_content(line):
            continue
        cells = cut(_unbroken(number, line, numbered, layout.separator) if '"' in line else line)
        doubt = None
        if (count := len(cells)) != width:
            words = f"Line {number} has {count} fields, not {width}."
            beyond = "".join(cells[width:]).strip()
            if beyond and not ragged and not (spaced and beyond.startswith("#")):  # a comment
                raise RankScanError(f"{words} Correct or remove that line.")
            if count < least and not ragged:
                error = RankScanError(f"{words} Is the file truncated?")
                if spaced:  # there is no telling which field is missing
                    raise error
                short, doubt = error, None if short else error
            cells = (cells + [""] * width)[:width]
        if cells != header:  # files may be joined end to end
            yield number, cells
    if doubt:
        raise doubt


def _blocks(
    lines: Iterator[str], layout: TextLayout, step: int, **rules: Any
) -> Iterator[tuple[Sequence[int], list[str]]]:
    """Yield the line numbers of so many rows, and their cells end to end.

    Until a line needs the care of `_rows`, many are cut at once.
    """
    first = len(layout.above) + 1
    while (run := list(itertools.islice(lines, step))) and (cells := layout.cut_all(run)):
        yield range(first, first + len(cells) // layout.width), cells
        first += step
    rows = _rows(enumerate(itertools.chain(run, lines), first), layout, **rules)
    while True:
        numbers, cells = [], []
        for number, own in itertools.islice(rows, step):
            numbers.append(number)
            cells += own
        if not numbers:
            return
        yield numbers, cells


def _shows_decimal(cells: list[str], mark: str) -> bool:
    """Say whether any cell is a number in which ``mark`` can only be the decimal mark."""
    return any(mark in c and NUMBER.fullmatch(c) and not _GROUPED.fullmatch(c) for c in cells)


class PlainStore(InPieces):
    """A table whose layout has to be inferred."""

    untyped = True

    def __init__(self, lines: Iterator[str], keep: contextlib.ExitStack) -> None:
        head, content = _head(lines)
        layout = find_text_layout(head, content)
        given, units, self.header, self.named = find_header(layout)
        # A table with no header may leave out its last fields.
        widths = layout.widths
        ragged = not given and len(widths) - widths.count(layout.width) > 1 and min(widths) > 1
        layout.width = max(widths) if ragged else layout.width
        self.names = _column_names(given, layout)
        self.units = {n: unit.strip("[]()-") for n, unit in zip(self.names, units, strict=False)}
        sample = dict(zip(self.names, layout.sample, strict=False))
        self.vectors = {name for name, own in sample.items() if all(map(_ARRAY.fullmatch, own))}
        self.row_size = 1.0 + max((sample[n][0].count(",") for n in self.vectors), default=0)
        cells = [cell for own in layout.sample for cell in own]
        self._commas = _shows_decimal(cells, ",") and not _shows_decimal(cells, ".")
        separator = {SPACE: "spaces", "\t": "tabs"}.get(layout.separator, repr(layout.separator))
        self.form = f"text, separated by {separator}{', decimal commas' if self._commas else ''}"
        self._file = keep.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY))  # noqa: SIM115
        self._lock = threading.Lock()
        self._places: list[dict[Any, int]] = []  # in the file, of each block's columns
        self.edges, self.n_rows = [0], 0
        lines = itertools.chain(head[len(layout.above) :], lines)
        step = self.batch_rows(_BLOCK_CELLS // layout.width)
        rules = {"header": given, "least": len(self.names), "ragged": ragged}
        for numbers, cells in _blocks(lines, layout, step, **rules):
            places = {
                n: self._put("\n".join(cells[c :: layout.width])) for c, n in enumerate(self.names)
            }
            self._places.append({**places, _LINES: self._put(numbers)})
            self.n_rows += len(numbers)
            self.edges.append(self.n_rows)
        self.on_disk = self._file.tell() > _IN_MEMORY

    def _put(self, column: Any) -> int:
        """Store one column of a block, and return where."""
        place = self._file.tell()
        pickle.dump(column, self._file)
        return place

    def _get(self, block: int, name: Any) -> Any:
        with self._lock:
            self._file.seek(self._places[block][name])
            return pickle.load(self._file)

    def place(self, row: int) -> str:
        """Say which line a row is on."""
        block = bisect.bisect(self.edges, row) - 1
        return f"line {self._get(block, _LINES)[row - self.edges[block]]}"

    def _numbers(self, name: str, cells: list[str], first: int) -> Any:
        """Return floats, or text with decimal points. Refuse marks that may group thousands."""
        text = "\n".join(cells)
        if self._commas or "," in text:
            commas = self._commas or _shows_decimal(cells, ",")
            doubtful = "." if commas and not _shows_decimal(cells, ".") else ","
            for row, cell in enumerate(cells, first):
                if doubtful in cell and _GROUPED.match(cell.strip()):
                    raise RankScanError(
                        f"Column {name!r} has {cell!r} in {self.place(row)}, which is ambiguous. "
                        "Write numbers with a decimal point and no thousands separator, such as "
                        "1234.5."
                    )
            cells = text.replace(",", ".").split("\n") if commas else cells
        if "_" not in text:  # Python would read 5_0 as 50
            with contextlib.suppress(ValueError):
                return np.fromiter(map(float, cells), float)
        return np.array(cells, object)

    def _parse(self, name: str, kind: Kind, cells: list[str], first: int) -> Any:
        if name in self.vectors:
            rows = [re.findall(r"[^\s,\[\]()\"']+", cell) for cell in cells]
            return np.array([x for row in rows for x in row], str), np.array([len(r) for r in rows])
        if kind != "labels":
            return self._numbers(name, cells, first)
        if self._commas:  # a column's role is told from these cells
            cells = [cell.replace(",", ".") if NUMBER.fullmatch(cell) else cell for cell in cells]
        return by_runs(typed_labels, np.array(cells, object))

    def piece(self, index: int, kinds: Kinds, start: int, stop: int) -> dict[Any, Any]:
        """Return some rows of one block."""
        first = self.edges[index] + start
        return {
            name: self._parse(
                name, kind, self._get(index, name).split("\n", stop)[start:stop], first
            )
            for name, kind in kinds.items()
        }
