"""A survey as a stream of jobs, and what each one gives back."""

import contextlib
import dataclasses
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..catalogue.columns import event_columns
from ..catalogue.coverage import Coverage
from ..catalogue.found import Found
from ..catalogue.scan import refusal, scan_batch, seconds_observed, wanted
from ..catalogue.tables import rows_of
from ..core.prepare.plan import Status
from ..curves.batch import Batch
from ..curves.checks.read_as import merged, read_as
from ..curves.checks.values import losses
from ..curves.joining import end_to_end, kind_of_batch
from ..curves.meaning.options import Reading
from ..curves.meaning.per_object import FIELD
from ..curves.parsing.times import as_modified
from ..curves.tables.store import Store
from ..options import Options
from .parts import Rows, Unreadable, complaint, file_parts, table_layout, table_parts

# Columns that only the survey itself needs: see `~.catalogue.shared.Events`.
STAR, PEAK, DAYS, WANTED = "_star", "_peak", "_days", "_wanted"
_STARS_PER_JOB = 2**32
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


@dataclasses.dataclass
class Account:
    """What became of some objects. ``doubts`` has the files that each warning is about."""

    n_objects: int = 0
    n_points: int = 0
    seconds: int = 0
    skipped: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    dropped: dict[str, int] = dataclasses.field(default_factory=dict)
    failed: list[dict[str, str]] = dataclasses.field(default_factory=list)
    doubts: dict[str, list[str]] = dataclasses.field(default_factory=dict)
    time_formats: list[str] = dataclasses.field(default_factory=list)
    refused: int = 0  # for their size
    read_as: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    n_read: int = 0  # points, before the scan left any out
    losses: dict[str, int] = dataclasses.field(default_factory=dict)

    def add(self, other: "Account") -> None:
        """Take in the account of the next objects."""
        self.n_objects += other.n_objects
        self.n_points += other.n_points
        self.seconds += other.seconds
        self.refused += other.refused
        self.time_formats = sorted({*self.time_formats, *other.time_formats})
        self.skipped += other.skipped
        self.read_as, self.n_read = merged(self.read_as + other.read_as), self.n_read + other.n_read
        if other.losses:
            self.losses = dict(Counter(self.losses) + Counter(other.losses))
        if other.dropped:
            self.dropped = dict(sorted((Counter(self.dropped) + Counter(other.dropped)).items()))
        self.failed += [entry for entry in other.failed if entry not in self.failed[-1:]]
        for doubt, files in other.doubts.items():
            own = self.doubts.setdefault(doubt, [])
            own += [file for file in files if file not in own[-1:]]


@dataclasses.dataclass
class Outcome:
    """The event columns of some batches, the account of their objects, and when they were seen."""

    parts: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    account: Account = dataclasses.field(default_factory=Account)
    coverage: Coverage = dataclasses.field(default_factory=Coverage)

    def __post_init__(self) -> None:
        self._names = {name for part in self.parts for name in part}

    def add(self, other: "Outcome") -> None:
        """Take in another outcome. Parts with no rows are kept only for their columns."""
        for part in other.parts:
            if len(part["score"]) or not part.keys() <= self._names:
                self.parts.append(part)
                self._names |= part.keys()
        self.account.add(other.account)
        self.coverage.add(other.coverage)


def make_jobs(
    inputs: list[Any], reading: Reading, points: int, remote: bool
) -> Iterator[tuple[Job, contextlib.ExitStack]]:
    """Yield the jobs in order, each with what must stay open until its input's last is done."""
    number = 0
    for index, item in enumerate(inputs):
        keep = contextlib.ExitStack()
        if isinstance(item, Store):
            file, parts = None, table_parts(*table_layout(item, reading), points)
        else:
            file, parts = str(item), file_parts(item, reading, points, remote, keep)
        for key, part in parts:
            share = part.stop / part.store.n_rows if isinstance(part, Rows) else key == "whole"
            yield Job(number, index, f"{index}-{key}", part, file, index + share), keep
            number += 1


class _Member(NamedTuple):
    """A batch that waits to be scanned, its job, and the number of its first star."""

    batch: Batch
    job: Job
    first_star: int


def _account(member: _Member, batch: Batch, found: Found, own: slice, options: Options) -> Account:
    """Return the account of a member, which has the curves ``own`` of a scanned batch."""
    file, reports, given = member.job.file, found.reports, member.batch
    unscanned = own.start + np.flatnonzero(reports["status"][own] != Status.SCANNED)
    dropped = {reason: int(counts[own].sum()) for reason, counts in batch.dropped.items()}
    return Account(
        n_objects=len(given),
        n_points=int(batch.offsets[own.stop] - batch.offsets[own.start]),
        seconds=seconds_observed(reports[own]),
        skipped=[
            {"object_id": batch.ids[c].item(), "reason": reason} | ({"file": file} if file else {})
            for c in unscanned.tolist()
            if (reason := refusal(batch, c, reports[c], options))
        ],
        dropped={reason: count for reason, count in dropped.items() if count},
        doubts={doubt: [file] if file else [] for doubt in given.doubts},
        time_formats=[given.time_format or ""] * (not given.refused),
        refused=len(given.refused),
        read_as=[read_as(given)] * bool(given.roles),
        n_read=int(given.offsets[-1]),
        losses=losses(given),
    )


def _scanned(members: list[_Member], options: Options) -> Iterator[Outcome]:
    """Scan batches of one kind together, and yield the outcome of each."""
    found, batch = scan_batch(end_to_end([m.batch for m in members]), options, witnesses=True)
    curve, fields = found.measures["curve"], batch.kept.get(FIELD, np.full(len(batch), ""))
    edges = np.cumsum([0, *(len(member.batch) for member in members)])
    owner = np.searchsorted(edges, curve, "right") - 1
    columns = event_columns(found, batch, options) | {
        "file": np.array([member.job.file or "" for member in members])[owner],
        FIELD: fields[curve],
        STAR: np.array([member.first_star for member in members])[owner] + curve - edges[owner],
        PEAK: as_modified(batch.points.time[found.measures["peak"]]),
        DAYS: found.measures["duration"].copy(),
        WANTED: wanted(found, options),
    }
    empty, rows = rows_of(columns, slice(0)), np.searchsorted(curve, edges).tolist()
    for i, member in enumerate(members):
        own, events = slice(int(edges[i]), int(edges[i + 1])), slice(rows[i], rows[i + 1])
        yield Outcome(
            [rows_of(columns, events) if events.stop > events.start else empty],
            _account(member, batch, found, own, options),
            Coverage.of(batch.points.time, batch.offsets[own.start : own.stop + 1], fields[own]),
        )


def _read(jobs: list[Job], failures: dict[str, Exception]) -> Iterator[list[_Member]]:
    """Yield the jobs' batches, in lists that can be scanned together."""
    waiting, points = defaultdict(list), 0
    for job in jobs:
        star = job.number * _STARS_PER_JOB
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
        if job.key in failures:
            if job.file is None:
                raise failures[job.key]
            total.account.failed.append({"file": job.file, "reason": complaint(failures[job.key])})
        outcomes.append(total)
    return outcomes
