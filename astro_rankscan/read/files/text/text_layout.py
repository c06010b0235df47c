"""Work out a plain table's separator, its header and where its data begin."""

import collections
import csv
import dataclasses
import functools
import re

from ....errors import EmptyInputError, RankScanError
from ...parsing.columns import NO_NUMBER
from ...parsing.times import ISO_DATE
from .fixed_width import RULED, Spans, column_spans, cut

SPACE = " "  # as a separator, any run of white space
COMMENT_MARKS = ("#", "%", "\\", "!", "//", "@")
SAMPLE = 300  # rows that decide the layout
NUMBER = re.compile(r"[<>\u2264\u2265]?=?[-+\u2212]?(\d+(\.\d*|,\d+)?|[.,]\d+)([eEdD][-+]?\d+)?")
GROUPED = re.compile(r"[<>]?[-+\u2212]?[1-9]\d{0,2}([.,]\d{3})+")  # could be thousands
SEPARATORS = ("\t", ";", "|", "&", SPACE, ",")  # ties go to the first: commas may be decimal
_DECLARED = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
# Any number or date, or a list of numbers.
_VALUE = re.compile(
    r"[<>]?[-+\u2212]?[.,]?\d[\d.,:/ eEdDTZ+\u2212-]*|[\[(]\s*(-?\d|NaN|null).*[\])]"
)
_RULE = re.compile(r"(?=.*[-=]{2})[-=+:|,;\s]*")
_UNIT = re.compile(
    r"|-+|[\[(].*[\])]|d|days?|s|sec|seconds?|min|h|hours?|yr|m?mags?|[mun\xb5\u03bc]?jy|deg|"
    r"arcsec|pix|adu|counts?|ct|ppm|ppt|%|[\w-]+ ?/ ?s",
    re.IGNORECASE,
)
_LINKING = {"of", "the", "in", "is", "are", "and", "for", "from", "with", "by", "to", "since", "at"}
_LEAD = re.compile(r"(columns?|fields|format)\s*[:=]\s*", re.IGNORECASE)
_FEW = 8  # rows that are always looked at
_ONES = str.maketrans("0123456789", "1" * 10)
_DIGITS, _CELL, _SPACES = re.compile("-?1+"), re.compile(r"[\w.+:-]+"), re.compile(" +")
_DECIMALS = re.compile(r"\.1+")
_PLAIN = re.compile(r"(, ?)*|[\s;|&]*")  # separators that leave no room for decimal commas
_TIME_NAME = re.compile(r"(time|date|[a-z]{0,2}jd)(?![a-z])", re.IGNORECASE)


@dataclasses.dataclass
class Layout:
    """How a plain table is written.

    Attributes
    ----------
    separator : str
        Between fields.
    width : int
        Fields in a row.
    start : int
        Index of the first line of data.
    sample : list of list of str
        The first rows.
    header, units : list of str
        Empty if there is no such row.
    comments : list of str
        The other lines above the data.
    named : bool
        Whether there is a header, and it is no comment.
    ragged : bool
        Whether a table with no header often leaves out its last fields.
    fixed : bool
        Whether the first rows had to be cut by place.
    written : tuple
        Those rows as they are written, and the lines just above them.
    """

    separator: str
    width: int
    start: int
    sample: list[list[str]]
    header: list[str] = dataclasses.field(default_factory=list)
    units: list[str] = dataclasses.field(default_factory=list)
    comments: list[str] = dataclasses.field(default_factory=list)
    named: bool = False
    ragged: bool = False
    fixed: bool = False
    written: tuple[list[str], list[str]] = dataclasses.field(default_factory=lambda: ([], []))

    @functools.cached_property
    def spans(self) -> Spans:
        """Where the columns lie on a line, if they are separated by spaces."""
        return column_spans(*self.written)


def shows_decimal(cell: str, mark: str) -> bool:
    """Whether a cell is a number in which ``mark`` can only be the decimal mark."""
    return mark in cell and bool(NUMBER.fullmatch(cell)) and not GROUPED.fullmatch(cell)


def is_content(line: str) -> bool:
    """Whether a line is neither a comment, nor a rule, nor blank but for separators."""
    text = line.strip()
    if text[:1].isalnum():
        return True
    if text.startswith(COMMENT_MARKS) and not text.startswith(("#N/A", "\\N\t")):
        return False
    return bool(text.strip(' \t,;|"')) and not _RULE.fullmatch(text)


def split(line: str, separator: str) -> list[str]:
    """Return the trimmed fields of one line."""
    if '"' not in line:
        return line.split() if separator == SPACE else [f.strip() for f in line.split(separator)]
    if separator == SPACE:
        line = line.strip().replace("\t", SPACE)
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # an overlong field, which the count of fields then shows up
        return [line]
    return [field.strip() for field in fields]


