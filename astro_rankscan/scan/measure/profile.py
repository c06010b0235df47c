"""An event's profile: one rise and one fall through its heights, with a scale for each band."""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats, Records
from ...kernels.jit import hypot, kernel, squared, stage
from ...kernels.unimodal import unimodal_fit
from ...kernels.unpack import three
from ..prepare.bins import stretch_of
from ..prepare.edges import count_below, highest
from ..records import Span, reach_of
from .heights import Heights, heights_in
from .level import Hole
from .scales import scales_of
from .scope import Scope, scope_of
from .star import Star
from .top import Top, top_of

_PRIOR_POINTS = 4.0  # the noise of the quiet star counts as so many points on the top
_REWEIGHTINGS = 4
_PASSES, _SETTLED = 6, 0.2  # of a hole's length, by which its ends may still move
_FURTHEST = 20.0  # times an event's window and wings
_DOUBTS = 3.0  # errors of the level, within which a tail may as well be the star
_FALL = 0.3  # the ratio of the heights between which the pace of a tail is taken
_DECAYS = 5.0  # e-folding times, for which a tail goes on below any height


class Profile(NamedTuple):
    """The fit to an event, in the heights of the band that shows it most clearly.

    Attributes
    ----------
    points : Heights
    window : pair of int
        Those of the points that are in the row's window.
    hole : Hole
    scales : array
        Each band's factor on the heights, and its error.
    fit, sigma : array
        At each point: the unimodal fit, and the noise.
    top : Top
    peak : int
        The point at that top.
    """

    points: Heights
    window: Span
    hole: Hole
    scales: Floats
    fit: Floats
    sigma: Floats
    top: Top
    peak: int


@kernel
def _noise_factor(height: Floats, weight: Floats, fit: Floats, half: float) -> float:
    """Return the variance about the fit above ``half``, over that which the weights claim."""
    squares, free, before = _PRIOR_POINTS, _PRIOR_POINTS, math.nan
    for y, w, level in zip(height, weight, fit):  # noqa: B905
        if level > half:
            squares += w * squared(y - level)
            free += level == before
        before = level
    return squares / free


@kernel
def _reweigh(points: Heights, scales: Floats, sign: int, fit: Floats, weight: Floats) -> bool:
    """Give magnitudes the weights of their fitted flux, and say whether those have settled.

    With the errors of their own flux, faint points would win.
    """
    settled = True
    for i, b in enumerate(points.band):
        scale, old = scales[b, 0], weight[i]
        flux, fitted = 1.0 + sign * points.height[i], 1.0 + sign * scale * fit[i]
        if min(flux, fitted, scale) > 0.0:
            weight[i] = new = squared(scale * flux / (points.sigma[i] * fitted))
            settled &= 0.5 * old < new < 2.0 * old
    return settled


@kernel
def _fitted(star: Star, row: Records, scope: Scope, hole: Hole) -> Profile:
    """Return a row's profile in a hole. Its peak lies in the row's window."""
    points, (first, stop) = heights_in(star, row, scope, hole), scope.inside
    scales, (height, weight, sigma) = scales_of(points), three(np.empty((3, len(points.time))))
    for i, b in enumerate(points.band):
        scale = scales[b, 0]
        height[i], weight[i] = (
            (points.height[i] / scale, squared(scale / points.sigma[i]))
            if scale > 0.0
            else (0.0, 1e-100)
        )
    begin, end = count_below(points.place, first), count_below(points.place, stop)
    window, rising, last = slice(begin, end), begin + 1, end - 1
    falling = max(last, rising)
    fit, _ = unimodal_fit(height, weight, rising, falling, math.inf)
    for _ in range(_REWEIGHTINGS if star.plan.settings.per_magnitude else 0):
        settled = _reweigh(points, scales, row["sign"], fit, weight)
        fit, _ = unimodal_fit(height, weight, rising, falling, math.inf)
        if settled:
            break
    own = fit[window]
    summit = begin + highest(own, 1)
    factor = _noise_factor(height[window], weight[window], own, 0.5 * fit[summit])
    for i in range(len(fit)):
        weight[i] /= factor
        sigma[i] = 1.0 / math.sqrt(weight[i])
    top = top_of(points.time, height, weight, fit, summit)
    # Of the points on either side of the top's middle, the peak is the higher.
    place = min(max(count_below(points.time, top.time), begin), last)
    between = place > begin and points.time[place] > top.time
    peak = place - (between and fit[place - 1] >= fit[place])
    return Profile(points, (begin, end), hole, scales, fit, sigma, top, peak)


