"""Every start and every width: the plain twin of the exact search."""

from ..arrays import Ints
from .jit import loop
from .search import Limits, Window, screened
from .tail import deficit_of, exact_evidence


@loop
def brute_window(prefix: Ints, sign: int, limits: Limits, n: int, floor: float) -> Window:
    """Return what `~.search.best_window` does, in quadratic time."""
    best, size = Window(0, 0, 0.0, floor, 0.0), len(prefix)
    for w in range(1, min(size - 1, n // 2) + 1):
        first, top, least = 0, 0.0, w * (n - w)
        for start in range(size - w):
            stop = start + w
            excess = float(sign * (prefix[stop] - prefix[start]))
            if excess > 0.0 and limits.earliest[start] <= stop <= limits.latest[start]:
                deficit = deficit_of(excess, w, n)  # in which half a rank, left by ties, is lost
                if deficit < least:
                    first, top, least = start, excess, deficit
        evidence = exact_evidence(least, w, n)
        if evidence > best.evidence:
            best = Window(first, w, top, evidence, 0.0)
    return screened(best.start, best.width, best.excess, n) if best.width else best
