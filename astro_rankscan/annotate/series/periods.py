"""Give a period to the events that repeat, and to those that are one cycle of a periodic star."""

import numpy as np

from ...arrays import Bools, Floats, Ints, Records
from ...read.batch import Batch
from ...read.tables.store import spans
from ...scan.event_records import EventRecords
from ...scan.records import SIGNIFICANT, Flag
from ..flags.ramps import near_gaps
from .ephemeris import LEAST_EVENTS, Timings, find_ephemeris
from .folding import best_fold

_ALIKE = 2.5  # the factor within which its heights lie, and its durations
_SLACK, _CADENCES = 0.25, 1.5  # of an event's duration, and cadences: how far off it may come
_PATIENCE = 4  # like events that may fail to start a series, before the rest of them are given up
_LEVEL = {1: 1e-3, -1: 0.05}  # the fap of a series; stars flare at random, but seldom dim so
_IN_STEP = 0.02  # of a turn, within which a period is a multiple of the star's
_SAME = 3.0  # errors, within which two series have one period
_CYCLES, _STRAYS = 6, 0.2  # on each side, of which three must stray by this share as much

_SIDES = np.array([-1.5, -0.5, 0.5, 1.5])  # the edges of a window and of its sides
_LOCKED = 2.5  # and by so many times the median at other phases
_FINEST, _CLEAR = 0.02, 10.0  # of its range; a lower event needs this contrast to be its own
_MISFIT, _BRIEF = 0.25, 0.05  # of an oscillation's range and period: a miss is lower, and longer
_VARIABLE = 2.0  # times the noise; the rest of a periodic star varies by more
_LONE = 3.0  # a higher score stands too far above the rest of its curve to be one of its cycles
_GIANT = 2.0  # times the range of the rest of its curve
_BEYOND = 3.0  # times the rms about the folded curve; an event further out is no mere cycle


def _alike(values: Floats, i: int) -> Bools:
    return (values < _ALIKE * values[i]) & (_ALIKE * values > values[i])


def _by_timing(found: EventRecords, rows: Ints, batch: Batch) -> None:
    """Find the series among one star's events of one direction, from the clearest event on."""
    events, sizes, time = found.events[rows], found.measures[rows], batch.points.time
    sign, c = int(events["sign"][0]), sizes["curve"][0]
    # A flare's window runs on into its tail, and a transit's lowest point is anywhere in it.
    times = time[sizes["peak"]] if sign > 0 else 0.5 * (time[sizes["first"]] + time[sizes["last"]])
    time, report = time[slice(*batch.offsets[c : c + 2])], found.reports[c]
    watched = min(np.minimum(np.diff(time), 10 * np.median(sizes["duration"])).sum(), np.ptp(time))
    free, failures = np.ones(len(rows), bool), np.zeros(len(rows), int)
    for i in np.argsort(-events["size"], kind="stable"):
        if not free[i] or failures[i] >= _PATIENCE or events["flags"][i] & Flag.RAMP.value:
            continue
        like = np.flatnonzero(free & _alike(sizes["amplitude"], i) & _alike(sizes["duration"], i))
        like = like[np.argsort(times[like])]
        failures[like] += 1
        if len(like) < LEAST_EVENTS:
            continue
        slack = max(_SLACK * sizes["duration"][i], _CADENCES * sizes["step"][like].max())
        series = find_ephemeris(Timings(times[like], time, slack), times[i], watched)
        if series is None or series.fap > _LEVEL[sign]:
            continue
        turns = series.period / (report["period"] or np.inf)
        if not (series.whole or (turns > 0.5 and abs(turns - round(turns)) < _IN_STEP)):
            continue  # only a star's own cycle begins and ends within the data
        # One that a gap has cut, or noise has drawn out, is on time though it lasts otherwise.
        members = (
            free & (np.abs(series.offsets(times)) <= 2 * slack) & _alike(sizes["amplitude"], i)
        )
        free[members], failures[like] = False, 0
        _assign(found, rows[members], series.period, series.error)
        _acquit(found, rows[members])


def _assign(found: EventRecords, rows: Ints, period: float, error: float) -> None:
    found.measures["period"][rows], found.measures["period_error"][rows] = period, error
    found.events["flags"][rows] = found.events["flags"][rows] & ~Flag.RAMP.value | Flag.PERIODIC


def _acquit(found: EventRecords, rows: Ints) -> None:
    """Clear the few events of a series that coincide with the instrument's troubles by chance."""
    if 2 * np.count_nonzero(found.systematic[rows] != "") <= len(rows):
        found.systematic[rows] = ""
        found.events["flags"][rows] &= ~Flag.SYSTEMATIC.value


def _join_like_periods(found: EventRecords, rows: Ints) -> None:
    """Give the best known period to the series that share it, as a binary's two eclipses do."""
    period, error = found.measures["period"][rows], found.measures["period_error"][rows]
    free = np.isfinite(period)
    while free.any():
        i = np.lexsort((error, ~free))[0]
        turns = np.maximum(np.rint(period / period[i]), 1)
        same = free & (
            np.abs(period - turns * period[i]) <= _SAME * np.hypot(error, turns * error[i])
        )
        _assign(found, rows[same], period[i], error[i])
        free &= ~same


