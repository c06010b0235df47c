"""QDP files, in which commands and comments say what the rows below them are."""

import re

from ....errors import RankScanError
from ...parsing.units import time_unit_in
from .line_fields import NUMBER, Fields, LazyLines

QDP_ERRORS = re.compile(r"\n *READ +([ST])ERR +([\d ]+)", re.IGNORECASE)
_TIME_ERRORS = {None: (), "S": ("time_plus",), "T": ("time_plus", "time_minus")}
_RATE_ERRORS = {None: (), "S": ("rate_err",), "T": ("rate_err", "rate_minus")}
_SWIFT = re.compile(r"!.*\b(Swift|PC|WT|WTSLEW|Rate[Pp]os)\b")
_TIME_LABEL = re.compile(r"\n *(?:!|lab?\w* +x) *(time[^\n(\[]*[(\[]\w+[)\]])", re.IGNORECASE)
# The title of a block has only a few words, such as "! PC Upper limit".
_TITLE = r"!\W*(\w+\W+){{0,2}}({})(\W+(data|panel|ratio))?\W*(\(.*\))?\s*"
_LIMITS = re.compile(_TITLE.format("upper.?limits?|(PC|WT)?UL") + r"|!.*\WUpperLimit\b.*", re.I)
_DETECTIONS = re.compile(_TITLE.format("data|detections"), re.IGNORECASE)
_OTHER_CURVE = re.compile(_TITLE.format(r"\w*gamma|hard|soft|hardness"), re.IGNORECASE)


def _names(head: str) -> Fields:
    """Name the columns. ``READ SERR`` gives a vector one column of errors, and ``TERR`` two."""
    errors = {n: kind.upper() for kind, own in QDP_ERRORS.findall(head) for n in own.split()}
    unit = time_unit_in(label[1]) if (label := _TIME_LABEL.search(head)) else None
    of_time, of_rate = errors.get("1"), errors.get("2")
    times = [f"time[{unit}]" if unit else "time", *_TIME_ERRORS[of_time]]
    if _SWIFT.search(head) and of_rate != "S":  # by its own names the survey is known
        return [*times, "rate", "ratepos", "rateneg"]
    return [*times, "rate", *_RATE_ERRORS[of_rate]]


def qdp_lines(lines: LazyLines, head: str) -> LazyLines:
    """Put names in place of the first command, write limits as ``<1.5``, and blank all else."""
    names, limits = _names(head), False
    header = " ".join(names)
    for number, line in enumerate(map(str.strip, lines), 1):
        cells = line.partition("!")[0].replace(",", " ").upper().split()
        first = next(iter(cells), "")
        if NUMBER.fullmatch(first):
            row = dict(zip(names, ("nan" if x == "NO" else x for x in cells), strict=False))
            if limits and (rate := row.get("rate")):  # which may have no errors
                row = {**dict.fromkeys(names, "nan"), **row, "rate": f"<{rate}"}
            yield " ".join(row.values())
        elif header and QDP_ERRORS.match(f"\n{line}"):
            yield header
            header = ""
        elif _OTHER_CURVE.fullmatch(line):
            raise RankScanError(
                f"Line {number}, {line!r}, begins one of several curves that share the same "
                "columns. Save one of them as a file of its own, without such a line."
            )
        else:
            if _LIMITS.fullmatch(line):
                limits = True
            elif first == "NO" or _DETECTIONS.fullmatch(line):
                limits = False
            yield "#"
