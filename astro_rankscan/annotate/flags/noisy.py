"""Events whose measurements scatter too much: around them, within their nights, or to and fro."""

import math

import numpy as np

from ...arrays import Bools, Floats, Ints, Records
from ...kernels.medians import quick_median, scatter_of
from ...scan.records import Flag
from ...scan.scan import Scan
from ..row_facts import are_dense, are_significant, points_of

_REACH, _LEAST_REACH = 100, 5  # points on each side
_STRETCHES = 8  # reaches in a curve, at least
_CLIP = 4.0  # standard deviations
_NOISY = 1.1  # times the usual scatter, before the two allowances below
_CHANCE = 1.6  # over the root of the points counted
_CLEAR, _PER_DOUBLING = 10.0, 0.1  # a higher contrast needs more noise to be in doubt
_TOWERING = 15.0  # times the whole scatter around an event, which then cannot have made it
_LEAST_RUN, _WEAK = 3, 15.0  # events, and the contrast that none of them reaches
_WIDER = 0.63  # the power that makes a factor of three one of two
_SEVERAL, _BALANCE = 5, 0.33  # like events the other way; and for each that goes the same way
_FLAT = 0.8  # of a box's window lies above half height
_SWITCHES, _SAME_LIGHT, _ANY = 8, 0.25, 3.0  # boxes; a share of their height; octaves of duration
_MINUTES = 0.05  # days, within which a star seldom changes
_AT_ODDS, _WORSE = 0.1, 2.0  # of an event's height, and times the usual scatter in that time


def _previous(scan: Scan) -> Ints:
    """Return the point before each one in its band. The first is its own."""
    previous = np.arange(len(scan.index))
    for own in scan.series:
        previous[own[1:]] = own[:-1]
    return previous


def _outside(scan: Scan, first: Ints, stop: Ints) -> Bools:
    """Say which steps touch none of these ranges of points."""
    return ~scan.covered(first, np.minimum(stop + 1, len(scan.index)))


def _clipped_squares(scan: Scan, steps: Floats) -> Floats:
    """Return the squares of the steps, over their errors and their band's usual scatter."""
    error, squares = scan.points.error, np.zeros_like(steps)
    if len(error):
        steps = np.where(error > 0, steps / error, 0.0)
    for own in scan.series:
        if scatter := scatter_of(series := steps[own]):
            squares[own] = np.minimum(series / scatter, _CLIP) ** 2
    return squares


