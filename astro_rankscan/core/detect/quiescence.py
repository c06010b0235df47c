"""Settle a star's quiet state: which bins are quiet, their baseline and their noise."""

import math
from typing import NamedTuple

import numpy as np

from .._jit import Bools, Floats, Ints, Records, kernel
from ..prepare.baseline import Baseline, Kind
from ..prepare.cells import Curve
from ..prepare.plan import Plan, widest_window
from ..prepare.residuals import Residuals, residuals
from ..prepare.robust import even_sample, select
from ..records import LEAST_BINS
from ..significance.red_noise import Sums, quiet_sums
from .boxes import BOX, noise_ceiling, propose
from .mask import mask_clear_boxes, mask_high_bins
from .stretches import close_cracks

_REDDEST = 1.5  # times the scatter of sums of white noise; a redder curve needs splines


_NEAR = 3.0  # standard deviations, within which a bin is at the quiet level
_STRUCTURE, _WEAKEST = 0.7, -1.6  # of a box, in standard deviations above the highest of noise
_LEAST_QUIET = 0.45  # of the bins, or the star has no quiet state
_UNSTEADY, _LEAST_UNSTEADY = 1.5, 0.65  # more, if they scatter by so many times their noise
_PEAKS, _FOOT = 10, 0.25  # the top tenth are its peaks, and quiet bins are under a quarter of them
_SAMPLE = 256
_SWEEPS = 2  # of the boxes; the second finds what the first one's events hid
_SETTLED = 0.1  # of the masked bins: a smaller change needs no second fit


class Quiescence(NamedTuple):
    """The quiet state, against one baseline.

    Attributes
    ----------
    model : Baseline
    residuals : Residuals
    event_mask : array of bool
        The bins in clear events or their wings: row 0 for dimmings, and row 1 for brightenings.
    masked : array of bool
        The bins in either row. The others are quiet.
    sums : Sums
        Of the quiet bins.
    boxes : array of `~.boxes.BOX`
        What stands out among the quiet bins.
    white : bool
        Whether the quiet bins look like white noise.
    """

    model: Baseline
    residuals: Residuals
    event_mask: Bools
    masked: Bools
    sums: Sums
    boxes: Records
    white: bool


@kernel
def _quiet_share(series: Floats) -> float:
    """Return the share of the bins near the quiet level: within noise, and far below the peaks."""
    sample = even_sample(series, _SAMPLE)
    m = len(sample)
    low, high = select(sample, m, m // _PEAKS), select(sample, m, m - 1 - m // _PEAKS)
    near, reach = 0, max(min(_NEAR, _FOOT * max(high, -low)), 1.0)
    for x in series:
        near += abs(x) < _NEAR and (x if high > -low else -x) < reach
    return near / len(series)


@kernel
def _mask_events(
    curve: Curve, plan: Plan, model: Baseline, left: Residuals, masking: bool
) -> Quiescence:
    """Mask what is clear in these residuals: first high bins, then boxes of any width."""
    n, series, straight = len(plan.when), left.value, model.kind != Kind.SPLINE
    event_mask, masked = np.zeros((2, n), np.bool_), np.zeros(n, np.bool_)
    if masking:
        mask_high_bins(curve, left, model, plan.spacing, event_mask, masked)
    widest = min(widest_window(plan, model), math.ceil(plan.trials.widest))
    narrowest, ceiling = min(max(int(plan.trials.narrowest), 2), widest), noise_ceiling(n)
    sweeps = 0
    while True:
        close_cracks(event_mask[0], masked, left.height, -1)
        close_cracks(event_mask[1], masked, left.height, 1)
        sums = quiet_sums(series, plan.when, masked, plan.sectors, straight)
        boxes, reddest = propose(sums, narrowest, widest, ceiling + _WEAKEST)
        sweeps += 1
        if not masking or sweeps > _SWEEPS:
            break
        if not mask_clear_boxes(boxes, left, sums, model, plan, event_mask, masked):
            break
    white = reddest < _REDDEST
    for box in boxes:
        white &= box["strength"] < ceiling + _STRUCTURE
    return Quiescence(model, left, event_mask, masked, sums, boxes, white)


@kernel
def find_quiescence(
    curve: Curve, plan: Plan, model: Baseline, known: Bools, pieces: Ints
) -> Quiescence:
    """Return the quiet state against one baseline, laid out as `~.merge.layout` gives it.

    The first pass finds the masked bins. If they differ from the ``known`` ones, a second fits the
    baseline without them and finds them afresh. A star that is seldom quiet is a variable: all
    of its bins are then its noise.
    """
    left = residuals(curve, model, known, pieces, model.kind != Kind.SPLINE)
    quiet = _mask_events(curve, plan, model, left, True)
    changed = count = 0
    for k in range(len(known)):
        changed, count = changed + (known[k] != quiet.masked[k]), count + quiet.masked[k]
    if left.lopsided or changed > _SETTLED * count:
        left = residuals(curve, model, quiet.masked, pieces, False)
        quiet = _mask_events(curve, plan, model, left, True)
    n_quiet = len(quiet.sums.value) - 1
    least = _LEAST_QUIET if left.scatter < _UNSTEADY else _LEAST_UNSTEADY
    if n_quiet < len(known) and (n_quiet < LEAST_BINS or _quiet_share(left.value) < least):
        left = residuals(curve, model, np.zeros(len(known), np.bool_), pieces, False)
        quiet = _mask_events(curve, plan, model, left, False)
    return quiet


@kernel
def given_quiescence(curve: Curve, plan: Plan, model: Baseline, masked: Bools) -> Quiescence:
    """Return the quiet state in which all bins are quiet but the ``masked`` ones."""
    left = residuals(curve, model, masked, np.zeros(0, np.int32), False)
    sums = quiet_sums(left.value, plan.when, masked, plan.sectors, model.kind != Kind.SPLINE)
    return Quiescence(
        model, left, np.zeros((2, 0), np.bool_), masked, sums, np.zeros(0, BOX), False
    )
