"""What a scan of some objects gives: their events, an account, and when they were seen."""

import dataclasses
from collections.abc import Iterable
from typing import Any, TypeAlias

from ..annotate.flags.stars_per_day import StarsPerDay
from ..errors import RankScanError
from ..events.plain_columns import Columns
from ..read.checks.read_as import merged

# Columns that only the survey itself needs: see `~.annotate.flags.shared.Events`.
STAR, PEAK, DAYS, WANTED, TOWERING = "_star", "_peak", "_days", "_wanted", "_towering"

File: TypeAlias = str | None  # an input's name, which a table in memory lacks


@dataclasses.dataclass
class Account:
    """What became of some objects.

    ``doubts`` has the files that each warning is about. ``some_ids`` samples each batch's ids,
    as other batches with the same ids would.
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
        self.n_read += other.n_read
        self.seconds += other.seconds
        self.refused += other.refused
        self.skipped += other.skipped
        self.some_ids += other.some_ids
        self.time_formats = sorted({*self.time_formats, *other.time_formats})
        self.read_as = merged(self.read_as + other.read_as) if self.read_as else other.read_as
        for counts, more in ((self.losses, other.losses), (self.dropped, other.dropped)):
            for reason, count in more.items():
                counts[reason] = counts.get(reason, 0) + count
        self.failed += [entry for entry in other.failed if entry not in self.failed[-1:]]
        for doubt, files in other.doubts.items():
            self.doubts.setdefault(doubt, []).extend(files)

    def note(self, doubts: Iterable[str]) -> None:
        """Record doubts about these objects."""
        self.doubts |= {doubt: [] for doubt in doubts if doubt not in self.doubts}

    def named(self, file: File) -> "Account":
        """Return the account with each entry put down to a file."""
        if not file:
            return self
        return dataclasses.replace(
            self,
            skipped=[{**entry, "file": file} for entry in self.skipped],
            failed=[{"file": file, **entry} for entry in self.failed],
            doubts={doubt: [file] for doubt in self.doubts},
        )


@dataclasses.dataclass
class Outcome:
    """The event columns of some batches, the account of their objects, and when they were seen."""

    events: list[Columns] = dataclasses.field(default_factory=list)
    account: Account = dataclasses.field(default_factory=Account)
    coverage: StarsPerDay = dataclasses.field(default_factory=StarsPerDay)

    _names: set[str] = dataclasses.field(default_factory=set)  # of the columns that were added

    @classmethod
    def of(cls, outcomes: Iterable["Outcome"]) -> "Outcome":
        """Return the sum of some outcomes."""
        total = cls()
        for outcome in outcomes:
            total.add(outcome)
        return total

    def add(self, other: "Outcome") -> None:
        """Take in the next outcome, and number its stars after those so far."""
        for columns in other.events:
            if len(stars := columns[STAR]):
                self.events.append({**columns, STAR: stars + self.account.n_objects})
            elif not self._names.issuperset(columns):  # it has no rows, but new columns
                self.events.append(columns)
            self._names.update(columns)
        self.account.add(other.account)
        self.coverage.add(other.coverage)


Jobs: TypeAlias = dict[str, Outcome]  # the outcomes of some parts, by their keys


def complaint(error: Exception) -> str:
    """Return, in one line, why a file could not be read."""
    words = " ".join(str(error).split())
    match error:
        case RankScanError():
            return words
        case MemoryError():
            return "The memory ran out. Use fewer workers, or split the file."
        case OSError(strerror=str(cause)):
            return f"The system reports: {cause}."
    return f"Reading the file raised {type(error).__name__}: {words}"


def failure(error: Exception, file: File) -> Outcome:
    """Record why a file was not scanned, so that the others still are. If it is no file, raise."""
    if file is None:
        raise error
    return Outcome(account=Account(failed=[{"reason": complaint(error)}]))
