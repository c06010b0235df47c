"""What some programs write around a plain table: keywords, tags on rows, and lists of columns."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

from .qdp import QDP_ERRORS, qdp_lines
from .tabular import LATEX_ROW, latex_lines
from .text_layout import SEPARATORS, is_content, split

_KEYWORD = re.compile(r"(?:@(\w+)\s+|[#%\\!\s]*(\w+)\s*[=:]\s*)[\"']?(.*?)[\"']?\s*(?:\s[#/].*)?")
_DATE_SPACE_TIME = re.compile(r"(?<=\d{4}-\d\d-\d\d) (?=\d\d:\d\d)")
_TAGGED = re.compile(r"[A-Z][\w()]*(?<!OBS):\s")
_ASAS = re.compile(r"\n# *(HJD +MAG_\d .* GRADE .*)")
# By number, as SExtractor lists them, or by name, as SALT2 does.
_LISTED = re.compile(r"#\s*(?:(?i:col(?:umn)?\.?\s*)?\d+[.:)]?\s+(\w+).*|(\w+)\s*:.*)")
_AAVSO_API = "@@@"  # between its fields, since comments hold commas
_MEASURED = re.compile(r"mag|flux|rate|count|value", re.IGNORECASE)


def keywords_in(comments: list[str]) -> dict[str, Any]:
    """Return the values of lines such as ``# KEY = value``, ``KEY: value`` and ``@KEY value``."""
    found: dict[str, Any] = {}
    for match in filter(None, map(_KEYWORD.fullmatch, comments)):
        key = (match[1] or match[2]).upper()
        found[key] = match[3]
        if re.fullmatch(r"[-+]?\d*\.\d+([eE][-+]?\d+)?(\s+deg)?", match[3]):
            found[key] = float(match[3].split()[0])
        elif re.fullmatch(r"-?(0|[1-9]\d{0,17})", match[3]):
            found[key] = int(match[3])
    return found


def _snana(lines: Iterator[str], width: int) -> Iterator[str]:
    """Leave the names after VARLIST and the rows after OBS, and make comments of all else."""
    for line in lines:
        tag, _, rest = line.strip().partition(":")
        if tag in ("OBS", "VARLIST"):
            yield " ".join(rest.partition("#")[0].split()[:width])
        else:
            yield f"# {line}"


def _asas(lines: Iterator[str], names: list[str]) -> Iterator[str]:
    """Put each data set's columns in the order of the first one's, and number the sets."""
    order, count = list(range(len(names))), 0
    for line in lines:
        if sorted(own := line.lstrip("# ").split()) == sorted(names):
            order, count = [own.index(name) for name in names], count + 1
            yield f"# {' '.join(names)} DATASET"
        elif is_content(line) and len(own) == len(names):
            yield f"{' '.join(own[i] for i in order)} {count}"
        else:
            yield line


def _listed_names(head: list[str]) -> None:
    """Turn comments that name one column each into a header."""
    start = next((i for i, line in enumerate(head) if is_content(line)), 0)
    above = [i for i in range(start) if head[i].strip() and head[i].strip() != "#end"]
    matches = [*itertools.takewhile(bool, (_LISTED.fullmatch(head[i]) for i in above[::-1]))]
    names = [match[1] or match[2] for match in matches[::-1] if match]
    names = [name for name in names if name.lower() not in ("columns", "fields")]  # a title
    timed = any(re.fullmatch(r"date|time|[a-z]{0,2}jd", name, re.IGNORECASE) for name in names)
    if timed and _MEASURED.search(" ".join(names)) and head[start].strip()[0].isdigit():
        for separator in SEPARATORS:
            if len(names) == len(split(head[start], separator)) > 1:
                head[above[-1]] = separator.join(names)
                return


def regular_lines(lines: Iterator[str], rows: int) -> tuple[list[str], Iterator[str]]:
    """Return the first lines, with at least so many rows, and all lines. Each keeps its number."""
    head: list[str] = []
    while rows >= 0 and (more := list(itertools.islice(lines, rows + 1))):
        head += more
        words = [line for line in more if not "0" <= line < ":"]  # which begin with no digit
        rows -= len(more) - sum(not is_content(x) or bool(_TAGGED.match(x)) for x in words)
    whole: Iterator[str] = itertools.chain(head, lines)
    if "\nVARLIST:" in (text := "\n".join(["", *head])):
        tagged = (line.partition("#")[0].split() for line in head if line.startswith("OBS:"))
        width = len(next(tagged, [""])) - 1
        return list(_snana(iter(head), width)), _snana(whole, width)
    if asas := _ASAS.search(text):
        return list(_asas(iter(head), asas[1].split())), _asas(whole, asas[1].split())
    if QDP_ERRORS.search(text):
        return list(qdp_lines(iter(head), text)), qdp_lines(whole, text)
    if LATEX_ROW.search(text):
        return list(latex_lines(iter(head), head)), latex_lines(whole, head)
    if _AAVSO_API in text:
        tabbed = (line.replace(_AAVSO_API, "\t") for line in whole)
        return [line.replace(_AAVSO_API, "\t") for line in head], tabbed
    _listed_names(head)
    first = next(filter(is_content, head), "")
    if _DATE_SPACE_TIME.search(first) and not re.search(r"[,;|\t]", first):
        # With no header to say otherwise, a date and its time of day are one field.
        joined = (_DATE_SPACE_TIME.sub("T", line) for line in whole)
        return [_DATE_SPACE_TIME.sub("T", line) for line in head], joined
    return head, whole
