"""Cut a survey into parts that can be read and scanned apart, without cutting any object."""

import contextlib
import dataclasses
import math
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Bools, Ints
from ..errors import EmptyInputError, RankScanError
from ..read.agreeing import plain_id
from ..read.batch import Batch, refused_curve
from ..read.by_object import Loaded, cuts, id_array, load
from ..read.files.opening import is_seekable, stores
from ..read.free_memory import free_memory, too_large
from ..read.inputs import open_table
from ..read.meaning.layout import Layout
from ..read.meaning.reading import Reading
from ..read.parsing.columns import run_starts
from ..read.tables.store import Store
from .outcome import Account

BATCH_POINTS = 200_000
_ID_POINTS = 1_000_000  # read at once in looking for the objects' first rows
SMALL_FILE = 2**21  # bytes; up to this, a file is one part, and a worker opens it
_WIDEST_ROW = 200  # bytes for a point, in all but the rarest files
_SORTING = 50  # bytes a row, for a table that has to be held whole


@dataclasses.dataclass(frozen=True)
class Held:
    """Objects of a table that is in memory."""

    loaded: Loaded

    def batches(self) -> Iterator[Batch]:
        """Yield the objects as curves."""
        if reason := too_large(np.diff(self.loaded.offsets).max()):
            yield refused_curve(self.loaded.ids, reason)
        else:
            yield from self.loaded.batches()

    def portable(self) -> "Held":
        """Return the same with only its own rows, to be sent to another process."""
        return Held(dataclasses.replace(self.loaded, columns=self.loaded.own_columns(), order=None))


@dataclasses.dataclass(frozen=True)
class Rows:
    """A range of a table's rows that holds whole objects, not yet read.

    ``only`` has the id of its object, if it holds just one. ``shared`` says whether another
    process could read the rows too.
    """

    store: Store
    layout: Layout
    start: int
    stop: int
    points: int
    only: Any
    shared: bool

    def _refusal(self) -> str | None:
        size = (self.stop - self.start) * self.store.row_size * len(self.layout.measures)
        return None if self.only is None else too_large(size)

    def batches(self) -> Iterator[Batch]:
        """Read the rows, and yield their objects."""
        if reason := self._refusal():
            yield refused_curve(self.only, reason)
            return
        for loaded in load(self.store, self.layout, self.start, self.stop, self.points):
            yield from Held(loaded).batches()

    def portable(self) -> Any:
        """Return the same, with the rows themselves if only this process can read them."""
        return self if self.shared else Ready(list(self.batches()))


@dataclasses.dataclass(frozen=True)
class Ready:
    """Curves that have been read, any account of that, and their input's share that is done."""

    curves: list[Batch]
    account: Account = dataclasses.field(default_factory=Account)
    share: float = 0.0

    def batches(self) -> Iterator[Batch]:
        """Yield them."""
        yield from self.curves


def _objects(store: Store, layout: Layout) -> tuple[Ints, Any] | None:
    """Return each object's first row and id, or None unless each one's rows are together."""
    if not layout.ids:
        if layout.measures[0].time not in store.vectors:
            return np.array([0]), np.array([store.label])
        return np.arange(store.n_rows), None
    step, starts, names = store.batch_rows(_ID_POINTS), [], []
    for begin in range(0, store.n_rows, step):
        columns = store.cells(layout.id_kinds(), begin, min(begin + step, store.n_rows))
        ids = id_array(columns, layout)
        new = run_starts(ids)
        if len(np.unique(ids[new])) < len(new):
            return None
        starts.append(new + begin)
        names.append(ids[new])
    ids = np.concatenate(names)
    new = run_starts(ids)
    return (np.concatenate(starts)[new], ids[new]) if len(np.unique(ids)) == len(new) else None


def is_chosen(ids: Any, chosen: Collection[str]) -> Bools:
    """Say which ids are among those given, each as its `plain_id`."""
    return np.array([plain_id(str(name)) in chosen for name in ids.tolist()], bool)


def table_layout(store: Store, reading: Reading) -> tuple[Store, Layout]:
    """Return a table that has rows, as it is to be read, and its layout."""
    if store.n_rows == 0:
        raise EmptyInputError("The table has no rows. Check the query or download that made it.")
    return open_table(store, reading)


