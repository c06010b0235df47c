"""Apply a column of zero points to the curves that show that it has not been applied yet."""

from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from .batch import Batch
from .groups import medians, series_of_points
from .parsing.units import PER_MAG

WILDEST_ZERO = 90.0  # magnitudes; a zero point beyond this is a code for none
# Points apart. Far ones show a small change of zero point, and near ones that it is not the star's.
_NEAR, _FAR = (1, 2, 4, 8), (16, 32)
_CLEAR = 3.0  # standard deviations
_EXPLAINED = 0.2  # of the steps where the zero point changes; a real event gains less by chance
_CONVERTED = (
    "The values change with the zero points in column {!r}, so each band was converted to its "
    "median zero point. If they are calibrated already, remove that column."
)


def _converted(batch: Batch, values: Floats, shift: Floats) -> Floats:
    """Return values whose zero points are higher by this ``shift``, as they would be without it."""
    return values + shift if batch.magnitudes else values * np.exp(-PER_MAG * shift)


def _are_smoother(batch: Batch, zero: Floats, series: Ints, known: Ints) -> Bools:
    """Say which curves are clearly smoother once their zero points are applied."""
    rows = known[np.argsort(series[known], kind="stable")]
    series, curve, value = series[rows], batch.curve_of_points()[rows], batch.points.value[rows]
    zero = zero[rows]
    converted = _converted(batch, value, zero)

    def steps(values: Floats, lag: int) -> Floats:
        size = 1.0 if batch.magnitudes else np.abs(values[lag:]) + np.abs(values[:-lag])
        return np.abs(values[lag:] - values[:-lag]) / np.maximum(size, np.finfo(float).tiny)

    def sums(lag: int) -> list[Any]:
        weight = np.abs(zero[lag:] - zero[:-lag]) * (series[lag:] == series[:-lag])
        before = weight * steps(value, lag)
        gain = before - weight * steps(converted, lag)
        return [np.bincount(curve[lag:], x, len(batch)) for x in (gain, gain * gain, before)]

    near, far = (np.sum([*map(sums, lags)], axis=0) for lags in (_NEAR, _FAR))
    gain, variance, before = near + far
    return (near[0] > 0) & (gain > _CLEAR * np.sqrt(variance)) & (gain > _EXPLAINED * before)


def with_zero_points(batch: Batch, zero: Floats) -> Batch:
    """Bring each series to its median zero point, in the curves that this makes smoother.

    A zero point of 0 stands for a point from a file that has none.
    """
    known = np.flatnonzero((zero != 0) & (np.abs(zero) < WILDEST_ZERO))
    if len(known) == 0 or np.ptp(zero[known]) == 0:
        return batch
    series, shift = series_of_points(batch), np.zeros(len(zero))
    rows = known[_are_smoother(batch, zero, series, known)[batch.curve_of_points()[known]]]
    shift[rows] = zero[rows] - medians(zero[rows], series[rows])[series[rows]]
    value, error = batch.points.value, batch.points.error
    error = _converted(batch, error, shift) if len(error) and not batch.magnitudes else error
    doubt = _CONVERTED.format(batch.roles.get("zero_point", "zp"))
    return batch.corrected(doubt, _converted(batch, value, shift), error)
