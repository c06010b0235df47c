"""Hive's partitions: one table in many files, with some columns in the names of their folders."""

import itertools
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from ...errors import RankScanError
from ..tables.store import Kinds, Store, concatenated

PARTITION = re.compile(r"(\w+)=(.*)")  # a folder's name


def partitions(path: Path) -> dict[str, Any]:
    """Return the columns that the names of a file's folders hold."""
    matches = itertools.takewhile(bool, map(PARTITION.fullmatch, path.absolute().parts[-2::-1]))
    found = {match[1]: unquote(match[2]) for match in matches if match}
    whole = re.compile(r"-?(0|[1-9]\d{0,17}|[1-8]\d{18})")
    return {
        key: int(text) if whole.fullmatch(text) else text * (text != "__HIVE_DEFAULT_PARTITION__")
        for key, text in found.items()
    }


def across(
    edges: Sequence[int],
    read: Callable[[int, Kinds, int, int], dict[Any, Any]],
    kinds: Kinds,
    start: int,
    stop: int,
) -> dict[Any, Any]:
    """Return `Store.cells` of a table whose pieces start at ``edges``, and are ``read`` apart."""
    first = min(int(np.searchsorted(edges, start, "right")), len(edges) - 1) - 1
    pieces = [
        read(k, kinds, max(start - edges[k], 0), min(stop, edges[k + 1]) - edges[k])
        for k in range(first, max(int(np.searchsorted(edges, stop)), first + 1))
        if edges[k + 1] > edges[k] or k == first
    ]
    return {name: concatenated([piece[name] for piece in pieces]) for name in kinds}


class Partitioned(Store):
    """The tables of several files, end to end."""

    def __init__(self, stores: dict[Path, Store]) -> None:
        self._stores, self._keys = list(stores.values()), list(map(partitions, stores))
        first = self._stores[0]
        self.describe_as(first)
        self.on_disk = False
        self.names = list(dict.fromkeys([*first.names, *self._keys[0]]))
        for (path, store), keys in zip(stores.items(), self._keys, strict=True):
            if {*store.names, *keys} != set(self.names):
                raise RankScanError(
                    f"The partition {path} has other columns than the first partition. Scan the "
                    "partitions separately."
                )
        self._edges = [0, *itertools.accumulate(store.n_rows for store in self._stores)]
        self.n_rows = self._edges[-1]

    def _piece(self, k: int, kinds: Kinds, start: int, stop: int) -> dict[Any, Any]:
        store, keys = self._stores[k], self._keys[k]
        own = store.cells({n: kind for n, kind in kinds.items() if n in store.names}, start, stop)
        return {n: own[n] if n in own else np.full(stop - start, keys[n]) for n in kinds}

    def cells(self, kinds: Kinds, start: int, stop: int) -> dict[Any, Any]:
        """Return some rows of some columns, as `Store.cells` does."""
        return across(self._edges, self._piece, kinds, start, stop)
