"""Turn a file's bytes into lines of text."""

import io
import pathlib
from collections.abc import Iterator

import charset_normalizer

from ....errors import RankScanError
from .line_fields import LazyLines

MOST_LINE = 1_000_000  # characters
_BLOCK = 1 << 20
# A table has too few words to choose by language, so the likeliest of those that fit is taken.
_RANKS = {"utf_8": 0, "cp1252": 1, "latin_1": 2}
_RANKS |= {"utf_16": 3, "utf_16_le": 3, "utf_16_be": 3, "utf_32": 3}
_MESS = 2.5  # a table is far messier than prose; UTF-16 that is read bytewise has 3 or 4
# All control characters but white space, the bell, Ctrl-Z and escape, which text files do have.
_CONTROLS = [chr(code) for code in range(32) if chr(code) not in "\t\n\v\f\r\a\x1a\x1b"]


def _text(content: bytes) -> str:
    matches = charset_normalizer.from_bytes(
        content,
        steps=1,
        chunk_size=128,
        threshold=_MESS,
        cp_isolation=[*_RANKS],
        preemptive_behaviour=False,  # a file that was saved again may misstate its encoding
    )
    if not matches:
        raise RankScanError(
            "The file holds binary data, or text in an unknown encoding. Save the table as UTF-8."
        )
    return str(min(matches, key=lambda match: _RANKS[match.encoding]))


def read_blocks(path: pathlib.Path) -> Iterator[str]:
    """Yield a file's text, block by block, so that it need not fit in memory."""
    newlines, line = io.IncrementalNewlineDecoder(None, translate=True), 1
    with path.open("rb") as file:
        while content := file.read(_BLOCK):
            while not content[-4:].isascii() and (more := file.read(4096)):
                content += more  # so that no character is cut in two
            block = newlines.decode(_text(content), final=not file.peek(1))
            junk = min((block.index(x) for x in _CONTROLS if x in block), default=None)
            line += block.count("\n", 0, junk)
            if junk is not None:
                raise RankScanError(
                    f"Line {line} holds binary data, so the file is corrupt or is not a text table."
                )
            yield block.replace("\ufeff", "").replace("\a", "").replace("\xa0", " ")


def split_lines(blocks: Iterator[str]) -> LazyLines:
    """Yield the lines of those blocks, as they are needed."""
    first, rest = 1, ""
    for block in blocks:
        lines = (rest + block).split("\n")
        if len(longest := max(lines, key=len)) > MOST_LINE:
            raise RankScanError(
                f"Line {first + lines.index(longest)} is longer than the limit of "
                f"{MOST_LINE:,} characters. Write each row on its own line."
            )
        rest = lines.pop()
        first += len(lines)
        yield from lines
    yield rest.rstrip("\x1a")  # DOS ends a file with Ctrl-Z
