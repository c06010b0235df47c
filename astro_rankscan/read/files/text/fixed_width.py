"""Columns that keep their places, in which a blank is a missing value and no separator."""

import itertools
import re

from .line_fields import Fields, Lines

Spans = list[tuple[int, int]]
RULED = re.compile(r"#?\s*[-=]+( +[-=]+)+\s*")
_WORD = re.compile(r"\S+")


def cut(row: str, spans: Spans) -> Fields | None:
    """Return a row's cells, or None unless each word lies in one column. Names may hold spaces."""
    columns: list[list[str]] = [[] for _ in spans]
    for word in _WORD.finditer(row):
        start, end = word.span()
        under = [own for own, (a, b) in zip(columns, spans, strict=True) if a < end and start < b]
        if len(under) != 1:
            return None
        under[0].append(word[0])
    cells = [" ".join(words) for words in columns]
    return None if any(" " in c and not re.search("[A-Za-z]{2}", c) for c in cells) else cells


def column_spans(rows: Lines, rules: Lines) -> Spans:
    """Return where the columns lie: under the dashes of a rule, or else where any row is filled."""
    if re.search('[\t"]', "".join(rows)):
        return []
    # A space sorts before all that can be printed.
    filled = "".join(map(max, itertools.zip_longest(*rows, fillvalue=" ")))
    for model in (*reversed(rules), filled):
        spans = [word.span() for word in _WORD.finditer(model)]
        if all(cut(row, spans) for row in rows):
            break
    return spans
