"""The window with the smallest exact p, by branch and bound.

A window's excess is a difference of two prefix sums. A pyramid holds the least and greatest
prefix sum of every block of 2, 4, 8, ... positions, so a pair of blocks bounds every window
that starts in one and stops in the other. A given excess is rarest at the narrowest width,
which turns that into a bound on the evidence. Three tests of rising cost then discard
windows: a closed form, the saddle point, and the exact tail for those too close to call.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .jit import kernel
from .saddle import saddle_evidence
from .tail import deficit_of, exact_evidence, log_binomial
from .unpack import two

# The search starts from blocks 4 to 7 apart at each size. Nearer pairs give loose bounds.
_APART = 4
_MEMO = 4096  # the most widths whose verdicts are remembered
_WIDE = 4  # times n; a width whose square is less has a closed form that is tight enough
# Error bounds this small need thousands of bins. The true error is then far smaller still, and
# the exact tail, which costs as many steps, would not change the order.
_SETTLED = 2e-4
_SLACK = 0.02  # nats by which the closed form may undershoot the evidence


class Pyramid(NamedTuple):
    """Block extremes of the prefix sums, all levels end to end; level 0 is the sums."""

    lows: Ints
    highs: Ints
    offsets: Ints


@kernel
def _build_pyramid(prefix: Ints, sign: int) -> Pyramid:
    """Return the pyramid of ``sign * prefix``."""
    size = len(prefix)
    lows, highs = two(np.empty((2, 2 * size + 64), np.int64))
    offsets = np.zeros(64, np.int64)
    for i in range(size):
        lows[i] = highs[i] = sign * prefix[i]
    level, begin, end = 1, 0, size
    while True:
        offsets[level] = end
        if size == 1:
            return Pyramid(lows, highs, offsets[: level + 1])
        low, high, new_low, new_high = lows[begin:], highs[begin:], lows[end:], highs[end:]
        pairs, odd = divmod(size, 2)
        for i in range(pairs):
            left, right = 2 * i, 2 * i + 1
            new_low[i], new_high[i] = min(low[left], low[right]), max(high[left], high[right])
        if odd:
            new_low[pairs], new_high[pairs] = low[size - 1], high[size - 1]
        size = pairs + odd
        level, begin, end = level + 1, end, end + size


@kernel
def least_excess(evidence: float, w: int, n: int) -> float:
    """Return an excess below which a window of this width cannot reach the evidence.

    Its rank sum is no rarer than a sum of ``m = w (n - w) / (n + 1)`` uniform variables. With ``y``
    the squared fraction of the largest excess, the evidence of that is ``m I(y)`` and the log of a
    Gaussian's width. The rate ``I`` is at most ``-ln(1 - y) + y/2 - (y^2 + y^3) / 20``. That is
    concave in ``s = -ln(1 - y)``, so a step of Newton's method from below stays below its root.
    """
    support = float(w) * (n - w)
    m = support / (n + 1)
    rate = (evidence - 0.5 * math.log(2.0 * math.pi * min(2.0 * evidence, m) + 1.0) - _SLACK) / m
    if rate <= 0.0:
        return 1.0
    s = max(rate / 1.5, rate - 0.4)
    y = 1.0 - math.exp(-s)
    s += (rate - s - y * (0.5 - 0.05 * y * (1.0 + y))) / (1.0 + 0.5 * (1.0 - y))
    return max(support * math.sqrt(1.0 - math.exp(-s)) - 1.0, 1.0)


@kernel
def _is_hopeless(prefix: Ints, sign: int, n: int, evidence: float) -> bool:
    """Say, in one pass, that no window of a stretch can reach the evidence.

    The excess that is needed is concave in the width, so it lies above the line between its ends.
    """
    narrowest = max(math.ceil(evidence / math.log1p(n)), 1)  # each bin can add at most ln n
    widest = min(len(prefix) - 1, n // 2)
    if narrowest >= widest:
        return narrowest > widest
    least = least_excess(evidence, narrowest, n)
    slope = (least_excess(evidence, widest, n) - least) / (widest - narrowest)
    lowest, rise = math.inf, -math.inf
    for i, total in enumerate(prefix):
        height = sign * total - slope * i
        rise, lowest = max(rise, height - lowest), min(lowest, height)
    return rise < least - slope * narrowest


@kernel
def _may_reach(target: float, excess: float, w: int, widest: int, n: int, known: Floats) -> bool:
    """Say whether a window of ``w`` to ``widest`` bins with this excess may reach the target.

    ``known`` remembers a width, a target, an excess below which it fails, and one that passes.
    """
    support = float(w) * (n - w)
    if excess >= support:  # only a wider window can hold this sum
        able = math.ceil(0.5 * (n - math.sqrt(max(float(n) * n - 4.0 * excess, 0.0))))
        return log_binomial(n, min(able, widest)) >= target
    if known[0] != w or known[1] != target:
        known[0], known[1], known[2], known[3] = w, target, least_excess(target, w, n), math.inf
    if excess < known[2]:
        return False
    if excess >= known[3] or w * w < _WIDE * n:
        return True
    evidence, error = saddle_evidence(0.5 * (support - excess), w, n)
    if evidence + 2.0 * error < target:
        known[2] = excess + 1.0
        return False
    known[3] = excess
    return True


class Limits(NamedTuple):
    """For a window that starts at each bin of a stretch, its earliest and latest stop."""

    earliest: Ints
    latest: Ints


class Window(NamedTuple):
    """A run of ranks. Its true evidence lies within ``error`` of ``evidence``."""

    start: int
    width: int
    excess: float
    evidence: float
    error: float


@kernel
def screened(start: int, w: int, excess: float, n: int) -> Window:
    """Return a window with its saddle-point evidence, as every search reports it."""
    evidence, error = saddle_evidence(float(deficit_of(excess, w, n)), w, n)
    return Window(start, w, excess, evidence, error)


@kernel
def _rarer(best: Window, start: int, w: int, excess: float, n: int) -> Window:
    """Return the rarer of the best window and this one; of equals, the narrower or earlier."""
    deficit, best_deficit = deficit_of(excess, w, n), deficit_of(best.excess, best.width, n)
    if w == best.width and deficit >= best_deficit:
        earlier = deficit == best_deficit and start < best.start
        return Window(start, w, excess, best.evidence, best.error) if earlier else best
    evidence, error = saddle_evidence(float(deficit), w, n)
    if w != best.width:
        doubt = error + best.error
        if abs(evidence - best.evidence) <= doubt and doubt > _SETTLED:
            evidence, error = exact_evidence(deficit, w, n), 0.0
            if best.error > 0.0:
                exact = exact_evidence(best_deficit, best.width, n)
                best = Window(best.start, best.width, best.excess, exact, 0.0)
        if evidence < best.evidence or (evidence == best.evidence and w > best.width):
            return best
    return Window(start, w, excess, evidence, error)


@kernel
def _diagonal(pyramid: Pyramid, level: int, apart: int) -> tuple[Ints, Ints]:
    """Return the lows of a level's blocks, and the highs of those so many further on."""
    lows, highs, offsets = pyramid
    first = offsets[level]
    return lows[first:], highs[first + apart : offsets[level + 1]]


