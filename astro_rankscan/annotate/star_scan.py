"""`StarScan`: the scan of one star, kept for the questions that follow."""

import dataclasses
import math
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import RankScanError
from ..options import SIGNS, Options, to_days
from ..read.batch import Batch
from ..read.joining import places_of
from ..scan.batch_scan import BatchScan
from ..scan.detrend import detrended
from ..scan.outcomes import refusal
from ..scan.prepare.baseline import LENGTH_PER_STIFFNESS, Baseline, Kind
from ..scan.prepare.bins import stretch_of
from ..scan.prepare.plan import baseline_at
from ..scan.records import NO_EVENT
from ..scan.scan import Scan, baseline_of
from ..scan.tracing import Trace, trace_of
from .found import Found, collect


class StarScan:
    """A batch of one curve, which is detrended, prepared and searched once.

    Attributes
    ----------
    given : Batch
        With its limits as they came.
    joint : Scan
        Of all its bands together.
    scans : list of Scan
        Those that give its rows: that one, or with ``bands="separate"`` one for each band.
    """

    def __init__(self, given: Batch, options: Options) -> None:
        self.given, source = given, detrended(given, options)
        self._batch_scan = BatchScan(source, dataclasses.replace(options, bands="joint"))
        self.scans = list(self._batch_scan.scans(every=True))
        batch, reports = self._batch_scan.outcome()
        if reason := refusal(batch, 0, reports[0], options):
            raise RankScanError(reason)
        (self.joint,) = self.scans
        if options.bands == "separate":
            self._batch_scan = BatchScan(source, options)
            self.scans = list(self._batch_scan.scans(every=True))
        self._last: tuple[Options, list[Scan], Found] | None = None

    def searched(self, options: Options) -> tuple[list[Scan], Found]:
        """Return the scans under these options of the search, and all of their rows."""
        if self._last is None or self._last[0] != options:
            scans = [scan.limited(options) for scan in self.scans]
            self._last = options, scans, collect(scans, self._batch_scan)
        return self._last[1:]

    def found(self, options: Options) -> Found:
        """Return the rows that these options want."""
        found = self.searched(options)[1]
        return found.take(np.flatnonzero(found.wanted))

    def scan_of(self, event: Any) -> Scan:
        """Return the scan that gave the row in a table of one event."""
        names = self.given.band_names
        if "band" not in event.colnames or self.scans == [self.joint]:
            return self.joint
        own = (scan for scan in self.scans if names[scan.points.band[0]] == event["band"][0])
        return next(own, self.joint)

    def model_of(self, event: Any) -> Baseline:
        """Return the baseline against which the row in a table of one event was tested."""
        scan, length = self.scan_of(event), event["baseline_length"][0]
        stiffness = math.inf
        if np.isfinite(length):
            peak = np.abs(scan.plan.when - self.given.days_of(event["t_peak"])[0]).argmin()
            pace = scan.cells.pace[stretch_of(scan.cells.stretches, peak)]
            stiffness = to_days(length, "baseline_length") / LENGTH_PER_STIFFNESS / pace
        for own in scan.events:
            if math.isclose(own["stiffness"], stiffness):
                return baseline_of(own)
        if stiffness == math.inf:
            return baseline_at(scan.plan, 0)
        return Baseline(Kind.SPLINE.value, float(stiffness))

    def trace(self, event: Any) -> Trace | None:
        """Return the profile of the row in a table of one event, if this star has that row."""
        own, names = self.scan_of(event), self.given.band_names
        start, stop = (self.given.days_of(event[name])[0] for name in ("t_start", "t_stop"))
        band = names.index(event["band"][0]) if event.columns.get("band", [None])[0] in names else 0
        searched = [scan for scan in self._last[1] if scan.cells is own.cells] if self._last else []
        for scan in (*searched, own):
            ledger = scan.ledger[(scan.ledger["part_of"] == NO_EVENT) & (scan.ledger["fap"] <= 1)]
            ledger = ledger[ledger["sign"] == SIGNS[event["direction"][0]]]
            starts, stops = scan.window(ledger)
            apart = abs(starts - start) + abs(stops - stop)
            for same in ledger[apart <= 0.5 * scan.report["cadence"]]:
                return trace_of(scan, same, band)
        return None

    def baseline(self, model: Baseline, *scans: Scan) -> Floats:
        """Return a baseline at each point as given, from the last of these scans that holds it."""
        time, band = self.given.points.time, self.given.band_of_points()
        fitted = np.full(len(time), np.nan)
        for scan in dict.fromkeys(scans):
            known, level = scan.points, scan.baseline(model)
            for b, own in places_of(known.band):
                asked = band == b
                fitted[asked] = np.interp(time[asked], known.time[own], level[own])
        return fitted
