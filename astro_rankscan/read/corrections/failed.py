"""Rows that hold no measurement: their errors are absurd, or their values stand for none."""

import numpy as np

from ...arrays import Bools, Floats
from ..batch import CODED, FAILED, FILLED, Batch
from ..groups import Groups
from ..meaning.plausible import usual_step

_ABSURD = 1000.0  # times the usual error of a band
_LEAST_ZEROS = 5  # in a row
_SUDDEN = np.log(30.0)  # in the log of the error, from one row to the next
_DETECTED, _LASTING = 7.0, 3  # times its error, and rows
_BEYOND_NOVAE = 1e7  # times the usual error; ATLAS's failed frames have more, and seem detected
_LEAST_OTHERS = 5
_FAR, _NEAR = 5.0, 2.0  # times the noise
_ON_THE_WAY = 0.25  # of the usual distance; a real eclipse has points that near its bottom
_NO_MAGNITUDE = 30.0  # a whole number from here on is a code


def _stands_for_none(code: float, count: int, others: Floats) -> bool:
    """Say whether the other values of a series keep far from a code, as faint counts do not."""
    grains = np.diff(np.unique(others))
    if others.size < _LEAST_OTHERS or not grains.size:
        return False
    noise = max(usual_step(others), grains.min())
    usual = np.median(others) - code
    distance = abs(usual)
    near = (others - code) * np.sign(usual) < max(_NEAR * noise, _ON_THE_WAY * distance)
    return distance > _FAR * noise and near.sum() <= count // 10


def without_codes(batch: Batch) -> Batch:
    """Drop exact zeros, and whole numbers that no star has, where they lie far from the rest."""
    value = batch.points.value
    suspect = (value <= 0) | (batch.magnitudes and value >= _NO_MAGNITUDE)
    suspect &= value == np.floor(value)
    if not suspect.any():
        return batch
    series, coded, possible = batch.series, np.zeros_like(suspect), suspect
    if not batch.magnitudes:
        before = value[series.earlier(~suspect)]
        step = np.abs(value - before)
        bright = series.sum(np.sign(step) * np.sign(_ON_THE_WAY * np.abs(before) - step)) > 0
        # Where most fluxes are zero, that is the quiet level of a transient.
        possible = suspect & bright & (2 * series.sum(suspect) <= series.size)
    for rows in series.holding(possible):
        own, odd = value[rows], suspect[rows]
        codes = np.unique(own[odd])
        for code in codes if codes.size <= 2 else ():
            marked = rows[own == code]
            coded[marked] = _stands_for_none(code, marked.size, own[~odd])
    return batch.without({CODED: coded & batch.detected})


def _without_fill(batch: Batch) -> Batch:
    """Drop the runs of zeros in a curve whose other values lie on both sides and seldom repeat."""
    value = batch.points.value
    zero = value == 0
    if np.count_nonzero(zero) < _LEAST_ZEROS:
        return batch
    curves = batch.by_curve
    filled = zero & (curves.runs(zero).size >= _LEAST_ZEROS)
    for rows in curves.holding(filled):
        others = value[rows[~zero[rows]]]
        steps = np.sign(np.diff(others))
        noisy = np.count_nonzero(np.diff(steps)) > 0.1 * others.size
        filled[rows] &= noisy and others.min() < 0 < others.max() and np.mean(steps == 0) < 0.01
    return batch.without({FILLED: filled})


def _failed(series: Groups, value: Floats, error: Floats) -> Bools:
    """Say which errors are absurd. Higher values are brighter.

    A nova's errors may be as large. But they grow or fade by degrees, or else its flux stands
    clear of them, for several rows or until the data end.
    """
    usual, earlier = series.median(error), series.previous
    absurd = error > _ABSURD * usual
    run = series.runs(absurd)
    gradual = (absurd != absurd[earlier]) & (np.abs(np.log(error / error[earlier])) < _SUDDEN)
    gradual[earlier[gradual]] = True  # on both sides of such a step
    lasts = (run.size >= _LASTING) | (series.lowest(-run.number) == -run.number)
    detected = run.median((value - series.median(value)) / error, absurd) > _DETECTED
    possible = run.median(error, absurd) < _BEYOND_NOVAE * usual
    return absurd & ~run.any(gradual) & ~(lasts & detected & possible)


def _without_absurd_errors(batch: Batch) -> Batch:
    """Return a batch without the rows whose errors are thousands of times their band's."""
    _, value, error, _, sign = batch.points
    if not error.size or not np.fmax.reduce(error) > _ABSURD * np.fmin.reduce(error):
        return batch
    known, series = np.isfinite(error) & (error > 0) & batch.detected, batch.series
    error = np.where(known, error, np.nan)
    failed = known & series.any(error > _ABSURD * series.lowest(error))
    failed[failed] = _failed(Groups(series.number[failed]), sign * value[failed], error[failed])
    return batch.without({FAILED: failed})


def without_failed(batch: Batch) -> Batch:
    """Return a batch without such rows, which are counted."""
    return _without_absurd_errors(without_codes(_without_fill(batch)))
