"""Events whose measurements scatter too much: around them, within their nights, or to and fro."""

import math

import numpy as np

from ...arrays import Bools, Floats, Ints, Records
from ...kernels.medians import quick_median, scatter_of
from ...scan.prepare.cadences import DENSE
from ...scan.records import SIGNIFICANT
from ...scan.scan import Scan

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


def _clipped_squares(scan: Scan, steps: Floats) -> Floats:
    """Return the squares of the steps, over their errors and their band's usual scatter."""
    if len(error := scan.points.error):
        steps = np.divide(steps, error, out=np.zeros(len(steps)), where=error > 0)
    squares = np.zeros(len(steps))
    for own in scan.series:
        if scatter := scatter_of(steps[own]):
            squares[own] = np.minimum(steps[own] / scatter, _CLIP) ** 2
    return squares


def _in_noisy_stretches(scan: Scan, rows: Records, steps: Floats, quiet: Ints) -> Bools:
    """Say around which events the curve scatters more from point to point than it usually does."""
    noisy, doubtful = np.zeros(len(rows), bool), {}
    reach = max(min(_REACH, len(steps) // _STRETCHES), _LEAST_REACH)
    if (stretches := len(quiet) // (2 * reach)) < 2:
        return noisy
    for i, row in enumerate(rows):
        if row["towering"]:
            continue
        first, stop = quiet.searchsorted([row["first"], row["last"] + 1])
        around = slice(max(first - reach, 0), stop + reach)
        relative = steps[quiet[around]] * (_TOWERING / row["amplitude"])
        if relative @ relative > len(relative):
            doubtful[i] = around
    if not doubtful:
        return noisy
    squares = _clipped_squares(scan, steps)[quiet]
    usual = quick_median(squares[: stretches * 2 * reach].reshape(stretches, -1).mean(axis=1))
    for i, around in doubtful.items():
        own, doublings = squares[around], math.log2(min(max(rows["contrast"][i] / _CLEAR, 1), 4))
        bar = (_NOISY + _PER_DOUBLING * doublings) * (1.0 + _CHANCE / math.sqrt(len(own)))
        noisy[i] = own.mean() > usual * bar**2
    return noisy


def _is_at_odds(scan: Scan, row: Records, steps: Floats, previous: Ints, quiet: Ints) -> bool:
    """Say whether an event is a blend or a failed fit: its points disagree within minutes."""
    (time, _, _, band, _), amplitude = scan.points, row["amplitude"]

    def paired(points: Ints) -> Floats:
        waits = time[points] - time[previous[points]]
        return steps[points[(waits > 0.0) & (waits < _MINUTES) & (band[points] == row["band"])]]

    inside = np.minimum(paired(np.arange(row["first"], row["last"] + 1)), amplitude)
    if not inside.size or (size := inside.mean()) <= _AT_ODDS * amplitude:
        return False
    outside = paired(quiet)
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
    dense = np.flatnonzero((rows["fap"] <= SIGNIFICANT) & (rows["step"] < DENSE))
    if len(dense) < _LEAST_RUN:
        return restless
    dense = dense[np.argsort(rows["first"][dense])]
    start, duration = scan.points.time[rows["first"][dense]], rows["duration"][dense]
    apart = (start - duration)[1:] > np.maximum.accumulate(start + 2.0 * duration)[:-1]
    for run in np.split(dense, np.flatnonzero(apart) + 1):
        if len(run) >= _LEAST_RUN and np.ptp(rows["sign"][run]) > 0:
            _, answers = _like_ones(rows["sign"][run], rows["amplitude"][run] ** _WIDER)
            restless[run] = (answers >= 2) | (rows["contrast"][run].max() < _WEAK)
    return restless


def come_in_crowds(rows: Records) -> Bools:
    """Say which events are of a crowd with no period that is only noise. There are two kinds.

    In one, events of like size go both ways. In the other, a hot pixel switches on for any length
    of time, and always adds the same light.
    """
    crowded = np.zeros(len(rows), bool)
    if len(rows) < _SEVERAL:
        return crowded
    loose = np.flatnonzero((rows["fap"] <= SIGNIFICANT) & np.isnan(rows["period"]))
    sign, height, duration = (rows[name][loose] for name in ("sign", "amplitude", "duration"))
    same, other = _like_ones(sign, height, duration)
    crowded[loose] = other >= np.maximum(_SEVERAL, _BALANCE * same)
    flat = rows["half_rise"] + rows["half_decay"] > _FLAT * rows["duration"]
    boxes = loose[(sign > 0) & (flat & (rows["step"] < DENSE))[loose]]
    if len(boxes) >= _SWITCHES:
        height = rows["amplitude"][boxes]
        boxes = boxes[np.abs(height / np.median(height) - 1.0) < _SAME_LIGHT]
        crowded[boxes] |= (
            len(boxes) >= _SWITCHES and np.ptp(np.log2(rows["duration"][boxes])) > _ANY
        )
    return crowded


def are_noisy(scan: Scan, rows: Records) -> Bools:
    """Say which rows are noisy in any of these ways."""
    value, previous, edges = scan.points.value, _previous(scan), scan.plan.bins.edges
    steps, significant = (
        np.abs(value - value[previous]) / math.sqrt(2.0),
        rows["fap"] <= SIGNIFICANT,
    )

    def outside(first: Ints, stop: Ints) -> Ints:  # the step after its last point is an event's too
        ends = np.minimum(stop[significant] + 1, len(value))
        return np.flatnonzero(~scan.covered(first[significant], ends))

    noisy = _in_noisy_stretches(
        scan, rows, steps, outside(edges[rows["begin"]], edges[rows["end"]])
    )
    if len(nightly := np.flatnonzero((rows["step"] >= 1.0) & ~noisy)):
        quiet = outside(rows["first"], rows["last"] + 1)
        noisy[nightly] = [_is_at_odds(scan, rows[i], steps, previous, quiet) for i in nightly]
    return noisy | _in_restless_spells(scan, rows)
