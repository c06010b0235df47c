"""Running baselines: a smoothing spline.

It minimises ``sum w (y - f)^2 + h^4 int f''^2``, with time in units of the mean spacing. That
passes a wave of angular frequency ``omega`` by ``1 / (1 + (omega h)^4)``, so unlike a running
median it follows the peaks and slopes of a fast rotator. It also bridges the stretches that
are masked. The spline is straight between knots ``h / 2`` apart.
"""

import numpy as np

from ..arrays import Floats
from .jit import kernel
from .unpack import three

_KNOTS_PER_STIFFNESS = 2.0
_BREAK = 3.0  # a gap of this many times h parts the curve into pieces that are fitted alone
_RIDGE = 1e-11  # of the penalty; keeps a piece of one point solvable


@kernel
def _knot_values(
    time: Floats, value: Floats, weight: Floats, rate: float, knots: int, penalty: float
) -> Floats:
    """Return the spline at its knots, of which there are ``rate`` in a day.

    The normal equations are symmetric, with five bands. Each row is made and then eliminated at
    once, by LDL'. It has the ``diagonal``, a ``near`` and a ``far`` entry to the right of that,
    and a right-hand ``side``. Names with 1 and 2 hold what is known so far of the next two rows.
    """
    nears, fars, solution = three(np.empty((3, knots)))
    diagonal1 = near1 = side1 = diagonal2 = side2 = 0.0
    i = 0
    for j in range(knots):
        far = penalty if j < knots - 2 else 0.0  # for the second difference that starts here
        diagonal, near, side = diagonal1 + far + _RIDGE * penalty, near1 - 2.0 * far, side1
        diagonal1, near1, side1 = diagonal2 + 4.0 * far, -2.0 * far, side2
        while i < len(time):  # the points between this knot and the next
            k = np.uint64(i)  # which spares Numba's check for negative ones
            right = (time[k] - time[0]) * rate - j
            if right >= 1.0:
                break
            left, w, y = 1.0 - right, weight[k], value[k]
            to_left, to_right = w * left, w * right
            diagonal += to_left * left
            near += to_left * right
            side += to_left * y
            diagonal1 += to_right * right
            side1 += to_right * y
            i += 1
        inverse = 1.0 / diagonal
        by_near, by_far, solved = near * inverse, far * inverse, side * inverse
        nears[j], fars[j], solution[j] = by_near, by_far, solved
        diagonal1 -= near * by_near
        near1 -= near * by_far
        side1 -= near * solved
        diagonal2, side2 = far - far * by_far, -far * solved
    value1 = value2 = 0.0
    for j in range(knots - 1, -1, -1):
        solution[j] -= nears[j] * value1 + fars[j] * value2
        value1, value2 = solution[j], value1
    return solution


@kernel
def _fit_piece(
    time: Floats, value: Floats, weight: Floats, step: float, penalty: float, baseline: Floats
) -> None:
    first = time[0]
    span = time[-1] - first
    knots = int(span / step) + 2
    rate = (knots - 1.0 - 1e-6) / max(span, step)
    values = _knot_values(time, value, weight, rate, knots, penalty)
    for i in range(len(time)):
        place = (time[i] - first) * rate
        k = np.uint32(place)
        left, right = values[k], values[k + np.uint32(1)]
        baseline[i] = left + (place - k) * (right - left)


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
