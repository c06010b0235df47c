"""A curve made ready for the search: its bins, and the baselines and widths to be tried."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...arrays import LEAST_BINS, Floats, Points, Records
from ...kernels.false_alarm import Trials
from ...kernels.jit import kernel, stage
from ...kernels.unpack import two
from .baseline import LENGTH_PER_STIFFNESS, Baseline, Kind
from .bins import Bins, make_bins, window_limits
from .cells import Curve
from .curve import Settings, make_curve
from .edges import count_in, highest
from .scatter import is_smooth
from .segments import mean_spacings

# The ladder of splines, with stiffness in bins. A stiff one keeps a long event whole, and a
# supple one follows a star that varies quickly.
_SUPPLEST, _RUNG = 6.0, 4.0
_WIDEST = 3.0  # stiffnesses; a spline absorbs most of a wider event
_LEAST_LENGTH = 8.0  # stiffnesses; on a shorter curve a spline is little more than the line
_LEAST_BASELINE = 3.0  # bins; a running baseline over fewer passes through every one


class Status(IntEnum):
    """What became of a curve."""

    FEW_POINTS = 0
    SCANNED = 1
    FEW_BINS = 2
    NO_WINDOW = 3
    SHORT_BASELINE = 4
    FEATURELESS = 5  # constant, or smooth with no noise
    NO_PERIOD = 6


class Plan(NamedTuple):
    """What is searched in one curve.

    Attributes
    ----------
    time : array
        Of each point.
    bins : Bins
    when : array
        The middle of each bin.
    steps : array
        The mean step between bins in each stretch of one cadence, gaps left out.
    spacing : float
        That of the stretch with most bins. Stiffnesses are given for this one.
    splines : array
        The stiffnesses on the ladder, in days, stiffest first.
    trials : Trials
        The extent of the whole search.
    settings : Settings
    """

    time: Floats
    bins: Bins
    when: Floats
    steps: Floats
    spacing: float
    splines: Floats
    trials: Trials
    settings: Settings


@kernel
def baseline_at(plan: Plan, level: int) -> Baseline:
    """Return the first baseline for level 0, and then each spline of the ladder."""
    if level == 0:
        return plan.settings.baseline
    return Baseline(Kind.SPLINE.value, plan.splines[level - 1])


@kernel
def widest_window(plan: Plan, model: Baseline) -> int:
    """Return the most bins in a window that this baseline judges."""
    half = len(plan.when) // 2
    if model.kind == Kind.SPLINE and plan.settings.ladder:
        return min(round(_WIDEST * model.stiffness / plan.spacing), half)
    return half


@kernel
def _status(plan: Plan, curve: Curve, given: Floats, period: float) -> Status:
    n, settings = len(plan.when), plan.settings
    if n < LEAST_BINS:
        return Status.FEW_BINS
    if settings.shortest > 0.0 or settings.longest < math.inf:
        limits = window_limits(
            plan.time, plan.bins, 0, n, settings.shortest, settings.longest, n // 2
        )
        possible = False
        for k in range(n):
            possible |= limits.earliest[k] <= limits.latest[k]
        if not possible:
            return Status.NO_WINDOW
    if settings.baseline.stiffness * LENGTH_PER_STIFFNESS < _LEAST_BASELINE * plan.spacing:
        return Status.SHORT_BASELINE
    if settings.red and is_smooth(plan.time, given):  # a baseline's errors would be events
        return Status.FEATURELESS
    for value in curve.value:
        if value != 0.0:
            return Status.NO_PERIOD if settings.periodic and period == 0.0 else Status.SCANNED
    return Status.FEATURELESS


@stage
def prepare(
    batch: Points, begin: int, end: int, settings: Settings, report: Records
) -> tuple[Curve, Plan]:
    """Bin points ``[begin, end)``, at least `LEAST_BINS` of them, and fill in their report.

    It comes with the period of any oscillations that were taken out.
    """
    rows, (time, value, error, band, sign) = slice(begin, end), batch
    points = Points(time[rows], value[rows], error[rows], band[rows], sign)
    bins = make_bins(
        points.time, points.band, settings.binning, settings.bin_width, settings.longest
    )
    curve = make_curve(points, bins, settings)
    n = len(bins.edges) - 1
    when = np.empty(n)
    for k in range(n):
        when[k] = 0.5 * (points.time[bins.edges[k]] + points.time[bins.edges[k + 1] - 1])
    steps, sizes = two(np.empty((2, len(bins.width))))
    mean_spacings(when, bins.stretches, steps)
    for s in range(len(sizes)):
        sizes[s] = count_in(bins.stretches, s)
    spacing, finest, coarsest = steps[highest(sizes, 1)], highest(steps, -1), highest(steps, 1)
    broadest = min(float(n // 2), max(settings.longest / steps[finest], 1.0))
    narrowest = min(max(settings.shortest / steps[coarsest], 1.0), broadest)
    splines, count = np.empty(15), 0
    for power in range(len(splines) - 1, -1, -1):
        stiffness = _SUPPLEST * _RUNG**power
        useful = narrowest / _WIDEST <= stiffness < _RUNG * _RUNG * max(broadest, 2.0)
        if settings.ladder and useful and _LEAST_LENGTH * stiffness <= n:
            splines[count] = stiffness * spacing
            count += 1
    trials = Trials(narrowest, broadest, 1 if settings.direction else 2)
    plan = Plan(points.time, bins, when, steps, spacing, splines[:count], trials, settings)
    for s, size in enumerate(sizes):
        curve.pace[s] = steps[s] / spacing if settings.ladder else 1.0
        report["observed"] += size * max(bins.width[s], bins.cadence[s])
    report["status"] = _status(plan, curve, points.value, report["period"]).value
    report["n_bins"] = n
    report["bin_width"], report["cadence"] = bins.width[finest], bins.cadence[finest]
    return curve, plan
