"""Mask the bins in clear events, or in their wings."""

import math

from ...arrays import Bools, Floats, Records
from ...kernels.jit import kernel
from ...kernels.robust import middle_of_three
from ..prepare.baseline import Baseline
from ..prepare.cells import Curve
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
    for sign in (-1, 1):
        start, any_high = 0, False
        for x in series:
            any_high |= sign * x > HIGH
        if not any_high:
            continue
        seen = measurements(curve, left, plan.bins.edges, sign)
        for k in range(n + 1):
            if k < n and sign * series[k] > HIGH:
                continue
            if start < k:
                alone = k - start == 1 and is_alone(series, start)
                clear = seen.clumping > CLUMPED and not alone
                if not clear:
                    clear = agreement_rarity(agreement(seen, start, k), n, 2) > 2.0
                if clear:
                    begin, end = wings(series, sign, start, k, model, plan.spacing, WING_LEVEL)
                    _mask(event_mask, masked, sign, begin, end)
            start = k + 1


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
