"""The one rule by which a number is rounded to its error, wherever it is shown."""

import math

import astropy.units as u
import numpy as np

PPM = u.def_unit("ppm", 1e-6 * u.one)
_DEEP = 0.01  # of the baseline; from here on, depths are in per cent
FIGURES = 3  # of a number that has no error
_PLAIN = range(-4, 7)  # powers of ten that are written out


def _power(number: float) -> int:
    """Return the power of ten of a number's first digit."""
    return math.floor(math.log10(abs(number) or 1) + 1e-9)


def _last_place(error: float) -> int:
    """Return the power of the last digit worth giving: an error has one, or two if below 3."""
    return _power(error / 3)


def rounded(value: float, error: float = math.nan, figures: int = FIGURES) -> str:
    """Return a number alone, with at most so many figures, or fewer if its error is large."""
    if not math.isfinite(value):
        return ""
    if 0 < error < math.inf:
        figures = np.clip(_power(value) - _last_place(error) + 1, 1, figures)
    return f"{float(f'{value:.{figures}g}'):g}"  # 210 rather than 2.1e+02


def with_error(
    value: float, error: float = math.nan, scientific: bool = True, figures: int = FIGURES
) -> str:
    """Return a number and its error to the same place, as ``7650 ± 210`` or ``(1.7 ± 0.4)e34``."""
    if not math.isfinite(value):
        return "" if math.isnan(value) else str(value)
    known = 0 < error < math.inf
    numbers = (value, error) if known else (value,)
    power = _power(float(rounded(max(numbers, key=abs))))
    last = _last_place(error) if known else power - figures + 1
    shift = power if scientific and power not in _PLAIN else 0
    text = " ± ".join(f"{round(x, -last) / 10.0**shift:z.{max(shift - last, 0)}f}" for x in numbers)
    if not shift:
        return text
    return f"({text})e{shift}" if known else f"{text}e{shift}"


def depth_unit(fractions: object) -> u.UnitBase:
    """Return per cent if any of these fractions of the baseline is deep, and otherwise ppm."""
    return u.percent if np.any(np.asarray(fractions) >= _DEEP) else PPM


def depth_text(fraction: float, error: float = math.nan) -> str:
    """Return a fraction of the baseline as ``520 ppm`` or ``1.3%``; nothing if it is unknown."""
    if not (text := rounded(fraction, error)):
        return ""
    depth = float(text)
    return f"{100 * depth:g}%" if depth >= _DEEP else f"{1e6 * depth:g} ppm"
