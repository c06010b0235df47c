"""The size of each event, against a baseline fitted without the events."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, Records
from ...kernels.jit import kernel, squared, stage
from ...kernels.robust import rough_median, rough_spread
from ..detect.merge import layout
from ..detect.verdict import LEEWAY, make_exact
from ..prepare.baseline import Baseline, Kind, fit_baseline
from ..prepare.bins import duration_of, stretch_of
from ..prepare.cells import Curve, first_cell
from ..prepare.plan import Plan
from ..prepare.segments import GAP
from ..records import EVENT, MEASURES, NO_EVENT, Flag, extent_of, is_row
from .peaks import despiked, peak_of
from .score import score_events

_SUPPORT_SNR = 3.0  # a band supports an event that it shows this clearly
_GUEST = 2  # times shorter than the event that it lies on
_MOST_LOG = 200.0  # keeps the exponential finite
_ANCHOR = 5  # bins on each side of it


class Left(NamedTuple):
    """One band's residuals, and their scatter outside events in units of ``sigma``."""

    band: int
    residual: Floats
    noise: float


@kernel
def _cells_of(curve: Curve, band: int, begin: int, end: int) -> tuple[int, int]:
    """Return the range of a band's cells in these bins, counted from its first."""
    first = curve.band_edges[band]
    return first_cell(curve, band, begin) - first, first_cell(curve, band, end) - first


@kernel
def _size(row: Records, curve: Curve, first: int, height: Floats, left: Left, rate: float) -> None:
    """Set an event's area, its error and the baseline under it, from the cells after ``first``.

    The integral is by trapezoids, with half a step more at each end. ``rate`` turns a height in
    magnitudes into the log of a ratio of fluxes.
    """
    w, steps, offset = len(height), curve.spacing[left.band], curve.band_edges[left.band]
    area = change = variance = level = span = 0.0
    for i in range(w):
        cell = first + i
        step = steps[stretch_of(curve.stretches, curve.bin_index[cell])]
        before = curve.time[cell] - curve.time[cell - 1] if i else step
        after = curve.time[cell + 1] - curve.time[cell] if i < w - 1 else step
        share = 0.5 * (before + after)
        area, span = area + share * height[i], span + share
        variance += squared(share * curve.sigma[cell] * left.noise)
        level += share * (curve.value[cell] - left.residual[cell - offset])
        change += share * math.expm1(min(rate * height[i] * curve.scale, _MOST_LOG))
    row["area"], row["area_error"] = area * curve.scale, math.sqrt(variance) * curve.scale
    row["level"] = (level / span + curve.centre[left.band]) * curve.scale if span else math.nan
    row["flux_area"] = abs(change)


@kernel
def _residual(curve: Curve, band: int, model: Baseline, masked: Bools, pieces: Ints) -> Left:
    """Return what a baseline leaves of one band."""
    begin, end = curve.band_edges[band], curve.band_edges[band + 1]
    residual, quiet = fit_baseline(curve, band, model, masked, pieces), np.empty(end - begin)
    count = 0
    for i in range(end - begin):
        residual[i] = curve.value[begin + i] - residual[i]
        quiet[count] = residual[i] / curve.sigma[begin + i]
        count += not masked[curve.bin_index[begin + i]]
    unseen = model.kind >= Kind.FLOOR  # with no quiet bins, the noise is that between neighbours
    return Left(band, residual, 1.0 if unseen else rough_spread(quiet[:count]))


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
    flags = Flag.START.value * (event["start"] == 0) + Flag.END.value * (event["stop"] == len(time))
    for k in range(max(event["start"], 1), min(event["stop"] + 1, len(time))):
        steps = plan.steps[stretch_of(edges, k - 1)], plan.steps[stretch_of(edges, k)]
        if time[k] - time[k - 1] > GAP * max(steps):
            return flags + Flag.GAP.value
    return flags


@kernel
def _wanted(found: Records, plan: Plan) -> Records:
    """Return the candidates that were asked for, with exact tails."""
    events, count, most = np.zeros(len(found), EVENT), 0, plan.settings.max_fap
    for candidate in found:
        asked = candidate["sign"] * plan.settings.direction >= 0
        if asked and candidate["part_of"] == NO_EVENT and candidate["fap"] <= LEEWAY * most:
            events[count] = candidate
            make_exact(events[count], plan)
            count += events[count]["fap"] <= most
    return events[:count]


