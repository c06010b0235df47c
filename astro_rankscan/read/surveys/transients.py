"""Surveys for transients, which mostly measure differences from a reference image."""

import math
from dataclasses import replace

from .conventions import ANY_BIT, MISSING, NOT_GOOD, TRUE, Flags, Survey

_WIDE_CODES = (-9999.0, -99999.0)  # fluxes that are whole numbers around zero often equal -99
_ZTF_FAILED, _ZTF_GOOD_BITS = r".*\b(54|55|60|61|64|255)\b.*", (-math.inf, 2**25 - 1)
_AT_LEAST_ONE = (1, math.inf)

# Rubin's guidance for DP1 and DP2 gives these for all fluxes, which each have their own flags too.
_RUBIN_FLAGS: Flags = {
    "invalidpsfflag": TRUE,
    "pixelflagssaturatedcenter": TRUE,
    "pixelflagsedge": TRUE,
    "timewithdrawnmjdtai": (-math.inf, 0),
    "timewithdrawn": ".*[1-9].*",
}
_RUBIN = Survey(
    "Rubin",
    ("psfflux midpointmjdtai", "psfflux expmidptmjd", "psfflux diaobjectid", "psfflux visit"),
    time=("midpointmjdtai", "midpointtai", "expmidptmjd"),
    value=("psfflux", "psflux"),
    differences=("psfdiffflux",),
    band=("band1", "bandx"),  # as a join with the Visit table leaves it
    ids=("diaobjectid", "objectid"),
    spare_id=("diasourceid",),
    stacked=(
        *("prvDiaSources", "diaSource", "prvDiaForcedSources"),
        *("diaSourcesList", "diaForcedSourcesList"),
    ),
    # Forced photometry has every visit, and detections show no quiet level.
    nests=("diaObjectForcedSource", "objectForcedSource", "diaForcedSource", "forcedSource"),
    no_time=(
        "Rubin's forced photometry has no time column: join the Visit table to get expMidptMJD."
    ),
    repeats=True,
    units=dict.fromkeys(("psfflux", "psfdiffflux", "scienceflux"), "nJy"),
    flags={"psffluxflag": TRUE, "psfluxflag": TRUE, **_RUBIN_FLAGS},
)

TRANSIENTS = (
    Survey("ZTF", ("catflags mag",), ignored=("magzp",), flags={"catflags": 32768}),
    Survey(
        "ZTF forced photometry",
        ("forcediffimflux zpdiff",),
        value=("forcediffimflux",),
        differences=("forcediffimflux",),
        references=("field", "ccdid", "qid"),
        zero_point=("zpdiff",),
        units={"forcediffimflux": "uJy"},
        flags={
            "infobitssci": _ZTF_GOOD_BITS,
            "procstatus": _ZTF_FAILED,
            "zpdiff": _AT_LEAST_ONE,
            "diffimgstatus": _AT_LEAST_ONE,
        },
    ),
    Survey(
        "ZTF alerts",
        ("magpsf", "cmagpsf", "unforcedmag", "mag isdiffpos"),
        time=("cjd",),
        value=("magpsf", "cmagpsf", "unforcedmag", "mag"),
        differences=("magpsf", "cmagpsf", "unforcedmag", "mag"),
        error=("sigmapsf", "csigmapsf"),
        band=("cfid",),
        ignored=("tooflag", "procstatus", "magzpsci"),
        stacked=("prv_candidates", "candidate", "candidates", "detections", "non_detections"),
        repeats=True,
        sign=("isdiffpos", "cisdiffpos", "fluxstatus", "unforcedmagstatus"),
        sparse=True,
        bare_limits=True,  # Lasair puts the depth in place of the magnitude
        flags={"tag": "badquality"},
        missing=(*MISSING, 100.0),
    ),
    Survey(
        "ZTF forced photometry, from alerts",
        ("forcediffimflux magzpsci",),
        value=("forcediffimflux",),
        differences=("forcediffimflux",),
        references=("field", "rcid", "rfid"),
        zero_point=("magzpsci",),
        units={"forcediffimflux": "uJy"},
        repeats=True,
        flags={"procstatus": _ZTF_FAILED, "magzpsci": _AT_LEAST_ONE},
    ),
    Survey(
        "ZTF forced photometry, with no zero points",
        ("forcediffimflux",),
        value=("forcediffimflux",),
        differences=("forcediffimflux",),
        flags={"infobitssci": _ZTF_GOOD_BITS},
    ),
    replace(_RUBIN, name="Rubin forced photometry", marks=("psfflux psfdiffflux",)),
    replace(
        _RUBIN,
        name="Rubin forced photometry, of differences",
        marks=("psfdiffflux",),
        value=("psfdiffflux",),
        flags={"psfdifffluxflag": TRUE, "diffpixelflagsnodatacenter": TRUE, **_RUBIN_FLAGS},
    ),
    # The cuts on dipoles are for catalogues. In an alert they would cut the detection it is about.
    replace(
        _RUBIN,
        name="Rubin alerts",
        marks=("psfflux prvdiasources", "psflux prvdiasources"),
        differences=_RUBIN.value,
    ),
    replace(
        _RUBIN,
        name="Rubin detections",
        marks=("psfflux diasourceid", "psfflux isdipole", "psflux midpointtai"),
        differences=_RUBIN.value,
        flags={
            "psffluxflag": TRUE,
            "psfluxflag": TRUE,
            "isdipole": TRUE,
            "pixelflagsbad": TRUE,
            **_RUBIN_FLAGS,
        },
    ),
    _RUBIN,
    replace(
        _RUBIN,
        name="Rubin detections, on the direct image",
        marks=("scienceflux midpointmjdtai", "totflux midpointtai"),
        value=("scienceflux", "totflux"),
        flags={"forcedpsffluxflag": TRUE, **_RUBIN_FLAGS},
    ),
    Survey(
        "ATLAS forced photometry",
        ("ujy dujy f", "ujy dujy chin", "ujy dujy mag5sig"),
        value=("ujy",),
        band=("f",),
        units={"ujy": "uJy"},
        reference_dates=(58417.0, 58882.0),
        flags={"err": ANY_BIT},
        missing=_WIDE_CODES,
    ),
    Survey(
        "forced photometry in microjansky",
        ("ujy dujy",),
        value=("ujy",),
        units={"ujy": "uJy"},
        missing=_WIDE_CODES,
    ),
    # Its flux column holds the limit where there was no detection, with nothing to mark it.
    Survey(
        "ASAS-SN",
        ("camera limit mag", "fwhm limit mag", "asassnid mag", "hjd camera mag flux"),
        value=("mag",),
        ignored=("camera",),
        flags={"quality": NOT_GOOD},
    ),
    # Its other rows are X-ray and radio fluxes, or come from models.
    Survey(
        "Open Astronomy Catalogs",
        ("time magnitude utime", "event time magnitude"),
        value=("magnitude",),
        ids=("event", "name"),
        sparse=True,
        flags={"model": ".+", "realization": ".+"},
    ),
    Survey(
        "PLAsTiCC",
        ("objectid mjd passband flux detected",),
        ignored=("detected",),
        differences=("flux",),
    ),
)
