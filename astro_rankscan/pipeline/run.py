"""The pipeline from end to end, for a batch of curves in one call without the GIL."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._jit import Bools, Floats, Ints, interpreted, kernel
from ..prepare.baseline import CONSTANT, LEAST_SQUARES, LENGTH_PER_STIFFNESS, is_spline
from ..prepare.bins import Bins, make_bins, window_limits
from ..prepare.curve import Curve, Points, make_curve
from .candidates import Plan, make_plan, settle
from .detect import detect, with_room
from .measure import measure
from .records import EVENT, EVERY_SCALE, LEAST_BINS, Settings

# What became of a curve.
SCANNED, FEW_POINTS, FEW_BINS, NO_WINDOW, SHORT_BASELINE, CONSTANT_CURVE = range(6)
REPORT = np.dtype([("status", "i8"), ("n_bins", "i8"), ("bin_width", "f8"), ("cadence", "f8")])
_LEAST_BASELINE = 3.0  # bins; a running baseline over fewer passes through every one


class Prepared(NamedTuple):
    """A curve that is ready for the search, if its ``status`` is `SCANNED`."""

    time: Floats
    bins: Bins
    curve: Curve
    plan: Plan
    status: int


@kernel
def _status(time: Floats, bins: Bins, curve: Curve, plan: Plan, settings: Settings) -> int:
    n = len(plan.time)
    if n < LEAST_BINS:
        return FEW_BINS
    if settings.shortest > 0.0 or settings.longest < math.inf:
        kept = np.empty(n, np.int32)
        for k in range(n):
            kept[k] = k
        low, high = window_limits(time, bins, kept, settings.shortest, settings.longest, n // 2)
        possible = False
        for k in range(n):
            possible |= low[k] <= high[k]
        if not possible:
            return NO_WINDOW
    length = settings.baseline * LENGTH_PER_STIFFNESS
    if is_spline(settings.baseline) and length < _LEAST_BASELINE * plan.spacing:
        return SHORT_BASELINE
    for value in curve.value:
        if value != 0.0:
            return SCANNED
    return CONSTANT_CURVE


@kernel
def prepare(points: Points, settings: Settings) -> Prepared:
    """Bin one curve of at least `LEAST_BINS` points, and plan its search."""
    bins = make_bins(points.time, settings.bin_width, settings.longest)
    weigh = settings.baseline != CONSTANT and settings.baseline != LEAST_SQUARES
    curve = make_curve(points, bins, weigh, settings.baseline == EVERY_SCALE)
    plan = make_plan(points.time, bins, settings)
    status = _status(points.time, bins, curve, plan, settings)
    return Prepared(points.time, bins, curve, plan, status)


@kernel
def finish(
    events: Any, aside: Bools, prepared: Prepared, settings: Settings, n_bands: int
) -> tuple[Any, Floats]:
    """Return the events that are wanted, measured, and their amplitudes in ``n_bands`` bands."""
    count = 0
    for i in range(len(events)):
        if events[i]["sign"] * settings.direction >= 0:
            settle(events[i], prepared.plan, settings.red)
            events[count] = events[i]
            count += events[i]["fap"] <= settings.max_fap
    events = events[:count]
    time, bins, curve, plan, _ = prepared
    return events, measure(events, time, bins, curve, plan, aside, n_bands)


@kernel
def curve_points(points: Points, begin: int, end: int) -> Points:
    """Return one curve of a batch."""
    rows = slice(begin, end)
    time, value, error, band, sign = points
    return Points(time[rows], value[rows], error[rows], band[rows], sign)


@kernel
def scan_curves(
    points: Points, offsets: Ints, settings: Settings, n_bands: int
) -> tuple[Any, Floats, Any]:
    """Scan every curve of a batch with the exact search.

    Returns
    -------
    events : array of `~.records.EVENT`
        Curve by curve.
    amplitudes : array
        ``n_bands`` values for each event.
    reports : array of `REPORT`
        One for each curve.
    """
    reports = np.zeros(len(offsets) - 1, REPORT)
    events, amplitudes, count = np.zeros(0, EVENT), np.empty(0), 0
    for c in range(len(reports)):
        report = reports[c]
        report["status"] = FEW_POINTS
        if offsets[c + 1] - offsets[c] < LEAST_BINS:
            continue
        prepared = prepare(curve_points(points, offsets[c], offsets[c + 1]), settings)
        time, bins, curve, plan, report["status"] = prepared
        report["n_bins"], report["bin_width"] = len(plan.time), bins.width
        report["cadence"] = bins.cadence
        if prepared.status != SCANNED:
            continue
        found, aside = detect(time, bins, curve, plan, settings, None)
        found, sizes = finish(found, aside, prepared, settings, n_bands)
        events = with_room(events, count + len(found))
        amplitudes = with_room(amplitudes, (count + len(found)) * n_bands)
        for i in range(len(found)):
            found[i]["curve"] = c
            events[count] = found[i]
            for band in range(n_bands):
                amplitudes[count * n_bands + band] = sizes[i, band]
            count += 1
    return events[:count], amplitudes[: count * n_bands], reports


def scan_curves_with(
    search: Any, points: Points, offsets: Ints, settings: Settings, n_bands: int
) -> tuple[Any, Floats, Any]:
    """Do as `scan_curves`, with the outer steps interpreted, and any search.

    ``search`` is as for `~.detect.detect`.
    """
    reports = np.zeros(len(offsets) - 1, REPORT)
    reports["status"] = FEW_POINTS
    events, amplitudes = [np.zeros(0, EVENT)], [np.empty(0)]
    for c in np.flatnonzero(np.diff(offsets) >= LEAST_BINS):
        own = interpreted(curve_points)(points, offsets[c], offsets[c + 1])
        prepared = interpreted(prepare)(own, settings)
        time, bins, curve, plan, status = prepared
        reports[c] = status, len(plan.time), bins.width, bins.cadence
        if status == SCANNED:
            found, aside = interpreted(detect)(time, bins, curve, plan, settings, search)
            found, sizes = interpreted(finish)(found, aside, prepared, settings, n_bands)
            found["curve"] = c
            events.append(found)
            amplitudes.append(sizes.ravel())
    return np.concatenate(events), np.concatenate(amplitudes), reports
