"""The baselines that are taken out before the scan: the user's own, and a star's oscillations."""

import dataclasses
from typing import Any

import numpy as np

from ..arrays import LEAST_BINS, Floats, Records
from ..errors import RankScanError
from ..options import Options
from ..read.batch import Batch
from .oscillations.waves import LEAST_POINTS, evenly_sampled, oscillations
from .prepare.plan import Status
from .prepare.scatter import dither_width


def band_runs(batch: Batch) -> tuple[Any, Any]:
    """Return the order that makes each band of each curve a run, and where the runs start."""
    curve = batch.curve_of_points()
    width = max(len(batch.band_names), 1)
    key = curve * width + (batch.points.band if batch.band_names else 0)
    order = np.argsort(key, kind="stable")
    return order, np.searchsorted(key[order], np.arange(len(batch) * width + 1))


def custom_baseline(batch: Batch, detrend: Any) -> Floats:
    """Return the user's baseline at every point, from one call for each band of each curve."""
    time, value = batch.points.time, batch.points.value
    baseline = value.copy()
    order, edges = band_runs(batch)
    for rows in np.split(order, edges[1:-1]):
        if len(rows) >= LEAST_BINS:
            fitted = detrend(time[rows], value[rows])
            fitted = np.asarray(getattr(fitted, "value", fitted), float)
            if fitted.shape not in (rows.shape, ()) or not np.isfinite(fitted).all():
                raise RankScanError(
                    f"detrend(time, values) must return {len(rows)} finite values, the baseline at "
                    f"each time. The function returned shape {fitted.shape}, with "
                    f"{np.count_nonzero(~np.isfinite(fitted))} not finite."
                )
            baseline[rows] = fitted
    return baseline


def _less_custom(batch: Batch, detrend: Any) -> Floats:
    value = batch.points.value
    residual = value - custom_baseline(batch, detrend)
    order, edges = band_runs(batch)
    for rows in np.split(order, edges[1:-1]):
        if len(rows) and np.ptp(value[rows]) == 0:
            residual[rows] = 0.0
        elif len(rows):  # the baseline has put equal values in time order
            noise = np.random.default_rng(0).uniform(-0.5, 0.5, len(rows))
            residual[rows] += dither_width(value[rows]) * noise
    return residual


def _less_oscillations(batch: Batch, always: bool, periods: Floats) -> Floats:
    """Return the values without their oscillations, and write the periods of those."""
    time, value, sign = batch.points.time, batch.points.value, batch.points.sign
    residual = value
    order, edges = band_runs(batch) if len(batch.band_names) > 1 else (None, batch.offsets)
    # With patchy sampling, the turns that differ from their neighbours would pass for events.
    even = evenly_sampled(time if order is None else time[order], edges)
    for run in np.flatnonzero(np.diff(edges) >= LEAST_POINTS if always else even):
        own = slice(edges[run], edges[run + 1])
        rows = own if order is None else order[own]
        waves, periods.flat[run] = oscillations(time[rows], sign * value[rows], always)
        if periods.flat[run]:
            residual = value.copy() if residual is value else residual
            residual[rows] -= sign * waves
    return residual


def detrended(batch: Batch, options: Options) -> tuple[Batch, Floats]:
    """Return the batch less such baselines, and the period of each band of each curve, or 0."""
    value, periods = batch.points.value, np.zeros((len(batch), max(len(batch.band_names), 1)))
    if callable(options.detrend):
        value = _less_custom(batch, options.detrend)
    elif options.detrend in ("auto", "periodic"):
        value = _less_oscillations(batch, options.detrend == "periodic", periods)
    return dataclasses.replace(batch, points=batch.points._replace(value=value)), periods


def note_periods(reports: Records, periods: Floats, options: Options) -> None:
    """Enter each curve's period in its report, and refuse one that lacks a period asked for."""
    reports["period"] = periods[np.arange(len(periods)), np.argmax(periods > 0, axis=1)]
    if options.detrend == "periodic":
        lacking = (reports["status"] == Status.SCANNED) & (reports["period"] == 0)
        reports["status"][lacking] = Status.NO_PERIOD
