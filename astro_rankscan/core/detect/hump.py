"""One rise and one fall, fitted with no shape: for events that leave no quiet level."""

import math
from typing import NamedTuple

import numpy as np

from .._jit import Floats, inner, kernel
from ..prepare.cells import Curve
from ..prepare.robust import MAD_TO_SIGMA, middle_of_three, rough_spread

_LEAST_CELLS = 3  # of a band; any two values are a hump
_SHORT = 100  # cells; a longer band is fitted only if it scatters more than its noise explains
_SCATTERED = 1.5
_SPIKE = 5.0  # standard deviations from the middle of three
_LEAST_LEFT = 1e-3  # of the variance: a closer fit than this is no better
_BELOW_ZERO = 4.0  # a flux below zero, which only noise explains, counts as this many times above
_RAISED = 0.1  # of the hump's height


class Hump(NamedTuple):
    """The best fit that rises once and falls once, averaged over the bands.

    Attributes
    ----------
    left, smooth : float
        The share of the variance that it leaves, and the part of that which is not white noise.
    by_line : float
        The squares that it leaves of the flux, over those that a straight line leaves.
    evidence : float
        Against the values being in random order.
    filled, lasting : float
        The share of the bins, and of the time, in which it is clearly raised.
    mean : float
        Its mean over time, as a share of its height.
    returns : float
        The share of its height by which it falls on the side where it falls least.
    ratio : float
        Its lowest flux over its highest, in the band where that is least.
    bands : int
        How many were fitted.
    """

    left: float
    smooth: float
    by_line: float
    evidence: float
    filled: float
    lasting: float
    mean: float
    returns: float
    ratio: float
    bands: int


@inner
def _rising_fit(value: Floats, weight: Floats, misfit: Floats, fit: Floats) -> None:
    """Write the isotonic regression to ``fit``, by pooling adjacent violators.

    ``misfit[i]`` gets the squares that the regression of ``value[:i]`` leaves.
    """
    n = len(value)
    level, mass, first = np.empty(n), np.empty(n), np.empty(n + 1, np.int64)
    pools, misfit[0] = 0, 0.0
    for i in range(n):
        y, w, start, squares = value[i], weight[i], i, misfit[i]
        while pools and level[pools - 1] >= y:
            pools -= 1
            share = mass[pools] / (w + mass[pools])
            squares += w * share * (y - level[pools]) ** 2
            y, w, start = y + share * (level[pools] - y), w + mass[pools], first[pools]
        level[pools], mass[pools], first[pools], misfit[i + 1] = y, w, start, squares
        pools += 1
    first[pools] = n
    for pool in range(pools):
        for i in range(first[pool], first[pool + 1]):
            fit[i] = level[pool]


@kernel
def unimodal_fit(value: Floats, weight: Floats) -> tuple[Floats, float]:
    """Return the least-squares fit that rises and then falls, and its sum of squares."""
    n = len(value)
    back, back_weight, fit, back_fit = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
    rising, falling = np.empty(n + 1), np.empty(n + 1)
    for i in range(n):
        back[i], back_weight[i] = value[n - 1 - i], weight[n - 1 - i]
    _rising_fit(value, weight, rising, fit)
    _rising_fit(back, back_weight, falling, back_fit)
    turn = 0
    for i in range(n + 1):
        if rising[i] + falling[n - i] < rising[turn] + falling[n - turn]:
            turn = i
    _rising_fit(value[:turn], weight[:turn], rising, fit)
    _rising_fit(back[: n - turn], back_weight[: n - turn], falling, back_fit)
    for i in range(turn, n):
        fit[i] = back_fit[n - 1 - i]
    return fit, rising[turn] + falling[n - turn]


@inner
def _variance_about_line(time: Floats, y: Floats, weight: Floats) -> tuple[float, float]:
    """Return the weighted sums of squares about the mean, and about the best line."""
    total = t = mean = tt = ty = yy = 0.0
    for i in range(len(y)):
        total, t, mean = total + weight[i], t + weight[i] * time[i], mean + weight[i] * y[i]
    for i in range(len(y)):
        dt, dy = time[i] - t / total, y[i] - mean / total
        tt, ty, yy = tt + weight[i] * dt * dt, ty + weight[i] * dt * dy, yy + weight[i] * dy * dy
    return yy, yy - ty * ty / tt if tt > 0.0 else yy


@inner
def _evidence(left: float, n: int) -> float:
    """Return ``-ln`` of the chance that a hump leaves so little of ``n`` values in random order.

    This is Chernoff's bound for a linear fit with as many terms as a hump takes from noise,
    which simulations put at ``3.5 + ln(n)^2 / 2``. But ``2^(n - 1)`` of the ``n!`` orders leave
    nothing at all.
    """
    perfect = math.lgamma(n + 1.0) - (n - 1) * math.log(2.0)
    taken = min((3.5 + 0.5 * math.log(n) ** 2) / n, 0.9)
    if left >= 1.0 - taken:
        return 0.0
    gain = (1.0 - taken) * math.log((1.0 - taken) / (left + 1e-300))
    return min(0.5 * n * (gain + taken * math.log(taken / (1.0 - left))), perfect)


