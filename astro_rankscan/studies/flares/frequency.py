"""`flare_frequency`: light curves in, each star's flare frequency distribution out."""

import dataclasses
import math
import warnings
from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, Unpack

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..._keywords import FlareKeywords, spelt_out
from ..._progress import progress_bar
from ...annotate.star_scan import StarScan
from ...arrays import Floats, Ints
from ...errors import RankScanError, RankScanWarning
from ...events.plain_columns import numbers_of, texts_of
from ...events.printing.wording import are_dips
from ...events.tables.build import base_meta
from ...events.tables.rows import as_table
from ...events.tables.stacking import stack_events
from ...options import OPTION_NAMES, PAPER, Options, check_choice, check_count, refuse_unknown
from ...read.meaning.reading import SURVEY_OPTIONS
from ...read.parsing.columns import to_labels
from ...scan.outcomes import seconds_observed
from ...survey.running import count_workers
from ...survey.sources import gather, listed
from ...survey.surveying import scan_survey
from ..claims import Claims
from ..rates import poisson_limits
from .injecting import Injector
from .power_law import BLIND, LEAST_FLARES, Response, best_slope, log_likelihoods
from .selection import NO_SIZE, Flares, why_no_flare

_LEAST_TRIALS = 50
_USUAL_ALPHA = 2.0  # corrects the sizes of flares that are too few for a slope of their own
_LEAST_COMPLETENESS = 0.02  # one flare stands for no more than the inverse of this
_NEEDED = ("t_peak", "equivalent_duration", "relative_amplitude", "snr")
_NOT_WHOLE = "events lacks the columns {missing}. Give whole rows."
_PASSED_ON = ("time_observed", "time_format", "skipped", "failed")  # of the scan's meta
_NO_SIZE_CURE = (
    " A size is unknown if a gap cuts the flare short, and in difference photometry: add the "
    "star's own flux to the values."
)
_NAMED = 3  # stars in a warning
_OF_THE_PAPER = [f.name for f in dataclasses.fields(Options) if f.metadata["group"] == PAPER]
_OPTIONS = [name for name in OPTION_NAMES if name not in {*_OF_THE_PAPER, "method"} - {"seed"}]
_ERG_PER_SECOND = u.erg / u.s


class _Star(NamedTuple):
    """One star's rows, its entry in ``meta["stars"]``, and the likelihood of its slope."""

    columns: dict[str, Any]
    record: dict[str, Any]
    likelihoods: Floats


def _erg_per_second(luminosity: Any) -> float:
    try:
        value = float(u.Quantity(luminosity, _ERG_PER_SECOND).value)
    except (TypeError, ValueError):
        value = np.nan
    if not 0 < value < np.inf:
        raise RankScanError(
            f"luminosity must be one positive power, such as 1e31 * u.erg / u.s, or a dict with "
            f"one for each object_id. It was {luminosity!r}."
        )
    return value


def _luminosities(luminosity: Any) -> Callable[[str], float]:
    """Return the function that gives a star's luminosity in erg/s, or NaN, from its name."""
    if isinstance(luminosity, Mapping):
        known = {str(name): _erg_per_second(value) for name, value in luminosity.items()}
        return lambda name: known.get(name, np.nan)
    value = np.nan if luminosity is None else _erg_per_second(luminosity)
    return lambda name: value


def _named(curve: Any) -> Any:
    """Return a lightkurve curve with its label as its id, so that a star's sectors are joined."""
    meta = getattr(curve, "meta", {})
    if "object_id" in meta or not meta.get("LABEL"):
        return curve
    curve = curve.copy(copy_data=False)
    curve.meta = {**meta, "object_id": meta["LABEL"]}
    return curve


