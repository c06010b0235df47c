"""Several windows from one ranking."""

import heapq
from collections.abc import Iterator

import numpy as np

from ...arrays import Ints
from ...kernels.brute import brute_window
from ...kernels.search import Limits, Window, best_window


def limits_within(limits: Limits, begin: int, end: int) -> Limits:
    """Return the limits of the windows within ``[begin, end)``, counted from ``begin``."""
    stretch = slice(begin, end)
    return Limits(limits.earliest[stretch] - begin, np.minimum(limits.latest[stretch], end) - begin)


def windows_apart(
    prefix: Ints, sign: int, limits: Limits, floor: float, brute: bool
) -> Iterator[Window]:
    """Yield the windows that beat the floor, best first and half a width apart.

    Each is the best in what the earlier ones leave.
    """
    n, search = len(limits.earliest), brute_window if brute else best_window
    parts = [(0, n)]
    pending: list[tuple[float, int, int, Window]] = []
    while True:
        for begin, end in parts:
            if begin < end:
                own = limits_within(limits, begin, end)
                best = search(prefix[begin : end + 1], sign, own, n, floor)
                if best.width:
                    heapq.heappush(pending, (-best.evidence, begin, end, best))
        if not pending:
            return
        _, begin, end, best = heapq.heappop(pending)
        start, w = begin + best.start, best.width
        yield best._replace(start=start)
        parts = [(begin, start - w // 2), (start + w + w // 2, end)]
