"""A dip's depth in the units that papers use."""

import math

import astropy.units as u
import numpy as np

PPM = u.def_unit("ppm", 1e-6 * u.one)
_DEEP = 0.01  # of the baseline; from here on, depths are in per cent


def depth_unit(fractions: object) -> u.UnitBase:
    """Return per cent if any of these fractions of the baseline is deep, and otherwise ppm."""
    return u.percent if np.any(np.asarray(fractions) >= _DEEP) else PPM


def depth_text(fraction: float) -> str:
    """Return a fraction of the baseline as ``520 ppm`` or ``1.3%``; nothing if it is unknown."""
    if not math.isfinite(fraction):
        return ""
    unit = depth_unit(fraction)
    number = np.format_float_positional(u.one.to(unit, fraction), 3, fractional=False, trim="-")
    return f"{number}%" if unit is u.percent else f"{number} ppm"
