"""Run the pipeline on a batch, and say why a curve was not scanned."""

from typing import Any

import numpy as np

from ..arrays import LEAST_BINS, Bools, Floats, Ints, Records
from ..kernels.jit import count_points
from ..kernels.normal import LN10
from ..options import Options
from ..read.batch import FLAGGED, KEEP_FLAGGED, MOST_POINTS, Batch
from ..read.limits import with_stand_ins
from ..scan.detrend import band_runs, detrended, note_periods
from ..scan.event_records import EventRecords
from ..scan.pipeline import scan_curves
from ..scan.prepare.plan import Status
from ..scan.published.detector import is_published, scan_as_published
from ..scan.records import CANDIDATES, SIGNIFICANT, Flag
from ..scan.settings import published_search, settings_of
from .flags.instrument import flag_instrument
from .flags.rising import flag_rising
from .series.periods import find_series

_POINTS = ("first", "last", "peak", "stretch_first", "stretch_last")
_BAND_LOST = dict.fromkeys(
    (Status.FEW_POINTS, Status.FEW_BINS, Status.NO_WINDOW, Status.SHORT_BASELINE),
    "band too short to scan alone",
) | {Status.NO_PERIOD: "band has no period"}


def _run(batch: Batch, options: Options, periods: Floats) -> EventRecords:
    """Scan each curve. ``periods`` has a row for each, with those of its bands' oscillations."""
    n_bands = max(len(batch.band_names), 1)
    settings, search = settings_of(options, batch), published_search(options)
    arguments = batch.points, batch.offsets, settings, n_bands
    count_points(batch.offsets[-1])
    if is_published(settings, search):
        most = options.max_events or 0
        events, measures, amplitudes, reports = scan_as_published(*arguments, search, most)
    else:
        events, measures, amplitudes, reports = scan_curves(*arguments)
    for name in _POINTS:
        measures[name] += batch.offsets[measures["curve"]]
    note_periods(reports, periods, options)
    systematic = np.zeros(len(events), np.array(["", *batch.diagnostics]).dtype)
    amplitudes, towering = amplitudes.reshape(-1, n_bands), np.zeros(len(events), bool)
    found = EventRecords(events, measures, amplitudes, systematic, towering, reports)
    return found.take(reports["status"][measures["curve"]] == Status.SCANNED.value)


def _run_each_band(batch: Batch, options: Options, periods: Floats) -> EventRecords:
    order, edges = band_runs(batch)
    found = _run(batch.take(order, edges), options, periods.reshape(-1, 1))
    n_bands = len(batch.band_names)
    for name in _POINTS:
        found.measures[name] = order[found.measures[name]]
    found.measures["curve"] //= n_bands
    # A curve is reported as its best band is: one that was scanned, and then the longest.
    reports = found.reports.reshape(-1, n_bands)
    rank = reports["n_bins"] + (reports["status"] == Status.SCANNED) * MOST_POINTS
    found.reports = reports[np.arange(len(batch)), rank.argmax(axis=1)]
    for code, reason in _BAND_LOST.items():
        lost = np.where(reports["status"] == code, np.diff(edges).reshape(-1, n_bands), 0)
        if lost.any():
            batch.dropped = {**batch.dropped, reason: batch.dropped.get(reason, 0) + lost.sum(1)}
    return found


def _flag_unseen_baselines(found: EventRecords, limits: Bools, offsets: Ints) -> None:
    """Flag the events outside which a star was mostly too faint to be seen."""
    before, rows = np.append(0, np.cumsum(limits)), found.measures
    outside = (
        np.diff(before[offsets])[rows["curve"]] - before[rows["last"] + 1] + before[rows["first"]]
    )
    points = np.diff(offsets)[rows["curve"]] - (rows["last"] + 1 - rows["first"])
    found.events["flags"][2 * outside > points] |= Flag.UNBOUNDED.value


