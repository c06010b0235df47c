"""Fit each event of a batch, and give the columns."""

import dataclasses
from typing import Any

import numpy as np
from astropy.time import Time, TimeDelta

from ...arrays import Bools, Floats, Ints, Records
from ...errors import RankScanError
from ...options import Options
from ...read.batch import Batch
from ...scan.event_records import EventRecords
from ...scan.prepare.baseline import Baseline, Kind
from ...scan.prepare.bins import stretch_of
from ...scan.prepared_curve import PreparedCurve
from .fit import Verdict, best_shape
from .models import BOX, LENS
from .sample import Sample, in_flux, make_sample, noise_of, rows_around

_CLEARLY = np.log10(5.0)  # the odds at which a shape is named
_PER_BEND, _MOST_DEGREE = 3.5, 6  # stiffnesses for each further degree
_SHARPEST_SIDE, _SHARPEST_RISE = 1.05, 0.25  # steps: a box's ingress, and a flare's sigma
_LEAST_POINTS = 4  # in the window; three parameters and an amplitude need so many
_LEAST_WINGS = 8  # bins; or else in its wings, as when only a large flare's peak is the window
_TIMES = ("timescale", "effective_timescale", "rise_time", "tail_timescale")
_MEASURED = ("t0", *_TIMES, "impact_parameter", "tail_fraction")
_FIT = np.dtype(
    [("model", "U10"), ("odds", float), ("chi2", float), *((name, float, 2) for name in _MEASURED)]
)
_BLANK = np.array(("", *[np.nan] * (2 + len(_MEASURED))), _FIT)


class _Residuals:
    """One curve against each of its baselines, in flux."""

    def __init__(self, curve: Batch, options: Options, events: Records | None) -> None:
        self.curve, self._prepared = curve, PreparedCurve(curve, options, events)
        self._known: dict[Baseline, tuple[Floats, Floats]] = {}
        events, edges = self._prepared.events, self._prepared.plan.bins.edges
        self._spans = np.array([edges[events[name]] for name in ("begin", "start", "stop", "end")])

    def _against(self, model: Baseline) -> tuple[Floats, Floats]:
        if model not in self._known:
            fitted, value = self._prepared, self.curve.points.value
            residual = value - fitted.baseline(model)
            sizes = np.diff(fitted.plan.bins.edges[fitted.plan.bins.stretches])
            stretch = np.repeat(np.arange(len(sizes)), sizes)
            sigma = noise_of(self.curve, residual, ~self._covered(self._spans), stretch)
            if model.kind == Kind.SPLINE:  # it has taken up a part of the wings
                residual = value - fitted.baseline(Baseline(Kind.LINE.value, np.inf))
            self._known[model] = in_flux(residual, sigma, fitted.plan.settings.per_magnitude)
        return self._known[model]

    def _covered(self, spans: Ints) -> Bools:
        size = len(self.curve.points.time) + 1
        changes = np.bincount(spans[0], minlength=size) - np.bincount(spans[3], minlength=size)
        return np.cumsum(changes)[:-1] > 0

    def wings(self, event: Records) -> tuple[int, int]:
        """Return the first and last point of an event with its wings."""
        edges = self._prepared.plan.bins.edges
        return int(edges[event["begin"]]), int(edges[event["end"]]) - 1

    def sample(self, event: Records, span: tuple[int, int, int]) -> Sample:
        """Return an event's points, without limits, or the points of the events beside it."""
        model = Baseline(int(event["kind"]), float(event["stiffness"]))
        (height, sigma), (first, peak, last) = self._against(model), span
        rows = rows_around(self.curve.points.time, first, last, model.kind == Kind.SPLINE)
        rows = rows if self.curve.stand_in is None else rows[~self.curve.stand_in[rows]]
        begin, start, stop, end = self._spans
        others = ((peak < start) | (stop <= peak)) & (end > rows[0]) & (begin <= rows[-1])
        if others.any():  # one within the window may be its own summit
            covered = self._covered(self._spans[:, others])
            covered[first : last + 1] = False
            rows = rows[~covered[rows]]
        # A polynomial that is fitted with the shape stands in for a spline.
        curve = self._prepared.curve
        stiffness = model.stiffness * curve.pace[stretch_of(curve.stretches, event["summit"])]
        bends = np.ptp(self.curve.points.time[rows]) / (_PER_BEND * stiffness)
        degree = min(2 + int(bends), _MOST_DEGREE) if model.kind == Kind.SPLINE else 0
        return make_sample(self.curve, event["sign"] * height, sigma, rows, span, degree)


