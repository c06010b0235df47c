"""Settle a star's quiet state: which bins are quiet, their baseline and their noise."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Ints, Records
from ...kernels.jit import kernel
from ..prepare.baseline import LEVEL, Baseline, Kind
from ..prepare.cells import Curve
from ..prepare.plan import Plan, widest_window
from ..prepare.residuals import Residuals, residuals
from .boxes import BOX, Sums, noise_ceiling, propose, quiet_sums
from .mask import mask_clear_boxes, mask_high_bins
from .parting import close_cracks

_REDDEST = 1.5  # times the scatter of sums of white noise; a redder curve needs splines
_STRUCTURE = 0.7  # standard deviations above the highest of noise; so does one with such a box
_WEAKEST = 1.6  # standard deviations below the highest of noise, for a box to be proposed
_SWEEPS = 2  # of the boxes; the second finds what the first one's events hid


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
def _mask_events(curve: Curve, plan: Plan, model: Baseline, left: Residuals) -> Quiescence:
    """Mask what is clear in these residuals: first high bins, then boxes of any width."""
    n = len(plan.when)
    event_mask, masked = np.zeros((2, n), np.bool_), np.zeros(n, np.bool_)
    mask_high_bins(curve, left, model, plan, event_mask, masked)
    widest = min(widest_window(plan, model), math.ceil(plan.trials.widest))
    narrowest, ceiling = min(max(int(plan.trials.narrowest), 2), widest), noise_ceiling(n)
    for sweep in range(_SWEEPS + 1):
        close_cracks(event_mask[0], masked, left.height, -1)
        close_cracks(event_mask[1], masked, left.height, 1)
        sums = quiet_sums(left.value, masked)
        boxes, reddest = propose(sums, narrowest, widest, ceiling - _WEAKEST)
        if sweep == _SWEEPS or not mask_clear_boxes(boxes, left, model, plan, event_mask, masked):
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
    baseline without them and finds them afresh.
    """
    left = residuals(curve, model, known, pieces, model.kind != Kind.SPLINE)
    quiet = _mask_events(curve, plan, model, left)
    changed = left.lopsided
    for k in range(len(known)):
        changed |= known[k] != quiet.masked[k]
    if changed:
        left = residuals(curve, model, quiet.masked, pieces, False)
        quiet = _mask_events(curve, plan, model, left)
    return quiet


@kernel
def given_quiescence(curve: Curve, model: Baseline, masked: Bools) -> Quiescence:
    """Return the quiet state in which all bins are quiet but the ``masked`` ones."""
    left = residuals(curve, model, masked, np.zeros(0, np.int32), False)
    nothing, sums = np.zeros((2, 0), np.bool_), quiet_sums(left.value, masked)
    return Quiescence(model, left, nothing, masked, sums, np.zeros(0, BOX), False)


@kernel
def quiet_outside(curve: Curve, begin: int, end: int, n: int) -> Quiescence:
    """Return the quiet state of the ``n`` bins but ``[begin, end)``, about a constant level."""
    masked = np.zeros(n, np.bool_)
    masked[begin:end] = True
    return given_quiescence(curve, LEVEL, masked)
