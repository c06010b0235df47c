"""Thermal ramps and scattered light: slow events from space that are at their extreme at a gap."""

import numpy as np

from ...arrays import Bools, Floats, Records
from ...scan.prepare.bins import is_clumped
from ...scan.prepare.cadences import DENSE
from ...scan.prepare.segments import GAP
from ...scan.scan import Scan

_BESIDE = 0.5  # of its duration, from its peak to the gap
_SLOW = 0.15  # days; flares and most transits are shorter


def near_gaps(scan: Scan, start: Floats, stop: Floats, reach: Floats) -> Bools:
    """Say which windows lie within reach of a gap, or of either end of a stretch of one cadence."""
    ends = []
    for own in scan.stretches:
        time = scan.points.time[own]
        steps = np.diff(time)
        gaps = np.flatnonzero(steps > GAP * np.median(steps[steps > 0]))
        ends.append(time[np.r_[0, gaps, gaps + 1, -1]])
    edges = np.sort(np.concatenate(ends))
    return np.searchsorted(edges, stop + reach, "right") > np.searchsorted(edges, start - reach)


def are_ramps(scan: Scan, rows: Records) -> Bools:
    """Say which rows are ramps."""
    time, peak, duration = scan.points.time, rows["peak"], rows["duration"]
    ramps = (duration > _SLOW) & (rows["step"] < DENSE) & ~rows["towering"]
    if not ramps.any():
        return ramps
    for own in scan.stretches:
        if is_clumped(time[own]):  # as from the ground
            ramps &= (peak < own.start) | (peak >= own.stop)
    return ramps & near_gaps(scan, time[peak], time[peak], _BESIDE * duration)
