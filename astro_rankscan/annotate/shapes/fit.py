"""Fit the shapes to a sample, robustly, and say which is best.

Each band's amplitude and baseline enter linearly, and are solved for at each step. So the optimiser
sees only the few parameters that the bands share.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ...kernels.normal import LN10
from ...read.groups import Groups
from . import profiles
from .models import BLENDED, BOX, COMET, FLARE, LENS, TAILED, Model
from .profiles import loss
from .sample import Sample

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
CLEARLY = math.log10(5.0)  # the odds at which a shape is named
_BAD, _FAIR = 3.0, 0.25  # a mean miss: over the noise, and over the mean height
_NEAREST = 8  # points to the peak, on which a shape is judged even if its window has fewer
_STEP = 1e-3  # of a parameter, for derivatives


class Fit(NamedTuple):
    """A shape's best ``t0``, ``timescale``, ratio and any tail, and the heights that they give."""

    model: Model
    values: Floats
    heights: Floats
    linear: "Linear"


class Linear:
    """The weighted least squares of a sample's linear terms, for any profile.

    Each band has its own. ``system`` is what `~.profiles.to_misses` takes after the shape, and
    ``height`` is weighted and has no baselines.
    """

    def __init__(self, sample: Sample, weight: Floats) -> None:
        self._given, self._bands, self.weight = sample.height, sample.by_band, weight
        self.rows = profiles.linear_rows(
            sample.time, sample.height, weight, sample.degree, *self._bands
        )
        self.system = self.rows, *self._bands
        _, self._root, self.height, *_ = self.rows

    def projected(self, values: Floats) -> Floats:
        """Return weighted values, less what the baselines can explain."""
        values = values * self._root
        profiles.project(values, self.rows[3:], *self._bands)
        return values

    def misses(self, profile: Floats) -> Floats:
        """Return the weighted residuals."""
        left = profile.copy()
        profiles.to_misses(left, *self.system)
        return left

    def heights(self, profile: Floats) -> Floats:
        """Return the best model at each point."""
        return self._given - self.misses(profile) / self._root


def _limits(model: Model, sample: Sample) -> Floats:
    """Return the least and the greatest width, ratio, and parameters of any tail."""
    widths = _SHORTEST * sample.step, _LONGEST * (sample.time[-1] - sample.time[0])
    return np.array([widths, *((own[0], own[-1]) for own in (model.ratios, *model.tail))])


def _trials(model: Model, sample: Sample) -> Floats:
    """Return a coarse grid of the free parameters: the time, and the logs of the others."""
    first, last = sample.window
    length, edge = last - first + sample.step, first if model.kind == FLARE.kind else last
    times = [0.0, sample.summit, first + 0.15 * length, 0.5 * (first + last), edge]
    ratios = (np.log(own[1:-1]) for own in (model.ratios, *model.tail))
    return np.array([*itertools.product(times, np.log(_WIDTHS) + math.log(length), *ratios)])


def fit_model(model: Model, sample: Sample, linear: Linear) -> Fit:
    """Return a shape's best fit, in which points far from it have little weight."""
    from scipy.optimize import leastsq

    limits, tolerance, trials = _limits(model, sample), sample.tolerance, _trials(model, sample)
    shape = model.kind, limits, sample.step
    free = trials[profiles.best_trial(trials, *shape, *linear.system)]
    count, (low, high) = len(free), np.log(limits[1:].T)
    ones, settings = np.ones(count), _OPTIMISER | {"maxfev": _EVALUATIONS * count}
    for leniency in _LENIENCY:
        left = profiles.misses_after(ones, free, *shape, *linear.system)
        linear = Linear(sample, profiles.robust_weights(left, linear.rows, tolerance, leniency))
        known = free, *shape, *linear.system
        move = leastsq(profiles.misses_after, ones, known, diag=ones, **settings)[0] - 1.0
        move[0] *= np.exp(free[1])
        free = free + move
        free[2:] = free[2:].clip(low, high - 0.01)
    values = profiles.parameters(model.kind, free, limits, sample.step)
    return Fit(model, values, linear.heights(model.profile(sample.time, *values)), linear)


def _redness(misses: Floats) -> float:
    """Return the factor by which residuals that are correlated overstate their evidence."""
    misses = np.clip(misses, -3.0, 3.0)
    lagged = np.dot(misses[1:], misses[:-1]) / (np.dot(misses, misses) + 1e-300)
    lagged = min(max(lagged - len(misses) ** -0.5, 0.0), 0.8)
    return (1.0 + lagged) / (1.0 - lagged)


def _spread(sizes: Floats) -> float:
    """Return the standard deviation that misses of these sizes show, which is at least 1."""
    return max(sizes.mean() / 0.8, 1.0)


