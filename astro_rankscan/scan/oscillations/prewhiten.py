"""Prewhitening: fit the sinusoids that stand out of a stretch's spectrum, the highest first.

The frequencies lie on a grid twice as fine as the stretch resolves. A few neighbours on it make up
a wave of any frequency, or one that grows and fades as a spotted star's does.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ...arrays import Floats, Ints
from ...kernels.medians import quick_median
from ...kernels.sinusoids import Sinusoids
from .outliers import weights

_LEAST_TURNS = 4  # in a stretch; anything slower is left to the splines
_SIGNIFICANT = 4.0  # times the amplitude around a peak
_COMPARABLE = 0.3  # of the highest peak; lower ones may be its sidelobes, and wait a round
_AROUND = 120  # frequencies whose median is the level around a peak
_MOST_FREQUENCIES, _POINTS_EACH = 600, 6
_ROUNDS, _SETTLED = 20, 0.002  # and the mean change in weight at which they end
_NO_GAIN, _SAG = 0.8, 0.01  # of the variance; and the weight that a round may then lose
_HOLES = 0.08  # of the weight must be lost already
_DAMPING = 10.0  # or close frequencies, which nearly cancel, would swing wide across an event
_CLIP = 3.0  # in a first look, or one giant flare would hide the waves
_CRESTS, _ONE_TURN = 0.04, 0.3  # of the points; and at most of those, in any one turn
_DEGREE = 3  # of the trend that is kept out of the spectrum


class Waves(NamedTuple):
    """The sum of the sinusoids at each point, and the period of the main one."""

    values: Floats
    period: float


def amplitudes_of(cell: Ints, values: Floats, size: int) -> Floats:
    """Return the spectrum of values in these cells of an even grid, which is padded to ``size``."""
    return np.abs(fft.rfft(np.bincount(cell, values), size))


def _floor(amplitude: Floats, lowest: int) -> Floats:
    """Return the median amplitude around each frequency. At low ones, that is over an octave."""
    n, half = len(amplitude), _AROUND // 2
    covered = n - n % _AROUND
    centres = np.arange(half, covered, _AROUND)
    levels = np.partition(amplitude[:covered].reshape(-1, _AROUND), half, axis=1)[:, half]
    low = lowest << np.arange(int(np.log2(half / lowest)) + 1)
    octaves = [quick_median(amplitude[k // 2 : 2 * k + 1]) for k in low]
    far = centres > 1.5 * low[-1]
    places, heights = np.append(low, centres[far]), np.append(octaves, levels[far])
    return np.interp(np.arange(n), places, heights)


def highest_peaks(amplitude: Floats, among: Ints) -> Ints:
    """Return those of some frequencies that are peaks, the highest first."""
    own = amplitude[among]
    peaks = among[(own >= amplitude[among - 1]) & (own > amplitude[among + 1])]
    return peaks[np.argsort(-amplitude[peaks], kind="stable")]


def _trend(terms: Floats, values: Floats, weight: Floats) -> Floats:
    # Not with @: a long product wakes BLAS's threads, which then spin on other workers' cores.
    weighted = terms * weight
    normal, sums = np.einsum("in,jn", weighted, terms), np.einsum("in,n", weighted, values)
    return np.einsum("i,in", np.linalg.lstsq(normal, sums, rcond=None)[0], terms)


def _running_mean(cell: Ints, values: Floats, weight: Floats, width: int) -> Floats:
    sums, total = (
        uniform_filter1d(np.bincount(cell, w), width, mode="constant")[cell]
        for w in (weight * values, weight)
    )
    return sums / np.maximum(total, 1e-12)


def _main_period(cell: Ints, waves: Floats, size: int) -> float:
    """Return the period of the highest wave, or of one of which that is a harmonic."""
    amplitude = amplitudes_of(cell, waves * np.hanning(len(waves)), size)
    top = amplitude[1:].argmax() + 1
    for order in (2, 3):  # two spots make the second harmonic the highest
        k = round(top / order)
        near = amplitude[max(k - 4, 0) : k + 5]
        if near.max() > 0.14 * amplitude[top] and 0 < near.argmax() < 8:
            return size * order / top
    return size / top


class _Spectrum:
    """The amplitudes of some residuals, their significant peaks, and the noise of one point."""

    def __init__(
        self, cell: Ints, residual: Floats, weight: Floats, size: int, highest: int
    ) -> None:
        lowest, total = 2 * _LEAST_TURNS, weight.sum()
        self.amplitude = amplitudes_of(cell, residual * weight, size) * 2.0 / total
        self._missing = max(1.0 - len(cell) / cell[-1], 0.0)
        searched = self.amplitude[: highest + 1]
        high = np.flatnonzero((searched > _SIGNIFICANT * _floor(searched, lowest))[lowest:-1])
        self.peaks = highest_peaks(searched, lowest + high)
        # The median of Rayleigh's distribution.
        self.noise = quick_median(self.amplitude[lowest:highest:7]) * np.sqrt(
            total / (4 * np.log(2))
        )

    def reaches(self, least: float, longest: float) -> bool:
        """Say whether the peaks of periods under ``longest`` are together so many times the noise.

        Those that gaps may have made of a slower wave do not count.
        """
        lowest = 2 * len(self.amplitude) / longest
        quick, slow = self.peaks[self.peaks > lowest], self.amplitude[: int(lowest) + 1].argmax()
        sidelobes = 6 * self._missing * self.amplitude[slow] * slow / quick
        heights = self.amplitude[quick]
        return bool(np.linalg.norm(heights[heights > sidelobes]) > least * self.noise)


def _are_crests(cell: Ints, residual: Floats, weight: Floats, size: int, main: int) -> bool:
    """Say whether the outliers are many, bright, and at one phase of the main wave's turns.

    Then they are the sharp maxima of a pulsator. Dark ones at one phase are eclipses.
    """
    lost = 1.0 - weight
    if lost.mean() < _CRESTS or np.sum(lost * (residual - quick_median(residual))) < 0:
        return False
    far = lost > 0.0
    turns, lost = main / size * cell[far], lost[far]
    if np.bincount(turns.astype(int), lost).max() > _ONE_TURN * lost.sum():
        return False  # one long flare is at one phase too
    return bool(abs(np.average(np.exp(2j * np.pi * turns), weights=lost)) > 0.5)


def prewhiten(
    cell: Ints, values: Floats, shortest: float, slow: float, least: float
) -> Waves | None:
    """Return the oscillations of the brightness in these cells of an even grid, if it has any.

    Nine in ten of the values lie within 1 of zero. Periods are at least ``shortest`` cells, and
    those under ``slow`` cells must reach ``least`` times the noise. Each round weighs down the
    events, adds the peaks that are left, and fits all frequencies together.
    """
    n, size = len(cell), fft.next_fast_len(2 * int(cell[-1]) + 2, real=True)
    highest, even = min(int(size / shortest), size // 2 - 2), np.ones(n)
    tame = np.clip(values, -_CLIP, _CLIP)
    if not _Spectrum(cell, tame - tame.mean(), even, size, highest).reaches(least, slow):
        return None  # for the price of one transform
    weight = weights(cell, values)
    quick = values - _running_mean(cell, values, weight, int(min(slow, size)))
    if not (first := _Spectrum(cell, quick, weight, size, highest)).reaches(least, slow):
        return None  # the peaks were those of a series of events
    terms = np.vander(2.0 * cell / cell[-1] - 1.0, _DEGREE + 1).T.copy()
    waves, expected = np.zeros(n), np.zeros(size // 2 + 1)
    fit, room = Sinusoids(cell, size), min(_MOST_FREQUENCIES, n // _POINTS_EACH)
    before = weight
    for _ in range(_ROUNDS):
        residual = values - waves
        if _are_crests(cell, residual, weight, size, first.peaks[0]):
            weight = even
        level = values - _trend(terms, residual, weight)
        left, known = _Spectrum(cell, level - waves, weight, size, highest), len(fit.chosen)
        heights = left.amplitude[left.peaks]
        peaks = left.peaks[heights >= _COMPARABLE * heights.max(initial=0)][: (room - known) // 3]
        for k in (peaks - 1, peaks, peaks + 1):
            expected[k] = np.maximum(expected[k], left.amplitude[peaks])
        chosen = np.flatnonzero(expected)
        if len(chosen) == known and np.abs(weight - before).mean() < _SETTLED:
            break
        fit.add(chosen)
        damping = _DAMPING * (left.noise / expected[fit.chosen]) ** 2 + 1e-11 * n
        fitted = fit.refit(level, weight, damping, left.noise)
        now, then = (np.sum(weight * (level - own) ** 2) for own in (fitted, waves))
        before, weight = weight, weights(cell, values - fitted)
        # A series of events leaves holes, whose aliases would let the fit sag into them.
        if now > _NO_GAIN * then and weight.mean() + _SAG < before.mean() < 1.0 - _HOLES:
            break
        waves = fitted
    return Waves(waves, _main_period(cell, waves, 4 * size)) if waves.any() else None
