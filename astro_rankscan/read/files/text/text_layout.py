"""Work out how a plain table's rows are cut into fields, and where they begin."""

import dataclasses
import functools
import itertools
import re
import statistics

from ....errors import EmptyInputError, RankScanError
from .fixed_width import RULED, Spans, column_spans, cut
from .line_fields import SPACE, Fields, LazyLines, Lines, Patterns, is_content, pattern, split

TIME_NAME = re.compile(r"(time|date|[a-z]{0,2}jd)(?![a-z])", re.IGNORECASE)
DECLARED = re.compile(r'"?sep=(.)"?[,;\s]*', re.IGNORECASE)
_SEPARATORS = ("\t", ";", "|", "&", SPACE, ",")  # ties go to the first: commas may be decimal
_SAMPLE = 300  # rows that decide the layout
_ONES = str.maketrans("0123456789", "1111111111")


@dataclasses.dataclass
class TextLayout:
    """How the rows of a plain table are written.

    Attributes
    ----------
    separator : str
        Between fields.
    width : int
        Fields in a row.
    above : list of str
        All lines above the data.
    rows : list of str
        The first rows of data.
    patterns : list of str
        The `pattern` of each of those.
    fixed : bool
        Whether they have to be cut by place.
    ragged : bool
        Whether they may leave out their last fields.
    """

    separator: str
    width: int
    above: Lines
    rows: Lines
    patterns: Patterns
    fixed: bool = False
    ragged: bool = False

    @functools.cached_property
    def rules(self) -> Lines:
        """The lines of dashes just above the data."""
        return [line.replace("#", " ") for line in self.above[-3:] if RULED.fullmatch(line)]

    @functools.cached_property
    def spans(self) -> Spans:
        """Where the columns lie on a line, if they are separated by spaces."""
        return column_spans(self.rows, self.rules)

    def cut(self, line: str) -> Fields:
        """Return the fields of a row."""
        if '"' in line:
            return split(line, self.separator)
        if self.separator != SPACE:
            return line.split(self.separator)
        words = line.split()
        if (self.fixed or len(words) != self.width) and len(self.spans) == self.width:
            cells = cut(line, self.spans)
            # Where no other row has had a blank, one that stops short is more likely truncated.
            if cells and (self.fixed or cells[-1]):
                return cells
        return words

    def cut_all(self, lines: Lines) -> Fields | None:
        """Return the fields of many lines end to end, or None unless each is a plain, whole row."""
        text = "\n".join(lines).removesuffix("\n")
        separator = None if self.separator == SPACE else self.separator
        if self.fixed or '"' in text:
            return None
        if all(is_content(x) and len(x.split(separator)) == self.width for x in set(_shapes(text))):
            return text.replace("\n", self.separator).split(separator)
        return None

    @functools.cached_property
    def sample(self) -> list[tuple[str, ...]]:
        """The columns of the first few rows, and of one row of each other pattern."""
        kinds = dict(zip(self.patterns, self.rows, strict=True))
        rows = (map(str.strip, self.cut(row)) for row in (*self.rows[:20], *kinds.values()))
        return list(itertools.zip_longest(*rows, fillvalue=""))

    @property
    def used(self) -> int:
        """The count of columns up to the last that has content: lines may end in separators."""
        return max(c for c, cells in enumerate(self.sample[: self.width], 1) if any(cells))

    @property
    def odd_widths(self) -> list[int]:
        """The counts of fields that differ from ``width``. The last row may just be cut short."""
        return [width for width in map(len, self.patterns[:-1]) if width != self.width]

    def allow_ragged(self) -> None:
        """Take the longest row's width if several differ, as they may with no header."""
        if not self.fixed and len(odd := self.odd_widths) > 1 and min(self.width, *odd) > 1:
            self.width, self.ragged = max(self.width, *odd), True


def _shapes(text: str) -> Lines:
    """Return the lines with every digit made a 1. Few then differ, and each is judged once."""
    return text.translate(_ONES).split("\n")


