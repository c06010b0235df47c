"""The paper's search: Powell's method over start and width, from random restarts."""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .jit import kernel, loop
from .search import screened
from .tail import deficit_of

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
    if land.earliest[start] > land.latest[start]:
        return start, 0, -1.0
    stop = int(min(max(start + w + 0.5, land.earliest[start]), land.latest[start]))
    width, excess = stop - start, float(land.prefix[stop] - land.prefix[start])
    # Where a tail is flat, as it is beyond the samples, this slope still leads to the peak.
    slope = 1e-9 * excess / math.sqrt(float(width) * (n - width) * (n + 1))
    if excess <= 0.0:
        return start, width, slope
    if len(land.table):
        return start, width, slope + land.table[land.offsets[width] + deficit_of(excess, width, n)]
    return start, width, slope + screened(start, width, excess, n).evidence


@kernel
def _along(land: Landscape, point: Floats, direction: Floats, step: float) -> float:
    return window_at(land, point[0] + step * direction[0], point[1] + step * direction[1])[2]


@kernel
def _climb(land: Landscape, point: Floats, direction: Floats) -> float:
    """Move the point to a peak along a line, bracketed and then narrowed by golden section."""
    here = best = _along(land, point, direction, 0.0)
    low, middle, high = -1.0, 0.0, 1.0
    for step in (1.0, -1.0):
        behind = 0.0
        value = _along(land, point, direction, step)
        while value > best:
            behind, middle, best = middle, step, value
            step += (step - behind) / _GOLDEN
            value = _along(land, point, direction, step)
        if middle != 0.0:
            low, high = min(behind, step), max(behind, step)
            break
    while (high - low) * max(abs(direction[0]), abs(direction[1])) > 1.0:
        far = high if high - middle > middle - low else low
        trial = middle + (1.0 - _GOLDEN) * (far - middle)
        value = _along(land, point, direction, trial)
        if value > best:
            low, high = (middle, high) if trial > middle else (low, middle)
            middle, best = trial, value
        else:
            low, high = (low, trial) if trial > middle else (trial, high)
    start, width, _ = window_at(
        land, point[0] + middle * direction[0], point[1] + middle * direction[1]
    )
    point[0], point[1] = start, width
    return best - here


@kernel
def _seed(land: Landscape, point: Floats, first: int, last: int, w: float) -> None:
    """Put the point on the rarest window that is centred from ``first`` to before ``last``.

    The widths tried are ``w``, its halves and all narrow ones. Noise hides a narrow event from
    all but its nearest windows, so a line search from further off would seldom reach it.
    """
    n, rarest = len(land.earliest), -math.inf
    while w >= 0.5:
        width, best, highest = int(w + 0.5), -1, 0
        for start in range(max(first - width // 2, 0), min(last - width // 2, n - width + 1)):
            excess = land.prefix[start + width] - land.prefix[start]
            if best < 0 or excess > highest:
                best, highest = start, excess
        start, width, evidence = window_at(land, float(best), w)
        if best >= 0 and width > 0 and evidence > rarest:
            rarest, point[0], point[1] = evidence, start, width
        w = w / 2.0 if w > 12.0 else w - 1.0


@loop
def end_points(land: Landscape, draws: Floats) -> Floats:
    """Return the start, width and evidence that each restart ends at.

    ``draws`` holds two uniform numbers for each restart, which begins in its own share of the
    series. A sweep climbs along two directions, then along its net move, which replaces the
    direction that gained most.
    """
    n, widest = len(land.earliest), 1
    for start in range(n):
        widest = max(widest, land.latest[start] - start)
    ends = np.empty((len(draws), 3))
    point, directions = np.empty(2), np.empty((2, 2))
    for restart in range(len(draws)):
        point[1] = 1.0 + draws[restart, 1] * (widest - 1)
        point[0] = draws[restart, 0] * (n - point[1])
        _seed(land, point, restart * n // len(draws), (restart + 1) * n // len(draws), point[1])
        stuck = 0
        for sweep in range(_SWEEPS):
            # The directions collapse onto one line, so they are reset when stuck: first to
            # moving either end alone, and then to sliding the window and widening it.
            if stuck or sweep == 0:
                size = max(0.5 * point[1], 1.0)
                directions[0, 0], directions[0, 1] = size, -size if stuck < 2 else 0.0
                directions[1, 0], directions[1, 1] = 0.0, size
            s, w = point[0], point[1]
            first, second = _climb(land, point, directions[0]), _climb(land, point, directions[1])
            stuck = 0 if first + second > 0.0 else stuck + 1
            if stuck == 3:
                break
            if not stuck:
                net = directions[0 if first > second else 1]
                net[0], net[1] = point[0] - s, point[1] - w
                _climb(land, point, net)
        ends[restart, 0], ends[restart, 1], ends[restart, 2] = window_at(land, point[0], point[1])
    return ends


def overlap(a: Floats, b: Floats) -> float:
    """Return the bins that two windows share, as a fraction of the wider one."""
    return float((min(a[0] + a[1], b[0] + b[1]) - max(a[0], b[0])) / max(a[1], b[1]))


def cluster(ends: Floats, theta: float) -> list[list[Floats]]:
    """Put each end point in the first region whose every member it overlaps by ``theta``."""
    regions: list[list[Floats]] = []
    for end in ends[ends[:, 1] > 0].tolist():
        for region in regions:
            if all(overlap(end, member) >= theta for member in region):
                region.append(end)
                break
        else:
            regions.append([end])
    return regions
