"""Fit the shapes to a sample, robustly, and say which is best.

Each band's amplitude and baseline enter linearly, and are solved for at each step. So the optimiser
sees only the few parameters that the bands share.
"""

import itertools
import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from . import profiles
from .models import BLENDED, BOX, FLARE, LENS, TAILED, Model
from .profiles import DOF, loss
from .sample import Sample

_MISMATCH = 0.02  # of the height; no real event follows a shape more closely
_LENIENCY = (5.0, 1.5)  # to far points, in each round; at first they may be the start's fault
_EVALUATIONS = 20  # of the model, for each parameter in each round
_OPTIMISER = {"ftol": 1e-4, "xtol": 1e-5, "factor": 0.5, "epsfcn": 1e-9, "full_output": True}
_WIDTHS = (0.02, 0.04, 0.08, 0.15, 0.27, 0.45, 0.7, 1.0, 1.8)  # to start from, in windows
_SHORTEST, _LONGEST = 0.1, 100.0  # a width's limits: in steps, and in spans of the sample
_EDGE = 0.3  # steps; the standard deviation of a sharp edge within its step
_SHARP = 2.0  # points; a side that has no more on it may be sharp
_ROBUST = 1.06  # what the errors gain because the weights follow the residuals
_TAIL_COST, _TAIL_POINTS = 6.0, 10  # the gain in log likelihood that a tail needs; and points
_BOUNDED = 2.0  # the loss in log likelihood, two sigmas, that rules out an endless Einstein time
_STEP = 1e-3  # of a parameter, for derivatives


class Fit(NamedTuple):
    """A shape's best ``t0``, ``timescale``, ratio and any tail, and the heights that they give."""

    model: Model
    values: Floats
    heights: Floats
    weight: Floats


class Linear:
    """The weighted least squares of a sample's linear terms, for any profile.

    ``rows`` and ``band`` are as `~.profiles.misses` takes them.
    """

    def __init__(self, sample: Sample, weight: Floats) -> None:
        self._root, self._given, self.band = np.sqrt(weight), sample.height, sample.band
        self._others = _orthonormal(sample.terms * self._root)
        height = self.projected(sample.height)
        self.rows = np.concatenate([[sample.time, self._root, height], self._others])

    def projected(self, values: Floats) -> Floats:
        """Return weighted values, less what the baselines can explain."""
        values = values * self._root
        return values - (values @ self._others.T) @ self._others

    def amplitudes(self, shape: Floats) -> Floats:
        """Return each point's band's amplitude for a projected profile. None is negative."""
        along, norm = (np.bincount(self.band, shape * other) for other in (self.rows[2], shape))
        return (np.maximum(along, 0.0) / (norm + 1e-300))[self.band]

    def misses(self, profile: Floats) -> Floats:
        """Return the weighted residuals."""
        return profiles.misses(profile, self.rows, self.band)

    def heights(self, profile: Floats) -> Floats:
        """Return the best model at each point."""
        return self._given - self.misses(profile) / self._root


def _orthonormal(terms: Floats) -> Floats:
    """Return orthonormal rows that span the same as these."""
    if len(terms) == 1:
        return terms / math.sqrt(terms[0] @ terms[0])
    return np.linalg.qr(terms.T)[0].T


def _tolerance(sample: Sample) -> Floats:
    return np.hypot(sample.sigma, _MISMATCH * sample.height)


def _limits(model: Model, sample: Sample) -> Floats:
    """Return the least and the greatest width, ratio, and parameters of any tail."""
    widths = _SHORTEST * sample.step, _LONGEST * (sample.time[-1] - sample.time[0])
    return np.array([widths, *((own[0], own[-1]) for own in (model.ratios, *model.tail))])


@cache
def _grid(model: Model) -> Floats:
    """Return the logs of the widths, in windows, and of the ratios from which a fit may start."""
    ratios = (own[1:-1] for own in (model.ratios, *model.tail))
    return np.log([*itertools.product(_WIDTHS, *ratios)])


