"""Apply a column of zero points to the curves that show that it has not been applied yet."""

import numpy as np

from ..core._jit import Floats
from .batch import Batch
from .parsing.units import PER_MAG
from .series import medians, pairs, series_of_points

WILDEST_ZERO = 90.0  # magnitudes; a zero point beyond this is a code for none
_LAGS = (1, 2, 4, 8)  # points; several, so that a single change of zero point is seen often
_CLEAR = 3.0  # standard deviations
_CONVERTED = (
    "The values change with the zero points in column {!r}, so each band was converted to its "
    "median zero point. If they are calibrated already, remove that column."
)


def with_zero_points(batch: Batch, zero: Floats) -> Batch:
    """Bring each series to its median zero point, in the curves that this makes smoother.

    A zero point of 0 stands for a point from a file that has none.
    """
    known = np.flatnonzero((zero != 0) & (np.abs(zero) < WILDEST_ZERO))
    if len(known) == 0 or np.ptp(zero[known]) == 0:
        return batch
    series, curve, shift = series_of_points(batch), batch.curve_of_points(), np.zeros(len(zero))
    shift[known] = zero[known] - medians(zero[known], series[known], 0)[series[known]]
    value, error = batch.points.value, batch.points.error
    scale = np.ones(len(zero)) if batch.magnitudes else np.exp(-PER_MAG * shift)
    converted = value + shift if batch.magnitudes else value * scale
    one, other = np.concatenate([pairs(series, known, lag) for lag in _LAGS], axis=1)

    def steps(values: Floats) -> Floats:
        size = 1.0 if batch.magnitudes else np.abs(values[one]) + np.abs(values[other])
        return np.abs(values[one] - values[other]) / np.maximum(size, np.finfo(float).tiny)

    gain = steps(value) - steps(converted)
    total, variance = (np.bincount(curve[one], x, len(batch)) for x in (gain, gain * gain))
    smoother = (total > _CLEAR * np.sqrt(variance))[curve]
    error = np.where(smoother, error * scale, error) if len(error) else error
    doubt = _CONVERTED.format(batch.roles.get("zero_point", "zp"))
    return batch.corrected(doubt, np.where(smoother, converted, value), error)
