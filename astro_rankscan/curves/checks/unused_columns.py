"""Look for columns that are not used and should be: quality flags, ids and bands."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core._jit import Floats, Ints
from ..batch import Batch
from ..by_object import load
from ..meaning.layout import Layout
from ..meaning.names import plain, says_good
from ..meaning.options import Reading
from ..meaning.roles import series_of
from ..parsing.columns import NO_NUMBER, distinct_labels, matching, to_floats, to_labels, unmasked
from ..surveys.known import BARE, ORDINARY
from ..tables.in_memory import CHOSEN_CUTS
from ..tables.store import Store
from .values import robust_spread

_CHECKED = 50_000  # the first points of a table, in which unused columns are looked into
_LEAST_GROUP = 5  # points for each label
_MEASURED = re.compile(r"(flux|mag|count|rate|err|sig|snr|unc|lim|sky|bkg|background)(?!.*id$)")
_QUALITY = re.compile(
    r"qual|flags?\d*$|^(flag|dq|(is)?bad|good)|^(mask|grade|status)$|rejected|saturated"
)
_ZERO_POINT = re.compile(r"(mag)?(zp|zpt|zeropoint)(mag)?")
_LABELLING = re.compile(
    r"(star|object|source|target|sn)(name|id|no)?|name|id|.*(filter|band|cam).*"
)
_FRACTION = re.compile(r"[-+]?\d*\.\d*[1-9]\d*([eE].*)?")
_FEW_GROUPS = 12
_OFFSET, _FLAT = 2.0, 3.0  # times the noise; times the whole scatter within a group
_ADJACENT = 3.0  # usual steps in time


def _steps(key: Ints, *columns: Floats) -> tuple[Ints, list[Floats]]:
    """Return the pairs of successive points with the same key, and how far they differ."""
    order = np.argsort(key, kind="stable")
    pairs = np.array([order[:-1], order[1:]])[:, key[order[1:]] == key[order[:-1]]]
    return pairs, [np.abs(column[pairs[1]] - column[pairs[0]]) for column in columns]


def _level_follows(batch: Batch, labels: Ints) -> bool:
    """Say whether the level within a curve's band depends on a label that each point has.

    A variable star's level also follows its night or season. So the level must jump just where
    the label changes, or else be flat for each of a few labels.
    """
    time, value = batch.points.time, batch.points.value
    series = batch.curve_of_points() * (len(batch.band_names) + 1)
    series += batch.points.band if batch.band_names else 0
    keys, group, counts = np.unique(
        series * (labels.max() + 1) + labels, return_inverse=True, return_counts=True
    )
    _, (waits, noise) = _steps(group, time, value)
    large = counts >= _LEAST_GROUP
    owners = keys[large] // (labels.max() + 1)
    if len(owners) == len(np.unique(owners)) or not (usual := np.median(noise)) > 0:
        return False
    ordered = value[np.lexsort((value, group))]
    levels = ordered[np.cumsum(counts) - (counts + 1) // 2]
    starts = np.unique(owners, return_index=True)[1]
    ranges = np.maximum.reduceat(levels[large], starts) - np.minimum.reduceat(levels[large], starts)
    offset = np.median(ranges[np.diff(starts, append=len(owners)) > 1])
    if not offset > _OFFSET * usual:
        return False
    pairs, (gaps, jumps) = _steps(series, time, value)
    jumps = jumps[(labels[pairs[0]] != labels[pairs[1]]) & (gaps <= _ADJACENT * np.median(waits))]
    if len(jumps):  # a few jumps must be the larger, to be more than noise
        return bool(np.median(jumps) > usual * (1.5 + 5.0 / np.sqrt(len(jumps))))
    few = len(owners) <= _FEW_GROUPS * len(starts)
    return bool(few and offset > _FLAT * robust_spread(value - levels[group]))


def _is_measured(store: Store, name: Any) -> bool:
    """Say whether a column holds numbers that may well rise and fall with the values."""
    if not _MEASURED.search(plain(name)) or _LABELLING.fullmatch(plain(name)):
        return False
    labels = to_labels(store.peek(name, rows=20)).tolist()
    return all(label.lower() in NO_NUMBER or re.match(r"[-+<>.\d]|inf", label) for label in labels)


def _is_continuous(column: Any, few: int) -> bool:
    """Say whether a column's first cells hold fractions, and more than a few values."""
    labels = distinct_labels(column[:200])[0]
    return len(labels) > few and any(map(_FRACTION.fullmatch, labels))


