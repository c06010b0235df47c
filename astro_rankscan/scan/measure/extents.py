"""How far a profile extends in time: its widths, its middle and its area."""

import math
from typing import NamedTuple

from ...arrays import Records
from ...kernels.jit import hypot, kernel, squared
from ..prepare.baseline import Kind
from .profile import Profile, crossing
from .star import Star
from .top import span_above

_UNSEEN_PEAK = 1.3  # steps, times the sharpness: what a peak between two points does to a width
_RESOLVED = 3.0  # a width is at most so many times the span of the points above half height
_BETWEEN = 0.4  # of a step counts as unseen, since an exposure may be short
_CLOSING = 2.0  # widths, over which a side that is cut short is taken to fade
# Of the area below half height may be in a tail that the level has taken up: on a steady star,
# and on one that varies.
_LOST_IF_STEADY, _LOST_IF_VARYING = 0.07, 0.15


class Outline(NamedTuple):
    """A profile at half of its height.

    Attributes
    ----------
    rise, fall, width : float
        The days before its peak, after it, and in all.
    error : float
        Of that width, for a top that is known.
    sharpness : float
        The share of the width that is lost from there to three quarters of the top.
    step : float
        The longer of the steps in time on the two sides of the peak.
    """

    rise: float
    fall: float
    width: float
    error: float
    sharpness: float
    step: float


@kernel
def in_given_unit(star: Star, height: float, sign: int) -> float:
    """Return a height in flux as a difference of two values; NaN for less than no light."""
    rate, change = sign * star.plan.settings.per_magnitude, sign * height
    if rate:
        return math.log1p(change) / rate if change > -1.0 else math.nan
    return height * star.curve.scale


@kernel
def _sides(profile: Profile, share: float, spread: float) -> tuple[float, float, float]:
    """Return the `crossing` before the peak and the one after it, and the error of their sum."""
    rise, early = crossing(profile, -1, share, spread)
    fall, late = crossing(profile, 1, share, spread)
    return rise, fall, hypot(early, late)


@kernel
def outline_of(profile: Profile) -> Outline:
    """Return a profile's outline."""
    time, peak = profile.points.time, profile.peak
    (rise, fall, error), (before, after, _) = _sides(profile, 0.5, 0.1), _sides(profile, 0.75, 0.1)
    width, when = rise + fall, time[peak]
    sharpness = 1.0 - (before + after) / width if width > 0.0 else 0.5
    step = max(when - time[max(peak - 1, 0)], time[min(peak + 1, len(time) - 1)] - when)
    return Outline(rise, fall, width, error, sharpness, step)


@kernel
def enter_widths(row: Records, profile: Profile, outline: Outline, doubt: float) -> float:
    """Enter the widths and the middle, for a top that is in ``doubt`` by a share of its height.

    Return the full width, if the points above half height and their bins fill enough of it to
    give an area.
    """
    time, width = profile.points.time, outline.width
    rise, fall, error = _sides(profile, 0.5, 0.3)
    row["middle"], row["middle_error"] = time[profile.peak] + 0.5 * (fall - rise), 0.5 * error
    first, last = span_above(profile.fit, profile.peak, 0.5 * profile.top.height)
    span = time[last] - time[first]
    rise = outline.rise if first else math.nan
    fall = outline.fall if last < len(time) - 1 else math.nan
    if (rise if rise > 0.0 else 0.0) + (fall if fall > 0.0 else 0.0) > _RESOLVED * span:
        rise = fall = math.nan
    by_top = outline.sharpness * hypot(2.0 * doubt * width, _UNSEEN_PEAK * outline.step)
    row["half_rise"], row["half_decay"] = rise, fall
    row["fwhm_error"] = hypot(outline.error, by_top) if rise + fall > 0.0 else math.nan
    return width if width <= _RESOLVED * (span + row["step"]) else math.nan


@kernel
def _unseen(days: float, before: float, after: float, step: float, width: float) -> float:
    """Return the variance of the area between two heights that are so many days apart.

    In a gap, the star may have changed at any time, and in a long one by its whole height.
    """
    gap = max(days - step, _BETWEEN * min(days, step))
    change = max(abs(after - before), max(after, before) * min(gap / width, 1.0))
    return squared(gap * change) / 12.0


@kernel
def enter_areas(row: Records, star: Star, profile: Profile, doubt: float, width: float) -> None:
    """Integrate a profile by trapezoids, down to zero beyond its first and last point.

    The level is in ``doubt`` by a height. With no ``width``, the area is only that in the bins
    with data.
    """
    time, fit, top, resolved = profile.points.time, profile.fit, profile.top.height, width > 0.0
    first, last, step, sign = time[0], time[-1], row["step"], row["sign"]
    scale, in_magnitudes = profile.scales[row["band"], 0], star.plan.settings.per_magnitude
    longest, closing = (math.inf, _CLOSING * width) if resolved else (step, 0.0)
    start = min(max(profile.hole.start, first - closing), first - step)
    stop = max(min(profile.hole.stop, last + closing), last + step)
    highest = top if in_magnitudes and sign < 0 else math.inf  # no more than all its light is lost
    since, before, variance = first - start, 0.0, squared(doubt * (last - first + step))
    area = flux_area = tails = span = weight = 0.0
    for i, now in enumerate(time):
        level, after = fit[i], i + 1
        then, next_level = (time[after], fit[after]) if after < len(time) else (stop, math.nan)
        height, until = max(level, 0.0), then - now
        share = 0.5 * (min(since, longest) + min(until, longest))
        variance += _unseen(since, before, height, step, width)
        area += share * in_given_unit(star, scale * min(height, highest), sign)
        strip = share * height
        flux_area += strip
        tails += strip if height < 0.5 * top else 0.0
        span += share
        weight += 1.0 / squared(profile.sigma[i])
        if next_level != level:  # the end of a step
            variance += span * span * min(1.0 / weight, squared(top))
            span = weight = 0.0
        since, before = until, height
    variance += _unseen(since, before, 0.0, step, width)
    unit = scale if in_magnitudes else scale * star.curve.scale
    unit *= 1.0 if flux_area > 0.0 and resolved else math.nan
    row["area"], row["flux_area"] = area if area > 0.0 else math.nan, unit * flux_area
    lost = tails * (_LOST_IF_VARYING if row["kind"] == Kind.SPLINE else _LOST_IF_STEADY)
    row["flux_area_error"] = unit * math.sqrt(variance + lost * lost)
