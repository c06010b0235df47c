"""Whether a sparsely sampled star repeats itself, as a Mira or a Cepheid does."""

from typing import NamedTuple

import numpy as np
from astropy.timeseries import LombScargle

from ..core._jit import Floats

_MOST_POINTS = 3000  # a denser curve has had its oscillations taken out
_LEAST_POINTS = 30
_CYCLES, _MOST_CYCLES = 3.0, 400.0  # in the curve
_OVERSAMPLING = 5
_EXPLAINED = 0.5  # of the variance, by two harmonics
_LEAST_COVERED = 4  # cycles with data; fewer seasons repeat by chance


class Fold(NamedTuple):
    """A period and its error in days, and each point's distance from the wave, over their rms."""

    period: float
    error: float
    misfit: Floats


def _harmonics(time: Floats, period: float) -> Floats:
    angle = 2 * np.pi * time / period
    return np.c_[
        np.ones(len(time)), np.sin(angle), np.cos(angle), np.sin(2 * angle), np.cos(2 * angle)
    ]


def best_fold(time: Floats, value: Floats, shortest: float) -> Fold | None:
    """Return the period, of at least ``shortest``, that explains most of a curve; or None."""
    span = time[-1] - time[0]
    cycles = np.arange(_CYCLES, min(span / shortest, _MOST_CYCLES), 1 / _OVERSAMPLING)
    if not (_LEAST_POINTS <= len(time) <= _MOST_POINTS and len(cycles) > 1):
        return None
    low, high = np.percentile(value, [1, 99])
    value = (value - low) / ((high - low) or 1.0)
    tame = np.clip(value, 0, 1)
    power = LombScargle(time - time[0], tame).power(
        cycles / span, method="fast", assume_regular_frequency=True
    )
    top = cycles[np.argmax(np.nan_to_num(power))]
    fits = []
    for count in top + np.linspace(-0.2, 0.2, 9):
        design = _harmonics(time, span / count)
        wave = design @ np.linalg.lstsq(design, tame, rcond=None)[0]
        fits.append((np.var(tame - wave), span / count, wave))
    left, period, wave = min(fits, key=lambda fit: fit[0])
    covered = len(np.unique((time - time[0]) // period))
    if not left < (1 - _EXPLAINED) * np.var(tame) or covered < _LEAST_COVERED:
        return None
    # The error of a sinusoid's frequency, with two measurements a cycle, as the misfit is red.
    error = np.sqrt(1.5 * left / (covered * (np.var(tame) - left))) * period**2 / (np.pi * span)
    return Fold(period, error, (value - wave) / np.sqrt(left))
