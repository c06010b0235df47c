"""A row's profile in the unit of its light curve, to be read or drawn."""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Records
from .measure.profile import profile_of
from .scan import Scan


class Trace(NamedTuple):
    """A profile at some points of a batch: its ``height``, and the ``value`` that the star has."""

    place: Ints
    time: Floats
    height: Floats
    value: Floats


@np.errstate(all="ignore")  # a dip to no light has no magnitude
def trace_of(scan: Scan, candidate: Records, band: int) -> Trace:
    """Return the profile of a candidate in one band, from which its row was measured."""
    star, given, sign = scan.star, scan.curve.points, candidate["sign"]
    profile, scale = profile_of(star, candidate), star.curve.scale
    points, fit, rate = profile.points, profile.fit.copy(), scan.plan.settings.per_magnitude
    first, last = sorted([profile.peak, int(fit.argmax())])
    fit[first : last + 1] = np.inf
    height = np.clip(fit, 0.0, profile.top.height) * profile.scales[band, 0]
    height = sign * np.log1p(sign * height) / rate if rate else height * scale
    own, every = points.band == band, slice(points.place[0], points.place[-1] + 1)
    # Lines bridge the points that were left out: wild ones, and those of shorter events.
    time = given.time[every]
    height = np.interp(time, points.time, height)
    level = np.interp(time, points.time[own], points.level[own]) if own.any() else time * np.nan
    return Trace(scan.index[every], time, height, level + given.sign * sign * height)
