"""Give a period to the events that repeat, and to those that are one cycle of a periodic star."""

import numpy as np

from ...arrays import Bools, Floats, Ints, Records
from ...kernels.medians import quick_median
from ...scan.records import Flag
from ...scan.scan import Scan, baseline_of
from ..flags.ramps import run_ends
from ..row_facts import are_alike, are_significant, points_of
from ..window_means import are_near, means_between, with_sides
from .ephemeris import FOUND, LEAST_EVENTS, UNBROKEN, Ephemeris, Timings, find_ephemeris
from .folding import best_fold
from .multiples import Depths, true_period
from .timing_fit import Line, fit_timings

_ALIKE = 2.5  # the factor within which its heights lie, and its durations
_SLACK, _CADENCES = 0.25, 1.5  # of an event's duration, and cadences: how far off it may come
_PATIENCE = 4  # like events that may fail to start a series, before the rest of them are given up
_LEVEL = {1: 1e-3, -1: 0.05}  # the fap of a series; stars flare at random, but seldom dim so
_WANDER = {1: 0.05, -1: 0.0}  # of its duration; few brightenings keep time as eclipses do
_WEAK = 3.0  # durations over its S/N squared: noise moves a weak event's middle so much more
_IN_STEP = 0.02  # of a turn, within which a period is a multiple of the star's
_FEW_TURNS = 2.5  # a longer period is often in step by chance
_BACKGROUND = 5.0  # times the duration of an event
_SAME = 3.0  # errors, within which two series have one period
_CYCLES, _STRAYS = 6, 0.2  # on each side, of which three must stray by this share as much
_LOCKED = 2.5  # and by so many times the median at other phases
_PHASES = (0.0, 0.3, 0.7)  # of a cycle: the event's, and those others
_FINEST, _CLEAR = 0.02, 10.0  # of its range; a lower event needs this contrast to be its own
_MISFIT, _BRIEF = 0.25, 0.05  # of an oscillation's range and period: a miss is lower, and longer
_VARIABLE = 2.0  # times the noise; the rest of a periodic star varies by more
_LONE = 3.0  # a higher score stands too far above the rest of its curve to be one of its cycles
_GIANT = 2.0  # times the range of the rest of its curve
_BEYOND = 3.0  # times the rms about the folded curve; an event further out is no mere cycle
_BLANK = Line(np.nan, np.nan)


def _middles(scan: Scan, events: Records, sign: int) -> tuple[Floats, Floats]:
    """Return the time by which each event keeps an ephemeris, and its error."""
    (start, _), duration, error = scan.window(events), events["duration"], events["middle_error"]
    half = duration / 2
    timed = error < half  # or else a gap or an end hides one side
    wander = duration * (_WANDER[sign] + _WEAK / events["snr"].clip(1) ** 2)
    times, errors = np.where(timed, [events["middle"], error], [start + half, duration])
    return times, np.hypot(errors, wander)


def _by_timing(scan: Scan, rows: Records, own: Ints, sign: int) -> None:
    """Find the series among the rows of one direction, from the clearest event on."""
    events, time = rows.take(own), scan.points.time
    amplitude, duration, step = events["amplitude"], events["duration"], events["step"]
    times, errors = _middles(scan, events, sign)
    watched = np.minimum(np.diff(time), 10 * quick_median(duration)).sum()
    free, failures = np.ones(len(own), bool), np.zeros_like(own)
    for i in np.argsort(-events["size"], kind="stable"):
        if not free[i] or failures[i] >= _PATIENCE or events["flags"][i] & Flag.RAMP.value:
            continue
        as_high, as_long = free & are_alike(amplitude, i, _ALIKE), are_alike(duration, i, _ALIKE)
        like = np.flatnonzero(as_high & as_long)
        like = like[np.argsort(times[like])]
        failures[like] += 1
        if len(like) < 2:
            continue
        slack = max(_SLACK * duration[i], _CADENCES * step[like].max())
        timings = Timings(times[like], errors[like], time, slack)
        series = find_ephemeris(timings, times[i], watched, rows["period"])
        if series is None or series.fap > _LEVEL[sign]:
            continue
        # One that a gap has cut, or noise has drawn out, is on time though it lasts otherwise.
        margin, line = 2 * slack, _BLANK
        on_time = series.holds(times, margin)
        turns = series.period / (scan.report["period"] or np.inf)
        in_step = turns > 0.5 and abs(turns - round(turns)) < _IN_STEP
        if in_step and series.found < (UNBROKEN if turns < _FEW_TURNS else FOUND):
            line = _oscillation(scan)  # what its fit has missed comes and goes, unlike eclipses
        elif series.found < FOUND:
            continue
        else:
            depths = _depths(scan, rows, events[i], np.median(duration[as_high & on_time]))
            if (period := true_period(depths, series, times[as_high], errors[as_high])) > 0:
                # Two eclipses are enough, if a binary's others have shown the period.
                least = min(len(like), LEAST_EVENTS - (period == 2 * series.period))
                series = Ephemeris(series.origin, period)
                on_time = series.holds(times, margin)
                members = as_high & on_time
                cycle = series.cycles(middles := times[members])
                if len(np.unique(cycle)) < least:
                    continue
                line = fit_timings(cycle, middles, errors[members], step[i])
        # An event of another height that is on time is a blend, which must start no series.
        free &= ~(on_time & (as_high | as_long))
        failures[like], found = 0, own[as_high & on_time]
        _assign(scan, rows, found, line)
        _acquit(rows, found)


