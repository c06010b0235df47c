"""Fit the rows of a scan, and keep the parameters that their points measure."""

from typing import Any

import numpy as np

from ...arrays import Bools, Floats, Records
from ...scan.prepare.baseline import LENGTH_PER_STIFFNESS, Baseline, Kind
from ...scan.scan import Scan, baseline_of
from .fit import Verdict, best_shape
from .models import BOX, LENS
from .sample import Sample, in_flux, make_sample, noise_of, rows_around

_PER_BEND, _MOST_DEGREE = 3.5 / LENGTH_PER_STIFFNESS, 6  # baseline lengths for each further degree
_SHARPEST_SIDE, _SHARPEST_RISE = 1.05, 0.25  # steps: a box's ingress, and a flare's sigma
_LEAST_POINTS = 4  # in the window; three parameters and an amplitude need so many
_LEAST_WINGS = 8  # bins; or else in its wings, as when only a large flare's peak is the window
TIMES = ("timescale", "effective_timescale", "rise_time", "tail_timescale")
_MEASURED = ("t0", *TIMES, "impact_parameter", "tail_fraction")
FIT = np.dtype(
    [
        ("model", "U10"),
        ("odds", float),
        ("chi2", float),
        ("fair", bool),
        *((name, float, 2) for name in _MEASURED),
    ]
)
_BLANK = np.array(("", np.nan, np.nan, False, *[np.nan] * len(_MEASURED)), FIT)


class _Residuals:
    """One scan's curve against each of its baselines, in flux."""

    def __init__(self, scan: Scan) -> None:
        self._scan, self._known = scan, dict[Baseline, tuple[Floats, Floats]]()
        edges = scan.plan.bins.edges
        self._spans = [edges[scan.events[name]] for name in ("begin", "start", "stop", "end")]

    def _against(self, model: Baseline) -> tuple[Floats, Floats]:
        if model not in self._known:
            scan, (begin, _, _, end) = self._scan, self._spans
            value = scan.curve.points.value
            residual = value - scan.baseline(model)
            sigma = noise_of(scan, residual, ~scan.covered(begin, end))
            if model.kind == Kind.SPLINE:  # it has taken up a part of the wings
                residual = value - scan.baseline(Baseline(Kind.LINE.value, np.inf))
            self._known[model] = in_flux(residual, sigma, scan.plan.settings.per_magnitude)
        return self._known[model]

    def sample(self, row: Records, first: int, last: int) -> Sample:
        """Return an event's points, without limits, or the points of the events beside it."""
        curve, peak, curved = self._scan.curve, row["peak"], row["kind"] == Kind.SPLINE
        height, sigma = self._against(baseline_of(row))
        near = rows_around(curve.points.time, first, last, curved)
        near = near if curve.stand_in is None else near[~curve.stand_in[near]]
        begin, start, stop, end = self._spans
        others = ((peak < start) | (stop <= peak)) & (end > near[0]) & (begin <= near[-1])
        if others.any():  # one within the window may be its own summit
            covered = self._scan.covered(begin[others], end[others])
            covered[first : last + 1] = False
            near = near[~covered[near]]
        # A polynomial that is fitted with the shape stands in for a spline.
        bends = np.ptp(curve.points.time[near]) / (_PER_BEND * row["baseline_length"])
        degree = min(2 + int(bends), _MOST_DEGREE) if curved else 0
        span = first, peak, last
        return make_sample(self._scan.points, row["sign"] * height, sigma, near, span, degree)


def _measurements(verdict: Verdict, sample: Sample, span: float) -> dict[str, tuple[float, float]]:
    """Return the value and the error of each parameter that the points measure.

    One that is uncertain by a factor of two is not measured, nor is a time longer than the
    curve's ``span``, nor a rise that fits between two points.
    """
    (t0, scale, ratio, *tail), model = verdict.fit.values, verdict.fit.model
    t0_error, scale_error, ratio_error, *tail_errors, product_error = verdict.errors
    found, product = {"timescale": (scale, scale_error)}, scale * ratio
    if model is LENS:
        found["impact_parameter"] = ratio, ratio_error
        if verdict.blended or scale > span:
            found = {}
        found["effective_timescale"] = product, product_error
    elif product > (_SHARPEST_SIDE if model is BOX else _SHARPEST_RISE) * sample.step:
        found["rise_time"] = product, product_error
    if tail:
        (slower, share), (slower_error, share_error) = tail, tail_errors
        found["tail_timescale"] = scale * slower, scale * slower_error
        found["tail_fraction"] = share, share_error
    return {"t0": (t0, t0_error)} | {
        name: (value, error)
        for name, (value, error) in found.items()
        if error < value <= (span if name in TIMES else np.inf)
    }


def _fit_one(residuals: _Residuals, row: Records, first: int, last: int, span: float) -> Any:
    try:
        with np.errstate(all="ignore"):
            sample = residuals.sample(row, first, last)
            verdict = best_shape(sample, row["sign"] > 0)
    except (ValueError, IndexError):  # too few points or times, or a singular system
        return _BLANK
    fit, errors, odds, chi2, _, fair = verdict
    seen = abs(fit.values[0] - np.mean(sample.window)) < 2 * np.ptp(sample.time)
    finite = np.isfinite([*fit.values, *errors[:3], chi2]).all()
    if not (seen and finite and np.ptp(fit.heights) > 0):
        return _BLANK
    found = _measurements(verdict, sample, span)
    return fit.model.name, odds, chi2, fair, *(found.get(name, np.nan) for name in _MEASURED)


def fit_rows(scan: Scan, rows: Records, chosen: Bools) -> Records:
    """Return each row's best shape and its parameters, blank for those not ``chosen``."""
    fits, residuals, edges = np.full(len(rows), _BLANK), _Residuals(scan), scan.plan.bins.edges
    span = np.ptp(scan.plan.time)
    for i in np.flatnonzero(chosen):
        row = rows[i]
        first, last, begin, end = (row[name] for name in ("first", "last", "begin", "end"))
        if last - first + 1 < _LEAST_POINTS:
            if end - begin < _LEAST_WINGS:
                continue
            first, last = edges[begin], edges[end] - 1
        fits[i] = _fit_one(residuals, row, first, last, span)
    return fits
