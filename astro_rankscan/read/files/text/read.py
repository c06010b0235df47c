"""Tell which kind of table a text file holds."""

import contextlib
import itertools
import pathlib
import re

from ....errors import EmptyInputError
from ...tables.store import Store
from .decode import read_blocks, split_lines
from .nested_json import read_json
from .plain import PlainStore
from .typed import read_described, read_ecsv, read_ipac, read_votable

_IPAC_TYPES = re.compile(
    r"(\|[\s-]*(int|integer|long|double|float|real|char|date|[ildfrc])[\s-]*)+\|"
)
_MRT = "\nByte-by-byte Description of file"
_RDB = re.compile(r"(#.*\n)*.+\n\d*[NS](\t\d*[NS])+\n")


def read_text(path: pathlib.Path, keep: contextlib.ExitStack) -> Store:
    """Read a table that describes itself, or else separated columns."""
    with contextlib.closing(read_blocks(path)) as rest:  # type: ignore[type-var]
        start = next(rest, "")
        blocks, opening = itertools.chain([start], rest), start[:10_000].lstrip()
        if not start.strip():
            raise EmptyInputError("The file is empty. Check the query or download that made it.")
        if re.match(r"<[?!A-Za-z]", opening):
            return read_votable("".join(blocks))
        if re.match(r'(\[\s*)?\{\s*["}]|\[\s*\]', opening):
            return read_json("".join(blocks))
        if re.match(r"#\s*%ECSV", opening):
            return read_ecsv("".join(blocks))
        if _MRT in f"\n{opening}" or _RDB.match(opening):
            return read_described("".join(blocks), "rdb" if _RDB.match(opening) else "mrt")
        if _is_ipac(start):
            return read_ipac("".join(blocks))
        return PlainStore(split_lines(blocks), keep)


def _is_ipac(text: str) -> bool:
    """Tell IPAC from columns separated by bars: only its header has them."""
    content = (match[1] for match in re.finditer(r"^[ \t]*([^\\#\s].*)", text, re.MULTILINE))
    names, below = next(content, "").strip(), next(content, "").strip()
    if not (names.startswith("|") and names.endswith("|") and below):
        return False
    return "|" not in below or bool(_IPAC_TYPES.fullmatch(below.lower()))
