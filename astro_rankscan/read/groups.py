"""Sums and medians over groups of points. A series is the points of one curve in one band."""

import numpy as np

from ..arrays import Floats, Ints
from .batch import Batch


def series_of_points(batch: Batch) -> Ints:
    """Return a number for each point's series, which rises with its curve."""
    return batch.curve_of_points() * max(len(batch.band_names), 1) + batch.band_of_points()


def numbered(*keys: Ints) -> tuple[Ints, Ints]:
    """Return the number of each row's combination of keys, and the first row of each."""
    number = first = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        distinct, place = np.unique(key, return_inverse=True)
        _, first, number = np.unique(number * len(distinct) + place, True, True)
    return number, first


def pairs(group: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """Return each of these rows that has a later one in its group, and the next such one."""
    rows = rows[np.argsort(group[rows], kind="stable")]
    same = group[rows[:-1]] == group[rows[1:]]
    return rows[:-1][same], rows[1:][same]


def medians(values: Floats, group: Ints, size: int = 0) -> Floats:
    """Return the median of each group, and of at least ``size``; 0 for an empty one."""
    counts = np.bincount(group, minlength=size)
    ordered, first = np.append(values[np.lexsort((values, group))], 0.0), counts.cumsum() - counts
    middle = ordered[first + (counts - 1) // 2] + ordered[first + counts // 2]
    return np.where(counts > 0, 0.5 * middle, 0.0)


def each_series(batch: Batch, rows: Ints) -> list[Ints]:
    """Return the points of each series that holds any of these."""
    if len(rows) == 0:
        return []
    series = series_of_points(batch)
    own = np.flatnonzero(np.isin(series, series[rows]))
    own = own[np.argsort(series[own], kind="stable")]
    return np.split(own, np.flatnonzero(np.diff(series[own])) + 1)
