"""Events too brief for their ranks to be rare, which count if their measurements agree.

A glitch spoils one measurement. Noise is taken to have tails no heavier than Student's t with two
degrees of freedom, or than the curve's own lone outliers show.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.jit import kernel
from ...kernels.ranks import rising_order
from ...kernels.robust import CLIP, middle_of_three, select
from ...kernels.unpack import three
from ..prepare.cells import Curve
from ..prepare.edges import highest, part
from ..prepare.residuals import Residuals

MOST_BINS = 3
HIGH = 4.0  # standard deviations; a measurement this far out is no Gaussian noise
CLUMPED = 5.0  # the evidence that high measurements lie together by more than chance
_TAIL = 0.34  # the chance of so many robust standard deviations, times their square
_UNCERTAIN = 3.0  # bins; the scatter of a short curve may be too low by their share
_JUMPS = 2.4  # a pulsator that is seen now and then reaches about so many of its jumps
_SPARED = 5  # one measurement in this many may fail to show an event
_ENOUGH = 10  # measurements of one bin that show it, whatever the others do
_TRIALS = 4.0  # for each bin and direction: the widths, and the share left to the rank test


class Measurements(NamedTuple):
    """A curve's single measurements, as they look in one direction.

    Attributes
    ----------
    sign : int
        That direction.
    height, deviation : array
        Of each one, over the noise of its bin: from the baseline, and from the value of its cell.
    edges : array of int
        The first one of each bin.
    outliers : array
        The heights of those that are far out alone.
    clumping : float
        The evidence that a high one follows another more often than chance would have it.
    floor : float
        The height below which measurements agree only because the star flickers or pulsates.
    """

    sign: int
    height: Floats
    deviation: Floats
    edges: Ints
    outliers: Floats
    clumping: float
    floor: float


@kernel
def _clumping(n: int, high: int, pairs: int) -> float:
    """Return the log likelihood ratio of a Markov chain of high values against independent ones.

    Of ``n`` values so many are ``high``, and ``pairs`` of those follow another.
    """
    if pairs * n <= high * high:
        return 0.0
    evidence, low = 0.0, n - high
    counts = (pairs, 2 * (high - pairs), low - high + pairs)
    for seen, chance in zip(counts, (high * high, 2 * high * low, low * low)):  # noqa: B905
        if seen > 0:
            evidence += seen * math.log(seen * n / chance)
    return evidence


@kernel
def measurements(curve: Curve, left: Residuals, edges: Ints, sign: int) -> Measurements:
    """Return the measurements that make up these residuals."""
    n = len(curve.cell_index)
    height, deviation, lone = three(np.empty((3, n)))
    floor = max(left.jump * _JUMPS, CLIP)
    for i, index in enumerate(curve.cell_index):
        cell = np.uint32(index)  # which spares Numba's check for negative ones
        deviation[i] = own = sign * curve.deviation[i] * left.units[cell]
        height[i] = sign * left.cells[cell] + own
    count = high = pairs = 0
    for i, x in enumerate(height):
        if x <= CLIP:
            continue
        if middle_of_three(height, i) < CLIP:
            lone[count] = x
            count += 1
        if x > HIGH:
            high, pairs = high + 1, pairs + (i > 0 and height[i - 1] > HIGH)
    clumping = _clumping(n, high, pairs)
    return Measurements(sign, height, deviation, edges, lone[:count], clumping, floor)


@kernel
def agreement(seen: Measurements, start: int, stop: int) -> float:
    """Return the evidence that the highest measurements of some bins agree.

    If ``k`` of ``m`` reach a height that noise does with chance ``p``, that is
    ``-ln(C(m, k) p^k)``, for the best ``k`` from 2 up. Outliers of half that height raise ``p``,
    unless high measurements clump so clearly that the lone ones are likely real too.
    """
    heights, n = seen.height[seen.edges[start] : seen.edges[stop]], len(seen.edges)
    m, order = len(heights), rising_order(heights)
    glitches = math.exp(min(CLUMPED - seen.clumping, 0.0)) / len(seen.height)
    best, ways = 0.0, math.log(m)
    for k in range(2, m + 1):
        height = heights[order[m - k]] * n / (n + _UNCERTAIN)
        ways += math.log((m - k + 1) / k)
        if height < seen.floor:
            break
        others = 0
        for outlier in seen.outliers:
            others += outlier >= 0.5 * height
        chance = max(_TAIL / (height * height), others * glitches)
        best = max(best, -k * math.log(chance) - ways)
    return best


@kernel
def strongest_run(
    seen: Measurements, series: Floats, begin: int, end: int
) -> tuple[int, int, float]:
    """Return the run of high bins, over the highest of a stretch, with most `agreement`."""
    sign = seen.sign
    top = begin + highest(series[begin:end], sign)
    best, most = (top, top + 1), 0.0
    for w in range(1, MOST_BINS + 1):
        for start in range(max(top + 1 - w, begin), min(top, end - w) + 1):
            if min(sign * series[start], sign * series[start + w - 1]) > CLIP:
                evidence = agreement(seen, start, start + w)
                if evidence > most:
                    best, most = (start, start + w), evidence
    return (*best, most)


@kernel
def shortfall(seen: Measurements, k: int) -> float:
    """Return by how much the lowest measurements of a bin fall short of its value."""
    own = seen.deviation[part(seen.edges, k)].copy()
    return -select(own, len(own), max(len(own) // _SPARED, len(own) - _ENOUGH))


@kernel
def agreement_rarity(evidence: float, n: int, sides: int) -> float:
    """Return minus the log of the false alarms expected with this evidence, in ``n`` bins."""
    return evidence - math.log(_TRIALS * n * sides)
