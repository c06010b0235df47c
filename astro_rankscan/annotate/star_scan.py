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
        self._last: tuple[Options | None, list[Scan], Any] = None, [], None

    def searched(self, options: Options) -> tuple[list[Scan], Found]:
        """Return the scans under these options of the search, and all of their rows."""
        last, scans, found = self._last
        if last != options:
            scans = [scan.limited(options) for scan in self.scans]
            found = collect(scans, self._batch_scan, options)
            self._last = options, scans, found
        return scans, found

    def found(self, options: Options) -> Found:
        """Return the rows that these options want."""
        _, found = self.searched(options)
        return found.take(np.flatnonzero(found.wanted))

    def _band_of(self, event: Any) -> int | None:
        """Return the number of the band that a table of one event names, if this star has it."""
        (name,), names = event.columns.get("band", [None]), self.given.band_names
        return names.index(name) if name in names else None

    def scan_of(self, event: Any) -> Scan:
        """Return the scan that gave the row in a table of one event."""
        band = self._band_of(event)
        return next((scan for scan in self.scans if scan.points.band[0] == band), self.joint)

    def model_of(self, event: Any) -> Baseline:
        """Return the baseline against which the row in a table of one event was tested."""
        scan, (length,) = self.scan_of(event), event["baseline_length"]
        stiffness = math.inf
        if np.isfinite(length):
            peak = int(np.abs(scan.plan.when - self.given.days_of(event["t_peak"])).argmin())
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
        own, (_, searched, _) = self.scan_of(event), self._last
        (direction,) = event["direction"]
        start, stop = (self.given.days_of(event[name]) for name in ("t_start", "t_stop"))
        for scan in [*(scan for scan in searched if scan.cells is own.cells), own]:
            ledger = scan.ledger
            tested = (ledger["part_of"] == NO_EVENT) & (ledger["fap"] <= 1)
            ledger = ledger[tested & (ledger["sign"] == SIGNS[direction])]
            starts, stops = scan.window(ledger)
            apart = abs(starts - start) + abs(stops - stop)
            for same in ledger[apart <= 0.5 * scan.report["cadence"]]:
                return trace_of(scan, same, self._band_of(event) or 0)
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