@kernel
def _largest_rise(lows: Ints, highs: Ints) -> int:
    largest = 0
    for i in range(len(highs)):
        largest = max(largest, highs[i] - lows[i])
    return largest


@kernel
def _descend(
    pyramid: Pyramid, limits: Limits, n: int, stack: Ints, best: Window, memo: Floats
) -> Window:
    """Search the pair of blocks ``(level, i, j)`` at the bottom of the stack, depth first."""
    lows, highs, offsets = pyramid
    earliest, latest = limits
    depth = 1
    while depth:
        depth -= 1
        level, i, j = stack[depth]
        first_start, last_start = i << level, min((i + 1) << level, len(earliest)) - 1
        if first_start > last_start:
            continue
        first_stop = max(j << level, earliest[first_start])
        last_stop = min(((j + 1) << level) - 1, latest[last_start])
        w, widest = max(first_stop - last_start, 1), min(last_stop - first_start, n // 2)
        if first_stop > last_stop or w > widest:
            continue
        target = max(best.evidence - best.error - 1e-7, 0.0)
        base = offsets[level]
        low, high = lows[base + i], highs[base + j]
        excess = float(high - low)
        known = memo[w * 40503 % 65521 % len(memo)]  # widths here are multiples of powers of two
        if not _may_reach(target, excess, w, widest, n, known):
            continue
        if level == 0:
            best = _rarer(best, i, j - i, excess, n)
            continue
        # The half that holds the extreme goes on top, to raise the target early.
        level, i, j = level - 1, 2 * i, 2 * j
        below = offsets[level]
        flip_i, flip_j = int(lows[below + i] == low), int(highs[below + j] == high)
        for child in range(4):
            stack[depth, 0] = level
            stack[depth, 1] = i + ((child & 1) ^ flip_i)
            stack[depth, 2] = j + ((child >> 1) ^ flip_j)
            depth += 1
    return best


@kernel
def best_window(prefix: Ints, sign: int, limits: Limits, n: int, floor: float) -> Window:
    """Return the rarest window of a stretch of ranks; of width 0 if none beats the floor.

    Parameters
    ----------
    prefix : array of int
        The stretch's running sums, as `~.ranks.rank_prefix` gives them.
    sign : int
        1 for high ranks, and -1 for low ones.
    limits : Limits
        Neither limit ever decreases. No window has more than half of the ranks.
    n : int
        The number of ranks, those outside the stretch included.
    floor : float
        The evidence to beat.
    """
    best = Window(0, 0, 0.0, floor, 0.0)
    if _is_hopeless(prefix, sign, n, floor):
        return best
    pyramid = _build_pyramid(prefix, sign)
    earliest, latest = limits
    end, levels = len(earliest), len(pyramid.offsets) - 1
    stack = np.empty((3 * levels + 7, 3), np.int64)
    shortest, longest = n, 0
    for start in range(end):
        k = np.uint64(start)  # which spares Numba's check for negative ones
        shortest, longest = min(shortest, earliest[k] - start), max(longest, latest[k] - start)
    memo = np.zeros((min(longest + 1, _MEMO), 4))
    # A diagonal is all pairs of one size that lie the same distance apart.
    count, most = 0, _APART * (levels + 2)
    diagonals, promise = np.empty((most, 4), np.int64), np.empty(most)
    for level in range(levels):
        for apart in range(_APART if level else 1, min(2 * _APART, (end >> level) + 1)):
            w = max(((apart - 1) << level) + 1, shortest)
            if w > min(longest, ((apart + 1) << level) - 1):
                continue
            rise = _largest_rise(*_diagonal(pyramid, level, apart))
            diagonals[count, 0], diagonals[count, 1] = level, apart
            diagonals[count, 2], diagonals[count, 3] = w, rise
            typical = min(float(apart << level), longest)
            promise[count] = rise / math.sqrt(typical * (n - typical))
            count += 1
    # The most promising go first, since what they find rules out most of the others.
    target = floor
    for _ in range(count):
        row = 0
        for other in range(count):
            if promise[other] > promise[row]:
                row = other
        promise[row] = -1.0
        level, apart, w, rise = diagonals[row]
        least = least_excess(target, w, n)
        low, high = _diagonal(pyramid, level, apart)
        for only_top in (True, False):
            for i in range(len(high) if rise >= least else 0):
                own = high[i] - low[i]
                if own >= least and (own == rise) == only_top:
                    stack[0, 0], stack[0, 1], stack[0, 2] = level, i, i + apart
                    best = _descend(pyramid, limits, n, stack, best, memo)
                    sure = best.evidence - best.error
                    if sure > target:
                        target, least = sure, least_excess(sure, w, n)
    return screened(best.start, best.width, best.excess, n) if best.width else best
