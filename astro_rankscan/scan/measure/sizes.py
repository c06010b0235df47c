"""The size of each event, against a baseline fitted without the events."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, Records
from ...kernels.jit import kernel, squared, stage
from ...kernels.robust import rough_median
from ..detect.merge import layout
from ..detect.verdict import LEEWAY, make_exact
from ..prepare.baseline import (
    LENGTH_PER_STIFFNESS,
    Baseline,
    Kind,
    fit_baseline,
    scatter_about,
    usage,
)
from ..prepare.bins import duration_of, stretch_of
from ..prepare.cells import Band, Curve, band_of, cells_in
from ..prepare.edges import count_in
from ..prepare.plan import Plan
from ..prepare.segments import GAP
from ..records import EVENT, NO_EVENT, Flag, extent_of, is_row, reach_of, window_of
from .peaks import despiked, peak_of
from .score import score_events

_SUPPORT_SNR = 3.0  # a band supports an event that it shows this clearly
_GUEST = 2  # times shorter than the event that it lies on
_MOST_LOG = 200.0  # keeps the exponential finite
_ANCHOR = 5  # bins on each side of it


class Left(NamedTuple):
    """One band's cells and residuals, and their scatter outside events in units of ``sigma``."""

    band: int
    cells: Band
    residual: Floats
    noise: float


@kernel
def _size(row: Records, curve: Curve, first: int, height: Floats, left: Left, rate: float) -> None:
    """Set an event's area, its error and the baseline under it, from the cells after ``first``.

    The integral is by trapezoids, with half a step more at each end. ``rate`` turns a height in
    magnitudes into the log of a ratio of fluxes.
    """
    w, steps, (time, value, sigma, bin_index, _) = len(height), curve.spacing[left.band], left.cells
    area = change = variance = level = span = 0.0
    for i in range(w):
        cell = first + i
        step = steps[stretch_of(curve.stretches, bin_index[cell])]
        before = time[cell] - time[cell - 1] if i else step
        after = time[cell + 1] - time[cell] if i < w - 1 else step
        share = 0.5 * (before + after)
        area, span = area + share * height[i], span + share
        variance += squared(share * sigma[cell] * left.noise)
        level += share * (value[cell] - left.residual[cell])
        change += share * math.expm1(min(rate * height[i] * curve.scale, _MOST_LOG))
    row["area"], row["area_error"] = area * curve.scale, math.sqrt(variance) * curve.scale
    row["level"] = (level / span + curve.centre[left.band]) * curve.scale if span else math.nan
    row["flux_area"] = abs(change)


@kernel
def _residual(curve: Curve, band: int, model: Baseline, masked: Bools, pieces: Ints) -> Left:
    """Return what a baseline leaves of one band."""
    cells, residual = band_of(curve, band), fit_baseline(curve, band, model, masked, pieces)
    noise = 1.0  # with no quiet bins, it is that between neighbours
    if model.kind < Kind.FLOOR:
        noise = scatter_about(residual, cells.value, cells.sigma, usage(cells.bin_index, masked))
    for i, value in enumerate(cells.value):
        residual[i] = value - residual[i]
    return Left(band, cells, residual, noise)


@kernel
def _extents_over(found: Records, n: int) -> tuple[Ints, Ints]:
    """Return, for each bin, the extent of the narrowest and of the widest row over it, or 0."""
    narrowest, widest = np.zeros((2, n), np.int32)
    for event in found:
        if is_row(event):
            extent = extent_of(event)
            for k in range(event["begin"], event["end"]):
                narrowest[k] = min(narrowest[k] or extent, extent)
                widest[k] = max(widest[k], extent)
    return narrowest, widest


@kernel
def _bridge_guests(height: Floats, bin_index: Ints, narrowest: Ints, width: int) -> None:
    """Replace an event's heights under each much shorter event by a line across it."""
    begin = 0
    for end in range(len(height)):
        if 0 < _GUEST * narrowest[bin_index[end]] < width:
            continue
        if 0 < begin < end:
            left = rough_median(height[max(begin - _ANCHOR, 0) : begin])
            right = rough_median(height[end : end + _ANCHOR])
            for i in range(begin, end):
                height[i] = left + (right - left) * (i + 1 - begin) / (end + 1 - begin)
        begin = end + 1


