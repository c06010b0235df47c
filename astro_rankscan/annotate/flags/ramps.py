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
from ...scan.prepare.segments import GAP
from ...scan.scan import Scan
from ..row_facts import are_alike, are_dense, are_significant
from ..window_means import are_near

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


def _side(shares: Floats) -> _Side:
    fallen = np.append(shares < _LOW, True).argmax().item()
    high = shares[:fallen] > _HIGH
    return _Side(shares.min(), fallen < len(shares) and True in high[-1:], fallen, high.sum())


def _sides(scan: Scan, row: Records, ends: Ints) -> tuple[_Side, _Side]:
    """Return a row's rise and its fall."""
    (_, value, _, _, sign), band, peak = scan.curve.points, scan.points.band, row["peak"]
    first, last = ends.reshape(-1, 2)[ends[1::2].searchsorted(peak)]
    own = first + np.flatnonzero(band[first : last + 1] == band[peak])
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


def are_ramps(scan: Scan, rows: Records) -> Bools:
    """Say which rows are ramps or stray light."""
    dense, (ramps, cut) = are_dense(rows), np.zeros((2, len(rows)), bool)
    if not dense.any():
        return ramps
    time, value = scan.points.time, scan.points.value
    peak, duration, height, sign = (rows[x] for x in ("peak", "duration", "amplitude", "sign"))
    for own in scan.stretches:
        if is_clumped(time[own]):  # as from the ground
            dense &= (peak < own.start) | (peak >= own.stop)
    ends, slow, when = run_ends(scan), duration > _SLOW, time[peak]
    near = are_near(time[ends], when, when, np.where(slow, _BESIDE, 1.0) * duration)
    # The change in flux, over the star's. That of difference flux is not known.
    scatter, level = quick_median(np.abs(np.diff(value))), quick_median(value)
    change = height / (level if level > _CLEAR * scatter else np.nan)
    if scan.curve.magnitudes:
        change = np.abs(np.expm1(sign * PER_MAG * height))
    elif value.min() < -level < -_CLEAR * quick_median(np.abs(value - level)):
        # No star has less than no light: a background that was subtracted has gone wrong.
        ramps = dense & (sign > 0) & are_near(time[value < -level], *scan.window(rows), duration)
    doubles = change > 1.0
    for i in np.flatnonzero(dense & (near | doubles)):
        row, noise, brightens = rows[i], scatter / height[i], sign[i] > 0
        rise, fall = _sides(scan, row, ends)
        ramps[i] |= brightens and _is_stray_light(rise, fall, doubles[i] and not slow[i])
        if slow[i] and near[i] and max(rise.lowest, fall.lowest) + _DOUBT * noise > _LOW:
            clear, towering = _CLEAR * noise < 1.0, row["towering"]
            large = towering or (clear and (duration[i] > _LONG or not change[i] < _THERMAL))
            # Stray light only adds.
            real = (large and _has_a_top(row, rise, fall)) or (towering and not brightens)
            cut[i] = not real
            ramps[i] |= not (real or clear)
    whole = are_significant(rows) & ~(cut | ramps)
    for i in np.flatnonzero(cut):
        alike = are_alike(height, i, _ALIKE) & are_alike(duration, i, _ALIKE) & (sign == sign[i])
        ramps[i] |= not np.any(alike & whole)
    return ramps