def _oscillation(scan: Scan) -> Line:
    """Return the period of what was taken out of the curve. It has no event to give an epoch."""
    period = scan.report["period"]
    return Line(period, period**2 / (8 * np.ptp(scan.points.time)))


def _depths(scan: Scan, rows: Records, event: Records, width: float) -> Depths:
    """Return the curve in an event's direction and above its baseline, ready to be folded."""
    # Far longer events are a background, on which these may lie.
    known = rows.compress((rows["period"] > 0) & (rows["duration"] < _BACKGROUND * width))
    given = scan.curve.points
    height = event["sign"] * given.sign * (given.value - scan.baseline(baseline_of(event)))
    return Depths(given.time, height, scan.covered(*points_of(known)), width)


def _assign(scan: Scan, rows: Records, members: Ints, line: Line) -> None:
    for name, value in line._asdict().items():
        rows[name][members] = value
    rows["epoch"][members] -= scan.points.time[rows["peak"][members]]
    flags = rows["flags"]
    flags[members] = flags[members] & ~Flag.RAMP.value | Flag.PERIODIC


def _acquit(rows: Records, members: Ints) -> None:
    """Clear the few events of a series that coincide with the instrument's troubles by chance."""
    flags = rows["flags"]
    for flag in (Flag.SYSTEMATIC.value, Flag.NOISY.value):
        if 2 * np.count_nonzero(flags[members] & flag) <= len(members):
            flags[members] &= ~flag
    rows["systematic"] *= flags & Flag.SYSTEMATIC.value > 0


def _join_like_periods(rows: Records) -> None:
    """Give the best known period to the series that share it, as a binary's two eclipses do."""
    period, error = rows["period"], rows["period_error"]
    free = np.isfinite(period)
    while free.any():
        i = np.lexsort((error, ~free))[0]
        best, least = period[i], error[i]
        same = free & (np.abs(period - best) <= _SAME * np.hypot(error, least))
        period[same], error[same] = best, least
        free &= ~same


def _by_misfit(scan: Scan, events: Records, band: Ints) -> tuple[Bools, Line] | None:
    """Find the events that are only what the fit has missed of a far larger oscillation.

    The cycles around such an event stray too, at its phase and not at others. Or a gap has cut its
    cycle, so that the fit is held on one side only. Or it is finer than the fit can be trusted.
    """
    points, period = scan.points, scan.report["period"]
    (start, stop), amplitude, duration = (
        scan.window(events),
        events["amplitude"],
        events["duration"],
    )
    apart = period * np.ceil(2 * duration / period)  # so that no other window reaches the event
    cycles = 0.5 * (start + stop - duration) + np.outer(np.arange(-_CYCLES, _CYCLES + 1), apart)
    edges = with_sides(
        points.time[band], np.array([cycles + x * period for x in _PHASES]), duration
    )
    before, inside, after = means_between(points.value[band], edges)
    same, *others = np.nan_to_num(np.abs(inside - 0.5 * (before + after)))
    bar = np.maximum(_STRAYS * same[_CYCLES], _LOCKED * np.median(others, axis=(0, 1)))
    locked = np.sum(same > bar, axis=0) > LEAST_EVENTS
    swing = np.ptp(np.percentile(scan.taken_out[band], [1, 99]))
    slight = (amplitude < _FINEST * swing) & (events["contrast"] < _CLEAR)
    cut = are_near(points.time[run_ends(scan)], start, stop, duration)
    small = (amplitude < _MISFIT * swing) & (duration > _BRIEF * period) & (duration < 2 * period)
    return small & (locked | cut | slight), _oscillation(scan)


def _by_folding(scan: Scan, events: Records, band: Ints) -> tuple[Bools, Line] | None:
    """Find the events that are only the crests or troughs of a star that varies periodically."""
    value, ranges = scan.points.value[band], points_of(events)
    fold = best_fold(scan.points.time[band], value, quick_median(events["duration"]))
    if fold is None:
        return None
    (beyond,) = means_between(fold.misfit, band.searchsorted(ranges))
    members = events["sign"] * np.nan_to_num(beyond) < _BEYOND
    if len(events) < LEAST_EVENTS:  # some period will put one or two giants on a crest
        rest = value[~scan.covered(*ranges)[band]]
        members &= events["amplitude"] < _GIANT * np.ptp(np.percentile(rest, [5, 95]))
    return members, Line(fold.period, fold.error)


@np.errstate(all="ignore")  # a window may have no data
def find_series(scan: Scan, rows: Records) -> None:
    """Set the ``period`` of each significant row that has one, and flag it."""
    loose, find = are_significant(rows), _by_misfit
    if len(rows) >= LEAST_EVENTS:
        for sign in (1, -1):
            same = np.flatnonzero(loose & (rows["sign"] == sign))
            if len(same) >= LEAST_EVENTS:
                _by_timing(scan, rows, same, sign)
        _join_like_periods(rows)
        loose &= rows["flags"] & Flag.PERIODIC == 0
    if not scan.report["period"]:
        loose &= (rows["variation"] > _VARIABLE) & (rows["score"] < _LONE)
        find = _by_folding
    own = np.flatnonzero(loose)
    if len(own):
        events = rows.take(own)
        if found := find(scan, events, np.flatnonzero(scan.points.band == events["band"][0])):
            members, line = found
            _assign(scan, rows, own[members], line)
