"""Weigh down the flares and eclipses in what a fit leaves, so that they stay out of the next."""

import math

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.medians import scatter_of
from ..prepare.segments import GAP

_SIGMAS = 5.0
_NEIGHBOURS = np.arange(-4, 5)  # of a mean; their median is the level that it is set against
_AROUND = np.arange(-20, 21)  # the means whose bends show whether the fit has missed them all
_BESIDE = np.array([[-1], [0], [1]])
_LEAST_MEANS = 100
_SAMPLE = 1000  # for a scatter


def _scatter(means: Floats, lag: int) -> float:
    """Return the robust scatter of some means about the line through their neighbours."""
    step = len(means) // _SAMPLE + 1
    bends = means[lag:-lag:step] - 0.5 * (means[: -2 * lag : step] + means[2 * lag :: step])
    return scatter_of(bends) / math.sqrt(1.5)


def _near(means: Floats, rows: Ints, offsets: Ints) -> Floats:
    """Return the means around some, as if they were mirrored at their ends."""
    last = len(means) - 1
    return means[last - np.abs(last - np.abs(rows[:, None] + offsets))]


def _medians(rows: Floats) -> Floats:
    """Return the median of each row, of an odd length."""
    return np.sort(rows)[:, rows.shape[1] // 2]


def _far_out(means: Floats, bar: float) -> tuple[Ints, Floats]:
    """Return the means that are over ``bar`` from the median of their neighbours, and the medians.

    Such a mean is that far from five of its eight neighbours, and so from one of the nearest four.
    Few are, which spares most of the medians. In a run of turns that the fit has missed, none is
    far out, or the fit would never come back to them.
    """
    doubtful = np.zeros(len(means), bool)
    for lag in (1, 2):
        apart = np.abs(means[lag:] - means[:-lag]) > bar
        doubtful[lag:] |= apart
        doubtful[:-lag] |= apart
    rows = np.flatnonzero(doubtful)
    level = _medians(_near(means, rows, _NEIGHBOURS))
    miss = np.abs(means[rows] - level)
    far = miss > bar
    around = _near(means, rows[far], _AROUND)
    bends = np.abs(around[:, 2:-2] - 0.5 * (around[:, :-4] + around[:, 4:]))
    far[far] = miss[far] > _SIGMAS * _medians(bends)
    return rows[far], level[far]


def weights(cell: Ints, residual: Floats) -> Floats:
    """Return 1 for each point, or ``1 / z^2`` in and beside a mean that stands out by ``z`` sigma.

    The means are of 1, 2, 4, ... points. The weight is not 0, so that a stretch which the fit has
    merely missed can draw it back.
    """
    gaps = np.diff(cell) > GAP * cell[-1] / len(cell)
    means = residual - np.append(0, np.cumsum(np.diff(residual) * gaps))  # a jump there is no event
    squares, width = np.ones(len(cell)), 1
    while (n := len(means)) >= _LEAST_MEANS:
        # A wave of two means a turn has no bends at the longer lag.
        scatter = max(_scatter(means, 1), _scatter(means, 2), 1e-12)
        far, level = _far_out(means, _SIGMAS * scatter)
        if len(far):
            blocks = squares[: n * width].reshape(n, width)  # the points of each mean
            beside = np.clip(far + _BESIDE, 0, n - 1)
            np.maximum.at(blocks, beside, ((means[far] - level) / scatter)[:, None] ** 2)
            means[far] = level  # or a giant flare would stand out at every width
        means, width = 0.5 * (means[:-1:2] + means[1::2]), 2 * width
    return 1.0 / squares
