"""Give each reference image a baseline of its own, unless the curve shows that it needs none."""

import dataclasses

import numpy as np

from ..arrays import Floats, Ints
from .batch import Batch
from .groups import each_series, medians, numbered, pairs, series_of_points
from .parsing.columns import distinct_labels, run_starts

_NEAR = 5  # nights on each side of a change
_TERMS = 4  # of a parabola with a step
_CLEAR = 2.5  # standard deviations


def _jump(night: Floats, level: Floats, at: int, noise: float) -> tuple[float, float]:
    """Return the step in a smooth curve just before the night ``at``, and its error."""
    near = np.arange(max(at - _NEAR, 0), min(at + _NEAR, len(night)))
    if len(np.unique(night[near])) < _TERMS + 2:
        return 0.0, np.inf
    days = (night[near] - night[at]) / np.ptp(night[near])
    design = np.column_stack([near >= at, np.vander(days, _TERMS - 1)])
    weights = np.linalg.pinv(design)
    misfit = level[near] - design @ weights @ level[near]
    noise = max(noise, np.sqrt(misfit @ misfit / (len(near) - _TERMS)))
    return weights[0] @ level[near], noise * float(np.linalg.norm(weights[0]))


def _shared_baselines(time: Floats, value: Floats, reference: Ints) -> Ints:
    """Return the references of one series, with one number for those that share a baseline.

    Two do if their levels agree, or if the curve runs on smoothly from one to the other: then it
    is the star that makes their levels differ.
    """
    visit, first = numbered(np.cumsum(np.diff(reference, prepend=-1) != 0), np.floor(time))
    night, level, own = time[first], medians(value, visit), reference[first]
    noise = float(np.median(np.abs(np.diff(level))))
    agree: dict[tuple[int, int], bool] = {}
    for at in run_starts(own)[1:]:
        before, after = level[own == own[at - 1]], level[own == own[at]]
        offset = np.median(after) - np.median(before)
        if not (same := abs(offset) <= _CLEAR * noise * np.sqrt(1 / len(before) + 1 / len(after))):
            jump, error = _jump(night, level, at, noise)
            same = abs(jump) < 0.5 * abs(offset) and abs(offset - jump) > _CLEAR * error
        pair = min(own[at - 1], own[at]), max(own[at - 1], own[at])
        agree[pair] = agree.get(pair, True) and same
    shared = reference.copy()
    for one, other in (pair for pair, same in agree.items() if same):
        shared[shared == shared[reference == other][0]] = shared[reference == one][0]
    return shared


def apart_by_reference(batch: Batch, references: Ints) -> Batch:
    """Make each baseline a band: ``g`` for the most used, then ``g.2`` and so on."""
    series = series_of_points(batch)
    group, first = numbered(series, references)
    one, other = pairs(series, np.arange(len(series)))
    changes = other[group[one] != group[other]]
    if len(changes) == 0:
        return batch
    # References that alternate see the same events, so it does no harm to keep them apart.
    seldom = np.bincount(series[changes])[series[changes]]
    seldom = seldom < 2 * np.bincount(series[first])[series[changes]]
    for rows in each_series(batch, changes[seldom]):
        time, value = batch.points.time[rows], batch.points.value[rows]
        group[rows] = _shared_baselines(time, value, group[rows])
    _, first, group, counts = np.unique(group, True, True, True)
    order = np.lexsort((-counts, series[first]))
    owner, rank = series[first][order], np.empty(len(order), int)
    rank[order] = np.arange(len(order)) - np.searchsorted(owner, owner)
    if not rank.any():
        return batch
    stems = np.array(batch.band_names or ["all"])[batch.band_of_points()[first]]
    labels = [f"{stem}.{k + 1}" if k else stem for stem, k in zip(stems, rank, strict=True)]
    names, codes = distinct_labels(np.array(labels))
    points = batch.points._replace(band=codes[group])
    return dataclasses.replace(batch, points=points, band_names=tuple(names))
