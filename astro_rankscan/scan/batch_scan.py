"""`BatchScan`: the scans of a batch's curves, one after another."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from ..arrays import LEAST_BINS, Records
from ..kernels.jit import count_points
from ..options import Options
from ..read.batch import MOST_POINTS, Batch
from .detrend import Detrended, band_runs
from .pipeline import scan_curves
from .prepare.plan import Status, prepare
from .records import REPORT
from .scan import Scan
from .settings import is_published, settings_of

_GROUP = 100_000  # points, whose scans are held at once
_BAND_LOST = dict.fromkeys(
    (Status.FEW_POINTS, Status.FEW_BINS, Status.NO_WINDOW, Status.SHORT_BASELINE),
    "band too short to scan alone",
) | {Status.NO_PERIOD: "band has no period"}


class BatchScan:
    """The curves of a batch, or with ``bands="separate"`` their bands, as they are scanned."""

    def __init__(self, source: Detrended, options: Options) -> None:
        batch, periods = source.batch, source.periods
        self._source, self._options = source, options
        self._apart = periods.shape[1] if options.bands == "separate" else 1
        scanned = dataclasses.replace(batch, points=batch.points._replace(value=source.value))
        self._order = None
        if self._apart > 1:
            self._order, offsets = band_runs(batch)
            scanned, periods = scanned.take(self._order, offsets), periods.reshape(-1, 1)
        self._points, self._offsets = scanned.points, scanned.offsets
        self._reports = np.zeros(len(periods), REPORT)
        self._reports["period"] = periods[np.arange(len(periods)), np.argmax(periods > 0, axis=1)]

    def scans(self, every: bool = False) -> Iterator[Scan]:
        """Yield the scans that may have rows, or else ``every`` one.

        They are made a group at a time. If the scan and its caller took turns at every curve, each
        would find its code gone from the processor's caches.
        """
        options, points, offsets = self._options, self._points, self._offsets
        settings, reports = settings_of(options, self._source.batch), self._reports
        pending = np.flatnonzero(np.diff(offsets) >= LEAST_BINS)
        one_by_one = every or is_published(options)
        count_points(offsets[-1])
        group, held = [], 0
        while len(pending):
            if one_by_one:
                c, ledger = pending[0], None
                cells, plan = prepare(points, offsets[c], offsets[c + 1], settings, reports[c])
            else:
                c, cells, plan, ledger = scan_curves(points, offsets, pending, settings, reports)
            index = np.arange(offsets[c], offsets[c + 1])
            index = index if self._order is None else self._order[index]
            scan = Scan(self._source, c // self._apart, index, options, cells, plan, reports[c])
            if ledger is not None:
                scan.ledger = ledger
            group.append(scan)
            pending, held = pending[pending.searchsorted(c, "right") :], held + index.size
            if held > _GROUP or not pending.size:
                yield from group
                group, held = [], 0

    def outcome(self) -> tuple[Batch, Records]:
        """Return the batch, with any bands that were left out on record, and each curve's report.

        A curve is reported as its best band is: one that was scanned, and then the longest.
        """
        batch, reports = self._source.batch, self._reports.reshape(-1, self._apart)
        if self._apart == 1:
            return batch, self._reports
        dropped, sizes = dict(batch.dropped), np.diff(self._offsets).reshape(reports.shape)
        for status, reason in _BAND_LOST.items():
            if (lost := np.sum(sizes * (reports["status"] == status), axis=1)).any():
                dropped[reason] = dropped.get(reason, 0) + lost
        rank = reports["n_bins"] + (reports["status"] == Status.SCANNED) * MOST_POINTS
        best = reports[np.arange(len(batch)), rank.argmax(axis=1)]
        return dataclasses.replace(batch, dropped=dropped), best
