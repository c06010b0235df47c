"""The oscillations of a whole curve, from those of its evenly sampled stretches."""

from collections.abc import Iterator
from itertools import pairwise, starmap

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...kernels.medians import quick_median, quick_quantile
from ..prepare.bins import Binning, stretch_edges
from ..prepare.segments import mean_spacing
from .prewhiten import Waves, prewhiten

LEAST_POINTS = 100
_JITTER, _REGULAR = 0.05, 0.6  # of a step; the share of the steps that must keep within that
_DAYS, _CELLS = 100.0, (4800, 2**15)  # of a stretch: a Kepler quarter, or a TESS sector
_ON_GRID = 0.9  # of a stretch's steps must be whole numbers of its cadence
_LEAST_FILLED = 0.4  # of its cells
_OVERLAP = 0.08  # of a stretch, since a fit is poor at its ends
_PROBES = 25
_FINER, _STEPS_A_TURN = 16, 4  # for uneven times: cells in a mean step, and steps in a period
_FLOOR = 1e-4  # of the waves: the noise that is added, far above any rounding error of their fit
_SLOW_DAYS, _SLOW = 2.5, 60.0  # and cadences: a spline follows a period that is longer than both
_QUIET, _LEVEL, _FAR = 0.4, 3.0, 7.0  # of the values; the noises that they span, and that 90% do
_QUARTILES = ((1, 0.45), (6, 9.7))  # the lowest, of white noise's differences of these orders
_WILD = 1e6  # times the waves; wilder values would swamp their digits
_PIECE, _PEAKED = 2048, 3.0  # points, and their mean power over the median; noise has 1.4
_SAMPLE = 500
_WORTHWHILE = 3.0  # times the noise; lower waves hide little


def evenly_sampled(time: Floats, offsets: Ints) -> Bools:
    """Say which of the curves between these offsets are long enough, and mostly keep a cadence."""
    sizes = np.diff(offsets)
    even = sizes >= LEAST_POINTS
    places = np.arange(_PROBES) * (sizes[even, None] - 3) // (_PROBES - 1)
    probes = offsets[:-1][even, None] + places
    before, after = np.diff([time[probes + k] for k in range(3)], axis=0)
    even[even] = np.mean(np.abs(after - before) < _JITTER * before, axis=1) >= _REGULAR
    return even


def _stretches(time: Floats) -> Iterator[tuple[slice, Ints, float]]:
    """Yield the evenly sampled stretches, each with its points' cells and its cadence.

    A curve that is too long or too patchy is cut at its gaps. Where it has none, the parts overlap.
    """
    pending = [(0, len(time))]
    while pending:
        begin, end = pending.pop()
        part = slice(begin, end)
        steps = np.diff(time[part])
        n = len(steps)
        sample = steps[:: n // _SAMPLE + 1]
        if end - begin < LEAST_POINTS or not (cadence := np.median(sample)):
            continue
        cells, sample = np.rint(steps / cadence), sample / cadence
        longest = min(np.clip(_DAYS / cadence, *_CELLS), n / _LEAST_FILLED)
        if (
            cells.sum() <= longest
            and np.mean(np.abs(sample - np.rint(sample)) < _JITTER) >= _ON_GRID
        ):
            cell = np.append(0, np.cumsum(cells)).astype(np.int64)
            yield part, cell, (time[end - 1] - time[begin]) / cell[-1]
        else:  # of like gaps, the one nearest the middle
            cut = begin + 1 + int(np.argmax(cells * (0.01 + np.hanning(n))))
            more = int(_OVERLAP * longest) * (cells.max() == 1 and n > longest)
            pending += [(cut - more, end), (begin, cut + more)]


def _is_white(value: Floats) -> bool:
    """Say, cheaply, whether the spectra of all pieces of a curve are too flat to hold waves."""
    n = len(value)
    length = min(n, _PIECE)
    tail = length // 20
    for start in range(0, n, length):
        piece = value[: start + length][-length:]  # the last overlaps the one before it
        low, high = np.sort(piece)[[tail, -1 - tail]]
        power = np.abs(np.fft.rfft((piece.clip(low, high) - low) / ((high - low) or 1.0))[1:]) ** 2
        if power.mean() > _PEAKED * quick_median(power):
            return False
    return True


def _has_quiet_level(values: Floats) -> bool:
    """Say whether much of the curve keeps to one level, within its noise, and much does not.

    What repeats in such a curve is events.
    """
    # First differences see little of an event's edges, and sixth ones little of a wave.
    noise = min(quick_quantile(np.abs(np.diff(values, k)), 0.25) / unit for k, unit in _QUARTILES)
    ordered, n = np.sort(values), len(values)
    half, tail = int(_QUIET * n), n // 20
    tightest: float = np.min(ordered[half:] - ordered[:-half])
    middle: float = ordered[-1 - tail] - ordered[tail]
    return tightest < _LEVEL * noise and middle > _FAR * noise


def _fit_stretch(
    cell: Ints, value: Floats, step: float, shortest: float, always: bool
) -> Waves | None:
    own = value - np.median(value[:: len(cell) // LEAST_POINTS])
    scale = quick_quantile(np.abs(own), 0.9)
    if not 0 < scale < np.inf:
        return None
    limit = _WILD * scale
    own = np.clip(own, -limit, limit) / scale
    if not always and _has_quiet_level(own):
        return None
    slow, least = (np.inf, 0.0) if always else (max(_SLOW_DAYS / step, _SLOW), _WORTHWHILE)
    noise = _FLOOR * np.random.default_rng(0).normal(size=len(own))
    if found := prewhiten(cell, own + noise, shortest, slow, least):
        return Waves(scale * (found.values - noise), step * found.period)
    return None


def _of_one_cadence(time: Floats, value: Floats, always: bool) -> Iterator[tuple[slice, Waves]]:
    """Yield the stretches that oscillate, each with its waves."""
    n = len(time)
    if n < LEAST_POINTS or (not always and _is_white(value)):
        return
    if evenly_sampled(time, np.array([0, n]))[0]:
        parts = [(*stretch, 2.0) for stretch in _stretches(time)]
    else:
        since = time - time[0]
        step = max(mean_spacing(time) / _FINER, since[-1] / 2**20)
        cell = np.rint(since / step).astype(np.int64)
        parts = [(slice(0, n), cell, step, _FINER * _STEPS_A_TURN)] if always and cell[-1] else []
    for part, cell, step, shortest in parts:
        if found := _fit_stretch(cell, value[part], step, shortest, always):
            yield part, found


def oscillations(time: Floats, value: Floats, always: bool) -> Waves:
    """Return one band's oscillations at each time, and their main period in days; or zeros.

    Higher values are brighter. Oscillations are sought where the sampling is even, and must be
    quick and well above the noise, unless they are ``always`` wanted.
    """
    waves, period, longest = np.zeros(len(time)), 0.0, 0
    edges = stretch_edges(time, np.zeros(0, np.int32), Binning.AUTOMATIC.value, 0.0, np.inf)
    for own in starmap(slice, pairwise(edges)):
        done = 0
        for part, found in _of_one_cadence(time[own], value[own], always):
            shared, done = max(done - part.start, 0) // 2, part.stop
            waves[own][part][shared:] = found.values[shared:]
            if (size := len(found.values)) > longest:
                period, longest = found.period, size
    return Waves(waves, period)
