"""Units as files spell them."""

import functools
import math
import re
from typing import Any

import astropy.units as u

PER_MAG = 0.4 * math.log(10)  # the change in the log of a flux
MICROJANSKY = 23.9  # as an AB magnitude
_TIMES = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), "s"),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), "min"),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), "h"),
    **dict.fromkeys(("d", "day", "days"), "d"),
    **dict.fromkeys(("yr", "yrs", "year", "years"), "yr"),
    **dict.fromkeys(("ks", "ksec"), "ks"),
    **dict.fromkeys(("ms", "msec"), "ms"),
    **dict.fromkeys(("us", "usec"), "us"),
    **dict.fromkeys(("wk", "week", "weeks"), "wk"),
}
_WORDS = {
    **_TIMES,
    **dict.fromkeys(("mag", "mags", "magnitude", "magnitudes"), "mag"),
    **dict.fromkeys(("mmag", "mmags", "millimag"), "mmag"),
    **dict.fromkeys(("c", "ct", "cts", "cnt", "cnts", "count", "counts"), "ct"),
    **dict.fromkeys(("e", "e-", "electron", "electrons"), "electron"),
    **dict.fromkeys(("ph", "photon", "photons"), "ph"),
    **dict.fromkeys(("ujy", "\xb5jy", "\u03bcjy", "mujy", "microjy", "microjansky"), "uJy"),
    **{"jy": "Jy", "jansky": "Jy", "njy": "nJy", "adu": "adu", "ergs": "erg", "cps": "ct/s"},
}
_WORD = re.compile(r"[eE]-(?!\d)|[^\W\d]+")
_SHARES = {"ppm": u.def_unit("ppm", u.Unit(1e-6)), "ppt": u.def_unit("ppt", u.Unit(1e-3))}
_MAGNITUDE = re.compile(r"(?<![a-z])(ab|st|vega)?mag(nitude)?s?(?![a-z])", re.IGNORECASE)
_BRACKETS = re.compile(r"[\[(]\s*(.*?)\s*[\])]\s*$")
_JANSKY_SUFFIX = re.compile(r"_([mun]?Jy)$")
TIME_SUFFIX = re.compile(rf"^(time|t)(?:[_ ]| ?/ ?)({'|'.join(_TIMES)})$", re.IGNORECASE)


def _spelt(word: str, spellings: dict[str, str]) -> str | None:
    """Return the usual spelling of a word in any case, unless its case tells mega from milli."""
    return word if word == "Ms" else spellings.get(word.lower())


@functools.lru_cache(maxsize=1024)
def _parse(text: str) -> Any:
    if "jd" in text.lower():  # such as "BJD - 2457000, days"
        return u.day
    if text.lower() in ("ab", "vega"):  # Astropy's AB is a flux
        return u.mag
    if text.lower() in _SHARES:
        return _SHARES[text.lower()]
    usual = _WORD.sub(lambda word: _spelt(word[0], _WORDS) or word[0], text)
    first, *divisors = usual.split("/")  # Astropy warns of a second slash
    unit = u.Unit(
        f"{first}/({' '.join(divisors)})" if divisors[1:] else usual, parse_strict="silent"
    )
    if isinstance(unit, u.UnrecognizedUnit):
        return u.mag if _MAGNITUDE.search(text) else None
    return None if unit == u.one else unit


def parse_unit(stated: Any) -> Any:
    """Return a unit as it is, or from any usual spelling; None if it says nothing known."""
    if isinstance(stated, str | u.UnrecognizedUnit):
        return _parse(str(stated).strip())
    return stated if isinstance(stated, u.UnitBase | u.FunctionUnitBase) else None


def unit_of(column: Any) -> Any:
    """Return a column's unit, or None."""
    unit = getattr(column, "unit", None)
    return None if isinstance(unit, str) else parse_unit(unit)  # pandas has its own "unit"


def time_unit(stated: Any) -> Any:
    """Return the unit of times. Astropy takes ``D``, ``H`` and ``S`` for electrical units."""
    return parse_unit(_spelt(str(stated), _TIMES) or stated)


def time_unit_in(heading: Any) -> Any:
    """Return the unit in ``Time [s]`` or ``time_hours``; None for days, which need none."""
    suffix, brackets = TIME_SUFFIX.match(str(heading)), _BRACKETS.search(str(heading))
    words = [suffix[2]] if suffix else re.findall("[A-Za-z]+", brackets[1]) if brackets else []
    found = next(filter(None, (_spelt(word, _TIMES) for word in words)), "d")
    return None if found == "d" else u.Unit(found)


def value_unit_in(heading: Any) -> Any:
    """Return the unit in ``V (mag)`` or ``flux_mJy``. In ``flux (V)`` it is a band."""
    stated = _BRACKETS.search(str(heading)) or _JANSKY_SUFFIX.search(str(heading))
    unit = _parse(stated[1]) if stated else None
    if unit is None or is_magnitude(unit):
        return unit
    counted = {u.ct, u.electron, u.adu, u.ph, u.erg} & set(unit.bases)
    return unit if counted or unit.is_equivalent((u.Jy, u.one, u.W / u.m**2)) else None


def is_magnitude(unit: Any) -> bool | None:
    """Say whether a unit is a magnitude; None if it does not tell."""
    if unit is None or (isinstance(unit, u.UnitBase) and unit.is_equivalent(u.one)):
        return None
    return isinstance(unit, u.MagUnit) or magnitude_part(unit) is not None


def magnitude_part(unit: Any) -> Any:
    """Return the ``mag`` in a unit such as ``mag / arcsec2``, or None."""
    parts = zip(getattr(unit, "bases", ()), getattr(unit, "powers", ()), strict=True)
    bases = [base for base, power in parts if power == 1 and base.is_equivalent(u.mag)]
    return u.Unit(unit.scale * bases[0]) if bases else None


def difference_unit(unit: Any) -> Any:
    """Return the unit of a difference of two values: plain ``mag`` for AB magnitudes."""
    return unit.function_unit if isinstance(unit, u.FunctionUnitBase) else unit
