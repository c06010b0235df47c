"""From scans to rows: annotate each star's events, keep those asked for, and let its scan go."""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ..arrays import Bools, Floats, Ints, Records
from ..kernels.normal import LN10
from ..options import Options
from ..read.batch import Batch
from ..scan.batch_scan import BatchScan
from ..scan.detrend import detrended
from ..scan.records import CANDIDATES, EVENT, Flag
from ..scan.scan import Scan
from ..scan.settings import published_search
from .flags.instrument import flag_instrument
from .flags.noisy import flag_crowds
from .flags.rising import flag_rising
from .row_facts import are_significant, points_of
from .series.periods import find_series
from .shapes.parameters import FIT, fit_rows

_NEED_A_HEIGHT = ("amplitude_error", "flux_area", "flux_area_error")


class Found(NamedTuple):
    """The rows of a batch, curve by curve and best first, before units and times are put back.

    Attributes
    ----------
    batch : Batch
        With stand-ins for its limits, and with all rows that were dropped on record.
    reports : array of `~.scan.records.REPORT`
        One for each curve.
    rows : array of `~.scan.records.EVENT`
        Their points are those of the batch.
    amplitudes : array
        Of each row in each band.
    fits : array of `~.shapes.parameters.FIT`
        Zeros unless fits were asked for.
    wanted : array of bool
        Which rows are within the user's limits.
    """

    batch: Batch
    reports: Records
    rows: Records
    amplitudes: Floats
    fits: Records
    wanted: Bools

    def take(self, index: Ints) -> "Found":
        """Return some of the rows."""
        columns: Any = self.rows, self.amplitudes, self.fits, self.wanted
        return Found(self.batch, self.reports, *(column.take(index, axis=0) for column in columns))


def _flag_unbounded(rows: Records, limits: Bools) -> None:
    """Flag the rows outside which the star was mostly too faint to be seen."""
    for row in rows:
        if np.delete(limits, slice(*points_of(row))).mean() > 0.5:
            row["flags"] |= Flag.UNBOUNDED.value
        if row["flags"] & Flag.UNBOUNDED.value or limits[row["peak"]]:
            # Its height is only a limit, so nothing that rests on that is known.
            for name in _NEED_A_HEIGHT:
                row[name] = np.nan


def annotated(scan: Scan) -> tuple[Records, Floats]:
    """Return a scan's rows, with their flags and periods, and their amplitude in each band."""
    rows, amplitudes = scan.measured()
    if len(rows):
        flag_instrument(scan, rows)
        flag_rising(scan, rows)
        find_series(scan, rows)
        flag_crowds(rows)
    if scan.options.rank_by == "p":
        rows["score"] = rows["evidence"] / LN10
    if scan.curve.stand_in is not None:
        _flag_unbounded(rows, scan.curve.stand_in)
    return rows, amplitudes


def within_limits(ranked: Records, options: Options) -> Bools:
    """Say which of a star's rows the user's limits keep. The best come first."""
    keep = ranked["fap"] <= options.max_fap
    place = np.cumsum(keep)
    if options.min_score is not None:
        keep &= ranked["score"] >= options.min_score
    if options.max_events is not None:
        keep &= place <= options.max_events
    elif options.max_fap == 1 and published_search(options) is None:
        keep &= (place <= CANDIDATES) | are_significant(ranked)
    return keep


def _stacked(parts: list[Records], kind: DTypeLike) -> Records:
    """Return records end to end. NumPy's own function compares each field of each part."""
    return np.frombuffer(bytearray().join(parts), kind)


def collect(scans: Iterable[Scan], batch_scan: BatchScan, options: Options) -> Found:
    """Return the rows of these scans: those that reach ``max_fap``, and all significant ones."""
    rows, amplitudes, fits, wanted = [], [], [], []
    for _, bands in itertools.groupby(scans, lambda scan: scan.number):
        star = [(scan, *annotated(scan)) for scan in bands]
        every = _stacked([own for _, own, _ in star], EVENT)
        order, keep = np.argsort(-every["score"], kind="stable"), np.empty(len(every), bool)
        keep[order] = within_limits(every.take(order), options)
        wanted.append(keep)
        for scan, own, by_band in star:
            if options.fit:
                fits.append(fit_rows(scan, own, keep[: len(own)]))
            for name in ("first", "last", "peak"):
                own[name] = scan.index[own[name]]
            rows.append(own)
            amplitudes.append(by_band)
            keep = keep[len(own) :]
    (batch, reports), every = batch_scan.outcome(), _stacked(rows, EVENT)
    by_band = np.vstack([np.empty((0, len(batch.band_names) or 1)), *amplitudes])
    fitted = _stacked(fits, FIT) if options.fit else np.zeros(len(every), FIT)
    found = Found(batch, reports, every, by_band, fitted, _stacked(wanted, bool))
    return found.take(np.lexsort((-every["score"], every["curve"])))


def scan_batch(batch: Batch, options: Options, witnesses: bool = False) -> Found:
    """Return the rows that are wanted, and as ``witnesses`` all significant ones too.

    One curve is a batch of one.
    """
    batch_scan = BatchScan(detrended(batch, options), options)
    found = collect(batch_scan.scans(), batch_scan, options)
    return found.take(np.flatnonzero(found.wanted | witnesses & are_significant(found.rows)))
