"""A candidate's plots as data: thinned, and rounded to 16 bits."""

import base64
import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
from astropy.table import QTable

from ..annotate.shapes.drawing import fit_label, model_curves
from ..annotate.star_scan import StarScan
from ..arrays import Floats, Ints, Points
from ..events.tables.rows import has_bands_apart, texts_of
from ..options import CURVE_NAMES, Options, to_days
from ..plotting.points import (
    broken_at_gaps,
    close_up,
    evenly,
    is_calm,
    is_resolved,
    lane_limits,
    padded,
    thin,
    turns,
    usual_step,
    value_limits,
)
from ..read.batch import Batch
from ..read.parsing.times import time_axis

# A point takes 5 bytes, and a third more as text, so these keep a candidate under 40 kB.
_WHOLE_POINTS, _CLOSE_POINTS, _BASELINE_POINTS = 2400, 1600, 500
_OUTLINE_POINTS = 4 * _WHOLE_POINTS
_MOST_ERROR_BARS, _MODEL_POINTS = 400, 360
_LANE_POINTS = 1500  # of all diagnostics together, which add 8 kB
_NARROW, _DWARFS = 0.3, 3.0  # of a period; times the events, beyond which a wave is what repeats
_HUGE = 1e300
_TOP = 2**16 - 1  # this and 0 stand for values beyond the axis, and break a line


def _text(values: Any, dtype: str) -> str:
    return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()


def _steps(values: Floats, limits: tuple[float, float]) -> str:
    scaled = np.nan_to_num((values - limits[0]) / (limits[1] - limits[0]))
    return _text(np.round(np.clip(scaled, 0, 1) * _TOP), "<u2")


def _line(days: Floats, values: Floats, span: Any, limits: Any) -> dict[str, str]:
    return {"x": _steps(days, span), "y": _steps(values, limits)}


