"""Bring the observers of a variable star to one zero point, by the times that they share."""

import numpy as np

from ...arrays import Floats, Ints
from ..batch import Batch
from ..groups import Groups

_LEAST_NIGHTS = 3  # shared with others; with fewer, the star's own change may pass for an offset
_ROUNDS = 5
_NOISE, _RANGE = 0.05, 6.0  # magnitudes at most, and how many times that a steady run spans
_MOMENT = 0.005  # days, within which even a star in eclipse changes little
_CLEAR = 4.5  # mean misfits over the root of the nights: three standard errors of a median
_SHIFTED = (
    "The observers in column {!r} have different zero points, so their magnitudes were shifted to "
    "agree at the times that they share. To keep them unshifted, name the column of bands with "
    "band_column."
)


def _spells(time: Floats, value: Floats, night: Groups, visit: Groups) -> Groups:
    """Return the spells in which the star is steady: nights, or else moments."""
    noise = np.minimum(visit.median(visit.steps(value), ~visit.first), _NOISE)
    changing = night.any(visit.range(value) > _RANGE * noise + _NOISE)
    return night.by(np.where(changing, np.floor(time / _MOMENT), 0))


def _offsets(batch: Batch, names: Ints) -> Floats:
    """Return each point's offset, by a median polish of each observer's level in each spell."""
    series, (time, value, *_) = batch.series, batch.points
    observer, night, offset = series.by(names), series.by(np.floor(time)), np.zeros_like(value)
    visit = night.by(names)
    spell = _spells(time, value, night, visit)
    run = spell.by(names)
    shared = run.first & (spell.sum(run.first) > 1)  # one row for each observer of such a spell
    nights = observer.sum(visit.first & visit.any(shared))
    if not (known := nights >= _LEAST_NIGHTS).any():
        return offset
    level = run.median(value)
    for _round in range(_ROUNDS):
        residual = level - spell.median(level - offset, shared)
        offset = known * observer.median(residual, shared)
    misfit = observer.sum(shared * np.abs(residual - offset))
    scatter = misfit / np.maximum(observer.sum(shared) - 1, 1)
    # A few nights may agree by chance, so the others' scatter counts too, and the bar is higher.
    scatter = np.maximum(scatter, series.median(scatter, shared))
    bar = _CLEAR * (1.0 + _LEAST_NIGHTS / np.maximum(nights, 1))
    offset[np.abs(offset) * np.sqrt(nights) <= bar * scatter] = 0.0
    # The zero point that most nights have is the one that stays.
    return known * (offset - series.median(offset, visit.first))


def on_one_zero_point(batch: Batch, observers: Ints) -> Batch:
    """Return the curves with each observer's offset taken out, and a warning if there was one."""
    value, seen = batch.points.value.copy(), batch.detected
    value[seen] -= _offsets(batch.only(seen), observers[seen])
    return batch.corrected(_SHIFTED.format(batch.roles.get("observer", "observer")), value)
