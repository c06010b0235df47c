"""How unlikely a window's level is, given the rest of the curve.

Ranks tell a window from white noise. They cannot tell it from a star that wanders, whose highest
excursion always holds the top ranks. So the window's mean is predicted from the bins around it,
by many models of the star's noise. The chance of so large a miss is averaged over the models, each
weighted by how well it describes those bins. No model is chosen, so the answer does not jump.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.jit import kernel, loop
from ...kernels.kalman import LANES, Series, predict
from ...kernels.normal import student_tail
from ...kernels.unpack import four, two
from ..prepare.edges import bounds, count_below, span_of
from ..prepare.track import Track
from ..records import NO_EVENT, Span

# Bins are averaged into points, so that the models describe the noise on the window's time scale.
_POINTS_IN_WINDOW = 3.0
_POINTS_IN_BOX = 8.0  # to show its edges
_POINTS_IN_CURVE = 100.0  # at least, or a long window would leave too few
_POINTS_EACH_SIDE = 64  # the nearest know the window's noise best
_NEARLY = 0.999  # so that rounding does not decide where an even cadence is cut

# The models. Half are walks and half are smooth, with variances in units of the white noise's.
_TIME_SCALES = 4  # from one point to all of them
_ROUGH = 2  # the one that a rough test uses; alone, it comes nearest to them all
_WEAKEST = 0.1
_STRONGEST = 30.0  # gained from one point to the next
_WHITE_PRIOR = 10.0  # over that of one walk, since most stars are steady
_SMOOTH_PRIOR = 0.06
_NEGLIGIBLE = 1e-4  # of the chance so far; a model of less weight cannot add to it
# Red noise gives a search more different windows to choose from. These are the logs of the factors,
# for a walk and for smooth waves. Waves cannot make the sharp edges of a box.
_WALK, _WAVES = 3.3, 4.5
_CREST = 12.0  # bins; waves seldom make a narrower crest
_HALF_RED = 0.4  # times the white noise; a model this strong has half of that

# Real noise has heavier tails than these models. Fewer degrees of freedom allow for that, and a
# brief window has the fewest, as one bad night can make it.
# In a long curve the ranks guard against that.
_DOF_PER_POINT = 0.8
_DOF_LOST = 2.4  # to the choice of the window, which leaves the quietest points as the rest
_DOF_PER_BIN = 6.0  # of the window
_BINS_PER_DOF = 700.0  # of the curve


class Rest(NamedTuple):
    """The bins that may predict a window: those within ``span`` that are in no other event.

    ``event`` numbers the event in each bin. Two are not other events: the window's ``own``, and
    the ``host`` that it lies on. If it is empty, no bin is left out.
    """

    span: Span
    event: Ints
    own: int
    host: int


class Surroundings(NamedTuple):
    """The points of a window and those that predict it.

    A ``box`` is taken to have a flat top. The miss has at most ``dof`` degrees of freedom, or 0
    if its chance is not wanted. ``waves`` is the redness that smooth noise has for such a window.
    """

    series: Series
    box: bool
    dof: float
    waves: float


class Surprise(NamedTuple):
    """A level's distance beyond its prediction, the error of that, and ``-ln`` of its chance.

    ``redness`` is the log of the factor on the trials: 0 for white noise.
    """

    miss: float
    error: float
    evidence: float
    redness: float


@loop
def _points(track: Track, rest: Rest, first: int, stop: int, length: float, most: int) -> Floats:
    """Average the bins of a rest from ``first`` towards ``stop``, in each ``length`` of time.

    A row has a point's weight, and the weighted sums of its times and of its levels.
    """
    points, count, opened = np.empty((most, 3)), 0, math.inf
    weights = times = levels = 0.0
    for index in range(first, stop, 1 if stop > first else -1):
        k = np.uint64(index)  # which spares Numba's check for negative ones
        event = int(rest.event[k]) if len(rest.event) else NO_EVENT
        if event != NO_EVENT and event != rest.own and event != rest.host:
            continue
        time, weight = track.time[k] - track.time[0], track.weight[k]
        if abs(time - opened) >= _NEARLY * length:
            if count == most:
                break
            opened, count = time, count + 1
            weights = times = levels = 0.0
        weights += weight
        times += weight * time
        levels += weight * track.tamed[k]
        last = np.uint64(count - 1)
        points[last, 0], points[last, 1], points[last, 2] = weights, times, levels
    return points[:count]


@kernel
def surroundings(track: Track, rest: Rest, window: Span, extent: Span, box: bool) -> Surroundings:
    """Return the points in a window, and those outside the wider ``extent`` that it spoils."""
    (start, stop), (begin, end), (low, high) = window, extent, rest.span
    points = _POINTS_IN_BOX if box else _POINTS_IN_WINDOW
    w, n = stop - start, len(track.time)
    bins = min(w / points, n / _POINTS_IN_CURVE)
    length = bins * track.spacing[count_below(track.sectors, (start + stop + 1) // 2) - 1]
    first, last = bounds(track.sectors, count_below(track.sectors, end) - 1)
    if first <= begin and last - first > 2 * _POINTS_EACH_SIDE * max(bins, 2.0):
        low, high = max(low, first), min(high, last)  # another sector has other noise
    before = _points(track, rest, begin - 1, min(low, begin) - 1, length, _POINTS_EACH_SIDE)
    after = _points(track, rest, end, max(high, end), length, _POINTS_EACH_SIDE)
    every_bin = Rest(rest.span, rest.event[:0], NO_EVENT, NO_EVENT)
    inside, total = _points(track, every_bin, start, stop, length, w), 0.0
    for weight in inside[:, 0]:
        total += weight
    time, value, variance, share = four(np.zeros((4, len(before) + len(inside) + len(after))))
    i = 0
    for rows, per_weight in ((before[::-1], 0.0), (inside[::1], 1.0 / total), (after[::1], 0.0)):
        for j in range(len(rows)):
            weight, times, levels = rows[j, 0], rows[j, 1], rows[j, 2]
            inverse = 1.0 / weight
            variance[i], share[i] = inverse, per_weight * weight
            time[i], value[i] = times * inverse, levels * inverse
            i += 1
    dof = _DOF_PER_BIN * w + n / _BINS_PER_DOF
    waves = 0.0 if box else _WAVES * min(w / _CREST, 1.0)
    return Surroundings(Series(time, value, variance, share), box, dof, waves)


@kernel
def one_side(around: Surroundings, earlier: bool) -> Surroundings:
    """Return a window's surroundings with only the earlier points, or only the later ones.

    They give a miss and its error, but no evidence.
    """
    time, value, variance, share = around.series
    first, stop = 0, len(time)
    while earlier and share[stop - 1] == 0.0:
        stop -= 1
    while not earlier and share[first] == 0.0:
        first += 1
    kept = slice(first, stop)
    series = Series(time[kept], value[kept], variance[kept], share[kept])
    return Surroundings(series, around.box, 0.0, 0.0)


@kernel
def amplitudes_at(steps: float, white: float) -> tuple[Floats, Floats]:
    """Return `~.kalman.predict`'s ``a`` and ``b``, for a time scale of so many points."""
    (a, b), half = two(np.zeros((2, LANES))), LANES // 2
    walk = smooth = white * _WEAKEST
    growth = math.pow(_STRONGEST / _WEAKEST * steps, 1 / (half - 1))
    smooth_growth = growth * math.pow(steps, 2 / (half - 1))
    for m in range(half):
        a[m], a[half + m], b[half + m] = walk, smooth, smooth
        walk, smooth = walk * growth, smooth * smooth_growth
    return a, b