def _baseline(points: Points, baseline: Floats, groups: list[Ints], span: Any, limits: Any) -> Any:
    """Return the baselines of the bands, one after another, each broken at gaps."""
    measured, lines = points.time[np.sort(np.concatenate(groups))], []
    for group in groups:
        rows = group[(limits[0] < baseline[group]) & (baseline[group] < limits[1])]
        # A wave that is too quick for the line's points would come out as a false, slow one.
        too_quick = turns(baseline[rows]) >= _BASELINE_POINTS / 2
        rows = evenly(rows, 0 if too_quick else _BASELINE_POINTS // len(groups))
        lines.append(broken_at_gaps(points.time[rows], baseline[rows], measured))
    days, values = np.concatenate(lines, axis=1)
    return _line(days, values, span, limits) | {
        "starts": np.cumsum([len(own) for own, _ in lines[:-1]], dtype=int).tolist(),
        "calm": all(is_calm(baseline[group], points.value[group]) for group in groups),
    }


def _view(
    curve: Batch, codes: Ints, baseline: Floats, rows: Ints, window: Ints, span: Any, most: int
) -> dict[str, Any]:
    """Return at most so many of these rows, and their baseline, on axes that hold the window.

    The event is thinned like the rest of the curve. If it kept more points, it would stand out.
    """
    time, value, error = curve.points[:3]
    groups = [rows[codes[rows] == code] for code in np.unique(codes[rows])]
    limits = value_limits(value, codes, rows, [window])
    kept = np.sort(np.concatenate([thin(own, value, most // len(groups)) for own in groups]))
    points = {"x": _steps(time[kept], span), "y": _steps(value[kept], limits)}
    view = {"y": limits, "n": len(rows), "points": points | {"band": _text(codes[kept], "u1")}}
    if curve.limit is not None and curve.limit[kept].any():
        view["limits"] = _text(curve.limit[kept], "u1")
    if len(error) and len(kept) <= _MOST_ERROR_BARS:
        view["errors"] = _steps(np.nan_to_num(error[kept]), (0, limits[1] - limits[0]))
    return view | {"baseline": _baseline(curve.points, baseline, groups, span, limits)}


def _lanes(curve: Batch, near: Ints, span: tuple[float, float]) -> Iterator[dict[str, Any]]:
    """Yield each diagnostic that has values in these rows."""
    for name, values in curve.diagnostics.items():
        known = near[np.isfinite(values[near])]
        if len(rows := thin(known, values, max(_LANE_POINTS // len(curve.diagnostics), 16))):
            low, high = lane_limits(values[rows])
            x, y = _steps(curve.points.time[rows], span), _steps(values[rows], (low, high))
            yield {"name": name, "range": high - low, "x": x, "y": y}


def _folded(
    curve: Batch, codes: Ints, baseline: Floats, event: Any, middle: float
) -> dict[str, Any]:
    """Return the curve against the phase of an event's series, with that event at phase 0."""
    time, value, error, band, sign = curve.points
    period, duration = (float(to_days(event[name], name)) for name in ("period", "duration"))
    phase = ((time - middle) / period + 0.25) % 1 - 0.25
    # A narrow event shows best without the star's own variation, and a whole cycle with it.
    if duration < _NARROW * period and np.isfinite(baseline).all():
        levels = np.array([np.median(baseline[codes == code]) for code in range(codes.max() + 1)])
        flat = value - baseline + levels[codes]
        value = flat if np.ptp(baseline - levels[codes]) < _DWARFS * np.ptp(flat) else value
    order, span = np.argsort(phase, kind="stable"), (-0.25, 0.75)
    points = Points(phase[order], value[order], error[:0], band[:0], sign)
    limit = None if curve.limit is None else curve.limit[order]
    folded = dataclasses.replace(curve, points=points, limit=limit)
    window = np.flatnonzero(np.abs(points.time) < 0.5 * duration / period)
    rows, none = np.arange(len(time)), np.full(len(time), np.nan)
    return {"x": span} | _view(folded, codes[order], none, rows, window, span, _CLOSE_POINTS)


def _baselines(curve: Batch, events: QTable) -> Iterator[tuple[int | None, Floats]]:
    """Yield the band that each event was found in alone, if any, and its baseline, if known."""
    recorded = events.meta.get("options", {})
    star, apart = None, has_bands_apart(events) and curve.band_names
    if recorded and not str(recorded.get("detrend")).startswith("callable"):
        star = StarScan(curve, Options(**{k: v for k, v in recorded.items() if k in CURVE_NAMES}))
    for i, name in enumerate(texts_of(events, "band")):
        event, baseline = events[i : i + 1], np.full(len(curve.points.time), np.nan)
        if star is not None:
            baseline = star.baseline(star.model_of(event), star.scan_of(event))
        yield curve.band_names.index(name) if apart else None, baseline


def _outline(value: Floats, codes: Ints) -> Ints:
    """Return the points from which a whole curve's view is drawn, for any of its events."""
    bands = (np.flatnonzero(codes == code) for code in range(codes.max() + 1))
    return np.sort(np.concatenate([thin(rows, value, _OUTLINE_POINTS) for rows in bands]))


def draw_curve(curve: Batch, events: QTable, bands: dict[str, int]) -> Iterator[dict[str, Any]]:
    """Yield the plots of each event of one curve. New band names are numbered in ``bands``."""
    time, largest = curve.points.time, np.abs(curve.points.value).max()
    factor = _HUGE if largest > _HUGE else 1.0  # or the axes' margins would overflow
    scaled = curve.points._replace(
        value=curve.points.value / factor, error=curve.points.error / factor
    )
    curve = dataclasses.replace(curve, points=scaled)
    present, codes = np.unique(curve.band_of_points(), return_inverse=True)
    names = [curve.band_names[code] for code in present] if curve.band_names else [""]
    quantity, unit = "Magnitude" if curve.magnitudes else "Flux", str(curve.unit or "")
    quantity += f" / {factor:g}" * (factor > 1)
    shared: dict[str, Any] = {
        "bands": [bands.setdefault(name, len(bands)) for name in names],
        "magnitudes": bool(curve.magnitudes),
        "valueLabel": f"{quantity} ({unit})" if unit not in ("", "mag") else quantity,
    }
    step, outline = usual_step(time), _outline(scaled.value, codes)
    shown, per_day, _ = time_axis(events["t_start"], events.meta.get("time_format"))
    starts, stops = (curve.days_of(events[name]) for name in ("t_start", "t_stop"))
    for i, (band, baseline) in enumerate(_baselines(curve, events)):
        start, stop, slack, plots = starts[i], stops[i], (step or 1.0) / 1000, dict(shared)
        window = np.arange(*np.searchsorted(time, [start - slack, stop + slack]))
        window = window if band is None else window[curve.points.band[window] == band]
        whole, close = (
            padded(time[0], time[-1], 0.02),
            padded(*close_up(time, start, stop, step), 0.02),
        )
        near = np.arange(np.searchsorted(time, close[0]), np.searchsorted(time, close[1], "right"))
        for name, rows, span, most in (
            ("whole", outline, whole, _WHOLE_POINTS),
            ("close", near, close, _CLOSE_POINTS),
        ):
            plots[name] = _view(curve, codes, baseline, rows, window, span, most)
            plots[name]["x"] = [float(shown[i] + (edge - start) * per_day) for edge in span]
        plots["whole"] |= {"n": len(time), "showsFit": is_resolved(start, stop, time)}
        plots["close"]["showsFit"] = True
        plots["diagnostics"] = list(_lanes(curve, near, close))
        models = model_curves(curve, baseline, events[i : i + 1], _MODEL_POINTS // len(names))
        plots["fitted"] = [
            _line(*broken_at_gaps(*line, time[near]), close, plots["close"]["y"])
            for line in models.values()
        ]
        plots["fitLabel"] = fit_label(events[i : i + 1]) if models else ""
        if "period" in events.colnames and np.isfinite(events["period"][i]):
            plots["folded"] = _folded(curve, codes, baseline, events[i], 0.5 * (start + stop))
        yield plots
