"""Read a range of a table's rows, and group them by object."""

import dataclasses
import itertools
import re
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from ..arrays import Ints
from ..errors import RankScanError
from .batch import Batch
from .convert import joined, to_batches
from .meaning.layout import Layout
from .meaning.per_object import kept_values
from .parsing.columns import (
    is_text,
    mapped,
    mask_of,
    parse_numbers,
    run_starts,
    to_labels,
    unmasked,
)
from .parsing.times import parse_times
from .tables.store import Store, flatten, offsets_of, rows_of, spans
from .terms import ByName, Doubts

_SHORTENED = re.compile(r"\d[.,]?(\d*)[eE]\+(\d\d)")
_LONG_ID, _SHOWN_DIGITS = 11, 5  # from 1E+11 on, a spreadsheet shows five decimals
_ROUNDED = (
    "The ids in {!r} are floating point, and have lost digits, so that several stars may share "
    "one. A spreadsheet does this to long numbers. Store the original ids as integers or text, or "
    "name another column with id_column."
)


@dataclasses.dataclass(frozen=True)
class Loaded:
    """Objects in memory. ``order`` lists their rows, unless the columns are just those."""

    columns: ByName
    order: Ints | None
    offsets: Ints
    ids: Any
    kept: ByName
    layout: Layout

    def own_columns(self) -> ByName:
        """Return the rows of these objects alone."""
        return self.columns if self.order is None else rows_of(self.columns, self.order)

    def batches(self) -> Iterator[Batch]:
        """Yield the objects as curves."""
        yield from to_batches(self.own_columns(), self.offsets, self.ids, self.kept, self.layout)


def _are_rounded(ids: Any) -> bool:
    """Say whether ids have lost digits, as floating point or in a spreadsheet."""
    if ids.dtype.kind == "f":
        size = np.abs(ids)
        long = size[size >= 10.0**_LONG_ID].astype(float)
        last_shown = 10.0 ** (np.floor(np.log10(long)) - _SHOWN_DIGITS)
        beyond = size > 2 ** (np.finfo(ids.dtype).nmant + 1)
        return beyond.any() or (long.size and not np.any(long % last_shown))
    written = filter(None, map(_SHORTENED.fullmatch, ids[np.char.find(ids, "+") > 0]))
    powers = [power for parts in written if (power := int(parts[2])) > len(parts[1])]
    return bool(powers) and (max(powers) >= _LONG_ID or len(powers) == ids.size)


def id_array(columns: ByName, layout: Layout) -> Any:
    """Return each row's id: integers as they are, and anything else as text."""
    column = joined(columns, layout.ids)
    ids, mask = unmasked(column), mask_of(column)
    if ids.dtype.kind in "iu":
        if layout.spare_id is not None:
            unnamed = np.ma.filled(column, 0) == 0
            ids, mask = np.where(unnamed, unmasked(columns[layout.spare_id]), ids), None
        if mask is None and ids.dtype.kind in "iu":
            return ids.astype(ids.dtype.newbyteorder("="), copy=False)
    whole = ids.dtype.kind == "f" and mask is None and np.all(ids == np.floor(ids))
    ids = ids if whole else to_labels(column)
    if _are_rounded(ids[run_starts(ids)]):
        raise RankScanError(_ROUNDED.format(*layout.ids))
    if whole:
        return ids.astype(np.int64)
    return mapped(lambda name: layout.aliases.get(name, name), ids, str) if layout.aliases else ids


def cuts(starts: Ints, total: int, size: int) -> list[tuple[int, int]]:
    """Return ranges of objects, given where each starts, of about this size. Larger go alone."""
    if 0 < total <= size:
        return [(0, len(starts))]
    large = np.flatnonzero(np.diff(starts, append=total) > size)
    even = np.searchsorted(starts, np.arange(0, total, size))
    edges = np.unique([0, *even, *large, *(large + 1), len(starts)])
    return list(itertools.pairwise(edges.tolist()))