def _in_noisy_stretches(scan: Scan, rows: Records, events: Records, steps: Floats) -> Bools:
    """Say around which rows the curve scatters more than it usually does outside its events."""
    noisy, doubtful, edges = np.zeros(len(rows), bool), {}, scan.plan.bins.edges
    quiet = np.flatnonzero(_outside(scan, edges[events["begin"]], edges[events["end"]]))
    reach = max(min(_REACH, len(steps) // _STRETCHES), _LEAST_REACH)
    stretches, spare = divmod(len(quiet), 2 * reach)
    if stretches < 2:
        return noisy
    for i, row in enumerate(rows):
        if row["towering"]:
            continue
        first, stop = quiet.searchsorted(points_of(row))
        around = quiet[max(first - reach, 0) : stop + reach]
        relative = steps[around] * (_TOWERING / row["amplitude"])
        if relative @ relative > len(around):
            doubtful[i] = around, row["contrast"]
    if not doubtful:
        return noisy
    squares = _clipped_squares(scan, steps)
    usual = quick_median(squares[quiet[: len(quiet) - spare]].reshape(stretches, -1).mean(axis=1))
    for i, (around, contrast) in doubtful.items():
        doublings = math.log2(min(max(contrast / _CLEAR, 1), 4))
        bar = (_NOISY + _PER_DOUBLING * doublings) * (1.0 + _CHANCE / math.sqrt(len(around)))
        noisy[i] = squares[around].mean() > usual * bar**2
    return noisy


def _is_at_odds(scan: Scan, row: Records, events: Records, steps: Floats, brief: Bools) -> bool:
    """Say whether a row is a blend or a failed fit: its points disagree over ``brief`` steps."""
    (first, stop), amplitude = points_of(row), row["amplitude"]
    paired = brief & (scan.points.band == row["band"])
    inside = np.minimum(steps[first:stop][paired[first:stop]], amplitude)
    if not inside.size or (size := inside.mean()) <= _AT_ODDS * amplitude:
        return False
    outside = steps[paired & _outside(scan, *points_of(events))]
    # A few steps may be so by chance.
    return outside.size > 0 and size > outside.mean() * (_WORSE + 1.0 / inside.size)


def _like_ones(sign: Ints, *sizes: Floats) -> Ints:
    """Count the events with each one's sizes, within a factor of two: its way, and the other."""
    from scipy.spatial import KDTree

    octaves = np.nan_to_num(np.log2(sizes).T)
    counts = [
        KDTree(octaves[sign == way]).query_ball_point(octaves, 1.0, np.inf, return_length=True)
        for way in (1, -1)
    ]
    return np.where(sign > 0, counts, counts[::-1])


def _in_restless_spells(scan: Scan, rows: Records) -> Bools:
    """Say which events are in a run that goes both ways, as scattered light or a wave makes.

    The run must be weak, or have two events that answer this one with a like height.
    """
    restless = np.zeros(len(rows), bool)
    dense = np.flatnonzero(are_significant(rows) & are_dense(rows))
    if len(dense) < _LEAST_RUN:
        return restless
    dense = dense[np.argsort(rows["first"][dense])]
    events = rows.take(dense)
    (start, _), duration = scan.window(events), events["duration"]
    apart = (start - duration)[1:] > np.maximum.accumulate(start + 2.0 * duration)[:-1]
    for run in np.split(dense, np.flatnonzero(apart) + 1):
        if len(run) >= _LEAST_RUN and np.ptp(sign := rows["sign"][run]) > 0:
            _, answers = _like_ones(sign, rows["amplitude"][run] ** _WIDER)
            restless[run] = (answers >= 2) | (rows["contrast"][run].max() < _WEAK)
    return restless


def flag_crowds(rows: Records) -> None:
    """Flag the events of a crowd with no period that is only noise. There are two kinds.

    In one, events of like size go both ways. In the other, a hot pixel switches on for any length
    of time, and always adds the same light.
    """
    if len(rows) < _SEVERAL:
        return
    loose = np.flatnonzero(are_significant(rows) & np.isnan(rows["period"]))
    events = rows.take(loose)
    sign, height, duration = events["sign"], events["amplitude"], events["duration"]
    same, other = _like_ones(sign, height, duration)
    crowded = other >= np.maximum(_SEVERAL, _BALANCE * same)
    flat = events["half_rise"] + events["half_decay"] > _FLAT * duration
    boxes = (sign > 0) & flat & are_dense(events)
    if boxes.sum() >= _SWITCHES:
        boxes &= np.abs(height / np.median(height[boxes]) - 1.0) < _SAME_LIGHT
        if boxes.sum() >= _SWITCHES and np.ptp(np.log2(duration[boxes])) > _ANY:
            crowded |= boxes
    rows["flags"][loose[crowded]] |= Flag.NOISY.value


def are_noisy(scan: Scan, rows: Records) -> Bools:
    """Say which rows are noisy in any of the other ways."""
    (time, value, _, _, _), previous = scan.points, _previous(scan)
    steps = np.abs(value - value[previous]) / math.sqrt(2.0)
    events = rows.compress(are_significant(rows))
    noisy = ~rows["towering"]
    if noisy.any():
        noisy = _in_noisy_stretches(scan, rows, events, steps)
    nightly = np.flatnonzero((rows["step"] >= 1.0) & ~noisy)
    if len(nightly):
        waits = time - time[previous]
        brief = (waits > 0.0) & (waits < _MINUTES)
        noisy[nightly] = [_is_at_odds(scan, rows[i], events, steps, brief) for i in nightly]
    if len(rows) >= _LEAST_RUN:
        noisy |= _in_restless_spells(scan, rows)
    return noisy
