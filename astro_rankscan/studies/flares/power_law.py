"""The power law of a star's flares, fitted through the scan's response to injected flares.

Sizes are the logs of equivalent durations. The true sizes ``s`` have the density
``exp((1 - alpha) s)``. A flare is found with the probability ``c(s)``, and is then measured as
``m``, which is normal about ``s + shift(s)``. The density of the measured sizes is therefore::

    p(m) ~ integral of exp((1 - alpha) s) c(s) N(m; s + shift(s), scatter(s)) ds

The likelihood is that of the flares measured above a threshold, at which half are found. So it
allows for the flares that are missed, and for the many weak ones that noise lifts over the line.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...arrays import Floats

ALPHAS = np.arange(1.05, 6.0, 0.01)  # at which the likelihood is taken
LEAST_FLARES = 5  # above the threshold, for a slope
_STEP = 0.04
_SIZES = np.arange(0.0, 30.0, _STEP)  # above that of the smallest injection
_SMOOTHING = 1 / 40  # of the injections, in order of size
_WILDEST = 1.5  # error of a size; a larger one is a blend of two flares
_RESAMPLES = 20
_FAR = 20.0  # errors; the tails are cut there, short of underflow
_TINY = 1e-300


@cache
def _power_laws() -> Floats:
    """Return the density of the true sizes, for each of `ALPHAS`."""
    return np.exp(np.outer(1 - ALPHAS, _SIZES))


class Response(NamedTuple):
    """What the scan makes of a flare of each true ``size``."""

    size: Floats
    completeness: Floats
    shift: Floats
    scatter: Floats

    @classmethod
    def of(cls, true: Floats, measured: Floats) -> "Response":
        """Return the response that injections show. ``measured`` is NaN for those missed."""
        from scipy.ndimage import gaussian_filter1d  # these two are slow to import
        from scipy.optimize import isotonic_regression

        order = np.argsort(true)
        true, error = true[order], np.clip(measured - true, -_WILDEST, _WILDEST)[order]
        found, width = np.isfinite(error), _SMOOTHING * len(true)
        if not found.any():
            return BLIND
        size = true[0] + _SIZES
        share = isotonic_regression(gaussian_filter1d(found.astype(float), width)).x
        error = error[found]
        shift = gaussian_filter1d(error, width)
        scatter = np.sqrt(gaussian_filter1d((error - shift) ** 2, width) + _STEP**2)
        shift, scatter = (np.interp(size, true[found], values) for values in (shift, scatter))
        return cls(size, np.interp(size, true, share), shift, scatter)

    @property
    def threshold(self) -> float:
        """The least size at which half of the flares are found; infinite if there is none."""
        return self.size[self.completeness >= 0.5].min(initial=np.inf)

    def _excess(self, measured: Floats) -> Floats:
        """Return by how many errors each true size is, on average, measured above each of these."""
        return np.clip((self.size + self.shift - measured[:, None]) / self.scatter, -_FAR, _FAR)

    def log_likelihood(self, measured: Floats, threshold: float) -> Floats:
        """Return the likelihood of each of `ALPHAS`, from the sizes above a threshold."""
        measured, found = measured[measured >= threshold], (_power_laws() * self.completeness).T
        density = np.exp(-0.5 * self._excess(measured) ** 2) / self.scatter @ found
        above = ndtr(self._excess(np.array([threshold]))) @ found
        return np.log(np.maximum(density, _TINY) / np.maximum(above, _TINY)).sum(axis=0)

    def true_sizes(self, measured: Floats, alpha: float) -> Floats:
        """Return the true size that as many found flares exceed as exceed each measured size."""
        found = np.exp((1 - alpha) * _SIZES) * self.completeness
        larger = np.cumsum(found[::-1])[::-1] - found / 2
        return np.interp(-np.log(ndtr(self._excess(measured)) @ found), -np.log(larger), self.size)


#: The response of a scan that finds nothing.
BLIND = Response(_SIZES, 0 * _SIZES, 0 * _SIZES, np.ones_like(_SIZES))


def log_likelihoods(
    flares: Floats, true: Floats, measured: Floats, threshold: float, rng: np.random.Generator
) -> Floats:
    """Return rows of the likelihood of `ALPHAS`: by the injections, then by resamples of them."""
    count = len(true)
    picks = [np.arange(count), *rng.integers(count, size=(_RESAMPLES, count))]
    responses = (Response.of(true[pick], measured[pick]) for pick in picks)
    return np.array([response.log_likelihood(flares, threshold) for response in responses])


def best_slope(likelihoods: Floats, count: int) -> tuple[float, float]:
    """Return alpha and its error, from the `log_likelihoods` of so many flares.

    The error joins the width of the likelihood to the spread among the resampled injections.
    """
    if count < LEAST_FLARES:
        return np.nan, np.nan
    alpha, *resampled = ALPHAS[likelihoods.argmax(axis=1)]
    own, *_ = likelihoods
    weights = np.exp(own - own.max())
    variance = np.average((ALPHAS - alpha) ** 2, weights=weights) + np.var(resampled)
    return round(float(alpha), 2), math.sqrt(variance)