@inner
def _band_hump(curve: Curve, band: int, sign: int, magnitudes: bool) -> Hump:
    cells = slice(curve.band_edges[band], curve.band_edges[band + 1])
    time, raw, sigma = curve.time[cells], curve.value[cells], curve.sigma[cells]
    n = len(time)
    value, weight, flux = np.empty(n), np.empty(n), np.empty(n)
    for i in range(n):
        middle = middle_of_three(raw, i)
        spike = 0 < i < n - 1 and abs(raw[i] - middle) > _SPIKE * sigma[i]
        value[i], weight[i] = sign * (middle if spike else raw[i]), 1.0 / sigma[i] ** 2
    fit, squares = unimodal_fit(value, weight)
    variance, begin = 0.0, 0
    for end in range(1, n + 1):  # a step is no hump
        if end == n or curve.stepped[cells][end]:
            part = slice(begin, end)
            variance += _variance_about_line(time[part], value[part], weight[part])[0]
            begin = end
    white = 0.0
    for i in range(1, n):
        step = value[i] - fit[i] - value[i - 1] + fit[i - 1]
        white += step * step / (sigma[i] ** 2 + sigma[i - 1] ** 2)
    low, high, missed = math.inf, -math.inf, 0.0
    for i in range(n):
        flux[i], fit[i] = sign * value[i], sign * fit[i]
        if magnitudes:
            flux[i] = 10.0 ** min(0.4 * curve.scale * flux[i], 30.0)
            fit[i] = 10.0 ** min(0.4 * curve.scale * fit[i], 30.0)
        low, high = min(low, fit[i]), max(high, fit[i])
        missed += weight[i] * (flux[i] - fit[i]) ** 2
    if not (variance > 0.0 and high > low):
        return Hump(1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0)
    filled = lasting = mean = 0.0
    for i in range(n):
        fit[i] = (fit[i] - low if sign > 0 else high - fit[i]) / (high - low)
        span = 0.5 * (time[min(i + 1, n - 1)] - time[max(i - 1, 0)]) / (time[-1] - time[0])
        filled += (fit[i] > _RAISED) / n
        lasting += (fit[i] > _RAISED) * span
        mean += fit[i] * span
    about_mean, about_line = _variance_about_line(time, flux, weight)
    left = min(squares / variance, 1.0)
    zero = 0.0 if magnitudes else curve.centre[band]
    ratio = (
        max(low + zero, -_BELOW_ZERO * (low + zero)) / (high + zero) if high + zero > 0.0 else 1.0
    )
    returns = 1.0 - max(fit[0], fit[-1])
    left, evidence = max(left, _LEAST_LEFT), _evidence(left, n)
    by_line = min((missed + _LEAST_LEFT * about_mean) / max(about_line, 1e-300), 1.0)
    return Hump(
        left,
        (squares - white) / variance,
        by_line,
        evidence,
        filled,
        lasting,
        mean,
        returns,
        ratio,
        1,
    )


@kernel
def fit_hump(curve: Curve, sign: int, magnitudes: bool) -> Hump:
    """Fit a hump of this sign to each band. Where none can fill the curve, ``left`` is 1."""
    scattered = False
    for band in range(len(curve.spacing)):
        begin, end = curve.band_edges[band], curve.band_edges[band + 1]
        noise = _SCATTERED * rough_spread(curve.sigma[begin:end]) / MAD_TO_SIGMA
        scattered |= len(curve.time) < _SHORT or rough_spread(curve.value[begin:end]) > noise
    total = left = smooth = line = evidence = filled = lasting = mean = returns = 0.0
    ratio, bands = math.inf, 0
    for band in range(len(curve.spacing) * scattered):
        n = curve.band_edges[band + 1] - curve.band_edges[band]
        if n >= _LEAST_CELLS:
            own = _band_hump(curve, band, sign, magnitudes)
            total, evidence = total + n, evidence + own.evidence
            left, line = left + n * own.left, line + n * own.by_line
            smooth += n * own.smooth
            filled, lasting = filled + n * own.filled, lasting + n * own.lasting
            mean, returns = mean + n * own.mean, returns + n * own.returns
            ratio, bands = min(ratio, own.ratio), bands + own.bands
    if total == 0.0:
        return Hump(1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0)
    return Hump(
        left / total,
        smooth / total,
        line / total,
        evidence,
        filled / total,
        lasting / total,
        mean / total,
        returns / total,
        ratio,
        bands,
    )
