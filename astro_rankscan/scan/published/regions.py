"""Several windows from one ranking."""

import heapq
from collections.abc import Callable, Iterator

import numpy as np

from ...arrays import Ints
from ...kernels.brute import brute_window
from ...kernels.search import Limits, Window, best_window


def limits_within(limits: Limits, begin: int, end: int) -> Limits:
    """Return the limits of the windows within ``[begin, end)``, counted from ``begin``."""
    stretch = slice(begin, end)
    return Limits(limits.earliest[stretch] - begin, np.minimum(limits.latest[stretch], end) - begin)


def windows_apart(best_within: Callable[[int, int], Window], n: int) -> Iterator[Window]:
    """Yield windows of ``n`` bins, best first and half a width apart.

    Each is the best in what the earlier ones leave. ``best_within`` gives that of a range of bins,
    with a width of 0 if there is none.
    """
    parts = [(0, n)]
    pending: list[tuple[float, int, int, Window]] = []
    while True:
        for begin, end in parts:
            if begin < end and (best := best_within(begin, end)).width:
                heapq.heappush(pending, (-best.evidence, begin, end, best))
        if not pending:
            return
        _, begin, end, best = heapq.heappop(pending)
        yield best
        margin = best.width // 2
        parts = [(begin, best.start - margin), (best.start + best.width + margin, end)]


def exact_windows(
    prefix: Ints, sign: int, limits: Limits, floor: float, brute: bool
) -> Iterator[Window]:
    """Yield the `windows_apart` whose exact evidence beats the floor."""
    n, search = len(limits.earliest), brute_window if brute else best_window

    def best_within(begin: int, end: int) -> Window:
        best = search(prefix[begin : end + 1], sign, limits_within(limits, begin, end), n, floor)
        return best._replace(start=begin + best.start)

    return windows_apart(best_within, n)
