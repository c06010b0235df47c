"""Events that are under way at the last measurement, and still growing."""

import numpy as np

from ...arrays import Floats, Ints, Records
from ...kernels.robust import MAD_TO_SIGMA
from ...scan.records import Flag
from ...scan.scan import Scan

_GROWTH = 1.5  # from each stretch to the next
_CLEAR, _AGREES = 2.5, 2.0  # standard errors of a slope
_REACH = 2.0  # times the window's points, and that many more, in the longest stretch
_NOISE_POINTS = 300
_ONSETS = 30  # times tried for the start of a step or a slope


def _noise(value: Floats, band: Ints, error: Floats) -> Floats:
    """Return each point's noise: its error, scaled to the bends between its band's neighbours."""
    known, noise = np.isfinite(error) & (error > 0), np.ones(len(value))
    if known.any():
        noise[known] = np.clip(error[known] / np.median(error[known]), 0.1, 100.0)
    for own in (band == b for b in np.unique(band)):
        bends = np.abs(np.diff(value[own], 2)) / noise[own][1:-1] / np.sqrt(6.0)
        noise[own] *= max(MAD_TO_SIGMA * np.median(bends), 1e-6) if len(bends) else 1.0
    return noise


def _slope(time: Floats, height: Floats, noise: Floats, band: Ints) -> tuple[float, float]:
    """Return the slope that the bands share, each about its own level, and its error."""
    weight = noise**-2.0
    total = np.maximum(np.bincount(band, weight), 1e-300)
    x, y = (own - (np.bincount(band, weight * own) / total)[band] for own in (time, height))
    moment = float(np.sum(weight * x * x)) + 1e-300
    return float(np.sum(weight * x * y)) / moment, moment**-0.5


def _is_step(time: Floats, height: Floats, noise: Floats, band: Ints, window: int) -> bool:
    """Say whether a jump to a steady level fits clearly better than any slope up from the quiet."""
    n = len(time)
    counts = {window, *np.geomspace(1, n - 1, _ONSETS).astype(int).tolist()} - {n}

    def gain(shape: Floats) -> float:
        size, error = _slope(shape, height, noise, band)
        return (max(size, 0.0) / error) ** 2

    steps = (gain((np.arange(n) >= n - k).astype(float)) for k in counts if k > 2)
    slopes = (gain(np.maximum(time - time[n - k - 1], 0.0)) for k in counts)
    return max(steps, default=0.0) > max(slopes) + _CLEAR**2


def is_growing(time: Floats, height: Floats, noise: Floats, band: Ints, window: int) -> bool:
    """Say whether the latest clear trend goes up, in an event of ``window`` points.

    Ever longer stretches at the end are fitted with a line. None may clearly fall. The first that
    clearly rises must agree with the shorter ones, or the event has levelled off.
    """
    count, highest, rises = 2, np.inf, False
    while count <= min(_REACH * (window + 1), len(time)):
        last = slice(-count, None)
        slope, error = _slope(time[last] - time[-1], height[last], noise[last], band[last])
        if slope < -_CLEAR * error or (not rises and slope - _CLEAR * error > highest):
            return False
        rises |= slope > _CLEAR * error and count > 2  # one high point is no trend
        count, highest = max(int(_GROWTH * count), count + 1), min(highest, slope + _AGREES * error)
    last = slice(-int(_REACH * (window + 1)), None)
    return rises and not _is_step(time[last], height[last], noise[last], band[last], window)


def flag_rising(scan: Scan, rows: Records) -> None:
    """Flag such rows."""
    points = scan.points
    for i in np.flatnonzero(rows["end"] >= rows["n_total"]):
        window = len(scan.index) - rows["first"][i]
        own = slice(-int(_REACH * (window + 1)) - _NOISE_POINTS, None)
        height, band = rows["sign"][i] * points.value[own], points.band[own]
        height /= np.abs(height).max() or 1.0
        if is_growing(
            points.time[own], height, _noise(height, band, points.error[own]), band, window
        ):
            rows["flags"][i] |= Flag.RISING.value
