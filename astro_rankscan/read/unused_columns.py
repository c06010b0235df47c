"""Look for columns that are not used and should be: quality flags, ids, bands and curves."""

import dataclasses
import re
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Ints
from .batch import Batch
from .by_object import Loaded, load
from .checks.values import robust_spread
from .files.timed import time_column
from .meaning.column import Column, Columns, first, with_tops
from .meaning.layout import Layout
from .meaning.names import FLUX_NAMES
from .meaning.reading import Reading
from .parsing.columns import NO_NUMBER, distinct_labels, unmasked
from .surveys.known import BARE, ORDINARY
from .tables.in_memory import CHOSEN_CUTS
from .tables.store import Store
from .terms import ByName

_CHECKED = 50_000  # the first points of a table, in which unused columns are looked into
_LEAST_GROUP = 5  # points for each label
_MEASURED = re.compile(
    r"(flux|mag|count|rate|err|sig|snr|unc|lim|sky|detect|bkg|background)(?!.*id$)"
)
# Beside a survey's own flags, only so plain a name is likely to be the user's.
_ADDED_QUALITY = re.compile(r"(is)?(quality|flags?|mask|bad|good|dq|rejected|valid)")
# Flags that are set because of an event cannot speak against it.
_OF_EVENTS = re.compile(r"flare|transit|eclips|event|burst|detect|signal|candidate")
_LABELLING = re.compile(
    r"(star|object|source|target|sn)(name|id|no)?|name|id|.*(filter|band|cam).*"
)
_INSTRUMENT = re.compile(r"(tel(escope)?|inst(rument)?|cam(era)?|site|observatory)(name|id)?")
_NUMBER = re.compile(r"[-+<>.\d]|inf")
_FRACTION = re.compile(r"[-+]?\d*\.\d*[1-9]\d*([eE].*)?")
_FEW_GROUPS, _FIRST_ROWS = 12, 60
_OFFSET, _FLAT = 2.0, 3.0  # times the noise; times the whole scatter within a group
_ADJACENT = 3.0  # usual steps in time
_FOLLOWS = (
    "The level of the values follows column {!r}, which is not used, so a change in that column "
    "may look like an event. If the column identifies stars, name it with id_column. If it "
    "identifies filters or instruments, name it with band_column."
)
_KEPT_APART = (
    "The level of the values follows column {!r}, so each of its instruments was scanned as a "
    "separate band. To choose the bands yourself, set band_column."
)


def _level_follows(batch: Batch, labels: Ints) -> bool:
    """Say whether the level within a curve's band depends on a label that each point has.

    A variable star's level also follows its night or season. So the level must jump just where
    the label changes, or else be flat for each of a few labels.
    """
    series, (time, value, *_) = batch.series, batch.points
    group = series.by(labels)
    later, large = ~group.first, group.first & (group.size >= _LEAST_GROUP)
    compared = series.first & (series.sum(large) > 1)  # one row for each series with several labels
    if not compared.any():
        return False
    noise, level = np.median(group.steps(value)[later]), group.median(value)
    offset = np.median(series.range(np.where(large, level, np.nan))[compared])
    if not offset > _OFFSET * noise > 0:
        return False
    adjacent = series.steps(time) <= _ADJACENT * np.median(group.steps(time)[later])
    jumps = series.steps(value)[adjacent & (series.steps(labels) > 0)]
    if jumps.size:  # a few jumps must be the larger, to be more than noise
        return np.median(jumps) > noise * (1.5 + 5.0 / np.sqrt(jumps.size))
    few = large.sum() <= _FEW_GROUPS * np.sum(series.first & series.any(large))
    return few and offset > _FLAT * robust_spread(value - level)


def _is_continuous(column: Any, few: int) -> bool:
    """Say whether a column's first cells hold fractions, and more than a few values."""
    labels, _ = distinct_labels(column[:_FIRST_ROWS])
    return len(labels) > few and any(map(_FRACTION.fullmatch, labels))


def _may_be_labels(column: Column) -> bool:
    """Say whether a column's first cells could tell stars, bands or zero points apart."""
    labels = [label.lower() for label in column.head_labels]
    # Measured numbers may well rise and fall with the values.
    measured = _MEASURED.search(column.word) and not _LABELLING.fullmatch(column.word)
    if measured and all(label in NO_NUMBER or _NUMBER.match(label) for label in labels):
        return False
    if unmasked(column.head).dtype.kind in "bMm" or labels[:1] in (["true"], ["false"]):
        return False
    return column.word in ("ra", "dec") or not _is_continuous(column.top, _FEW_GROUPS)


