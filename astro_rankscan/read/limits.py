"""Upper limits: values that the star is only known to be fainter than.

Each limit gets a stand-in, drawn from the curve's own values below it. So it ranks under every
detection that is brighter than the limit, and is as likely to rank above a fainter one as the
curve's own values are. That is Gehan's rule, in a form that the baselines can use too.
"""

import dataclasses

import numpy as np

from ..arrays import Bools, Floats
from ..kernels.robust import MAD_TO_SIGMA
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
    if len(seen) < _LEAST_ABOVE:
        return limit.copy()
    place, index = np.searchsorted(seen, np.arange(len(value))), np.arange(len(value))
    before, after = seen[np.maximum(place - 1, 0)], seen[np.minimum(place, len(seen) - 1)]
    between = (before < index) & (index < after) & (after - before <= 2 * _NEARBY)
    bridged = between & (value > np.maximum(value[before], value[after]))
    return limit & (bridged | (value >= np.sort(value[seen])[-_LEAST_ABOVE]))


def _stand_ins(detected: Floats, limits: Floats) -> Floats:
    """Return a value for each limit. Higher is brighter."""
    values, below = _share_below(detected, limits)
    rng, order = np.random.default_rng(0), np.argsort(np.argsort(limits, kind="stable"))
    share = rng.uniform(_TAILS, 1 - _TAILS, len(limits))[order]
    drawn = np.searchsorted(below, share * below[np.searchsorted(values, limits)], "right") - 1
    # Below all detections nothing is known. If the star is mostly there, that is its quiet level.
    floor = np.minimum(limits, values[0])
    if below[0] > 0.5:
        floor[:] = min(np.median(limits), values[0])
    bends = np.diff(detected, 2) / np.sqrt(6.0)
    noise = MAD_TO_SIGMA * np.median(np.abs(bends)) if len(bends) else 0.0
    room = 0.1 * (values[-1] - floor.max()) or 0.1 * (values[-1] - floor.min())
    noise = min(noise, room) or room
    unseen = floor + noise * (np.minimum(rng.normal(size=len(limits))[order], 2.0) - 2.0) / 2.0
    return np.where(drawn >= 0, values[np.maximum(drawn, 0)], unseen)


def with_stand_ins(batch: Batch) -> Batch:
    """Return the batch with its limits replaced by values, or dropped where they tell nothing."""
    if batch.limit is None:
        return batch
    points, limit = batch.points, batch.limit
    value, error, keep = points.sign * points.value, points.error.copy(), np.ones(len(limit), bool)
    for c in np.unique(np.searchsorted(batch.offsets, np.flatnonzero(limit), "right") - 1):
        curve = np.arange(batch.offsets[c], batch.offsets[c + 1])
        if np.count_nonzero(~limit[curve]) < _LEAST_ABOVE:  # never seen: it has no events
            value[curve] = value[curve[0]]
            continue
        for band in np.unique(points.band[curve]) if batch.band_names else [None]:
            rows = curve if band is None else curve[points.band[curve] == band]
            keep[rows] = ~_shallow(value[rows], limit[rows])
            seen, unseen = rows[~limit[rows]], rows[limit[rows] & keep[rows]]
            if len(unseen):
                value[unseen] = _stand_ins(value[seen], value[unseen])
    if len(error):
        error[limit] = np.nan  # which stands for a typical one
    points = points._replace(value=points.sign * value, error=error)
    return dataclasses.replace(batch, points=points, limit=None, stand_in=limit).without(
        {SHALLOW: ~keep}
    )
