"""Several windows from one ranking, and how far each one's event reaches."""

import numpy as np

from .._jit import Floats, Ints, inner, kernel
from ..significance.saddle import saddle_evidence
from ..significance.tail import deficit_of
from .exact import ERROR, EVIDENCE, EXCESS, START, WIDTH, best_window, build_pyramid

HITS = 5  # a window's last field: how often a search with restarts reached it


@kernel
def screened(excess: float, w: int, n: int) -> tuple[float, float]:
    """Return a window's saddle-point evidence and its error, as every search reports them."""
    return saddle_evidence(float(deficit_of(excess, w, n)), w, n)


@kernel
def exact_windows(
    prefix: Ints, sign: int, earliest: Ints, latest: Ints, floor: float, most: int
) -> Floats:
    """Return up to ``most`` windows that beat the floor, best first and well apart.

    Each is the best in what the earlier ones leave. A row has the fields of
    `~.exact.best_window`, then `HITS`.
    """
    pyramid = build_pyramid(prefix, sign)
    pending = np.zeros((2 * most + 1, 7))  # a window, then the part that it is the best of
    pending[0, 6] = len(earliest)
    found = np.zeros((most, 6))
    searched, parts = 0, 1
    for count in range(most):
        for part in range(searched, parts):
            begin, end = int(pending[part, 5]), int(pending[part, 6])
            if begin < end:
                best = best_window(pyramid, earliest, latest, begin, end, floor)
                for field in range(5):
                    pending[part, field] = best[field]
        searched, top = parts, -1
        for part in range(parts):
            rarer = top < 0 or pending[part, EVIDENCE] > pending[top, EVIDENCE]
            if pending[part, WIDTH] > 0 and rarer:
                top = part
        if top < 0:
            return found[:count]
        for field in range(3):
            found[count, field] = pending[top, field]
        found[count, EVIDENCE], found[count, ERROR] = screened(
            pending[top, EXCESS], int(pending[top, WIDTH]), len(earliest)
        )
        start, width = pending[top, START], pending[top, WIDTH]
        pending[parts, 5], pending[parts, 6] = pending[top, 5], start - width // 2
        pending[parts + 1, 5], pending[parts + 1, 6] = start + width + width // 2, pending[top, 6]
        pending[top, WIDTH] = 0
        parts += 2
    return found


@inner
def wings(sums: Floats, kept: Ints, sign: int, start: int, stop: int, most: int) -> tuple[int, int]:
    """Widen a window on each side until the residuals are back at the baseline.

    ``sums`` are the running sums of the residuals of the ``kept`` bins. A wing also ends at
    bins that are set aside, and after ``most`` bins.
    """
    n, w = len(kept), stop - start
    run = max(w // 6, 2)
    begin, end = start, stop
    while begin > max(start - most, 0) and kept[begin - 1] == kept[begin] - 1:
        if sign * (sums[begin] - sums[max(begin - run, 0)]) <= 0.0:
            break
        begin -= 1
    while end < min(stop + most, n) and kept[end] == kept[end - 1] + 1:
        if sign * (sums[min(end + run, n)] - sums[end]) <= 0.0:
            break
        end += 1
    return begin, end
