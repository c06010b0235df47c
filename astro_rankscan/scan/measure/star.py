"""What the measurement of any one row needs to know of its curve, and of the other rows."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Points, Records
from ...kernels.jit import kernel, stage
from ...kernels.robust import SAMPLE, even_places, rough_quantile, rough_spread
from ...kernels.unpack import two
from ..detect.wings import longest_wing
from ..prepare.cells import Band, Curve, band_of, relative_variances, scale_of, typical_error
from ..prepare.edges import bounds
from ..prepare.plan import Plan
from ..prepare.scale import as_given
from ..records import EVENT, NO_EVENT, Span, is_row, overlap, width_of, window_of

GUEST = 2  # times shorter than the event that it lies on
_LEAST_CELLS = 6
_WINGS = 3  # times the longest that are sought
_FAINT, _FAINT_SAMPLE = 0.05, 4 * SAMPLE  # of the quiet points


class Star(NamedTuple):
    """A prepared curve, with its significant ``rows``.

    Attributes
    ----------
    curve : Curve
        In the input's unit.
    plan : Plan
    given : Points
        The measurements as they were read.
    rows : array of `~.records.EVENT`
    owner : array of int
        The narrowest row over each bin, or `NO_EVENT`.
    blocks : array of int
        The edges of the runs of cells that share a band and a zero point.
    sigma : array
        The noise of each point.
    noise, faintest : array
        For each band: a factor on its cells' noise, and the least value at which it rests, or NaN.
    wildness : float
        The standard deviations by which a few points outside events lie from their cells.
    """

    curve: Curve
    plan: Plan
    given: Points
    rows: Records
    owner: Ints
    blocks: Ints
    sigma: Floats
    noise: Floats
    faintest: Floats
    wildness: float


@kernel
def held_by(event: Records) -> Span:
    """Return the bins of an event's window and wings. Those of one on a plateau run on too far."""
    most = _WINGS * longest_wing(width_of(event))
    return max(event["begin"], event["start"] - most), min(event["end"], event["stop"] + most)


@kernel
def length_of(event: Records) -> int:
    """Return how many bins are `held_by` an event."""
    begin, end = held_by(event)
    return end - begin


@kernel
def is_guest(event: Records, host: Records) -> bool:
    """Say whether an event lies on a much longer one."""
    return overlap(window_of(event), window_of(host)) and GUEST * length_of(event) < length_of(host)


@kernel
def _noise_factor(cells: Band) -> float:
    """Return the scatter of cells about the line through their neighbours, over their noise.

    That noise comes from the steps between them, which a well-covered event makes too large.
    """
    if len(cells.time) < _LEAST_CELLS:
        return 1.0
    time, value, places = cells.time, cells.value, even_places(len(cells.time) - 2, SAMPLE)
    bends = np.empty(len(places))
    for j, i in enumerate(places):
        x = (time[i + 1] - time[i]) / (time[i + 2] - time[i] + 1e-300)
        miss = value[i + 1] - value[i] - x * (value[i + 2] - value[i])
        bends[j] = miss / (cells.sigma[i + 1] * math.sqrt(2.0 - 2.0 * x * (1.0 - x)))
    return min(rough_spread(bends) * (1.0 + 1.0 / math.sqrt(len(bends))), 1.0)


@kernel
def _faintest(curve: Curve, given: Points, owner: Ints, band: int) -> float:
    """Return the value that few of a band's fluxes lie below, outside events."""
    (begin, end), quiet, count = bounds(curve.band_edges, band), np.empty(_FAINT_SAMPLE), 0
    for i in even_places(len(given.value), _FAINT_SAMPLE if given.sign > 0.0 else 0):
        cell, quiet[count] = curve.cell_index[i], given.value[i]
        count += begin <= cell < end and owner[curve.bin_index[cell]] == NO_EVENT
    return rough_quantile(quiet[:count], 1, _FAINT) if count else math.nan


@kernel
def _in_own_unit(curve: Curve, given: Points, rate: float) -> Curve:
    """Return a curve that is on the one scale in the unit of its input, with the same steps."""
    value, sigma, deviation = curve.value.copy(), curve.sigma.copy(), curve.deviation.copy()
    scale, (level, softening) = scale_of(given.value), two(np.empty((2, len(value))))
    for b, centre in enumerate(curve.centre):
        for cell in range(*bounds(curve.band_edges, b)):
            level[cell], softening[cell] = (value[cell] + centre) * curve.scale, curve.softening[b]
            own, slope = as_given(level[cell], softening[cell], rate)
            value[cell], sigma[cell] = own / scale, sigma[cell] * curve.scale * slope / scale
    for i, cell in enumerate(curve.cell_index):
        if deviation[i]:
            own, _ = as_given(level[cell] + deviation[i] * curve.scale, softening[cell], rate)
            deviation[i] = own / scale - value[cell]
    return Curve(value, sigma, deviation, scale, *curve[4:])


@stage
def star_of(ledger: Records, curve: Curve, plan: Plan, given: Points) -> Star:
    """See which row lies over each bin, and share each cell's weight among its points."""
    if plan.settings.one_scale:
        curve = _in_own_unit(curve, given, plan.settings.per_magnitude)
    rows, owner, count = np.zeros(len(ledger), EVENT), np.empty(len(plan.when), np.int32), 0
    owner[:] = NO_EVENT
    for event in ledger:
        if is_row(event):
            (begin, end), host = held_by(event), owner[event["summit"]]
            # A spline has cut a guest's tail short, which at its host's top would pass for a peak.
            on_top = host != NO_EVENT and begin <= rows[host]["summit"] < end
            if on_top and is_guest(event, rows[host]):
                end = min(end + width_of(event), len(owner))
            for k in range(begin, end):
                if owner[k] == NO_EVENT or length_of(event) < length_of(rows[owner[k]]):
                    owner[k] = count
            rows[count], count = event, count + 1
    sigma = relative_variances(given.error, typical_error(given.error), len(plan.time))
    precision = np.zeros(len(curve.time))
    for i, cell in enumerate(curve.cell_index):
        precision[cell] += 1.0 / sigma[i]
    noise, faintest = two(np.empty((2, len(curve.spacing))))
    blocks, n = np.empty(len(precision) + 1, np.int64), 0
    for b in range(len(noise)):
        noise[b], faintest[b] = _noise_factor(band_of(curve, b)), _faintest(curve, given, owner, b)
        begin, end = bounds(curve.band_edges, b)
        for cell in range(begin, end):
            precision[cell] *= noise[b] * noise[b]
            blocks[n], n = cell, n + (cell == begin or curve.stepped[cell])
    blocks[n] = len(precision)
    first = second = third = 0.0  # the largest misses
    for i, cell in enumerate(curve.cell_index):
        sigma[i] = curve.sigma[cell] * math.sqrt(sigma[i] * precision[cell])
        miss = abs(curve.deviation[i])
        if miss > third * sigma[i] and owner[curve.bin_index[cell]] == NO_EVENT:
            miss /= sigma[i]
            third = min(miss, second)
            first, second = max(miss, first), max(min(miss, first), second)
    blocks = blocks[: n + 1]
    return Star(curve, plan, given, rows[:count], owner, blocks, sigma, noise, faintest, third)
