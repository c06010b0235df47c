"""Cut the lines of a plain table into rows of cells, and refuse those that do not fit."""

import itertools
import re
from collections.abc import Iterator, Sequence

from ....errors import RankScanError
from .line_fields import SPACE, Fields, LazyLines, is_content
from .text_layout import TextLayout

_MOST_CELL_LINES = 100  # that a quoted cell may span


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
    numbered: Iterator[tuple[int, str]], layout: TextLayout, header: Fields, least: int
) -> Iterator[tuple[int, Fields]]:
    """Yield each row's line number and its cells."""
    width, spaced = layout.width, layout.separator == SPACE
    short = None  # the error for a short row
    truncated = False  # whether that is the only one, and the last row so far
    for number, line in numbered:
        if not is_content(line):
            continue
        whole = _unbroken(number, line, numbered, layout.separator) if '"' in line else line
        cells, truncated = layout.cut(whole), False
        if (count := len(cells)) != width:
            words = f"Line {number} has {count} fields, not {width}."
            beyond = "".join(cells[width:]).strip()
            if beyond and not layout.ragged and not (spaced and beyond.startswith("#")):
                raise RankScanError(f"{words} Correct or remove that line.")
            if count < least and not layout.ragged:
                short, truncated = RankScanError(f"{words} Is the file truncated?"), not short
                if spaced:  # there is no telling which field is missing
                    raise short
            cells = (cells + [""] * width)[:width]
        if cells != header:  # files may be joined end to end
            yield number, cells
    if short and truncated:
        raise short


def row_blocks(
    lines: LazyLines, layout: TextLayout, header: Fields, least: int, step: int
) -> Iterator[tuple[Sequence[int], Fields]]:
    """Yield the line numbers of ``step`` rows at a time, and their cells end to end.

    A row with fewer than ``least`` cells may have been cut short.
    """
    first = len(layout.above) + 1
    # Until a line needs care, many are cut at once.
    while (run := list(itertools.islice(lines, step))) and (cells := layout.cut_all(run)):
        if header and header[0] in cells[:: layout.width]:  # it is repeated
            break
        yield range(first, first + len(cells) // layout.width), cells
        first += step
    rows = _rows(enumerate(itertools.chain(run, lines), first), layout, header, least)
    while True:
        numbers, cells = [], []
        for number, own in itertools.islice(rows, step):
            numbers.append(number)
            cells += own
        if not numbers:
            return
        yield numbers, cells
