"""The size of each event, against a baseline fitted without the events."""

import math

import numpy as np

from .._jit import Bools, Floats, Ints, Records, kernel, squared, stage
from ..detect.merge import layout
from ..detect.verdict import make_exact
from ..prepare.baseline import Baseline, Kind, fit_baseline
from ..prepare.cells import Curve, first_cell
from ..prepare.plan import Plan
from ..prepare.robust import rough_median, rough_spread
from ..prepare.segments import GAP
from ..records import EVENT, MEASURES, SIGNIFICANT, Flag
from .peaks import despiked, peak_of
from .score import score_events
from .surroundings import event_bins, is_noisy, squares_around, usual_square

_SUPPORT_SNR = 3.0  # a band supports an event that it shows this clearly
_GUEST = 2  # times shorter than the event that it lies on
_MOST_LOG = 200.0  # keeps the exponential finite
_ANCHOR = 5  # bins on each side of it


@kernel
def _cells_of(curve: Curve, band: int, begin: int, end: int) -> tuple[int, int]:
    """Return the range of a band's cells in these bins, counted from its first."""
    first = curve.band_edges[band]
    return first_cell(curve, band, begin) - first, first_cell(curve, band, end) - first


@kernel
def _size(
    row: Records,
    curve: Curve,
    first: int,
    height: Floats,
    left: Floats,
    noise: float,
    step: float,
    rate: float,
) -> None:
    """Set an event's area, its error and the baseline under it, from the cells after ``first``.

    The integral is by trapezoids, with half a ``step`` more at each end. ``rate`` turns a height in
    magnitudes into the log of a ratio of fluxes.
    """
    w = len(height)
    area = change = variance = level = span = 0.0
    for i in range(w):
        cell = first + i
        before = curve.time[cell] - curve.time[cell - 1] if i else step
        after = curve.time[cell + 1] - curve.time[cell] if i < w - 1 else step
        share = 0.5 * (before + after)
        area, span = area + share * height[i], span + share
        variance += squared(share * curve.sigma[cell] * noise)
        level += share * (curve.value[cell] - left[i])
        change += share * math.expm1(min(rate * height[i] * curve.scale, _MOST_LOG))
    row["area"], row["area_error"] = area * curve.scale, math.sqrt(variance) * curve.scale
    row["level"], row["flux_area"] = level / span if span > 0.0 else math.nan, abs(change)


@kernel
def _residual(
    curve: Curve, band: int, model: Baseline, masked: Bools, pieces: Ints
) -> tuple[Floats, float]:
    """Return one band's residuals, and their scatter outside events in units of ``sigma``."""
    begin, end = curve.band_edges[band], curve.band_edges[band + 1]
    residual, quiet = fit_baseline(curve, band, model, masked, pieces), np.empty(end - begin)
    count = 0
    for i in range(end - begin):
        residual[i] = curve.value[begin + i] - residual[i]
        quiet[count] = residual[i] / curve.sigma[begin + i]
        count += not masked[curve.bin_index[begin + i]]
    return residual, rough_spread(quiet[: count * (model.kind < Kind.FLOOR)])


@kernel
def _narrowest_events(found: Records, n: int) -> Ints:
    """Return, for each bin, the width with wings of the narrowest event over it; 0 for none."""
    widths = np.zeros(n, np.int32)
    for event in found:
        width = event["end"] - event["begin"]
        for k in range(event["begin"], min(event["end"], n) * (event["fap"] <= SIGNIFICANT)):
            widths[k] = min(widths[k], width) if widths[k] else width
    return widths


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
    time = plan.when
    flags = Flag.START.value * (event["start"] == 0) + Flag.END.value * (event["stop"] == len(time))
    for k in range(max(event["start"], 1), min(event["stop"] + 1, len(time))):
        if time[k] - time[k - 1] > GAP * plan.spacing:
            return flags + Flag.GAP.value
    return flags


@kernel
def _wanted(found: Records, plan: Plan) -> Records:
    """Return the candidates that were asked for, and all significant ones, with exact tails."""
    events, count, most = np.zeros(len(found), EVENT), 0, max(plan.settings.max_fap, SIGNIFICANT)
    for candidate in found:
        if candidate["fap"] <= 2.0 * most and candidate["sign"] * plan.settings.direction >= 0:
            events[count] = candidate
            make_exact(events[count], plan)
            count += events[count]["fap"] <= most
    return events[:count]


