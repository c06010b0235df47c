"""Mask the bins in clear events, or in their wings."""

import math

from .._jit import Bools, Floats, Records, kernel
from ..prepare.baseline import Baseline
from ..prepare.cells import Curve
from ..prepare.plan import Plan
from ..prepare.residuals import Residuals
from ..prepare.robust import middle_of_three
from ..significance.normal import student_deviate
from ..significance.red_noise import Sums, contrast, window_height
from .boxes import LEAST_BOXES, noise_ceiling
from .brief import MOST_BINS, brief_rarity, corroboration, outliers
from .wings import WING_LEVEL, wings

# In standard deviations.
HIGH = 4.0  # a bin this far out is no noise, if such bins lie together
_BESIDE = 1.5  # a lone one is an outlier, unless a neighbour is this far out
_CLEAR = 1.5  # a box is clear at this much above the highest of noise
CONTRAST_PER_STRENGTH = 1.5  # the most by which a window may outdo the box that proposed it
_ROBUST = 1.3  # times the clear level, for a box that is marked on its strength alone
_LEAST_SHALLOW = 8  # bins; a narrower one could be a few outliers
_CLUMPED = 5.0  # the evidence that high bins lie together by more than chance
_CORROBORATED = 4.0  # and the rarity that makes a few high measurements clear


@kernel
def _clumping(series: Floats, sign: int) -> float:
    """Return the evidence that a high bin follows another more often than chance would have it.

    This is the log likelihood ratio of a Markov chain against independent bins.
    """
    n, high, pairs, previous = len(series), 0, 0, False
    for x in series:
        now = sign * x > HIGH
        high, pairs, previous = high + now, pairs + (now and previous), now
    if pairs * n <= high * high:
        return 0.0
    evidence, low = 0.0, n - high
    counts = (pairs, 2 * (high - pairs), low - high + pairs)
    for seen, chance in zip(counts, (high * high, 2 * high * low, low * low)):  # noqa: B905
        evidence += seen * math.log(seen * n / chance) if seen > 0 else 0.0
    return evidence


@kernel
def _mask(event_mask: Bools, masked: Bools, sign: int, begin: int, end: int) -> None:
    for k in range(begin, end):
        event_mask[int(sign > 0), k] = masked[k] = True


@kernel
def mask_high_bins(
    curve: Curve, left: Residuals, model: Baseline, spacing: float, event_mask: Bools, masked: Bools
) -> None:
    """Mask the runs of high bins: all of a direction if they clump, and any that is corroborated.

    The rest are the tail of the noise, and must stay in it.
    """
    series, n = left.value, len(left.value)
    for sign in (-1, 1):
        start, clumped, lone = 0, _clumping(series, sign) > _CLUMPED, outliers(series, sign)
        for k in range(n + 1):
            if k < n and sign * series[k] > HIGH:
                continue
            if start < k:
                alone = k - start == 1 and sign * middle_of_three(series, start) <= _BESIDE
                clear = clumped and not alone
                if not clear and k - start <= MOST_BINS:
                    support = corroboration(curve, left, lone, sign, start, k)
                    clear = brief_rarity(support, n, 2) > _CORROBORATED
                if clear:
                    begin, end = wings(series, sign, start, k, model, spacing, WING_LEVEL)
                    _mask(event_mask, masked, sign, begin, end)
            start = k + 1


@kernel
def mask_clear_boxes(
    boxes: Records,
    left: Residuals,
    sums: Sums,
    model: Baseline,
    plan: Plan,
    event_mask: Bools,
    masked: Bools,
) -> bool:
    """Mask the boxes whose contrast is well beyond noise, and say whether there were any."""
    series, marked = left.value, False
    clear, following = noise_ceiling(len(series)) + _CLEAR, left.bend < left.scatter
    for box in boxes:
        start, stop, sign = box["start"], box["stop"], box["sign"]
        if CONTRAST_PER_STRENGTH * box["strength"] < clear or (masked[start] and masked[stop - 1]):
            continue
        first, last = sums.before[start], sums.before[stop]
        height = sign * (sums.value[last] - sums.value[first]) / (last - first)
        if last - first == stop - start:
            height = window_height(series[start:stop], sign)
        begin, end = wings(series, sign, start, stop, model, plan.spacing, WING_LEVEL)
        when = 0.5 * (plan.when[start] + plan.when[stop - 1]) - plan.when[0]
        t, dof, _ = contrast(sums, height, sign, int(last - first), when, begin, end)
        # Many shallow events are each other's noise in the contrast, but not in a box's strength.
        # A spline that bends by more than the noise has misses of its own, which look the same.
        w = stop - start
        shallow = following and _LEAST_SHALLOW <= w < len(series) / LEAST_BOXES and height < HIGH
        strength = height * math.sqrt(w) * box["strength"] / box["white"]
        if (shallow and strength > _ROBUST * clear) or student_deviate(t, dof) > clear:
            _mask(event_mask, masked, sign, begin, end)
            marked = True
    return marked
