"""Every start and every width: the plain twin of the exact search."""

import numpy as np

from .._jit import Floats, Ints
from ..significance.tail import deficit_of, exact_evidence
from .regions import screened


def _best_window(
    prefix: Ints, earliest: Ints, latest: Ints, begin: int, end: int, floor: float
) -> tuple[float, ...] | None:
    n, best = len(earliest), None
    for w in range(1, min(end - begin, n // 2) + 1):
        starts = np.arange(begin, end - w + 1)
        starts = starts[(earliest[starts] <= starts + w) & (starts + w <= latest[starts])]
        excess = prefix[starts + w] - prefix[starts]
        if len(starts) == 0 or excess.max() <= 0:
            continue
        # Half a rank, left by ties, makes no difference to p.
        first = np.argmin((w * (n - w) - excess + 1) // 2)
        evidence = exact_evidence(deficit_of(float(excess[first]), w, n), w, n)
        if evidence > floor:
            floor, best = evidence, (starts[first], w, excess[first], evidence)
    return best


def brute_windows(
    prefix: Ints, sign: int, earliest: Ints, latest: Ints, floor: float, most: int
) -> Floats:
    """Return what `~.regions.exact_windows` does, in quadratic time."""
    found: list[tuple[float, ...]] = []
    parts, pending = [(0, len(earliest))], []
    while len(found) < most:
        for begin, end in parts:
            if window := _best_window(sign * prefix, earliest, latest, begin, end, floor):
                pending.append((window, begin, end))
        if not pending:
            break
        pending.sort(key=lambda entry: -entry[0][3])
        window, begin, end = pending.pop(0)
        start, w, excess = int(window[0]), int(window[1]), float(window[2])
        found.append((start, w, excess, *screened(excess, w, len(earliest)), 0.0))
        parts = [(begin, start - w // 2), (start + w + w // 2, end)]
    return np.array(found, float).reshape(-1, 6)
