"""Event shapes, and a small simulated survey."""

from collections.abc import Callable

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ..arrays import Floats

_IMPACT, _WIDTH = (
    0.3,
    0.7733697733061599,
)  # of the point lens and its half maximum, in Einstein radii
_RISE = 0.2  # of a flare's duration


def _excess(separation: Floats | float) -> Floats:
    """Return a point lens's magnification, less 1."""
    square = np.square(separation)
    return (square + 2) / np.sqrt(square * (square + 4)) - 1


def _gaussian(x: Floats) -> Floats:
    return 0.5 ** ((2 * x) ** 2)


def _point_lens(x: Floats) -> Floats:
    return _excess(np.hypot(_IMPACT, _WIDTH * x)) / _excess(_IMPACT)


def _flare(x: Floats) -> Floats:
    return np.where(x < 0, _gaussian(x / (2 * _RISE)), 0.5 ** (np.abs(x) / (1 - _RISE)))


def _box(x: Floats) -> Floats:
    return ((x >= -0.5) & (x < 0.5)).astype(float)


# Each peaks at 1 where x = 0, and has a full width at half maximum of 1.
SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "gaussian": _gaussian,
    "point-lens": _point_lens,
    "flare": _flare,
    "box": _box,
}

# Kind, shape, brightening in standard deviations, and width in days.
_DEMO_EVENTS = (
    ("microlensing", "point-lens", 25.0, 20.0),
    ("faint microlensing", "point-lens", 3.0, 45.0),
    ("outburst", "flare", 10.0, 15.0),
    ("dip", "gaussian", -8.0, 18.0),
    ("long eclipse", "box", -4.0, 50.0),
)
_FIRST_NIGHT, _SEASONS, _SEASON_NIGHTS = 59000, 4, 230


def _star(rng: np.random.Generator) -> tuple[Floats, Floats, Floats, float]:
    """Return times, magnitudes and errors with weather, seasons and outliers, and the scatter."""
    nights = np.flatnonzero(np.arange(365 * _SEASONS) % 365 < _SEASON_NIGHTS)
    nights = nights[rng.random(len(nights)) < 0.6]
    visits = np.repeat(nights, rng.geometric(0.7, len(nights)))
    n = len(visits)
    time = np.sort(_FIRST_NIGHT + visits + rng.uniform(0.05, 0.35, n))
    level = rng.uniform(15, 19)
    scatter = 0.01 * 10 ** (0.25 * (level - 15))
    error = scatter * rng.uniform(0.8, 1.3, n)
    wild = np.where(rng.random(n) < 0.01, 10, 1)
    return time, level + error * wild * rng.normal(size=n), error, scatter


def simulate_survey(n_stars: int = 200, seed: int = 0) -> tuple[QTable, QTable]:
    """Return a ground-based survey with a few events, and the truth about those.

    One star in ten is a periodic variable and one in twenty drifts.
    """
    rng = np.random.default_rng(seed)
    hosts = dict(zip(rng.permutation(n_stars), _DEMO_EVENTS, strict=False))
    stars, truth = [], []
    for index in range(n_stars):
        time, mag, error, scatter = _star(rng)
        name = f"star-{index:04d}"
        if index in hosts:
            kind, shape, height, width = hosts[index]
            peak = _FIRST_NIGHT + 365 * rng.integers(_SEASONS) + rng.uniform(50, 180)
            mag -= height * scatter * SHAPES[shape]((time - peak) / width)
            truth.append((name, kind, peak, width))
        elif index % 10 == 0:
            mag += rng.uniform(0.1, 0.6) * np.sin(2 * np.pi * time / 10 ** rng.uniform(0, 2.5))
        elif index % 20 == 1:
            mag += rng.normal(0, 3 * scatter) * (time - time[0]) / np.ptp(time)
        stars.append((np.full(len(time), name), time, mag, error))
    survey = QTable(
        [np.concatenate(column) for column in zip(*stars, strict=True)],
        names=("object_id", "mjd", "mag", "mag_err"),
        units=(None, u.day, u.mag, u.mag),
    )
    names = "object_id", "kind", "t_peak", "duration"
    return survey, QTable(rows=truth, names=names, units=(None, None, u.day, u.day))
