"""One rise and one fall, fitted with no shape, and the chance that noise looks so like a hump."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Bools, Floats
from ...kernels.jit import kernel, squared
from ...kernels.line import fit_line
from ...kernels.robust import middle_of_three
from ...kernels.tail import log_factorial
from ...kernels.unimodal import unimodal_fit
from ...kernels.unpack import three
from ..prepare.cells import Curve, band_of
from ..prepare.edges import count_in, highest, span_of, step_to
from ..prepare.scale import UNDERSTATED

_LEAST_CELLS = 3  # of a band; any two values are a hump
_SPIKE = 5.0  # standard deviations from the middle of three
_FINEST = 0.01  # of the height; a closer fit than this is no better
_CLEAR = 3.0  # times the scatter about the fit
_FOOT = (0.05, 0.25)  # of the height: the bounds on the level at which the hump begins
# In simulated random walks, a steepness above x has the chance (x / 1000)^-2.2.
_WALK_STEEPNESS, _WALK_POWER = 1000.0, 2.2
# Stars and quasars seldom wander by over 0.4 sqrt(1 + days / 100) in the log of their flux.
_USUAL_CHANGE, _USUAL_DAYS = 0.4, 100.0
_LINEAR = 0.5  # on the one scale; a band that gets so low may be difference flux
_ROUGH = 10.0  # times the scatter that its errors do not explain: the least flux that it is told at
UNSEEN = 0.5  # of the time; if a hump lasts longer, the quiet level is not seen
_FEW = 8.0  # bins; in so short a curve, near misses of a perfect hump double its chance
RETURNS, _TURN = 0.5, 7.0  # of the height, or times the scatter, on both sides; less is a drift


class Hump(NamedTuple):
    """The best fit that rises once and falls once, averaged over the bands.

    Attributes
    ----------
    misfit : float
        The share of the variance that it leaves.
    filled, mean : float
        Its mean over the bins, and over time, as a share of its height.
    lasting : float
        The share of the time in which it is clearly raised.
    returns : float
        The share of its height by which it falls on the side where it falls least.
    height : float
        Over the scatter about it.
    change : float
        Its height in the log of the flux. That is 0 for a drift in difference flux, and unless the
        curve is on the one scale.
    evidence : float
        Against the values being in random order, summed over the bands.
    bands : int
        How many were fitted.
    """

    misfit: float
    filled: float
    mean: float
    lasting: float
    returns: float
    height: float
    change: float
    evidence: float
    bands: int


_NO_HUMP = Hump(1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0)


@kernel
def _squares_about_levels(value: Floats, weight: Floats, stepped: Bools) -> float:
    """Return the weighted squares about the mean of each stretch between steps."""
    squares = total = mean = 0.0
    for y, w, afresh in zip(value, weight, stepped):  # noqa: B905
        total = w if afresh else total + w
        miss = y - mean
        mean += miss * (w / total)
        squares += w * miss * (y - mean)
    return squares


@kernel
def _is_straight(time: Floats, level: Floats, weight: Floats, scatter: float) -> bool:
    """Say whether a line in flux leaves under twice the variance that a hump does."""
    (flux, line, of_flux), excess = three(np.empty((3, len(time)))), 0.0
    for i, own in enumerate(level):
        flux[i], of_flux[i] = math.sinh(own), weight[i] / squared(math.cosh(own))
    fit_line(time, flux, of_flux, 0.0, line)
    for i in range(len(time)):
        excess += of_flux[i] * squared(flux[i] - line[i]) - 2.0 * weight[i] * squared(scatter)
    return excess < 0.0


@kernel
def _share_taken(n: int) -> float:
    """Return the share of ``n`` values' freedom that a hump takes from noise, as simulated."""
    return min((3.5 + 0.5 * squared(math.log(n))) / n, 0.9)


@kernel
def _perfect_order(n: int) -> float:
    """Return the evidence of a perfect hump: ``2^(n - 1)`` of the ``n!`` orders are one."""
    return log_factorial(n) - (n - 1) * math.log(2.0)


@kernel
def _evidence(misfit: float, n: int) -> float:
    """Return ``-ln`` of the chance that a hump leaves so little of ``n`` values in random order.

    This is Chernoff's bound for a linear fit that takes as much from noise.
    """
    taken = _share_taken(n)
    if misfit >= 1.0 - taken:
        return 0.0
    gain = (1.0 - taken) * math.log((1.0 - taken) / (misfit + 1e-300))
    return min(0.5 * n * (gain + taken * math.log(taken / (1.0 - misfit))), _perfect_order(n))


@kernel
def _change(low: float, high: float, noise: float) -> float:
    """Return the log of the ratio of the fluxes at two levels of the one scale.

    One that has faded out counts as its noise. Difference flux that goes as far below zero as
    above it has no change.
    """
    low = max(abs(low), noise)
    return math.log(math.sinh(max(high, low)) / math.sinh(low))