def _points_of(row: Records, batch: Batch) -> Ints:
    """Return the points of an event's curve, in the band that shows it best."""
    own = np.arange(batch.offsets[row["curve"]], batch.offsets[row["curve"] + 1])
    return own[batch.points.band[own] == row["band"]] if batch.band_names else own


def _strays(time: Floats, value: Floats, middles: Floats, duration: Floats) -> Floats:
    """Return how far the mean of each window lies from that of its two sides; 0 without data."""
    edges = np.searchsorted(time, middles[..., None] + duration[:, None, None] * _SIDES)
    with np.errstate(invalid="ignore"):
        means = np.diff(np.append(0, np.cumsum(value - value[0]))[edges]) / np.diff(edges)
    return np.nan_to_num(np.abs(means[..., 1] - 0.5 * (means[..., 0] + means[..., 2])))


def _by_misfit(found: EventRecords, rows: Ints, batch: Batch, given: Batch) -> None:
    """Find the events that are only what the fit has missed of a far larger oscillation.

    The cycles around such an event stray too, at its phase and not at others. Or a gap has cut its
    cycle, so that the fit is held on one side only. Or it is finer than the fit can be trusted.
    """
    sizes, points = found.measures[rows], batch.points
    own, period = _points_of(sizes[0], batch), found.reports["period"][sizes["curve"][0]]
    time, value, duration = points.time[own], points.value[own], sizes["duration"]
    start, stop = points.time[sizes["first"]], points.time[sizes["last"]]
    apart = period * np.ceil(2 * duration / period)  # so that no other window reaches the event
    middles = 0.5 * (start + stop)[:, None] + apart[:, None] * np.arange(-_CYCLES, _CYCLES + 1)
    same = _strays(time, value, middles, duration)
    others = np.hstack([_strays(time, value, middles + x * period, duration) for x in (0.3, 0.7)])
    bar = np.maximum(_STRAYS * same[:, _CYCLES], _LOCKED * np.median(others, axis=1))
    locked = np.sum(same > bar[:, None], axis=1) > LEAST_EVENTS
    cut = near_gaps(time, start, stop, duration)
    swing = np.ptp(np.percentile(given.points.value[own] - value, [1, 99]))
    slight = (sizes["amplitude"] < _FINEST * swing) & (found.events["contrast"][rows] < _CLEAR)
    members = (
        (locked | cut | slight)
        & (sizes["amplitude"] < _MISFIT * swing)
        & (duration > _BRIEF * period)
    )
    members &= duration < 2 * period
    _assign(found, rows[members], period, period**2 / (8 * np.ptp(time)))


def _by_folding(found: EventRecords, rows: Ints, batch: Batch) -> None:
    """Find the events that are only the crests or troughs of a star that varies periodically."""
    sizes, points = found.measures[rows], batch.points
    own = _points_of(sizes[0], batch)
    fold = best_fold(
        points.time[own], points.sign * points.value[own], np.median(sizes["duration"])
    )
    if fold is not None:
        sums = np.append(0, np.cumsum(fold.misfit))
        first, stop = np.searchsorted(own, [sizes["first"], sizes["last"] + 1])
        beyond = (sums[stop] - sums[first]) / np.maximum(stop - first, 1)
        members = found.events["sign"][rows] * beyond < _BEYOND
        if len(rows) < LEAST_EVENTS:  # some period will put one or two giants on a crest
            rest = np.delete(points.value[own], spans(first, stop - first))
            members &= sizes["amplitude"] < _GIANT * np.ptp(np.percentile(rest, [5, 95]))
        _assign(found, rows[members], fold.period, fold.error)


def find_series(found: EventRecords, given: Batch, batch: Batch, separate: bool) -> None:
    """Set the ``period`` of each significant event that has one, and flag it.

    ``batch`` holds the curves as they were scanned, and ``given`` with their oscillations.
    """
    events, sizes = found.events, found.measures
    sizes["period"] = sizes["period_error"] = np.nan
    significant = np.flatnonzero(events["fap"] <= SIGNIFICANT)
    star = (sizes["curve"] * (len(batch.band_names) + 1) + separate * sizes["band"])[significant]
    varies = (events["variation"] > _VARIABLE)[significant] & (events["score"][significant] < _LONE)
    oscillates = found.reports["period"][sizes["curve"][significant]] > 0
    if len(star) < LEAST_EVENTS and not np.any(varies | oscillates):
        return
    _, owner, counts = np.unique(star, return_inverse=True, return_counts=True)
    order, stops = np.argsort(owner, kind="stable"), np.cumsum(counts)
    for k in np.unique(owner[(counts[owner] >= LEAST_EVENTS) | varies | oscillates]):
        own = order[stops[k] - counts[k] : stops[k]]
        rows = significant[own]
        for sign in (1, -1):
            if len(same := rows[events["sign"][rows] == sign]) >= LEAST_EVENTS:
                _by_timing(found, same, batch)
        _join_like_periods(found, rows)
        loose = np.isnan(sizes["period"][rows])
        if len(rest := rows[loose & oscillates[own]]):
            _by_misfit(found, rest, batch, given)
        elif len(rest := rows[loose & varies[own]]):
            _by_folding(found, rest, batch)
