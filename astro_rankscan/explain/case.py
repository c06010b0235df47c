"""Gather what a scan knew and decided at one time."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..annotate.scanning import scan_batch
from ..arrays import Floats, Records
from ..errors import RankScanError
from ..kernels.search import Limits, best_window
from ..options import Options
from ..read.batch import Batch
from ..read.parsing.times import time_axis
from ..scan.detect.agreement import HIGH, measurements
from ..scan.detect.ladder import detect
from ..scan.detect.verdict import make_exact
from ..scan.power.ranking import Ranking
from ..scan.prepare.plan import Status
from ..scan.prepared_curve import PreparedCurve
from ..scan.published.detector import is_published, published_events
from ..scan.records import EVENT, NO_EVENT
from ..scan.settings import published_search


@dataclasses.dataclass
class Case:
    """The facts from which one time is explained.

    Attributes
    ----------
    prepared : PreparedCurve
        The curve, or one band of it if the bands are scanned apart.
    options : Options
    time : float
        In days, as the points count them.
    dropped : array
        The times of the input's rows that were not used.
    reasons : tuple of str
        Why rows were not used.
    candidate : record of `~.scan.records.EVENT`, or None
        The one that decided. If the search proposed none, it is the best window over that time.
    proposed : bool
        Whether the search proposed it, with a window that holds the time.
    kept : bool
        Whether it is a row of the event table.
    place : int
        Its place among the star's rows, from 1; or 0 if it is none of them under any limits.
    systematic : str
        The diagnostic that accounts for its row, if one does.
    """

    prepared: PreparedCurve
    options: Options
    time: float
    dropped: Floats
    reasons: tuple[str, ...]
    candidate: Records = None
    proposed: bool = False
    kept: bool = False
    place: int = 0
    systematic: str = ""

    @property
    def point(self) -> int:
        """The measurement that is nearest to the time."""
        return int(np.abs(self.prepared.plan.time - self.time).argmin())

    @property
    def bin(self) -> int:
        """The bin of that measurement."""
        return int(np.searchsorted(self.prepared.plan.bins.edges, self.point, "right")) - 1

    def window(self, event: Records) -> tuple[float, float]:
        """Return the first and last time in a candidate's window."""
        plan = self.prepared.plan
        first, stop = plan.bins.edges[event["start"]], plan.bins.edges[event["stop"]]
        return float(plan.time[first]), float(plan.time[stop - 1])

    def shown(self, days: float) -> str:
        """Return a time as the event table prints it."""
        batch = self.prepared.batch
        axis = time_axis(batch.times_at(slice(1)), batch.time_format)
        return f"{axis.values[0] + (days - batch.points.time[0]) * axis.per_day:.4f}"

    def high_measurements(self) -> tuple[float, int]:
        """Return how far out the nearest measurement is, and how many beside it agree."""
        prepared, i = self.prepared, self.point
        left = prepared.rankings[-1].quiet.residuals
        heights = measurements(prepared.curve, left, prepared.plan.bins.edges, 1).height
        around = np.sign(heights[i]) * heights[max(i - 1, 0) : i + 2]
        return abs(float(heights[i])), int(np.count_nonzero(around > 0.5 * HIGH))


def _rows_over(batch: Batch, options: Options, time: float) -> tuple[Records, int, int, str]:
    """Return the best row whose window holds a time, its band, its place and its diagnostic."""
    found, scanned = scan_batch(batch, options)
    start, stop = (scanned.points.time[found.measures[name]] for name in ("first", "last"))
    for i in np.flatnonzero((start <= time) & (time <= stop)):
        return found.events[i], int(found.measures["band"][i]), int(i) + 1, str(found.systematic[i])
    return None, 0, 0, ""


def _ledger(prepared: PreparedCurve, options: Options) -> Records:
    """Return every candidate of a curve, each with both of its tests."""
    if prepared.status != Status.SCANNED:
        return np.zeros(0, EVENT)
    plan = prepared.plan._replace(settings=prepared.plan.settings._replace(max_fap=1.0))
    search = published_search(options)
    if is_published(plan.settings, search):
        return published_events(prepared.curve, plan, search, 0)
    return detect(prepared.curve, plan)


def _progress(event: Records, options: Options) -> tuple[bool, bool, float]:
    """Return a key that is highest for the candidate that came nearest to being a row."""
    needed = -np.log(options.max_fap)
    own_row = event["part_of"] == NO_EVENT and event["rarity"] > needed
    return bool(own_row), bool(event["by_ranks"] > needed), float(event["rarity"])


def _best_over(ranking: Ranking, k: int) -> Iterator[Records]:
    """Yield the record of the best window over bin ``k`` in each direction, if it has one."""
    earliest, latest = np.maximum(ranking.limits.earliest, k + 1), ranking.limits.latest.copy()
    latest[k + 1 :] = 0
    for sign in (1, -1):
        window = best_window(ranking.prefix, sign, Limits(earliest, latest), len(latest), 0.0)
        if window.width:
            yield ranking.judge(window, sign)


def _with_best_candidate(case: Case) -> Case:
    """Return the case with the candidate over its time that came furthest."""
    prepared, time = case.prepared, case.time
    ledger = _ledger(prepared, case.options)
    near = ledger[(ledger["start"] <= case.bin + 1) & (case.bin <= ledger["stop"])]
    over = [event for event in near if case.window(event)[0] <= time <= case.window(event)[1]]
    proposed = bool(over)
    if not proposed and prepared.status == Status.SCANNED:
        over = [event for ranking in prepared.rankings for event in _best_over(ranking, case.bin)]
    if not over:
        return case
    best = max(over, key=lambda event: _progress(event, case.options))
    make_exact(best, prepared.plan)
    return dataclasses.replace(case, candidate=best, proposed=proposed)


def _each_band(prepared: PreparedCurve) -> dict[int, PreparedCurve]:
    """Return the bands that can be scanned alone, by their numbers."""
    batch, bands = prepared.batch, {}
    for band in range(len(batch.band_names)):
        rows = np.flatnonzero(batch.points.band == band)
        try:
            bands[band] = PreparedCurve(
                batch.take(rows, np.array([0, len(rows)])), prepared.options
            )
        except RankScanError:  # the scan has left this band out too, and counted its rows
            continue
    return bands


def gather(
    prepared: PreparedCurve,
    options: Options,
    time: float,
    dropped: Floats,
    reasons: tuple[str, ...],
) -> Case:
    """Return the case of one time, from the record of its row if it has one."""
    row, band, place, column = _rows_over(prepared.batch, options, time)
    kept = row is not None
    limited = options.max_events or options.min_score is not None or options.max_fap == 1
    if limited and not kept:
        unlimited = dataclasses.replace(options, max_events=2**31, min_score=None)
        row, band, place, column = _rows_over(prepared.batch, unlimited, time)
    apart = options.bands == "separate" and len(prepared.batch.band_names) > 1
    curves = (_each_band(prepared) if apart else {}) or {band: prepared}
    if row is not None:
        return Case(curves[band], options, time, dropped, reasons, row, True, kept, place, column)
    cases = [
        _with_best_candidate(Case(curve, options, time, dropped, reasons))
        for curve in curves.values()
    ]
    judged: Any = [case for case in cases if case.candidate is not None]
    if not judged:
        return cases[0]
    return max(judged, key=lambda case: (case.proposed, _progress(case.candidate, options)))
