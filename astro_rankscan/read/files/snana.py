"""SNANA's pairs of FITS tables."""

import numpy as np

from ...errors import RankScanError
from ..tables.store import Kinds, Store, parted, spans
from ..terms import ByName

_SEPARATOR = -777.0  # the MJD of the row after each object


class SnanaStore(Store):
    """A HEAD table of objects, whose rows point to their measurements in a PHOT table."""

    form, on_disk = "SNANA HEAD and PHOT", True

    def __init__(self, head: Store, phot: Store) -> None:
        self._head, self._phot, self.vectors = head, phot, set(phot.names)
        hidden = {*phot.names, *head.vectors}
        self.names = [*phot.names, *(name for name in head.names if name not in hidden)]
        self.units = {**head.units, **phot.units}
        self.n_rows, self.row_size = head.n_rows, max(phot.n_rows / max(head.n_rows, 1), 1.0)
        first, last = (
            np.array(head.peek(name, rows=2**62), np.int64) for name in ("PTROBS_MIN", "PTROBS_MAX")
        )
        self._first = first - 1
        self._lengths = np.where((first > 0) & (last >= first), last - self._first, 0)
        if last.max(initial=0) > phot.n_rows:
            self._follow_separators()

    def _follow_separators(self) -> None:
        """Place the objects of a subset, whose pointers are still those of the whole sample."""
        mjd = self._phot.peek("MJD", rows=self._phot.n_rows)
        stops = np.append(np.flatnonzero(mjd == _SEPARATOR), mjd.size)[: self.n_rows]
        if not np.array_equal(np.diff(stops, prepend=-1) - 1, self._lengths):
            raise RankScanError(
                "This SNANA HEAD file does not match its PHOT file. Download both again."
            )
        self._first = stops - self._lengths

    def cells(self, kinds: Kinds, start: int, stop: int) -> ByName:
        """Return some objects of some columns, as `Store.cells` does."""
        vectors, scalars = parted(kinds, self.vectors)
        parts, lengths = self._head.cells(scalars, start, stop), self._lengths[start:stop]
        if vectors:
            rows = spans(self._first[start:stop], lengths)
            low, high = (rows.min(), rows.max() + 1) if rows.size else (0, 0)
            measured = self._phot.cells(vectors, low, high)
            parts |= {name: (column[rows - low], lengths) for name, column in measured.items()}
        return parts
