"""``join_files=True``: bring each id's rows together from all files, through the disk if need be.

Curves are dealt into buckets by a hash of their id, so that a bucket holds whole objects.
"""

import contextlib
import dataclasses
import hashlib
import pickle
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import EmptyInputError, RankScanError
from ..read.agreeing import (
    Contents,
    days_to_modified,
    disagreements,
    holds_dates,
    modified_dates,
    note_shared_ids,
    plain_ids,
    with_dates_like,
)
from ..read.batch import Batch
from ..read.checks.read_as import read_as
from ..read.checks.values import loss_doubts, losses
from ..read.joining import end_to_end, id_hash, in_terms_of, one_for_each_id, with_band
from ..read.meaning.reading import Reading
from ..read.whole_curves import finished
from .outcome import Account
from .parts import Ready, complaint, input_batches, is_chosen

_BUCKETS = 1024
_HELD = 2_000_000  # points in memory, after which they are dealt
_IN_MEMORY = 2**26  # bytes of buckets; more go to a temporary file
_SOURCE, _ORIGIN = "_source", "_origin"  # kept with each curve until it is joined
_UNLIKE = (
    "The values or times in this file are of a different kind from those in {} (flux and "
    "magnitudes, for example), so the two files were not joined. Convert one of the files, or "
    "name other columns with value_column and time_column."
)
_MIXED = (
    "The files count their days from different origins, so all times were converted to modified "
    "Julian dates."
)


@dataclasses.dataclass
class _Kind:
    """Inputs whose values and times can be put in the terms of the first, the empty ``model``."""

    model: Batch
    file: str
    dated: bool
    held: list[Batch] = dataclasses.field(default_factory=list)
    origins: set[float] = dataclasses.field(default_factory=set)
    bands: set[str] = dataclasses.field(default_factory=set)

    def converted(self, batch: Batch) -> Batch | None:
        """Return a batch in these terms; None if it is of another kind."""
        if self.dated and holds_dates(batch):
            batch = with_dates_like(batch, self.model.stamps)
        return in_terms_of(batch, self.model)


def _alone(batch: Batch, curves: Any) -> Batch:
    """Return some curves, with no hold on the times of the others."""
    own = batch.curves(curves)
    return dataclasses.replace(own, stamps=own.times_at(slice(None)), rows=None, doubts=())


