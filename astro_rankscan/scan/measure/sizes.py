"""How high a profile is, in each band and above what level, and how well that is known."""

import math

import numpy as np

from ...arrays import Floats, Records
from ...kernels.jit import hypot, kernel, squared
from ..prepare.bins import stretch_of
from .extents import enter_areas, enter_widths, in_given_unit, outline_of
from .profile import Profile
from .star import Star
from .top import nearest

_SUPPORT_SNR = 3.0  # a band supports an event that it shows this clearly
_GAP = 3.0  # usual steps, beyond which the time beside a peak may hide a higher one
_HIDDEN = 3.0  # times its sharpness and height may be added in a gap as long as the event


@kernel
def _unsettled(star: Star, profile: Profile, edge: int, half: float) -> float:
    """Return the height that a side may still have at an ``edge`` of the data, 0 or -1.

    It is taken to be what the side lost in the last quarter of its time below half height, which
    it passes ``half`` days after the peak.
    """
    if math.isnan(half):
        return profile.top.height
    time, end = profile.points.time, star.plan.time[edge]
    when = end + 0.25 * (time[profile.peak] + half - end)
    if not profile.hole.start < when < profile.hole.stop:
        return 0.0
    return max(profile.fit[nearest(time, when)] - max(profile.fit[edge], 0.0), 0.0)


@kernel
def _enter_bands(
    row: Records, star: Star, profile: Profile, amplitudes: Floats
) -> tuple[int, float]:
    """Enter the S/N, each band's amplitude, and that of the band whose height is best known.

    Return that band, and the variance of taking the top to it.
    """
    points, top, (begin, end), sign = (
        profile.points,
        profile.top.height,
        profile.window,
        row["sign"],
    )
    # For each band: the sum of its S/N in the window, the points there, and the most that it sees.
    sums, counts, seen = np.zeros((3, len(profile.scales)))
    for i, b in enumerate(points.band):
        height = min(max(profile.fit[i], 0.0), top)
        seen[b] = max(seen[b], height)
        if begin <= i < end:
            own = in_given_unit(star, height * profile.scales[b, 0], sign)
            sums[b] += own / (star.sigma[points.place[i]] * star.curve.scale) if own > 0.0 else 0.0
            counts[b] += 1.0
    band, best, squares, least = points.band[profile.peak], math.nan, 0.0, math.inf
    for b, (scale, error) in enumerate(profile.scales):
        amplitude, count = in_given_unit(star, scale * top, sign), counts[b]
        if count:
            snr = sums[b] / math.sqrt(count)
            amplitudes[b] = amplitude
            squares += snr * snr
            row["n_bands"] += snr >= _SUPPORT_SNR
        if scale > 0.0 and amplitude > 0.0:
            doubt = squared(error / scale * top) + squared(top - seen[b])
            if doubt < least:
                band, best, least = b, amplitude, doubt
    row["band"], row["amplitude"], row["snr"] = band, best, math.sqrt(squares)
    return band, least


@kernel
def _enter_level(row: Records, star: Star, profile: Profile, band: int) -> None:
    """Enter the star's level under the event, and the faintest at which it rests."""
    total, weights, closest, at_peak = 0.0, 0.0, math.inf, 0.0
    for k, level in enumerate(profile.points.level):
        if profile.points.band[k] == band:
            weight, apart = max(profile.fit[k], 1e-100), abs(k - profile.peak)
            total += weight * level
            weights += weight
            if apart < closest:
                at_peak, closest = level, apart
    row["level"], row["mean_level"], faintest = at_peak, total / weights, star.faintest[band]
    row["least_level"] = at_peak if math.isnan(faintest) else faintest


@kernel
def enter_sizes(row: Records, star: Star, profile: Profile, amplitudes: Floats) -> None:
    """Enter all that is read from a row's profile, in the band where its height is best known."""
    top, plan, unit, outline = profile.top.height, star.plan, star.curve.scale, outline_of(profile)
    band, variance = _enter_bands(row, star, profile, amplitudes)
    variance += squared(profile.top.error)
    scale, (middle, mean) = profile.scales[band, 0], profile.points.errors[band]
    # The heights in one unit of the cells. In magnitudes, they differ at the level and at the top.
    at_level = at_top = 1.0 / scale
    if plan.settings.per_magnitude:
        at_level *= plan.settings.per_magnitude * unit
        at_top = at_level * (1.0 + row["sign"] * scale * top)
    unsettled = min(
        _unsettled(star, profile, 0, -outline.rise), _unsettled(star, profile, -1, outline.fall)
    )
    level_error = hypot(middle, in_given_unit(star, scale * unsettled, 1) / unit)
    doubt = math.sqrt(variance + squared(level_error * at_level)) / top
    width = enter_widths(row, profile, outline, doubt)
    enter_areas(row, star, profile, hypot(mean * at_level, unsettled), width)
    _enter_level(row, star, profile, band)
    gap = outline.step - _GAP * plan.steps[stretch_of(plan.bins.stretches, row["summit"])]
    hidden = min(max(gap, 0.0) / (width if width > 0.0 else row["duration"]), 1.0)
    variance += squared(_HIDDEN * outline.sharpness * top * hidden * hidden)
    peak, error = (
        profile.points.place[profile.peak],
        hypot(math.sqrt(variance) / at_top, level_error),
    )
    row["peak"], row["level_error"] = peak, level_error * unit
    # At an end of the data, the star may have gone any higher.
    row["amplitude_error"] = error * unit if 0 < peak < len(plan.time) - 1 else math.nan
