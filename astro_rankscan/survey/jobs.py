"""A survey as a stream of jobs, and what each one gives back."""

import contextlib
import dataclasses
import heapq
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..annotate.flags.stars_per_day import StarsPerDay
from ..annotate.found import Found, scan_batch
from ..events.tables.build import event_columns
from ..events.tables.stacking import rows_of
from ..options import Options
from ..read.batch import Batch
from ..read.checks.read_as import read_as
from ..read.checks.values import losses
from ..read.joining import end_to_end, id_hash, kind_of_batch
from ..read.meaning.per_object import FIELD
from ..read.meaning.reading import Reading
from ..read.parsing.times import as_modified
from ..read.tables.store import Store
from ..scan.outcomes import refusal, seconds_observed
from ..scan.prepare.plan import Status
from .across_files import JoinedInputs
from .outcome import DAYS, PEAK, STAR, TOWERING, WANTED, Account, Outcome
from .parts import Ready, Rows, Unreadable, complaint, file_parts, table_layout, table_parts

# For an input's number: a name for it, and the keys of its jobs if all are finished.
Known = Callable[[int], tuple[str, list[str]]]

_SAMPLED = 32  # ids of each batch
_TOGETHER = 100_000  # points of small batches that are scanned in one call


@dataclasses.dataclass(frozen=True)
class Job:
    """One part of one input. ``done`` is how many inputs are finished once this one is."""

    number: int
    input: int
    key: str
    part: Any
    file: str | None
    done: float

    def portable(self) -> "Job":
        """Return the job with all that another process needs, and no more."""
        try:
            part = self.part.portable() if hasattr(self.part, "portable") else self.part
        except Exception as error:
            if self.file is None:
                raise
            part = Unreadable(complaint(error))
        return dataclasses.replace(self, part=part)


def make_jobs(
    inputs: list[Any], reading: Reading, points: int, remote: bool, known: Known | None
) -> Iterator[tuple[Job, contextlib.ExitStack]]:
    """Yield the jobs in order, each with what must stay open until its input's last is done.

    An input whose jobs are all ``known`` is not opened.
    """
    number = 0
    for index, item in enumerate(inputs):
        keep, file = contextlib.ExitStack(), str(item) if isinstance(item, Path) else None
        name, finished = known(index) if known else (str(index), [])
        if finished:
            parts: Iterable[tuple[str, Any]] = [(key, None) for key in finished]
        elif isinstance(item, Store):
            parts = table_parts(*table_layout(item, reading), points)
        elif isinstance(item, Path):
            parts = file_parts(item, reading, points, remote, keep)
        else:
            parts = item.parts(points, keep)
        for key, part in parts:
            share = part.stop / part.store.n_rows if isinstance(part, Rows) else key == "whole"
            done = index + getattr(part, "share", share)
            key = key if finished or isinstance(item, JoinedInputs) else f"{name}-{key}"
            yield Job(number, index, key, part, file, done), keep
            number += 1


class _Member(NamedTuple):
    """A batch that waits to be scanned, its job, and the number of its first star in that job."""

    batch: Batch
    job: Job
    first_star: int


def _account(member: _Member, found: Found, own: slice, options: Options) -> Account:
    """Return the account of a member, which has the curves ``own`` of a scanned batch."""
    batch, reports, given = found.batch, found.reports, member.batch
    unscanned = own.start + np.flatnonzero(reports["status"][own] != Status.SCANNED)
    dropped = {reason: int(counts[own].sum()) for reason, counts in batch.dropped.items()}
    return Account(
        n_objects=len(given),
        n_points=int(batch.offsets[own.stop] - batch.offsets[own.start]),
        seconds=sum(map(int, seconds_observed(reports[own]))),
        skipped=[
            {"object_id": batch.ids[c].item(), "reason": reason}
            for c in unscanned.tolist()
            if (reason := refusal(batch, c, reports[c], options))
        ],
        dropped={reason: count for reason, count in dropped.items() if count},
        doubts={doubt: [] for doubt in given.doubts},
        time_formats=[given.time_format or ""] * (not given.refused),
        refused=len(given.refused),
        read_as=[read_as(given)] * bool(given.roles),
        n_read=int(given.offsets[-1]),
        losses=losses(given),
        some_ids=heapq.nsmallest(_SAMPLED, map(str, given.ids.tolist()), key=id_hash),
    )


def _scanned(members: list[_Member], options: Options) -> Iterator[Outcome]:
    """Scan batches of one kind together, and yield the outcome of each."""
    found = scan_batch(end_to_end([m.batch for m in members]), options, witnesses=True)
    batch = found.batch
    curve, fields = found.rows["curve"], batch.kept.get(FIELD, np.full(len(batch), ""))
    edges = np.cumsum([0, *(len(member.batch) for member in members)])
    owner = np.searchsorted(edges, curve, "right") - 1
    columns = event_columns(found, options) | {
        FIELD: fields[curve],
        STAR: np.array([member.first_star for member in members])[owner] + curve - edges[owner],
        PEAK: as_modified(batch.points.time[found.rows["peak"]]),
        DAYS: found.rows["duration"].copy(),
        TOWERING: found.rows["towering"].copy(),
        WANTED: found.wanted,
    }
    empty, rows = rows_of(columns, slice(0)), np.searchsorted(curve, edges).tolist()
    for i, member in enumerate(members):
        own, events = slice(int(edges[i]), int(edges[i + 1])), slice(rows[i], rows[i + 1])
        yield Outcome(
            [rows_of(columns, events) if events.stop > events.start else empty],
            _account(member, found, own, options),
            StarsPerDay.of(batch.points.time, batch.offsets[own.start : own.stop + 1], fields[own]),
        )


def _read(jobs: list[Job], failures: dict[str, Exception]) -> Iterator[list[_Member]]:
    """Yield the jobs' batches, in lists that can be scanned together."""
    waiting, points = defaultdict(list), 0
    for job in jobs:
        star = 0
        try:
            for batch in job.part.batches():
                waiting[kind_of_batch(batch)].append(_Member(batch, job, star))
                star, points = star + len(batch), points + len(batch.stamps)
                if points >= _TOGETHER:
                    yield from waiting.values()
                    waiting, points = defaultdict(list), 0
        except Exception as error:  # whatever one file raises, the others are scanned
            failures[job.key] = error
    yield from waiting.values()


def run_jobs(jobs: list[Job], options: Options) -> list[Outcome]:
    """Read and scan some parts. A file that cannot be read is recorded, not raised."""
    failures: dict[str, Exception] = {}
    pieces: dict[str, dict[int, Outcome]] = {job.key: {} for job in jobs}
    for members in _read(jobs, failures):
        try:
            for member, outcome in zip(members, _scanned(members, options), strict=True):
                pieces[member.job.key][member.first_star] = outcome
        except MemoryError as error:
            failures |= {member.job.key: error for member in members}
    outcomes = []
    for job in jobs:
        total, *others = [own for _, own in sorted(pieces[job.key].items())] or [Outcome()]
        for outcome in others:
            total.add(outcome)
            total.account.some_ids += outcome.account.some_ids
        if isinstance(job.part, Ready):
            total.account.add(job.part.account)
        if job.key in failures:
            if job.file is None:
                raise failures[job.key]
            total.account.failed.append({"reason": complaint(failures[job.key])})
        outcomes.append(total)
    return outcomes
