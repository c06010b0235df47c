"""Mask the bins in clear events, or in their wings."""

import math

import numpy as np

from ...arrays import Bools, Floats, Records
from ...kernels.jit import kernel
from ...kernels.robust import middle_of_three
from ..prepare.baseline import Baseline
from ..prepare.cells import Curve
from ..prepare.edges import bounds, run_edges
from ..prepare.plan import Plan
from ..prepare.residuals import Residuals
from ..records import window_of
from .agreement import CLUMPED, HIGH, agreement, agreement_rarity, measurements
from .boxes import LEAST_BOXES, noise_ceiling
from .wings import WING_LEVEL, wings

# In standard deviations.
_BESIDE = 1.5  # a lone high bin is an outlier, unless a neighbour is this far out
_CLEAR = 1.5  # a box is clear at this much above the highest of noise


@kernel
def _mask(event_mask: Bools, masked: Bools, sign: int, begin: int, end: int) -> None:
    event_mask[int(sign > 0)][begin:end] = masked[begin:end] = True


@kernel
def is_alone(series: Floats, k: int) -> bool:
    """Say whether a high bin has no neighbour that goes some way with it."""
    return math.copysign(1.0, series[k]) * middle_of_three(series, k) <= _BESIDE


@kernel
def mask_high_bins(
    curve: Curve, left: Residuals, model: Baseline, plan: Plan, event_mask: Bools, masked: Bools
) -> None:
    """Mask the runs of high bins: all of a direction if they clump, and any whose points agree.

    The rest are the tail of the noise, and must stay in it.
    """
    series, n = left.value, len(left.value)
    high = np.empty(n, np.bool_)
    for sign in (-1, 1):
        for k in range(n):
            high[k] = sign * series[k] > HIGH
        runs = run_edges(high)[1:-1]
        if not runs.size:
            continue
        seen = measurements(curve, left, plan.bins.edges, sign)
        for run in range(0, runs.size, 2):
            start, stop = bounds(runs, run)
            alone = stop - start == 1 and is_alone(series, start)
            clumped = seen.clumping > CLUMPED and not alone
            if clumped or agreement_rarity(agreement(seen, start, stop), n, 2) > 2.0:
                begin, end = wings(series, sign, start, stop, model, plan.spacing, WING_LEVEL)
                _mask(event_mask, masked, sign, begin, end)


@kernel
def mask_clear_boxes(
    boxes: Records, left: Residuals, model: Baseline, plan: Plan, event_mask: Bools, masked: Bools
) -> bool:
    """Mask the boxes that are well beyond the noise, and say whether there were any."""
    series, marked, wide = left.value, False, False
    clear = noise_ceiling(len(series)) + _CLEAR
    for box in boxes:
        (start, stop), sign = window_of(box), box["sign"]
        if box["strength"] < clear or (masked[start] and masked[stop - 1]):
            continue
        if LEAST_BOXES * (stop - start) > len(series):
            if wide:  # one long event shifts the level, so that the rest stands out the other way
                continue
            wide = True
        begin, end = wings(series, sign, start, stop, model, plan.spacing, WING_LEVEL)
        _mask(event_mask, masked, sign, begin, end)
        marked = True
    return marked