def shapes_of(lines: list[str]) -> list[str]:
    """Return the lines with every digit made a 1. Few then differ, and each is judged once."""
    return "\n".join(lines).translate(_ONES).split("\n")


def _telling_rows(lines: list[str]) -> list[int]:
    """Return the first rows, or where all are plainly separated alike, one of each kind."""
    index = [i for i, line in enumerate(lines) if "0" <= line < ":" or is_content(line)][:SAMPLE]
    later = index[: _FEW - 1 : -1]
    first = dict(zip(shapes_of([lines[i] for i in later]), later, strict=False))
    kinds = {_DIGITS.sub("1", shape): i for shape, i in first.items()}
    between = {_SPACES.sub(" ", _CELL.sub("", kind)).strip(" ") for kind in kinds}
    if len(between) != 1 or not _PLAIN.fullmatch(min(between)):
        return index
    if len({len(kind.split()) for kind in kinds}) > 1:
        return index
    return index[:_FEW] + sorted(kinds.values())


@functools.lru_cache(64)
def _separator(shapes: tuple[str, ...]) -> str:
    return max(SEPARATORS, key=lambda separator: _merit(shapes, separator))


@functools.lru_cache(64)
def _width_and_start(shapes: tuple[str, ...], separator: str) -> tuple[int, int]:
    rows = [split(shape, separator) for shape in shapes]
    if not (typical := _typical(rows)):
        kind = EmptyInputError if len(rows) <= 1 else RankScanError  # a header may be left
        raise kind("The file has no rows of numbers, so it is empty or is not a table.")
    return len(typical[0]), _first_row(rows, typical)


def find_layout(lines: list[str]) -> Layout:
    """Find the layout from the first rows. Files that differ only in digits share the work."""

    def shapes(own: list[str]) -> tuple[str, ...]:
        return tuple(_DECIMALS.sub(".1", shape) for shape in shapes_of(own))

    index = _telling_rows(lines)
    if index and (declared := _DECLARED.fullmatch(lines[index[0]])):
        separator, index = declared[1], index[1:]
    else:
        top = lines[: index[0]][-3:] if index else []  # the header may be a comment
        headers = [line for line in top if _TIME_NAME.search(line)]
        separator = _separator(shapes(headers + [lines[i] for i in index]))
    width, first = _width_and_start(shapes([lines[i] for i in index]), separator)
    sample = [split(lines[i], separator) for i in index[first:]]
    layout = Layout(separator, width, index[first], sample)
    if separator == SPACE:
        _fit_columns(lines, index[first:], layout)
    _find_header(lines, layout)
    widths = [len(row) for row in layout.sample[:-1]]  # the last may be cut short
    if not layout.header and sum(width != layout.width for width in widths) > 1 < min(widths):
        layout.width, layout.ragged = max(widths), True
    return layout


def _fit_columns(lines: list[str], index: list[int], layout: Layout) -> None:
    """Cut the rows by place, if they are aligned and their words do not fill the columns."""
    layout.written = written, above = [lines[i] for i in index], lines[: index[0]][-3:]
    widths = {len(row) for row in layout.sample[:-1]}  # the last may be cut short
    widths |= {len(line.lstrip("#").split()) for line in above if RULED.fullmatch(line)}
    if widths - {layout.width} and len(layout.spans) > 1:
        rows = [row for line in written if (row := cut(line, layout.spans))]
        if len(rows) == len(written):
            layout.width, layout.sample, layout.fixed = len(layout.spans), rows, True


def _typical(rows: list[list[str]]) -> list[list[str]]:
    """Return the rows that hold values and have the commonest number of fields."""
    rows = [row for row in rows if any(map(_VALUE.fullmatch, row))]
    counts = collections.Counter(map(len, rows))
    width = max(counts, key=lambda n: (counts[n], n), default=0)
    return [row for row in rows if len(row) == width]


def _merit(lines: tuple[str, ...], separator: str) -> tuple[bool, int]:
    """Rate a separator: whether a header bears it out, then how many numbers it frees."""
    if separator != SPACE and not any(separator in line for line in lines):
        return False, -1
    rows = [split(line, separator) for line in lines]
    typical = _typical(rows)
    if not typical or (len(typical[0]) == 1 and separator != SPACE):
        return False, -1
    headed = (
        separator != SPACE
        and len(typical) >= 0.8 * sum(any(map(_VALUE.fullmatch, row)) for row in rows)
        and any(
            len(row) == len(typical[0]) and all(row[:2]) and not any(map(_VALUE.match, row))
            for row in rows[: rows.index(typical[0])]
        )
    )
    return headed, sum(bool(NUMBER.fullmatch(f) or ISO_DATE.match(f)) for r in typical for f in r)