def scan_batch(
    batch: Batch, options: Options, witnesses: bool = False
) -> tuple[EventRecords, Batch]:
    """Return the events of a batch, and the batch with any further rows dropped on record.

    With ``witnesses``, all significant events are returned, and `wanted` tells the others apart.
    """
    given = with_stand_ins(batch)
    batch, periods = detrended(given, options)
    separate = options.bands == "separate" and len(batch.band_names) > 1
    found = _run_each_band(batch, options, periods) if separate else _run(batch, options, periods)
    peaks = found.measures["peak"]
    found.measures["level"] += given.points.value[peaks] - batch.points.value[peaks]
    flag_instrument(found, batch)
    flag_rising(found, batch, separate)
    find_series(found, given, batch, separate)
    if options.rank_by == "p":
        found.events["score"] = found.events["evidence"] / LN10
    if batch.stand_in is not None:
        _flag_unseen_baselines(found, batch.stand_in, batch.offsets)
    found = found.take(np.lexsort((-found.events["score"], found.measures["curve"])))
    kept = found.take(wanted(found, options) | (witnesses & (found.events["fap"] <= SIGNIFICANT)))
    if options.fit and options.direction == "both":
        is_ours = not is_published(settings_of(options, batch), published_search(options))
        kept.uncut = found if is_ours else None  # the paper's search stops at max_events
    return kept, batch


def wanted(found: EventRecords, options: Options) -> Bools:
    """Say which rows the limits keep. Each curve's best come first."""
    curve, events = found.measures["curve"], found.events
    keep = events["fap"] <= options.max_fap
    before = np.cumsum(keep) - keep
    place = before - before[np.searchsorted(curve, curve)]
    keep &= events["score"] >= (-np.inf if options.min_score is None else options.min_score)
    if options.max_events is not None:
        keep &= place < options.max_events
    elif options.max_fap == 1 and published_search(options) is None:
        keep &= (place < CANDIDATES) | (events["fap"] <= SIGNIFICANT)
    return keep


def seconds_observed(reports: Records) -> Floats:
    """Return the time in each scanned curve's bins, in whole seconds, since those add exactly."""
    scanned = (reports["status"] == Status.SCANNED.value) | (
        reports["status"] == Status.FEATURELESS.value
    )
    days = reports["observed"]
    return np.round(86400 * np.where(scanned & np.isfinite(days), days, 0.0))


def refusal(batch: Batch, c: int, report: Any, options: Options) -> str | None:
    """Return why curve ``c`` was not scanned, and the cure; None if it was."""
    status, size = Status(report["status"]), batch.offsets[c + 1] - batch.offsets[c]
    if c in batch.refused:
        return batch.refused[c]
    if status == Status.FEW_POINTS:
        lost = [f"{counts[c]} ({why})" for why, counts in batch.dropped.items() if counts[c]]
        each = " in a band" if size >= LEAST_BINS else ""
        return (
            f"Too few points: {size} usable, and a scan needs {LEAST_BINS}{each}."
            + (f" Rows dropped: {', '.join(lost)}." if lost else "")
            + (f" {KEEP_FLAGGED}" if any(FLAGGED in entry for entry in lost) else "")
        )
    if (
        status == Status.FEW_BINS
        and np.ptp(batch.points.time[batch.offsets[c] : batch.offsets[c + 1]]) == 0
    ):
        return (
            f"Too few bins: all {size} points have the same time. Check the times, or name their "
            "column with time_column."
        )
    if status == Status.FEW_BINS:
        return (
            f"Too few bins: {size} points fill only {report['n_bins']} of the bins, which are "
            f"{report['bin_width']:g} d wide, and a scan needs {LEAST_BINS}. Choose a smaller "
            "bin_size, or turn binning off with bin_size=None (--bin-size none)."
        )
    if status == Status.NO_WINDOW:
        span = np.ptp(batch.points.time[batch.offsets[c] : batch.offsets[c + 1]])
        return (
            f"No window has a duration between minimum_duration ({options.minimum_duration or 0:g} "
            f"d) and maximum_duration ({options.maximum_duration or np.inf:g} d). A window holds "
            f"from one bin ({max(report['bin_width'], report['cadence']):g} d) to half of all "
            f"bins, and the curve spans {span:g} d. Widen the limits."
        )
    if status == Status.SHORT_BASELINE:
        return (
            f"detrend ({options.detrend:g} d) spans fewer than 3 bins, so the baseline would "
            "remove every event. Make detrend several times as long as the events."
        )
    if status == Status.NO_PERIOD:
        return (
            "No period found: detrend='periodic' needs a clear oscillation that spans at least "
            "100 points and four cycles. Use detrend='auto'."
        )
    return None
