"""The noise of single points: their stated errors give its ratios, and their scatter its size."""

import numpy as np

from ..arrays import Floats
from ..kernels.medians import quick_median

MEDIAN_SQUARE = 0.455  # of a normal variable


def level_of(values: Floats) -> float:
    """Return the median of the values that are known; NaN if none is."""
    known = values[np.isfinite(values)]
    return quick_median(known) if len(known) else np.nan


def relative_errors(error: Floats, size: int) -> Floats:
    """Return so many points' errors over their median; 1 for those that have none."""
    known, relative = np.isfinite(error) & (error > 0), np.ones(size)
    if known.any():
        relative[known] = error[known] / quick_median(error[known])
    return relative


def bends_of(value: Floats, error: Floats) -> Floats:
    """Return how far each point lies from the line through its neighbours, in its errors."""
    return np.diff(value, 2) / error[1:-1] / np.sqrt(6.0)
