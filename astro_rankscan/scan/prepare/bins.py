"""Equal time bins. Only bins that hold a measurement exist, so gaps cost nothing."""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Ints
from ...kernels.jit import kernel
from ...kernels.robust import median
from ...kernels.search import Limits
from ...kernels.unpack import two
from .cadences import DENSE, cadence_edges
from .edges import count_in, highest, part, span_of, step_to
from .segments import GAP

_PHASES = 48  # the day is searched for its daylight in half hours
_LEAST_DAYLIGHT = 0.2  # days without data, at the same time every day, that mark one site
_LEAST_NIGHTS = 5  # fewer make too short a series, so their points stay apart
_CROWDED_NIGHT = 50  # more points than this in a typical night are a time series of their own
_SPARSE_DAY = 3  # irregular visits with no more points a day than this are binned by day
_LEAST_EVENT = 3.0  # days; a search for shorter events has no use for nightly bins
_JITTER = 0.25  # of the spacing: the most by which an even cadence strays
_LONGEST_NIGHT = 0.5  # days
_CLUMPED = 0.6  # of a day; a telescope in space covers more of each day on which it observes
_SPACINGS = 501  # sampled for the cadence


class Binning(IntEnum):
    """How the width of the bins is chosen."""

    AUTOMATIC = 0  # from the cadence
    FIXED = 1
    NONE = 2  # one bin a point


class Bins(NamedTuple):
    """A curve's bins, in stretches that each have their own cadence. Most curves are one stretch.

    Attributes
    ----------
    edges : array of int
        Bin ``k`` holds points ``edges[k]`` to ``edges[k + 1] - 1``.
    stretches : array of int
        Stretch ``s`` holds bins ``stretches[s]`` to ``stretches[s + 1] - 1``.
    width, cadence : array
        For each stretch: the width of its bins, and the time that one measurement stands for. A
        window lasts from its first measurement to its last, plus the cadence at its start.
    """

    edges: Ints
    stretches: Ints
    width: Floats
    cadence: Floats


@kernel
def stretch_of(stretches: Ints, k: int) -> int:
    """Return the stretch that holds bin ``k``."""
    s = 0
    while k >= stretches[s + 1]:
        s += 1
    return s


@kernel
def duration_of(time: Floats, bins: Bins, start: int, stop: int) -> float:
    """Return how long the window of bins ``[start, stop)`` lasts."""
    cadence = bins.cadence[stretch_of(bins.stretches, start)]
    return time[bins.edges[stop] - 1] - time[bins.edges[start]] + cadence


@kernel
def typical_spacing(time: Floats) -> tuple[float, bool]:
    """Return the median step between distinct times, and whether most steps are near it."""
    steps, n = np.empty(_SPACINGS), len(time)
    stride = max((n - 1) / _SPACINGS, 1.0)
    count = i = 0
    for k in range(_SPACINGS):
        i = max(i + 1, int(k * stride) + 1)
        while i < n and step_to(time, i) == 0.0:
            i += 1
        if i < n:
            steps[count] = step_to(time, i)
            count += 1
    spacing = median(steps, count)
    regular = 0
    for k in range(count):
        regular += abs(steps[k] - spacing) <= _JITTER * spacing
    return spacing, regular >= 0.6 * count


@kernel
def _daylight(time: Floats) -> tuple[float, float]:
    """Return the middle and the length of the longest time of day with next to no data."""
    counts = np.zeros(_PHASES)
    for t in time:
        counts[min(int((t - math.floor(t)) * _PHASES), _PHASES - 1)] += 1
    fewest = counts[highest(counts, -1)]
    stray = len(time) // 1000
    run = longest = end = 0
    for phase in range(2 * _PHASES):
        run = run + 1 if counts[phase % _PHASES] <= max(stray, fewest) else 0
        if longest < run <= _PHASES:
            longest, end = run, phase + 1
    return (end - 0.5 * longest) / _PHASES, longest / _PHASES if fewest <= stray else 0.0


@kernel
def _seen_by_night(time: Floats, band: Ints, least: float) -> bool:
    """Say whether most points are in bands that each have ``least`` days of daylight."""
    own, nightly, done, b = np.empty(len(band)), 0, 0, 0
    while done < len(band):
        count = 0
        for t, its in zip(time, band):  # noqa: B905
            own[count] = t
            count += its == b
        nightly += count * (_daylight(own[:count])[1] >= least)
        done, b = done + count, b + 1
    return 2 * nightly > len(time)


@kernel
def is_clumped(time: Floats) -> bool:
    """Say whether points come in short runs with long gaps, as from a network of telescopes."""
    longest, covered, days = GAP * typical_spacing(time)[0], 0.0, 1
    for i in range(1, len(time)):
        step = step_to(time, i)
        if step <= longest:
            covered += step
        days += math.floor(time[i]) > math.floor(time[i - 1])
    return covered < _CLUMPED * days


@kernel
def _cut(time: Floats, origin: float, unit: float, units_per_bin: float) -> Ints:
    """Return the edges of a grid whose bins are made of whole units."""
    labels = np.empty(len(time))
    for i, t in enumerate(time):
        labels[i] = np.floor(np.floor((t - origin) / unit) / units_per_bin)
    return _group(labels, 1.0)


@kernel
def _group(time: Floats, reach: float) -> Ints:
    """Return the edges of bins that each take the points less than ``reach`` after their first."""
    edges = np.empty(len(time) + 1, np.int64)
    count, opened = 0, -math.inf
    for i, t in enumerate(time):
        if t - opened >= reach:
            edges[count], opened = i, t
            count += 1
    edges[count] = len(time)
    return edges[: count + 1]


