"""Give the rows of an event table back to the light curves that they came from."""

import os
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..arrays import Ints
from ..errors import RankScanError, RankScanWarning
from ..events.plain_columns import texts_of
from ..events.storing.event_files import read_events
from ..events.tables.rows import as_table
from ..read.batch import Batch
from ..read.joining import places_of
from ..read.limits import with_stand_ins
from ..read.meaning.reading import Reading
from ..read.parsing.columns import to_labels
from ..read.parsing.times import as_modified
from ..survey.sources import batches, gather

_SLACK = 1e-7  # days; times may have changed their format or scale


class Claims:
    """The rows of an event table, as each of the ``curves`` claims its own.

    A row is a curve's if it has its id, starts and stops at its measurements, and does not name
    another of the files.
    """

    def __init__(self, curves: Any, events: Any, keywords: Any) -> None:
        events = as_table(read_events(events) if isinstance(events, str | os.PathLike) else events)
        self.events, self._names = events, np.array(texts_of(events, "object_id"), str)
        self._reading = Reading.of(events.meta.get("reading", {}) | keywords)
        self._rows, self._claims = dict(places_of(self._names)), np.zeros(len(events), int)
        self._inputs, _ = gather(curves)
        paths = {os.path.abspath(x): x for x in self._inputs if isinstance(x, os.PathLike)}
        self._files = [paths.get(os.path.abspath(file)) for file in texts_of(events, "file")]
        self._open: set[Any] = set()

    def of(self, batch: Batch, c: int) -> tuple[Ints, Ints, Ints]:
        """Return one curve's rows in order of time, their first points, and where they stop."""
        (name,) = to_labels(batch.ids[[c]]) if "object_id" in self.events.colnames else [""]
        rows = np.array([i for i in self._rows.get(name, ()) if self._files[i] in self._open], int)
        if not len(rows):
            return rows, rows, rows
        time = as_modified(batch.points.time[batch.offsets[c] : batch.offsets[c + 1]])
        ends = [batch.days_of(self.events[end][rows]) for end in ("t_start", "t_stop")]
        days = as_modified(np.array(ends))
        (first, last), (after, stop) = time.searchsorted([days - _SLACK, days + _SLACK])
        held = (after > first) & (stop > last)
        self._claims[rows] += held
        own = np.flatnonzero(held & (self._claims[rows] == 1))
        own = own[first[own].argsort()]
        return rows[own], first[own], stop[own]

    def batches(self, warn: bool = True) -> Iterator[Batch]:
        """Yield the curves as they were scanned. Raise at the end if a row is of none of them."""

        def failed(file: str, reason: str) -> None:
            if warn:
                warnings.warn(f"Cannot read {file}. {reason}", RankScanWarning, stacklevel=2)

        for items in [self._inputs] if self._reading.join_files else ([x] for x in self._inputs):
            self._open = {None, *items}  # None stands for a file that is none of the inputs
            yield from map(with_stand_ins, batches(items, self._reading, failed=failed))
        if left := self._names[self._claims == 0].tolist():
            raise RankScanError(
                f"The light curves lack the measurements of {len(left)} of the events. The first "
                f"is in object {left[0]!r}. Give the light curves that were scanned."
            )
        if contested := np.count_nonzero(self._claims > 1):
            warnings.warn(
                f"Several light curves have the times of {contested} of the events, and no id or "
                "file tells them apart. The first such curve was given the events. Give each "
                "light curve its own object_id, and scan them together.",
                RankScanWarning,
                stacklevel=3,
            )
