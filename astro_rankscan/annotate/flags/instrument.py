"""Tell the sky from the instrument: the four flags that set an event aside.

``systematic``, ``noisy`` and ``ramp`` come from an event's own curve. ``shared`` needs the other
stars, so a survey adds it when all are scanned.
"""

import numpy as np

from ...arrays import Records
from ...scan.records import Flag
from ...scan.scan import Scan
from ..row_facts import points_of
from .noisy import are_noisy
from .ramps import are_ramps
from .systematic import culprits

ASIDE = ("shared", "noisy", "ramp", "systematic")
ASIDE_IN_WORDS = "shared, noisy, ramp or systematic"
_TOWERING = 2.4  # times the range of the rest of the curve
_TAIL = 0.01  # of the points at each end of that range are outliers
_HIGHEST = 3  # of a star's events are tried


def _towers(scan: Scan, row: Records) -> bool:
    """Say whether an event dwarfs all else: it is far higher than the rest of its band's range."""
    (first, stop), rest = points_of(row), scan.points.band == row["band"]
    width = stop - first
    rest[max(first - width, 0) : stop + 2 * width] = False  # with its wings
    values = scan.points.value[rest]
    if not len(values):
        return False
    tail = int(_TAIL * len(values) + 0.5)
    values.sort()
    return row["amplitude"] > _TOWERING * (values[-1 - tail] - values[tail])


@np.errstate(all="ignore")  # a wild value may overflow, and then shows nothing
def flag_instrument(scan: Scan, rows: Records) -> None:
    """Flag the rows that their own curve speaks against."""
    for i in np.argsort(-rows["amplitude"])[:_HIGHEST]:
        rows["towering"][i] = _towers(scan, rows[i])
    flags = rows["flags"]
    if scan.curve.diagnostics:
        rows["systematic"] = culprit = culprits(scan, rows)
        flags[culprit > 0] |= Flag.SYSTEMATIC.value
    flags[are_noisy(scan, rows)] |= Flag.NOISY.value
    flags[are_ramps(scan, rows)] |= Flag.RAMP.value