@kernel
def surprise(around: Surroundings, level: float, sign: int, rough: bool) -> Surprise:
    """Return how unlikely it is that a window's level lies so far out, in this direction.

    A ``rough`` answer is from the models of one time scale, and is four times as quick.
    """
    series = around.series
    n, dof, weights = len(series.time), -1.0, 0.0
    for i in range(n):
        dof += series.share[i] == 0.0
        weights += 1.0 / series.variance[i]
    span = span_of(series.time)
    if dof < 2.0 or span <= 0.0:
        return Surprise(0.0, math.inf, 0.0, 0.0)
    dof, white = min(max(_DOF_PER_POINT * dof - _DOF_LOST, 1.0), around.dof), n / weights
    # Weighted sums over the models so far. The likeliest of them has a likelihood of 1.
    likeliest, total, tail, miss, variance, redness = -math.inf, 0.0, 0.0, 0.0, 0.0, 0.0
    shortest, stop = (_ROUGH, _ROUGH + 1) if rough else (0, _TIME_SCALES)
    for scale in range(shortest, stop):
        steps = math.pow(n, scale / (_TIME_SCALES - 1))
        a, b = amplitudes_at(steps, white)
        if scale == shortest:
            a[0] = 0.0  # white noise alone
        found, before = predict(series, steps * span / n, a, b, around.box), likeliest
        for log_likelihood in found.log_likelihood:
            likeliest = max(likeliest, log_likelihood)
        shrink = math.exp(before - likeliest)
        total, tail, miss = shrink * total, shrink * tail, shrink * miss
        variance, redness = shrink * variance, shrink * redness
        for m in range(LANES):
            strength, smooth, spread = a[m], b[m] > 0.0, found.variance[m]
            prior = _WHITE_PRIOR if strength == 0.0 else _SMOOTH_PRIOR if smooth else 1.0
            weight = prior * math.exp(found.log_likelihood[m] - likeliest)
            own = sign * (level - found.mean[m])
            rise = around.waves if smooth else _WALK
            total += weight
            if dof and weight > _NEGLIGIBLE * tail:
                tail += weight * student_tail(own / math.sqrt(spread), dof)
            miss += weight * own
            variance += weight * spread
            redness += weight * rise * strength / (strength + _HALF_RED * white)
    evidence = -math.log(max(tail / total, 1e-300)) if dof else math.nan
    return Surprise(miss / total, math.sqrt(variance / total), evidence, redness / total)
