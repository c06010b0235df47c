"""Straight baselines."""

from ..arrays import Floats
from .jit import kernel, squared


@kernel
def fit_line(time: Floats, value: Floats, weight: Floats, least: float, baseline: Floats) -> None:
    """Write the weighted least-squares line to ``baseline``.

    It is level unless its slope is more than ``least`` standard errors.
    """
    first, total, mean_time, mean_value = time[0], 0.0, 0.0, 0.0
    for t, y, w in zip(time, value, weight):  # noqa: B905
        total += w
        mean_time += w * (t - first)
        mean_value += w * y
    mean_time, mean_value = first + mean_time / total, mean_value / total
    moment = cross = 0.0
    for t, y, w in zip(time, value, weight):  # noqa: B905
        since = t - mean_time
        moment += w * squared(since)
        cross += w * since * (y - mean_value)
    slope = cross / moment if cross * cross > least * least * moment and moment > 0.0 else 0.0
    for i in range(len(time)):
        baseline[i] = mean_value + slope * (time[i] - mean_time)
