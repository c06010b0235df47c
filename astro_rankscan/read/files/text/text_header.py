"""Find the names, units and keywords in the lines above a plain table."""

import re
from collections.abc import Iterable, Iterator, Reversible
from typing import NamedTuple

from ....errors import RankScanError
from ...terms import Keywords
from .fixed_width import cut
from .line_fields import SPACE, VALUE, Fields, is_blank_or_rule, is_content, split
from .text_layout import DECLARED, TIME_NAME, TextLayout

_UNIT = re.compile(
    r"|-+|[\[(].*[\])]|d|days?|s|sec|seconds?|min|h|hours?|yr|m?mags?|[mun\xb5\u03bc]?jy|deg|"
    r"arcsec|pix|adu|counts?|ct|ppm|ppt|%|[\w-]+ ?/ ?s",
    re.IGNORECASE,
)
_LINKING = {"of", "the", "in", "is", "are", "and", "for", "from", "with", "by", "to", "since", "at"}
_LEAD = re.compile(r"^ *[#%!/ ]*((columns?|fields|format)\s*[:=]\s*)?", re.IGNORECASE)
# By number, as SExtractor lists them, or by name, as SALT2 does.
_LISTED = re.compile(r"#\s*(?:(?i:col(?:umn)?\.?\s*)?\d+[.:)]?\s+(\w+).*|(\w+)\s*:.*)")
_MEASURED = re.compile(r"mag|flux|rate|count|value", re.IGNORECASE)
_KEYWORD = re.compile(r"(?:@(\w+)\s+|[#%\\!\s]*(\w+)\s*[=:]\s*)[\"']?(.*?)[\"']?\s*(?:\s[#/].*)?")
_NEAREST = 300  # lines, which may hold the header


class Header(NamedTuple):
    """What stands above the data. ``named`` says that there are names, and in no mere comment."""

    names: Fields
    units: Fields
    keywords: Keywords
    named: bool


def _keywords(comments: Iterable[str]) -> Keywords:
    """Return the values of lines such as ``# KEY = value``, ``KEY: value`` and ``@KEY value``."""
    found = {}
    for comment in comments:
        if match := _KEYWORD.fullmatch(comment.strip()):
            tag, key, value = match.groups()
            if re.fullmatch(r"[-+]?\d*\.\d+([eE][-+]?\d+)?(\s+deg)?", value):
                value = float(value.removesuffix("deg"))
            elif re.fullmatch(r"-?(0|[1-9]\d{0,17})", value):
                value = int(value)
            found[(tag or key).upper()] = value
    return found


def _listed_names(lines: Reversible[str]) -> Fields:
    """Return the names of a light curve's columns, if the last comments hold one each."""
    names: Fields = []
    for line in reversed(lines):
        if match := _LISTED.fullmatch(line):
            names.insert(0, match[1] or match[2])
        elif line.strip() != "#end":
            break
    names = [name for name in names if name.lower() not in ("columns", "fields")]  # a title
    return (
        names if any(map(TIME_NAME.fullmatch, names)) and any(map(_MEASURED.search, names)) else []
    )


def _readings(line: str, layout: TextLayout) -> Iterator[Fields]:
    """Yield the ways to cut a line into names, the likeliest first."""
    text = _LEAD.sub("", line)
    words = text.strip()
    if layout.separator == SPACE:
        yield split(text, ",")  # as ZTF has it
        yield split(text, SPACE)
        yield re.split(r"\s{2,}|\t", words)  # aligned names may hold spaces
        yield re.split(r"\s+(?![\s(\[])", words)  # "flux (mJy)"
        if layout.fixed:
            yield cut(line.replace("#", " "), layout.spans) or []
    else:
        yield split(text, layout.separator)
        if not is_content(line):
            yield split(words, layout.separator)
            yield words.split()
    yield re.sub(r"\s\[.*", "", text).split()  # optional columns may be listed in brackets


def _is_prose(first: str, *others: str) -> bool:
    """Say whether words are a sentence, or a keyword with its value, and so no list of names."""
    return first.endswith(":") or not _LINKING.isdisjoint(others[:-1])


def _as_names(line: str, layout: TextLayout) -> Fields:
    """Return the names in a line, if it has one for each of the columns that are used."""
    used = layout.used
    for names in _readings(line, layout):
        filled = [name for name in names if name]
        fits = used <= len(names) and not any(names[layout.width :]) and len(filled) >= min(2, used)
        if (
            fits
            and not all(map(VALUE.fullmatch, filled))
            and (is_content(line) or not _is_prose(*names))
        ):
            first, *others = names[: layout.width]
            return [first.lstrip("#"), *others]  # "#" may be quoted
    return []


def _is_units(row: Fields) -> bool:
    """Say whether a row under a header gives units: "MJD mag mag" does, but "MJD mag" may not."""
    others = [cell for cell in row if not _UNIT.fullmatch(cell)]
    repeats = len(set(row)) < len(row)
    return not others or (repeats and all(map(TIME_NAME.fullmatch, others)))


def _has_time(names: Fields) -> bool:
    return any(map(TIME_NAME.match, names))


def _refuse_as_header(line: str, number: int, layout: TextLayout) -> None:
    """Refuse a line below any header that looks like one itself, but does not fit the data."""
    names = split(line, layout.separator)
    if sum(map(bool, names)) > 1 and (layout.separator != SPACE or _has_time(names)):
        raise RankScanError(
            f"The header on line {number} has {len(names)} names but line "
            f"{len(layout.above) + 1} has {layout.width} fields. Give each column one name."
        )


def find_header(layout: TextLayout) -> Header:
    """Return what the lines above the data say."""
    above = {
        number: line
        for number, line in enumerate(layout.above, 1)
        if not (is_blank_or_rule(line.lstrip("#")) or DECLARED.fullmatch(line))
    }
    comments = above.values()  # which loses each line that is found to be something else
    if layout.used <= len(listed := _listed_names(comments)) <= layout.width:
        return Header(listed, [], _keywords(comments), named=True)
    found = {
        number: names
        for number, line in list(above.items())[-_NEAREST:]
        if (names := _as_names(line, layout))
    }
    units: Fields = []
    if len(found) > 1 and _is_units(found[last := max(found)]):
        units = found.pop(last)
        del above[last]
    # A line of prose can have as many words as the data have columns. So the last line that is no
    # comment is preferred, and so are those that name a time.
    bare = max((number for number, line in above.items() if is_content(line)), default=0)
    timed = [number for number, names in found.items() if _has_time(names)]
    likely = [number for number in found if number in (bare, *timed)]
    best = bare if bare in timed else max(likely or found, default=0)
    if bare > best:
        _refuse_as_header(above[bare], bare, layout)
    named = is_content(above.pop(best, ""))
    return Header(found.get(best, []), units, _keywords(comments), named)
