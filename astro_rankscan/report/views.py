"""A candidate's plots as data: thinned, and rounded to 16 bits."""

import base64
import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
from astropy.table import QTable

from ..catalogue.fitted import FittedCurve
from ..catalogue.shapes.drawing import model_curves
from ..catalogue.tables import texts_of
from ..core._jit import Bools, Floats, Ints
from ..core.prepare.cells import Points
from ..curves.batch import Batch
from ..curves.parsing.times import time_axis
from ..options import CURVE_NAMES, Options, to_days
from ..plotting.points import close_up, evenly, thin

# A point takes 5 bytes, and a third more as text, so these keep a candidate under 40 kB.
_WHOLE_POINTS, _CLOSE_POINTS, _BASELINE_POINTS = 2400, 1600, 500
_MOST_ERROR_BARS, _MODEL_POINTS = 400, 360
_NARROW, _DWARFS = 0.3, 3.0  # of a period; times the events, beyond which a wave is what repeats
_HUGE = 1e300
_TOP = 2**16 - 1  # this and 0 stand for values beyond the axis


def _text(values: Any, dtype: str) -> str:
    return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()


def _steps(values: Floats, limits: tuple[float, float]) -> str:
    scaled = (values - limits[0]) / (limits[1] - limits[0])
    return _text(np.round(np.clip(scaled, 0, 1) * _TOP), "<u2")


def _padded(low: float, high: float, share: float) -> tuple[float, float]:
    margin = share * ((high - low) or abs(high) or 1.0)
    return float(low - margin), float(high + margin)


def _value_limits(value: Floats, groups: list[Ints], inside: Bools) -> tuple[float, float]:
    """Return limits that hold the event and every band, but not wild points elsewhere."""
    shown = np.concatenate(groups)
    bulk = [np.percentile(value[rows], [1, 99], method="nearest") for rows in groups]
    core = np.concatenate([*bulk, value[shown[inside[shown]]]])
    low, high = _padded(core.min(), core.max(), 0.3)
    return _padded(max(low, value[shown].min()), min(high, value[shown].max()), 0.06)


