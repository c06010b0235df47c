"""Straight baselines."""

from ..arrays import Floats
from .jit import kernel, squared


@kernel
def fit_line(time: Floats, value: Floats, weight: Floats, least: float, baseline: Floats) -> None:
    """Write the weighted least-squares line to ``baseline``.

    It is level unless its slope is more than ``least`` standard errors.
    """
    total = mean_time = mean_value = 0.0
    for i in range(len(time)):
        total += weight[i]
        mean_time += weight[i] * (time[i] - time[0])
        mean_value += weight[i] * value[i]
    mean_time, mean_value = time[0] + mean_time / total, mean_value / total
    moment = cross = 0.0
    for i in range(len(time)):
        moment += weight[i] * squared(time[i] - mean_time)
        cross += weight[i] * (time[i] - mean_time) * (value[i] - mean_value)
    slope = cross / moment if cross * cross > least * least * moment and moment > 0.0 else 0.0
    for i in range(len(time)):
        baseline[i] = mean_value + slope * (time[i] - mean_time)
