"""Give each reference image a baseline of its own, unless the curve shows that it needs none."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ..batch import Batch
from ..groups import Groups
from ..parsing.columns import distinct_labels

_NEAR = 5  # nights on each side of a change
_TERMS = 4  # of a parabola with a step
_CLEAR = 2.5  # standard deviations


def _jumps(
    series: Ints, night: Floats, level: Floats, at: Ints, noise: Floats
) -> tuple[Floats, Floats]:
    """Return the steps in smooth curves just before the nights ``at``, and their errors.

    The nights are in the order of their ``series``.
    """
    at, places = at[:, None], np.arange(-_NEAR, _NEAR)
    own, wanted = series[at], at + places
    near = wanted.clip(series.searchsorted(own), series.searchsorted(own, "right") - 1)
    inside, days = near == wanted, night[near] - night[at]
    days /= np.maximum(np.ptp(days, axis=1, keepdims=True), 1.0)
    design = np.stack([inside & (places >= 0), inside, inside * days, inside * days**2], axis=2)
    weights, levels = np.linalg.pinv(design), (inside * level[near])[..., None]
    fit = weights @ levels
    misfit = np.linalg.norm(levels - design @ fit, axis=(1, 2))
    noise = np.maximum(noise, misfit / np.sqrt(np.maximum(inside.sum(1) - _TERMS, 1)))
    enough = np.count_nonzero(np.diff(days), axis=1) > _TERMS
    error = np.where(enough, noise * np.linalg.norm(weights[:, 0], axis=1), np.inf)
    return fit[:, 0, 0], error


def _needless_changes(
    series: Groups, reference: Groups, night: Floats, level: Floats, at: Ints
) -> Bools:
    """Say which changes of reference, just before the nights ``at``, leave the baseline as it was.

    One does if the two levels agree, or if the curve runs on smoothly from one to the other: then
    it is the star that makes the levels differ.
    """
    noise = series.median(series.steps(level), ~series.first)[at]
    middle, variance, before = reference.median(level), 1 / reference.size, at - 1
    offset = middle[at] - middle[before]
    size = np.abs(offset)
    same = size <= _CLEAR * noise * np.sqrt(variance[at] + variance[before])
    jump, error = _jumps(series.number, night, level, at, noise)
    return same | (np.abs(jump) < 0.5 * size) & (np.abs(offset - jump) > _CLEAR * error)


def _baselines(batch: Batch, series: Groups, reference: Groups) -> Groups:
    """Return the references of each series, with those that share a baseline as one."""
    spell, baseline = series.runs(reference.number), np.arange(reference.number.size)
    # References that alternate see the same events, so it does no harm to keep them apart.
    spells = series.sum(spell.first)
    rows = np.flatnonzero((spells > 1) & (spells <= 2 * series.sum(reference.first)))
    time, value, *_ = batch.points
    visit = Groups(spell.number[rows]).runs(np.floor(time[rows]))
    first = np.unique(visit.number, return_index=True)[1]
    level, rows = visit.median(value[rows])[first], rows[first]
    nights, own = Groups(series.number[rows]), reference.number[rows]
    at = np.flatnonzero(nights.steps(own))
    same = _needless_changes(nights, Groups(own), time[rows], level, at)
    low, high = np.sort([own[at - 1], own[at]], axis=0)
    same = ~Groups(low).by(high).any(~same)
    # Each reference takes the lowest number of those that it is joined to, also through others.
    low, high = low[same], high[same]
    while np.any(baseline[low] != baseline[high]):
        np.minimum.at(baseline, high, baseline[low])
        np.minimum.at(baseline, low, baseline[high])
    return Groups(baseline[reference.number])


def apart_by_reference(batch: Batch, references: Ints) -> Batch:
    """Make each baseline a band: ``g`` for the most used, then ``g.2`` and so on."""
    series = batch.series
    if not series.steps(references).any():
        return batch
    baseline = _baselines(batch, series, series.by(references))
    _, first, place, sizes = np.unique(baseline.number, True, True, True)
    owner = Groups(series.number[first])
    order = owner.by(-sizes).by(range(sizes.size)).number
    if not (rank := order - owner.lowest(order)).any():
        return batch
    stems = np.take(batch.band_names or ["all"], batch.band_of_points()[first])
    labels = [f"{stem}.{k + 1:.0f}" if k else stem for stem, k in zip(stems, rank, strict=True)]
    names, codes = distinct_labels(np.array(labels))
    return batch.with_bands(names, codes[place])
