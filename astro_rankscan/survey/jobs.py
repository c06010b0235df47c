"""What a worker does: read some parts, scan them together, and give each its own outcome."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..annotate.flags.stars_per_day import StarsPerDay
from ..annotate.found import scan_batch
from ..arrays import Floats
from ..events.plain_columns import Columns
from ..events.tables.build import event_columns
from ..events.tables.stacking import rows_of
from ..options import Options
from ..read.batch import Batch
from ..read.checks.read_as import read_as
from ..read.checks.values import losses
from ..read.joining import end_to_end, id_hash, kind_of_batch
from ..read.meaning.per_object import FIELD
from ..read.parsing.times import as_modified
from ..scan.outcomes import refusal, seconds_observed
from ..scan.prepare.plan import Status
from .outcome import DAYS, PEAK, STAR, TOWERING, WANTED, Account, Jobs, Outcome, failure
from .parts import Part

_SAMPLED = 32  # ids of each batch
_TOGETHER = 100_000  # points of small batches that are scanned in one call


def _scan(batch: Batch, options: Options) -> tuple[Batch, Columns, Floats, dict[int, Any]]:
    """Scan a batch. This is the survey's only call into the scan.

    Returns
    -------
    batch : Batch
        With the rows that the scan dropped on record.
    columns : dict
        The events and the witnesses, in the order of their curves.
    seconds : array
        For how long each curve was observed.
    reasons : dict
        Why a curve was not scanned, by its number. A curve that was has None, or no entry.
    """
    found = scan_batch(batch, options, witnesses=True)
    batch, rows, reports = found.batch, found.rows, found.reports
    columns = {
        **event_columns(found, options),
        STAR: rows["curve"].copy(),
        PEAK: as_modified(batch.points.time[rows["peak"]]),
        DAYS: rows["duration"].copy(),
        TOWERING: rows["towering"].copy(),
        WANTED: found.wanted,
    }
    unscanned = np.flatnonzero(reports["status"] != Status.SCANNED).tolist()
    reasons = {c: refusal(batch, c, reports[c], options) for c in unscanned}
    return batch, columns, seconds_observed(reports), reasons


class _Waiting(NamedTuple):
    """A batch that has been read, its `kind_of_batch`, and the part that it is from."""

    batch: Batch
    kind: Any
    part: Part


def _outcomes(alike: list[_Waiting], options: Options) -> Iterator[Outcome]:
    """Scan batches of one kind together, and yield the outcome of each."""
    try:
        batch, columns, seconds, reasons = _scan(end_to_end([x.batch for x in alike]), options)
    except MemoryError as error:
        for waiting in alike:
            yield failure(error, waiting.part.file)
        return
    curve, fields = columns[STAR], batch.kept.get(FIELD, np.full(batch.ids.size, ""))
    columns[FIELD] = fields[curve]
    empty, stop = rows_of(columns, []), 0
    for given, _, _ in alike:
        start, stop = stop, stop + len(given)
        own, offsets = slice(start, stop), batch.offsets[start : stop + 1]
        events, rows = empty, slice(*curve.searchsorted([start, stop]))
        if rows.stop > rows.start:
            events = {**rows_of(columns, rows), STAR: curve[rows] - start}
        account = Account(
            n_objects=len(given),
            n_points=int(np.ptp(offsets)),
            seconds=sum(map(int, seconds[own])),
            skipped=[
                {"object_id": batch.ids.item(c), "reason": reason}
                for c in range(start, stop)
                if (reason := reasons.get(c))
            ],
            dropped={
                why: n for why, counts in batch.dropped.items() if (n := int(counts[own].sum()))
            },
            doubts={doubt: [] for doubt in given.doubts},
            time_formats=[] if given.refused else [given.time_format or ""],
            refused=len(given.refused),
            read_as=[read_as(given)] if given.roles else [],
            n_read=given.points.time.size,
            losses=losses(given),
            some_ids=heapq.nsmallest(_SAMPLED, map(str, given.ids.tolist()), key=id_hash),
        )
        yield Outcome([events], account, StarsPerDay.of(batch.points.time, offsets, fields[own]))


def _read(parts: list[Part], outcomes: Jobs) -> Iterator[list[_Waiting]]:
    """Yield the parts' batches, enough for a scan at a time. Failures go to the ``outcomes``."""
    waiting, points = [], 0
    for part in parts:
        try:
            for batch in part.read() if part.read else ():
                waiting.append(_Waiting(batch, kind_of_batch(batch), part))
                points += batch.stamps.size
                if points >= _TOGETHER:
                    yield waiting
                    waiting, points = [], 0
        except Exception as error:
            outcomes[part.key].add(failure(error, part.file))
    yield waiting


def scan_parts(parts: list[Part], options: Options) -> Jobs:
    """Return the outcome of each part, by its key. A file that cannot be read is recorded."""
    outcomes = {part.key: Outcome() for part in parts}
    for waiting in _read(parts, outcomes):
        kinds = defaultdict(list)
        for one in waiting:
            kinds[one.kind].append(one)
        scans = {kind: _outcomes(alike, options) for kind, alike in kinds.items()}
        for _, kind, part in waiting:
            outcomes[part.key].add(next(scans[kind]))
    return outcomes