def _patterns(lines: Lines, separator: str) -> Patterns:
    return [pattern(shape, separator) for shape in _shapes("\n".join(lines))]


def _with_values(rows: Patterns) -> Patterns:
    return [row for row in rows if row and not row.islower()]


def _typical(rows: Patterns) -> Patterns:
    """Return the patterns that hold values and have the commonest number of fields."""
    rows = _with_values(rows)
    width = max(statistics.multimode(map(len, rows)), default=0)
    return [row for row in rows if len(row) == width]


def _merit(lines: Lines, separator: str) -> tuple[bool, int]:
    """Rate a separator: whether a header bears it out, then how many numbers it frees."""
    rows = _patterns(lines, separator)
    typical = _typical(rows)
    first, numbers = next(iter(typical), ""), "".join(typical).count("N")
    if separator == SPACE:
        return False, numbers
    if (width := len(first)) < 2:
        return False, -1
    above = rows[: rows.index(first)]
    headed = any(len(row) == width and row.islower() and "b" not in row[:2] for row in above)
    return headed and len(typical) >= 0.8 * len(_with_values(rows)), numbers


def _separator(lines: Lines) -> str:
    text = "".join(lines)
    first, *others = present = [own for own in _SEPARATORS if own in text] or [SPACE]
    return max(present, key=lambda own: _merit(lines, own)) if others else first


def _first_row(rows: Patterns, typical: Patterns) -> int:
    """Find the first pattern with values, rather than words, where the others have values."""
    shares = [sum(map(str.isupper, column)) for column in zip(*typical, strict=True)]
    half = max(shares) / 2
    numeric = [share > half for share in shares]
    seen = {row: "".join(itertools.compress(row, numeric)) for row in set(rows)}
    headers = {row for row, own in seen.items() if own.islower() and own.count("w") > 1}
    for i, row in enumerate(rows):
        own = seen[row]
        wordless, whole = "w" not in own, len(row) == len(shares)
        # A title may hold numbers too, but then a header follows it.
        untitled = headers.isdisjoint(rows[i + 1 : i + 6])
        valued = own != own.lower() or (wordless and whole and "x" in row)
        if valued and wordless + whole + untitled >= 2:
            return i
    return rows.index(typical[0])


def _fit_columns(layout: TextLayout) -> None:
    """Cut the rows by place, if they are aligned and their words do not fill the columns."""
    odd = layout.odd_widths or any(len(rule.split()) != layout.width for rule in layout.rules)
    if odd and (width := len(layout.spans)) > 1 and all(cut(x, layout.spans) for x in layout.rows):
        layout.width, layout.fixed = width, True


def find_text_layout(lines: LazyLines) -> tuple[TextLayout, LazyLines]:
    """Return a table's layout, and its lines from the first row of data on."""
    head: Lines = []
    content: list[int] = []
    while len(content) < _SAMPLE and (more := list(itertools.islice(lines, _SAMPLE))):
        # Most begin with a digit, which is quick to see.
        content += [i for i, x in enumerate(more, len(head)) if "0" <= x < ":" or is_content(x)]
        head += more
    written = [head[i] for i in content[:_SAMPLE]]
    if declared := DECLARED.fullmatch(next(iter(written), "")):
        separator = declared[1]
    else:  # the header may be among the last comments
        comments = head[: min(content, default=0)][-3:]
        separator = _separator([*filter(TIME_NAME.search, comments), *written])
    rows = _patterns(written, separator)
    if not (typical := _typical(rows)):
        kind = RankScanError if len(rows) > 1 else EmptyInputError  # a header may be left
        raise kind("The file has no rows of numbers, so it is empty or is not a table.")
    first = _first_row(rows, typical)
    start = content[first]
    layout = TextLayout(separator, len(typical[0]), head[:start], written[first:], rows[first:])
    if separator == SPACE:
        _fit_columns(layout)
    return layout, itertools.chain(head[start:], lines)
