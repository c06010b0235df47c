"""Inject flares like a star's own into its light curve, and see what the scan makes of them."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...annotate.flags.instrument import ASIDE
from ...annotate.found import Found, scan_batch
from ...annotate.shapes.models import TAILED
from ...annotate.shapes.parameters import fit_rows
from ...arrays import Bools, Floats, Ints
from ...events.tables.build import relative_sizes, whole_level
from ...options import Options
from ...read.batch import Batch
from ...scan.records import Flag
from ...scan.scan import Scan
from ...scan.settings import per_magnitude

NO_FLARE = ("periodic", "lasting", *ASIDE)  # flags
_LONGEST = 1.0  # days, of a flare's window
_NO_FLARE_BITS = sum(flag.value for flag in Flag if flag.name.lower() in NO_FLARE)
_MODELS = 10  # of the clearest flares, which lend their shapes
_OF_A_FLARE = ("timescale", "rise_time", "tail_timescale", "tail_fraction")  # fields of a fit
_USUAL_RISE = 0.25  # of the decay time, where the cadence hides the rise
_PHASES = np.sinh(np.linspace(-2.0, 6.5, 400))  # decay times from the peak, closest near it
_USUAL_GROWTH, _GROWTH_SPREAD = 0.3, 0.15  # of log width with log size, before a star is seen
_ROOM, _LEAST_ROOM = 30, 300  # widths and points, for each injected flare
_LONGEST_EXPOSURE = 30 / 1440  # days
_ENDS = np.array([[-0.5], [0.5]])  # of an exposure, from its middle
_UNSEEN = 2.0  # the S/N of the weakest flares that are injected
_LOST = np.nan, np.nan
_PILOTS, _PILOT_SHARE = 2, 0.15  # rounds that adjust the widths, and their share of the trials


class Flares(NamedTuple):
    """The flares among a curve's events. Sizes and widths are logs of days.

    The ``size`` is the equivalent duration, and the ``width`` is that over the relative amplitude.
    ``error`` is the relative error of the equivalent duration.
    """

    rows: Ints
    peak: Floats
    size: Floats
    width: Floats
    snr: Floats
    error: Floats

    @classmethod
    def among(cls, found: Found, allowed: Bools | bool = True) -> "Flares":
        """Return the ``allowed`` brightenings that are short, of known size and not flagged."""
        events, time = found.rows, found.batch.points.time
        height, _, area, error = relative_sizes(events, found.batch)
        plain = (events["sign"] > 0) & (events["flags"] & _NO_FLARE_BITS == 0)
        known = (area > 0) & (height > 0) & (events["duration"] <= _LONGEST)
        rows = np.flatnonzero(plain & known & allowed)
        events, area = events[rows], area[rows]
        size, width = np.log([area, area / height[rows]])
        return cls(rows, time[events["peak"]], size, width, events["snr"], error[rows] / area)

    def largest_near(self, time: float, reach: float) -> tuple[float, float]:
        """Return the size and width of the largest flare that peaks near a time; NaN if none."""
        near = abs(self.peak - time) < reach
        return max(zip(self.size[near], self.width[near], strict=True), default=_LOST)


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
    return _PHASES / area[-1], area / area[-1]


def _growth(flares: Flares) -> float:
    """Return the slope of width on size, drawn towards the usual one where flares are few."""
    size, width = flares.size - flares.size.mean(), flares.width - flares.width.mean()
    prior = np.var(width - _USUAL_GROWTH * size) / _GROWTH_SPREAD**2 + 1.0
    return float((size @ width + prior * _USUAL_GROWTH) / (size @ size + prior))


class Injector:
    """Flares of any size, with the shapes and the spread of widths that one star's flares have."""

    def __init__(self, scan: Scan, found: Found, own: Flares, options: Options, rng: Any) -> None:
        # The instrument's records know nothing of an injection.
        self._curve = dataclasses.replace(found.batch, diagnostics={})
        self._own, self._options, self._rng = own, options, rng
        bins = scan.plan.bins
        self._cadence = np.repeat(bins.cadence, np.diff(bins.edges[bins.stretches]))
        clearest = found.rows.take(own.rows[np.argsort(-own.snr)[:_MODELS]])
        self._profiles = [*map(_profile, fit_rows(scan, clearest, np.ones(len(clearest), bool)))]
        self._growth = _growth(own)
        self._widths = own.width - self._growth * own.size  # as they would be at a size of 0
        unseen = np.median(own.size + np.log(_UNSEEN / np.maximum(own.snr, _UNSEEN)))
        self._range = min(unseen, own.size.min() - 1), own.size.max() + 1

    def _with_flares(self, peaks: Floats, sizes: Floats, widths: Floats) -> Batch:
        """Return the curve with flares added, each averaged over the exposures."""
        points, exposures = self._curve.points, np.minimum(self._cadence, _LONGEST_EXPOSURE)
        excess, longest = np.zeros(len(points.time)), exposures.max()
        for peak, area, width in zip(peaks, np.exp(sizes), np.exp(widths), strict=True):
            phases, shares = self._profiles[self._rng.integers(len(self._profiles))]
            times = peak + width * phases
            near = slice(*np.searchsorted(points.time, [times[0] - longest, times[-1] + longest]))
            exposure = exposures[near]
            before, after = np.interp(points.time[near] + _ENDS * exposure, times, shares)
            excess[near] += area * (after - before) / exposure
        if rate := per_magnitude(self._curve):
            value = points.value - np.log1p(excess) / rate
        else:
            value = points.value + excess * whole_level(points.value, self._curve.unit)
        return dataclasses.replace(self._curve, points=points._replace(value=value))

    def _scan(self, sizes: Floats) -> list[tuple[float, float]]:
        """Inject flares into one copy, and return their measured sizes and widths; NaN if lost."""
        time, rng, count = self._curve.points.time, self._rng, len(sizes)
        watched = np.cumsum(self._cadence)  # flares come evenly in time, whatever the cadence
        slots = watched.searchsorted(
            (np.arange(count) + rng.uniform(size=count)) * watched[-1] / count
        )
        cadence = self._cadence[slots]
        peaks = time[slots] + rng.uniform(-0.5, 0.5, count) * cadence
        widths = rng.choice(self._widths, count) + self._growth * sizes
        seen = Flares.among(scan_batch(self._with_flares(peaks, sizes, widths), self._options))
        measured = []
        for peak, size, reach in zip(peaks, sizes, np.exp(widths) + 1.5 * cadence, strict=True):
            # One that falls on a larger flare of the star's own is lost in it.
            rival, _ = self._own.largest_near(peak, reach)
            measured.append(_LOST if rival >= size else seen.largest_near(peak, reach))
        return measured

    def _round(self, trials: int, advance: Callable[[int], Any]) -> Floats:
        """Return the true sizes of so many flares, and their measured sizes and widths."""
        low, high = self._range
        # Most are weak, since it is there that the response changes.
        sizes = low + (high - low) * self._rng.permutation(np.linspace(0, 1, trials)) ** 2
        room = max(_ROOM * np.exp(np.median(self._own.width)), _LEAST_ROOM * self._cadence.max())
        together, measured = max(int(self._cadence.sum() / room), 1), []
        for part in np.array_split(sizes, -(-trials // together)):
            measured += self._scan(part)
            advance(len(part))
        return np.column_stack([sizes, measured]).T

    def run(self, trials: int, advance: Callable[[float], Any]) -> tuple[Floats, Floats]:
        """Return the true and the measured sizes of so many flares, telling each ``advance``.

        The scan favours narrow flares and blunts their peaks. So the widths are first adjusted,
        until the injected flares that are found look like the real ones that were.
        """
        pilot, real = max(int(_PILOT_SHARE * trials), 1), np.median(self._widths)

        def count(done: int) -> None:
            advance(done / (trials + _PILOTS * pilot))

        for _ in range(_PILOTS):
            _, size, width = self._round(pilot, count)
            if np.isfinite(size).any():
                self._widths += real - np.nanmedian(width - self._growth * size)
        true, measured, _ = self._round(trials, count)
        return true, measured