def _study(
    star: StarScan,
    events: QTable,
    first: Ints,
    reasons: Any,
    luminosity: float,
    options: Options,
    inject: Callable[..., tuple[Floats, Floats]],
) -> _Star:
    """Return one star's distribution, from its rows, their first points, and any reasons."""
    counted, curve = reasons == "", star.given
    events = events[counted]
    flares, rng = Flares.of(events), np.random.default_rng(options.seed)
    response, likelihoods = BLIND, np.zeros(1)  # the same for every slope
    if count := len(events):
        injected = inject(Injector(star, flares, first[counted], options, rng))
        response = Response.of(*injected)
        likelihoods = log_likelihoods(flares.size, *injected, response.threshold, rng)
    size, threshold = flares.size, np.nan
    fitted = int(np.sum(size >= response.threshold))
    alpha, alpha_err = best_slope(likelihoods, fitted)
    if np.isfinite(response.threshold):
        size = response.true_sizes(size, np.nan_to_num(alpha, nan=_USUAL_ALPHA))
        threshold = 86400 * math.exp(response.threshold)
    order = np.argsort(-size)
    size, events = size[order], events[order]
    seconds, raw = 86400 * np.exp([size, flares.size[order]]) * u.s
    error, power = seconds * flares.error[order], luminosity * _ERG_PER_SECOND
    completeness = np.interp(size, response.size, response.completeness)
    weight = 1 / np.maximum(completeness, _LEAST_COMPLETENESS)
    days = float(seconds_observed(star.joint.report)) / 86400
    observed, total, squares = days * u.day, np.cumsum(weight), np.cumsum(weight**2)
    # A sum of weights scatters as so many equal ones would (Bohm & Zech 2014, NIM A 748, 1).
    low, high = np.multiply(poisson_limits(total**2 / squares), squares / total) / observed
    columns = {
        "object_id": curve.ids.repeat(count),
        "t_peak": events["t_peak"],
        "equivalent_duration": seconds,
        "equivalent_duration_err": error,
        "energy": seconds * power,
        "energy_err": error * power,
        "completeness": completeness,
        "rate": total / observed,
        "rate_err": np.sqrt(squares) / observed,
        "rate_low": low,
        "rate_high": high,
        "raw_equivalent_duration": raw,
        "raw_rate": np.arange(1, count + 1) / observed,
        "score": numbers_of(events, "score"),
    }
    fewest, most = np.divide(poisson_limits(count), days).tolist()
    record = {
        "object_id": curve.ids.item(),
        "time_observed": days,
        "n_flares": count,
        "rate": count / days,
        "rate_low": fewest,
        "rate_high": most,
        "n_left_out": len(reasons) - count,
        "left_out": dict(Counter(reasons[~counted].tolist())),
        "n_fitted": fitted,
        "threshold": threshold,
        "alpha": alpha,
        "alpha_err": alpha_err,
    }
    return _Star(columns, record, likelihoods)


def _by_id(star: _Star) -> tuple[bool, Any]:
    """Return a key that sorts ids that are numbers, and then those that are text."""
    name = star.record["object_id"]
    return isinstance(name, str), name


def _warn_of_gaps(table: QTable, events: QTable, luminosity: Any) -> None:
    """Say what the table lacks, and why."""
    messages, stars = [], table.meta["stars"]
    losing = sorted(stars, key=lambda star: -star["n_left_out"])
    if total := sum(star["n_left_out"] for star in stars):
        told = ". ".join(
            f"Object {star['object_id']}: " + ", ".join(f"{n} {why}" for why, n in lost.items())
            for star in losing[:_NAMED]
            if (lost := star["left_out"])
        )
        cure = _NO_SIZE_CURE if any(NO_SIZE in star["left_out"] for star in stars) else ""
        messages.append(
            f"Rows that were not counted as flares: {total}. {told}. meta['stars'] has each "
            f"star's, and events= chooses the rows.{cure}"
        )
    if len(set(texts_of(events, "band"))) > 1:
        messages.append(
            "The flares were seen in several bands, and a flare's equivalent duration depends on "
            "the band. Give the measurements of one band."
        )
    if np.isnan(table.meta["alpha"]):
        whose = f"object {stars[0]['object_id']}" if len(stars) == 1 else "these stars"
        messages.append(
            f"alpha is NaN for {whose}: a fit needs {LEAST_FLARES} flares of a size at which "
            f"most are found, and there are {sum(star['n_fitted'] for star in stars)}. Give more "
            "of the star's light curves."
        )
    if luminosity is not None and (lacking := table[np.isnan(table["energy"])]):
        name = texts_of(lacking, "object_id")[0]
        messages.append(f"luminosity has no entry for {name!r}, so its energies are NaN. Add one.")
    for message in messages:
        warnings.warn(message, RankScanWarning, stacklevel=3)


