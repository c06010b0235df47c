"""Apply a column of zero points to the curves that show that it has not been applied yet."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ..batch import Batch
from ..parsing.units import PER_MAG

WILDEST_ZERO = 90.0  # magnitudes; a zero point beyond this is a code for none
# Points apart. Far ones show a small change of zero point, and near ones that it is not the star's.
_LAGS, _NEAR = (1, 2, 4, 8, 16, 32), 4  # of which the first four are near
_CLEAR = 3.0  # standard deviations
_EXPLAINED = 0.2  # of the steps where the zero point changes; a real event gains less by chance
_CONVERTED = (
    "The values change with the zero points in column {!r}, so each band was converted to its "
    "median zero point. If they are calibrated already, remove that column."
)


def _converted(batch: Batch, values: Floats, shift: Floats) -> Floats:
    """Return values whose zero points are higher by this ``shift``, as they would be without it."""
    return values + shift if batch.magnitudes else values * np.exp(-PER_MAG * shift)


def _are_smoother(batch: Batch, zero: Floats, known: Bools) -> Bools:
    """Say which points are of a curve that is clearly smoother once its zero points are applied."""
    series, curves = batch.series, batch.by_curve

    def steps(values: Floats, earlier: Ints) -> Floats:
        """Return the steps, as shares of a flux, each weighted by the change of zero point."""
        before = values[earlier]
        size = 1.0 if batch.magnitudes else np.maximum(np.abs(values) + np.abs(before), 1e-300)
        return np.abs(values - before) / size * np.abs(zero - zero[earlier])

    converted, gains, variance, total = _converted(batch, batch.points.value, zero), [], 0.0, 0.0
    for lag in _LAGS:
        earlier = series.earlier(known, lag)
        before = steps(batch.points.value, earlier)
        gain = before - steps(converted, earlier)
        gains.append(curves.sum(gain))
        variance += curves.sum(gain * gain)
        total += curves.sum(before)
    least = np.maximum(_CLEAR * np.sqrt(variance), _EXPLAINED * total)
    return (sum(gains[:_NEAR]) > 0) & (sum(gains) > least)


def with_zero_points(batch: Batch, zero: Floats) -> Batch:
    """Bring each series to its median zero point, in the curves that this makes smoother.

    A zero point of 0 stands for a point from a file that has none.
    """
    zero = np.where(np.abs(zero) < WILDEST_ZERO, zero, 0.0)
    known = zero != 0
    if not np.diff(zero[known]).any():
        return batch
    known &= _are_smoother(batch, zero, known)
    shift, error = known * (zero - batch.series.median(zero, known)), batch.points.error
    if error.size and not batch.magnitudes:
        error = _converted(batch, error, shift)
    doubt = _CONVERTED.format(batch.roles.get("zero_point", "zp"))
    return batch.corrected(doubt, _converted(batch, batch.points.value, shift), error)
