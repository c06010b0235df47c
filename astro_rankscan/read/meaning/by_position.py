"""Tell the columns of a table with no names, from their order and their values."""

import itertools
import re

import numpy as np

from ..parsing.times import DATES
from ..surveys.conventions import Measure
from .column import NO_COLUMN, Column, Columns, first
from .plausible import are_weights, keep_pace, may_be_errors, within
from .reading import Reading


def _time(table: Columns) -> Column:
    """Return the column of dates, or else the first that rises and does not just count the rows."""
    leading = first(table)
    if re.match(r"\d+[-/]\w+[-/]\d", " ".join(leading.head_labels)):
        return leading
    varied = [c for c in table if c.finite.size == 1 or np.diff(c.finite).any()]
    rising = [c for c in varied if np.mean(np.diff(c.finite, prepend=0) > 0) > 0.9]
    dates = [c for kind in DATES for c in rising if within(c.finite, kind)]
    counts = rising and len(varied) > 2 and np.all(np.diff(first(rising).finite) == 1)
    return first([*dates, *rising[1 if counts else 0 :], *rising, *varied])


def _magnitude_after(table: Columns, error: Column) -> Column:
    """Return the column after a flux's error, if it is the same measurement as a magnitude.

    Its own error comes next, and the ratio of the two errors gives the flux that it stands for.
    """
    magnitude = table.after(error)
    if not (
        (own := table.after(magnitude)) and error.numeric and magnitude.numeric and own.numeric
    ):
        return NO_COLUMN
    with np.errstate(all="ignore"):
        zero = magnitude.numbers + 2.5 * np.log10(error.numbers / own.numbers)
        steps, misfit = np.abs(np.diff([magnitude.numbers, zero]))
    known = np.isfinite(misfit)
    same = known.any() and np.median(misfit[known]) < 0.5 * np.median(steps[known])
    return magnitude if same else NO_COLUMN


def by_position(table: Columns, reading: Reading) -> Measure:
    """Return the time, the value and the error, which usually come in that order.

    A second time, such as the end of each bin, its errors and a weight are passed over.
    """
    if not (time := table.one(reading.time_column, "time_column") or _time(table)):
        raise table.cannot_tell("time", "time_column")
    at = table.index(time)
    after = [c for c in table[at:] + table[:at] if c is not time and c.finite.size]
    after = [c for c in after if not keep_pace(c.finite, time.finite)] or after
    if len(after) > 2 and after[0].finite.min() > 0 > after[1].finite.max():
        after = after[2:]  # the errors of the time, one way and the other, as QDP has them
    measured = (a for a, b in itertools.pairwise(after) if not are_weights(a.finite, b.finite))
    value = table.one(reading.value_column, "value_column") or first([*measured, *after[-1:]])
    if not value:
        raise table.cannot_tell("flux or magnitude", "value_column")
    error = table.after(value)
    if reading.error_column is not None:
        error = table.one(reading.error_column, "error_column")
    elif error not in after or not may_be_errors(error.finite, value.finite):
        error = NO_COLUMN
    return Measure("", value.name, error.name, time.name, check=_magnitude_after(table, error).name)
