"""Tables that hold a curve in pieces, shown as ones that hold it whole."""

import astropy.units as u
import numpy as np

from ..terms import ByName
from .store import Kinds, Store, concatenated, flatten, parent, parted


class View(Store):
    """Another table, with some of its cells changed."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.describe_as(store)

    def place(self, row: int) -> str:
        """Return where a row is in that table."""
        return self._store.place(row)

    def cells(self, kinds: Kinds, start: int, stop: int) -> ByName:
        """Return that table's cells."""
        return self._store.cells(kinds, start, stop)


class Stacked(View):
    """Nested columns end to end in each row, such as an alert's history and its newest detection.

    The stacked members go by the name of the first of them.
    """

    def __init__(self, store: Store, parents: list[str]) -> None:
        super().__init__(store)
        first = parents[0]
        # For each nested column: its members, under the names that they have when stacked.
        self._nests = [
            {name.replace(nest, first, 1): name for name in store.names if parent(name) == nest}
            for nest in parents
        ]
        self._stacked = {name: None for nest in self._nests for name in nest}
        self.names = list(self._stacked | dict.fromkeys(store.names))
        self.vectors = {*store.vectors, *self._stacked}

    def cells(self, kinds: Kinds, start: int, stop: int) -> ByName:
        """Return some rows of some columns, as `Store.cells` does."""
        stacked, others = parted(kinds, self._stacked)
        parts = self._store.cells(others, start, stop) if others else {}
        if not stacked:
            return parts
        nests, owners, count = [], [], stop - start
        for nest in self._nests:
            wanted = {own: stacked[name] for name, own in nest.items() if name in stacked}
            # Any member gives the lengths.
            columns, lengths = flatten(
                self._store.cells(wanted or {min(nest.values()): "labels"}, start, stop)
            )
            owner = np.repeat(np.arange(count), 1 if lengths is None else lengths)
            absent = np.ma.masked_all(owner.size, bool)
            nests.append({name: columns.get(nest.get(name), absent) for name in stacked})
            owners.append(owner)
        row = np.concatenate(owners)
        order, lengths = np.argsort(row, kind="stable"), np.bincount(row, minlength=count)
        for name in stacked:
            parts[name] = concatenated([nest[name] for nest in nests])[order], lengths
        return parts


class Preferring(View):
    """The same table, with the members of one nested column first, so that they are chosen."""

    def __init__(self, store: Store, nest: str) -> None:
        super().__init__(store)
        self.names = sorted(store.names, key=lambda name: parent(name) != nest)


class Counted(View):
    """An OGIP table of equal bins, which may leave out its times: they count ``TIMEDEL``."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.names = ["TIME", *store.names]
        self.units = {"TIME": store.header.get("TIMEUNIT", u.s), **store.units}

    def cells(self, kinds: Kinds, start: int, stop: int) -> ByName:
        """Return some rows of some columns, as `Store.cells` does."""
        timed, others = parted(kinds, ["TIME"])
        times = {name: np.arange(start, stop) * float(self.header["TIMEDEL"]) for name in timed}
        return self._store.cells(others, start, stop) | times
