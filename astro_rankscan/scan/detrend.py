"""The baselines that are taken out before the scan: the user's own, and a star's oscillations."""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import LEAST_BINS, Floats, Ints
from ..errors import RankScanError
from ..options import Options
from ..read.batch import Batch
from ..read.limits import with_stand_ins
from .oscillations.prewhiten import Waves
from .oscillations.waves import LEAST_POINTS, evenly_sampled, oscillations
from .prepare.scatter import dither_width
from .settings import per_magnitude

_MOST_LOG = 100.0  # keeps a flux finite
_DARKEST = 0.01  # of its flux is left of a point, at least


class Detrended(NamedTuple):
    """A batch, ready to be binned.

    Attributes
    ----------
    batch : Batch
        With stand-ins for its limits.
    value : array
        What is left of each point.
    taken_out : array
        The user's baseline, or the oscillations, at each point.
    periods : array
        Of the oscillations, for each curve and band; 0 where there are none.
    """

    batch: Batch
    value: Floats
    taken_out: Floats
    periods: Floats


def band_runs(batch: Batch) -> tuple[Ints, Ints]:
    """Return the order that makes each band of each curve a run, and where the runs start."""
    if len(batch.band_names) < 2:  # which spares a sort
        return np.arange(batch.offsets[-1]), batch.offsets
    key = batch.series.number
    order = np.argsort(key, kind="stable")
    return order, np.searchsorted(key[order], np.arange(len(batch) * len(batch.band_names) + 1))


def _own_baseline(detrend: Any, time: Floats, value: Floats) -> tuple[Floats, Floats]:
    """Return the user's baseline of one band, and what it leaves."""
    fitted = detrend(time, value.copy())
    fitted = np.asarray(getattr(fitted, "value", fitted), float)
    missing = np.count_nonzero(~np.isfinite(fitted))
    if missing or fitted.shape not in (time.shape, ()):
        raise RankScanError(
            f"detrend(time, values) must return {len(time)} finite values, the baseline at "
            f"each time. The function returned shape {fitted.shape}, with {missing} not finite."
        )
    # The baseline would put equal values in time order.
    noise = dither_width(value) * np.random.default_rng(0).uniform(-0.5, 0.5, len(value))
    return fitted, (value - fitted + noise) * (np.ptp(value) > 0)


def _waves(time: Floats, value: Floats, rate: float, always: bool) -> Waves:
    """Return one band's oscillations. Magnitudes have a ``rate``, and are fitted in flux."""
    if not rate:
        return oscillations(time, value, always)
    flux = np.exp(np.clip(rate * (np.median(value) - value), -_MOST_LOG, _MOST_LOG))
    waves, period = oscillations(time, flux, always)
    return Waves(np.log1p(np.maximum(-waves / flux, _DARKEST - 1.0)) / rate, period)


def detrended(given: Batch, options: Options) -> Detrended:
    """Take out such baselines, from each band of each curve."""
    batch = with_stand_ins(given)
    time, value = batch.points.time, batch.points.value
    left, taken_out = value, np.zeros(len(value))
    periods = np.zeros((len(batch), max(len(batch.band_names), 1)))
    if callable(options.detrend):
        (order, edges), left, taken_out = band_runs(batch), taken_out, value.copy()
        for rows in np.split(order, edges[1:-1]):
            if len(rows) >= LEAST_BINS:
                taken_out[rows], left[rows] = _own_baseline(
                    options.detrend, time[rows], value[rows]
                )
    elif options.detrend in ("auto", "periodic"):
        always, rate = options.detrend == "periodic", per_magnitude(batch)
        order, edges = band_runs(batch)
        # With patchy sampling, the turns that differ from their neighbours would pass for events.
        even = evenly_sampled(time[order] if batch.band_names else time, edges)
        for run in np.flatnonzero(np.diff(edges) >= LEAST_POINTS if always else even):
            points = order[edges[run] : edges[run + 1]]
            taken_out[points], periods.flat[run] = _waves(time[points], value[points], rate, always)
        left = value - taken_out if periods.any() else value
    return Detrended(batch, left, taken_out, periods)
