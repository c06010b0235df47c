"""A median for the small arrays of one star, on which NumPy's spends its time on checks."""

import numpy as np

from ..arrays import Floats


def quick_median(values: Floats) -> float:
    """Return the median of one or more values, none of which is NaN."""
    middle = len(values) // 2
    parted = np.partition(values, middle)
    if len(values) % 2:
        return float(parted[middle])
    return float(parted[:middle].max() + parted[middle]) / 2