def _scales_with(batch: Batch, zero_points: Floats) -> bool:
    """Say whether the flux steps up and down with its zero point."""
    with np.errstate(all="ignore"):
        steps = np.diff([np.log(np.abs(batch.points.value)), zero_points])
        steps = steps[:, np.isfinite(steps).all(axis=0)]
        return bool(steps.shape[1] > 4 * _LEAST_GROUP and np.corrcoef(steps)[0, 1] > 0.6)


def _suspects(store: Store, layout: Layout, reading: Reading) -> tuple[list[Any], list[Any]]:
    """Return the unused columns that may be quality flags, and those that may be ids or bands."""
    survey, time, used = layout.survey, layout.measures[0].time, layout.kinds() | layout.id_kinds()
    unused = [
        name
        for name in series_of(store, time)
        if name not in used and (name in store.vectors) == (time in store.vectors)
    ]
    flags = [n for n in unused if _QUALITY.search(plain(n)) or says_good(n)]
    labels = [name for name in unused if name not in flags]
    if survey in (ORDINARY, BARE):
        labels = [
            n for n in labels if _ZERO_POINT.fullmatch(plain(n)) or not _is_measured(store, n)
        ]
    else:  # its other columns are known to be something else
        labels = [name for name in labels if _LABELLING.fullmatch(plain(name))]
    judged = layout.flags or reading.keep_flagged or reading.quality_column is not None
    flags = [name for name in flags if not judged and plain(name) not in survey.ignored]
    chosen = False in (reading.id_column, reading.band_column)
    return flags * (CHOSEN_CUTS not in store.header), labels * (not chosen)


def unused_doubts(store: Store, layout: Layout, reading: Reading) -> Iterator[str]:
    """Yield a warning for each unused column that seems to matter."""
    flags, labels = _suspects(store, layout, reading)
    if not (flags or labels) or store.n_rows < 2:
        return
    stop = min(max(int(_CHECKED / store.row_size), 1), store.n_rows)
    part = next(load(store, layout, 0, stop, np.iinfo(np.int32).max, flags + labels))
    columns, batch, followed = part.own_columns(), None, []
    for name in flags:
        if not _is_continuous(columns[name], 0) and len(distinct_labels(columns[name])[0]) > 1:
            yield (
                f"Column {name!r} looks like quality flags, and is not used. Set quality_column to "
                "drop the rows that it marks, or keep_flagged=True (--keep-flagged) to keep all."
            )
    for name in labels:
        first, scales = unmasked(columns[name][:200]), _ZERO_POINT.fullmatch(plain(name))
        if first.dtype.kind in "bMm" or matching(first, "true|false").any():
            continue
        if not (scales or plain(name) in ("ra", "dec")) and _is_continuous(first, _FEW_GROUPS):
            continue
        distinct, codes = distinct_labels(columns[name])
        if len(distinct) < 2 or not (scales or len(distinct) <= len(codes) / _LEAST_GROUP):
            continue
        batch = batch or next(part.batches())
        seen = batch if batch.limit is None else batch.without({"": batch.limit})
        rows = seen.source_rows() // len(layout.measures)
        if not scales:
            followed += [name] if len(rows) and _level_follows(seen, codes[rows]) else []
        elif _scales_with(seen, to_floats(columns[name], f"Column {name!r}")[rows]):
            yield (
                f"The values follow the zero points in column {name!r}, which is not used. Bring "
                "them to one zero point first, or call the columns flux, fluxerr and zp."
            )
    if followed:
        yield (
            f"The level of the values follows column {' and '.join(map(repr, followed))}, which is "
            "not used, so its changes may pass for events. If it tells stars apart, name it in "
            "id_column; if filters or instruments, in band_column."
        )
