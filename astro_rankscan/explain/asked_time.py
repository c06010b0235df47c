"""The time that a user asks about."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from ..errors import RankScanError
from ..read.batch import Batch
from ..read.parsing.columns import to_floats
from ..read.parsing.times import time_axis, to_stamps


def days_at(batch: Batch, time: Any) -> float:
    """Return one time as the points count them. A bare number is as tables print it."""
    first = batch.times_at(slice(1))
    if np.size(time) != 1:
        raise RankScanError(f"Give one time, not {np.size(time)}.")
    if isinstance(time, str):
        time = to_stamps([time])[0]
    dated = isinstance(first, Time) or np.asarray(first).dtype.kind == "M"
    if isinstance(time, Time) and not dated:
        raise RankScanError(
            "This curve's times are not dates. Give the time as a number, like the curve's "
            "own times."
        )
    if isinstance(time, Time | TimeDelta | u.Quantity | np.datetime64):
        days = batch.days_of(time.reshape(1))[0]
    else:
        axis, number = time_axis(first, batch.time_format), to_floats(np.ravel(time), "time")[0]
        days = number  # bare days, to the last digit
        if not isinstance(first, np.ndarray) or isinstance(first, u.Quantity):
            days = batch.points.time[0] + (number - axis.values[0]) / axis.per_day
    if not np.isfinite(days):
        raise RankScanError(f"The time must be a finite number or a date, not {time!r}.")
    return float(days)
