"""Thermal ramps and scattered light: slow, weak events that lean on a gap in dense data."""

import numpy as np

from ..core._jit import Bools, Floats
from ..core.prepare.segments import GAP
from ..core.records import Flag
from ..curves.batch import Batch
from .found import Found

_DENSE = 0.05  # days; bins any wider are nights, or a survey's visits
_SLOW = 0.15  # days; flares and most transits are shorter
_WEAK = 40.0  # a higher contrast is the star's


def near_gaps(time: Floats, start: Floats, stop: Floats, reach: Floats) -> Bools:
    """Say which windows lie within reach of a gap in these times, or of their ends."""
    steps = np.diff(time)
    gaps = np.flatnonzero(steps > GAP * np.median(steps[steps > 0]))
    edges = np.sort(time[np.r_[0, gaps, gaps + 1, -1]])
    return np.searchsorted(edges, stop + reach, "right") > np.searchsorted(edges, start - reach)


def flag_ramps(found: Found, batch: Batch) -> None:
    """Flag such events where they lie within their own duration of a gap or an end."""
    rows, time = found.measures, batch.points.time
    step = np.maximum(found.reports["bin_width"], found.reports["cadence"])
    suspect = (step[rows["curve"]] < _DENSE) & (rows["duration"] > _SLOW)
    suspect &= found.events["contrast"] < _WEAK
    for c in np.unique(rows["curve"][suspect]):
        own = np.flatnonzero(suspect & (rows["curve"] == c))
        window = time[rows["first"][own]], time[rows["last"][own]], rows["duration"][own]
        leans = near_gaps(time[batch.offsets[c] : batch.offsets[c + 1]], *window)
        found.events["flags"][own[leans]] |= Flag.RAMP.value
