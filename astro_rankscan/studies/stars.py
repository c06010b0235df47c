"""`summarize_stars`: a row for every star, with the rate of its events."""

import os
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, Unpack

import numpy as np
from astropy.table import QTable

from .._keywords import SurveyKeywords, spelt_out
from ..arrays import Floats, Ints
from ..errors import RankScanError, RankScanWarning
from ..events.plain_columns import in_days, numbers_of, texts_of
from ..events.storing.event_files import read_events
from ..events.tables.build import heights, kept_columns
from ..events.tables.rows import as_table
from ..events.tables.stacking import stack_events
from ..kernels.medians import quick_median
from ..kernels.robust import MAD_TO_SIGMA
from ..options import OPTION_NAMES, Options, refuse_unknown
from ..read.batch import Batch
from ..read.meaning.reading import SURVEY_OPTIONS, Reading
from ..read.parsing.columns import to_labels
from ..read.parsing.times import as_modified
from ..scan.batch_scan import BatchScan
from ..scan.detrend import detrended
from ..scan.outcomes import refusal
from ..scan.scan import Scan
from ..survey.sources import batches, gather
from .rates import poisson_limits

_SLACK = 1e-7  # days; times may have changed their format or scale
_ROUNDED = (
    *("time_observed", "level", "scatter", "rate", "rate_low", "rate_high"),
    *("duty_cycle", "recurrence", "best_score"),
)
_WATCHED = 0.75  # of the time between two events, or another may have come unseen


class Claims:
    """The rows of an event table, as each star claims its own."""

    def __init__(self, events: Any, keywords: Any) -> None:
        self.events = as_table(
            read_events(events) if isinstance(events, str | os.PathLike) else events
        )
        self.reading = Reading.of(self.events.meta.get("reading", {}) | keywords)
        self._left: dict[str, list[int]] = defaultdict(list)
        for row, name in enumerate(texts_of(self.events, "object_id")):
            self._left[name].append(row)

    def of(self, batch: Batch, c: int) -> tuple[Ints, Ints, Ints]:
        """Return the rows of one curve in order of time, and the first and last point of each."""
        name = to_labels(batch.ids[[c]])[0] if "object_id" in self.events.colnames else ""
        rows, time = (
            np.array(self._left.get(name, ()), int),
            batch.points.time[slice(*batch.offsets[c : c + 2])],
        )
        if not rows.size:
            return rows, rows, rows
        days = np.array(
            [as_modified(batch.days_of(self.events[x][rows])) for x in ("t_start", "t_stop")]
        )
        first, after = np.searchsorted(as_modified(time), [days - _SLACK, days + _SLACK])
        held = np.all(after > first, axis=0)  # another file may have the same id
        self._left[name], order = (
            rows[~held].tolist(),
            np.flatnonzero(held)[days[0, held].argsort()],
        )
        return rows[order], first[0, order], after[1, order] - 1

    def batches(self, curves: Any, warn: bool = True) -> Iterator[Batch]:
        """Yield the curves as they were scanned. Raise at the end if a row is of none of them."""

        def failed(file: str, reason: str) -> None:
            if warn:
                warnings.warn(f"Cannot read {file}. {reason}", RankScanWarning, stacklevel=2)

        yield from batches(gather(curves)[0], self.reading, failed=failed)
        if left := [name for name, rows in self._left.items() for _ in rows]:
            raise RankScanError(
                f"The light curves lack the measurements of {len(left)} of the events. The first "
                f"is in object {left[0]!r}. Give the light curves that were scanned."
            )


def _measures(scan: Scan, first: Ints, last: Ints, duration: float) -> tuple[Any, ...]:
    """Return a star's exposure, duty cycle and recurrence in days, and its level, scatter and band.

    An event is seen if a measurement falls in it. So a gap counts up to the events' ``duration``.
    """
    (time, value, _, _, _), bins, band = scan.curve.points, scan.plan.bins, scan.points.band
    width = np.repeat(np.maximum(bins.width, bins.cadence), np.diff(bins.stretches))
    step = np.diff(scan.plan.when, append=np.inf)
    seen = np.cumsum(np.minimum(step, np.fmax(width, duration)))
    active = scan.covered(first, last + 1)
    starts = np.searchsorted(bins.edges, first, "right") - 1
    waits = np.diff(time[first])
    watched = np.diff(seen[starts]) >= _WATCHED * waits
    # If gaps hide most waits, those that are left are the short ones.
    waits = waits[watched & (waits > 0) & (2 * watched.sum() > watched.size)]
    main = np.bincount(band).argmax()
    quiet = value[(band == main) & ~active]
    level = _median(quiet)
    duty = np.average(active[bins.edges[:-1]], weights=width)
    return (
        seen[-1],
        duty,
        _median(waits),
        level,
        MAD_TO_SIGMA * _median(np.abs(quiet - level)),
        main,
    )


