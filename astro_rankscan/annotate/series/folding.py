"""Whether a sparsely sampled star repeats itself, as a Mira or a Cepheid does."""

from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...scan.oscillations.prewhiten import amplitudes_of, highest_peaks

_MOST_POINTS = 3000  # a denser curve has had its oscillations taken out
_LEAST_POINTS = 30
_CYCLES, _MOST_CYCLES = 3, 400  # in the curve
_CELLS, _OVERSAMPLING = 4096, 8  # of the grid on which the spectrum is taken
_ALIASES = 3  # peaks that are tried
_EXPLAINED = 0.5  # of the variance, by two harmonics
_LEAST_COVERED = 4  # cycles with data; fewer seasons repeat by chance


class Fold(NamedTuple):
    """A period and its error in days, and each point's distance from the wave, over their rms."""

    period: float
    error: float
    misfit: Floats


def _wave(time: Floats, value: Floats, period: float) -> Floats:
    """Return the best fit of a sinusoid and its first overtone."""
    angle = 2 * np.pi / period * time
    sine, cosine = np.sin(angle), np.cos(angle)
    terms = np.array([np.ones_like(time), sine, cosine, sine * cosine, sine * sine])
    return np.linalg.lstsq(terms @ terms.T, terms @ value, rcond=None)[0] @ terms


def _likely_cycles(share: Floats, value: Floats, most: float) -> Floats:
    """Return the numbers of cycles at the highest peaks of a curve's spectrum.

    Each point comes after a ``share`` of the curve's span.
    """
    cell = np.rint(share * _CELLS).astype(np.int64)
    amplitude = amplitudes_of(cell, value - value.mean(), _OVERSAMPLING * _CELLS)
    among = np.arange(_CYCLES * _OVERSAMPLING, int(most * _OVERSAMPLING))
    return highest_peaks(amplitude, among)[:_ALIASES] / _OVERSAMPLING


def best_fold(time: Floats, value: Floats, shortest: float) -> Fold | None:
    """Return the period, of at least ``shortest``, that explains most of a curve; or None."""
    if not _LEAST_POINTS <= len(time) <= _MOST_POINTS:
        return None
    time = time - time[0]
    span, (low, high) = time[-1], np.percentile(value, [1, 99])
    value = (value - low) / ((high - low) or 1.0)
    tame, fits = np.clip(value, 0, 1), []
    for peak in _likely_cycles(time / span, tame, min(span / shortest, _MOST_CYCLES)):
        for shift in (-0.1, 0.0, 0.1):
            period = span / (peak + shift)
            wave = _wave(time, tame, period)
            fits.append((np.var(tame - wave), period, wave))
    if not fits:
        return None
    left, period, wave = min(fits, key=lambda fit: fit[0])
    covered, variance = len(np.unique(time // period)), np.var(tame)
    if not left < (1 - _EXPLAINED) * variance or covered < _LEAST_COVERED:
        return None
    # The error of a sinusoid's frequency, with two measurements a cycle, as the misfit is red.
    error = np.sqrt(1.5 * left / (covered * (variance - left))) * period**2 / (np.pi * span)
    return Fold(period, error, (value - wave) / np.sqrt(left))
