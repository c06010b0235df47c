"""The one scale on which magnitudes, flux and difference flux are all judged.

It is ``asinh(flux / b)`` (Lupton, Gunn & Szalay 1999, AJ 118, 1406). Below the *softening* ``b``
that is linear, as noise adds. Above it, it is the log of the flux, as a star's changes multiply.

A ``rate`` is the change in the log of the flux for one unit of magnitudes, and 0 for flux.
"""

import math

import numpy as np

from ...arrays import Floats, Ints, Points
from ...kernels.jit import kernel, loop, squared
from ...kernels.robust import (
    SAMPLE,
    even_places,
    median,
    rough_median,
    rough_quantile,
    spread,
    summit_of,
)
from ...kernels.unpack import two
from .edges import clipped

_SOFTENING = 19.0  # times the noise of the faint points
_FAINT = 0.3  # of a band's points
UNDERSTATED = 1.4  # times the stated errors; any more scatter is the star's own
_DEEP = 0.33  # of the faint level; the noise goes with the square of a lower flux,
_LEAST = 0.01  # down to this share
_WILD = 1e9  # times the scatter; no measurement is so high
_MOST_LOG = 200.0  # keeps the square of a flux finite


@kernel
def _softening(flux: Floats, error: Floats, rate: float) -> float:
    """Return the softening of one band. Its noise is its scatter, as far as its errors allow."""
    n = len(flux)
    faint, places = rough_quantile(flux, 1, _FAINT), even_places(n, SAMPLE)
    (steps, errors), count, stated = two(np.empty((2, 2 * len(places)))), 0, 0
    for i in places:
        if flux[i] <= faint:
            for k in (i - 1, i + 1):
                if 0 <= k < n:
                    steps[count], count = flux[k] - flux[i], count + 1
            if len(error) and 0.0 < error[i] < math.inf:
                errors[stated], stated = error[i], stated + 1
    noise = scatter = spread(steps, count, 0.0) / math.sqrt(2.0)
    noise = min(noise, UNDERSTATED * median(errors, stated)) if stated else noise
    bottom, lowest = summit_of(flux, -1, 0, n)
    lowest, own = -lowest, 0.0 if rate else noise
    if len(error) and 0.0 < error[bottom] < math.inf:
        own = error[bottom]
    if lowest > own:  # a star that is still measured far below its faint level has less noise there
        less = max(squared(lowest / (_DEEP * faint)), _LEAST)
        noise = min(noise, max(own, min(less * noise, lowest)))
    elif lowest < noise:  # flux that reaches zero may be a difference, which is linear throughout
        swing = min(summit_of(flux, 1, 0, n)[1] - lowest, _WILD * scatter)
        noise += (1.0 / max(lowest / noise, 1e-5) - 1.0) * swing
    return min(_SOFTENING * noise, 1e308)


@loop
def _in_flux(value: Floats, error: Floats, zero: float, rate: float) -> None:
    """Turn magnitudes and their errors into flux, which is 1 at the magnitude ``zero``."""
    for i, magnitude in enumerate(value):
        value[i] = flux = math.exp(clipped(rate * (zero - magnitude), _MOST_LOG))
        if len(error):
            error[i] *= rate * flux


@loop
def _soften(flux: Floats, error: Floats, softening: Floats, band: Ints) -> None:
    """Turn flux and its errors into the one scale."""
    for i in range(len(flux)):
        unit = 1.0 / softening[band[i] if len(band) else 0]
        x = clipped(unit * flux[i], 1e100)
        root = math.sqrt(1.0 + x * x)
        flux[i] = math.copysign(math.log(abs(x) + root), x) if abs(x) > 1e-5 else x
        if len(error):
            error[i] *= unit / root


@kernel
def on_one_scale(points: Points, rate: float, softening: Floats) -> Points:
    """Return the points on the one scale, and enter each band's softening in their own unit."""
    value, error, band = points.value.copy(), points.error.copy(), points.band
    zero = rough_median(value) if rate else 0.0
    if rate:
        _in_flux(value, error, zero, rate)
    if len(softening) == 1:
        softening[0] = _softening(value, error, rate)
    else:
        flux, errors = value.copy(), error.copy()
        for b in range(len(softening)):
            count = 0
            for i, its in enumerate(band):
                if its == b:
                    if len(error):
                        errors[count] = error[i]
                    flux[count], count = value[i], count + 1
            softening[b] = _softening(flux[:count], errors[:count], rate) if count else 1.0
    _soften(value, error, softening, band)
    for b in range(len(softening) if rate else 0):
        softening[b] = zero - math.log(softening[b]) / rate
    return Points(points.time, value, error, band, 1.0)


@kernel
def as_given(level: float, softening: float, rate: float) -> tuple[float, float]:
    """Return a level of the one scale in its curve's own unit, and the slope of that.

    Higher is still brighter, so a magnitude is negated.
    """
    flux = math.sinh(clipped(level, 2.0 * _MOST_LOG))
    slope = math.sqrt(1.0 + flux * flux)
    if rate:
        flux = max(flux, 1e-12)
        return math.log(flux) / rate - softening, slope / (flux * rate)
    return softening * flux, softening * slope


@loop
def all_as_given(levels: Floats, softening: float, rate: float) -> None:
    """Turn one band's levels into its own unit, in place."""
    for i, level in enumerate(levels):
        levels[i] = as_given(level, softening, rate)[0]
