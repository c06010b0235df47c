"""What the measurement of any one row needs to know of its curve, and of the other rows."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints, Points, Records
from ...kernels.jit import kernel, squared, stage
from ...kernels.robust import SAMPLE, even_places, rough_quantile, rough_spread
from ...kernels.unpack import four, two
from ..prepare.cells import Band, Curve, band_of, relative_variances, scale_of, typical_error
from ..prepare.edges import bounds
from ..prepare.plan import Plan
from ..prepare.scale import as_given
from ..records import EVENT, NO_EVENT, extent_of, is_row, overlap, reach_of, width_of, window_of

GUEST = 2  # times shorter than the event that it lies on
_LEAST_CELLS = 6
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
def is_guest(event: Records, host: Records) -> bool:
    """Say whether an event lies on a much longer one."""
    shorter = GUEST * extent_of(event) < extent_of(host)
    return shorter and overlap(window_of(event), window_of(host))


@kernel
def _noise_factor(cells: Band) -> float:
    """Return the scatter of cells about the line through their neighbours, over their noise.

    That noise comes from the steps between them, which a well-covered event makes too large.
    """
    time, value, n = cells.time, cells.value, len(cells.time)
    if n < _LEAST_CELLS:
        return 1.0
    places = even_places(n - 2, SAMPLE)
    bends = np.empty(len(places))
    for j, before in enumerate(places):
        i, after, then, earlier = before + 1, before + 2, time[before], value[before]
        x = (time[i] - then) / (time[after] - then + 1e-300)
        miss = value[i] - earlier - x * (value[after] - earlier)
        bends[j] = miss / (cells.sigma[i] * math.sqrt(2.0 - 2.0 * x * (1.0 - x)))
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
    scale, deviations = scale_of(given.value), curve.deviation.copy()
    value, sigma, levels, softenings = four(np.empty((4, len(curve.value))))
    for b, (centre, softening) in enumerate(zip(curve.centre, curve.softening)):  # noqa: B905
        for cell in range(*bounds(curve.band_edges, b)):
            level = (curve.value[cell] + centre) * curve.scale
            own, slope = as_given(level, softening, rate)
            value[cell], sigma[cell] = own / scale, curve.sigma[cell] * curve.scale * slope / scale
            levels[cell], softenings[cell] = level, softening
    for i, deviation in enumerate(curve.deviation):
        if deviation:
            cell = curve.cell_index[i]
            own, _ = as_given(levels[cell] + deviation * curve.scale, softenings[cell], rate)
            deviations[i] = own / scale - value[cell]
    return Curve(value, sigma, deviations, scale, *curve[4:])


@kernel
def _rows_and_owners(ledger: Records, n_bins: int) -> tuple[Records, Ints]:
    """Return the significant rows, and the narrowest of them over each bin."""
    rows, owner, count = np.zeros(len(ledger), EVENT), np.empty(n_bins, np.int32), 0
    owner[:] = NO_EVENT
    for event in ledger:
        if not is_row(event):
            continue
        (begin, end), under = reach_of(event), owner[event["summit"]]
        host, length = rows[under], end - begin
        # A spline has cut a guest's tail short, which at its host's top would pass for a peak.
        if under != NO_EVENT and begin <= host["summit"] < end and is_guest(event, host):
            end = min(end + width_of(event), n_bins)
        for k in range(begin, end):
            other = owner[k]
            if other == NO_EVENT or length < extent_of(rows[other]):
                owner[k] = count
        rows[count], count = event, count + 1
    return rows[:count], owner


@stage
def star_of(ledger: Records, curve: Curve, plan: Plan, given: Points) -> Star:
    """See which row lies over each bin, and share each cell's weight among its points."""
    if plan.settings.one_scale:
        curve = _in_own_unit(curve, given, plan.settings.per_magnitude)
    (rows, owner), n_cells = _rows_and_owners(ledger, len(plan.when)), len(curve.time)
    sigma = relative_variances(given.error, typical_error(given.error), len(plan.time))
    precision = np.zeros(n_cells)
    for cell, variance in zip(curve.cell_index, sigma):  # noqa: B905
        precision[cell] += 1.0 / variance
    noise, faintest = two(np.empty((2, len(curve.spacing))))
    blocks, n = np.empty(n_cells + 1, np.int64), 0
    for b in range(len(noise)):
        factor, (begin, end) = _noise_factor(band_of(curve, b)), bounds(curve.band_edges, b)
        noise[b], faintest[b] = factor, _faintest(curve, given, owner, b)
        for cell in range(begin, end):
            precision[cell] *= squared(factor)
            blocks[n] = cell
            n += cell == begin or curve.stepped[cell]
    blocks[n] = n_cells
    first = second = third = 0.0  # the largest misses
    for i, cell in enumerate(curve.cell_index):
        sigma[i] = own = curve.sigma[cell] * math.sqrt(sigma[i] * precision[cell])
        miss = abs(curve.deviation[i])
        if miss > third * own and owner[curve.bin_index[cell]] == NO_EVENT:
            miss /= own
            third = min(miss, second)
            first, second = max(miss, first), max(min(miss, first), second)
    return Star(curve, plan, given, rows, owner, blocks[: n + 1], sigma, noise, faintest, third)
