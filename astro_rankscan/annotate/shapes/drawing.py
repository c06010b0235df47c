"""A fitted row's shape as a line through the curve."""

import itertools
from typing import Any, NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...options import SIGNS
from ...read.batch import Batch
from ...read.parsing.times import to_stamps
from ...scan.settings import per_magnitude
from ..noise import relative_errors
from .fit import Linear
from .models import LENS, MODELS, TAILED, Model
from .sample import LEAST_IN_BAND, Sample, in_flux, rows_around

_TRIED = 9  # values, of a parameter that a row leaves blank
_PEAK_MISS = 0.2  # of the height
_OF_A_FIT = (
    *("timescale", "impact_parameter", "rise_time", "tail_timescale", "tail_fraction"),
    *("effective_timescale", "duration"),
)


def _best_line(sample: Sample, profiles: list[Floats]) -> tuple[Any, float, float]:
    """Return which profile fits one band best, and its robust amplitude and level."""
    height, sigma, weight = sample.height, sample.sigma, sample.sigma**-2.0
    linear = Linear(sample, weight)
    best = np.argmin([np.abs(linear.misses(profile)).sum() for profile in profiles])
    profile = profiles[best]
    for _ in range(3):
        heights = linear.heights(profile)
        misses = np.abs(height - heights) / sigma
        # A bright peak has the largest misses, and is no outlier.
        usual = np.maximum(5 * np.median(misses) or 1.0, _PEAK_MISS * np.abs(heights) / sigma)
        linear = Linear(sample, weight / (1 + (misses / usual) ** 2))
    amplitude, level = np.linalg.lstsq(np.vander(profile, 2), heights, rcond=None)[0]
    return best, amplitude, level


def _number(event: Any, name: str) -> float:
    """Return a cell of a table of one event, with a duration in days; NaN if it has none."""
    _, (number,) = to_stamps(event.columns.get(name, [np.nan]))
    return number


def _known_or(value: float, limits: tuple[float, ...]) -> Any:
    """Return a value if it is known, or else values to try from the first limit to the last."""
    least, *_, most = limits
    return [value] if np.isfinite(value) else np.geomspace(least, most, _TRIED)


def _shapes(event: Any, model: Model) -> tuple[Model, list[tuple[float, ...]]]:
    """Return a row's model, and the parameters that it may have where the row leaves some blank."""
    scale, impact, rise, slow, share, product, duration = (_number(event, x) for x in _OF_A_FIT)
    ratio, tail = impact if model is LENS else rise / scale, (slow / scale, share)
    model = TAILED if np.isfinite(tail).any() else model
    others = itertools.product(*map(_known_or, (ratio, *tail), (model.ratios, *model.tail)))
    if np.isfinite(scale):
        return model, [(scale, *own) for own in others]
    # A blended lens has only the product of its time scale and its impact parameter.
    widths = _known_or(product, (duration / 100, duration))
    return model, [(x / ratio, ratio, *tail) for ratio, *tail in others for x in widths]


def fit_label(event: Any) -> str:
    """Return what to call one event's line. Earlier releases fitted some dips as flares."""
    (model,), (direction,) = event["model"], event["direction"]
    return "fit" if (model, direction) == ("flare", "dimming") else f"{model} fit"


class BandFit(NamedTuple):
    """A row's shape in one band. Its ``amplitude`` and ``level`` are as `in_flux` gives them."""

    model: Model
    values: tuple[float, ...]
    amplitude: float
    level: float
    per_magnitude: float

    def change(self, time: Floats) -> Floats:
        """Return what it adds to the baseline."""
        rate = self.per_magnitude
        change = self.amplitude * self.model.profile(time, *self.values) + self.level
        return -np.log1p(np.maximum(change, -0.999)) / rate if rate else change


def fitted_lines(curve: Batch, baseline: Floats, event: Any) -> tuple[Ints, dict[int, BandFit]]:
    """Return the points around a table's one event, and each band's line; none if it is unfitted.

    The amplitudes and levels, which the table lacks, are fitted again to those points.
    """
    time, rate, lines = curve.points.time, per_magnitude(curve), {}
    (start,), (stop,) = (curve.days_of(event[name]) for name in ("t_start", "t_stop"))
    first, last = time[:-1].searchsorted([start, stop])
    near, (name,) = rows_around(time, first, last, True), event.columns.get("model", [""])
    if not (model := MODELS.get(str(name))):
        return near, {}
    (model, shapes), (t0,) = _shapes(event, model), curve.days_of(event["t0"])
    sign = SIGNS[event["direction"][0]]
    bands, known = curve.band_of_points(), near[(np.isfinite(baseline) & curve.detected)[near]]
    noise = relative_errors(curve.points.error, len(time))
    for band in np.unique(bands[first : last + 1]).tolist():
        rows = known[bands[known] == band]
        if len(rows) >= LEAST_IN_BAND:
            when = time[rows]
            height, sigma = in_flux(curve.points.value[rows] - baseline[rows], noise[rows], rate)
            profiles = [model.profile(when, t0, *shape) for shape in shapes]
            sample = Sample(when, sign * height, sigma, 0 * rows, (0, 0), 0, 0)
            best, amplitude, level = _best_line(sample, profiles)
            lines[band] = BandFit(model, (t0, *shapes[best]), sign * amplitude, sign * level, rate)
    return near, lines


def model_curves(
    curve: Batch, baseline: Floats, event: Any, count: int
) -> dict[int, tuple[Floats, Floats]]:
    """Return the times in days and the values that draw each band's line."""
    (near, lines), time, drawn = fitted_lines(curve, baseline, event), curve.points.time, {}
    for band, line in lines.items():
        own = near[(np.isfinite(baseline) & (curve.band_of_points() == band))[near]]
        t0, scale, ratio, *_ = line.values
        unit = 0.1 * scale * line.model.width(ratio)  # the points crowd about a peak this wide
        low, high = np.arcsinh((time[near[[0, -1]]] - t0) / unit)
        x = t0 + unit * np.sinh(np.linspace(low, high, count))
        drawn[band] = x, np.interp(x, time[own], baseline[own]) + line.change(x)
    return drawn
