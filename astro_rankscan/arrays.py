"""The bare arrays that pass between the layers."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]
Records: TypeAlias = Any  # a structured array, or one of its rows

LEAST_BINS = 5  # of a curve that can be scanned


class Points(NamedTuple):
    """Finite measurements, sorted by time. ``band`` numbers the bands from 0.

    ``error`` and ``band`` are empty where there are none. ``sign`` is -1 for magnitudes.
    """

    time: Floats
    value: Floats
    error: Floats
    band: Ints
    sign: float
