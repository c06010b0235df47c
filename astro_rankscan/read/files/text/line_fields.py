"""One line of a plain table: whether it is a row, its fields, and what kind each of them is."""

import csv
import functools
import re
from collections.abc import Iterator
from typing import TypeAlias

from ...parsing.columns import NO_NUMBER
from ...parsing.times import ISO_DATE

Lines: TypeAlias = list[str]
LazyLines: TypeAlias = Iterator[str]  # those of a whole file, which are read as they are needed
Fields: TypeAlias = list[str]  # the cells or the names in some lines
Patterns: TypeAlias = list[str]  # the `pattern` of each of some lines

SPACE = " "  # as a separator, any run of white space
COMMENT_MARKS = ("#", "%", "\\", "!", "//", "@")
NUMBER = re.compile(r"[<>\u2264\u2265]?=?[-+\u2212]?(\d+(\.\d*|,\d+)?|[.,]\d+)([eEdD][-+]?\d+)?")
# Any number or date, or a list of numbers.
VALUE = re.compile(
    r"[<>]?[-+\u2212]?[.,]?\d[\d.,:/ eEdDTZ+\u2212-]*|[\[(]\s*(-?\d|NaN|null).*[\])]"
)
_RULE = re.compile(r"(?=.*[-=]{2})[-=+:|,;\s]*")


def is_blank_or_rule(line: str) -> bool:
    """Say whether a line has nothing but separators, or dashes."""
    return not line.strip(' \t,;|"') or _RULE.fullmatch(line) is not None


def is_content(line: str) -> bool:
    """Say whether a line is neither a comment, nor a rule, nor blank."""
    text = line.strip()
    if text[:1].isalnum() or text.startswith(("#N/A", "\\N\t")):
        return True
    return not (text.startswith(COMMENT_MARKS) or is_blank_or_rule(text))


def split(line: str, separator: str) -> Fields:
    """Return the trimmed fields of one line, which may be quoted."""
    if separator == SPACE:
        line = line.strip().replace("\t", SPACE)
    try:
        fields = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error:  # a field that is too long for it
        fields = line.split(separator)
    return [field.strip() for field in fields]


@functools.lru_cache(1024)
def _kind(field: str) -> str:
    if VALUE.fullmatch(field):
        return "N" if NUMBER.fullmatch(field) or ISO_DATE.match(field) else "V"
    word = field.lower()
    return "w" if word not in NO_NUMBER else "x" if word == "nan" else "o" if word else "b"


@functools.lru_cache(4096)
def pattern(line: str, separator: str) -> str:
    """Return a letter for each field of a line. Capitals stand for values.

    ``N`` is a number or a date, and ``V`` another value, such as a time of day or a list.
    ``w`` is a word, ``b`` a blank, ``x`` NaN, and ``o`` another sign for no value.
    """
    return "".join(map(_kind, split(line, separator)))
