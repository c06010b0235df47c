"""The limits on a rate that a count of events gives."""

from typing import Any

import numpy as np
from scipy.special import gammaincinv, ndtr


def poisson_limits(count: Any) -> tuple[Any, Any]:
    """Return the one-sigma limits on the mean of a count (Garwood 1936; Gehrels 1986).

    The mean is beyond each with a chance of at most 16%. For 0 events they are 0 and 1.84.
    """
    return np.nan_to_num(gammaincinv(count, ndtr(-1))), gammaincinv(count + 1, ndtr(1))
