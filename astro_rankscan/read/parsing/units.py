"""Units as files spell them."""

import functools
import math
import re
from typing import Any

import astropy.units as u

PER_MAG = 0.4 * math.log(10)  # the change in the log of a flux
MICROJANSKY = 23.9  # as an AB magnitude
# Astropy's name of each unit, and what files write for it, in any case.
_TIME_SPELLINGS = {
    "s": ("s", "sec", "secs", "second", "seconds"),
    "min": ("min", "mins", "minute", "minutes"),
    "h": ("h", "hr", "hrs", "hour", "hours"),
    "d": ("d", "day", "days"),
    "yr": ("yr", "yrs", "year", "years"),
    "ks": ("ks", "ksec"),
    "ms": ("ms", "msec"),
    "us": ("us", "usec"),
    "wk": ("wk", "week", "weeks"),
}
_SPELLINGS = {
    **_TIME_SPELLINGS,
    "mag": ("mag", "mags", "magnitude", "magnitudes"),
    "mmag": ("mmag", "mmags", "millimag"),
    "ct": ("c", "ct", "cts", "cnt", "cnts", "count", "counts"),
    "ct/s": ("cps",),
    "electron": ("e", "e-", "electron", "electrons"),
    "ph": ("ph", "photon", "photons"),
    "adu": ("adu",),
    "erg": ("ergs",),
    "Jy": ("jy", "jansky"),
    "uJy": ("ujy", "\xb5jy", "\u03bcjy", "mujy", "microjy", "microjansky"),
    "nJy": ("njy",),
}
_TIMES = {word: unit for unit, words in _TIME_SPELLINGS.items() for word in words}
_WORDS = {word: unit for unit, words in _SPELLINGS.items() for word in words}
_WORD = re.compile(r"[eE]-(?!\d)|[^\W\d]+")
_UNPARSED = {
    "ppm": u.def_unit("ppm", u.Unit(1e-6)),
    "ppt": u.def_unit("ppt", u.Unit(1e-3)),
    "ab": u.mag,  # Astropy's AB is a flux
    "vega": u.mag,
}
_MAGNITUDE = re.compile(r"(?<![a-z])(ab|st|vega)?mag(nitude)?s?(?![a-z])", re.IGNORECASE)
_BRACKETS = re.compile(r"[\[(]\s*(?P<unit>.*?)\s*[\])]\s*$")
_JANSKY_SUFFIX = re.compile(r"_([mun]?Jy)$")
TIME_SUFFIX = re.compile(rf"^(time|t)(?:[_ ]| ?/ ?)(?P<unit>{'|'.join(_TIMES)})$", re.IGNORECASE)


def _spelt(word: str, spellings: dict[str, str]) -> str | None:
    """Return the usual spelling of a word in any case, unless its case tells mega from milli."""
    return word if word == "Ms" else spellings.get(word.lower())


@functools.lru_cache(maxsize=1024)
def _parse(text: str) -> Any:
    if "jd" in (lower := text.lower()):  # such as "BJD - 2457000, days"
        return u.day
    if lower in _UNPARSED:
        return _UNPARSED[lower]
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
    stated = TIME_SUFFIX.match(text := str(heading)) or _BRACKETS.search(text)
    words = re.findall("[A-Za-z]+", stated["unit"]) if stated else []
    found = next(filter(None, (_spelt(word, _TIMES) for word in words)), "d")
    return None if found == "d" else u.Unit(found)


def value_unit_in(heading: Any) -> Any:
    """Return the unit in ``V (mag)`` or ``flux_mJy``. In ``flux (V)`` it is a band."""
    stated = _BRACKETS.search(text := str(heading)) or _JANSKY_SUFFIX.search(text)
    unit = _parse(stated[1]) if stated else None
    if unit is None or is_magnitude(unit):
        return unit
    counted = {u.ct, u.electron, u.adu, u.ph, u.erg}.intersection(unit.bases)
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


def error_factor(own: Any, unit: Any) -> float:
    """Return the factor that brings a difference of two values from one unit to another."""
    return difference_unit(own).to(difference_unit(unit))
