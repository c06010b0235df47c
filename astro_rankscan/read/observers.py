"""Bring the observers of a variable star to one zero point, by the times that they share."""

import numpy as np

from ..arrays import Floats, Ints
from .batch import Batch
from .groups import medians, numbered, pairs, series_of_points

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


def _spells(batch: Batch, observer: Ints, night: Ints) -> Ints:
    """Return numbers for the spells in which the star is steady: nights, or else moments."""
    time, value = batch.points.time, batch.points.value
    run, first = numbered(observer, night)
    one, other = pairs(run, np.arange(len(run)))
    noise = np.minimum(medians(np.abs(value[one] - value[other]), run[one], len(first)), _NOISE)
    ordered, ends = value[np.lexsort((value, run))], np.cumsum(np.bincount(run))
    span = ordered[ends - 1] - ordered[np.append(0, ends[:-1])]
    changing = np.isin(night, night[first][span > _RANGE * noise + _NOISE])
    return numbered(night, np.where(changing, np.floor(time / _MOMENT), 0))[0]


def _offsets(batch: Batch, observers: Ints) -> Floats:
    """Return each point's offset, by a median polish of each observer's level in each spell."""
    series = series_of_points(batch)
    observer, firsts = numbered(series, observers)
    night, count = numbered(series, np.floor(batch.points.time))[0], len(firsts)
    spell = _spells(batch, observer, night)
    run, first = numbered(observer, spell)
    shared = np.bincount(spell[first])[spell[first]] > 1
    if not shared.any():
        return np.zeros(len(observer))
    level, first = medians(batch.points.value, run)[shared], first[shared]
    who, when = observer[first], spell[first]
    nights = np.bincount(who[numbered(who, night[first])[1]], minlength=count)
    known, offset = nights >= _LEAST_NIGHTS, np.zeros(count)
    for _ in range(_ROUNDS):
        star = medians(level - offset[who], when)
        offset = known * medians(level - star[when], who, count)
    misfit = np.bincount(who, np.abs(level - star[when] - offset[who]), count)
    scatter = misfit / np.maximum(np.bincount(who, minlength=count) - 1, 1)
    # A few nights may agree by chance, so the others' scatter counts too, and the bar is higher.
    scatter = np.maximum(
        scatter, medians(scatter[who], series[first], series.max() + 1)[series[firsts]]
    )
    bar = _CLEAR * (1.0 + _LEAST_NIGHTS / np.maximum(nights, 1))
    offset[np.abs(offset) * np.sqrt(nights) <= bar * scatter] = 0.0
    # The zero point that most nights have is the one that stays.
    visits = numbered(observer, night)[1]
    usual = medians(offset[observer[visits]], series[visits])
    return known[observer] * (offset[observer] - usual[series])


def on_one_zero_point(batch: Batch, observers: Ints) -> Batch:
    """Return the curves with each observer's offset taken out, and a warning if there was one."""
    seen = np.arange(len(observers)) if batch.limit is None else np.flatnonzero(~batch.limit)
    if len(seen) == 0:
        return batch
    value, detections = (
        batch.points.value.copy(),
        batch.take(seen, seen.searchsorted(batch.offsets)),
    )
    value[seen] -= _offsets(detections, observers[seen])
    return batch.corrected(_SHIFTED.format(batch.roles.get("observer", "observer")), value)