def _suspects(
    table: Columns, time: Column, layout: Layout, reading: Reading
) -> tuple[list[Column], list[Column]]:
    """Return the unused columns that may be quality flags, and those that may be ids or bands."""
    survey, used = layout.survey, layout.kinds | layout.id_kinds()
    unused = [c for c in table.beside(time) if c.name not in used and c.word not in survey.ignored]
    settled = reading.keep_flagged or reading.quality_column is False
    flags = [c for c in unused if c.says.quality]
    if settled or CHOSEN_CUTS in time.store.header:
        flags = []
    elif layout.flags and survey.flags:
        # The user may have chosen against the survey's own.
        flags = [
            c for c in flags if _ADDED_QUALITY.fullmatch(c.word) and c.word not in survey.flags
        ]
    if False in (reading.id_column, reading.band_column):
        return flags, []
    labels = [c for c in unused if not c.says.quality]
    if survey not in (ORDINARY, BARE):  # its other columns are known to be something else
        labels = [
            c for c in labels if _LABELLING.fullmatch(c.word) or _INSTRUMENT.fullmatch(c.word)
        ]
    return flags, [c for c in with_tops(labels) if _may_be_labels(c)]


def _longer_nests(table: Columns, time: Column, layout: Layout) -> Iterator[str]:
    """Yield a warning for each nested table of measurements that is longer than the one read."""
    for nest in dict.fromkeys(c.parent for c in table.vectors):
        if nest in ("", time.parent, *layout.survey.stacked):
            continue
        members = table.nest(nest)
        free = Columns(c for c in members if not c.says.no_value)
        fluxes, magnitudes = [c for c in free if c.says.flux], [c for c in free if c.says.magnitude]
        value = free.first(*FLUX_NAMES) or first([*fluxes, *magnitudes])
        if value and time_column(members.names):
            own, other = (len(c.store.peek(c.name, rows=_CHECKED)) for c in (time, value))
            if other > own:
                yield (
                    f"The nested table {nest!r} is not used, but has more measurements than the "
                    f"table that was read. To scan {nest!r} instead, set value_column to {value}."
                )


def _flags_doubt(column: Column, layout: Layout) -> str:
    cure = (
        "To drop the flagged rows, name this column with quality_column. To keep all rows, set "
        "keep_flagged=True (--keep-flagged)."
    )
    if used := ", ".join(repr(flag.column) for flag in layout.flags):
        cure = (
            f"To drop the flagged rows, name this column with quality_column. Name {used} there "
            "too, because quality_column replaces the flags that are used now."
        )
    return f"Column {column} looks like quality flags, but its meaning is not known. {cure}"


def _followed(part: Loaded, cells: ByName, labels: list[Column]) -> Iterator[Column]:
    """Yield the columns of labels that the level of the values follows."""
    seen = None
    for column in labels:
        distinct, codes = distinct_labels(cells[column.name])
        if 1 < len(distinct) <= codes.size / _LEAST_GROUP:
            if seen is None:
                seen = (batch := next(part.batches())).only(batch.detected)
            if _level_follows(seen, codes[seen.source_rows() // len(part.layout.measures)]):
                yield column


def with_unused_columns(store: Store, table: Columns, layout: Layout, reading: Reading) -> Layout:
    """Return a layout that uses what it can of the columns that seem to matter, and warns.

    Quality flags become diagnostics, and instruments at different levels get their own baselines.
    """
    doubts, references = [*layout.doubts], layout.references
    time = table.by_name[layout.measures[0].time]
    if reading.time_column is None and reading.value_column is None:
        doubts += _longer_nests(table, time, layout)
    flags, labels = _suspects(table, time, layout, reading)
    if (flags or labels) and store.n_rows > 1:
        stop = store.stop_after(_CHECKED)
        part = next(load(store, layout, 0, stop, sys.maxsize, [c.name for c in (*flags, *labels)]))
        cells = part.own_columns()
        flags = [c for c in flags if not _is_continuous(cells[c.name], 0)]
        varied = [c for c in flags if distinct_labels(cells[c.name])[1].any()]
        doubts += (_flags_doubt(column, layout) for column in varied)
        flags = flags if layout.in_pieces or stop < store.n_rows else varied
        for column in _followed(part, cells, labels):
            instrument = reading.band_column is None and _INSTRUMENT.fullmatch(column.word)
            references += (column.name,) if instrument else ()
            doubts.append((_KEPT_APART if instrument else _FOLLOWS).format(column))
    useful = (
        c.name for c in flags if reading.diagnostics == "auto" and not _OF_EVENTS.search(c.word)
    )
    return dataclasses.replace(
        layout,
        doubts=doubts,
        references=references,
        diagnostics=(*layout.diagnostics, *useful),
    )
