"""The numbers that are read from a profile: its height, its widths and its area."""

import math

import numpy as np

from ...arrays import Floats, Points, Records
from ...kernels.jit import kernel, squared
from ...kernels.robust import rough_quantile
from ..prepare.bins import stretch_of
from ..records import NO_EVENT
from .profile import Profile, crossing
from .scope import Star
from .top import nearest

_SUPPORT_SNR = 3.0  # a band supports an event that it shows this clearly
_FAINT = 0.05  # of the quiet points
_GAP = 3.0  # usual steps, beyond which the time beside a peak may hide a higher one
_UNSEEN_PEAK = 0.3  # of the step beside the peak: what a peak between two points does to a width
_RESOLVED = 3.0  # times the span of the points above half height, at most, is a width
_LOST = 0.1  # of the area below half height may be in a tail that the level has taken up


@kernel
def in_given_unit(star: Star, height: float, sign: int) -> float:
    """Return a height in flux as a difference of two values. No magnitude is darker than dark."""
    rate = sign * star.plan.settings.per_magnitude
    if rate:
        return math.log1p(sign * height) / rate if sign * height > -1.0 else math.nan
    return height * star.curve.scale


@kernel
def _unsettled(star: Star, profile: Profile, step: int) -> float:
    """Return the height that a side may still have where the data end: what it was losing there."""
    edge, half = 0 if step < 0 else -1, crossing(profile, step, 0.5, 0.1)[0]
    if math.isnan(half):
        return profile.top.height
    time, end = profile.points.time, star.plan.time[edge]
    when = end + 0.25 * (time[profile.peak] + step * half - end)
    if not profile.start < when < profile.stop:
        return 0.0
    return max(profile.fit[nearest(time, when)] - max(profile.fit[edge], 0.0), 0.0)


@kernel
def _enter_bands(row: Records, star: Star, profile: Profile, amplitudes: Floats) -> float:
    """Enter the S/N, each band's amplitude, and the band whose height is best known.

    Return the variance of taking the top to that band.
    """
    points, top = profile.points, profile.top.height
    # For each band: the sum of its S/N in the window, the points there, and the most that it sees.
    sums, counts, seen = np.zeros((3, len(profile.scales)))
    for i, b in enumerate(points.band):
        height = min(max(profile.fit[i], 0.0), top)
        seen[b] = max(seen[b], height)
        if row["first"] <= points.index[i] <= row["last"]:
            sums[b] += height * profile.scales[b, 0] / points.sigma[i]
            counts[b] += 1.0
    squares, least = 0.0, math.inf
    for b, (scale, error) in enumerate(profile.scales):
        if counts[b]:
            amplitudes[b] = in_given_unit(star, scale * top, row["sign"])
            snr = max(sums[b] / math.sqrt(counts[b]), 0.0)
            row["n_bands"] += snr >= _SUPPORT_SNR
            squares += snr * snr
        doubt = squared(error / scale * top) + squared(top - seen[b]) if scale > 0.0 else math.inf
        if doubt < least:
            row["band"], least = b, doubt
    row["snr"] = math.sqrt(squares)
    return least


@kernel
def _enter_widths(row: Records, profile: Profile, doubt: float, gap: float) -> float:
    """Enter the widths and the middle, for a top that is in ``doubt`` by a share of its height.

    Return the full width, even if so few points show it that the row has none.
    """
    time, fit, peak = profile.points.time, profile.fit, profile.peak
    (rise, early), (fall, late) = crossing(profile, -1, 0.5, 0.3), crossing(profile, 1, 0.5, 0.3)
    row["middle"], row["middle_error"] = (
        time[peak] + 0.5 * (fall - rise),
        0.5 * math.hypot(early, late),
    )
    (rise, early), (fall, late) = crossing(profile, -1, 0.5, 0.1), crossing(profile, 1, 0.5, 0.1)
    higher = crossing(profile, -1, 0.7, 0.1)[0] + crossing(profile, 1, 0.7, 0.1)[0]
    width, begin, end = rise + fall, peak, peak
    while begin > 0 and fit[begin - 1] > 0.5 * profile.top.height:
        begin -= 1
    while end < len(time) - 1 and fit[end + 1] > 0.5 * profile.top.height:
        end += 1
    by_top = math.hypot(doubt * (width - higher) * 0.5 / 0.2, _UNSEEN_PEAK * gap)
    error = math.hypot(math.hypot(early, late), by_top)
    if width > _RESOLVED * (time[end] - time[begin]):
        rise = fall = error = math.nan
    row["half_rise"], row["half_decay"], row["fwhm_error"] = rise, fall, error
    return width