def _view(
    curve: Batch, codes: Ints, baseline: Floats, inside: Bools, span: tuple[float, float], most: int
) -> dict[str, Any]:
    """Return the points and the baseline within a span of time."""
    time, value, error = curve.points[:3]
    visible = np.arange(np.searchsorted(time, span[0]), np.searchsorted(time, span[1], "right"))
    groups = [visible[codes[visible] == code] for code in np.unique(codes[visible])]
    limits, share = _value_limits(value, groups, inside), most // len(groups)
    kept, lines = [], []
    for rows in groups:
        own, rest = rows[inside[rows]], rows[~inside[rows]]
        # A short event keeps all its points; a long one is no denser than its surroundings.
        room = max(share // 4, share * len(own) // len(rows), share - len(rest))
        own = thin(own, value, min(room, share - 2) if len(rows) > share else share)
        kept += [own, thin(rest, value, share - len(own))]
        lines.append(
            evenly(
                rows[(limits[0] < baseline[rows]) & (baseline[rows] < limits[1])],
                _BASELINE_POINTS // len(groups),
            )
        )
    points, line = np.sort(np.concatenate(kept)), np.concatenate(lines)

    def packed(rows: Ints, values: Floats) -> dict[str, str]:
        x, y = _steps(time[rows], span), _steps(values[rows], limits)
        return {"x": x, "y": y, "band": _text(codes[rows], "u1")}

    view = {"y": limits, "n": len(visible), "points": packed(points, value)}
    if curve.limit is not None and curve.limit[points].any():
        view["limits"] = _text(curve.limit[points], "u1")
    if len(error) and len(points) <= _MOST_ERROR_BARS:
        view["errors"] = _steps(np.nan_to_num(error[points]), (0, limits[1] - limits[0]))
    return view | {"baseline": packed(line, baseline)}


def _line(days: Floats, values: Floats, span: Any, limits: Any) -> dict[str, str]:
    seen = (span[0] < days) & (days < span[1])
    return {"x": _steps(days[seen], span), "y": _steps(values[seen], limits)}


def _folded(
    curve: Batch, codes: Ints, baseline: Floats, event: Any, middle: float
) -> dict[str, Any]:
    """Return the curve against the phase of an event's series, with that event at phase 0."""
    time, value, error, band, sign = curve.points
    period = float(to_days(event["period"], "period"))
    phase = ((time - middle) / period + 0.25) % 1 - 0.25
    # A narrow event shows best without the star's own variation, and a whole cycle with it.
    if to_days(event["duration"], "duration") < _NARROW * period and np.isfinite(baseline).all():
        levels = np.array([np.median(baseline[codes == code]) for code in range(codes.max() + 1)])
        flat = value - baseline + levels[codes]
        value = flat if np.ptp(baseline - levels[codes]) < _DWARFS * np.ptp(flat) else value
    order, span = np.argsort(phase, kind="stable"), (-0.25, 0.75)
    points = Points(phase[order], value[order], error[:0], band[:0], sign)
    limit = None if curve.limit is None else curve.limit[order]
    folded = dataclasses.replace(curve, points=points, limit=limit)
    inside = np.abs(points.time) < 0.5 * to_days(event["duration"], "duration") / period
    return {"x": span} | _view(
        folded, codes[order], np.full(len(time), np.nan), inside, span, _CLOSE_POINTS
    )


def _baselines(curve: Batch, events: QTable, members: list[Bools]) -> Iterator[Floats]:
    """Yield the baseline that each event was judged against; NaN where it is not known."""
    recorded = events.meta.get("options", {})
    known = recorded and not str(recorded.get("detrend")).startswith("callable")
    fits: dict[int, FittedCurve] = {}
    for event, rows in zip(events, members, strict=True):
        baseline, first = np.full(len(rows), np.nan), int(rows.argmax())
        if known:
            if first not in fits:
                own = curve.take(np.flatnonzero(rows), np.array([0, rows.sum()]))
                options = Options(**{k: v for k, v in recorded.items() if k in CURVE_NAMES})
                fits[first] = FittedCurve(own, options)
            baseline[rows] = fits[first].baseline(fits[first].model(event))
        yield baseline


def _members(curve: Batch, events: QTable) -> list[Bools]:
    """Return, for each event, the points that were scanned to find it."""
    if events.meta.get("options", {}).get("bands") == "separate" and curve.band_names:
        names = np.array(curve.band_names)[curve.points.band]
        return [names == band for band in texts_of(events, "band")]
    return [np.ones(len(curve.points.time), bool)] * len(events)


def draw_curve(curve: Batch, events: QTable, bands: dict[str, int]) -> Iterator[dict[str, Any]]:
    """Yield the plots of each event of one curve. New band names are numbered in ``bands``."""
    time, largest = curve.points.time, np.abs(curve.points.value).max()
    factor = _HUGE if largest > _HUGE else 1.0  # or the axes' margins would overflow
    scaled = curve.points._replace(
        value=curve.points.value / factor, error=curve.points.error / factor
    )
    curve = dataclasses.replace(curve, points=scaled)
    codes = curve.band_of_points()
    present, codes = np.unique(codes, return_inverse=True)
    names = [curve.band_names[code] for code in present] if curve.band_names else [""]
    quantity, unit = "Magnitude" if curve.magnitudes else "Flux", str(curve.unit or "")
    quantity += f" / {factor:g}" * (factor > 1)
    shared: dict[str, Any] = {
        "bands": [bands.setdefault(name, len(bands)) for name in names],
        "magnitudes": bool(curve.magnitudes),
        "valueLabel": f"{quantity} ({unit})" if unit not in ("", "mag") else quantity,
    }
    gaps = np.diff(np.unique(time))
    cadence = float(np.median(gaps)) if len(gaps) else 1.0
    shown, per_day, _ = time_axis(events["t_start"], events.meta.get("time_format"))
    starts, stops = (curve.days_of(events[name]) for name in ("t_start", "t_stop"))
    members = _members(curve, events)
    for i, baseline in enumerate(_baselines(curve, events, members)):
        start, stop = starts[i], stops[i]
        inside = members[i] & (start - cadence / 1000 <= time) & (time <= stop + cadence / 1000)
        plots, models = (
            dict(shared),
            model_curves(curve, baseline, events[i : i + 1], _MODEL_POINTS // len(names)),
        )
        for name, (low, high), most in (
            ("whole", (time[0], time[-1]), _WHOLE_POINTS),
            ("close", close_up(time, start, stop), _CLOSE_POINTS),
        ):
            span = _padded(low, high, 0.02)
            axis = [float(shown[i] + (edge - start) * per_day) for edge in span]
            plots[name] = {"x": axis} | _view(curve, codes, baseline, inside, span, most)
        plots["fitted"] = [_line(*line, span, plots["close"]["y"]) for line in models.values()]
        if "period" in events.colnames and np.isfinite(events["period"][i]):
            plots["folded"] = _folded(curve, codes, baseline, events[i], 0.5 * (start + stop))
        yield plots
