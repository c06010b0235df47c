"""The paper's search: Powell's method over start and width, from random restarts."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from ..arrays import Floats, Ints
from .jit import kernel, loop
from .search import screened
from .tail import deficit_of

Pair: TypeAlias = tuple[float, float]  # a start and a width, or a step in each

_GOLDEN = (math.sqrt(5.0) - 1.0) / 2.0
_SWEEPS = 30


class Landscape(NamedTuple):
    """The evidence of every window: from ``table`` if it has entries, else the saddle point."""

    prefix: Ints
    earliest: Ints
    latest: Ints
    table: Floats
    offsets: Ints


@kernel
def window_at(land: Landscape, s: float, w: float) -> tuple[int, int, float]:
    """Return the start, width and evidence of the allowed window nearest to ``(s, w)``."""
    n = len(land.earliest)
    start = int(min(max(s + 0.5, 0.0), n - 1.0))
    earliest, latest = land.earliest[start], land.latest[start]
    if earliest > latest:
        return start, 0, -1.0
    stop = int(min(max(start + w + 0.5, earliest), latest))
    width, excess = stop - start, float(land.prefix[stop] - land.prefix[start])
    # Where a tail is flat, as it is beyond the samples, this slope still leads to the peak.
    slope = 1e-9 * excess / math.sqrt(float(width) * (n - width) * (n + 1))
    if excess <= 0.0:
        return start, width, slope
    if len(land.table):
        return start, width, slope + land.table[land.offsets[width] + deficit_of(excess, width, n)]
    return start, width, slope + screened(start, width, excess, n).evidence


@kernel
def _along(land: Landscape, point: Pair, direction: Pair, step: float) -> tuple[int, int, float]:
    """Return the `window_at` a place on a line."""
    (s, w), (ds, dw) = point, direction
    return window_at(land, s + step * ds, w + step * dw)


@kernel
def _climb(land: Landscape, point: Pair, direction: Pair) -> tuple[Pair, float]:
    """Return a peak along a line, bracketed and then narrowed by golden section, and the gain."""
    _, _, here = _along(land, point, direction, 0.0)
    low, middle, high, best = -1.0, 0.0, 1.0, here
    for step in (1.0, -1.0):
        behind = 0.0
        while True:
            _, _, value = _along(land, point, direction, step)
            if not value > best:
                break
            behind, middle, best = middle, step, value
            step += (step - behind) / _GOLDEN
        if middle != 0.0:
            low, high = min(behind, step), max(behind, step)
            break
    ds, dw = direction
    while (high - low) * max(abs(ds), abs(dw)) > 1.0:
        upwards = high - middle > middle - low
        trial = middle + (1.0 - _GOLDEN) * ((high if upwards else low) - middle)
        _, _, value = _along(land, point, direction, trial)
        if value > best:
            low, high = (middle, high) if upwards else (low, middle)
            middle, best = trial, value
        else:
            low, high = (low, trial) if upwards else (trial, high)
    start, width, _ = _along(land, point, direction, middle)
    return (float(start), float(width)), best - here


@kernel
def _seed(land: Landscape, point: Pair, first: int, last: int) -> Pair:
    """Return the rarest window that is centred from ``first`` to before ``last``, or the point.

    The widths tried are the point's, its halves and all narrow ones. Noise hides a narrow event
    from all but its nearest windows, so a line search from further off would seldom reach it.
    """
    n, rarest, (_, w) = len(land.earliest), -math.inf, point
    while w >= 0.5:
        width, best, highest = int(w + 0.5), -1, 0
        half = width // 2
        for start in range(max(first - half, 0), min(last - half, n - width + 1)):
            excess = land.prefix[start + width] - land.prefix[start]
            if best < 0 or excess > highest:
                best, highest = start, excess
        start, width, evidence = window_at(land, float(best), w)
        if best >= 0 and width > 0 and evidence > rarest:
            rarest, point = evidence, (float(start), float(width))
        w = w / 2.0 if w > 12.0 else w - 1.0
    return point


@kernel
def _end_point(land: Landscape, point: Pair) -> tuple[int, int, float]:
    """Return the window at which the sweeps from a point end.

    A sweep climbs along two directions, then along its net move, which replaces the direction
    that gained most.
    """
    stuck = 0
    for sweep in range(_SWEEPS):
        s, w = point
        # The directions collapse onto one line, so they are reset when stuck: first to
        # moving either end alone, and then to sliding the window and widening it.
        if stuck or sweep == 0:
            size = max(0.5 * w, 1.0)
            one, other = (size, -size if stuck < 2 else 0.0), (0.0, size)
        point, first = _climb(land, point, one)
        point, second = _climb(land, point, other)
        stuck = 0 if first + second > 0.0 else stuck + 1
        if stuck == 3:
            break
        if not stuck:
            net = point[0] - s, point[1] - w
            one, other = (net, other) if first > second else (one, net)
            point, _ = _climb(land, point, net)
    return window_at(land, *point)


@loop
def end_points(land: Landscape, widest: int, draws: Floats) -> Floats:
    """Return the start, width and evidence that each restart ends at.

    ``draws`` holds two uniform numbers for each restart, which begins in its own share of the
    series, with a width up to ``widest``.
    """
    n, restarts = len(land.earliest), len(draws)
    ends = np.empty((restarts, 3))
    for i, (for_start, for_width) in enumerate(draws):
        w = 1.0 + for_width * (widest - 1)
        point = _seed(land, (for_start * (n - w), w), i * n // restarts, (i + 1) * n // restarts)
        ends[i, 0], ends[i, 1], ends[i, 2] = _end_point(land, point)
    return ends


def _overlap(one: Floats, other: Floats) -> float:
    """Return the bins that two end points share, as a fraction of the wider one."""
    (start, width, _), (begin, length, _) = one, other
    return (min(start + width, begin + length) - max(start, begin)) / max(width, length)


def cluster(ends: Floats, theta: float) -> list[list[Floats]]:
    """Put each end point in the first region whose every member it overlaps by ``theta``."""
    regions: list[list[Floats]] = []
    for end in ends[ends[:, 1] > 0].tolist():
        for region in regions:
            if all(_overlap(end, member) >= theta for member in region):
                region.append(end)
                break
        else:
            regions.append([end])
    return regions