@kernel
def _edge_flags(event: Records, plan: Plan) -> int:
    time, edges = plan.when, plan.bins.stretches
    start, stop = window_of(event)
    flags = Flag.START.value * (start == 0) + Flag.END.value * (stop == len(time))
    for k in range(max(start, 1), min(stop + 1, len(time))):
        steps = plan.steps[stretch_of(edges, k - 1)], plan.steps[stretch_of(edges, k)]
        if time[k] - time[k - 1] > GAP * max(steps):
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
            make_exact(rows[count], plan)
            count += rows[count]["fap"] <= plan.settings.max_fap
    return rows[:count]


@kernel
def _measure_in_band(row: Records, curve: Curve, left: Left, narrowest: Ints, plan: Plan) -> float:
    """Return an event's amplitude in one band, and enter its sizes if none shows it better."""
    band, cells, residual, noise = left
    (a, b), (c, d) = cells_in(cells, window_of(row)), cells_in(cells, reach_of(row))
    if a == b:
        return math.nan
    sigma, bin_index = cells.sigma[c:d], cells.bin_index[c:d]
    height = despiked(residual[c:d], sigma, row["sign"], noise)
    _bridge_guests(height, bin_index, narrowest, extent_of(row))
    peak, amplitude, error, snr = peak_of(cells.time[c:d], height, sigma, noise, a - c, b - c)
    row["snr"] = math.sqrt(squared(row["snr"]) + squared(max(snr, 0.0)))
    row["n_bands"] += snr >= _SUPPORT_SNR
    if snr > row["band_snr"]:
        row["band"], row["band_snr"] = band, snr
        row["amplitude"], row["amplitude_error"] = amplitude * curve.scale, error * curve.scale
        _size(row, curve, c, height, left, row["sign"] * plan.settings.per_magnitude)
        seen = bin_index[0] <= row["summit"] <= bin_index[-1]
        k = bin_index[peak] if seen else row["summit"]
        row["peak"] = (plan.bins.edges[k] + plan.bins.edges[k + 1] - 1) // 2
    return amplitude * curve.scale


@stage
def measure(ledger: Records, curve: Curve, plan: Plan, n_bands: int) -> tuple[Records, Floats]:
    """Return the rows that were asked for, measured, and their amplitude in each band.

    A row's own amplitude, area and peak are those of the band that shows it best.
    """
    rows, bins, n = _wanted(ledger, plan), plan.bins, len(plan.when)
    amplitudes = np.full((len(rows), n_bands), math.nan)
    if len(rows) == 0:
        return rows, amplitudes
    score_events(rows, curve, plan)
    (narrowest, widest), separate = _extents_over(ledger, n), 0
    for row in rows:
        wider = widest[row["summit"]] > extent_of(row)
        separate += is_row(row) and not wider
    for row in rows:
        s, (start, stop) = stretch_of(bins.stretches, row["summit"]), window_of(row)
        row["flags"] |= _edge_flags(row, plan)
        row["first"], row["last"] = bins.edges[start], bins.edges[stop] - 1
        row["duration"] = duration_of(plan.time, bins, start, stop)
        row["step"] = max(bins.width[s], bins.cadence[s])
        row["baseline_length"] = row["stiffness"] * curve.pace[s] * LENGTH_PER_STIFFNESS
        row["n_total"], row["n_events"], row["band_snr"] = n, separate, -math.inf
        row["period"] = row["period_error"] = math.nan
    for band in range(len(curve.spacing)):
        if count_in(curve.band_edges, band) == 0 or curve.follow_up[band]:
            continue
        done = np.zeros(len(rows), np.bool_)
        for first, leader in enumerate(rows):  # each baseline is fitted once
            if done[first]:
                continue
            model = Baseline(leader["kind"], leader["stiffness"])
            left = _residual(curve, band, model, *layout(ledger, model, plan))
            for i, row in enumerate(rows):
                if (row["kind"], row["stiffness"]) == (model.kind, model.stiffness):
                    done[i] = True
                    amplitudes[i, band] = _measure_in_band(row, curve, left, narrowest, plan)
    return rows, amplitudes
