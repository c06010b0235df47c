"""The time that a user asks about."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from ..errors import RankScanError
from ..read.batch import Batch
from ..read.parsing.columns import to_floats
from ..read.parsing.times import time_axis, to_stamps


def shown_scale(batch: Batch) -> tuple[float, float]:
    """Return the day, as the points count them, that tables print as 0; and their units a day."""
    shown, per_day, _ = time_axis(batch.times_at([0]), batch.time_format)
    return batch.points.time[0] - shown[0] / per_day, per_day


def days_at(batch: Batch, time: Any) -> float:
    """Return one time as the points count them. A bare number is as tables print it."""
    if (count := np.size(time)) != 1:
        raise RankScanError(f"Give one time, not {count}.")
    if isinstance(time, str):
        time = to_stamps([time])[0]
    dated = isinstance(batch.stamps, Time) or np.asarray(batch.times_at([0])).dtype.kind == "M"
    if isinstance(time, Time) and not dated:
        raise RankScanError(
            "This curve's times are not dates. Give the time as a number, like the curve's "
            "own times."
        )
    if isinstance(time, Time | TimeDelta | u.Quantity | np.datetime64):
        (days,) = batch.days_of(time.reshape(1))
    else:
        zero, per_day = shown_scale(batch)
        (days,) = zero + to_floats(np.ravel(time), "time") / per_day
    if not np.isfinite(days):
        raise RankScanError(f"The time must be a finite number or a date, not {time!r}.")
    return days
