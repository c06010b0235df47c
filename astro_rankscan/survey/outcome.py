"""What a job gives back: its events, an account of its objects, and when they were seen."""

import dataclasses
from collections import Counter
from typing import Any

import numpy as np

from ..annotate.flags.stars_per_day import StarsPerDay
from ..read.checks.read_as import merged

# Columns that only the survey itself needs: see `~.annotate.flags.shared.Events`.
STAR, PEAK, DAYS, WANTED = "_star", "_peak", "_days", "_wanted"
TOWERING = "_towering"  # which the jobs of releases before 0.5 lack
_STARS_PER_JOB = 2**32


@dataclasses.dataclass
class Account:
    """What became of some objects.

    ``doubts`` has the files that each warning is about. ``some_ids`` is a sample of one job's ids,
    which other jobs with the same ids would also draw.
    """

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
    some_ids: list[str] = dataclasses.field(default_factory=list)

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
            self.note(doubt, *files)

    def note(self, doubt: str, *files: str | None) -> None:
        """Record a doubt, and the files that it is about. A table in memory has none."""
        own = self.doubts.setdefault(doubt, [])
        own += [file for file in files if file and file not in own[-1:]]


@dataclasses.dataclass
class Outcome:
    """The event columns of some batches, the account of their objects, and when they were seen."""

    parts: list[dict[str, Any]] = dataclasses.field(default_factory=list)
    account: Account = dataclasses.field(default_factory=Account)
    coverage: StarsPerDay = dataclasses.field(default_factory=StarsPerDay)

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

    def placed(self, number: int, file: str | None) -> "Outcome":
        """Return a job's outcome with its stars numbered within the survey, and its file named."""
        account, named = self.account, {"file": file} if file else {}
        parts = [
            part
            | {"file": np.full(len(part[STAR]), file or "")}
            | {STAR: np.asarray(part[STAR]) + number * _STARS_PER_JOB}
            for part in self.parts
        ]
        account = dataclasses.replace(
            account,
            skipped=[entry | named for entry in account.skipped],
            failed=[named | entry for entry in account.failed],
            doubts={doubt: files or [*named.values()] for doubt, files in account.doubts.items()},
        )
        return Outcome(parts, account, self.coverage)