@kernel
def _enter_areas(row: Records, star: Star, profile: Profile, doubt: float, width: float) -> None:
    """Integrate a profile by trapezoids, down to zero at each end of its hole.

    The level is in ``doubt`` by a height. In a gap, the star may have changed at any time, and in
    a long one by its whole height.
    """
    time, fit, scale, step = (
        profile.points.time,
        profile.fit,
        profile.scales[row["band"], 0],
        row["step"],
    )
    start, stop = min(profile.start, time[0] - step), max(profile.stop, time[-1] + step)
    area = flux_area = tails = before = 0.0
    n, then, variance = len(time), start, squared(doubt * (stop - start))
    for i in range(n + 1):
        now, height = (time[i], fit[i]) if i < n else (stop, 0.0)
        gap = max(now - then - step, 0.0)
        change = max(abs(height - before), max(height, before) * min(gap / width, 1.0))
        variance += squared(gap * change) / 12.0
        if i < n:
            share = 0.5 * ((time[i + 1] if i + 1 < n else stop) - then)
            flux_area += share * height
            tails += share * abs(height) * (height < 0.5 * profile.top.height)
            area += share * in_given_unit(star, scale * height, row["sign"])
            variance += squared(share * profile.sigma[i])
        then, before = now, height
    unit = scale if star.plan.settings.per_magnitude else scale * star.curve.scale
    error = math.hypot(math.sqrt(variance), _LOST * tails)
    unit *= 1.0 if flux_area > 0.0 and width > 0.0 else math.nan
    row["area"], row["flux_area"], row["flux_area_error"] = area, unit * flux_area, unit * error


@kernel
def _enter_level(row: Records, star: Star, profile: Profile, given: Points) -> None:
    """Enter the star's level under the peak, and the faintest at which it rests."""
    points, curve, band, j = profile.points, star.curve, row["band"], -len(profile.fit)
    for k, b in enumerate(points.band):
        j = k if b == band and abs(k - profile.peak) < abs(j - profile.peak) else j
    total = weights = 0.0
    for k, i in enumerate(points.index):
        level = given.value[i] - given.sign * points.offset[k] * curve.scale
        weight = max(profile.fit[k], 1e-100) * (points.band[k] == band)
        total, weights = total + weight * level, weights + weight
        if k == j:
            row["level"] = row["least_level"] = level
    row["mean_level"] = total / weights
    if given.sign > 0.0:
        quiet, count = np.empty(len(given.value)), 0
        for i, cell in enumerate(curve.cell_index):
            quiet[count], own = (
                given.value[i],
                curve.band_edges[band] <= cell < curve.band_edges[band + 1],
            )
            count += own and star.owner[curve.bin_index[cell]] == NO_EVENT
        if count:
            row["least_level"] = rough_quantile(quiet[:count], 1, _FAINT)


@kernel
def enter_sizes(
    row: Records, star: Star, profile: Profile, given: Points, amplitudes: Floats
) -> None:
    """Enter a row's sizes, in the band in which its height is best known."""
    time, peak, (top, top_error, _) = profile.points.time, profile.peak, profile.top
    variance = _enter_bands(row, star, profile, amplitudes) + squared(top_error)
    scale, (middle, mean) = profile.scales[row["band"], 0], profile.points.errors[row["band"]]
    # The heights in one unit of the cells, at the level and at the top.
    at_level = at_top = 1.0 / scale
    rate = star.plan.settings.per_magnitude * star.curve.scale
    if rate:
        at_level, at_top = rate / scale, rate / scale * (1.0 + row["sign"] * scale * top)
    unsettled = min(_unsettled(star, profile, -1), _unsettled(star, profile, 1))
    level_error = math.hypot(middle, unsettled / at_level)
    variance += squared(level_error * at_top)
    gap = max(time[peak] - time[max(peak - 1, 0)], time[min(peak + 1, len(time) - 1)] - time[peak])
    width = _enter_widths(row, profile, math.sqrt(variance) / top, gap)
    _enter_areas(row, star, profile, math.hypot(mean * at_level, unsettled), width)
    _enter_level(row, star, profile, given)
    usual = star.plan.steps[stretch_of(star.plan.bins.stretches, row["summit"])]
    hidden = min(max(gap - _GAP * usual, 0.0) / (width if width > 0.0 else row["duration"]), 1.0)
    variance += squared(0.5 * top * hidden * hidden)
    row["peak"] = profile.points.index[peak]
    if not 0 < row["peak"] < len(star.plan.time) - 1:  # the star may have gone any higher
        variance = math.nan
    row["amplitude"] = in_given_unit(star, scale * top, row["sign"])
    row["amplitude_error"] = math.sqrt(variance) / at_top * star.curve.scale
    row["level_error"] = level_error * star.curve.scale
