"""The three shapes, and what a fit of one leaves. A fit calls these hundreds of times.

Each shape has a time, a time scale and a ratio, and is 0 far from its peak. A flare may also have a
tail, with two more parameters.
"""

import math

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.jit import kernel, loop, squared
from ...kernels.robust import select

POINT_LENS, FLARE, BOX = range(3)
DOF = 4.0  # of the Student's t that residuals are taken to follow
_FADED = 40.0  # e-foldings; the rest is left out, since it may underflow, which is slow


@loop
def profile(kind: int, time: Floats, values: Floats) -> Floats:
    """Return a shape at these times.

    A lens is Paczynski's magnification less 1, and its ratio is the impact parameter. A flare
    decays exponentially, after a Gaussian rise whose sigma is the ratio times the decay time. In
    its tail, a share of the peak decays so many times more slowly. A box is a trapezoid, with the
    time scale as its width at half height, and sides that take the ratio of that width.
    """
    t0, rate, ratio = values[0], 1.0 / values[1], values[2]
    n = len(time)
    shape = np.zeros(n)
    if kind == POINT_LENS:
        for i in range(n):
            x = (time[i] - t0) * rate
            square = ratio * ratio + x * x
            root = math.sqrt(square * (square + 4.0))
            shape[i] = 4.0 / (root * (square + 2.0 + root))  # (square + 2) / root - 1, exactly
    elif kind == BOX:
        for i in range(n):
            shape[i] = min(max(0.5 + (0.5 - abs(time[i] - t0) * rate) / ratio, 0.0), 1.0)
    else:
        slower, share = (values[3], values[4]) if len(values) > 3 else (1.0, 0.0)
        for i in range(n):
            x = (time[i] - t0) * rate
            fading = x if x >= 0.0 else 0.5 * x * x / (ratio * ratio)
            if fading < _FADED:
                shape[i] = math.exp(-fading)
            if share and 0.0 <= x < _FADED * slower:
                shape[i] += share * (math.exp(-x / slower) - shape[i])
    return shape


@loop
def width_per_scale(kind: int, ratio: float) -> float:
    """Return roughly a shape's full width at half maximum, over its time scale."""
    if kind == POINT_LENS:
        return 3.46 * ratio / (1.0 + 1.5 * ratio)
    return 0.69 + 1.18 * ratio if kind == FLARE else 1.0


@loop
def parameters(kind: int, free: Floats, limits: Floats, step: float) -> Floats:
    """Return the time, time scale, ratio and tail, for the time and the logs of width and those.

    ``limits`` has the least and the greatest of each but the time.
    """
    values = free.copy()
    for j, (least, most) in enumerate(limits, 1):
        values[j] = min(max(math.exp(free[j]), least), most)
    if kind == BOX:  # a sharper edge could lie anywhere between two points
        values[2] = min(max(values[2], step / values[1]), 1.0)
    values[1] /= width_per_scale(kind, values[2])
    return values


@kernel
def _dot(a: Floats, b: Floats, own: Ints) -> float:
    """Return the sum of products over some points."""
    total = 0.0
    for i in own:
        total += a[i] * b[i]
    return total


@kernel
def project(left: Floats, terms: Floats, order: Ints, bands: Ints) -> None:
    """Take from some values, in place, all that terms explain which are orthonormal in each band.

    Each of the ``bands`` is a range in ``order``, which lists its points.
    """
    for start, stop in bands:
        own = order[start:stop]
        for j in range(len(terms)):  # iterating over the rows would hide that they are contiguous
            term = terms[j]
            along = _dot(left, term, own)
            for i in own:
                left[i] -= along * term[i]


