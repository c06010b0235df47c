"""Rows in groups, such as the points of each curve, of each of its bands, or of each night."""

from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints
from .parsing.columns import run_starts


class Groups:
    """The ``number`` of each row's group. A sum or a median is given to every row of its group."""

    def __init__(self, number: Ints) -> None:
        self.number = number

    @classmethod
    def end_to_end(cls, offsets: Ints) -> "Groups":
        """Return the groups that start at these rows. The last offset is the end."""
        sizes = np.diff(offsets)
        return cls(np.repeat(np.arange(sizes.size), sizes))

    def by(self, key: Any) -> "Groups":
        """Split each group by a key. The parts are numbered in the order of groups and keys."""
        distinct, place = np.unique(key, return_inverse=True)
        return Groups(np.unique(self.number * distinct.size + place, return_inverse=True)[1])

    def runs(self, key: Any) -> "Groups":
        """Split each group wherever a key changes from one of its rows to the next."""
        starts, number = self.first | (key != key[self.previous]), np.empty_like(self.number)
        number[self._order] = np.cumsum(starts[self._order])
        return Groups(number)

    @cached_property
    def _order(self) -> Ints:
        return np.argsort(self.number, kind="stable")

    def _in_order(self, among: Bools) -> Ints:
        """Return the marked rows, group by group."""
        return self._order[among[self._order]]

    @cached_property
    def _count(self) -> int:
        return self.number.max(initial=0) + 1

    @cached_property
    def previous(self) -> Ints:
        """The `earlier` row of each, among all."""
        return self.earlier()

    @cached_property
    def first(self) -> Bools:
        """Whether each row is the first of its group."""
        return self.previous == np.arange(self.number.size)

    @property
    def size(self) -> Any:
        """The number of rows."""
        return self.sum(None)

    def earlier(self, among: Bools | None = None, lag: int = 1) -> Ints:
        """Return the row before each one in its group, ``among`` some. With none, it is its own."""
        rows = self._order if among is None else self._in_order(among)
        later, before, earlier = rows[lag:], rows[:-lag], np.arange(self.number.size)
        earlier[later] = np.where(self.number[later] == self.number[before], before, later)
        return earlier

    def steps(self, values: Any) -> Floats:
        """Return how far each value is from the `previous` one."""
        return np.abs(values - values[self.previous])

    def sum(self, values: Any) -> Any:
        """Return the sums."""
        return np.bincount(self.number, values)[self.number]

    def any(self, marked: Bools) -> Bools:
        """Say which rows are in a group that has a marked row."""
        return self.sum(marked) > 0

    def lowest(self, values: Any) -> Floats:
        """Return the least values that are not NaN."""
        lowest = np.full(self._count, np.inf)
        np.fmin.at(lowest, self.number, values.astype(float))
        return lowest[self.number]

    def range(self, values: Floats) -> Floats:
        """Return the greatest value less the least."""
        return -self.lowest(-values) - self.lowest(values)

    def median(self, values: Floats, among: Any = ...) -> Floats:
        """Return the medians, ``among`` some rows; 0 for a group that has none of those."""
        number, values = self.number[among], values[among]
        counts = np.bincount(number, minlength=self._count)
        # Several times as quick as np.lexsort: sort by value, and then by group and that rank.
        size, ranked = number.size, values.argsort()
        order = ranked[np.sort(number[ranked] * size + np.arange(size)) % size]
        ordered, ends = np.append(values[order], 0.0), counts.cumsum()
        middle = ordered[ends - counts // 2 - 1] + ordered[ends - (counts + 1) // 2]
        return np.where(counts, 0.5 * middle, 0.0)[self.number]

    def holding(self, marked: Bools) -> list[Ints]:
        """Return the rows of each group that has a marked row."""
        if not marked.any():
            return []
        rows = self._in_order(self.any(marked))
        return np.split(rows, run_starts(self.number[rows])[1:])
