"""Quantiles for the small arrays of one star, on which NumPy's spend their time on checks."""

import math

import numpy as np

from ..arrays import Floats
from .robust import MAD_TO_SIGMA


def quick_quantile(values: Floats, share: float) -> float:
    """Return `numpy.quantile` of one or more values, none of which is NaN."""
    place = share * (len(values) - 1)
    upper = math.ceil(place)
    parted = np.partition(values, upper)
    value, short = float(parted[upper]), upper - place
    return short * float(parted[:upper].max()) + (1.0 - short) * value if short else value


def quick_median(values: Floats) -> float:
    """Return the median of such values."""
    return quick_quantile(values, 0.5)


def scatter_of(misses: Floats) -> float:
    """Return the robust standard deviation about zero; 0 if there are no values."""
    return MAD_TO_SIGMA * quick_median(np.abs(misses)) if len(misses) else 0.0
