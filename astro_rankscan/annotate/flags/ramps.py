"""Thermal ramps and scattered light: slow events from space that are at their extreme at a gap."""

import numpy as np

from ...arrays import Bools, Floats
from ...scan.prepare.bins import is_clumped
from ...scan.prepare.cadences import DENSE
from ...scan.prepare.segments import GAP
from .star import Star

_BESIDE = 0.5  # of its duration, from its peak to the gap
_SLOW = 0.15  # days; flares and most transits are shorter


def near_gaps(time: Floats, start: Floats, stop: Floats, reach: Floats) -> Bools:
    """Say which windows lie within reach of a gap in these times, or of their ends."""
    steps = np.diff(time)
    gaps = np.flatnonzero(steps > GAP * np.median(steps[steps > 0]))
    edges = np.sort(time[np.r_[0, gaps, gaps + 1, -1]])
    return np.searchsorted(edges, stop + reach, "right") > np.searchsorted(edges, start - reach)


def are_ramps(star: Star) -> Bools:
    """Say which of a star's events are ramps."""
    duration, peak = star.sizes["duration"], star.time[star.peak]
    ramps = duration > _SLOW
    if star.step >= DENSE or not ramps.any() or is_clumped(star.time):
        return np.zeros(len(ramps), bool)
    return ramps & near_gaps(star.time, peak, peak, _BESIDE * duration) & ~star.towering
