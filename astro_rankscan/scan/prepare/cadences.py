"""Cut a curve where its cadence changes, as between a 2-minute and a 30-minute sector."""

import math

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.jit import kernel, loop
from .edges import step_to
from .segments import GAP

DENSE = 0.05  # days; longer steps are nights, or a survey's visits
_RUN = 20  # equal steps in a row show a cadence
_EQUAL = 0.1  # of a step
_OTHER = 1.4  # times longer or shorter is another cadence; 200 seconds are 1.67 times 2 minutes


@loop
def _runs(time: Floats, least: float) -> tuple[Ints, Floats]:
    """Return the first and last point of each run of equal, dense steps, and its cadence.

    A cadence under ``least`` counts as that.
    """
    ends, cadences = np.empty((len(time) // _RUN, 2), np.int64), np.empty(len(time) // _RUN)
    count, first, length, usual = 0, 0, 0, math.inf
    for i in range(1, len(time)):
        step = step_to(time, i)
        if step == 0.0:
            continue
        if abs(step - usual) > _EQUAL * step:
            first, length, usual = i - 1, 0, step
        length += 1
        if length >= _RUN and max(usual, least) < DENSE:
            if length == _RUN:
                ends[count, 0], cadences[count] = first, max(usual, least)
                count += 1
            ends[count - 1, 1] = i
    return ends[:count], cadences[:count]


@kernel
def _edge_of(time: Floats, inside: int, outside: int, cadence: float, slower: float) -> int:
    """Return where a cadence ends: at the longest step from its last to a slower one's first."""
    way = 1 if outside > inside else -1
    edge, longest = max(inside, inside + way), 0.0
    for i in range(inside, outside, way):
        step = abs(time[i + way] - time[i])
        if step < _OTHER * cadence:
            edge, longest = max(i + way, i + 2 * way), 0.0
        elif step > longest:
            edge, longest = max(i, i + way), step
        if abs(step - slower) < _EQUAL * slower:
            longest = math.inf
    return min(max(edge, min(inside, outside) + 1), max(inside, outside))


@kernel
def _is_sparse(time: Floats, cadence: float) -> bool:
    """Say whether points between two runs are mostly too far apart to have their cadence."""
    gaps = 0
    for i in range(1, len(time)):
        gaps += step_to(time, i) > GAP * cadence
    return gaps >= max(_RUN, len(time) / GAP)


@kernel
def _after_gap(time: Floats, inside: int, way: int, cadence: float) -> int:
    """Return where a cadence ends beside sparse points: at its first gap."""
    while abs(time[inside + way] - time[inside]) <= GAP * cadence:
        inside += way
    return max(inside, inside + way)


@kernel
def cadence_edges(time: Floats, least: float) -> Ints:
    """Return the edges of the stretches of points that each keep one cadence, or are sparse.

    All cadences under ``least``, the width of the bins that they will share, are one.
    """
    ends, cadences = _runs(time, least)
    edges, count, runs = np.zeros(2 * len(cadences) + 3, np.int64), 1, len(cadences)
    for run in range(runs + 1 if runs else 0):  # what lies before each run, and after the last
        first = ends[run - 1, 1] if run else 0
        last = ends[run, 0] if run < runs else len(time) - 1
        before, after = cadences[max(run - 1, 0)], cadences[min(run, runs - 1)]
        if _is_sparse(time[first : last + 1], max(before, after)):
            if run:
                edges[count], count = _after_gap(time, first, 1, before), count + 1
            if run < runs:
                edges[count], count = _after_gap(time, last, -1, after), count + 1
        elif after > _OTHER * before:
            edges[count], count = _edge_of(time, first, last + 1, before, after), count + 1
        elif before > _OTHER * after:
            edges[count], count = _edge_of(time, last, first - 1, after, before), count + 1
    edges[count] = len(time)
    return edges[: count + 1]
