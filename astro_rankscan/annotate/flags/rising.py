"""Events that are under way at the last measurement, and still growing."""

from typing import Any

import numpy as np

from ...arrays import Floats, Ints, Points, Records
from ...kernels.medians import scatter_of
from ...read.groups import Groups
from ...scan.records import Flag
from ...scan.scan import Scan
from ..noise import bends_of, relative_errors

_GROWTH = 1.5  # from each stretch to the next
_CLEAR, _AGREES = 2.5, 2.0  # standard errors of a slope
_REACH = 2  # times the window's points, and that many more, in the longest stretch
_NOISE_POINTS = 300
_ONSETS = 30  # times tried for the start of a step or a slope


def _noise(value: Floats, band: Ints, error: Floats) -> Floats:
    """Return each point's noise: its error, scaled to the bends between its band's neighbours."""
    noise = np.clip(relative_errors(error, len(value)), 0.1, 100.0)
    for own in (band == b for b in np.unique(band)):
        if len(bends := bends_of(value[own], noise[own])):
            noise[own] *= max(scatter_of(bends), 1e-6)
    return noise


def _slope(time: Floats, height: Floats, weight: Floats, band: Ints) -> tuple[float, float]:
    """Return the slope that the bands share, each about its own level, and its error."""
    bands = Groups(band)
    total = bands.sum(weight)
    x, y = (own - bands.sum(weight * own) / total for own in (time, height))
    weighted = weight * x
    moment = weighted @ x + 1e-300
    return weighted @ y / moment, moment**-0.5


def _is_step(window: int, time: Floats, height: Floats, weight: Floats, band: Ints) -> bool:
    """Say whether a jump to a steady level fits clearly better than any slope up from the quiet."""
    n = len(time)
    counts = {window, *np.geomspace(1, n - 1, _ONSETS, dtype=int)} - {n}

    def gain(shape: Any) -> float:
        size, error = _slope(shape, height, weight, band)
        return (max(size, 0.0) / error) ** 2

    steps = (gain(np.arange(n) >= n - k) for k in counts if k > 2)
    slopes = (gain(np.maximum(time - time[-k - 1], 0.0)) for k in counts)
    return max(steps, default=0.0) > max(slopes) + _CLEAR**2


def _is_growing(points: Points, sign: int, window: int) -> bool:
    """Say whether the latest clear trend goes up, in an event of the last ``window`` points.

    Ever longer stretches at the end are fitted with a line. None may clearly fall. The first that
    clearly rises must agree with the shorter ones, or the event has levelled off.
    """
    longest = _REACH * (window + 1)
    own = slice(-longest - _NOISE_POINTS, None)
    time, value, band = points.time[own], points.value[own], points.band[own]
    height = sign * value / (np.abs(value).max() or 1.0)
    columns = time - time[-1], height, _noise(height, band, points.error[own]) ** -2.0, band

    def last(count: int) -> Any:
        return (column[-count:] for column in columns)

    count, highest, rises = 2, np.inf, False
    while count <= min(longest, len(time)):
        slope, error = _slope(*last(count))
        margin = _CLEAR * error
        if slope < -margin or (not rises and slope - margin > highest):
            return False
        rises |= slope > margin and count > 2  # one high point is no trend
        count, highest = int(_GROWTH * count), min(highest, slope + _AGREES * error)
    return rises and not _is_step(window, *last(longest))


def flag_rising(scan: Scan, rows: Records) -> None:
    """Flag such rows."""
    for row in rows:
        if row["end"] < row["n_total"]:
            continue
        if _is_growing(scan.points, row["sign"], len(scan.index) - row["first"]):
            row["flags"] |= Flag.RISING.value
