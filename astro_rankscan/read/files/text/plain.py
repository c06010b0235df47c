"""Read columns that are separated by commas, semicolons, bars, tabs or spaces.

One pass puts the rows in a regular form, in blocks, and NumPy then parses those that are asked for.
"""

import contextlib
import itertools
import operator
import re
import tempfile
import threading
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ....errors import RankScanError
from ...parsing.columns import NO_LABEL, run_starts, text_array
from ...tables.store import Kinds, Store, concatenated
from .dialects import keywords_in, regular_lines
from .fixed_width import cut
from .text_layout import (
    GROUPED,
    NUMBER,
    SAMPLE,
    SPACE,
    Layout,
    find_layout,
    is_content,
    shapes_of,
    shows_decimal,
    split,
)

_JOINT = "\x01"  # between cells; no text has it
_BLOCK_CELLS = 200_000
_RUN = 10_000  # lines
_NUMBERED = [f"{number}{_JOINT}" for number in range(5000)]  # how the first rows begin
_IN_MEMORY = 2**23  # bytes; more go to a temporary file
_MOST_CELL_LINES = 100  # that a quoted cell may span
_ARRAY = re.compile(r"[\[(].*[\])]")


def _unique_names(names: Iterable[str]) -> list[str]:
    """Trim names, name the blank ones by position, and number the repeated ones."""
    found: dict[str, None] = {}
    for position, given in enumerate(names, 1):
        name = base = given.strip() or f"col{position}"
        count = 1
        while name in found:
            count += 1
            name = f"{base}_{count}"
        found[name] = None
    return list(found)


def _spaced(line: str, layout: Layout) -> list[str]:
    """Return the words of a line, or its cells by place if some are blank or hold spaces."""
    words = line.split()
    if len(words) == layout.width and not layout.fixed:
        return words
    cells = cut(line, layout.spans) if len(layout.spans) == layout.width else None
    # Where no other row has had a blank, one that stops short is more likely truncated.
    return cells if cells and (layout.fixed or cells[-1]) else words


def _rows(numbered: Iterator[tuple[int, str]], layout: Layout) -> Iterator[tuple[int, str]]:
    """Yield the line number and the joined fields of each row of data."""
    separator = layout.separator
    opened = re.compile(rf'(^|{re.escape(separator)}) *"([^"]|"")*$')
    for number, line in numbered:
        if not (line[:1].isalnum() or is_content(line)):
            continue
        if '"' not in line:
            cells = _spaced(line, layout) if separator == SPACE else line.split(separator)
            yield number, _JOINT.join(cells)
            continue
        while line.count('"') % 2 and opened.search(line):  # a line break in a quoted cell
            last, more = next(numbered, (0, ""))
            if not 0 < last - number < _MOST_CELL_LINES:
                raise RankScanError(f"Line {number} has an unclosed quote. Is the file truncated?")
            line += " " + more
        yield number, _JOINT.join(split(line, separator))


def _checked(rows: Iterator[tuple[int, str]], layout: Layout) -> Iterator[str]:
    """Yield each row after its line number, with a cell for each column."""
    width, header = layout.width, _JOINT.join(layout.header)
    least = max((c + 1 for c, name in enumerate(layout.header) if name), default=width)
    least = width if any(any(row[least:]) for row in layout.sample) else least
    short: list[RankScanError] = []
    number = last_short = 0
    for number, row in rows:
        if row.count(_JOINT) + 1 != width:
            cells = row.split(_JOINT)
            if layout.separator == SPACE and len(cells) > width and cells[width].startswith("#"):
                del cells[width:]  # a comment after the data
            words = f"Line {number} has {len(cells)} fields, not {width}."
            if any(map(str.strip, cells[width:])) and not layout.ragged:
                raise RankScanError(f"{words} Correct or remove that line.")
            if len(cells) < least and not layout.ragged:
                short, last_short = (
                    [*short[:1], RankScanError(f"{words} Is the file truncated?")],
                    number,
                )
                if layout.separator == SPACE:  # there is no telling which field is missing
                    raise short[-1]
            row = _JOINT.join((cells + [""] * width)[:width])
        if row != header:  # files may be joined end to end
            yield f"{number}{_JOINT}{row}"
    if len(short) == 1 and last_short == number:
        raise short[0]


def _is_regular(shape: str, layout: Layout) -> bool:
    """Say whether a line of this shape needs nothing but to be split."""
    fields = shape.split(None if layout.separator == SPACE else layout.separator)
    return '"' not in shape and len(fields) == layout.width and is_content(shape)


def _regular_form(lines: Iterator[str], layout: Layout) -> Iterator[Iterable[str]]:
    """Yield runs of rows as `_checked` gives them. Until one needs care, many are done at once."""
    lines, number = itertools.islice(lines, layout.start, None), layout.start + 1
    while run := list(itertools.islice(lines, _RUN)):
        rows = run if run[-1] else run[:-1]
        if layout.separator == SPACE:
            joined = list(map(_JOINT.join, map(str.split, rows)))
        else:
            joined = "\n".join(rows).replace(layout.separator, _JOINT).split("\n")
        regular = all(_is_regular(shape, layout) for shape in set(shapes_of(rows)))
        if layout.fixed or not regular or _JOINT.join(layout.header) in joined:
            yield _checked(_rows(enumerate(itertools.chain(run, lines), number), layout), layout)
            return
        later = (f"{own}{_JOINT}" for own in itertools.count(max(number, len(_NUMBERED))))
        yield map(operator.add, itertools.chain(_NUMBERED[number:], later), joined)
        number += len(run)