@kernel
def linear_rows(
    time: Floats, height: Floats, weight: Floats, degree: int, order: Ints, bands: Ints
) -> Floats:
    """Return what a weighted least squares needs to know of the points, as rows.

    Those are their times, the roots of their weights, their weighted heights less the baselines,
    and the terms of those baselines: polynomials that are orthonormal in each band. Each is the
    last one times the time, less its part along all the earlier ones.
    """
    n = len(time)
    rows = np.empty((4 + degree, n))
    for i in range(n):
        root = math.sqrt(weight[i])
        rows[0, i], rows[1, i], rows[2, i] = time[i], root, root * height[i]
    for j in range(3, len(rows)):
        term = rows[j]
        for i in range(n):
            term[i] = time[i] * rows[j - 1, i] if j > 3 else rows[1, i]
        project(term, rows[3:j], order, bands)
        for start, stop in bands:
            own = order[start:stop]
            norm = math.sqrt(_dot(term, term, own) + 1e-300)
            for i in own:
                term[i] /= norm
    project(rows[2], rows[3:], order, bands)
    return rows


@loop
def to_misses(left: Floats, rows: Floats, order: Ints, bands: Ints) -> None:
    """Replace a shape by the weighted residuals that it leaves, with each band's best amplitude.

    The ``rows`` are those of `linear_rows`. No amplitude is negative.
    """
    root, height = rows[1], rows[2]
    for i in range(len(left)):
        left[i] *= root[i]
    project(left, rows[3:], order, bands)
    for start, stop in bands:
        own = order[start:stop]
        along, norm = 0.0, 1e-300
        for i in own:
            shape = left[i]
            along += shape * height[i]
            norm += shape * shape
        amplitude = max(along, 0.0) / norm
        for i in own:
            left[i] = height[i] - amplitude * left[i]


@loop
def loss(left: Floats) -> float:
    """Return minus the log likelihood of some residuals that follow Student's t."""
    total, product = 0.0, 1.0
    for miss in left:
        product *= 1.0 + miss * miss / DOF
        if product > 1e100:  # few logs are taken, since they are slow
            total, product = total + math.log(product), 1.0
    return 0.5 * (DOF + 1.0) * (total + math.log(product))


@kernel
def robust_weights(left: Floats, rows: Floats, tolerance: Floats, leniency: float) -> Floats:
    """Return the weights that Student's t gives the points, after these misses.

    Its scale is ``leniency`` times their mean size, in which none counts for over ten medians.
    """
    n = len(left)
    sizes, weight = np.empty((2, n))
    for i in range(n):
        sizes[i] = weight[i] = abs(left[i]) / (rows[1, i] * tolerance[i])
    most, total = 10.0 * select(weight, n, n // 2), 0.0
    for size in sizes:
        total += min(size, most)
    scale = leniency * max(total / n, 1.0)
    for i in range(n):
        weight[i] = 1.0 / (squared(tolerance[i]) * (1.0 + squared(sizes[i] / scale) / DOF))
    return weight


@kernel
def misses_after(
    move: Floats,
    origin: Floats,
    kind: int,
    limits: Floats,
    step: float,
    rows: Floats,
    order: Ints,
    bands: Ints,
) -> Floats:
    """Return the misses after a move of the free parameters from an origin.

    The move counts from 1, and that of the time is in widths, as suits the optimiser.
    """
    free = np.empty(len(move))
    for j in range(len(move)):
        free[j] = origin[j] + (move[j] - 1.0) * (1.0 if j else math.exp(origin[1]))
    left = profile(kind, rows[0], parameters(kind, free, limits, step))
    to_misses(left, rows, order, bands)
    return left


@kernel
def best_trial(
    trials: Floats, kind: int, limits: Floats, step: float, rows: Floats, order: Ints, bands: Ints
) -> int:
    """Return which of these sets of free parameters has the least loss."""
    best, least = 0, math.inf
    for k in range(len(trials)):
        left = profile(kind, rows[0], parameters(kind, trials[k], limits, step))
        to_misses(left, rows, order, bands)
        own = loss(left)
        if own < least:
            best, least = k, own
    return best