@kernel
def _measure_in_band(
    event: Records, row: Records, curve: Curve, left: Left, narrowest: Ints, plan: Plan
) -> float:
    """Return an event's amplitude in one band, and enter its sizes if none shows it better."""
    band, residual, noise = left
    a, b = _cells_of(curve, band, event["start"], event["stop"])
    c, d = _cells_of(curve, band, event["begin"], event["end"])
    if a == b:
        return math.nan
    cells = slice(curve.band_edges[band] + c, curve.band_edges[band] + d)
    sigma, bin_index = curve.sigma[cells], curve.bin_index[cells]
    height = despiked(residual[c:d], sigma, event["sign"], noise)
    _bridge_guests(height, bin_index, narrowest, extent_of(event))
    peak, amplitude, error, snr = peak_of(curve.time[cells], height, sigma, noise, a - c, b - c)
    row["snr"] = math.sqrt(squared(row["snr"]) + squared(max(snr, 0.0)))
    row["n_bands"] += snr >= _SUPPORT_SNR
    if snr > row["band_snr"]:
        row["band"], row["band_snr"] = band, snr
        row["amplitude"], row["amplitude_error"] = amplitude * curve.scale, error * curve.scale
        _size(row, curve, cells.start, height, left, event["sign"] * plan.settings.per_magnitude)
        seen = bin_index[0] <= event["summit"] <= bin_index[-1]
        k = bin_index[peak] if seen else event["summit"]
        row["peak"] = (plan.bins.edges[k] + plan.bins.edges[k + 1] - 1) // 2
    return amplitude * curve.scale


@stage
def measure(
    found: Records, curve: Curve, plan: Plan, n_bands: int
) -> tuple[Records, Records, Floats]:
    """Return the candidates that were asked for, their measures, and their amplitude in each band.

    An event's own amplitude, area and peak are those of the band that shows it best.
    """
    events, edges, n = _wanted(found, plan), plan.bins.edges, len(plan.when)
    measures, amplitudes = np.zeros(len(events), MEASURES), np.empty((len(events), n_bands))
    if len(events) == 0:
        return events, measures, amplitudes
    score_events(events, curve, plan)
    (narrowest, widest), separate = _extents_over(found, n), 0
    for event in events:
        wider = widest[event["summit"]] > extent_of(event)
        separate += is_row(event) and not wider
    for i, event in enumerate(events):
        row = measures[i]
        event["flags"] |= _edge_flags(event, plan)
        row["first"], row["last"] = edges[event["start"]], edges[event["stop"]] - 1
        row["duration"] = duration_of(plan.time, plan.bins, event["start"], event["stop"])
        s, stretches = stretch_of(curve.stretches, event["summit"]), curve.stretches
        row["stretch_first"], row["stretch_last"] = edges[stretches[s]], edges[stretches[s + 1]] - 1
        row["step"] = max(plan.bins.width[s], plan.bins.cadence[s])
        row["stiffness"] = event["stiffness"] * curve.pace[s]
        row["n_points"] = len(plan.time)
        row["n_total"], row["n_events"], row["band_snr"] = n, separate, -math.inf
        for band in range(n_bands):
            amplitudes[i, band] = math.nan
    for band in range(len(curve.spacing)):
        if curve.band_edges[band] == curve.band_edges[band + 1] or curve.follow_up[band]:
            continue
        done = np.zeros(len(events), np.bool_)
        for first, leader in enumerate(events):  # each baseline is fitted once
            if done[first]:
                continue
            model = Baseline(leader["kind"], leader["stiffness"])
            left = _residual(curve, band, model, *layout(found, model, plan))
            for i, event in enumerate(events):
                if (event["kind"], event["stiffness"]) == (model.kind, model.stiffness):
                    done[i] = True
                    amplitudes[i, band] = _measure_in_band(
                        event, measures[i], curve, left, narrowest, plan
                    )
    return events, measures, amplitudes
