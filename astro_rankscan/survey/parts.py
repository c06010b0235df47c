"""Cut a survey into parts that can be read and scanned apart, without cutting any object."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Callable, Collection, Generator, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from ..arrays import Bools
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
from .outcome import File, Outcome, failure

Chosen: TypeAlias = Collection[str] | None  # the ids that are wanted, or None for all

BATCH_POINTS = 200_000
_ID_POINTS = 1_000_000  # read at once in looking for the objects' first rows
SMALL_FILE = 2**21  # bytes; up to this, a file is one part, and a worker opens it
_WIDEST_ROW = 200  # bytes for a point, in all but the rarest files
_SORTING = 50  # bytes a row, for a table that has to be held whole


@dataclasses.dataclass
class Part:
    """Whole objects of one input.

    Attributes
    ----------
    key : str
        Its name in a run folder.
    read : callable or None
        Gives its curves, and can be sent to another process. None if there is nothing to scan.
    outcome : Outcome
        What is known of it so far.
    share : float
        How much of its input is done once it is, if that is known.
    size : float
        Its bytes, if it is a whole file.
    input, file
        The number of its input, and the name, if that is a file.
    """

    key: str
    read: Callable[[], Iterable[Batch]] | None = None
    outcome: Outcome = dataclasses.field(default_factory=Outcome)
    share: float = 0.0
    size: float = math.inf
    input: int = 0
    file: File = None


def file_name(item: Any) -> File:
    """Return the name of an input; None for a table in memory."""
    return str(item) if isinstance(item, Path) else None


def _held(loaded: Loaded) -> Iterator[Batch]:
    """Yield the curves of objects that are in memory."""
    if reason := too_large(np.diff(loaded.offsets).max()):
        yield refused_curve(loaded.ids, reason)
    else:
        yield from loaded.batches()


def _rows(
    store: Store, layout: Layout, start: int, stop: int, points: int, only: Any = None
) -> Iterator[Batch]:
    """Yield the curves in a range of rows. ``only`` has the id, if there is just one object."""
    size = (stop - start) * store.row_size * len(layout.measures)
    if only is not None and (reason := too_large(size)):
        yield refused_curve(only, reason)
        return
    for loaded in load(store, layout, start, stop, points):
        yield from _held(loaded)


def _runs(ids: Any, rows: Any) -> tuple[Any, Any] | None:
    """Return the first of the rows of each id, and that id; None unless its rows are together."""
    names = ids[new := run_starts(ids)]
    return (rows[new], names) if np.unique(names).size == names.size else None


def _objects(store: Store, layout: Layout) -> tuple[Any, Any] | None:
    """Return each object's first row and id, or None unless each one's rows are together."""
    if not layout.ids:
        if layout.measures[0].time not in store.vectors:
            return np.array([0]), np.array([store.label])
        return np.arange(store.n_rows), None
    found, edges = [], [*range(0, store.n_rows, store.batch_rows(_ID_POINTS)), store.n_rows]
    for start, stop in itertools.pairwise(edges):
        ids = id_array(store.cells(layout.id_kinds(), start, stop), layout)
        if not (runs := _runs(ids, np.arange(start, stop))):
            return None
        found.append(runs)
    rows, ids = map(np.concatenate, zip(*found, strict=True))
    return _runs(ids, rows)


def is_chosen(ids: Any, chosen: Collection[str]) -> Bools:
    """Say which ids are among those given, each as its `plain_id`."""
    return np.array([plain_id(str(name)) in chosen for name in ids.tolist()], bool)


def _opened(store: Store, reading: Reading) -> tuple[Store, Layout]:
    if not store.n_rows:
        raise EmptyInputError("The table has no rows. Check the query or download that made it.")
    return open_table(store, reading)


def curve_tables(
    item: Any, reading: Reading, keep: contextlib.ExitStack
) -> Iterator[tuple[Store, Layout]]:
    """Yield the tables of an input that hold light curves. Others may be catalogues or logs."""
    if isinstance(item, Store):
        yield _opened(item, reading)
        return
    refusals, found = [], False
    for stored in stores(item, keep):
        try:
            store, layout = _opened(stored, reading)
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


def _cut(
    item: Any,
    name: str,
    reading: Reading,
    points: int,
    keep: contextlib.ExitStack,
    remote: bool = False,
    chosen: Chosen = None,
) -> Iterator[Part]:
    """Yield the parts of an input's tables, but none that is known to lack the ``chosen`` ids."""
    for index, (store, layout) in enumerate(curve_tables(item, reading, keep)):
        key, n_rows = f"{name}-table-{index}", store.n_rows
        if objects := store.on_disk and _objects(store, layout):
            starts, ids = objects
            edges = [*starts.tolist(), n_rows]
            for a, b in cuts(starts, n_rows, store.batch_rows(points)):
                start, stop, own = edges[a], edges[b], None if ids is None else ids[a:b]
                if chosen is None or own is None or is_chosen(own, chosen).any():
                    read = partial(
                        _rows, store, layout, start, stop, points, own if b - a == 1 else None
                    )
                    yield Part(f"{key}-rows-{start}-{stop}", read, share=stop / n_rows)
        elif store.on_disk and remote:  # a worker sorts it
            yield Part(f"{key}-rows-0-{n_rows}", partial(_rows, store, layout, 0, n_rows, points))
        else:
            size = n_rows * store.row_size * _SORTING
            if store.on_disk and n_rows > _ID_POINTS and size > free_memory():
                raise RankScanError(
                    "The rows of different objects are interleaved, and sorting them needs "
                    f"{size / 1e9:.1f} GB of memory, which is more than is free. Sort the file by "
                    "id, or split it."
                )
            for number, loaded in enumerate(load(store, layout, 0, n_rows, points)):
                alone = dataclasses.replace(loaded, columns=loaded.own_columns(), order=None)
                yield Part(f"{key}-batch-{number}-of-size-{points}", partial(_held, alone))


def input_batches(
    item: Any, reading: Reading, chosen: Chosen = None, points: int = BATCH_POINTS
) -> Generator[Batch, None, None]:
    """Yield the curves of a file or a table, or those whose ids are ``chosen``."""
    with contextlib.ExitStack() as keep:
        for part in _cut(item, "", reading, points, keep, chosen=chosen):
            for batch in part.read() if part.read else ():
                if chosen is None:
                    yield batch
                elif (own := is_chosen(batch.ids, chosen)).any():
                    yield batch.curves(own)


def input_parts(
    item: Any, name: str, reading: Reading, points: int, keep: contextlib.ExitStack, remote: bool
) -> Iterator[Part]:
    """Yield an input's parts, which can be read until ``keep`` closes.

    Their keys begin with ``name``. If they are ``remote``, another process will read them.
    """
    try:
        if isinstance(item, Path):
            item = item.absolute()  # a worker may have another working folder
            size = math.inf if item.is_dir() else item.stat().st_size
            if (size <= SMALL_FILE and points >= BATCH_POINTS) or (
                remote and not is_seekable(item)
            ):
                read = partial(input_batches, item, reading, points=points)
                yield Part(f"{name}-whole", read, share=1.0, size=size)
                return
        yield from _cut(item, name, reading, points, keep, remote)
    except Exception as error:
        yield Part(f"{name}-unreadable", outcome=failure(error, file_name(item)))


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
