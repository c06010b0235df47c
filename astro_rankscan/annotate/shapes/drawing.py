"""A fitted row's shape as a line through the curve."""

import itertools
from typing import Any, NamedTuple

import astropy.units as u
import numpy as np

from ...arrays import Floats, Ints
from ...read.batch import Batch
from ...scan.settings import per_magnitude
from ..noise import relative_errors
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
    # A blended lens has only the product of its time scale and its impact parameter.
    widths = known_or(given("effective_timescale"), (given("duration") / 100, given("duration")))
    return model, [(x / ratio, ratio, *tail) for ratio, *tail in others for x in widths]


def fit_label(event: Any) -> str:
    """Return what to call one event's line. Earlier releases fitted some dips as flares."""
    dip = event["model"][0] == "flare" and event["direction"][0] == "dimming"
    return "fit" if dip else f"{event['model'][0]} fit"


class BandFit(NamedTuple):
    """A row's shape in one band. Its ``amplitude`` and ``level`` are as `in_flux` gives them."""

    model: Model
    values: tuple[float, ...]
    amplitude: float
    level: float
    per_magnitude: float

    def change(self, time: Floats) -> Floats:
        """Return what it adds to the baseline."""
        change, rate = (
            self.amplitude * self.model.profile(time, *self.values) + self.level,
            self.per_magnitude,
        )
        return -np.log1p(np.maximum(change, -0.999)) / rate if rate else change


def fitted_lines(curve: Batch, baseline: Floats, event: Any) -> tuple[Ints, dict[int, BandFit]]:
    """Return the points around a table's one event, and each band's line; none if it is unfitted.

    The amplitudes and levels, which the table lacks, are fitted again to those points.
    """
    time, rate, lines = curve.points.time, per_magnitude(curve), dict[int, BandFit]()
    start, stop = (curve.days_of(event[name])[0] for name in ("t_start", "t_stop"))
    first, last = np.clip(np.searchsorted(time, [start, stop]), 0, len(time) - 1)
    near = rows_around(time, first, last, True)
    if "model" not in event.colnames or str(event["model"][0]) not in MODELS:
        return near, lines
    (model, shapes), t0 = _shapes(event), curve.days_of(event["t0"])[0]
    sign = 1 if event["direction"][0] == "brightening" else -1
    bands, known = curve.band_of_points(), near[(np.isfinite(baseline) & curve.detected)[near]]
    noise = relative_errors(curve.points.error, len(time))
    for band in np.unique(bands[first : last + 1]).tolist():
        if len(rows := known[bands[known] == band]) >= LEAST_IN_BAND:
            height, sigma = in_flux(curve.points.value[rows] - baseline[rows], noise[rows], rate)
            profiles = [model.profile(time[rows], t0, *shape) for shape in shapes]
            sample = Sample(time[rows], sign * height, sigma, 0 * rows, (0, 0), 0, 0)
            best, amplitude, level = _best_line(sample, profiles)
            lines[band] = BandFit(model, (t0, *shapes[best]), sign * amplitude, sign * level, rate)
    return near, lines


def model_curves(
    curve: Batch, baseline: Floats, event: Any, count: int
) -> dict[int, tuple[Floats, Floats]]:
    """Return the times in days and the values that draw each band's line."""
    (near, lines), time, drawn = fitted_lines(curve, baseline, event), curve.points.time, {}
    for band, line in lines.items():
        own = near[np.isfinite(baseline[near]) & (curve.band_of_points()[near] == band)]
        t0, scale, ratio, *_ = line.values
        unit = 0.1 * scale * line.model.width(ratio)  # the points crowd about a peak this wide
        low, high = np.arcsinh((time[near[[0, -1]]] - t0) / unit)
        x = t0 + unit * np.sinh(np.linspace(low, high, count))
        drawn[band] = x, np.interp(x, time[own], baseline[own]) + line.change(x)
    return drawn
