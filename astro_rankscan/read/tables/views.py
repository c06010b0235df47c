"""Tables that hold a curve in pieces, shown as ones that hold it whole."""

from typing import Any

import astropy.units as u
import numpy as np

from ..meaning.names import parent
from .store import PEEK, Kind, Kinds, Store, concatenated


class View(Store):
    """Another table, with some of its cells changed."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.describe_as(store)

    def batch_rows(self, points: int) -> int:
        """Return how many rows make a batch of that table."""
        return self._store.batch_rows(points)

    def place(self, row: int) -> str:
        """Return where a row is in that table."""
        return self._store.place(row)

    def cells(self, kinds: Kinds, start: int, stop: int) -> dict[Any, Any]:
        """Return that table's cells."""
        return self._store.cells(kinds, start, stop)


class Watched(View):
    """The same table, which notes whether any cell ``was_read``, and peeks only once at each."""

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.was_read, self._seen = False, dict[Any, Any]()

    def cells(self, kinds: Kinds, start: int, stop: int) -> dict[Any, Any]:
        """Return some rows of some columns, as `Store.cells` does."""
        self.was_read = True
        return super().cells(kinds, start, stop)

    def peek(self, name: Any, start: int = 0, rows: int = PEEK, kind: Kind = "labels") -> Any:
        """Return a few rows of one column, as `Store.peek` does."""
        if start or rows > PEEK:
            return super().peek(name, start, rows, kind)
        if (name, rows, kind) not in self._seen:
            self._seen[name, rows, kind] = super().peek(name, 0, rows, kind)
        return self._seen[name, rows, kind]


class Stacked(View):
    """Nested columns end to end in each row, such as an alert's history and its newest detection.

    The stacked members go by the name of the first of them.
    """

    def __init__(self, store: Store, parents: list[str]) -> None:
        super().__init__(store)
        self._parents = parents
        members = (str(n).partition(".")[2] for p in parents for n in store.names if parent(n) == p)
        self._stacked = {f"{parents[0]}.{member}": member for member in members}
        self.names = list(dict.fromkeys([*self._stacked, *store.names]))
        self.vectors = {*store.vectors, *self._stacked}

    def cells(self, kinds: Kinds, start: int, stop: int) -> dict[Any, Any]:
        """Return some rows of some columns, as `Store.cells` does."""
        store, wanted = self._store, {n: k for n, k in kinds.items() if n not in self._stacked}
        # Any member of a nested column gives its lengths.
        models = {p: next(n for n in store.names if parent(n) == p) for p in self._parents}
        for name in self._stacked.keys() & kinds.keys():
            own = (f"{p}.{self._stacked[name]}" for p in self._parents)
            wanted |= dict.fromkeys(models.values(), "labels")
            wanted |= {n: kinds[name] for n in own if n in store.names}
        parts = store.cells(wanted, start, stop)
        result = {name: parts[name] for name in kinds if name not in self._stacked}
        if len(result) == len(kinds):
            return result
        ones = np.ones(stop - start, np.int64)
        sizes = [parts[name][1] if name in store.vectors else ones for name in models.values()]
        row = np.concatenate([np.repeat(np.arange(stop - start), size) for size in sizes])
        for name in kinds.keys() - result.keys():
            pieces = []
            for p, size in zip(self._parents, sizes, strict=True):
                part = parts.get(f"{p}.{self._stacked[name]}", np.ma.masked_all(size.sum(), bool))
                pieces.append(part[0] if isinstance(part, tuple) else part)
            result[name] = concatenated(pieces)[np.argsort(row, kind="stable")], sum(sizes)
        return result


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

    def cells(self, kinds: Kinds, start: int, stop: int) -> dict[Any, Any]:
        """Return some rows of some columns, as `Store.cells` does."""
        parts = self._store.cells({n: k for n, k in kinds.items() if n != "TIME"}, start, stop)
        parts["TIME"] = np.arange(start, stop) * float(self.header["TIMEDEL"])
        return {name: parts[name] for name in kinds}