def _trials(model: Model, sample: Sample) -> Floats:
    """Return a coarse grid of the free parameters: the time, and the logs of the others."""
    first, last = sample.window
    length, grid = last - first + sample.step, _grid(model)
    times = [0.0, sample.summit, first + 0.15 * length, 0.5 * (first + last)]
    times.append(first if model.name == FLARE.name else last)
    trials = np.empty((len(times), len(grid), 1 + grid.shape[1]))
    trials[:, :, 0], trials[:, :, 1:] = np.array(times)[:, None], grid
    trials[:, :, 1] += math.log(length)
    return trials.reshape(-1, trials.shape[2])


def fit_model(model: Model, sample: Sample, linear: Linear) -> Fit:
    """Return a shape's best fit, in which points far from it have little weight."""
    from scipy.optimize import leastsq

    limits, tolerance, trials = _limits(model, sample), _tolerance(sample), _trials(model, sample)
    shape = model.kind, limits, sample.step
    free = trials[profiles.best_trial(trials, *shape, linear.rows, linear.band)]
    ones, (low, high) = np.ones(len(free)), np.log(limits[1:].T)
    settings = _OPTIMISER | {"maxfev": _EVALUATIONS * len(free)}

    def values_and_heights() -> tuple[Floats, Floats]:
        values = profiles.parameters(model.kind, free, limits, sample.step)
        return values, linear.heights(profiles.profile(model.kind, linear.rows[0], values))

    values, heights = values_and_heights()
    for leniency in _LENIENCY:
        misses = np.abs(sample.height - heights) / tolerance
        typical = np.partition(misses, len(misses) // 2)[len(misses) // 2]
        scatter = max(np.minimum(misses, 10 * typical).sum() / len(misses), 1.0)
        weight = 1.0 / (tolerance**2 * (1.0 + (misses / (scatter * leniency)) ** 2 / DOF))
        linear = Linear(sample, weight)
        known = free, *shape, linear.rows, linear.band
        move = leastsq(profiles.misses_after, ones, known, diag=ones, **settings)[0] - 1.0
        move[0] *= np.exp(free[1])
        free = free + move
        free[2:] = np.minimum(np.maximum(free[2:], low), high - 0.01)
        values, heights = values_and_heights()
    return Fit(model, values, heights, weight)


def _redness(misses: Floats) -> float:
    """Return the factor by which residuals that are correlated overstate their evidence."""
    misses = np.clip(misses, -3.0, 3.0)
    lagged = np.dot(misses[1:], misses[:-1]) / (np.dot(misses, misses) + 1e-300)
    lagged = min(max(lagged - 1.0 / np.sqrt(len(misses)), 0.0), 0.8)
    return float((1.0 + lagged) / (1.0 - lagged))


def _edge_error(time: Floats, edge: float, length: float) -> float:
    """Return the error of an edge that may be sharp, and so lie anywhere between two points."""
    after = min(max(int(np.searchsorted(time, edge)), 1), len(time) - 1)
    upon = max(int(np.count_nonzero(np.abs(time - edge) < 0.5 * length)), 1)
    return float(_EDGE * (time[after] - time[after - 1]) * min(_SHARP / upon, 1.0) ** 4)


def _errors(fit: Fit, sample: Sample, inflation: float) -> Floats:
    """Return the errors of the parameters, and last that of the time scale times the ratio.

    They are for the points' true noise and the weights used.
    """
    linear, x, n = Linear(sample, fit.weight), sample.time, len(fit.values)
    t0, scale, ratio = fit.values[:3]
    shape = linear.projected(fit.model.profile(x, *fit.values))
    units = np.r_[scale * fit.model.width(ratio), fit.values[1:]]
    changes = [
        fit.model.profile(x, *fit.values + move) - fit.model.profile(x, *fit.values - move)
        for move in _STEP * np.diag(units)
    ]
    slopes = linear.projected(np.array(changes)) / (2 * _STEP) * linear.amplitudes(shape)
    amplitudes = (np.eye(sample.band.max() + 1)[sample.band] * shape[:, None]).T
    design = np.vstack(
        [slopes, amplitudes / (np.linalg.norm(amplitudes, axis=1, keepdims=True) + 1e-300)]
    )
    # A parameter that the points say nothing about is known only to its own size.
    prior = np.r_[np.ones(n), np.full(len(amplitudes), 1e-9)]
    inverse = np.linalg.inv(design @ design.T + np.diag(prior))
    inverse = np.vstack([inverse[:n], inverse[1] + inverse[2]])
    gains = inverse @ design * np.sqrt(fit.weight) * sample.sigma
    variance = inflation * np.sum(gains * gains, axis=1) + np.sum(inverse[:, :n] ** 2, axis=1)
    errors = _ROBUST * np.sqrt(variance)
    # All but the time are known as factors.
    errors = np.r_[units, scale * ratio] * np.r_[errors[0], np.expm1(errors[1:])]
    if fit.model is BOX:
        both = math.hypot(
            *(_edge_error(x, t0 + side * scale, ratio * scale) for side in (-0.5, 0.5))
        )
        errors[:2] = np.hypot(errors[:2], [0.5 * both, both])
    elif fit.model.name == FLARE.name:
        errors[0] = np.hypot(errors[0], _edge_error(x, t0, 4 * ratio * scale))
    return errors


class Verdict(NamedTuple):
    """The best shape, its errors, its odds over the next, and its reduced chi-squared.

    ``blended`` says that a lens fits as well with an endless Einstein time.
    """

    fit: Fit
    errors: Floats
    log10_odds: float
    chi2: float
    blended: bool


def best_shape(sample: Sample, brightening: bool) -> Verdict:
    """Fit each shape that an event of this direction can have.

    A dimming always gets the box. Its odds are over a quick fall with a slow recovery.
    """
    tolerance = _tolerance(sample)
    linear = Linear(sample, tolerance**-2.0)
    inside = (sample.window[0] <= sample.time) & (sample.time <= sample.window[1])
    tailed = brightening and np.count_nonzero(inside) >= _TAIL_POINTS
    models = (BOX, FLARE, *[LENS] * brightening, *[TAILED] * int(tailed))
    fits = [fit_model(model, sample, linear) for model in models]
    misses = np.array([(sample.height - fit.heights) / tolerance for fit in fits])
    inside |= np.abs(sample.time) <= np.sort(np.abs(sample.time))[min(7, len(inside) - 1)]
    # Where no shape fits, the misses of the best are the noise.
    scatter = max(np.min(np.mean(np.minimum(np.abs(misses[:, inside]), 30.0), axis=1)) / 0.8, 1.0)
    losses = np.array([*map(loss, misses / scatter)])
    redness = _redness(misses[np.argmin(losses)] / scatter)
    losses[-1] += _TAIL_COST * redness * tailed
    best = int(np.argmin(losses)) * brightening
    rival = min(losses[i] for i, model in enumerate(models) if model.name != models[best].name)
    plain = ((sample.height - fits[best].heights) / sample.sigma)[inside]
    chi2 = float(np.sum(plain**2) / max(len(plain) - len(fits[best].values) - 1, 1))
    spread = max(np.mean(np.abs(plain)) / 0.8, 1.0)
    errors, blended = _errors(fits[best], sample, redness * spread**2), False
    if models[best] is LENS:
        endless = (sample.height - fit_model(BLENDED, sample, linear).heights) / tolerance
        blended = bool(loss(endless / scatter) - losses[best] < _BOUNDED * redness)
    return Verdict(fits[best], errors, (rival - losses[best]) / redness / np.log(10), chi2, blended)
