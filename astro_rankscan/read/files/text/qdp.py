"""QDP files, in which commands and comments say what the rows below them are."""

import re
from collections.abc import Iterator

from ....errors import RankScanError
from ...parsing.units import time_unit_in
from .text_layout import NUMBER

QDP_ERRORS = re.compile(r"\n *READ +([ST])ERR +([\d ]+)", re.IGNORECASE)
_SWIFT = re.compile(r"!.*\b(Swift|PC|WT|WTSLEW|Rate[Pp]os)\b")
_TIME_LABEL = re.compile(r"\n *(?:!|lab?\w* +x) *(time[^\n(\[]*[(\[]\w+[)\]])", re.IGNORECASE)
# The title of a block has only a few words, such as "! PC Upper limit".
_TITLE = r"!\W*(\w+\W+){{0,2}}({})(\W+(data|panel|ratio))?\W*(\(.*\))?\s*"
_LIMITS = re.compile(_TITLE.format("upper.?limits?|(PC|WT)?UL") + r"|!.*\WUpperLimit\b.*", re.I)
_DETECTIONS = re.compile(_TITLE.format("data|detections"), re.IGNORECASE)
_OTHER_CURVE = re.compile(_TITLE.format(r"\w*gamma|hard|soft|hardness"), re.IGNORECASE)


def _names(head: str) -> list[str]:
    """Name the columns. ``READ SERR`` gives a vector one column of errors, and ``TERR`` two."""
    commands = QDP_ERRORS.findall(head)
    errors = {n: "ST".index(kind.upper()) + 1 for kind, own in commands for n in own.split()}
    unit = time_unit_in(label[1]) if (label := _TIME_LABEL.search(head)) else None
    times = [f"time[{unit}]" if unit else "time", "time_plus", "time_minus"]
    rates = ["rate", "rate_err", "rate_minus"]
    if _SWIFT.search(head) and errors.get("2") != 1:  # by its own names the survey is known
        return [*times[: 1 + errors.get("1", 0)], "rate", "ratepos", "rateneg"]
    return times[: 1 + errors.get("1", 0)] + rates[: 1 + errors.get("2", 0)]


def qdp_lines(lines: Iterator[str], head: str) -> Iterator[str]:
    """Put names in place of the first command, write limits as ``<1.5``, and blank all else."""
    names, limits = _names(head), False
    header, value = " ".join(names), names.index("rate")
    for number, line in enumerate(lines, 1):
        cells = line.partition("!")[0].replace(",", " ").split()
        if cells and NUMBER.fullmatch(cells[0]):
            cells = ["nan" if cell.upper() == "NO" else cell for cell in cells[: len(names)]]
            if limits and len(cells) > value:  # which may have no errors
                cells[value] = f"<{cells[value]}"
                cells += ["nan"] * (len(names) - len(cells))
            yield " ".join(cells)
        elif header and QDP_ERRORS.match(f"\n{line}"):
            yield header
            header = ""
        elif _OTHER_CURVE.fullmatch(line.strip()):
            raise RankScanError(
                f"Line {number}, {line.strip()!r}, begins one of several curves that share the "
                "same columns. Save one of them as a file of its own, without such a line."
            )
        else:
            ends = "NO" in map(str.upper, cells[:1]) or _DETECTIONS.fullmatch(line.strip())
            limits = bool(_LIMITS.fullmatch(line.strip())) or (limits and not ends)
            yield "#"
