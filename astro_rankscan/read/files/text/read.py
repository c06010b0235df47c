"""Tell which kind of table a text file holds."""

import contextlib
import itertools
import pathlib
import re
from collections.abc import Callable

from ....errors import EmptyInputError
from ...tables.store import Store
from .decode import read_blocks, split_lines
from .dialects import regular_lines
from .nested_json import read_json
from .plain import PlainStore
from .typed import read_ecsv, read_ipac, read_mrt, read_rdb, read_votable

_IPAC_TYPES = re.compile(
    r"(\|[\s-]*(int|integer|long|double|float|real|char|date|[ildfrc])[\s-]*)+\|\s*", re.IGNORECASE
)
# What the text of each format that describes itself starts with.
_READERS = {
    r"<[?!A-Za-z]": read_votable,
    r'(\[\s*)?\{\s*["}]|\[\s*\]': read_json,
    r"#\s*%ECSV": read_ecsv,
    r"(#.*\n)*.+\n\d*[NS](\t\d*[NS])+\n": read_rdb,
}
_MRT = "\nByte-by-byte Description of file"


def read_text(path: pathlib.Path, keep: contextlib.ExitStack) -> Store:
    """Read a table that describes itself, or else separated columns."""
    with contextlib.closing(read_blocks(path)) as rest:  # type: ignore[type-var]
        first = next(rest, "")
        blocks, start = itertools.chain([first], rest), first.lstrip()
        if not start:
            raise EmptyInputError("The file is empty. Check the query or download that made it.")
        if reader := _reader(start):
            return reader("".join(blocks))
        return PlainStore(regular_lines(split_lines(blocks), start[:100_000]), keep)


def _reader(start: str) -> Callable[[str], Store] | None:
    """Return what reads a text that starts so, if it describes itself."""
    for pattern, reader in _READERS.items():
        if re.match(pattern, start):
            return reader
    if _MRT in f"\n{start}":
        return read_mrt
    return read_ipac if _is_ipac(start) else None


def _is_ipac(text: str) -> bool:
    """Tell IPAC from columns separated by bars: only its header has them."""
    content = (match[1] for match in re.finditer(r"^[ \t]*([^\\#\s].*)", text, re.MULTILINE))
    names, below = next(content, ""), next(content, "")
    if not (re.fullmatch(r"\|.*\|\s*", names) and below):
        return False
    return "|" not in below or bool(_IPAC_TYPES.fullmatch(below))