def _median(values: Floats) -> float:
    return quick_median(values) if values.size else np.nan


def _columns(
    given: Batch, claims: Claims, options: Options, days: Floats, scores: Floats
) -> dict[str, Any]:
    """Return the rows of a batch's stars. ``days`` and ``scores`` are those of all events."""
    scans = BatchScan(detrended(given, options), options)
    measures, counts = np.full((len(given), 7), np.nan), np.zeros(len(given), int)
    usual = _median(days)
    for scan in scans.scans(every=True):
        rows, first, last = claims.of(scan.source.batch, scan.number)
        duration = _median(days[rows]) if rows.size else usual
        best = np.fmax.reduce(scores[rows], initial=np.nan)
        with np.errstate(all="ignore"):
            measures[scan.number] = *_measures(scan, first, last, duration), best
        counts[scan.number] = rows.size
    batch, reports = scans.outcome()
    skipped = np.array([refusal(batch, c, own, options) or "" for c, own in enumerate(reports)])
    measures[skipped != ""] = np.nan
    exposure, duty, recurrence, level, scatter, band, best = measures.T.copy()
    observed, (low, high) = batch.durations(exposure), poisson_limits(counts)
    columns = {"object_id": batch.ids, **kept_columns(batch)} | {
        "n_points": np.diff(batch.offsets),
        "time_observed": observed,
        "level": level if batch.unit is None else level * batch.unit,
        "scatter": heights(batch, scatter),
        "n_events": counts,
        "rate": counts / observed,
        "rate_low": low / observed,
        "rate_high": high / observed,
        "duty_cycle": duty,
        "recurrence": batch.durations(recurrence),
        "best_score": best,
        "skipped": skipped,
    }
    if batch.band_names:
        columns["band"] = np.array([*batch.band_names, ""])[np.nan_to_num(band, nan=-1).astype(int)]
    return columns


@spelt_out
def summarize_stars(curves: Any, events: Any, **options: Unpack[SurveyKeywords]) -> QTable:
    """Return a row for every star, whether or not it has events.

    Every row of ``events`` is counted, so cut it first: by direction, score, flags or marks.

    Parameters
    ----------
    curves : path, folder, glob pattern, table, or list of those
        The light curves that were scanned. They are read a batch at a time.
    events : astropy.table.QTable or path
        Their events, or some of them.
    **options
        Those of `~astro_rankscan.scan_survey`. The default is to read and bin the light curves as
        the scan did.

    Returns
    -------
    astropy.table.QTable
        The stars in the order of the source. See :ref:`star-columns`.

    Raises
    ------
    RankScanError
        If an event is of none of the light curves.

    Examples
    --------
    >>> import numpy as np
    >>> import astro_rankscan as rs
    >>> flux = np.random.default_rng(0).normal(100, 1, (2, 500))
    >>> flux[1, 200:220] += 6
    >>> survey = {"object_id": ["a", "b"], "mjd": np.tile(np.arange(500.0), (2, 1)), "flux": flux}
    >>> stars = rs.summarize_stars(survey, rs.scan_survey(survey))
    >>> stars["n_events"].tolist(), stars["duty_cycle"].tolist()
    ([0, 1], [0.0, 0.04])
    """
    refuse_unknown(options, (*OPTION_NAMES, *SURVEY_OPTIONS))
    claims = Claims(events, options)
    events, scanned = claims.events, claims.events.meta.get("options", {}) | options
    # The curves are only binned, which no baseline changes.
    binning = {
        name: scanned[name]
        for name in ("bin_size", "minimum_duration", "maximum_duration")
        if name in scanned
    }
    search = Options.of(binning | {"detrend": "linear"})
    days, scores = in_days(events, "duration"), numbers_of(events, "score")
    parts = [_columns(batch, claims, search, days, scores) for batch in claims.batches(curves)]
    if not parts:
        raise RankScanError("None of the light curves could be read.")
    stars = QTable(stack_events(parts, {}, ranked=False), copy=False)
    for name in _ROUNDED:
        stars[name].info.format = ".4g"
    return stars
