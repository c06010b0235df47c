"""Go through the curves of a batch without the GIL, as far as the next that has a candidate."""

import numpy as np

from ..arrays import Ints, Points, Records
from ..kernels.jit import kernel
from .detect.ladder import detect
from .measure.wanted import may_be_wanted
from .prepare.cells import Curve
from .prepare.curve import Settings
from .prepare.plan import Plan, Status, prepare
from .records import EVENT


@kernel
def scan_curves(
    points: Points, offsets: Ints, pending: Ints, settings: Settings, reports: Records
) -> tuple[int, Curve, Plan, Records]:
    """Scan the ``pending`` curves in turn, and fill in their reports.

    Returns
    -------
    The number, cells, plan and ledger of the first curve that may have a row, or of the last.
    """
    for c in pending:
        curve, plan = prepare(points, offsets[c], offsets[c + 1], settings, reports[c])
        scanned = reports[c]["status"] == Status.SCANNED
        ledger = detect(curve, plan) if scanned else np.zeros(0, EVENT)
        for candidate in ledger:
            if may_be_wanted(candidate, plan):
                return c, curve, plan, ledger
    return c, curve, plan, ledger