def _measurements(verdict: Verdict, sample: Sample, span: float) -> dict[str, tuple[float, float]]:
    """Return the value and the error of each parameter that the points measure.

    One that is uncertain by a factor of two is not measured, nor is a time longer than the
    curve's ``span``, nor a rise that fits between two points.
    """
    (t0, scale, ratio, *tail), errors = verdict.fit.values, verdict.errors
    found = {"timescale": (scale, errors[1])}
    if verdict.fit.model is LENS:
        found |= {"impact_parameter": (ratio, errors[2])}
        known = not verdict.blended and errors[1] < scale <= span
        found = (found if known else {}) | {"effective_timescale": (scale * ratio, errors[-1])}
    elif (
        ratio * scale
        > (_SHARPEST_SIDE if verdict.fit.model is BOX else _SHARPEST_RISE) * sample.step
    ):
        found["rise_time"] = scale * ratio, errors[-1]
    if tail:
        found |= {"tail_timescale": (scale * tail[0], scale * errors[3])}
        found |= {"tail_fraction": (tail[1], errors[4])}
    most = dict.fromkeys(_TIMES, span)
    return {"t0": (t0, errors[0])} | {
        name: (value, error)
        for name, (value, error) in found.items()
        if error < value <= most.get(name, np.inf)
    }


def _fit_one(residuals: _Residuals, event: Records, span: tuple[int, int, int]) -> Any:
    try:
        with np.errstate(all="ignore"):
            sample = residuals.sample(event, span)
            verdict = best_shape(sample, bool(event["sign"] > 0))
    except (ValueError, IndexError):  # too few points or times, or a singular system
        return _BLANK
    t0, numbers = verdict.fit.values[0], [*verdict.fit.values, *verdict.errors[:3], verdict.chi2]
    seen = abs(t0 - np.mean(sample.window)) < 2 * np.ptp(sample.time)
    if not (seen and np.isfinite(numbers).all() and np.ptp(verdict.fit.heights) > 0):
        return _BLANK
    row = _BLANK.copy()
    row["model"], row["odds"], row["chi2"] = (
        verdict.fit.model.name,
        verdict.log10_odds,
        verdict.chi2,
    )
    for name, pair in _measurements(verdict, sample, np.ptp(residuals.curve.points.time)).items():
        row[name] = pair
    return row


def fit_events(found: EventRecords, batch: Batch, options: Options, chosen: Bools) -> Records:
    """Return each event's best shape and its parameters, blank for those not ``chosen``."""
    fits, rows = np.full(len(chosen), _BLANK), found.measures
    # The batch has had the user's own baseline taken out.
    options = dataclasses.replace(options, detrend=None) if callable(options.detrend) else options
    apart = options.bands == "separate" and len(batch.band_names) > 1

    def keys_of(measures: Records) -> Ints:
        return measures["curve"] * (len(batch.band_names) + 1) + apart * measures["band"]

    keys, uncut = keys_of(rows), found.uncut
    all_keys = keys if uncut is None else keys_of(uncut.measures)
    short = rows["last"] - rows["first"] + 1 < _LEAST_POINTS
    chosen = chosen & (~short | (found.events["end"] - found.events["begin"] >= _LEAST_WINGS))
    for key in np.unique(keys[chosen]):
        own = np.flatnonzero(chosen & (keys == key))
        points = np.arange(*batch.offsets[rows["curve"][own[0]] :][:2])
        points = points[batch.points.band[points] == rows["band"][own[0]]] if apart else points
        events = None if uncut is None else uncut.events[all_keys == key]
        try:
            residuals = _Residuals(batch.take(points, np.array([0, len(points)])), options, events)
        except RankScanError:
            continue
        for i in own:
            first, peak, last = np.searchsorted(points, rows[["first", "peak", "last"]][i].item())
            first, last = residuals.wings(found.events[i]) if short[i] else (first, last)
            fits[i] = _fit_one(residuals, found.events[i], (first, peak, last))
    return fits


def _shifted(stamps: Any, days: Floats, batch: Batch) -> Any:
    """Return times of any kind, so many days later. NaN leaves a blank."""
    if isinstance(stamps, Time | TimeDelta):
        moved = stamps + TimeDelta(np.nan_to_num(days), format="jd")
        moved.format = stamps.format
        if np.isnan(days).any():
            moved[np.isnan(days)] = np.ma.masked
        return moved
    if stamps.dtype.kind == "M":
        return stamps + (86400e6 * days).astype("timedelta64[us]")
    return stamps + batch.durations(days)


def shape_columns(
    found: EventRecords, batch: Batch, options: Options, chosen: Bools
) -> dict[str, Any]:
    """Return the columns that ``fit=True`` adds. Rows that are not ``chosen`` are blank."""
    fits = fit_events(found, batch, options, chosen)

    def column(name: str, part: int = 0) -> Any:
        values = fits[name][:, part].copy()
        return batch.durations(values) if name in ("t0", *_TIMES) else values

    return {
        "shape": np.where(fits["odds"] >= _CLEARLY, fits["model"], ""),
        "model": fits["model"].copy(),
        "t0": _shifted(batch.times_at(found.measures["peak"]), fits["t0"][:, 0], batch),
        "t0_err": column("t0", 1),
        "timescale": column("timescale"),
        "timescale_err": column("timescale", 1),
        "impact_parameter": column("impact_parameter"),
        "impact_parameter_err": column("impact_parameter", 1),
        "rise_time": column("rise_time"),
        "log10_odds": fits["odds"].copy(),
        "reduced_chi2": fits["chi2"].copy(),
        "effective_timescale": column("effective_timescale"),
        "effective_timescale_err": column("effective_timescale", 1),
        "tail_timescale": column("tail_timescale"),
        "tail_fraction": column("tail_fraction"),
    }
