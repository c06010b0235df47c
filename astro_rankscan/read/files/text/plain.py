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
from typing import Any

import numpy as np

from ....errors import RankScanError
from ...parsing.columns import by_runs, typed_labels
from ...tables.store import InPieces, Kind, Kinds
from ...terms import ByName
from .line_fields import NUMBER, SPACE, Fields, LazyLines
from .text_header import find_header
from .text_layout import find_text_layout
from .text_rows import row_blocks

_BLOCK_CELLS = 50_000
_IN_MEMORY = 2**23  # bytes; more go to a temporary file
_ARRAY = re.compile(r"[\[(].*[\])]")
_GROUPED = re.compile(r"[<>]?[-+\u2212]?[1-9]\d{0,2}([.,]\d{3})+")  # could be thousands


def _column_names(given: Fields, used: int) -> Fields:
    """Name the blank columns by position, and number the repeated names."""
    count = max([used, *(position for position, name in enumerate(given, 1) if name)])
    names: dict[str, None] = {}
    for position, name in enumerate(given[:count] or [""] * count, 1):
        base = name = name or f"col{position}"
        copies = itertools.count(2)
        while name in names:
            name = f"{base}_{next(copies)}"
        names[name] = None
    return list(names)


def _shows_decimal(cells: Fields, mark: str) -> bool:
    """Say whether any cell is a number in which ``mark`` can only be the decimal mark."""
    return any(mark in c and NUMBER.fullmatch(c) and not _GROUPED.fullmatch(c) for c in cells)


class PlainStore(InPieces):
    """A table whose layout has to be inferred."""

    untyped = True

    def __init__(self, lines: LazyLines, keep: contextlib.ExitStack) -> None:
        layout, lines = find_text_layout(lines)
        given, units, self.header, self.named = find_header(layout)
        if not given:
            layout.allow_ragged()
        self.names = _column_names(given, layout.used)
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
        self._order = {name: c for c, name in enumerate(self.names)}
        self._places: list[Any] = []  # in the file: each block's columns, then its line numbers
        self.edges, self.n_rows = [0], 0
        step = self.batch_rows(_BLOCK_CELLS // layout.width)
        for numbers, cells in row_blocks(lines, layout, given, len(self.names), step):
            columns = ["\n".join(cells[c :: layout.width]) for c in self._order.values()]
            self._places.append(np.array([self._put(own) for own in (*columns, numbers)]))
            self.n_rows += len(numbers)
            self.edges.append(self.n_rows)
        self.on_disk = self._file.tell() > _IN_MEMORY

    def _put(self, column: Any) -> int:
        """Store one column of a block, and return where."""
        place = self._file.tell()
        pickle.dump(column, self._file)
        return place

    def _get(self, block: int, column: int) -> Any:
        with self._lock:
            self._file.seek(self._places[block][column])
            return pickle.load(self._file)

    def place(self, row: int) -> str:
        """Say which line a row is on."""
        block = bisect.bisect(self.edges, row) - 1
        return f"line {self._get(block, -1)[row - self.edges[block]]}"

    def _numbers(self, name: str, cells: Fields, first: int) -> Any:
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

    def _parse(self, name: str, kind: Kind, cells: Fields, first: int) -> Any:
        if name in self.vectors:
            rows = [re.findall(r"[^\s,\[\]()\"']+", cell) for cell in cells]
            return np.array([x for row in rows for x in row], str), np.array([len(r) for r in rows])
        if kind != "labels":
            return self._numbers(name, cells, first)
        if self._commas:  # a column's role is told from these cells
            cells = [cell.replace(",", ".") if NUMBER.fullmatch(cell) else cell for cell in cells]
        return by_runs(typed_labels, np.array(cells, object))

    def piece(self, index: int, kinds: Kinds, start: int, stop: int) -> ByName:
        """Return some rows of one block."""
        parts = {}
        for name, kind in kinds.items():
            cells = self._get(index, self._order[name]).split("\n", stop)[start:stop]
            parts[name] = self._parse(name, kind, cells, self.edges[index] + start)
        return parts
