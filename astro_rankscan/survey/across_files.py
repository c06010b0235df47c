"""``join_files=True``: bring each id's rows together from all files, through the disk if need be.

Curves are dealt into buckets by a hash of their id, so that a bucket holds whole objects.
"""

import contextlib
import dataclasses
import functools
import pickle
import tempfile
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Floats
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
from ..read.joining import end_to_end, id_hashes, in_terms_of, one_for_each_id, places_of
from ..read.meaning.reading import Reading
from ..read.whole_curves import finished
from .fingerprint import fingerprint
from .outcome import Account, File, Outcome, failure
from .parts import Chosen, Part, file_name, input_batches, is_chosen

_BUCKETS = 1024
_HELD = 2_000_000  # points in memory, after which they are dealt
_IN_MEMORY = 2**26  # bytes of buckets; more go to a temporary file
_SOURCE, _ORIGIN = "_source", "_origin"  # kept with each curve until it is joined
_UNLIKE = (
    "The values or times in this file are of a different kind from those in {} (flux and "
    "magnitudes, for example), so the two files were not joined. Convert one of the files, or "
    "name other columns with value_column and time_column."
)
_NO_ROWS = "The file has no rows. Check the query or download that made it."
_MIXED = (
    "The files count their days from different origins, so all times were converted to modified "
    "Julian dates."
)


class _Kind:
    """Inputs whose values and times can be put in the terms of the first, the empty ``model``.

    Their curves are ``held`` in memory, and then ``stored``: each bucket has places in a file.
    """

    def __init__(self, batch: Batch, file: str) -> None:
        self.model, self.file, self.dated = _alone(batch, []), file, holds_dates(batch)
        self.held: list[Batch] = []
        self.stored: dict[int, list[int]] = {}
        self.origins: set[float] = set()
        self.bands: set[str] = set()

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

    def __init__(self, keep: contextlib.ExitStack, chosen: Chosen = None) -> None:
        self.account = Account()
        self.files: list[Contents] = []
        self._file = keep.enter_context(tempfile.SpooledTemporaryFile(_IN_MEMORY))  # noqa: SIM115
        self._chosen, self._size, self._held = chosen, 0, 0
        self._kinds: list[_Kind] = []
        self._empty: list[Any] = []  # files with no rows, which fail only if all are so

    def _read(self, item: Any, file: File, reading: Reading, account: Account) -> Iterator[Batch]:
        try:
            yield from input_batches(item, reading)
        except EmptyInputError:  # as after a cloudy night
            self._empty.append({"file": file or "a table", "reason": _NO_ROWS})
        except Exception as error:
            account.add(failure(error, file).account)

    def add(self, item: Any, reading: Reading) -> None:
        """Read one input."""
        file, source = file_name(item), len(self.files)
        contents = Contents(file)
        account, lost, kept = Account(), Counter[str](), 0
        self.files.append(contents)
        for batch in self._read(item, file, reading, account):
            lost.update(losses(batch))
            kept += batch.points.time.size
            account.note(batch.doubts)
            for kind in self._kinds:
                if (own := kind.converted(batch)) is not None:
                    break
            else:
                own = batch
                self._kinds.append(kind := _Kind(batch, file or "the first table"))
            if kind is not (first := self._kinds[0]):
                account.note([_UNLIKE.format(first.file)])
            origins = days_to_modified(own)
            contents.add(own, modified_dates(own, origins), batch.unit)
            self._hold(kind, own, origins, source)
        account.note(loss_doubts(lost, kept))
        self.account.add(account.named(file))

    def _hold(self, kind: _Kind, batch: Batch, origins: Floats, source: int) -> None:
        kind.origins.update(origins[np.diff(batch.offsets) > 0])
        kind.bands.update(batch.band_names)
        kept = {**batch.kept, _SOURCE: np.full(origins.size, source), _ORIGIN: origins}
        batch = dataclasses.replace(batch, ids=plain_ids(batch.ids), kept=kept)
        if self._chosen is not None:
            batch = _alone(batch, is_chosen(batch.ids, self._chosen))
        kind.held.append(batch)
        self._held += batch.stamps.size
        if self._held >= _HELD:
            self._deal()

    def _deal(self) -> None:
        """Sort what is held into the buckets."""
        self._size += self._held
        self._held = 0
        for kind in self._kinds:
            if not any(kind.held):
                continue
            batch, kind.held = end_to_end(kind.held), []
            for bucket, curves in places_of(id_hashes(batch.ids) * _BUCKETS >> 32):
                try:
                    kind.stored.setdefault(bucket, []).append(self._file.tell())
                    pickle.dump(_alone(batch, curves), self._file)
                except OSError as error:
                    raise RankScanError(
                        f"There is no room in {tempfile.gettempdir()} to join the files "
                        f"({error.strerror}). Free some disk space, or set TMPDIR to another "
                        "folder."
                    ) from None

    def _joined(self, buckets: range) -> Iterator[Batch]:
        for kind in self._kinds:
            pieces = []
            for place in (x for bucket in buckets for x in kind.stored.get(bucket, ())):
                self._file.seek(place)
                pieces.append(pickle.load(self._file))
            if not pieces:
                continue
            batch = end_to_end(pieces, kind.bands)
            batch.roles = kind.model.roles
            if len(kind.bands) == 1:  # which is then also that of the files that name none
                batch.points = batch.points._replace(band=np.zeros_like(batch.points.band))
                batch.band_names = tuple(kind.bands)
            note_shared_ids(self.files, batch.ids, batch.kept.pop(_SOURCE))
            origins = batch.kept.pop(_ORIGIN)
            if len(kind.origins) > 1:
                batch = batch.with_days(modified_dates(batch, origins))
                batch.doubts = (_MIXED,)
            yield from finished(one_for_each_id(batch))

    def runs(self, points: int) -> Iterator[tuple[list[Batch], float]]:
        """Yield whole objects, about so many points at a time, with the share that is then done."""
        self._deal()
        if not self._kinds:
            self.account.failed += self._empty
        # A power of two, so that a survey that has grown a little is cut as it was.
        step = max(_BUCKETS >> (self._size // points).bit_length(), 1)
        for first in range(0, _BUCKETS, step):
            if batches := [*self._joined(range(first, stop := first + step))]:
                yield batches, stop / _BUCKETS


def _content(batch: Batch) -> tuple[Any, ...]:
    """Return all that the outcome of a batch depends on."""
    arrays = batch.points, batch.offsets, batch.ids, batch.limit, batch.kept, batch.diagnostics
    return *arrays, batch.dropped, batch.doubts, batch.refused, read_as(batch)


def joined_parts(
    inputs: list[Any], reading: Reading, points: int, keep: contextlib.ExitStack, bar: Any
) -> Iterator[Part]:
    """Yield the parts of all inputs. Each is named after its content, and so may be known already.

    The reading takes the first half of the progress ``bar``.
    """
    buckets = Buckets(keep)
    for item in inputs:
        buckets.add(item, reading)
        bar.update(0.5 / len(inputs))
    account = buckets.account
    for batches, share in buckets.runs(points):
        read = functools.partial(iter, batches)
        key = fingerprint([account, *map(_content, batches)])
        yield Part(key, read, Outcome([], account), (1 + share) / 2)
        account = Account()
    for doubt, file in disagreements(buckets.files):
        account.add(Account(doubts={doubt: [file] if file else []}))
    if account.failed or account.doubts:
        yield Part("doubts", outcome=Outcome([], account))
