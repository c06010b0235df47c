"""`flare_frequency`: light curves in, each star's flare frequency distribution out."""

import math
import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Unpack

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..._keywords import FlareKeywords, spelt_out
from ..._progress import progress_bar
from ...annotate.star_scan import StarScan
from ...arrays import Floats
from ...errors import RankScanError, RankScanWarning
from ...events.tables.build import base_meta
from ...events.tables.rows import has_flag, texts_of
from ...events.tables.stacking import stack_events
from ...options import OPTION_NAMES, Options, check_choice, check_count, refuse_unknown
from ...read.batch import Batch
from ...read.meaning.reading import SURVEY_OPTIONS, Reading
from ...read.parsing.columns import to_labels
from ...scan.outcomes import seconds_observed
from ...survey.sources import batches, gather, listed
from ...survey.surveying import scan_survey
from .injecting import Flares, Injector
from .power_law import BLIND, LEAST_FLARES, Response, best_slope, log_likelihoods

_LEAST_TRIALS = 50
_USUAL_ALPHA = 2.0  # corrects the sizes of flares that are too few for a slope of their own
_LEAST_COMPLETENESS = 0.02  # one flare stands for no more than the inverse of this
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
    curve: Batch,
    options: Options,
    shared: list[float],
    luminosity: float,
    trials: int,
    advance: Callable[[float], Any],
) -> _Star:
    """Return one star's distribution. ``shared`` has the scores of its events that are shared."""
    star = StarScan(curve, options)
    found = star.found(options)
    flares = Flares.among(found, ~np.isin(found.rows["score"], shared))
    response, likelihoods = BLIND, np.zeros(1)  # the same for every slope
    if count := len(flares.rows):
        rng = np.random.default_rng(options.seed)
        injected = Injector(star.joint, found, flares, options, rng).run(trials, advance)
        response = Response.of(*injected)
        likelihoods = log_likelihoods(flares.size, *injected, response.threshold, rng)
    else:
        advance(1)
    size, threshold = flares.size, np.nan
    fitted = int(np.sum(size >= response.threshold))
    alpha, alpha_err = best_slope(likelihoods, fitted)
    if np.isfinite(response.threshold):
        size = response.true_sizes(size, np.nan_to_num(alpha, nan=_USUAL_ALPHA))
        threshold = 86400 * math.exp(response.threshold)
    order = np.argsort(-size)
    size, events = size[order], found.rows[flares.rows[order]]
    seconds, raw = 86400 * np.exp([size, flares.size[order]]) * u.s
    error, power = seconds * flares.error[order], luminosity * _ERG_PER_SECOND
    completeness = np.interp(size, response.size, response.completeness)
    weight = 1 / np.maximum(completeness, _LEAST_COMPLETENESS)
    days = seconds_observed(found.reports).item() / 86400
    observed = days * u.day
    columns = {
        "object_id": curve.ids.repeat(count),
        "t_peak": found.batch.times_at(events["peak"]),
        "equivalent_duration": seconds,
        "equivalent_duration_err": error,
        "energy": seconds * power,
        "energy_err": error * power,
        "completeness": completeness,
        "rate": np.cumsum(weight) / observed,
        "rate_err": np.sqrt(np.cumsum(weight**2)) / observed,
        "raw_equivalent_duration": raw,
        "raw_rate": np.arange(1, count + 1) / observed,
        "score": events["score"],
    }
    record = {
        "object_id": curve.ids.item(),
        "time_observed": days,
        "n_flares": count,
        "n_left_out": int(np.sum(found.rows["sign"] > 0)) - count,
        "n_fitted": fitted,
        "threshold": threshold,
        "alpha": alpha,
        "alpha_err": alpha_err,
    }
    return _Star(columns, record, likelihoods)


def _natural(name: Any) -> tuple[bool, Any]:
    """Return a key that sorts ids that are numbers, and then those that are text."""
    return isinstance(name, str), name


def _warn_of_gaps(table: QTable, events: QTable, luminosity: Any) -> None:
    """Say what the table lacks, and why."""
    messages, stars = [], table.meta["stars"]
    brightening = events["direction"] == "brightening"
    if unknown := np.sum(brightening & np.isnan(events["relative_amplitude"])):
        messages.append(
            f"{unknown} brightenings were left out, because the star's quiet flux is zero or "
            "unknown, as in difference photometry. Add the star's own flux to the values."
        )
    if len(set(texts_of(events, "band"))) > 1:
        messages.append(
            "The flares were seen in several bands, and a flare's equivalent duration depends on "
            "the band. Give the measurements of one band."
        )
    if np.isnan(table.meta["alpha"]):
        messages.append(
            f"alpha is NaN: a fit needs {LEAST_FLARES} flares of a size at which most are found, "
            f"and there are {sum(star['n_fitted'] for star in stars)}. Give more of the star's "
            "light curves."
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
    trials: int = 600,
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
    trials : int
        The flares that are injected for each star. More of them make ``alpha_err`` a little
        smaller, and take longer.
    progress : bool
        Whether a run of more than a few seconds shows a progress bar on standard error.
    **options
        Those of `~astro_rankscan.scan_survey` that say how to read and scan a light curve.
        ``seed`` sets the random injections.

    Returns
    -------
    astropy.table.QTable
        One row for each flare, star by star, with the largest flare first. ``meta["alpha"]`` and
        ``meta["alpha_err"]`` give the power law dN/dE ~ E ** -alpha that all the stars share, and
        ``meta["stars"]`` has each star's own. See :ref:`flare-columns`.

    Warns
    -----
    RankScanWarning
        If the flares are too few for a slope, or their equivalent durations cannot be measured.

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
    refuse_unknown(options, (*OPTION_NAMES, *SURVEY_OPTIONS, "luminosity", "trials", "progress"))
    check_choice(progress, "progress", (True, False))
    trials, luminosity_of = check_count(trials, "trials", _LEAST_TRIALS), _luminosities(luminosity)
    for name in ("max_events", "segment_length"):
        if options.get(name) is not None:
            raise RankScanError(f"{name} would hide flares from the count. Leave it out.")
    curves = [*map(_named, listed(curves))]
    inputs = gather(curves)[0]
    keywords: Any = {**options, "fit": False}
    if keywords.get("join_files") is None:
        keywords["join_files"] = len(inputs) > 1
    events = scan_survey(curves, **keywords)  # it alone can tell which events stars share
    search, shared = Options.of(keywords), events[has_flag(events, "shared")]
    stars, sharers = [], np.array(texts_of(shared, "object_id"), str)
    with progress_bar(events.meta["n_objects"], progress) as bar:
        # The scan has warned of the files that cannot be read.
        for batch in batches(inputs, Reading.of(keywords), failed=lambda *_: None):
            for c, name in enumerate(to_labels(batch.ids)):
                curve, scores = batch.curves([c]), shared["score"][sharers == name]
                stars.append(_study(curve, search, scores, luminosity_of(name), trials, bar.update))
    stars.sort(key=lambda star: _natural(star.record["object_id"]))
    records = [star.record for star in stars]
    together: Any = sum(star.likelihoods for star in stars)
    alpha, alpha_err = best_slope(together, sum(record["n_fitted"] for record in records))
    meta = base_meta(search) | {"alpha": alpha, "alpha_err": alpha_err, "stars": records}
    passed_on = ("time_observed", "time_format", "skipped", "failed")
    meta |= {key: events.meta[key] for key in passed_on if key in events.meta} | {"trials": trials}
    table = stack_events([star.columns for star in stars], meta, ranked=False)
    _warn_of_gaps(table, events, luminosity)
    return table