def table_parts(
    store: Store,
    layout: Layout,
    points: int,
    remote: bool = False,
    shared: bool = False,
    chosen: Collection[str] | None = None,
) -> Iterator[tuple[str, Any]]:
    """Yield a table's parts, each with a key that names it.

    ``shared`` says that any process can read the table, and ``remote`` that this one should not
    load it. Rows that are known to hold none of the ``chosen`` ids are passed over.
    """
    objects = _objects(store, layout) if store.on_disk else None
    if objects is not None:
        (starts, ids), edges = objects, np.append(objects[0], store.n_rows).tolist()
        for a, b in cuts(starts, store.n_rows, store.batch_rows(points)):
            if not (chosen is None or ids is None or is_chosen(ids[a:b], chosen).any()):
                continue
            only = ids[a:b] if ids is not None and b - a == 1 else None
            rows = Rows(store, layout, edges[a], edges[b], points, only, shared)
            yield f"rows-{edges[a]}-{edges[b]}", rows
    elif remote:
        yield f"rows-0-{store.n_rows}", Rows(store, layout, 0, store.n_rows, points, None, shared)
    else:
        size = store.n_rows * store.row_size * _SORTING
        if store.on_disk and store.n_rows > _ID_POINTS and size > free_memory():
            raise RankScanError(
                "The rows of different objects are interleaved, and sorting them needs "
                f"{size / 1e9:.1f} GB of memory, which is more than is free. Sort the file by id, "
                "or split it."
            )
        for index, loaded in enumerate(load(store, layout, 0, store.n_rows, points)):
            yield f"batch-{index}-of-size-{points}", Held(loaded)


def curve_tables(
    path: Path, reading: Reading, keep: contextlib.ExitStack
) -> Iterator[tuple[Store, Layout]]:
    """Yield the tables of a file that hold light curves. Others may be catalogues or logs."""
    refusals, found = [], False
    for stored in stores(path, keep):
        try:
            store, layout = table_layout(stored, reading)
        except RankScanError as error:
            refusals.append(error)
            continue
        found, name = True, store.header.get(layout.survey.label)
        store.label = str(name).strip() if name else store.label
        yield store, layout
        if layout.survey.label and "TELESCOP" in store.header:
            return
    if not found:
        raise refusals[0]


@dataclasses.dataclass(frozen=True)
class WholeFile:
    """A file, not yet opened."""

    path: Path
    reading: Reading
    points: int
    chosen: Collection[str] | None = None
    size: float = math.inf  # in bytes

    def batches(self) -> Iterator[Batch]:
        """Read the file, and yield its objects."""
        with contextlib.ExitStack() as keep:
            for store, layout in curve_tables(self.path, self.reading, keep):
                for _, part in table_parts(store, layout, self.points, chosen=self.chosen):
                    yield from part.batches()


def input_batches(
    item: Any, reading: Reading, chosen: Collection[str] | None = None
) -> Iterator[Batch]:
    """Yield the curves of a file or a table, or those whose ids are ``chosen``."""
    if isinstance(item, Store):
        parts = table_parts(*table_layout(item, reading), BATCH_POINTS)
        batches = (batch for _, part in parts for batch in part.batches())
    else:
        batches = (batch for batch in WholeFile(item, reading, BATCH_POINTS, chosen).batches())
    with contextlib.closing(batches):
        for batch in batches:
            if chosen is None:
                yield batch
            elif (own := is_chosen(batch.ids, chosen)).any():
                yield batch.curves(own)


@dataclasses.dataclass(frozen=True)
class Unreadable:
    """The rest of a file that could not be read, and why."""

    reason: str

    def batches(self) -> Iterator[Batch]:
        """Raise what went wrong."""
        raise RankScanError(self.reason)


def file_parts(
    path: Path, reading: Reading, points: int, remote: bool, keep: contextlib.ExitStack
) -> Iterator[tuple[str, Any]]:
    """Yield a file's parts, as `table_parts` does. They can be read until ``keep`` closes."""
    whole = WholeFile(path.absolute(), reading, points)
    try:
        size = math.inf if path.is_dir() else path.stat().st_size
        if (size <= SMALL_FILE and points >= BATCH_POINTS) or (remote and not is_seekable(path)):
            yield "whole", dataclasses.replace(whole, size=size)
            return
        for index, (store, layout) in enumerate(curve_tables(whole.path, reading, keep)):
            shared = store.on_disk and is_seekable(path)
            for key, part in table_parts(store, layout, points, remote and shared, shared):
                yield f"table-{index}-{key}", part
    except Exception as error:
        yield "unreadable", Unreadable(complaint(error))


def holds_at_least(inputs: list[Any], points: float) -> bool:
    """Say whether a survey has so many points. No more of it is opened than it takes to tell."""
    for item in inputs:
        # What cannot be read is reported by the scan.
        with contextlib.suppress(Exception), contextlib.ExitStack() as keep:
            if isinstance(item, Path) and item.stat().st_size > _WIDEST_ROW * points:
                return True
            for store in stores(item, keep) if isinstance(item, Path) else [item]:
                points -= store.n_rows * store.row_size
        if points <= 0:
            return True
    return False


def complaint(error: Exception) -> str:
    """Return, in one line, why a file could not be read."""
    words = " ".join(str(error).split())
    if isinstance(error, RankScanError):
        return words
    if isinstance(error, MemoryError):
        return "The memory ran out. Use fewer workers, or split the file."
    if isinstance(error, OSError) and error.strerror:
        return f"The system reports: {error.strerror}."
    return f"Reading the file raised {type(error).__name__}: {words}"