def _edge_error(time: Floats, edge: float, length: float) -> float:
    """Return the error of an edge that may be sharp, and so lie anywhere between two points."""
    step = np.diff(time)[time[1:-1].searchsorted(edge)]
    upon = int(np.count_nonzero(np.abs(time - edge) < 0.5 * length))
    return _EDGE * step * (_SHARP / max(upon, _SHARP)) ** 4


def _errors(fit: Fit, sample: Sample, inflation: float) -> Floats:
    """Return the errors of the parameters, and last that of the time scale times the ratio.

    They are for the points' true noise and the weights used.
    """
    linear, x, bands = fit.linear, sample.time, Groups(sample.band)
    t0, scale, ratio, *tail = fit.values
    product = scale * ratio
    shape = linear.projected(fit.model.profile(x, *fit.values))
    units = np.array([scale * fit.model.width(ratio), scale, ratio, *tail])
    norm = bands.sum(shape * shape) + 1e-300

    def amplitude(values: Floats) -> Floats:
        return bands.sum(shape * values) / norm

    def slope(move: Floats) -> Floats:
        ahead, behind = (fit.model.profile(x, *fit.values + side) for side in (move, -move))
        change = linear.projected(ahead - behind) / (2 * _STEP)
        # Only what a change of the band's amplitude cannot imitate tells of the parameter.
        return change - shape * amplitude(change)

    slopes = np.maximum(amplitude(linear.height), 0.0) * [*map(slope, _STEP * np.diag(units))]
    # A parameter that the points say nothing about is known only to its own size.
    inverse = np.linalg.inv(slopes @ slopes.T + np.eye(len(units)))
    inverse = np.vstack([inverse, inverse[1] + inverse[2]])
    gains = inverse @ slopes * np.sqrt(linear.weight) * sample.sigma
    variance = inflation * np.sum(gains * gains, axis=1) + np.sum(inverse**2, axis=1)
    errors = _ROBUST * np.sqrt(variance)
    errors[1:] = np.expm1(errors[1:])  # all but the time are known as factors
    errors *= [*units, product]
    if fit.model is BOX:
        both = math.hypot(*(_edge_error(x, t0 + side * scale, product) for side in (-0.5, 0.5)))
        errors[:2] = np.hypot(errors[:2], [0.5 * both, both])
    elif fit.model.kind == FLARE.kind:
        errors[0] = np.hypot(errors[0], _edge_error(x, t0, 4 * product))
    return errors


class Verdict(NamedTuple):
    """The best shape, its errors, its odds over the next, and its reduced chi-squared.

    ``blended`` says that a lens's Einstein time has no bound: its error is as large as it is, or
    an endless one fits as well. A ``fair`` fit misses by little of the event, or by little noise.
    """

    fit: Fit
    errors: Floats
    log10_odds: float
    chi2: float
    blended: bool
    fair: bool


def best_shape(sample: Sample, brightening: bool) -> Verdict:
    """Fit each shape that an event of this direction can have.

    A dimming gets the box, unless a comet is clearly better.
    """
    tolerance = sample.tolerance
    linear = Linear(sample, tolerance**-2.0)
    first, last = sample.window
    inside = (first <= sample.time) & (sample.time <= last)
    tailed = brightening and np.count_nonzero(inside) >= _TAIL_POINTS
    models = [BOX, FLARE, LENS] if brightening else [BOX, COMET]
    if tailed:
        models.append(TAILED)
    fits = [fit_model(model, sample, linear) for model in models]
    left = sample.height - np.array([fit.heights for fit in fits])
    misses, distance = left / tolerance, np.abs(sample.time)
    inside |= distance <= np.sort(distance)[:_NEAREST].max()
    # Where no shape fits, the misses of the best are the noise.
    scatter = min(map(_spread, np.minimum(np.abs(misses[:, inside]), 30.0)))
    misses /= scatter
    losses = np.array([*map(loss, misses)])
    redness = _redness(misses[np.argmin(losses)])
    losses[-1] += _TAIL_COST * redness * tailed
    comet = losses[0] - losses[1] >= CLEARLY * LN10 * redness
    best = np.argmin(losses) if brightening else int(comet)
    fit, least = fits[best], losses[best]
    rival = losses[[model.name != fit.model.name for model in models]].min()
    missed = np.abs(left[best, inside])
    plain = missed / sample.sigma[inside]
    chi2 = np.sum(plain**2) / max(len(plain) - len(fit.values) - 1, 1)
    errors, blended = _errors(fit, sample, redness * _spread(plain) ** 2), fit.model is LENS
    if blended and errors[1] < fit.values[1]:  # or the Einstein time is unknown as it is
        endless = (sample.height - fit_model(BLENDED, sample, linear).heights) / tolerance
        blended = loss(endless / scatter) - least < _BOUNDED * redness
    fair = scatter < _BAD or missed.sum() < _FAIR * np.sum(fit.heights[inside] - fit.heights.min())
    return Verdict(fit, errors, (rival - least) / redness / LN10, chi2, blended, fair)
