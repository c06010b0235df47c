"""Upper limits: values that the star is only known to be fainter than.

Each limit gets a stand-in, drawn from the curve's own values below it. So it ranks under every
detection that is brighter than the limit, and is as likely to rank above a fainter one as the
curve's own values are. That is Gehan's rule, in a form that the baselines can use too.
"""

import dataclasses

import numpy as np

from ..arrays import Bools, Floats
from ..kernels.medians import scatter_of
from .batch import Batch

SHALLOW = "limit too shallow to tell anything"
_LEAST_ABOVE = 2  # detections; a limit with fewer above it could not tell an event from quiet
_NEARBY = 3  # points, within which detections on both sides show where the star was
_TAILS = 0.15  # of the values below a limit, left out at each end, as they may be events


def _share_below(detected: Floats, limits: Floats) -> tuple[Floats, Floats]:
    """Return the sorted detections, and Kaplan and Meier's share of the curve below each.

    The shares have one more entry, which is 1.
    """
    values = np.sort(detected)
    at_risk = np.arange(1, len(values) + 1) + np.searchsorted(np.sort(limits), values, "right")
    return values, np.append(np.cumprod((1.0 - 1.0 / at_risk)[::-1])[::-1], 1.0)


def _shallow(value: Floats, limit: Bools) -> Bools:
    """Say which points are limits that tell nothing."""
    seen = np.flatnonzero(~limit)
    if seen.size < _LEAST_ABOVE:
        return limit
    place = np.cumsum(~limit)  # among the detections, of the one after a limit
    before, after = np.take(seen, np.array([place - 1, place]), mode="clip")
    between = (before < after) & (after - before <= 2 * _NEARBY)
    bridged = between & (value > np.maximum(value[before], value[after]))
    return limit & (bridged | (value >= np.sort(value[seen])[-_LEAST_ABOVE]))


def _stand_ins(detected: Floats, limits: Floats) -> Floats:
    """Return a value for each limit. Higher is brighter."""
    values, below = _share_below(detected, limits)
    faintest, brightest = values[[0, -1]]
    rng, order = np.random.default_rng(0), np.argsort(np.argsort(limits, kind="stable"))
    share = rng.uniform(_TAILS, 1 - _TAILS, limits.size)[order]
    drawn = np.searchsorted(below, share * below[np.searchsorted(values, limits)], "right") - 1
    # Below all detections nothing is known. If the star is mostly there, that is its quiet level.
    floor = np.minimum(np.median(limits) if below[0] > 0.5 else limits, faintest)
    noise = scatter_of(np.diff(detected, 2) / np.sqrt(6.0))
    room = 0.1 * ((brightest - floor.max()) or (brightest - floor.min()))
    noise = min(noise, room) or room
    unseen = floor + noise * (np.minimum(rng.normal(size=limits.size)[order], 2.0) - 2.0) / 2.0
    return np.where(drawn >= 0, values[drawn], unseen)


def with_stand_ins(batch: Batch) -> Batch:
    """Return the batch with its limits replaced by values, or dropped where they tell nothing."""
    if batch.limit is None:
        return batch
    (_, value, error, _, sign), limit, curves = batch.points, batch.limit, batch.by_curve
    # A star that was never seen has no events, so it is made flat.
    never = curves.any(limit) & (curves.sum(~limit) < _LEAST_ABOVE)
    value = sign * np.where(never, value[batch.offsets[curves.number]], value)
    shallow = np.zeros_like(limit)
    for rows in batch.series.holding(limit & ~never):
        own = limit[rows]
        shallow[rows] = useless = _shallow(value[rows], own)
        if (unseen := rows[own & ~useless]).size:
            value[unseen] = _stand_ins(value[rows[~own]], value[unseen])
    error = np.where(limit, np.nan, error) if error.size else error  # NaN is a typical error
    points = batch.points._replace(value=sign * value, error=error)
    batch = dataclasses.replace(batch, points=points, limit=None, stand_in=limit)
    return batch.without({SHALLOW: shallow})
