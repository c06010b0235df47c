"""A survey as a stream of jobs, and what each one gives back."""

import contextlib
import dataclasses
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..catalogue.columns import event_columns
from ..catalogue.coverage import Coverage
from ..catalogue.scan import refusal, scan_batch, seconds_observed, wanted
from ..core.prepare.plan import Status
from ..curves.batch import Batch
from ..curves.kept import FIELD
from ..curves.reading import Reading
from ..curves.store import Store
from ..curves.times import as_modified
from ..options import Options
from .parts import Rows, Unreadable, complaint, file_parts, table_layout, table_parts

# Columns that only the survey itself needs: see `~.catalogue.shared.Events`.
STAR, PEAK, DAYS, WANTED = "_star", "_peak", "_days", "_wanted"
_STARS_PER_JOB = 2**32


@dataclasses.dataclass(frozen=True)
class Job:
    """One part of one input. ``done`` is how many inputs are finished once this one is."""

    number: int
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

    def add(self, other: "Account") -> None:
        """Take in the account of the next objects."""
        self.n_objects += other.n_objects
        self.n_points += other.n_points
        self.seconds += other.seconds
        self.refused += other.refused
        self.time_formats = sorted({*self.time_formats, *other.time_formats})
        self.skipped += other.skipped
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
            yield Job(number, f"{index}-{key}", part, file, index + share), keep
            number += 1


def _scanned(batch: Batch, options: Options, file: str | None, first_star: int) -> Outcome:
    found, batch = scan_batch(batch, options, witnesses=True)
    skipped = [
        {"object_id": batch.ids[c].item(), "reason": reason} | ({"file": file} if file else {})
        for c in np.flatnonzero(found.reports["status"] != Status.SCANNED).tolist()
        if (reason := refusal(batch, c, found.reports[c], options))
    ]
    account = Account(
        n_objects=len(batch),
        n_points=int(batch.offsets[-1]),
        seconds=seconds_observed(found.reports),
        skipped=skipped,
        dropped={reason: int(counts.sum()) for reason, counts in batch.dropped.items()},
        doubts={doubt: [file] if file else [] for doubt in batch.doubts},
        time_formats=[batch.time_format or ""] * (not batch.refused),
        refused=len(batch.refused),
    )
    curve, fields = found.measures["curve"], batch.kept.get(FIELD, np.full(len(batch), ""))
    columns = event_columns(found, batch, options) | {
        "file": np.full(len(curve), file or ""),
        FIELD: fields[curve],
        STAR: first_star + curve,
        PEAK: as_modified(batch.points.time[found.measures["peak"]]),
        DAYS: found.measures["duration"].copy(),
        WANTED: wanted(found, options),
    }
    return Outcome([columns], account, Coverage.of(batch, fields))


def run_job(job: Job, options: Options) -> Outcome:
    """Read and scan one part. A file that cannot be read is recorded, not raised."""
    outcome, reading = Outcome(), True
    try:
        for batch in job.part.batches():
            reading, star = False, job.number * _STARS_PER_JOB + outcome.account.n_objects
            outcome.add(_scanned(batch, options, job.file, star))
            reading = True
    except Exception as error:  # whatever one file raises, the others are scanned
        if job.file is None or not (reading or isinstance(error, MemoryError)):
            raise
        outcome.account.failed.append({"file": job.file, "reason": complaint(error)})
    return outcome
