"""Surveys for transients, which mostly measure differences from a reference image."""

from ..parsing.units import MICROJANSKY
from .conventions import MISSING, NOT_GOOD, TRUE, Flag, Survey

TRANSIENTS = (
    Survey("ZTF", ("catflags mag",), band=("filterid",), flags=(Flag("catflags", 32768),)),
    Survey(
        "ZTF forced photometry",
        ("forcediffimflux zpdiff",),
        value=("forcediffimflux",),
        references=("field", "ccdid", "qid"),
        zero_point=("zpdiff", MICROJANSKY),
        units={"forcediffimflux": "uJy"},
        flags=(
            Flag("infobitssci", high=2**25 - 1),
            Flag("procstatus", pattern=r".*\b(54|55|60|61|64|255)\b.*"),
            Flag("diffimgstatus", low=1),
        ),
    ),
    Survey(
        "ZTF alerts",
        ("magpsf", "cmagpsf", "unforcedmag", "mag isdiffpos"),
        time=("cjd",),
        value=("magpsf", "cmagpsf", "unforcedmag", "mag"),
        error=("sigmapsf", "csigmapsf"),
        band=("cfid",),
        ignored=("tooflag", "procstatus"),
        stacked=("prv_candidates", "candidate", "candidates", "detections", "non_detections"),
        repeats=True,
        sign=("isdiffpos", "cisdiffpos", "fluxstatus", "unforcedmagstatus"),
        depth="diffmaglim",
        bare_limits=True,  # Lasair puts the depth in place of the magnitude
        flags=(Flag("tag", pattern="badquality"),),
        missing=(*MISSING, 100.0),
    ),
    Survey(
        "ZTF forced photometry, with no zero points",
        ("forcediffimflux",),
        value=("forcediffimflux",),
        flags=(Flag("infobitssci", high=2**25 - 1),),
    ),
    Survey(
        "Rubin",
        ("midpointmjdtai psfflux",),
        value=("psfflux",),
        ids=("diaobjectid",),
        spare_id="diasourceid",
        stacked=(
            *("prvDiaSources", "diaSource", "prvDiaForcedSources"),
            *("diaSourcesList", "diaForcedSourcesList"),
        ),
        repeats=True,
        units=dict.fromkeys(("psfflux", "scienceflux"), "nJy"),
        flags=(Flag("psffluxflag", pattern=TRUE),),
    ),
    Survey(
        "ATLAS forced photometry",
        ("ujy dujy",),
        value=("ujy",),
        band=("f",),
        units={"ujy": "uJy"},
        flags=(Flag("err", -1),),
        missing=(),  # whole numbers around zero
    ),
    # Its flux column holds the limit where there was no detection, with nothing to mark it.
    Survey(
        "ASAS-SN",
        ("camera limit mag", "fwhm limit mag", "asassnid mag", "hjd camera mag flux"),
        value=("mag",),
        depth="limit",
        flags=(Flag("quality", pattern=NOT_GOOD),),
    ),
)
