"""Tell the columns of a table with no names, from their order and their values."""

import itertools
import re
from typing import Any

import numpy as np

from ...arrays import Floats
from ..parsing.columns import to_labels
from ..surveys.conventions import Measure
from ..tables.store import Store
from .names import named
from .plausible import DATES, are_weights, finite_numbers, first_numbers, keep_pace, may_be_errors
from .reading import Reading
from .roles import cannot_tell


def _time(store: Store, cells: dict[Any, Floats]) -> Any:
    """Return the column of dates, or else the first that rises and does not just count the rows."""
    first = to_labels(store.peek(store.names[0], rows=1))
    if len(first) and re.match(r"\d+[-/]\w+[-/]\d", first[0]):
        return store.names[0]
    varied = [n for n, x in cells.items() if len(x) and (len(x) == 1 or np.ptp(x) > 0)]
    rising = [name for name in varied if np.mean(np.diff(cells[name], prepend=0) > 0) > 0.9]
    dates = (n for a, b in DATES for n in rising if a < np.median(cells[n]) < b)
    counts = [n for n in rising[:1] if len(varied) > 2 and np.all(np.diff(cells[n]) == 1)]
    rest = [name for name in rising if name not in counts]
    return next(itertools.chain(dates, rest, rising, varied), None)


def _magnitude_after(store: Store, error: Any) -> Any:
    """Return the column after a flux's error, if it is the same measurement as a magnitude.

    Its own error comes next, and the ratio of the two errors gives the flux that it stands for.
    """
    names = store.names[store.names.index(error) :][:3]
    columns: list[Any] = [first_numbers(store, name) for name in names]
    if len(names) < 3 or any(column is None for column in columns):
        return None
    with np.errstate(all="ignore"):
        steps = np.abs(np.diff([columns[1], columns[1] + 2.5 * np.log10(columns[0] / columns[2])]))
    steps = steps[:, np.isfinite(steps).all(axis=0)]
    return names[1] if steps.size and np.median(steps[1]) < 0.5 * np.median(steps[0]) else None


def by_position(store: Store, reading: Reading) -> Measure:
    """Return the time, the value and the error, which usually come in that order.

    A second time, such as the end of each bin, its errors and a weight are passed over.
    """
    cells = {name: finite_numbers(store, name) for name in store.names}
    given = {"time_column": reading.time_column, "value_column": reading.value_column}
    time, value = (named(store.names, n, option)[0] if n else None for option, n in given.items())
    if (time := _time(store, cells) if time is None else time) is None:
        raise cannot_tell(store, "time", "time_column")
    at = store.names.index(time)
    after = [n for n in store.names[at + 1 :] + store.names[:at] if len(cells[n])]
    after = [name for name in after if not keep_pace(cells[name], cells[time])] or after
    if len(after) > 2 and cells[after[0]].min() > 0 > cells[after[1]].max():
        after = after[2:]  # the errors of the time, one way and the other, as QDP has them
    if value is None and after:
        pairs = itertools.pairwise(after)
        value = next((a for a, b in pairs if not are_weights(cells[a], cells[b])), after[-1])
    if value is None:
        raise cannot_tell(store, "flux or magnitude", "value_column")
    following = store.names[store.names.index(value) + 1 :][:1]
    errors = [n for n in following if n in after and may_be_errors(cells[n], cells[value])]
    if reading.error_column is not None:
        errors = list(named(store.names, reading.error_column, "error_column"))
    error = next(iter(errors), None)
    check = _magnitude_after(store, error) if error in after else None
    return Measure("", value, error, time, check=check)
