"""A fitted row's shape as a line through the curve."""

import itertools
from typing import Any

import astropy.units as u
import numpy as np

from ...arrays import Floats
from ...read.batch import Batch
from ...scan.settings import per_magnitude
from .fit import Linear
from .models import LENS, MODELS, TAILED, Model
from .sample import LEAST_IN_BAND, Sample, in_flux, rows_around

_TRIED = 9  # values, of a parameter that a row leaves blank
_PEAK_MISS = 0.2  # of the height


def _days(duration: Any) -> float:
    convertible = isinstance(duration, u.Quantity) and duration.unit.is_equivalent(u.day)
    return float(duration.to_value(u.day) if convertible else np.asarray(duration))


def _best_line(sample: Sample, profiles: list[Floats]) -> tuple[int, float, float]:
    """Return which profile fits one band best, and its robust amplitude and level."""
    height, sigma = sample.height, sample.sigma
    linear = Linear(sample, sigma**-2.0)
    best = int(np.argmin([np.abs(linear.misses(profile)).sum() for profile in profiles]))
    for _ in range(3):
        heights = linear.heights(profiles[best])
        misses = np.abs(height - heights) / sigma
        # A bright peak has the largest misses, and is no outlier.
        usual = np.maximum(5 * np.median(misses) or 1.0, _PEAK_MISS * np.abs(heights) / sigma)
        linear = Linear(sample, sigma**-2.0 / (1 + (misses / usual) ** 2))
    amplitude, level = np.linalg.lstsq(np.vander(profiles[best], 2), heights, rcond=None)[0]
    return best, amplitude, level


def _shapes(event: Any) -> tuple[Model, list[tuple[float, ...]]]:
    """Return a row's model, and the parameters that it may have where the row leaves some blank."""

    def given(name: str) -> float:
        return _days(event[name][0]) if name in event.colnames else np.nan

    def known_or(value: float, limits: tuple[float, ...]) -> list[float]:
        return [value] if np.isfinite(value) else list(np.geomspace(limits[0], limits[-1], _TRIED))

    model, scale = MODELS[str(event["model"][0])], given("timescale")
    ratio = given("impact_parameter") if model is LENS else given("rise_time") / scale
    tail = given("tail_timescale") / scale, given("tail_fraction")
    model = TAILED if np.isfinite(tail).any() else model
    others = itertools.product(*map(known_or, (ratio, *tail), (model.ratios, *model.tail)))
    if np.isfinite(scale):
        return model, [(scale, *own) for own in others]
    effective = given("effective_timescale")  # which is all that a blended lens has
    return model, [(effective / impact, impact) for impact, *_ in others if np.isfinite(effective)]


def fit_label(event: Any) -> str:
    """Return what to call one event's line. Earlier releases fitted some dips as flares."""
    dip = event["model"][0] == "flare" and event["direction"][0] == "dimming"
    return "fit" if dip else f"{event['model'][0]} fit"


def model_curves(
    curve: Batch, baseline: Floats, event: Any, count: int
) -> dict[int, tuple[Floats, Floats]]:
    """Return each band's times in days and values, for a table of one event; none if unfitted.

    The amplitudes and levels, which the table lacks, are fitted again to the points.
    """
    if "model" not in event.colnames or str(event["model"][0]) not in MODELS:
        return {}
    (model, shapes), time, rate = _shapes(event), curve.points.time, per_magnitude(curve)
    t0, start, stop = (curve.days_of(event[name])[0] for name in ("t0", "t_start", "t_stop"))
    sign = 1 if event["direction"][0] == "brightening" else -1
    first, last = np.clip(np.searchsorted(time, [start, stop]), 0, len(time) - 1)
    near, lines = rows_around(time, first, last, True), {}
    bands, known = curve.band_of_points(), near[np.isfinite(baseline[near])]
    for band in np.unique(bands[first : last + 1]).tolist() if shapes else ():
        own = known[bands[known] == band]
        if len(rows := own if curve.limit is None else own[~curve.limit[own]]) < LEAST_IN_BAND:
            continue
        residual = curve.points.value[rows] - baseline[rows]
        height, sigma = in_flux(residual, np.ones(len(rows)), rate)
        profiles = [model.profile(time[rows], t0, *shape) for shape in shapes]
        sample = Sample(time[rows], sign * height, sigma, 0 * rows, (0, 0), 0, 0)
        best, amplitude, level = _best_line(sample, profiles)
        scale, ratio, *_ = shapes[best]
        unit = 0.1 * scale * model.width(ratio)  # the line's points crowd about a peak this wide
        low, high = np.arcsinh((time[near[[0, -1]]] - t0) / unit)
        x = unit * np.sinh(np.linspace(low, high, count))
        change = sign * (amplitude * model.profile(x, 0.0, *shapes[best]) + level)
        change = -np.log1p(np.maximum(change, -0.999)) / rate if rate else change
        lines[band] = t0 + x, np.interp(t0 + x, time[own], baseline[own]) + change
    return lines
