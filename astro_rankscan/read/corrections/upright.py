"""Turn over a flux that falls as the star brightens. Its errors or its magnitudes show that."""

import numpy as np

from ...arrays import Bools, Floats
from ..batch import Batch
from ..surveys.conventions import MISSING

_NO_ERROR = (-1.0, -9.0, -9.9, -9.99, -9.999, -np.inf, *MISSING)
_LEAST_RUN = 5  # points; a divisor serves a whole sector, and codes are strewn
_LEAST_STEPS = 4
_BRIGHTEST, _FAINTEST = 3.0, 40.0  # in size; a smaller "mag" may be a magnification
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
    known = (np.abs(error) > 0) & ~np.isin(error.round(4), _NO_ERROR)
    # A point with no error goes with the one before it, or else with the first.
    last = np.maximum.accumulate(np.where(known, np.arange(error.size), known.argmax()))
    negative = known.any() & (error[last] < 0)
    runs = np.count_nonzero(np.diff(negative, prepend=False) & negative)
    # An error that was worked out as a fixed share of a negative flux is negative too.
    shares = value[negative] / error[last[negative]]
    fixed = np.all(shares > 0) and np.allclose(shares, shares[:1], rtol=1e-3)
    return negative & (negative.sum() >= _LEAST_RUN * runs and not fixed)


def by_errors(batch: Batch) -> Batch:
    """Mirror the fluxes with negative errors about their median, which other sectors share."""
    _, value, error, *_ = batch.points
    if batch.magnitudes or not (negative := error < 0).any():
        return batch
    series = batch.series
    for rows in series.holding(negative):
        negative[rows] = _divided(value[rows], error[rows])
    mirrored = np.where(negative, 2 * series.median(value, negative) - value, value)
    return batch.corrected(_DIVIDED, mirrored, np.where(negative, np.abs(error), error))


def by_magnitudes(batch: Batch, magnitude: Floats) -> Batch:
    """Change the sign of each series whose flux goes up and down with its magnitudes.

    A magnitude of 0 stands for a point from a file that has none.
    """
    flux, series, size = batch.points.value, batch.series, np.abs(magnitude)
    earlier = series.earlier((size > 0) & (size < _FAINTEST))
    with np.errstate(all="ignore"):
        step, before = magnitude - magnitude[earlier], flux[earlier]
        along = step * np.sign(flux - before)
        if not (opposed := (along > 0) & (size[earlier] > _BRIGHTEST)).any():
            return batch
        # The magnitude of a negative flux's size, as alerts have it, tells nothing of its sign.
        opposed &= ~(np.abs(step + 2.5 * np.log10(flux / before)) < 0.2 * np.abs(step))
    steps = series.sum(np.abs(along) > 0)
    # By chance half of the steps are opposed, give or take half the root of their number.
    least = np.clip(0.5 * steps + 2 * np.sqrt(steps), 0.7 * steps, steps)
    turned = (series.sum(opposed) >= least) & (steps >= _LEAST_STEPS) & (magnitude != 0)
    return batch.corrected(_OPPOSED, np.where(turned, -flux, flux))
