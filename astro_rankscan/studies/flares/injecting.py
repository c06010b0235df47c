"""Draw flares like a star's own, and see what the scan makes of them in its light curve."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...annotate.shapes.models import TAILED
from ...annotate.shapes.parameters import fit_rows
from ...annotate.star_scan import StarScan
from ...arrays import Floats, Ints, Points
from ...events.tables.stacking import stack_events
from ...options import Options
from ..trials import multiply, trial_columns, tried
from .selection import Flares, why_no_flare

_MODELS = 10  # of the clearest flares, which lend their shapes
_OF_A_FLARE = ("timescale", "rise_time", "tail_timescale", "tail_fraction")  # fields of a fit
_USUAL_RISE = 0.25  # of the decay time, where the cadence hides the rise
_PHASES = np.sinh(np.linspace(-2.0, 6.5, 400))  # decay times from the peak, closest near it
_USUAL_GROWTH, _GROWTH_SPREAD = 0.3, 0.15  # of log width with log size, before a star is seen
_ROOM, _LEAST_ROOM = 30, 300  # widths and points, for each injected flare
_LONGEST_EXPOSURE = 30 / 1440  # days
_ENDS = np.array([[-0.5], [0.5]])  # of an exposure, from its middle
_MARGINS = (-_LONGEST_EXPOSURE, _LONGEST_EXPOSURE)
_UNSEEN = 2.0  # the S/N of the weakest flares that are injected
_PILOTS, _PILOT_SHARE = 2, 0.15  # rounds that adjust the widths, and their share of the trials


def _profile(fit: Any) -> tuple[Floats, Floats]:
    """Return times from a fitted flare's peak, in its widths, and its share of area until each."""
    from scipy.integrate import cumulative_trapezoid  # slow to import

    rise, slower, share = _USUAL_RISE, 1.0, 0.0
    if fit["model"] == "flare":
        decay, sigma, tail, fraction = (fit[name][0] for name in _OF_A_FLARE)
        rise = np.nan_to_num(sigma / decay, nan=rise)
        if np.isfinite([decay, tail, fraction]).all():
            slower, share = tail / decay, fraction
    flux = TAILED.profile(_PHASES, 0.0, 1.0, rise, slower, share)
    area = cumulative_trapezoid(flux, _PHASES, initial=0)
    whole = area[-1]
    return _PHASES / whole, area / whole


def _growth(flares: Flares) -> float:
    """Return the slope of width on size, drawn towards the usual one where flares are few."""
    size, width = flares.size - flares.size.mean(), flares.width - flares.width.mean()
    prior = np.var(width - _USUAL_GROWTH * size) / _GROWTH_SPREAD**2 + 1.0
    return (size @ width + prior * _USUAL_GROWTH) / (size @ size + prior)


class Injector:
    """Flares of any size, with the shapes and the spread of widths that one star's flares have."""

    def __init__(
        self, star: StarScan, own: Flares, first: Ints, options: Options, rng: Any
    ) -> None:
        """Take the star's ``own`` flares, and the first point of each."""
        scan, rows = star.joint, star.found(options).rows
        self._curve, self._own, self._rng, bins = scan.curve, own, rng, scan.plan.bins
        self._options = options
        self._cadence = np.repeat(bins.cadence, np.diff(bins.edges[bins.stretches]))
        clearest = np.isin(rows["first"], first[np.argsort(-own.snr)[:_MODELS]])
        fits = fit_rows(scan, rows, clearest)[clearest]
        self._profiles = [*map(_profile, fits if len(fits) else np.zeros(1, fits.dtype))]
        self._growth = _growth(own)
        self._widths = own.width - self._growth * own.size  # as they would be at a size of 0
        unseen = np.median(own.size + np.log(_UNSEEN / np.maximum(own.snr, _UNSEEN)))
        self._range = min(unseen, own.size.min() - 1), own.size.max() + 1

    def _add(self, shape: int, peak: float, area: float, width: float, points: Points) -> None:
        """Add a flare, averaged over the exposures."""
        (phases, shares), excess = self._profiles[shape], np.zeros_like(points.time)
        times = peak + width * phases
        near = slice(*points.time.searchsorted(times[[0, -1]] + _MARGINS))
        exposure = np.minimum(self._cadence[near], _LONGEST_EXPOSURE)
        before, after = np.interp(points.time[near] + _ENDS * exposure, times, shares)
        excess[near] = area * (after - before) / exposure
        multiply(self._curve, 1.0 + excess, points)

    def _round(
        self, trials: int, workers: int, advance: Callable[[int], Any]
    ) -> tuple[Floats, Floats, Floats]:
        """Return the true sizes of so many flares, and their measured sizes and widths, or NaN."""
        (low, high), rng, watched = self._range, self._rng, np.cumsum(self._cadence)
        # Most are weak, since it is there that the response changes.
        sizes = low + (high - low) * rng.permutation(np.linspace(0, 1, trials)) ** 2
        widths = rng.choice(self._widths, trials) + self._growth * sizes
        room = max(_ROOM * np.exp(np.median(self._own.width)), _LEAST_ROOM * self._cadence.max())
        days = watched[-1]
        together = min(int(days / room) or 1, trials)
        # The flares of one copy come evenly in time, whatever the cadence.
        shares = (np.arange(trials) % together + rng.uniform(size=trials)) / together
        slots = watched.searchsorted(shares * days)
        shifts = rng.uniform(-0.5, 0.5, trials) * self._cadence[slots]
        peaks = self._curve.points.time[slots] + shifts
        draws = rng.integers(len(self._profiles), size=trials), peaks, *np.exp([sizes, widths])
        star: Any = self._curve, [partial(self._add, *draw) for draw in zip(*draws, strict=True)]
        parts = []
        for found in tried([star], self._options, workers, together):
            parts.append(trial_columns(found, self._options))
            advance(len(found.rows))
        rows = stack_events(parts, {}, ranked=False)
        seen, lost = Flares.of(rows), np.where(why_no_flare(rows) == "", 0.0, np.nan)
        return sizes, seen.size + lost, seen.width + lost

    def run(
        self, trials: int, workers: int, advance: Callable[[float], Any]
    ) -> tuple[Floats, Floats]:
        """Return the true and the measured sizes of so many flares, telling each ``advance``.

        The scan favours narrow flares and blunts their peaks. So the widths are first adjusted,
        until the injected flares that are found look like the real ones that were.
        """
        pilot, real = max(int(_PILOT_SHARE * trials), 1), np.median(self._widths)

        def count(done: int) -> None:
            advance(done / (trials + _PILOTS * pilot))

        for _ in range(_PILOTS):
            _, size, width = self._round(pilot, workers, count)
            if np.isfinite(size).any():
                self._widths += real - np.nanmedian(width - self._growth * size)
        true, measured, _ = self._round(trials, workers, count)
        return true, measured
