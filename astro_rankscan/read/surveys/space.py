"""Kepler, K2, TESS and their pipelines, lightkurve, and X-ray missions."""

from dataclasses import replace

from ..tables.in_memory import CHOSEN_CUTS
from .conventions import ANY_BIT, POSITIVE, Survey

# The cadences that lightkurve drops by default, but for impulsive outliers: those are flares.
_KEPLER_BITS, _TESS_BITS = 1130799, 16575

_LIGHTKURVE = Survey("lightkurve", ("time flux",), {CHOSEN_CUTS: ".*"}, value=("flux",))
_TESS = Survey(
    "TESS",
    header={"TELESCOP": "tess"},
    value=("flux", "pdcsapflux", "corrflux", "sapflux"),
    label="OBJECT",
    flags={"quality": _TESS_BITS},
)
_KEPLER = replace(
    _TESS,
    name="Kepler or K2",
    header={"TELESCOP": "kepler|k2"},
    flags={"sapquality": _KEPLER_BITS, "quality": _KEPLER_BITS},
)
_OGIP = Survey(
    "OGIP rate file",
    header={"HDUCLAS1": "light ?curve"},
    value=("rate", "rate1", "counts"),
    error=("error", "error1"),
    units={"time": "s"},
    sparse=True,  # bins in gaps are blank
    flags={"fracexp": POSITIVE},
)
# A bin's counts fall with its live time, which is 0 outside the good times.
_CHANDRA = replace(
    _OGIP,
    name="Chandra, from dmextract",
    marks=("countrate exposure",),
    value=("countrate",),
    error=("countrateerr",),
    flags={"exposure": POSITIVE},
)

SPACE = (
    replace(
        _LIGHTKURVE,
        name="lightkurve, from magnitudes",
        header={CHOSEN_CUTS: ".*", "FLUX_ORIGIN": r"(irm|tfa|pca)\d|.*mag(nitude)?"},
        magnitudes=True,
    ),
    _LIGHTKURVE,
    replace(
        _LIGHTKURVE,
        name="lightkurve's FITS",
        header={"CREATOR": r"lightkurve\..*"},
        ignored=("quality", "sapquality"),
    ),
    # As CSV it has no header, and its flags may be in binary digits.
    replace(
        _LIGHTKURVE, marks=("time flux centroidcol",), header={}, ignored=("quality", "sapquality")
    ),
    Survey(
        "CDIPS",
        ("tmidbjd irm1",),
        time=("tmidbjd",),
        value=("irm1",),
        error=("ire1",),
        magnitudes=True,
        flags={"irq1": "[XC]"},
    ),
    replace(
        _TESS,
        name="TGLC",
        marks=("calpsfflux", "calaperflux", "tglcflags"),
        header={},
        # The cal_ columns have had a one-day trend divided out, and every longer event with it.
        value=("psfflux", "apertureflux", "calpsfflux", "calaperflux"),
        flags={"tessflags": _TESS_BITS, "tglcflags": ANY_BIT},
    ),
    replace(
        _TESS,
        name="TASOC",
        marks=("fluxraw fluxcorr",),
        header={},
        value=("fluxcorr", "fluxraw"),
        flags={"quality": 0b11, "pixelquality": _TESS_BITS},
    ),
    replace(
        _TESS,
        name="PATHOS",
        marks=("psffluxcor",),
        header={},
        value=("psffluxcor",),
        flags={"dquality": _TESS_BITS},
    ),
    # Its higher bits mark outliers and transits, which are what we seek.
    replace(
        _KEPLER,
        name="EVEREST",
        marks=("fraw flux",),
        header={},
        value=("fcor", "flux"),
        error=("frawerr",),
        flags={"quality": _KEPLER_BITS | 1 << 23},
    ),
    replace(
        _KEPLER,
        name="K2SFF",
        marks=("fcor", "bjd correctedflux"),
        header={},
        value=("fcor", "correctedflux"),
        flags={"moving": ANY_BIT, "thrusterson": ANY_BIT, "quality": _KEPLER_BITS},
    ),
    _TESS,
    _KEPLER,
    replace(_KEPLER, marks=("pdcsapflux sapquality",), header={}),
    replace(_TESS, marks=("pdcsapflux quality",), header={}),
    replace(_CHANDRA, marks=("netrate exposure",), value=("netrate",), error=("errrate",)),
    _CHANDRA,
    Survey(
        "Swift XRT",
        ("rate ratepos rateneg",),
        value=("rate",),
        error=("ratepos",),
        dated_or_seconds=True,
    ),
    # XRONOS counts truncated Julian days, whatever MJDREF it has copied from its input.
    replace(
        _OGIP, name="XRONOS", marks=("xaxe",), header={"TIMEUNIT": "d"}, epoch=(2440000.5, "tt")
    ),
    _OGIP,
)