def _first_row(rows: list[list[str]], typical: list[list[str]]) -> int:
    """Find the first row with values, rather than words, where the others have values."""
    shares = [sum(bool(_VALUE.fullmatch(f)) for f in fs) for fs in zip(*typical, strict=True)]
    numeric = [c for c, share in enumerate(shares) if 2 * share > max(shares)]

    def tally(row: list[str]) -> tuple[int, int]:
        cells = [row[c] for c in numeric if c < len(row) and row[c].lower() not in NO_NUMBER]
        values = sum(bool(_VALUE.fullmatch(cell)) for cell in cells)
        return values, len(cells) - values

    for i, row in enumerate(rows):
        values, words = tally(row)
        whole = len(row) == len(shares)
        # A title may hold numbers too, but then a header follows it.
        titled = any(tally(r)[0] == 0 and tally(r)[1] > 1 for r in rows[i + 1 : i + 6])
        if not words and (values or (whole and "nan" in map(str.lower, row))):
            if whole or not titled:
                return i
        elif whole and values and not titled:
            return i
    return rows.index(typical[0])


def _is_prose(line: str, words: list[str]) -> bool:
    """Whether a comment is a sentence, or a keyword with its value, and so no list of names."""
    if not words or is_content(line):
        return False
    return words[0].endswith(":") or not _LINKING.isdisjoint(words[1:-1])


def _as_header(line: str, layout: Layout) -> list[str]:
    """Return the names in a line, if it has one for each column of the data."""
    text = line.strip(" ").lstrip("#%!/ ")
    text = text[lead.end() :] if (lead := _LEAD.match(text)) else text
    rows = [row for row in layout.sample if len(row) == layout.width]
    used = max((c + 1 for row in rows for c, cell in enumerate(row) if cell), default=0)
    ways = [split(text, layout.separator)]
    if layout.separator == SPACE:  # ZTF's commas, or aligned names that hold spaces
        ways += [split(text, ","), re.split(r"\s{2,}|\t", text.strip())]
        ways.append(re.split(r"\s+(?![\s(\[])", text.strip()))  # "flux (mJy)"
        if layout.fixed and (placed := cut(line.replace("#", " "), layout.spans)):
            ways.append(placed)
        ways.sort(key=lambda names: any(name.endswith(",") for name in names))
    elif line.lstrip().startswith(COMMENT_MARKS):
        ways += [split(text.strip(), layout.separator), text.split()]
    ways.append(re.split(r"\s\[", text)[0].split())  # optional columns may be listed in brackets
    for names in ways:
        if used <= len(names) and not any(names[layout.width :]) and not _is_prose(line, names):
            filled = [name for name in names if name]
            if len(filled) >= min(2, used) and not all(map(_VALUE.fullmatch, filled)):
                return [names[0].lstrip("#"), *names[1 : layout.width]]  # "#" may be quoted
    return []


def _is_units(row: list[str]) -> bool:
    """Whether a row under a header gives units: "MJD mag mag" does, but "MJD mag" may not."""
    others = [cell for cell in row if not _UNIT.fullmatch(cell)]
    repeats = len(set(row)) < len(row)
    return not others or (repeats and all(map(_TIME_NAME.fullmatch, others)))


def _find_header(lines: list[str], layout: Layout) -> None:
    """Fill in the header, units and comments from the lines above the data."""
    above = {
        i: line
        for i, line in enumerate(lines[: layout.start])
        if line.strip(' \t,;|"') and not _DECLARED.fullmatch(line) and not _RULE.fullmatch(line)
    }
    found = {
        i: names
        for i, line in list(above.items())[-SAMPLE:]
        if not _RULE.fullmatch(line.lstrip("#")) and (names := _as_header(line, layout))
    }
    if len(found) > 1 and _is_units(found[max(found)]):
        del above[max(found)]
        layout.units = found.pop(max(found))
    # A line of prose can have as many words as the data have columns.
    timed = [i for i, names in found.items() if any(map(_TIME_NAME.match, names))]
    plain = [i for i in above if is_content(above[i])]
    best = max(timed, default=-1)
    if plain and plain[-1] in found and (plain[-1] in timed or best < plain[-1]):
        best = plain[-1]
    elif not timed:
        best = max(found, default=-1)
    if plain and plain[-1] > best:
        names = split(above[plain[-1]], layout.separator)
        if sum(map(bool, names)) > 1 and (
            layout.separator != SPACE or any(map(_TIME_NAME.match, names))
        ):
            raise RankScanError(
                f"The header on line {plain[-1] + 1} has {len(names)} names but line "
                f"{layout.start + 1} has {layout.width} fields. Give each column one name."
            )
    if best >= 0:
        layout.header, layout.named = found[best], best in plain
        del above[best]
    layout.comments = [line.strip() for line in above.values()]
