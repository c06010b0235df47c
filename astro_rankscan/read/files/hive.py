"""Hive's partitions: one table in many files, with some columns in the names of their folders."""

import itertools
import re
from pathlib import Path
from urllib.parse import unquote

import numpy as np

from ...errors import RankScanError
from ..parsing.columns import typed_labels
from ..tables.store import InPieces, Kinds, Store, parted
from ..terms import ByName

PARTITION = re.compile(r"(\w+)=(?:__HIVE_DEFAULT_PARTITION__|(.*))")  # a folder's name


def _folder_columns(path: Path) -> dict[str, str]:
    """Return the columns that the names of a file's folders hold."""
    columns = {}
    for folder in path.absolute().parents:
        if not (match := PARTITION.fullmatch(folder.name)):
            break
        name, value = match.groups("")
        columns[name] = unquote(value)
    return columns


class Partitioned(InPieces):
    """The tables of several files, end to end."""

    def __init__(self, stores: dict[Path, Store]) -> None:
        self._files = [(path, store, _folder_columns(path)) for path, store in stores.items()]
        tables = stores.values()
        self.describe_as(max(tables, key=lambda store: store.least_rows))
        names = (name for _, store, keys in self._files for name in (*store.names, *keys))
        self.names = list(dict.fromkeys(names))
        self.edges = [0, *itertools.accumulate(store.n_rows for store in tables)]
        self.n_rows = self.edges[-1]

    def piece(self, index: int, kinds: Kinds, start: int, stop: int) -> ByName:
        """Return some rows of one file."""
        path, store, keys = self._files[index]
        stored, others = parted(kinds, store.names)
        parts = store.cells(stored, start, stop)
        for name in others:
            if name not in keys:
                raise RankScanError(
                    f"The partition {path} lacks the column {name!r}, which others have. Scan the "
                    "partitions separately."
                )
            parts[name] = np.repeat(typed_labels([keys[name]]), stop - start)
        return parts
