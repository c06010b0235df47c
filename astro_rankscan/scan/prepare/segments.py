"""Seasons, sectors and quarters: the stretches between a curve's main gaps."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...kernels.jit import kernel, loop, squared
from ...kernels.robust import SAMPLE, even_sample, select
from .edges import bounds, part, step_to

Range: TypeAlias = tuple[float, float]

GAP = 10.0  # typical spacings
_LEAST_BINS = 20
_LEAST_DAYS = 5.0  # so that single nights, which an event may well outlast, are no segments
_PARTS = 4  # of a segment, whose levels show how much it varies
_STEP = 10.0  # a step is this many times the scatter of those levels, on both sides
_LEAST_WANDER = 0.33  # of their error: less scatter than this cannot be told from none
_LONG = 150  # bins
_QUARTILE_VARIANCE = 3.6  # of a quartile of one value, over its squared distance from the median


@loop
def mean_spacing(time: Floats) -> float:
    """Return the mean step between sorted times, gaps left out."""
    spacing = math.inf
    for _ in range(3):
        total, count = 0.0, 0
        for i in range(len(time) - 1):
            step = step_to(time, i + 1)
            inside = step <= GAP * spacing
            total += step if inside else 0.0
            count += inside
        if total == 0.0 or total / count == spacing:
            break
        spacing = total / count
    return spacing if spacing < math.inf else 1.0


@kernel
def mean_spacings(time: Floats, stretches: Ints, spacing: Floats) -> None:
    """Write the `mean_spacing` of each stretch to ``spacing``."""
    for s in range(len(spacing)):
        spacing[s] = mean_spacing(time[part(stretches, s)])


@kernel
def _is_main_gap(time: Floats, i: int) -> bool:
    """Say whether the gap before ``i`` is the longest within a segment's length either way."""
    gap = step_to(time, i)
    j = i + 1
    while j - i < _LEAST_BINS or time[j - 1] - time[i] < _LEAST_DAYS:
        if j == len(time) or step_to(time, j) > gap:
            return False
        j += 1
    j = i - 1
    while i - j < _LEAST_BINS or time[i - 1] - time[j] < _LEAST_DAYS:
        if j == 0 or step_to(time, j) >= gap:
            return False
        j -= 1
    return True


@kernel
def find_segments(time: Floats, spacing: float) -> Ints:
    """Return the edges of the segments."""
    edges = np.zeros(len(time) // _LEAST_BINS + 2, np.int64)
    count = 1
    for i in range(1, len(time)):
        if step_to(time, i) > GAP * spacing and _is_main_gap(time, i):
            edges[count] = i
            count += 1
    edges[count] = len(time)
    return edges[: count + 1]


@kernel
def all_segments(time: Floats, stretches: Ints, spacing: Floats) -> tuple[Ints, Floats]:
    """Return the edges of the segments of all stretches, and the ``spacing`` of each segment."""
    edges, steps, count = np.empty(len(time) + 1, np.int64), np.empty(len(time)), 0
    for s, step in enumerate(spacing):
        begin, end = bounds(stretches, s)
        if begin < end:
            for edge in find_segments(time[begin:end], step)[:-1]:
                edges[count], steps[count] = begin + edge, step
                count += 1
    edges[count] = len(time)
    return edges[: count + 1], steps[:count]


class Levels(NamedTuple):
    """The three quartiles of the parts of a stretch: their means, variances and noise variance."""

    mean: Floats
    variance: Floats
    noise: float


@kernel
def _levels(value: Floats) -> Levels:
    n, (mean, variance, quartiles), noise = len(value), np.zeros((3, 3)), 0.0
    stop = 0
    for p in range(_PARTS):
        first, stop = stop, round((p + 1) * n / _PARTS)
        sample = even_sample(value[first:stop], SAMPLE)
        m = count = len(sample)
        lowest = m // 4
        for q, place in ((2, m - 1 - lowest), (1, m // 2), (0, lowest)):
            quartiles[q] = quartile = select(sample, count, place)
            count = place + 1  # the lower ones are now among these
            mean[q] += quartile / _PARTS
            variance[q] += squared(quartile) / (_PARTS - 1)
        below, above = step_to(quartiles, 1), step_to(quartiles, 2)
        distance = 0.5 * (min(below, above) + 0.5 * (below + above))
        noise += _QUARTILE_VARIANCE * squared(distance) / (m * _PARTS)
    for q in range(3):
        variance[q] -= squared(mean[q]) * _PARTS / (_PARTS - 1)
    return Levels(mean, variance, noise)


@kernel
def _is_step(a: Levels, b: Levels, own: Range) -> bool:
    """Say whether any quartile steps, with the median. Frequent outbursts leave only one steady."""
    shift, (least, most) = b.mean[1] - a.mean[1], own
    if least < abs(shift) < most:
        return False
    for q in range(3):
        wander = max(a.variance[q] - a.noise, b.variance[q] - b.noise, 0.0)
        wander += squared(_LEAST_WANDER) * 0.5 * (a.noise + b.noise)
        jump = b.mean[q] - a.mean[q]
        if jump * jump > squared(_STEP) * wander and shift / jump > 0.5:
            return True
    return False


@kernel
def find_steps(value: Floats, segments: Ints, own: Range, stepped: Bools) -> None:
    """Mark in ``stepped`` the first bin after each change of zero point.

    That is a jump, unseen in a gap, which dwarfs anything that the curve does on either side.
    An event that spans a gap also rises or falls beside it. Short segments are also taken
    together, since more bins show a smaller step. A jump in the range ``own`` is the star's.
    """
    if len(segments) < 3:
        return
    after = _levels(value[: segments[1]])
    for i in range(1, len(segments) - 1):
        begin, gap, end = segments[i - 1 : i + 2]
        first, last = max(min(begin, gap - _LONG), 0), min(max(end, gap + _LONG), len(value))
        before, after = after, _levels(value[gap:end])
        stepped[gap] = _is_step(before, after, own) or _is_step(
            _levels(value[first:gap]) if first < begin else before,
            _levels(value[gap:last]) if last > end else after,
            own,
        )
