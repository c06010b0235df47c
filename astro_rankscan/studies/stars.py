"""`summarize_stars`: a row for every star, with the rate of its events."""

from typing import Any, Unpack

import numpy as np
from astropy.table import QTable

from .._keywords import SurveyKeywords, spelt_out
from ..annotate.noise import level_of
from ..arrays import Floats, Ints
from ..errors import RankScanError
from ..events.plain_columns import in_days, numbers_of
from ..events.tables.build import heights, kept_columns
from ..events.tables.stacking import stack_events
from ..kernels.robust import MAD_TO_SIGMA
from ..options import OPTION_NAMES, Options, refuse_unknown
from ..read.batch import Batch
from ..read.meaning.reading import SURVEY_OPTIONS
from ..scan.batch_scan import BatchScan
from ..scan.detrend import detrended
from ..scan.outcomes import refusal
from ..scan.scan import Scan
from .claims import Claims
from .rates import poisson_limits

_BINNING = ("bin_size", "minimum_duration", "maximum_duration")
_ROUNDED = (
    *("time_observed", "level", "scatter", "rate", "rate_low", "rate_high"),
    *("duty_cycle", "recurrence", "best_score"),
)
_WATCHED = 0.75  # of the time between two events, or another may have come unseen


def _measures(scan: Scan, first: Ints, stop: Ints, duration: float) -> tuple[Any, ...]:
    """Return a star's exposure, duty cycle and recurrence in days, and its level, scatter and band.

    An event is seen if a measurement falls in it. So a gap counts up to the events' ``duration``.
    """
    (time, value, _, _, _), bins, band = scan.curve.points, scan.plan.bins, scan.points.band
    width = np.repeat(np.maximum(bins.width, bins.cadence), np.diff(bins.stretches))
    step = np.diff(scan.plan.when, append=np.inf)
    seen = np.cumsum(np.minimum(step, np.fmax(width, duration)))
    active = scan.covered(first, stop)
    # An event has a row for each band, if those were scanned separately.
    first = np.unique(first[~scan.covered(first + 1, stop)[first]])
    starts, waits = bins.edges[1:].searchsorted(first, "right"), np.diff(time[first])
    watched = np.diff(seen[starts]) >= _WATCHED * waits
    # If gaps hide most waits, those that are left are the short ones.
    recurrence = level_of(waits[watched]) if 2 * watched.sum() > watched.size else np.nan
    main = np.bincount(band).argmax()
    quiet = value[(band == main) & ~active]
    level = level_of(quiet)
    scatter = MAD_TO_SIGMA * level_of(np.abs(quiet - level))
    duty = np.average(active[bins.edges[:-1]], weights=width)
    return seen[-1], duty, recurrence, level, scatter, main


def _columns(
    given: Batch, claims: Claims, options: Options, days: Floats, scores: Floats
) -> dict[str, Any]:
    """Return the rows of a batch's stars. ``days`` and ``scores`` are those of all events."""
    scans = BatchScan(detrended(given, options), options)
    measures, counts = np.full((len(given), 7), np.nan), np.zeros(len(given), int)
    usual = level_of(days)
    for scan in scans.scans(every=True):
        rows, first, stop = claims.of(given, scan.number)
        duration = level_of(days[rows]) if rows.size else usual
        best = np.fmax.reduce(scores[rows], initial=np.nan)
        with np.errstate(all="ignore"):
            measures[scan.number] = *_measures(scan, first, stop, duration), best
        counts[scan.number] = rows.size
    batch, reports = scans.outcome()
    skipped = np.array([refusal(batch, c, own, options) or "" for c, own in enumerate(reports)])
    measures[skipped != ""] = np.nan
    exposure, duty, recurrence, level, scatter, band, best = measures.T.copy()
    observed, (low, high) = batch.durations(exposure), poisson_limits(counts)
    columns = {
        "object_id": batch.ids,
        **kept_columns(batch),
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
        The stars in the order of the source. See :ref:`the columns <star-columns>`.

    Raises
    ------
    RankScanError
        If an event is of none of the light curves.

    Warns
    -----
    RankScanWarning
        If several light curves have an event's times, and neither id nor file tells them apart.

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
    claims = Claims(curves, events, options)
    events, scanned = claims.events, claims.events.meta.get("options", {}) | options
    # The curves are only binned, which no baseline changes.
    binning = {name: value for name, value in scanned.items() if name in _BINNING}
    search = Options.of({**binning, "detrend": "linear"})
    days, scores = in_days(events, "duration"), numbers_of(events, "score")
    parts = [_columns(batch, claims, search, days, scores) for batch in claims.batches()]
    if not parts:
        raise RankScanError("None of the light curves could be read.")
    stars = QTable(stack_events(parts, {}, ranked=False), copy=False)
    for name in _ROUNDED:
        stars[name].info.format = ".4g"
    return stars
