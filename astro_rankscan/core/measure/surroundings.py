"""How much a curve scatters around an event, against how much it usually does."""

import math

import numpy as np

from .._jit import Bools, Floats, Ints, Records, kernel, squared
from ..prepare.robust import rough_median
from ..records import SIGNIFICANT

_REACH, _LEAST_REACH = 100, 5  # cells on each side
_STRETCHES = 8  # reaches in a curve, at least
_CLIP = 4.0  # standard deviations
_NOISY = 1.1  # times the usual scatter, before the two allowances below
_CHANCE = 1.6  # over the root of the cells counted; chance alone gives 0.7
_CLEAR, _PER_DOUBLING = 10.0, 0.1  # a higher contrast needs more noise to be in doubt
_TOWERING = 15.0  # times the whole scatter around an event, which then cannot have made it


@kernel
def event_bins(found: Records, n: int) -> Bools:
    """Return the bins in significant dimmings (row 0) and brightenings (row 1), with wings."""
    taken = np.zeros((2, n), np.bool_)
    for event in found:
        for k in range(event["begin"], min(event["end"], n) * (event["fap"] <= SIGNIFICANT)):
            taken[int(event["sign"] > 0), k] = True
    return taken


@kernel
def _reach(cells: int) -> int:
    return max(min(_REACH, cells // _STRETCHES), _LEAST_REACH)


@kernel
def usual_square(
    residual: Floats, sigma: Floats, noise: float, bin_index: Ints, taken: Bools
) -> float:
    """Return the median, over stretches of quiet cells, of their clipped mean square."""
    length = 2 * _reach(len(residual))
    means, stretches, total, count = np.empty(len(residual) // length + 1), 0, 0.0, 0
    for i in range(len(residual)):
        if not (taken[0, bin_index[i]] or taken[1, bin_index[i]]):
            total, count = (
                total + squared(min(abs(residual[i]) / (sigma[i] * noise), _CLIP)),
                count + 1,
            )
        if count == length:
            means[stretches], stretches, total, count = total / count, stretches + 1, 0.0, 0
    return rough_median(means[:stretches]) if stretches > 1 else 0.0


@kernel
def squares_around(
    residual: Floats, sigma: Floats, noise: float, bin_index: Ints, own: Bools, first: int, end: int
) -> tuple[float, int, float]:
    """Return the clipped squares beside cells ``[first, end)``, their number, and a safe height.

    Only the events of the same direction are left out, as those of the other may be the noise.
    """
    total, whole, count, reach = 0.0, 0.0, 0, _reach(len(residual))
    for i, step in ((first - 1, -1), (end, 1)):
        wanted = count + reach
        while 0 <= i < len(residual) and count < wanted:
            if not own[bin_index[i]]:
                total += squared(min(abs(residual[i]) / (sigma[i] * noise), _CLIP))
                whole, count = whole + squared(residual[i]), count + 1
            i += step
    return total, count, _TOWERING * math.sqrt(whole / max(count, 1))


@kernel
def is_noisy(squares: float, count: float, contrast: float) -> bool:
    """Say whether so many squares, in units of the usual one, cast doubt on an event."""
    if count == 0.0:
        return False
    doublings = min(math.log2(max(contrast / _CLEAR, 1.0)), 2.0)
    bar = (_NOISY + _PER_DOUBLING * doublings) * (1.0 + _CHANCE / math.sqrt(count))
    return squares > count * bar * bar