def _parse_text(columns: ByName, store: Store, layout: Layout, start: int, row: Any) -> None:
    """Convert the columns that came as text, while a bad cell's place is still known."""
    checks = (measure.check for measure in layout.measures)
    optional = {*layout.diagnostics, *checks, layout.zero_point} - {layout.depth}  # may be words
    for name, kind in layout.kinds.items():
        if kind != "labels" and is_text(cells := columns[name]) and name not in optional:

            def place(i: int, nested: bool = name in store.vectors) -> str:
                return store.place(start + (row[i] if nested else i))

            what = f"Column {name!r}"
            if kind == "times":
                columns[name] = parse_times(cells, what, place, layout.clock.scale)
            else:
                columns[name], bounds = parse_numbers(cells, what, place)
                columns |= {} if bounds is None else {(name, "bounds"): bounds}


def _kept(
    layout: Layout, parts: ByName, order: Ints | None, offsets: Ints, doubts: Doubts
) -> ByName:
    """Return what is kept of each object, whose rows are ``order`` from each of ``offsets`` on."""
    kept = {}
    for source in layout.kept:
        cells, edges, rows = parts.get(source.column), offsets, order
        if isinstance(cells, tuple):
            cells, lengths = cells
            rows, edges = _by_measurement(lengths, order, offsets)
        cells = cells if cells is None or rows is None else cells[rows]
        kept[source.name] = kept_values(source, cells, edges, doubts)
    return kept


def _by_measurement(lengths: Ints, order: Ints | None, offsets: Ints) -> tuple[Ints | None, Ints]:
    """Turn an order of rows, and the objects' places in it, into those of the rows' vectors."""
    if order is not None:
        first, lengths = offsets_of(lengths)[order], lengths[order]
        order = spans(first, lengths)
    return order, offsets_of(lengths)[offsets]


def load(
    store: Store, layout: Layout, start: int, stop: int, points: int, also: Collection[Any] = ()
) -> Iterator[Loaded]:
    """Read some rows, bring each object's together, and yield about so many points at a time."""
    kinds: ByName = dict.fromkeys(also, "labels") | layout.kinds
    extra: ByName = {
        k.column: "numbers" if k.position else "labels" for k in layout.kept if k.column
    }
    parts = store.cells(extra | layout.id_kinds() | kinds, start, stop)
    columns, lengths = flatten({name: parts[name] for name in kinds})
    size = stop - start
    if layout.ids:
        ids = id_array(parts, layout)
        starts = run_starts(ids)
    elif lengths is None:
        ids, starts = np.array([store.label]), np.array([0])
    else:
        ids = np.char.add(f"{store.label}:", np.arange(start, stop).astype(str))
        starts = np.arange(size)
    order: Any = None
    if np.unique(ids[starts]).size < starts.size:
        order = np.argsort(ids, kind="stable")
        starts = run_starts(ids := ids[order])
    offsets, ids = np.append(starts, size), ids[starts]
    doubts = [*layout.doubts]
    kept = _kept(layout, parts, order, offsets, doubts)
    layout = dataclasses.replace(layout, doubts=doubts)
    del parts
    row = None if lengths is None else np.arange(size).repeat(lengths)
    _parse_text(columns, store, layout, start, row)
    if lengths is not None:
        columns |= {name: columns[name][row] for name in kinds if name not in store.vectors}
        order, offsets = _by_measurement(lengths, order, offsets)
    for a, b in cuts(offsets[:-1], offsets[-1], points):
        rows = slice(offsets[a], offsets[b])
        own = offsets[a : b + 1] - rows.start
        objects = own, ids[a:b], rows_of(kept, slice(a, b)), layout
        if order is None:
            yield Loaded(rows_of(columns, rows), None, *objects)
        else:
            yield Loaded(columns, order[rows], *objects)