@spelt_out
def flare_frequency(
    curves: Any,
    luminosity: Any = None,
    *,
    events: Any = None,
    trials: int = 600,
    workers: int | None = None,
    progress: bool = True,
    **options: Unpack[FlareKeywords],
) -> QTable:
    """Return each star's flare frequency distribution, corrected for the flares that are missed.

    Flares like the star's own are injected into its light curve. They show which share of the
    flares is found at each size, and how well their sizes are measured. See :doc:`/guide_flares`.

    Parameters
    ----------
    curves : table, LightCurve, path or list of those
        Anything that `~astro_rankscan.scan_survey` takes. Light curves with the same id, such as
        a star's sectors, are joined unless ``join_files=False``.
    luminosity : Quantity, float or dict, optional
        The quiet star's luminosity in the observed band. A bare number is in erg/s. For several
        stars, give a dict with the luminosity of each ``object_id``.
    events : astropy.table.QTable or path, optional
        The flares to count, such as those that you kept in a report. By default the light curves
        are scanned, and the brightenings that have a flare's profile are counted.
    trials : int
        The flares that are injected for each star. More of them make ``alpha_err`` a little
        smaller, and take longer.
    workers : int, optional
        The number of threads. The default is one for each available core.
    progress : bool
        Whether a run of more than a few seconds shows a progress bar on standard error.
    **options
        Those of `~astro_rankscan.scan_survey` that say how to read and scan a light curve.
        With ``events``, give those of that scan. ``seed`` sets the random injections.

    Returns
    -------
    astropy.table.QTable
        One row for each flare, star by star, with the largest flare first. ``meta["alpha"]`` and
        ``meta["alpha_err"]`` give the power law dN/dE ~ E ** -alpha that all the stars share, and
        ``meta["stars"]`` has each star's own. See :ref:`flare-columns`.

    Warns
    -----
    RankScanWarning
        If brightenings are left out, or the flares are too few for a slope.

    Examples
    --------
    >>> import numpy as np
    >>> import astro_rankscan as rs
    >>> rng = np.random.default_rng(0)
    >>> time = np.arange(0, 10, 2 / 1440)
    >>> flux = rng.normal(1, 0.001, time.size)
    >>> for peak, height in zip(rng.uniform(0, 10, 40), 0.004 / rng.uniform(size=40)):
    ...     flux = rs.inject_event(
    ...         time, flux, t_peak=peak, amplitude=height, duration="8min", shape="flare"
    ...     )
    >>> table = rs.flare_frequency({"time": time, "flux": flux}, trials=100)
    >>> abs(table.meta["alpha"] - 2) < 2 * table.meta["alpha_err"]
    True
    """
    named = "luminosity", "events", "trials", "workers", "progress"
    refuse_unknown(options, (*_OPTIONS, *SURVEY_OPTIONS, *named))
    trials, luminosity_of = check_count(trials, "trials", _LEAST_TRIALS), _luminosities(luminosity)
    if options.get("max_events") is not None:
        raise RankScanError("max_events would hide flares from the count. Leave it out.")
    curves, vetted = [*map(_named, listed(curves))], events is not None
    keywords: Any = {**options, "fit": False}
    if keywords.get("join_files") is None:
        keywords["join_files"] = len(gather(curves)[0]) > 1
    search, workers, stars = Options.of(keywords), count_workers(workers), []
    scanned = scan_survey(curves, workers=workers, **keywords)  # which tells what stars share
    claims = Claims(curves, events if vetted else scanned[~are_dips(scanned)], keywords)
    events = as_table(claims.events, _NEEDED, _NOT_WHOLE)
    reasons = why_no_flare(events, vetted)
    with progress_bar(scanned.meta["n_objects"], check_choice(progress, "progress")) as bar:
        inject = partial(Injector.run, trials=trials, workers=workers, advance=bar.update)
        for batch in claims.batches(warn=False):  # the scan has warned
            for c, name in enumerate(to_labels(batch.ids)):
                try:
                    scan = StarScan(batch.curves([c]), search)
                except RankScanError:  # it is in meta["skipped"]
                    continue
                rows, first, _ = claims.of(batch, c)
                own = events[rows], first, reasons[rows], luminosity_of(name)
                stars.append(star := _study(scan, *own, search, inject))
                bar.update(not star.record["n_flares"])
    if not stars:
        raise RankScanError(scanned.meta["skipped"][0]["reason"])
    stars.sort(key=_by_id)
    columns, records, likelihoods = zip(*stars, strict=True)
    together: Any = sum(likelihoods)
    alpha, alpha_err = best_slope(together, sum(own["n_fitted"] for own in records))
    meta = {
        **base_meta(search),
        "alpha": alpha,
        "alpha_err": alpha_err,
        "stars": [*records],
        **{key: value for key, value in scanned.meta.items() if key in _PASSED_ON},
        "trials": trials,
    }
    table = stack_events(columns, meta, ranked=False)
    _warn_of_gaps(table, events, luminosity)
    return table