@kernel
def crossing(profile: Profile, step: int, share: float, spread: float) -> tuple[float, float]:
    """Return the days from the peak until a side is down to a ``share`` of the top, and the error.

    It is the mean for the shares within ``spread`` of that, with the points joined by lines. It is
    NaN if the data end first.
    """
    time, top, i = profile.points.time, profile.top.height, profile.peak
    low, high, peak = share - spread, share + spread, time[i]
    days = passed = variance = apart = 0.0
    depth = high - low
    upper, sigma = 1.0, profile.sigma[i] / top
    while upper > low:
        i += step
        when, lower = profile.points.beside[int(step > 0)], 0.0
        if 0 <= i < len(time):
            when, lower, sigma = time[i], min(profile.fit[i] / top, upper), profile.sigma[i] / top
        if math.isnan(when):
            break
        gap, fall = abs(when - peak) - apart, upper - lower
        if lower < high:
            a, b = min(upper, high), max(lower, low)
            if fall > 0.0:  # it may have come at any time between the two points
                part = a - b
                passed += part
                days += part * (apart + gap * (upper - 0.5 * (a + b)) / fall)
                variance += squared(gap * part / depth) * min(fall, 1.0) / 12.0
            variance += squared(gap * min(sigma / max(fall, depth), 1.0))
        upper, apart = lower, apart + gap
    return (days / passed, math.sqrt(variance)) if passed >= spread else (math.nan, math.nan)


@kernel
def _reach(profile: Profile, step: int, doubt: float) -> float:
    """Return the days from the peak for which a side may go on, at the pace at which it fades.

    That pace is taken at ever lower heights, while they are clear of the noise and the level's
    ``doubt``.
    """
    noise = hypot(profile.sigma[0 if step < 0 else -1], doubt) / profile.top.height
    share, reach = 0.5, 0.0
    days, _ = crossing(profile, step, share, 0.2 * share)
    while reach == 0.0 or share > max(2.0 * noise / _FALL, 1e-3):
        earlier, share = days, share * _FALL
        days, _ = crossing(profile, step, share, 0.2 * share)
        if math.isnan(days):
            return math.inf
        reach = max(reach, days + _DECAYS * (days - earlier) / -math.log(_FALL), 1e-300)
    return reach


@stage
def profile_of(star: Star, row: Records) -> Profile:
    """Return the profile of a row.

    The first hole holds its window and wings. Each pass then moves the hole's ends out to where
    the last one shows that the event reaches.
    """
    time, bins, scope = star.plan.time, star.plan.bins, scope_of(star, row)
    margin = max(0.25 * bins.cadence[stretch_of(bins.stretches, row["summit"])], 1e-8)
    low, high = reach_of(row)
    first, last = time[bins.edges[low]] - margin, time[bins.edges[high] - 1] + margin
    most = _FURTHEST * (last - first)
    earliest, latest = max(first - most, time[0] - margin), min(last + most, time[-1] + margin)
    profile = _fitted(star, row, scope, Hole(first, last, False))
    if not profile.top.height > 0.0:
        return _fitted(star, row, scope, Hole(first, last, True))
    rate = star.plan.settings.per_magnitude * star.curve.scale or 1.0
    for done in range(_PASSES):
        peak, band = profile.points.time[profile.peak], profile.points.band[profile.peak]
        doubt = _DOUBTS * profile.points.errors[band, 0] * rate / profile.scales[band, 0]
        start = min(max(peak - _reach(profile, -1, doubt), earliest), first)
        stop = max(min(peak + _reach(profile, 1, doubt), latest), last)
        begin, end, _ = profile.hole
        if max(begin - start, stop - end) <= (_SETTLED * (end - begin) if done else 0.0):
            break
        wider = _fitted(star, row, scope, Hole(start, stop, False))
        if not wider.top.height > 0.0:
            break
        profile = wider
    return profile
