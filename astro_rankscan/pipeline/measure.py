"""The size and shape of each event, against a baseline fitted without the events."""

import math
from typing import Any

import numpy as np

from .._jit import Bools, Floats, Ints, inner, kernel
from ..prepare.baseline import fit_baseline
from ..prepare.bins import Bins
from ..prepare.curve import Curve
from ..prepare.robust import rough_spread
from ..prepare.segments import GAP
from .candidates import Plan

_PEAK_SNR = 10.0  # the peak is averaged over enough bins to reach this, to limit its bias
_SUPPORT_SNR = 3.0  # a band supports an event that it shows this clearly


@inner
def _first_cell(bin_index: Ints, wanted: int) -> int:
    low, high = 0, len(bin_index)
    while low < high:
        middle = (low + high) // 2
        if bin_index[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@inner
def _highest_run(height: Floats, sigma: Floats, noise: float, run: int) -> tuple[int, float, float]:
    """Return the middle, the weighted mean and the error of the highest run of bins."""
    peak, best, best_error = 0, -math.inf, 0.0
    total = weights = 0.0
    for i in range(len(height)):
        total += height[i] / sigma[i] ** 2
        weights += 1.0 / sigma[i] ** 2
        if i >= run:
            total -= height[i - run] / sigma[i - run] ** 2
            weights -= 1.0 / sigma[i - run] ** 2
        mean, error = total / weights, noise / math.sqrt(weights)
        # Less two errors, so that a noisy bin does not pass for the peak.
        if i >= run - 1 and mean - 2.0 * error > best - 2.0 * best_error:
            peak, best, best_error = i - run // 2, mean, error
    return peak, best, best_error


@inner
def _despiked(residual: Floats, sigma: Floats, sign: int, noise: float) -> Floats:
    """Return the heights, without cosmic rays: lone spikes far above both neighbours."""
    w = len(residual)
    height = np.empty(w)
    for i in range(w):
        height[i] = sign * residual[i]
        if w >= 3:
            beside = max(sign * residual[abs(i - 1)], sign * residual[w - 1 - abs(w - 2 - i)])
            if height[i] > 4.0 * max(beside, 0.0) + 4.0 * noise * sigma[i]:
                height[i] = beside
    return height


@inner
def _area(time: Floats, height: Floats, step: float) -> float:
    """Return the integral by trapezoids, with half a step more at each end."""
    area = 0.5 * step * (height[0] + height[-1])
    for i in range(1, len(time)):
        area += 0.5 * (height[i] + height[i - 1]) * (time[i] - time[i - 1])
    return area


@inner
def _shape(height: Floats, sigma: Floats, noise: float) -> tuple[int, float, float]:
    """Return the peak's index, the amplitude and the signal to noise of a window."""
    w = len(height)
    _, mean, error = _highest_run(height, sigma, noise, w)
    snr = mean / error
    run = min(w, 1)
    while True:
        peak, amplitude, error = _highest_run(height, sigma, noise, run)
        run = 2 * run + 1
        if amplitude >= _PEAK_SNR * error or run > w // 2:
            return peak, amplitude, snr


@inner
def _residual(curve: Curve, band: int, kind: float, aside: Bools) -> tuple[Floats, float]:
    """Return one band's residuals, and their scatter outside events in units of ``sigma``."""
    begin, end = curve.band_edges[band], curve.band_edges[band + 1]
    residual, quiet = fit_baseline(curve, band, kind, aside), np.empty(end - begin)
    count = 0
    for i in range(end - begin):
        residual[i] = curve.value[begin + i] - residual[i]
        quiet[count] = residual[i] / curve.sigma[begin + i]
        count += not aside[curve.bin_index[begin + i]]
    return residual, rough_spread(quiet[:count])


@inner
def _flags(event: Any, time: Floats, gap: float) -> int:
    """Return the bits of `~.records.FLAG_NAMES`, given the time of each bin."""
    flags = (event["start"] == 0) + 2 * (event["stop"] == len(time))
    for k in range(max(event["start"], 1), min(event["stop"] + 1, len(time))):
        if time[k] - time[k - 1] > gap:
            return flags + 4
    return flags


@kernel
def measure(
    events: Any, time: Floats, bins: Bins, curve: Curve, plan: Plan, aside: Bools, n_bands: int
) -> Floats:
    """Fill in the events' measurements, and return their amplitude in every band.

    An event's own amplitude, area and peak are those of the band that shows it best.
    """
    amplitudes = np.empty((len(events), n_bands))
    clearest = np.empty(len(events))
    for i in range(len(events)):
        event = events[i]
        event["first"], event["last"] = bins.edges[event["start"]], bins.edges[event["stop"]] - 1
        event["duration"] = time[event["last"]] - time[event["first"]] + bins.cadence
        event["flags"] = _flags(event, plan.time, GAP * plan.spacing)
        event["n_points"], event["n_total"] = event["last"] - event["first"] + 1, len(aside)
        for band in range(n_bands):
            amplitudes[i, band] = math.nan
        event["snr"], event["n_bands"], clearest[i] = 0.0, 0, -math.inf
    for band in range(len(curve.spacing)):
        cells = slice(curve.band_edges[band], curve.band_edges[band + 1])
        when, sigma, bin_index = curve.time[cells], curve.sigma[cells], curve.bin_index[cells]
        done = np.zeros(len(events), np.bool_)
        for first in range(len(events)):
            if done[first] or len(when) == 0:
                continue
            kind = events[first]["baseline"]
            residual, noise = _residual(curve, band, kind, aside)
            for i in range(first, len(events)):
                event = events[i]
                if event["baseline"] != kind:
                    continue
                done[i] = True
                a, b = _first_cell(bin_index, event["start"]), _first_cell(bin_index, event["stop"])
                if a == b:
                    continue
                c, d = _first_cell(bin_index, event["begin"]), _first_cell(bin_index, event["end"])
                height = _despiked(residual[c:d], sigma[c:d], event["sign"], noise)
                peak, amplitude, snr = _shape(height[a - c : b - c], sigma[a:b], noise)
                area = _area(when[c:d], height, curve.spacing[band])
                amplitudes[i, band] = amplitude * curve.scale
                event["snr"] = math.sqrt(event["snr"] ** 2 + max(snr, 0.0) ** 2)
                event["n_bands"] += snr >= _SUPPORT_SNR
                if snr > clearest[i]:
                    clearest[i], event["band"] = snr, band
                    event["amplitude"], event["area"] = amplitudes[i, band], area * curve.scale
                    k = bin_index[a + peak]
                    event["peak"] = (bins.edges[k] + bins.edges[k + 1] - 1) // 2
    return amplitudes
