"""Turn over a flux that falls as the star brightens. Its errors or its magnitudes show that."""

import numpy as np

from ..arrays import Bools, Floats
from .batch import Batch
from .groups import each_series, pairs, series_of_points
from .surveys.conventions import MISSING

_NO_ERROR = (-1.0, -9.0, -9.9, -9.99, -9.999, -np.inf, *MISSING)
_LEAST_RUN = 5  # points; a divisor serves a whole sector, and codes are strewn
_LEAST_STEPS = 4
_MAGNITUDES = (3.0, 40.0)  # in size; a smaller "mag" may be a magnification
_DIVIDED = (
    "Some fluxes have negative errors, so they were divided by a negative median, as normalize() "
    "can do. They were mirrored about their median, so that a brightening goes up again. Their "
    "relative sizes are not the star's. If the errors are wrong instead, make them positive."
)
_OPPOSED = (
    "The flux falls where the magnitudes beside it show a brightening, as pySIS's difference flux "
    "does, so its sign was changed. To scan the magnitudes instead, name them with value_column."
)


def _divided(value: Floats, error: Floats) -> Bools:
    """Say which points of a series lie in long runs of negative errors."""
    known = np.flatnonzero(~np.isnan(error) & (error != 0) & ~np.isin(error.round(4), _NO_ERROR))
    if len(known) == 0:
        return np.zeros(len(value), bool)
    before = np.maximum(np.searchsorted(known, np.arange(len(value)), "right") - 1, 0)
    negative = error[known[before]] < 0  # a point with no error goes with the one before it
    runs = np.count_nonzero(np.diff(negative, prepend=False) & negative)
    # An error that was worked out as a fixed share of a negative flux is negative too.
    shares = value[negative] / error[known[before]][negative]
    fixed = np.all(value[negative] < 0) and np.allclose(shares, shares[:1], rtol=1e-3)
    return negative & (negative.sum() >= _LEAST_RUN * runs and not fixed)


def by_errors(batch: Batch) -> Batch:
    """Mirror the fluxes with negative errors about their median, which other sectors share."""
    if batch.magnitudes or not (negative := batch.points.error < 0).any():
        return batch
    value, error = batch.points.value.copy(), batch.points.error.copy()
    for rows in each_series(batch, np.flatnonzero(negative)):
        if len(rows := rows[_divided(value[rows], error[rows])]):
            value[rows], error[rows] = 2 * np.median(value[rows]) - value[rows], abs(error[rows])
    return batch.corrected(_DIVIDED, value, error)


def by_magnitudes(batch: Batch, magnitude: Floats) -> Batch:
    """Change the sign of each series whose flux goes up and down with its magnitudes.

    A magnitude of 0 stands for a point from a file that has none.
    """
    flux, series, size = batch.points.value, series_of_points(batch), np.abs(magnitude)
    one, other = pairs(series, np.flatnonzero((size > 0) & (size < _MAGNITUDES[1])))
    with np.errstate(all="ignore"):
        step = magnitude[other] - magnitude[one]
        along = np.sign(step * (flux[other] - flux[one]))
        if not np.any(along > 0):
            return batch
        # The magnitude of a negative flux's size, as alerts have it, tells nothing of its sign.
        of_size = np.abs(step + 2.5 * np.log10(flux[other] / flux[one])) < 0.2 * np.abs(step)
    opposed = (along > 0) & ~of_size & (size[one] > _MAGNITUDES[0])
    votes, steps = (np.bincount(series[one], x, series.max() + 1) for x in (opposed, along != 0))
    # By chance half of the steps are opposed, give or take half the root of their number.
    least = np.minimum(np.maximum(0.7 * steps, 0.5 * steps + 2 * np.sqrt(steps)), steps)
    turned = ((votes >= least) & (steps >= _LEAST_STEPS))[series] & (magnitude != 0)
    return batch.corrected(_OPPOSED, np.where(turned, -flux, flux))
