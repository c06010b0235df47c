"""Columns that keep their places, in which a blank is a missing value and no separator."""

import re

Spans = list[tuple[int, int]]
RULED = re.compile(r"#?\s*[-=]+( +[-=]+)+\s*")
_WORD = re.compile(r"\S+")


def cut(row: str, spans: Spans) -> list[str] | None:
    """Return a row's cells, or None unless each word lies in one column. Names may hold spaces."""
    cells = [""] * len(spans)
    for word in _WORD.finditer(row):
        under = [i for i, (a, b) in enumerate(spans) if a < word.end() and word.start() < b]
        if len(under) != 1:
            return None
        cell = f"{cells[under[0]]} {word[0]}".lstrip()
        if cells[under[0]] and not re.search("[A-Za-z]{2}", cell):
            return None
        cells[under[0]] = cell
    return cells


def column_spans(rows: list[str], above: list[str]) -> Spans:
    """Return where the columns lie: under the dashes of a rule, or else where any row is filled."""
    if any("\t" in row or '"' in row for row in rows):
        return []
    for rule in filter(RULED.fullmatch, above[::-1]):
        spans = [word.span() for word in _WORD.finditer(rule.replace("#", " "))]
        if all(cut(row, spans) for row in rows):
            return spans
    filled = [" "] * max(map(len, rows), default=0)
    for row in rows:
        for word in _WORD.finditer(row):
            filled[word.start() : word.end()] = word[0]
    return [word.span() for word in _WORD.finditer("".join(filled))]
