"""Parts of an array: bins, bands, stretches and runs are all given by their edges."""

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...kernels.jit import kernel, loop


@kernel
def bounds(edges: Ints, i: int) -> tuple[int, int]:
    """Return where a part begins, and where the next one does."""
    return edges[i], edges[i + 1]


@kernel
def part(edges: Ints, i: int) -> slice:
    """Return the items of a part."""
    return slice(edges[i], edges[i + 1])


@kernel
def count_in(edges: Ints, i: int) -> int:
    """Return how many items a part has."""
    return edges[i + 1] - edges[i]


@kernel
def step_to(values: Floats, i: int) -> float:
    """Return the change from the value before one."""
    return values[i] - values[i - 1]


@kernel
def span_of(time: Floats) -> float:
    """Return the time from the first to the last."""
    return time[-1] - time[0]


@kernel
def clipped(value: float, limit: float) -> float:
    """Return a value, drawn in to within a limit of zero."""
    return min(max(value, -limit), limit)


@kernel
def count_below(rising: Ints | Floats, wanted: float) -> int:
    """Return how many sorted numbers are less than one. NumPy's search is slow to compile."""
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) // 2
        if rising[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@loop
def run_edges(flags: Bools) -> Ints:
    """Return the edges of the runs of equal flags, of which the odd ones are true.

    The first run and the last are false, and so may be empty.
    """
    edges, count, inside = np.empty(len(flags) + 3, np.int64), 1, False
    edges[0] = 0
    for k, flag in enumerate(flags):
        if flag != inside:
            edges[count], count, inside = k, count + 1, flag
    edges[count] = edges[count + 1] = len(flags)
    return edges[: count + (2 if inside else 1)]


@kernel
def highest(values: Floats, sign: int) -> int:
    """Return the first place at which ``sign * values`` is highest."""
    place, top = 0, -np.inf
    for i, value in enumerate(values):
        if sign * value > top:
            place, top = i, sign * value
    return place