def _labels(cells: Any) -> Any:
    """Return text with no nulls, as integers where that keeps every character."""
    starts = run_starts(cells)
    heads = text_array(c.strip() * (c.strip().lower() not in NO_LABEL) for c in cells[starts])
    with contextlib.suppress(ValueError, OverflowError):
        if np.all(heads.astype(np.int64).astype(str) == heads):
            heads = heads.astype(np.int64)
    return np.repeat(heads, np.diff(starts, append=len(cells)))


class PlainStore(Store):
    """A table whose layout has to be inferred."""

    untyped = True

    def __init__(self, lines: Iterator[str], keep: contextlib.ExitStack) -> None:
        head, lines = regular_lines(lines, SAMPLE)
        layout = find_layout(head)
        header = layout.header + [""] * (layout.width - len(layout.header))
        cells = list(itertools.zip_longest(*layout.sample, fillvalue=""))
        # Separators at the ends of lines make columns with neither name nor content.
        while len(header) > 1 and not header[-1] and not any(cells[len(header) - 1]):
            del header[-1]
        self.names, self.named = _unique_names(header), layout.named
        self.units = {n: u.strip("[]()-") for n, u in zip(self.names, layout.units, strict=False)}
        self.header = keywords_in(layout.comments)
        columns = dict(zip(self.names, cells, strict=False))
        self.vectors = {name for name, own in columns.items() if all(map(_ARRAY.fullmatch, own))}
        self.row_size = max((1.0 + columns[n][0].count(",") for n in self.vectors), default=1.0)
        first = [cell for own in cells for cell in own[:50]]
        commas, points = (any(shows_decimal(c, mark) for c in first if mark in c) for mark in ",.")
        self._commas = commas and not points
        separator = {SPACE: "spaces", "\t": "tabs"}.get(layout.separator, repr(layout.separator))
        self.form = f"text, separated by {separator}" + ", decimal commas" * self._commas
        self._file = keep.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY))  # noqa: SIM115
        self._lock, self._offsets, self.n_rows = threading.Lock(), [0], 0
        self._last = -1, list[str]()  # the block that was read last, and its lines
        self._step = max(int(_BLOCK_CELLS / layout.width / self.row_size), 1)
        rows = itertools.chain.from_iterable(_regular_form(lines, layout))
        while block := list(itertools.islice(rows, self._step)):
            self._offsets.append(self._offsets[-1] + self._file.write("\n".join(block).encode()))
            self.n_rows += len(block)
        self.on_disk = self._offsets[-1] > _IN_MEMORY

    def _lines(self, block: int) -> list[str]:
        with self._lock:
            if self._last[0] != block:
                self._file.seek(self._offsets[block])
                text = self._file.read(self._offsets[block + 1] - self._offsets[block])
                self._last = block, text.decode().split("\n")
            return self._last[1]

    def place(self, row: int) -> str:
        """Say which line a row is on."""
        return "line " + self._lines(row // self._step)[row % self._step].partition(_JOINT)[0]

    def _with_points(self, name: str, cells: Any, start: int) -> Any:
        """Return text with decimal points, and refuse marks that may group thousands."""
        text = _JOINT.join(cells)
        if "," not in text and not self._commas:
            return cells
        commas = self._commas or any(shows_decimal(cell, ",") for cell in cells)
        points = any(shows_decimal(cell, ".") for cell in cells)
        doubtful = "." if commas and not points else ","
        for row, cell in enumerate(cells):
            if doubtful in cell and GROUPED.match(cell.strip()):
                raise RankScanError(
                    f"Column {name!r} has {cell!r} in {self.place(start + row)}, which is "
                    "ambiguous. Write numbers with a decimal point and no thousands separator, "
                    "such as 1234.5."
                )
        return np.array(text.replace(",", ".").split(_JOINT), object) if commas else cells

    def _parse(self, lines: list[str], kinds: Kinds, start: int) -> dict[Any, Any]:
        def parsed(names: list[Any], dtype: Any) -> dict[Any, Any]:
            places = [self.names.index(name) + 1 for name in names]
            settings = {"delimiter": _JOINT, "comments": None, "ndmin": 2, "usecols": places}
            return dict(zip(names, np.loadtxt(lines, dtype, **settings).T, strict=True))  # type: ignore[call-overload]

        numbers = [n for n, kind in kinds.items() if kind != "labels" and not self._commas]
        found: dict[Any, Any] = {}
        with contextlib.suppress(ValueError):
            found = parsed(numbers, float) if numbers else {}
        rest = [name for name in kinds if name not in found]
        for name, cells in parsed(rest, object).items() if rest else ():
            if name in self.vectors:
                rows = [re.findall(r"[^\s,\[\]()\"']+", cell) for cell in cells]
                found[name] = np.array([*itertools.chain(*rows)], str), np.array([*map(len, rows)])
            elif kinds[name] == "labels":
                if self._commas:  # a column's role is told from these cells
                    cells[:] = [c.replace(",", ".") if NUMBER.fullmatch(c) else c for c in cells]
                found[name] = _labels(cells)
            else:
                found[name] = self._with_points(name, cells, start)
        return found

    def cells(self, kinds: Kinds, start: int, stop: int) -> dict[Any, Any]:
        """Return some rows of some columns, as `Store.cells` does."""
        pieces = []
        for block in range(start // self._step, -(-stop // self._step)):
            first = max(start - block * self._step, 0)
            lines = self._lines(block)[first : stop - block * self._step]
            pieces.append(self._parse(lines, kinds, block * self._step + first))
        return {name: concatenated([piece[name] for piece in pieces]) for name in kinds}