@kernel
def _band_hump(curve: Curve, band: int, sign: int, scaled: bool, most: float) -> Hump:
    time, raw, sigma, _, stepped = band_of(curve, band)
    n, total = len(time), 0.0
    value, weight = np.empty(n), np.empty(n)
    for i in range(n):
        own, middle, noise = raw[i], middle_of_three(raw, i), sigma[i]
        value[i] = sign * (middle if abs(own - middle) > _SPIKE * noise else own)
        weight[i] = 1.0 / squared(noise)
        total += weight[i]
    variance = _squares_about_levels(value, weight, stepped)
    fit, squares = unimodal_fit(value, weight, 0, n, most * variance if most < 1.0 else math.inf)
    first, last, centre = fit[0], fit[-1], curve.centre[band]
    foot = min(first, last)
    height = fit[highest(fit, 1)] - foot
    if not (variance > 0.0 and height > 0.0):
        return _NO_HUMP
    scatter = max(math.sqrt(squares / total), _FINEST * height)
    raised = foot + min(max(_CLEAR * scatter, _FOOT[0] * height), _FOOT[1] * height)
    filled, lasting, mean, span = first - foot, 0.0, 0.0, span_of(time)
    for i in range(1, n):
        step = step_to(time, i)
        before, level = fit[i - 1], fit[i]
        filled += level - foot
        lasting += step * (max(before, level) > raised)
        mean += step * (0.5 * (before + level) - foot)
    filled, lasting, mean = filled / (height * n), lasting / span, mean / (height * span)
    ends = centre + sign * foot, centre + sign * (foot + height)
    low, high, noise = min(ends) * curve.scale, max(ends) * curve.scale, curve.stated[band]
    error = scatter / math.sqrt(1.0 - _share_taken(n))
    # A walk may come near zero too, but it scatters about its hump by more than its errors.
    noise += _ROUGH * max(error - UNDERSTATED * noise, 0.0)
    if low < _LINEAR:
        for i in range(n):
            value[i] = (centre + sign * value[i]) * curve.scale
        scaled = scaled and (
            n <= _FEW or not _is_straight(time, value, weight, error * curve.scale)
        )
    change = _change(low, high, max(noise, scatter) * curve.scale) if scaled else 0.0
    misfit, returns = min(squares / variance, 1.0), 1.0 - abs(first - last) / height
    evidence = _evidence(misfit, n)
    return Hump(misfit, filled, mean, lasting, returns, height / error, change, evidence, 1)


@kernel
def fit_hump(curve: Curve, sign: int, scaled: bool, most: float) -> Hump:
    """Fit a hump of this sign to each band. Where none can be fitted, ``misfit`` is 1.

    The fit is given up once its misfit must exceed ``most``. Then only that much is true of it.
    """
    means, total, evidence, bands, followed = np.zeros(7), 0, 0.0, 0, 0
    for band in range(len(curve.spacing)):
        n = count_in(curve.band_edges, band)
        if curve.follow_up[band]:
            followed += n
        elif n >= _LEAST_CELLS:
            allowed = (most * len(curve.time) - means[0]) / n
            own = _band_hump(curve, band, sign, scaled, allowed)
            total, evidence, bands = total + n, evidence + own.evidence, bands + own.bands
            for i, item in enumerate(own[:7]):
                means[i] += n * item
    if bands == 0:
        return _NO_HUMP
    for i in range(7):
        means[i] /= total
    misfit, filled, mean, lasting, returns, height, change = means
    filled = (filled * total + followed) / (total + followed)
    return Hump(misfit, filled, mean, lasting, returns, height, change, evidence, bands)


@kernel
def _rarity(evidence: float, n: int, sides: int) -> float:
    return min(evidence, _perfect_order(n)) - math.log(sides * (1.0 + _FEW / n))


@kernel
def highest_rarity(n: int, sides: int) -> float:
    """Return the rarity of a perfect hump of ``n`` bins. No order of their values is rarer."""
    return _rarity(math.inf, n, sides)


@kernel
def rarity_in_noise(hump: Hump, n: int, sides: int) -> float:
    """Return the rarity of such a hump in ``n`` bins of independent noise."""
    # Fisher's rule for the bands, as Chernoff bounds it. They share their nights' order.
    others = hump.bands - 1
    evidence = hump.evidence - others * math.log1p(hump.evidence / max(others, 1))
    return _rarity(evidence, n, sides)


@kernel
def size_of(hump: Hump, span: float) -> float:
    """Return a hump's change over the most that stars and quasars wander by in such a time."""
    return hump.change / (_USUAL_CHANGE * math.sqrt(1.0 + hump.mean * span / _USUAL_DAYS))


@kernel
def rarity_of_size(hump: Hump, span: float) -> float:
    """Return ``-ln`` of the chance that a star wanders by as much as a hump changes."""
    return 0.5 * (squared(max(size_of(hump, span), 1.0)) - 1.0)


@kernel
def is_drift(hump: Hump, span: float) -> bool:
    """Say whether a hump only rises or only falls, and by no more than stars wander."""
    return (
        size_of(hump, span) <= 1.0
        and hump.returns < min(RETURNS, _TURN / hump.height)
        and hump.lasting > UNSEEN
    )


@kernel
def rarity_in_walk(hump: Hump, span: float) -> float:
    """Return ``-ln`` of the chance of such a hump in a random walk of so many days.

    A walk's scatter about its hump tells its pace. The *steepness* is the square of the rise and
    the fall over that pace. Where the zero of the flux is known, the size counts too.
    """
    steepness = squared((1.0 + hump.returns) * hump.height) / hump.mean
    return _WALK_POWER * math.log(max(steepness / _WALK_STEEPNESS, 1.0)) + rarity_of_size(
        hump, span
    )
