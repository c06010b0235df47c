"""Events too brief for their ranks to be rare, and so judged by their amplitude.

Noise is taken to have tails no heavier than Student's t with two degrees of freedom, or than the
curve's own outliers show. Only measurements that agree count: one alone has no evidence.
"""

import math

import numpy as np

from .._jit import Floats, kernel, squared
from ..prepare.cells import MOST_WITNESSES, TRIMMING, Curve, first_cell
from ..prepare.residuals import Residuals
from ..prepare.robust import middle_of_three, rising_order

MOST_BINS = 3
_TAIL = 0.34  # the chance of so many robust standard deviations, times their square
_LEAST = 3.0  # standard deviations; a lower measurement corroborates nothing
_COMPARABLE = 0.5  # an outlier with this share of a height shows that noise can reach it
_UNCERTAIN = 3.0  # bins; the scatter of a short curve may be too low by their share
_DOUBT = 1.25  # for the error of two robust scatters, so that white noise counts in full
_TRIALS = 4.0  # for each bin and direction: the widths, and the share left to the rank test


@kernel
def _exposures(curve: Curve, left: Residuals, sign: int, band: int, cell: int) -> tuple[float, int]:
    """Return the height that a cell's exposures reach, and as how many independent ones they count.

    That is ``1 + (m - 1) f``, if its ``m`` exposures explain a share ``f`` of the cells' variance.
    """
    if len(curve.exposures) == 0 or curve.exposures[cell] == 1:
        return sign * left.cells[cell], 1
    m, noise = curve.exposures[cell], curve.sigma[cell] * left.scatters[band]
    height = sign * left.cells[cell] - curve.shortfall[int(sign > 0), cell] / noise
    gain = m if m < 3 else m / TRIMMING
    share = min(_DOUBT * squared(curve.jitter[band] / noise) / gain, 1.0)
    independent = min(round(1.0 + (m - 1) * share), MOST_WITNESSES)
    return height / math.sqrt(1.0 + (gain - 1.0) * share), independent


@kernel
def _witnesses(curve: Curve, left: Residuals, sign: int, start: int, stop: int) -> Floats:
    """Return a height, in its own noise, for each independent measurement of these bins.

    The exposures of a bin, and its bands, count only as far as they are independent in the rest
    of the curve.
    """
    n_bands = len(curve.spacing)
    heights, count = np.empty((stop - start) * n_bands * MOST_WITNESSES), 0
    own, copies = np.empty(n_bands), np.empty(n_bands, np.int64)
    for k in range(start, stop):
        seen = 0
        for band in range(n_bands):
            for cell in range(first_cell(curve, band, k), first_cell(curve, band, k + 1)):
                own[seen], copies[seen] = _exposures(curve, left, sign, band, cell)
                seen += 1
        independent = round(seen / (1.0 + (seen - 1) * left.correlation))
        for i in rising_order(own[:seen])[seen - independent :]:
            for _ in range(copies[i]):
                heights[count], count = own[i], count + 1
    return heights[:count]


@kernel
def outliers(series: Floats, sign: int) -> Floats:
    """Return the heights of the bins that are far out alone, the lowest first."""
    lone, count = np.empty(len(series) // 2 + 1), 0
    for k in range(len(series)):
        if sign * series[k] > _LEAST and sign * middle_of_three(series, k) < _LEAST:
            lone[count] = sign * series[k]
            count += 1
    ordered = np.empty(count)
    for place, i in enumerate(rising_order(lone[:count])):
        ordered[place] = lone[i]
    return ordered


@kernel
def corroboration(
    curve: Curve, left: Residuals, lone: Floats, sign: int, start: int, stop: int
) -> float:
    """Return the evidence that the highest measurements of some bins agree.

    If ``k`` of ``m`` reach a height that noise does with chance ``p``, that is
    ``-ln(C(m, k) p^k)``, for the best ``k`` from 2 up. ``lone`` are the curve's `outliers`.
    """
    heights, n = _witnesses(curve, left, sign, start, stop), len(left.value)
    m, order = len(heights), rising_order(heights)
    best, ways = 0.0, float(m)
    for k in range(2, m + 1):
        height, ways = heights[order[m - k]] * n / (n + _UNCERTAIN), ways * (m - k + 1) / k
        if height < _LEAST:
            break
        others = len(lone) - int(np.searchsorted(lone, _COMPARABLE * height))
        # A bin that is high in several measurements is itself among the outliers.
        others -= stop - start == 1 and others > 0
        evidence = -k * math.log(max(_TAIL / (height * height), others / n)) - math.log(ways)
        best = max(best, evidence)
    return best


@kernel
def strongest_run(
    curve: Curve, left: Residuals, lone: Floats, sign: int, begin: int, end: int
) -> tuple[int, int, float]:
    """Return the run of high bins, over the highest of a stretch, with most `corroboration`."""
    series, top = left.value, begin
    for k in range(begin, end):
        top = k if sign * series[k] > sign * series[top] else top
    best = (top, top + 1, 0.0)
    for w in range(1, MOST_BINS + 1):
        for start in range(max(top + 1 - w, begin), min(top, end - w) + 1):
            if min(sign * series[start], sign * series[start + w - 1]) > _LEAST:
                evidence = corroboration(curve, left, lone, sign, start, start + w)
                best = (start, start + w, evidence) if evidence > best[2] else best
    return best


@kernel
def brief_rarity(evidence: float, n: int, sides: int) -> float:
    """Return minus the log of the false alarms expected with this evidence from amplitudes."""
    return evidence - math.log(_TRIALS * n * sides)
