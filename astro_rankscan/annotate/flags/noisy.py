"""Events whose measurements scatter too much: around them, within their nights, or to and fro."""

import math

import numpy as np

from ...arrays import Bools, Floats
from ...kernels.medians import quick_median
from ...kernels.robust import MAD_TO_SIGMA
from ...scan.records import SIGNIFICANT
from .ramps import DENSE
from .star import Star

_REACH, _LEAST_REACH = 100, 5  # points on each side
_STRETCHES = 8  # reaches in a curve, at least
_CLIP = 4.0  # standard deviations
_NOISY = 1.1  # times the usual scatter, before the two allowances below
_CHANCE = 1.6  # over the root of the points counted
_CLEAR, _PER_DOUBLING = 10.0, 0.1  # a higher contrast needs more noise to be in doubt
_TOWERING = 15.0  # times the whole scatter around an event, which then cannot have made it
_LEAST_RUN, _WEAK = 3, 15.0  # events, and the contrast that none of them reaches
_MINUTES = 0.05  # days, within which a star seldom changes
_AT_ODDS, _WORSE = 0.1, 2.0  # of an event's height, and times the usual scatter in that time


def _steps(star: Star, column: Floats) -> Floats:
    """Return the size of the step to each point from the last of its band, and 0 for the first."""
    steps = np.empty(len(column))
    for rows in star.bands:
        own = column[rows]
        steps[rows] = np.abs(own - np.concatenate([own[:1], own[:-1]]))
    return steps


def _clipped_squares(star: Star, steps: Floats) -> Floats:
    """Return the squares of the steps, over their errors and their band's usual scatter."""
    if len(star.error):
        steps = np.divide(steps, star.error, out=np.zeros(len(steps)), where=star.error > 0)
    squares = np.zeros(len(steps))
    for rows in star.bands:
        if scatter := MAD_TO_SIGMA * quick_median(steps[rows]):
            squares[rows] = np.minimum(steps[rows] / scatter, _CLIP) ** 2
    return squares


def _in_noisy_stretches(star: Star, steps: Floats) -> Bools:
    """Say around which events the curve scatters more from point to point than it usually does."""
    quiet, noisy = np.flatnonzero(star.quiet), np.zeros(len(star.events), bool)
    reach = max(min(_REACH, len(steps) // _STRETCHES), _LEAST_REACH)
    stretches = len(quiet) // (2 * reach)
    if stretches < 2:
        return noisy
    squares = _clipped_squares(star, steps)[quiet]
    sums = squares[: stretches * 2 * reach].reshape(stretches, -1).sum(axis=1)
    usual = quick_median(sums) / (2 * reach)
    for i, (first, stop) in enumerate(quiet.searchsorted([star.first, star.stop]).T.tolist()):
        around = slice(max(first - reach, 0), stop + reach)
        own, contrast = squares[around], star.events["contrast"][i]
        doublings = math.log2(min(max(contrast / _CLEAR, 1.0), 4.0))
        bar = (_NOISY + _PER_DOUBLING * doublings) * (1.0 + _CHANCE / math.sqrt(len(own)))
        if own.sum() > len(own) * usual * bar**2:
            relative = steps[quiet[around]] / star.sizes["amplitude"][i]
            noisy[i] = _TOWERING * np.sqrt(np.mean(relative**2)) > 1.0 and not star.towering[i]
    return noisy


def _at_odds_within_nights(star: Star, steps: Floats) -> Bools:
    """Say which events are blends or failed fits: points that are minutes apart disagree."""
    at_odds = np.zeros(len(star.events), bool)
    if star.step < 1.0:
        return at_odds
    waits = _steps(star, star.time)
    paired = (waits > 0.0) & (waits < _MINUTES)
    if not paired.any():
        return at_odds
    for i, size in enumerate(star.sizes):
        own = paired & (star.band == size["band"]) if len(star.band) else paired
        window = slice(star.first[i], star.stop[i])
        inside, outside = steps[window][own[window]], steps[own & star.quiet]
        if len(inside) and len(outside):
            scatter = np.minimum(inside, size["amplitude"]).mean()
            usual = outside.mean() * (_WORSE + 1.0 / len(inside))  # a few steps may be so by chance
            at_odds[i] = scatter > max(_AT_ODDS * size["amplitude"], usual)
    return at_odds


def _in_restless_spells(star: Star) -> Bools:
    """Say which events are in a run of weak ones that go both ways, as scattered light makes."""
    restless = np.zeros(len(star.events), bool)
    rows = np.flatnonzero(star.events["fap"] <= SIGNIFICANT)
    if star.step >= DENSE or len(rows) < _LEAST_RUN:
        return restless
    rows = rows[np.argsort(star.first[rows])]
    start, duration = star.time[star.first[rows]], star.sizes["duration"][rows]
    apart = start[1:] - start[:-1] - duration[:-1] > np.minimum(duration[1:], duration[:-1])
    for run in np.split(rows, np.flatnonzero(apart) + 1):
        if len(run) >= _LEAST_RUN and np.ptp(star.events["sign"][run]) > 0:
            restless[run] = star.events["contrast"][run].max() < _WEAK
    return restless


def are_noisy(star: Star) -> Bools:
    """Say which of a star's events are noisy in any of these ways."""
    steps = _steps(star, star.value) / np.sqrt(2.0)
    scattered = _in_noisy_stretches(star, steps) | _at_odds_within_nights(star, steps)
    return scattered | _in_restless_spells(star)