@kernel
def _typical_count(edges: Ints) -> float:
    n = len(edges) - 1
    size = min(n, _SPACINGS)
    counts = np.empty(size)
    for k in range(size):
        counts[k] = count_in(edges, k * n // size)
    return median(counts, size)


@kernel
def _from_the_ground(
    time: Floats, band: Ints, spacing: float, even: bool
) -> tuple[bool, bool, float]:
    """Say whether points come from one site on the ground, and whether from any number of sites.

    The time of day of one site's noon is returned too.
    """
    least = max(_LEAST_DAYLIGHT, 3.0 * spacing if even else 0.0)
    noon, daylight = _daylight(time)
    one_site = daylight >= least
    return one_site, one_site or _seen_by_night(time, band, least) or is_clumped(time), noon


@kernel
def _bin_stretch(
    time: Floats, band: Ints, binning: int, width: float, longest: float
) -> tuple[Ints, float, float]:
    """Return the edges of one stretch's bins, their width, and its cadence."""
    spacing, even = typical_spacing(time)
    automatic = binning == Binning.AUTOMATIC
    if binning == Binning.NONE or spacing == 0.0:
        return _group(time, 0.0 if binning == Binning.NONE else 1.0), width, spacing
    by_night = width >= 1.0 or (automatic and longest >= _LEAST_EVENT)
    if by_night and span_of(time) >= 1.0:
        one_site, from_ground, noon = _from_the_ground(time, band, spacing, even)
        first_noon = noon + math.floor(time[0] - noon)
        if not automatic and one_site:
            return _cut(time, first_noon, 1.0, width), width, min(spacing, width)
        if automatic and (from_ground or not even):
            nights = _cut(time, first_noon, 1.0, 1.0)
            count = len(nights) - 1
            # The more nights there are, the more points each may have in a series of nights.
            most = max(min(_CROWDED_NIGHT, 0.5 * count * count), 0.5 * count)
            most = most if from_ground else _SPARSE_DAY
            if count >= _LEAST_NIGHTS and _typical_count(nights) <= most:
                return nights, 1.0, min(spacing, 1.0)
    if automatic:
        width = spacing if even else min(spacing, 1.0)
    cadence = spacing if even else min(spacing, width)
    if even and abs(width - spacing) <= 0.02 * spacing:
        return _group(time, min(_JITTER * spacing, _LONGEST_NIGHT)), width, cadence
    return _cut(time, time[0] - 0.5 * min(spacing, width), width, 1.0), width, cadence


@kernel
def stretch_edges(time: Floats, band: Ints, binning: int, width: float, longest: float) -> Ints:
    """Return the points at which the cadence changes, but for those within a series of nights."""
    edges = cadence_edges(time, width)
    kept, count, opened = edges.copy(), 1, 0
    for s in range(len(edges) if len(edges) > 2 else 0):
        if s < len(edges) - 1:
            own = part(edges, s)
            spacing, even = typical_spacing(time[own])
            if spacing >= DENSE or _from_the_ground(time[own], band[own], spacing, even)[1]:
                continue
        # Stretch `s` is from space, or the curve has ended. Those since `opened` are not.
        ground = slice(edges[opened], edges[s])
        if s > opened and _bin_stretch(time[ground], band[ground], binning, width, longest)[1] >= 1:
            opened = s - 1
        for edge in edges[opened + 1 : s + 2]:
            kept[count], count = edge, count + 1
        opened = s + 1
    return kept[: max(count, 2)]


@kernel
def make_bins(time: Floats, band: Ints, binning: int, width: float, longest: float) -> Bins:
    """Bin sorted times, in days.

    Automatic bins are one night for ground-based and sparse data, and one cadence for the
    rest. Nights are never split between bins of a day or more. An even cadence is followed
    as it drifts, since a fixed grid would now and then merge two neighbours. ``longest`` is
    the longest duration to be searched.
    """
    firsts = stretch_edges(time, band, binning, width, longest)
    edges, stretches = np.zeros(len(time) + 1, np.int64), np.zeros(len(firsts), np.int64)
    (widths, cadences), count = two(np.empty((2, len(firsts) - 1))), 0
    for s in range(len(widths)):
        rows = part(firsts, s)
        own, widths[s], cadences[s] = _bin_stretch(time[rows], band[rows], binning, width, longest)
        for edge in own[1:]:
            count += 1
            edges[count] = rows.start + edge
        stretches[s + 1] = count
    return Bins(edges[: count + 1], stretches, widths, cadences)


@kernel
def window_limits(
    time: Floats, bins: Bins, begin: int, end: int, shortest: float, longest: float, widest: int
) -> Limits:
    """Return the limits of the windows within bins ``[begin, end)``, counted from ``begin``.

    A window lasts from ``shortest`` to ``longest``, and has at most ``widest`` bins.
    """
    n, edges = end - begin, bins.edges[begin:]
    earliest, latest = np.empty(n, np.int32), np.empty(n, np.int32)
    for start in range(n):
        earliest[start], latest[start] = start + 1, min(n, start + widest)
    if shortest > 0.0 or longest < math.inf:
        low = high = 0
        for start in range(n):
            cadence = bins.cadence[stretch_of(bins.stretches, begin + start)]
            origin = time[edges[start]] - cadence
            slack = 0.01 * cadence  # so that jitter does not shut out a whole number of cadences
            low, high = max(low, start), max(high, start)
            while low < n and time[edges[low + 1] - 1] - origin < shortest - slack:
                low += 1
            while high < n and time[edges[high + 1] - 1] - origin <= longest + slack:
                high += 1
            earliest[start], latest[start] = low + 1, min(latest[start], high)
    return Limits(earliest, latest)
