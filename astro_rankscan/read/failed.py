"""Rows that hold no measurement: their errors are absurd, or their values stand for none."""

import numpy as np

from ..arrays import Bools, Floats, Ints
from .batch import CODED, FAILED, FILLED, Batch
from .groups import each_series, pairs, series_of_points

_ABSURD = 1000.0  # times the usual error of a band
_LEAST_ZEROS = 5  # in a row
_SUDDEN = 30.0  # times the error of the row beside it
_DETECTED, _LASTING = 7.0, 3  # times its error, and rows
_BEYOND_NOVAE = 1e7  # times the usual error; ATLAS's failed frames have more, and seem detected
_LEAST_OTHERS = 5
_FAR, _NEAR = 5.0, 2.0  # times the noise
_ON_THE_WAY = 0.25  # of the usual distance; a real eclipse has points that near its bottom
_NO_MAGNITUDE = 30.0  # a whole number from here on is a code


def _runs(marked: Bools) -> Ints:
    """Return the start and the stop of each run of marked rows."""
    return np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)


def _failed_in_band(value: Floats, error: Floats) -> Bools:
    """Say which errors are absurd. Higher values are brighter.

    A nova's errors may be as large. But they grow or fade by degrees, or else its flux stands
    clear of them, for several rows or until the data end.
    """
    usual, excess = np.median(error), value - np.median(value)
    absurd, padded = error > _ABSURD * usual, np.r_[0.0, error, 0.0]
    for start, stop in _runs(absurd):
        own = slice(start, stop)
        gradual = _SUDDEN * padded[[start, stop + 1]] > error[[start, stop - 1]]
        lasts = stop - start >= _LASTING or stop == len(error)
        detected = np.median(excess[own] / error[own]) > _DETECTED
        if gradual.any() or (lasts and detected and np.median(error[own]) < _BEYOND_NOVAE * usual):
            absurd[own] = False
    return absurd


def _stands_for_none(code: float, count: int, others: Floats) -> bool:
    """Say whether the other values of a series keep far from a code, as faint counts do not."""
    if len(others) < _LEAST_OTHERS or len(distinct := np.unique(others)) < 2:
        return False
    noise = max(np.median(np.abs(np.diff(others))), np.diff(distinct).min())
    distance = (others - code) * np.sign(np.median(others) - code)
    usual = np.median(distance)
    near = np.count_nonzero(distance < max(_NEAR * noise, _ON_THE_WAY * usual))
    return bool(usual > _FAR * noise and near <= count // 10)


def _are_bright(batch: Batch, rows: Ints) -> Bools:
    """Say quickly which points are of a series in which these rows mostly change by a little."""
    value, series = batch.points.value, series_of_points(batch)
    one, other = pairs(series, rows)
    step = np.abs(value[one] - value[other])
    votes = np.sign(step) * np.sign(_ON_THE_WAY * np.abs(value[one]) - step)
    return (np.bincount(series[one], votes, series.max() + 1) > 0)[series]


def without_codes(batch: Batch) -> Batch:
    """Drop exact zeros, and whole numbers that no star has, where they lie far from the rest."""
    value = batch.points.value
    odd = np.flatnonzero((value <= 0) | (batch.magnitudes and value >= _NO_MAGNITUDE))
    if len(odd := odd[value[odd] % 1 == 0]) == 0:
        return batch
    suspect, coded = np.zeros((2, len(value)), bool)
    suspect[odd] = True
    odd = odd if batch.magnitudes else odd[_are_bright(batch, np.flatnonzero(~suspect))[odd]]
    for rows in each_series(batch, odd):
        own, codes = value[rows], np.unique(value[rows[suspect[rows]]])
        # Where most fluxes are zero, that is the quiet level of a transient.
        if len(codes) <= 2 and (batch.magnitudes or np.mean(suspect[rows]) <= 0.5):
            for code in codes:
                marked = rows[own == code]
                coded[marked] = _stands_for_none(code, len(marked), own[~suspect[rows]])
    return batch.without({CODED: coded if batch.limit is None else coded & ~batch.limit})


def _without_fill(batch: Batch) -> Batch:
    """Drop the runs of zeros in a curve whose other values lie on both sides and seldom repeat."""
    zero = batch.points.value == 0
    if np.count_nonzero(zero) < _LEAST_ZEROS:
        return batch
    filled = np.zeros(len(zero), bool)
    for c in np.flatnonzero(np.diff(np.searchsorted(np.flatnonzero(zero), batch.offsets))):
        own = slice(*batch.offsets[c : c + 2])
        others = batch.points.value[own][~zero[own]]
        noisy = np.count_nonzero(np.diff(np.sign(np.diff(others)))) > 0.1 * len(others)
        if noisy and others.min() < 0 < others.max() and np.mean(np.diff(others) == 0) < 0.01:
            edges = _runs(zero[own])
            for start, stop in edges[edges[:, 1] - edges[:, 0] >= _LEAST_ZEROS]:
                filled[own][start:stop] = True
    return batch.without({FILLED: filled})


def _without_absurd_errors(batch: Batch) -> Batch:
    """Return a batch without the rows whose errors are thousands of times their band's."""
    error = batch.points.error
    if len(error) == 0 or not np.fmax.reduce(error) > _ABSURD * np.fmin.reduce(error):
        return batch
    known = np.isfinite(error) & (error > 0)
    if batch.limit is not None:
        known &= ~batch.limit
    starts = batch.offsets[:-1][np.diff(batch.offsets) > 0]
    highest = np.maximum.reduceat(np.where(known, error, 0.0), starts)
    lowest = np.minimum.reduceat(np.where(known, error, np.inf), starts)
    failed, bands = np.zeros(len(error), bool), batch.band_of_points()
    for c in np.flatnonzero(highest > _ABSURD * lowest):
        stop = starts[c + 1] if c + 1 < len(starts) else len(error)
        rows = starts[c] + np.flatnonzero(known[starts[c] : stop])
        for band in np.unique(bands[rows]):
            own = rows[bands[rows] == band]
            failed[own] = _failed_in_band(batch.points.sign * batch.points.value[own], error[own])
    return batch.without({FAILED: failed})


def without_failed(batch: Batch) -> Batch:
    """Return a batch without such rows, which are counted."""
    return _without_absurd_errors(without_codes(_without_fill(batch)))
