"""A candidate's plots as data: thinned, and rounded to 16 bits."""

import base64
import dataclasses
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from astropy.table import QTable

from ..annotate.shapes.drawing import fit_label
from ..annotate.star_scan import StarScan
from ..arrays import Floats, Records
from ..events.plain_columns import in_days, times_of
from ..events.tables.rows import as_table
from ..options import CURVE_NAMES, Options
from ..plotting.scene import Line, Scene, by_band, padded
from ..read.batch import Batch
from ..read.meaning.diagnostics import role_of
from ..scan.tracing import Trace

# A point takes 5 bytes, and a third more as text, so these keep a candidate under 40 kB.
_WHOLE_POINTS, _CLOSE_POINTS, _BASELINE_POINTS = 2400, 1600, 500
_OUTLINE_POINTS = 4 * _WHOLE_POINTS
_MOST_ERROR_BARS, _MODEL_POINTS = 400, 360
_LANE_POINTS = 1500  # of all diagnostics together, which add 8 kB
_NARROW, _DWARFS = 0.3, 3.0  # of a period; times the events, beyond which a wave is what repeats
_BINS_IN_EVENT, _FOLD_BINS, _LEAST_IN_BIN = 12, (50, 600), 5
_HUGE = 1e300
_TOP = 2**16 - 1  # this and 0 stand for values beyond the axis


def _text(values: Any, dtype: str) -> str:
    return base64.b64encode(np.asarray(values).astype(dtype).tobytes()).decode()


def _steps(values: Floats, limits: Any) -> str:
    return _text(np.round(np.interp(values, limits, (0, 1)) * _TOP), "<u2")


def _view(
    scene: Scene,
    most: int,
    baseline: Floats | None = None,
    fits: Iterable[Line] = (),
    profile: Iterable[Line] = (),
    binned: Iterable[Line] = (),
) -> dict[str, Any]:
    """Return at most so many of a scene's points, and these lines, on its axes."""
    span, limits, kept = padded(scene.span, 0.02), scene.limits(), scene.thinned(most)

    def packed(x: Floats, y: Floats, **more: Any) -> dict[str, Any]:
        return {"x": _steps(x, span), "y": _steps(y, limits), **more}

    lines = () if baseline is None else scene.baseline_lines(baseline, _BASELINE_POINTS)
    bars = scene.curve.points.error.size and kept.size <= _MOST_ERROR_BARS
    return {
        "x": span,
        "y": limits,
        "n": scene.points.size,
        "points": packed(kept.x, kept.value, band=_text(kept.band, "u1")),
        "limits": _text(kept.limit, "u1") if kept.limit.any() else "",
        "errors": _steps(np.nan_to_num(kept.error), (0, np.ptp(limits))) if bars else "",
        "baseline": [packed(*line, calm=calm) for _, calm, line in lines],
        "fitted": [packed(*line) for line in fits],
        "profile": [packed(*line) for line in profile],
        "binned": [packed(*line) for line in binned],
    }


