"""Running baselines: a smoothing spline.

It minimises ``sum w (y - f)^2 + h^4 int f''^2``, with time in units of the mean spacing. That
passes a wave of angular frequency ``omega`` by ``1 / (1 + (omega h)^4)``, so unlike a running
median it follows the peaks and slopes of a fast rotator. It also bridges the stretches that
are masked. The spline is straight between knots ``h / 2`` apart.
"""

import numpy as np

from ..arrays import Floats
from .jit import kernel

_KNOTS_PER_STIFFNESS = 2.0
_BREAK = 3.0  # a gap of this many times h parts the curve into pieces that are fitted alone
_RIDGE = 1e-11  # of the penalty; keeps a piece of one point solvable


@kernel
def _solve(bands: Floats, count: int) -> None:
    """Solve a symmetric five-band system by LDL'.

    Row ``j`` of ``bands`` holds the diagonal, the two entries to its right, and the right-hand
    side, which becomes the solution. Two more rows of zeros follow the last.
    """
    for j in range(count):
        inverse = 1.0 / bands[j, 0]
        near, far, right = bands[j, 1], bands[j, 2], bands[j, 3]
        bands[j + 1, 0] -= near * near * inverse
        bands[j + 1, 1] -= near * far * inverse
        bands[j + 1, 3] -= near * right * inverse
        bands[j + 2, 0] -= far * far * inverse
        bands[j + 2, 3] -= far * right * inverse
        bands[j, 1], bands[j, 2], bands[j, 3] = near * inverse, far * inverse, right * inverse
    for j in range(count - 1, -1, -1):
        bands[j, 3] -= bands[j, 1] * bands[j + 1, 3] + bands[j, 2] * bands[j + 2, 3]


@kernel
def _fit_piece(
    time: Floats, value: Floats, weight: Floats, step: float, penalty: float, baseline: Floats
) -> None:
    knots = int((time[-1] - time[0]) / step) + 2
    rate = (knots - 1.0 - 1e-6) / max(time[-1] - time[0], step)
    bands = np.zeros((knots + 2, 4))
    for j in range(knots - 2):  # the square of each second difference
        bands[j, 0] += penalty
        bands[j + 1, 0] += 4.0 * penalty
        bands[j + 2, 0] += penalty
        bands[j, 1] -= 2.0 * penalty
        bands[j + 1, 1] -= 2.0 * penalty
        bands[j, 2] = penalty
    for j in range(knots):
        bands[j, 0] += _RIDGE * penalty
    for i in range(len(time)):
        place = (time[i] - time[0]) * rate
        k = np.uint32(place)
        right = place - k
        to_left, to_right = weight[i] * (1.0 - right), weight[i] * right
        bands[k, 0] += to_left * (1.0 - right)
        bands[k, 1] += to_left * right
        bands[k, 3] += to_left * value[i]
        bands[k + np.uint32(1), 0] += to_right * right
        bands[k + np.uint32(1), 3] += to_right * value[i]
    _solve(bands, knots)
    for i in range(len(time)):
        place = (time[i] - time[0]) * rate
        k = np.uint32(place)
        baseline[i] = bands[k, 3] + (place - k) * (bands[k + np.uint32(1), 3] - bands[k, 3])


@kernel
def fit_spline(
    time: Floats, value: Floats, weight: Floats, scale: float, spacing: float, baseline: Floats
) -> None:
    """Write the spline of stiffness ``h = scale``, in days, to ``baseline``."""
    step = scale / _KNOTS_PER_STIFFNESS
    total = 0.0
    for w in weight:
        total += w
    penalty = _KNOTS_PER_STIFFNESS**3 * scale / spacing * total / len(weight)
    begin = 0
    for end in range(1, len(time) + 1):
        if end == len(time) or time[end] - time[end - 1] > _BREAK * scale:
            piece = slice(begin, end)
            _fit_piece(time[piece], value[piece], weight[piece], step, penalty, baseline[piece])
            begin = end
