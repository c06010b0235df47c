"""Seeded light curves that each hold one event, whose true sizes are known."""

from dataclasses import dataclass

import numpy as np
from astropy.table import Table

import astro_rankscan as rs

from .helpers import values


def _two_decays(x):
    """A quick rise, and the two decays of Davenport et al. (2014)."""
    decay = 0.695 * np.exp(-1.6 * np.abs(x)) + 0.305 * np.exp(-0.2783 * np.abs(x))
    return np.where(x < 0, np.clip(1 + x, 0, 1) ** 3, decay)


def _magnification(x):
    square = 0.04 + x**2
    return (square + 2) / np.sqrt(square * (square + 4)) - 1


# Each peaks at 0. The second item says whether the star brightens.
SHAPES = {
    "bump": (lambda x: np.exp(-(x**2)), True),
    "flare": (_two_decays, True),
    "lens": (_magnification, True),
    "outburst": (lambda x: np.clip(1 + 4 * x, 0, 1) * np.clip(1 - (x / 2) ** 2, 0, 1), True),
    "transit": (lambda x: np.clip(8 - 8 * np.abs(x), 0, 1), False),
    "eclipse": (lambda x: np.clip(1 - np.abs(x), 0, 1), False),
}
STARS = ("steady", "spotted", "ground")
_GRID = np.linspace(-60, 60, 120_001)


@dataclass
class Known:
    """A light curve in flux, and the true value of some columns of its event's row."""

    table: Table
    truth: dict

    def in_magnitudes(self):
        time, flux, error = (self.table[name] for name in ("time", "flux", "flux_err"))
        return Table({"time": time, "mag": -2.5 * np.log10(flux), "mag_err": 1.0857 * error / flux})


def known_event(seed, shape, star="steady", sigmas=(15, 150)):
    """Return a curve with an event of so many sigma, 6 to 40 steps wide.

    A "spotted" star varies by 20 sigma over 40 widths or more. One from the "ground" is seen on two
    nights in three.
    """
    rng, (form, rises) = np.random.default_rng(seed), SHAPES[shape]
    steps = np.arange(2400.0)
    step = 1.0 if star == "ground" else 1 / 720
    if star == "ground":
        steps = (steps + rng.uniform(0.1, 0.3, steps.size))[rng.random(steps.size) < 2 / 3]
    width, peak, noise = 6 * (40 / 6) ** rng.random(), rng.uniform(800, 1400), 1e-3
    height = noise * sigmas[0] * (sigmas[1] / sigmas[0]) ** rng.random()
    profile = form(_GRID) / form(0.0)
    above = _GRID[profile >= 0.5]
    stretch = width / np.ptp(above)
    change = height * form((steps - peak) / stretch) / form(0.0)
    level = np.ones(steps.size)
    if star == "spotted":
        angle = 2 * np.pi * steps / (width * rng.uniform(40, 120)) + rng.uniform(0, 7)
        level += 20 * noise * (np.sin(angle) + 0.2 * np.sin(2 * angle + 1))
    flux = level * (1 + change if rises else 1 - change) + rng.normal(0, noise, steps.size)
    columns = {"time": steps * step, "flux": 500 * flux, "flux_err": np.full(flux.size, 0.5)}
    truth = {
        "t_peak": peak * step,
        "relative_amplitude": change.max(),  # the highest that the event is at a measurement
        "fwhm": width * step,
        "half_rise": -above[0] * stretch * step,
        "equivalent_duration": height * profile.sum() * (_GRID[1] - _GRID[0]) * stretch * step,
    }
    return Known(Table(columns), truth)


def row_of(known, table=None):
    """Return the best row at the known event's peak, or None."""
    events = rs.find_events(known.table if table is None else table)
    peak, slack = known.truth["t_peak"], known.truth["fwhm"] / 2
    on = (values(events["t_start"]) <= peak + slack) & (values(events["t_stop"]) >= peak - slack)
    return events[on][0] if on.any() else None


def against_truth(curves, columns):
    """Return each column's ratios to the truth, and its misses in errors, for the rows found."""
    found = [(row, known.truth) for known in curves if (row := row_of(known)) is not None]
    results = {}
    for name in columns:
        measured, errors, true = np.transpose(
            [(row[name], row[f"{name}_err"], truth[name]) for row, truth in found]
        )
        results[name] = measured / true, np.abs(measured - true) / errors
    return results