def _lanes(scene: Scene, span: Any) -> list[dict[str, Any]]:
    lanes = scene.lanes(max(_LANE_POINTS // (len(scene.curve.diagnostics) or 1), 16))
    return [
        {
            "name": name,
            "role": role_of(name).name,
            "range": extent,
            "x": _steps(x, span),
            "y": _steps(heights, (0, 1)),
        }
        for name, (x, heights, extent) in lanes.items()
    ]


def _binned(points: Records, share: float) -> Iterator[Line]:
    """Yield each band's medians in bins of phase, which resolve an event of this share of a cycle.

    They come from all points. Thinning keeps the extremes, and so would hide a shallow event.
    """
    from scipy import ndimage

    wanted = np.clip(_BINS_IN_EVENT / share, *_FOLD_BINS)
    for own in by_band(points[~points.limit]):
        steps = np.round(own.x * min(wanted, own.size / _LEAST_IN_BIN))
        _, bins = np.unique(steps, return_inverse=True)
        filled = np.unique(bins)
        yield ndimage.mean(own.x, bins, filled), ndimage.median(own.value, bins, filled)


def _folded(
    scene: Scene, baseline: Floats, middle: float, period: float, duration: float
) -> dict[str, Any]:
    """Return a whole curve against the phase of a series, with one event's middle at phase 0."""
    from scipy import ndimage

    points, share = scene.points.copy(), duration / period
    points.x = ((scene.curve.points.time - middle) / period + 0.25) % 1 - 0.25
    # A narrow event shows best without the star's own variation, and a whole cycle with it.
    if share < _NARROW and np.isfinite(baseline).all():
        wave = baseline - ndimage.median(baseline, points.band, points.band)
        flat = points.value - wave
        if np.ptp(wave) < _DWARFS * np.ptp(flat):
            points.value = flat
    points = points[np.argsort(points.x, kind="stable")]
    window = points[np.abs(points.x) < share / 2]
    fold = scene._replace(points=points, span=(-0.25, 0.75), windows=[window])
    return _view(fold, _CLOSE_POINTS, binned=_binned(points, share))


def _models(curve: Batch, events: QTable) -> Iterator[tuple[Floats, Trace | None]]:
    """Yield each event's baseline and profile. A user's own baseline is not known by its name."""
    recorded, star = events.meta.get("options", {}), None
    if recorded and not str(recorded.get("detrend")).startswith("callable"):
        names = (*CURVE_NAMES, "max_fap")
        star = StarScan(curve, Options(**{k: v for k, v in recorded.items() if k in names}))
    for event in map(as_table, events):
        if star:
            yield star.baseline(star.model_of(event), star.scan_of(event)), star.trace(event)
        else:
            yield np.full(len(curve.points.time), np.nan), None


def draw_curve(curve: Batch, events: QTable) -> Iterator[dict[str, Any]]:
    """Yield the plots of each event of one curve."""
    (time, value, error, *_), unit = curve.points, str(curve.unit or "")
    label = "Magnitude" if curve.magnitudes else "Flux"
    if np.abs(value).max() > _HUGE:  # the axes' margins would overflow
        points = curve.points._replace(value=value / _HUGE, error=error / _HUGE)
        curve, label = dataclasses.replace(curve, points=points), f"{label} / {_HUGE:g}"
    present, codes = np.unique(curve.band_of_points(), return_inverse=True)
    names = [curve.band_names[code] for code in present] if curve.band_names else [""]
    shared = {
        "bands": names,
        "magnitudes": curve.magnitudes,
        "valueLabel": label if unit in ("", "mag") else f"{label} ({unit})",
    }
    # The curve goes on the table's axis, which may have another scale or origin than its own.
    days = np.transpose([curve.days_of(events[name]) for name in ("t_start", "t_stop")])
    shown, per_day, _ = times_of(events, "t_start")
    x, edges = (shown[0] + (own - days[0, 0]) * per_day for own in (time, days))
    bare = Scene.of(curve, x)
    bare.points.band = codes
    outline = bare.thinned(_OUTLINE_POINTS)  # which serves every event
    cycles = np.c_[days.mean(axis=1), in_days(events, "period"), in_days(events, "duration")]
    rows = zip(events, edges, cycles, _models(curve, events), strict=True)
    for row, window, cycle, (baseline, trace) in rows:
        event = as_table(row)
        whole = bare.with_events([window])
        close = whole.close_up(*window)
        fits = list(close.fit_lines(baseline, event, _MODEL_POINTS // len(names)))
        wide = fits if whole.resolves(*window) else []
        far = _view(whole._replace(points=outline), _WHOLE_POINTS, baseline, wide)
        near = _view(
            close, _CLOSE_POINTS, baseline, fits, close.profile_lines(trace, _MODEL_POINTS)
        )
        yield {
            **shared,
            "whole": far | {"n": time.size},
            "close": near,
            "folded": _folded(whole, baseline, *cycle) if np.isfinite(cycle).all() else None,
            "diagnostics": _lanes(close, near["x"]),
            "fitLabel": fit_label(event) if fits else "",
        }
