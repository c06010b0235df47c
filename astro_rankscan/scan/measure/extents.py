"""How far a profile extends in time: its widths, its middle and its area."""

import math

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
_LOST = 0.07, 0.15


@kernel
def in_given_unit(star: Star, height: float, sign: int) -> float:
    """Return a height in flux as a difference of two values; NaN for less than no light."""
    rate = sign * star.plan.settings.per_magnitude
    if rate:
        return math.log1p(sign * height) / rate if sign * height > -1.0 else math.nan
    return height * star.curve.scale


@kernel
def step_at_peak(profile: Profile) -> float:
    """Return the longer of the steps in time on the two sides of the peak."""
    time, peak = profile.points.time, profile.peak
    return max(time[peak] - time[max(peak - 1, 0)], time[min(peak + 1, len(time) - 1)] - time[peak])


@kernel
def sharpness(profile: Profile) -> float:
    """Return the share of its width that a profile loses from half to three quarters of its top."""
    wide = crossing(profile, -1, 0.5, 0.1)[0] + crossing(profile, 1, 0.5, 0.1)[0]
    narrow = crossing(profile, -1, 0.75, 0.1)[0] + crossing(profile, 1, 0.75, 0.1)[0]
    return 1.0 - narrow / wide if wide > 0.0 else 0.5


@kernel
def enter_widths(row: Records, profile: Profile, doubt: float) -> float:
    """Enter the widths and the middle, for a top that is in ``doubt`` by a share of its height.

    Return the full width, if the points above half height and their bins fill enough of it to
    give an area.
    """
    time = profile.points.time
    (rise, early), (fall, late) = crossing(profile, -1, 0.5, 0.3), crossing(profile, 1, 0.5, 0.3)
    row["middle"] = time[profile.peak] + 0.5 * (fall - rise)
    row["middle_error"] = 0.5 * hypot(early, late)
    (rise, early), (fall, late) = crossing(profile, -1, 0.5, 0.1), crossing(profile, 1, 0.5, 0.1)
    first, last = span_above(profile.fit, profile.peak, 0.5 * profile.top.height)
    width, span = rise + fall, time[last] - time[first]
    rise, fall = rise if first else math.nan, fall if last < len(time) - 1 else math.nan
    by_top = sharpness(profile) * hypot(2.0 * doubt * width, _UNSEEN_PEAK * step_at_peak(profile))
    row["half_rise"], row["half_decay"] = rise, fall
    row["fwhm_error"] = hypot(hypot(early, late), by_top) if rise + fall > 0.0 else math.nan
    if (rise if rise > 0.0 else 0.0) + (fall if fall > 0.0 else 0.0) > _RESOLVED * span:
        row["half_rise"] = row["half_decay"] = row["fwhm_error"] = math.nan
    return width if width <= _RESOLVED * (span + row["step"]) else math.nan


@kernel
def enter_areas(row: Records, star: Star, profile: Profile, doubt: float, width: float) -> None:
    """Integrate a profile by trapezoids, down to zero beyond its first and last point.

    The level is in ``doubt`` by a height. In a gap, the star may have changed at any time, and in
    a long one by its whole height. With no ``width``, the area is only that in the bins with data.
    """
    time, step, scale = profile.points.time, row["step"], profile.scales[row["band"], 0]
    longest, closing = (math.inf, _CLOSING * width) if width > 0.0 else (step, 0.0)
    start = min(max(profile.hole.start, time[0] - closing), time[0] - step)
    stop = max(min(profile.hole.stop, time[-1] + closing), time[-1] + step)
    darkens = star.plan.settings.per_magnitude and row["sign"] < 0  # by no more than all its light
    highest = profile.top.height if darkens else math.inf
    then, before, variance = start, 0.0, squared(doubt * (time[-1] - time[0] + step))
    area = flux_area = tails = span = weight = 0.0
    for i in range(len(time) + 1):
        now, height = (time[i], max(profile.fit[i], 0.0)) if i < len(time) else (stop, 0.0)
        gap = max(now - then - step, _BETWEEN * min(now - then, step))
        change = max(abs(height - before), max(height, before) * min(gap / width, 1.0))
        variance += squared(gap * change) / 12.0
        if i < len(time):
            after = time[i + 1] if i + 1 < len(time) else stop
            share = 0.5 * (min(now - then, longest) + min(after - now, longest))
            area += share * in_given_unit(star, scale * min(height, highest), row["sign"])
            flux_area += share * height
            tails += share * height * (height < 0.5 * profile.top.height)
            span, weight = span + share, weight + 1.0 / squared(profile.sigma[i])
            if i + 1 == len(time) or profile.fit[i + 1] != profile.fit[i]:  # the end of a step
                variance += span * span * min(1.0 / weight, squared(profile.top.height))
                span = weight = 0.0
        then, before = now, height
    unit = scale if star.plan.settings.per_magnitude else scale * star.curve.scale
    unit *= 1.0 if flux_area > 0.0 and width > 0.0 else math.nan
    row["area"], row["flux_area"] = area if area > 0.0 else math.nan, unit * flux_area
    lost = _LOST[int(row["kind"] == Kind.SPLINE)] * tails
    row["flux_area_error"] = unit * math.sqrt(variance + lost * lost)
