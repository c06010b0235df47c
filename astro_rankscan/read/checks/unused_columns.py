"""Look for columns that are not used and should be: quality flags, ids, bands and curves."""

import dataclasses
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...arrays import Ints
from ..batch import Batch
from ..by_object import Loaded, load
from ..meaning import names as known
from ..meaning.layout import Layout
from ..meaning.names import parent, plain, says_flux, says_quality, usual
from ..meaning.reading import Reading
from ..meaning.roles import series_of
from ..parsing.columns import NO_NUMBER, distinct_labels, matching, to_labels, unmasked
from ..surveys.known import BARE, ORDINARY
from ..tables.in_memory import CHOSEN_CUTS
from ..tables.store import Store
from .values import robust_spread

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


def _is_measured(store: Store, name: Any) -> bool:
    """Say whether a column holds numbers that may well rise and fall with the values."""
    if not _MEASURED.search(plain(name)) or _LABELLING.fullmatch(plain(name)):
        return False
    labels = to_labels(store.peek(name, rows=20)).tolist()
    return all(label.lower() in NO_NUMBER or re.match(r"[-+<>.\d]|inf", label) for label in labels)


def _is_continuous(column: Any, few: int) -> bool:
    """Say whether a column's first cells hold fractions, and more than a few values."""
    labels = distinct_labels(column[:_FIRST_ROWS])[0]
    return len(labels) > few and any(map(_FRACTION.fullmatch, labels))


def _may_be_labels(store: Store, name: Any) -> bool:
    """Say whether a column's first cells could tell stars, bands or zero points apart."""
    first = unmasked(store.peek(name, rows=_FIRST_ROWS))
    if first.dtype.kind in "bMm" or matching(first[:1], "true|false").any():
        return False
    return plain(name) in ("ra", "dec") or not _is_continuous(first, _FEW_GROUPS)


def _suspects(store: Store, layout: Layout, reading: Reading) -> tuple[list[Any], list[Any]]:
    """Return the unused columns that may be quality flags, and those that may be ids or bands."""
    survey, time, used = layout.survey, layout.measures[0].time, layout.kinds() | layout.id_kinds()
    unused = [
        name
        for name in series_of(store, time)
        if name not in used and (name in store.vectors) == (time in store.vectors)
    ]
    flags = [n for n in unused if says_quality(n)]
    labels = [name for name in unused if name not in flags and plain(name) not in survey.ignored]
    if survey in (ORDINARY, BARE):
        labels = [name for name in labels if not _is_measured(store, name)]
    else:  # its other columns are known to be something else
        labels = [
            n for n in labels if _LABELLING.fullmatch(plain(n)) or _INSTRUMENT.fullmatch(plain(n))
        ]
    settled = reading.keep_flagged or reading.quality_column is False
    flags = [name for name in flags if not settled and plain(name) not in survey.ignored]
    if layout.flags and survey.flags:
        own = {flag.column for flag in survey.flags}  # which the user may have chosen against
        flags = [n for n in flags if _ADDED_QUALITY.fullmatch(plain(n)) and plain(n) not in own]
    chosen = False in (reading.id_column, reading.band_column)
    labels = [name for name in labels if not chosen and _may_be_labels(store, name)]
    return flags * (CHOSEN_CUTS not in store.header), labels


def _longer_nests(store: Store, layout: Layout) -> Iterator[str]:
    """Yield a warning for each nested table of measurements that is longer than the one read."""
    time, nests = layout.measures[0].time, defaultdict(list)
    for name in store.names:
        if name in store.vectors and parent(name) not in ("", parent(time), *layout.survey.stacked):
            nests[parent(name)].append(name)
    for nest, members in nests.items():
        values = [n for n in known.value_like(members) if says_flux(n) or known.says_magnitude(n)]
        values = [*usual(values, known.FLUX_NAMES), *filter(says_flux, values), *values]
        if values and (any(usual(members, known.TIME_NAMES)) or known.time_like(members)):
            own, other = (len(store.peek(name, rows=_CHECKED)) for name in (time, values[0]))
            if other > own:
                yield (
                    f"The nested table {nest!r} is not used, but has more measurements than the "
                    f"table that was read. To scan {nest!r} instead, set value_column to "
                    f"{values[0]!r}."
                )


def _flags_doubt(name: Any, layout: Layout) -> str:
    cure = (
        "To drop the flagged rows, name this column with quality_column. To keep all rows, set "
        "keep_flagged=True (--keep-flagged)."
    )
    if used := ", ".join(repr(flag.column) for flag in layout.flags):
        cure = (
            f"To drop the flagged rows, name this column with quality_column. Name {used} there "
            "too, because quality_column replaces the flags that are used now."
        )
    return f"Column {name!r} looks like quality flags, but its meaning is not known. {cure}"


def _followed(part: Loaded, columns: dict[Any, Any], labels: list[Any]) -> Iterator[Any]:
    """Yield the columns of labels that the level of the values follows."""
    batch = None
    for name in labels:
        distinct, codes = distinct_labels(columns[name])
        if 1 < len(distinct) <= len(codes) / _LEAST_GROUP:
            batch = batch or next(part.batches())
            seen = batch if batch.limit is None else batch.without({"": batch.limit})
            rows = seen.source_rows() // len(part.layout.measures)
            if len(rows) and _level_follows(seen, codes[rows]):
                yield name


def with_unused_columns(store: Store, layout: Layout, reading: Reading) -> Layout:
    """Return a layout that uses what it can of the columns that seem to matter, and warns.

    Quality flags become diagnostics, and instruments at different levels get their own baselines.
    """
    doubts, references = list(layout.doubts), layout.references
    if reading.time_column is None and reading.value_column is None:
        doubts += _longer_nests(store, layout)
    flags, labels = _suspects(store, layout, reading)
    if (flags or labels) and store.n_rows > 1:
        stop = min(max(int(_CHECKED / store.row_size), 1), store.n_rows)
        part = next(load(store, layout, 0, stop, np.iinfo(np.int32).max, flags + labels))
        columns = part.own_columns()
        flags = [name for name in flags if not _is_continuous(columns[name], 0)]
        varied = [name for name in flags if len(distinct_labels(columns[name])[0]) > 1]
        doubts += (_flags_doubt(name, layout) for name in varied)
        flags = flags if layout.in_pieces or stop < store.n_rows else varied
        for name in _followed(part, columns, labels):
            instrument = reading.band_column is None and _INSTRUMENT.fullmatch(plain(name))
            references += (name,) if instrument else ()
            doubts.append((_KEPT_APART if instrument else _FOLLOWS).format(name))
    flags = [n for n in flags if reading.diagnostics == "auto" and not _OF_EVENTS.search(plain(n))]
    diagnostics = (*layout.diagnostics, *flags)
    return dataclasses.replace(
        layout, doubts=tuple(doubts), references=references, diagnostics=diagnostics
    )