@kernel
def _count_separate(events: Records, n: int) -> int:
    """Return how many significant events lie on no wider one."""
    widest, count = np.zeros(n, np.int32), 0
    for event in events:
        for k in range(event["begin"], event["end"] * (event["fap"] <= SIGNIFICANT)):
            widest[k] = max(widest[k], event["end"] - event["begin"])
    for event in events:
        alone = widest[event["summit"]] == event["end"] - event["begin"]
        count += alone and event["fap"] <= SIGNIFICANT
    return count


@stage
def measure(
    found: Records, curve: Curve, plan: Plan, n_bands: int
) -> tuple[Records, Records, Floats]:
    """Return the candidates that were asked for, their measures, and their amplitude in each band.

    An event's own amplitude, area and peak are those of the band that shows it best.
    """
    events = _wanted(found, plan)
    score_events(events, curve, plan)
    separate = _count_separate(events, len(plan.when))
    measures, amplitudes = np.zeros(len(events), MEASURES), np.empty((len(events), n_bands))
    clearest, edges = np.empty(len(events)), plan.bins.edges
    for i in range(len(events)):
        event, row = events[i], measures[i]
        event["flags"] |= _edge_flags(event, plan)
        row["first"], row["last"] = edges[event["start"]], edges[event["stop"]] - 1
        row["duration"] = plan.time[row["last"]] - plan.time[row["first"]] + plan.bins.cadence
        row["n_total"], row["n_events"], clearest[i] = len(plan.when), separate, -math.inf
        for band in range(n_bands):
            amplitudes[i, band] = math.nan
    narrowest = _narrowest_events(found, len(plan.when) * (len(events) > 0))
    taken, around = event_bins(found, len(narrowest)), np.zeros((len(events), 2))
    for band in range(len(curve.spacing)):
        cells = slice(curve.band_edges[band], curve.band_edges[band + 1])
        when, sigma, bin_index = curve.time[cells], curve.sigma[cells], curve.bin_index[cells]
        done = np.zeros(len(events), np.bool_)
        for first in range(len(events)):
            if done[first] or len(when) == 0 or curve.follow_up[band]:
                continue
            model = Baseline(events[first]["kind"], events[first]["stiffness"])
            residual, noise = _residual(curve, band, model, *layout(found, model, plan))
            usual = (
                usual_square(residual, sigma, noise, bin_index, taken)
                if model.kind < Kind.FLOOR
                else 0.0
            )
            for i in range(first, len(events)):
                event, row = events[i], measures[i]
                if event["kind"] != model.kind or event["stiffness"] != model.stiffness:
                    continue
                done[i] = True
                a, b = _cells_of(curve, band, event["start"], event["stop"])
                c, d = _cells_of(curve, band, event["begin"], event["end"])
                if a == b:
                    continue
                height = despiked(residual[c:d], sigma[c:d], event["sign"], noise)
                _bridge_guests(height, bin_index[c:d], narrowest, event["end"] - event["begin"])
                peak, amplitude, error, snr = peak_of(
                    when[c:d], height, sigma[c:d], noise, a - c, b - c
                )
                if usual > 0.0:
                    own = taken[int(event["sign"] > 0)]
                    squares, count, safe = squares_around(
                        residual, sigma, noise, bin_index, own, c, d
                    )
                    around[i, 0] += squares / usual * (amplitude < safe)
                    around[i, 1] += count
                amplitudes[i, band] = amplitude * curve.scale
                row["snr"] = math.sqrt(squared(row["snr"]) + squared(max(snr, 0.0)))
                row["n_bands"] += snr >= _SUPPORT_SNR
                if snr > clearest[i]:
                    clearest[i], row["band"], row["amplitude"] = snr, band, amplitudes[i, band]
                    step, rate = curve.spacing[band], event["sign"] * plan.settings.per_magnitude
                    _size(
                        row,
                        curve,
                        curve.band_edges[band] + c,
                        height,
                        residual[c:d],
                        noise,
                        step,
                        rate,
                    )
                    row["level"] = (row["level"] + curve.centre[band]) * curve.scale
                    row["amplitude_error"] = error * curve.scale
                    seen = bin_index[c] <= event["summit"] <= bin_index[d - 1]
                    k = bin_index[c + peak] if seen else event["summit"]
                    row["peak"] = (edges[k] + edges[k + 1] - 1) // 2
    for i in range(len(events)):
        noisy = is_noisy(around[i, 0], around[i, 1], events[i]["contrast"])
        events[i]["flags"] |= Flag.NOISY.value * noisy
    return events, measures, amplitudes