class Buckets:
    """The curves of all inputs. The ``account`` has what went wrong in reading them.

    Any star's rows may decide how all are converted. So every row is read, even if only the
    ``chosen`` ids are kept.
    """

    def __init__(self, keep: contextlib.ExitStack, chosen: Collection[str] | None = None) -> None:
        self._chosen = chosen
        self.account, self.size, self.empty = Account(), 0, list[str]()
        self._file = keep.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY))  # noqa: SIM115
        self._kinds, self._held, self.files = list[_Kind](), 0, list[Contents]()
        self._written: list[list[tuple[int, int, int]]] = [[] for _ in range(_BUCKETS)]

    def _hold(self, batch: Batch, file: str) -> None:
        fits = ((kind, kind.converted(batch)) for kind in self._kinds)
        kind, own = next(((kind, own) for kind, own in fits if own is not None), (None, batch))
        if kind is None:
            self._kinds.append(kind := _Kind(_alone(batch, slice(0)), file, holds_dates(batch)))
        if kind is not self._kinds[0]:
            self.account.note(_UNLIKE.format(self._kinds[0].file or "the first table"), file)
        origins, source = days_to_modified(own), len(self.files) - 1
        self.files[source].add(own, modified_dates(own, origins), batch.unit)
        kind.origins.update(np.unique(origins[np.diff(own.offsets) > 0]).tolist())
        kind.bands |= set(own.band_names)
        marks = {_SOURCE: np.full(len(own), source), _ORIGIN: origins}
        own = dataclasses.replace(own, ids=plain_ids(own.ids), kept=own.kept | marks)
        if self._chosen is not None:
            own = _alone(own, is_chosen(own.ids, self._chosen))
        kind.held.append(own)
        self.size, self._held = self.size + len(own.stamps), self._held + len(own.stamps)
        if self._held >= _HELD:
            self.deal()

    def _read(self, item: Any, reading: Reading) -> Iterator[Batch]:
        try:
            yield from input_batches(item, reading)
        except EmptyInputError:  # as after a cloudy night
            self.empty.append(str(item) if isinstance(item, Path) else "a table")
        except Exception as error:  # whatever one file raises, the others are scanned
            if not isinstance(item, Path):
                raise
            self.account.failed.append({"file": str(item), "reason": complaint(error)})

    def add(self, item: Any, reading: Reading) -> None:
        """Read one input."""
        file, lost, kept = str(item) * isinstance(item, Path), Counter[str](), 0
        self.files.append(Contents(file))
        for batch in self._read(item, reading):
            lost.update(losses(batch))
            kept += int(batch.offsets[-1])
            for doubt in batch.doubts:
                self.account.note(doubt, file)
            self._hold(batch, file)
        for doubt in loss_doubts(lost, kept):
            self.account.note(doubt, file)

    def deal(self) -> None:
        """Sort what is held into the buckets."""
        self._held = 0
        for number, kind in enumerate(self._kinds):
            if not any(map(len, kind.held)):
                continue
            batch, kind.held = end_to_end(kind.held), []
            names, which = np.unique(batch.ids, return_inverse=True)
            buckets = np.array([id_hash(str(x)) * _BUCKETS >> 32 for x in names.tolist()])[which]
            order = np.argsort(buckets, kind="stable")
            for curves in np.split(order, np.flatnonzero(np.diff(buckets[order])) + 1):
                self._write(buckets[curves[0]], number, pickle.dumps(_alone(batch, curves)))

    def _write(self, bucket: int, kind: int, content: bytes) -> None:
        try:
            self._written[bucket].append((kind, self._file.seek(0, 2), self._file.write(content)))
        except OSError as error:
            raise RankScanError(
                f"There is no room in {tempfile.gettempdir()} to join the files "
                f"({error.strerror}). Free some disk space, or set TMPDIR to another folder."
            ) from None

    def _joined(self, buckets: slice) -> Iterator[Batch]:
        pieces: list[list[Batch]] = [[] for _ in self._kinds]
        for number, start, size in (x for written in self._written[buckets] for x in written):
            self._file.seek(start)
            pieces[number].append(pickle.loads(self._file.read(size)))
        for kind, own in zip(self._kinds, pieces, strict=True):
            if not own:
                continue
            batch = with_band(end_to_end(own, bool(kind.bands)), kind.bands)
            batch = dataclasses.replace(batch, roles=kind.model.roles)
            note_shared_ids(self.files, batch.ids, batch.kept.pop(_SOURCE))
            origins = batch.kept.pop(_ORIGIN)
            if len(kind.origins) > 1:
                batch = batch.with_days(modified_dates(batch, origins))
                batch.doubts = (_MIXED,)
            yield from finished(one_for_each_id(batch))

    def runs(self, points: int) -> Iterator[tuple[list[Batch], float]]:
        """Yield whole objects, about so many points at a time, with the share that is then done."""
        self.deal()
        if self.empty and not self._kinds:
            reason = "The file has no rows. Check the query or download that made it."
            self.account.failed += [{"file": file, "reason": reason} for file in self.empty]
        # A power of two, so that a survey that has grown a little is cut as it was.
        step = max(_BUCKETS >> (self.size // points).bit_length(), 1)
        for first in range(0, _BUCKETS, step):
            if batches := list(self._joined(slice(first, first + step))):
                yield batches, (first + step) / _BUCKETS


def _digest(batches: list[Batch], account: Account) -> str:
    """Return a key that changes with anything that a job's outcome depends on."""
    digest = hashlib.sha256(repr(account).encode())
    for batch in batches:
        arrays = [*batch.points[:4], batch.offsets, batch.ids, *batch.dropped.values()]
        for array in (*arrays, *batch.kept.values(), *batch.diagnostics.values(), batch.limit):
            digest.update(b"" if array is None else np.asarray(array).tobytes())
        words = read_as(batch), list(batch.dropped), list(batch.kept), batch.doubts, batch.refused
        digest.update(repr(words).encode())
    return digest.hexdigest()[:20]


@dataclasses.dataclass(frozen=True)
class JoinedInputs:
    """All of a survey's inputs, as one. ``report`` is told what share of the work is done."""

    inputs: list[Any]
    reading: Reading
    report: Callable[[float], Any]

    def parts(self, points: int, keep: contextlib.ExitStack) -> Iterator[tuple[str, Ready]]:
        """Yield the parts to scan. Each is named after its content, and so may be known already."""
        buckets = Buckets(keep)
        for count, item in enumerate(self.inputs, 1):
            buckets.add(item, self.reading)
            self.report(0.5 * count / len(self.inputs))
        account = buckets.account
        for batches, share in buckets.runs(points):
            yield _digest(batches, account), Ready(batches, account, 0.5 + 0.5 * share)
            account = Account()
        for doubt, file in disagreements(buckets.files):
            account.note(doubt, file)
        if account.failed or account.doubts:
            yield _digest([], account), Ready([], account)
