"""From a ledger to its rows: those that were asked for, scored and measured."""

import math

import numpy as np

from ...arrays import Floats, Points, Records
from ...kernels.jit import kernel, stage
from ..detect.verdict import LEEWAY, make_exact
from ..prepare.baseline import LENGTH_PER_STIFFNESS
from ..prepare.bins import duration_of, stretch_of
from ..prepare.cells import Curve
from ..prepare.plan import Plan
from ..prepare.segments import GAP
from ..records import EVENT, NO_EVENT, Flag, extent_of, is_row, window_of
from .profile import profile_of
from .score import score_events
from .sizes import enter_sizes
from .star import star_of


@kernel
def _edge_flags(event: Records, plan: Plan) -> int:
    time, edges = plan.when, plan.bins.stretches
    (start, stop), n = window_of(event), len(time)
    flags = Flag.START.value * (start == 0) + Flag.END.value * (stop == n)
    for k in range(max(start, 1), min(stop + 1, n)):
        before = k - 1
        steps = plan.steps[stretch_of(edges, before)], plan.steps[stretch_of(edges, k)]
        if time[k] - time[before] > GAP * max(steps):
            return flags + Flag.GAP.value
    return flags


@kernel
def may_be_wanted(candidate: Records, plan: Plan) -> bool:
    """Say whether a candidate may be a row that was asked for, once its tail is exact."""
    asked = candidate["sign"] * plan.settings.direction >= 0
    own = candidate["part_of"] == NO_EVENT
    return asked and own and candidate["fap"] <= LEEWAY * plan.settings.max_fap


@kernel
def _wanted(ledger: Records, plan: Plan) -> Records:
    """Return the candidates that were asked for, with exact tails."""
    rows, count = np.zeros(len(ledger), EVENT), 0
    for candidate in ledger:
        if may_be_wanted(candidate, plan):
            rows[count] = candidate
            row = rows[count]
            make_exact(row, plan)
            count += row["fap"] <= plan.settings.max_fap
    return rows[:count]


@kernel
def _lies_on_another(row: Records, others: Records) -> bool:
    for other in others:
        over = other["begin"] <= row["summit"] < other["end"]
        if over and extent_of(other) > extent_of(row):
            return True
    return False


@stage
def measure(
    ledger: Records, curve: Curve, plan: Plan, given: Points, n_bands: int
) -> tuple[Records, Floats]:
    """Return the rows that were asked for, measured, and their amplitude in each band."""
    rows, bins, separate = _wanted(ledger, plan), plan.bins, 0
    amplitudes = np.full((len(rows), n_bands), math.nan)
    if len(rows) == 0:
        return rows, amplitudes
    star = star_of(ledger, curve, plan, given)
    score_events(rows, star, curve)
    for row in rows:
        separate += is_row(row) and not _lies_on_another(row, star.rows)
    for i, row in enumerate(rows):
        s, (start, stop) = stretch_of(bins.stretches, row["summit"]), window_of(row)
        row["flags"] |= _edge_flags(row, plan)
        row["first"], row["last"] = bins.edges[start], bins.edges[stop] - 1
        row["duration"] = duration_of(plan.time, bins, start, stop)
        row["step"] = max(bins.width[s], bins.cadence[s])
        row["baseline_length"] = row["stiffness"] * curve.pace[s] * LENGTH_PER_STIFFNESS
        row["n_total"], row["n_events"] = len(plan.when), separate
        row["period"] = row["period_error"] = row["epoch"] = row["epoch_error"] = math.nan
        enter_sizes(row, star, profile_of(star, row), amplitudes[i])
    return rows, amplitudes
