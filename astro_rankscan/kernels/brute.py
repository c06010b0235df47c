"""Every start and every width: the plain twin of the exact search."""

from ..arrays import Ints
from .jit import loop
from .search import Limits, Window, screened
from .tail import deficit_of, exact_evidence


@loop
def brute_window(prefix: Ints, sign: int, limits: Limits, n: int, floor: float) -> Window:
    """Return what `~.search.best_window` does, in quadratic time."""
    best = Window(0, 0, 0.0, floor, 0.0)
    for w in range(1, min(len(prefix) - 1, n // 2) + 1):
        first, top = 0, 0.0
        for start in range(len(prefix) - w):
            excess = float(sign * (prefix[start + w] - prefix[start]))
            allowed = limits.earliest[start] <= start + w <= limits.latest[start] and excess > 0.0
            # Half a rank, left by ties, makes no difference to p.
            if allowed and (top == 0.0 or deficit_of(excess, w, n) < deficit_of(top, w, n)):
                first, top = start, excess
        evidence = exact_evidence(deficit_of(top, w, n), w, n) if top else 0.0
        if evidence > best.evidence:
            best = Window(first, w, top, evidence, 0.0)
    return screened(best.start, best.width, best.excess, n) if best.width else best
