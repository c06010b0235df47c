"""How high a profile is, in each band and above what level, and how well that is known."""

import math

import numpy as np

from ...arrays import Floats, Records
from ...kernels.jit import hypot, kernel, squared
from ..prepare.bins import stretch_of
from .extents import enter_areas, enter_widths, in_given_unit, sharpness, step_at_peak
from .profile import Profile, crossing
from .star import Star
from .top import nearest

_SUPPORT_SNR = 3.0  # a band supports an event that it shows this clearly
_GAP = 3.0  # usual steps, beyond which the time beside a peak may hide a higher one
_HIDDEN = 3.0  # times its sharpness and height may be added in a gap as long as the event


@kernel
def _unsettled(star: Star, profile: Profile, step: int) -> float:
    """Return the height that a side may still have where the data end.

    It is taken to be what the side lost in the last quarter of its time below half height.
    """
    edge, half = 0 if step < 0 else -1, crossing(profile, step, 0.5, 0.1)[0]
    if math.isnan(half):
        return profile.top.height
    time, end = profile.points.time, star.plan.time[edge]
    when = end + 0.25 * (time[profile.peak] + step * half - end)
    if not profile.hole.start < when < profile.hole.stop:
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
        if row["first"] <= points.place[i] <= row["last"]:
            own = in_given_unit(star, height * profile.scales[b, 0], row["sign"])
            sums[b] += own / (star.sigma[points.place[i]] * star.curve.scale) if own > 0.0 else 0.0
            counts[b] += 1.0
    row["band"], row["amplitude"] = points.band[profile.peak], math.nan
    squares, least = 0.0, math.inf
    for b, (scale, error) in enumerate(profile.scales):
        amplitude = in_given_unit(star, scale * top, row["sign"])
        if counts[b]:
            snr = sums[b] / math.sqrt(counts[b])
            amplitudes[b], squares = amplitude, squares + snr * snr
            row["n_bands"] += snr >= _SUPPORT_SNR
        if scale > 0.0 and amplitude > 0.0:
            doubt = squared(error / scale * top) + squared(top - seen[b])
            if doubt < least:
                row["band"], row["amplitude"], least = b, amplitude, doubt
    row["snr"] = math.sqrt(squares)
    return least


@kernel
def _enter_level(row: Records, star: Star, profile: Profile) -> None:
    """Enter the star's level under the event, and the faintest at which it rests."""
    points, curve, given, band = profile.points, star.curve, star.given, row["band"]
    total, weights, closest = 0.0, 0.0, math.inf
    for k, i in enumerate(points.place):
        if points.band[k] == band:
            level = given.value[i] - given.sign * points.offset[k] * curve.scale
            weight = max(profile.fit[k], 1e-100)
            total, weights = total + weight * level, weights + weight
            if abs(k - profile.peak) < closest:
                row["level"], closest = level, abs(k - profile.peak)
    row["mean_level"], faintest = total / weights, star.faintest[band]
    row["least_level"] = row["level"] if math.isnan(faintest) else faintest


@kernel
def enter_sizes(row: Records, star: Star, profile: Profile, amplitudes: Floats) -> None:
    """Enter all that is read from a row's profile, in the band where its height is best known."""
    top, plan, unit = profile.top.height, star.plan, star.curve.scale
    variance = _enter_bands(row, star, profile, amplitudes) + squared(profile.top.error)
    scale, (middle, mean) = profile.scales[row["band"], 0], profile.points.errors[row["band"]]
    # The heights in one unit of the cells. In magnitudes, they differ at the level and at the top.
    at_level = at_top = 1.0 / scale
    if plan.settings.per_magnitude:
        at_level *= plan.settings.per_magnitude * unit
        at_top = at_level * (1.0 + row["sign"] * scale * top)
    unsettled = min(_unsettled(star, profile, -1), _unsettled(star, profile, 1))
    level_error = hypot(middle, in_given_unit(star, scale * unsettled, 1) / unit)
    doubt = math.sqrt(variance + squared(level_error * at_level)) / top
    width = enter_widths(row, profile, doubt)
    enter_areas(row, star, profile, hypot(mean * at_level, unsettled), width)
    _enter_level(row, star, profile)
    gap = step_at_peak(profile) - _GAP * plan.steps[stretch_of(plan.bins.stretches, row["summit"])]
    hidden = min(max(gap, 0.0) / (width if width > 0.0 else row["duration"]), 1.0)
    variance += squared(_HIDDEN * sharpness(profile) * top * hidden * hidden)
    row["peak"], row["level_error"] = profile.points.place[profile.peak], level_error * unit
    row["amplitude_error"] = hypot(math.sqrt(variance) / at_top, level_error) * unit
    if not 0 < row["peak"] < len(plan.time) - 1:  # the star may have gone any higher
        row["amplitude_error"] = math.nan
