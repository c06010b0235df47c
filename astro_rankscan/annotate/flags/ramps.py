"""Thermal ramps and stray light, which are known by their profile and by the gaps beside them.

A slow event from space that a gap cuts short is a ramp, unless something speaks for it. A
brightening that ends from one cadence to the next is stray light: a star takes time to fade.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats, Ints, Records
from ...kernels.medians import quick_median
from ...read.parsing.units import PER_MAG
from ...scan.prepare.bins import is_clumped
from ...scan.prepare.cadences import DENSE
from ...scan.prepare.segments import GAP
from ...scan.records import SIGNIFICANT
from ...scan.scan import Scan

_BESIDE = 0.5  # of its duration, from its peak to the gap
_SLOW, _LONG = 0.15, 3.0  # days; flares and most transits are shorter, and no ramp is longer
_LOW, _HIGH, _TURNED = 0.25, 0.75, 0.85  # of an event's height
_HELD = 4  # points near the top, which a flare of one exposure does not have
_CLIMB = 10  # points of a slow rise
_ROUND = 0.33  # of an event's points are near a top that levels off; an exponential has a fifth
_CLEAR, _DOUBT = 13.0, 3.0  # times the noise of a point: a clear height, and a point's error
_THERMAL = 0.01  # of the star's flux, at most, is a change of focus
_ALIKE = 3.0  # the factor within which another event has the same height and duration


class _Side(NamedTuple):
    """One side of a peak, as far as the next gap.

    It falls to the ``lowest`` share of the height, and perhaps ``jumps`` there from the top. Until
    then it has so many ``points``, of which some are near the ``top``.
    """

    lowest: float
    jumps: bool
    points: int
    top: int


def run_ends(scan: Scan) -> Ints:
    """Return the first and the last point of each run of one cadence that has no gap, in order."""
    ends = []
    for own in scan.stretches:
        steps = np.diff(scan.points.time[own])
        gaps = np.flatnonzero(steps > GAP * quick_median(steps[steps > 0]))
        ends.append(own.start + np.r_[0, gaps, gaps + 1, len(steps)])
    return np.sort(np.concatenate(ends))


def near_gaps(edges: Floats, start: Floats, stop: Floats, reach: Floats) -> Bools:
    """Say which windows lie within reach of one of the times at which runs end."""
    return np.searchsorted(edges, stop + reach, "right") > np.searchsorted(edges, start - reach)


def _side(shares: Floats) -> _Side:
    fallen = np.append(shares < _LOW, True).argmax().item()
    high = shares[:fallen] > _HIGH
    return _Side(shares.min(), fallen < len(shares) and True in high[-1:], fallen, high.sum())


def _sides(scan: Scan, row: Records, ends: Ints) -> tuple[_Side, _Side]:
    """Return a row's rise and its fall."""
    (_, value, _, _, sign), band, peak = scan.curve.points, scan.points.band, row["peak"]
    run = 2 * np.searchsorted(ends[1::2], peak)
    own = ends[run] + np.flatnonzero(band[ends[run] : ends[run + 1] + 1] == band[peak])
    shares = sign * row["sign"] * (value[own] - row["level"]) / row["amplitude"]
    return _side(shares[own <= peak][::-1]), _side(shares[own >= peak])


def _is_stray_light(rise: _Side, fall: _Side, flash: bool) -> bool:
    """Say whether a brightening holds a level between two jumps, or between a jump and a gap.

    A ``flash``, which is short and doubles the star's light, needs no gap. Nor does a slow rise.
    """
    if fall.jumps and rise.points - rise.top > _CLIMB:
        return True
    ends = fall.jumps and (flash or rise.lowest > _HIGH)
    return rise.top + fall.top > _HELD and (ends or (rise.jumps and fall.lowest > _HIGH))


def _has_a_top(row: Records, rise: _Side, fall: _Side) -> bool:
    """Say whether an event that a gap cuts short is seen to turn, or to level off."""
    if row["duration"] > _LONG:
        return row["towering"] or row["half_rise"] + row["half_decay"] > 0.0
    rounded = rise.top + fall.top > _ROUND * (rise.points + fall.points)
    return rounded or max(rise.lowest, fall.lowest) < _TURNED


def _has_like(row: Records, others: Records) -> bool:
    ratios = [others[name] / row[name] for name in ("amplitude", "duration")]
    alike = np.abs(np.log(ratios)).max(axis=0) < np.log(_ALIKE)
    return bool(np.any(alike & (others["sign"] == row["sign"])))


def are_ramps(scan: Scan, rows: Records) -> Bools:
    """Say which rows are ramps or stray light."""
    time, peak, duration, height = (
        scan.points.time,
        rows["peak"],
        rows["duration"],
        rows["amplitude"],
    )
    dense, (ramps, cut) = rows["step"] < DENSE, np.zeros((2, len(rows)), bool)
    if not dense.any():
        return ramps
    for own in scan.stretches:
        if is_clumped(time[own]):  # as from the ground
            dense &= (peak < own.start) | (peak >= own.stop)
    ends, slow = run_ends(scan), duration > _SLOW
    near = near_gaps(time[ends], time[peak], time[peak], np.where(slow, _BESIDE, 1.0) * duration)
    # The change in flux, over the star's. That of difference flux is not known.
    value = scan.points.value
    scatter, level = quick_median(np.abs(np.diff(value))), quick_median(value)
    change = height / (level if level > _CLEAR * scatter else np.nan)
    if scan.curve.magnitudes:
        change = np.abs(np.expm1(rows["sign"] * PER_MAG * height))
    elif value.min() < -level < -_CLEAR * quick_median(np.abs(value - level)):
        # No star has less than no light: a background that was subtracted has gone wrong.
        wrong = near_gaps(time[value < -level], time[rows["first"]], time[rows["last"]], duration)
        ramps = dense & wrong
    flash = ~slow & (change > 1.0)
    for i in np.flatnonzero(dense & (near | (change > 1.0))):
        row, noise = rows[i], scatter / height[i]
        rise, fall = _sides(scan, row, ends)
        ramps[i] |= row["sign"] > 0 and _is_stray_light(rise, fall, flash[i])
        if slow[i] and near[i] and max(rise.lowest, fall.lowest) + _DOUBT * noise > _LOW:
            clear = _CLEAR * noise < 1.0
            large = row["towering"] or (clear and (duration[i] > _LONG or not change[i] < _THERMAL))
            # Stray light only adds.
            real = (large and _has_a_top(row, rise, fall)) or (row["towering"] and row["sign"] < 0)
            cut[i], ramps[i] = not real, ramps[i] or not (real or clear)
    whole = rows[~cut & ~ramps & (rows["fap"] <= SIGNIFICANT)] if cut.any() else rows
    for i in np.flatnonzero(cut):
        ramps[i] |= not _has_like(rows[i], whole)
    return ramps
