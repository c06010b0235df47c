"""Other surveys' archives, and the programs and societies of observers."""

import math
from dataclasses import replace

from .conventions import ANY_BIT, MISSING, POSITIVE, TRUE, Measure, Survey

_GAIA_EPOCH = (2455197.5, "tcb")
_DISCREPANT = "[TD]"
_JD = r"24\d{5}(\.\d*)?"
_GAIA_FLAGS = {"rejectedbyphotometry": TRUE}
_MACHO = Survey(
    "MACHO",
    ("fieldid tileid seqn rmag bmag",),
    time=("dateobs",),
    ids=("fieldid tileid seqn",),
    side_by_side=(Measure("R", "rmag", "rerr"), Measure("B", "bmag", "berr")),
    magnitudes=True,
)
_AAVSO_SIMPLE = Survey(
    "AAVSO, simple format",
    ("col4",),
    cells=(_JD, r"[<>]?-?\d\d?(\.\d*)?:?", r"[\d.]*", r"[A-Z][A-Z\d]{1,4}|", "[A-Z]?", "(?!)"),
    time=("col1",),
    value=("col2",),
    error=("col3",),
    magnitudes=True,
    flags={"col5": _DISCREPANT},
)


ARCHIVES = (
    Survey(
        "Gaia epoch photometry",
        ("transitid band time flux",),
        flags=_GAIA_FLAGS,
        epoch=_GAIA_EPOCH,
    ),
    Survey(
        "Gaia epoch photometry, by transit",
        ("gtransittime gtransitflux",),
        side_by_side=(
            Measure("G", "gtransitflux", "gtransitfluxerror", "gtransittime"),
            *(
                Measure(
                    band.upper(),
                    f"{band}flux",
                    f"{band}fluxerror",
                    f"{band}obstime",
                    {f"photometryflag{band}reject": TRUE},
                )
                for band in ("bp", "rp")
            ),
        ),
        flags=_GAIA_FLAGS,
        epoch=_GAIA_EPOCH,
    ),
    Survey(
        "Gaia epoch photometry, from VizieR",
        ("timeg fg",),
        ids=("source",),
        side_by_side=(
            Measure("G", "fg", "efg", "timeg"),
            Measure("BP", "fbp", "efbp", "timebp"),
            Measure("RP", "frp", "efrp", "timerp"),
        ),
        epoch=_GAIA_EPOCH,
    ),
    Survey(
        "Pan-STARRS",
        ("obstime filterid psfflux",),
        units={"psfflux": "Jy"},
        flags={"psfqfperfect": (0.9, math.inf)},
    ),
    Survey(
        "CRTS",
        ("masterid mag", "inputid mag"),
        ids=("inputid", "masterid"),
        references=("id", "masterid"),
        flags={"blend": ANY_BIT},
    ),
    Survey(
        "WISE or NEOWISE",
        ("mjd w1mpro", "mjd w1mproep"),
        ids=("cntr01", "sourceidmf", "cntrmf", "allwisecntr"),
        ignored=("sourceid", "phqual"),
        side_by_side=tuple(
            Measure(
                f"W{n}",
                f"w{n}mpro{table}",
                f"w{n}sigmpro{table}",
                flags={"ccflags": "." * (n - 1) + "[^0].*"},
            )
            for table in ("ep", "")
            for n in range(1, 5)
        ),
        bare_limits=True,
        magnitudes=True,
        flags={
            "qualframe": POSITIVE,
            "qifact": POSITIVE,
            "saasep": POSITIVE,
            "moonmasked": ".*1.*",
        },
    ),
    # Each field is a data set with a zero point of its own.
    Survey(
        "ASAS-3",
        ("hjd mag0 mer0 grade",),
        value=("mag0", "mag1", "mag2", "mag3", "mag4"),
        best_first=True,
        references=("dataset",),
        label="DESIG",
        flags={"grade": "[CDF]"},
        missing=(*MISSING, 29.999),
    ),
    Survey(
        "SuperWASP",
        ("tmid tamflux2",),
        time=("tmid",),
        value=("tamflux2",),
        ignored=("flag",),
        units={"tmid": "s"},
        epoch=(2453005.5, "utc"),
    ),
    Survey(
        "AstroImageJ",
        ("relfluxt1", "sourceamagt1", "relfluxt1n"),
        time=("bjdtdb", "hjdutc", "jdutc"),
        value=("relfluxt1", "relfluxt1n", "sourceamagt1"),
    ),
    Survey(
        "AAVSO",
        # The older download, the present one, and the answers of the older and the present API.
        (
            "jd magnitude observercode",
            "jd mag auid",
            "jd mag uncert starname",
            "jd mag uncert by",
            "jddbl magnitude",
        ),
        time=("jd", "jddbl"),
        ids=("starname", "target", "auid"),
        typed_names=True,
        observer=("by",),
        flags={"validationflag": _DISCREPANT, "val": _DISCREPANT},
    ),
    Survey(
        "AAVSO, extended format",
        ("col15",),
        {"TYPE": "extended"},
        time=("col2",),
        value=("col3",),
        error=("col4",),
        band=("col5",),
        ids=("col1",),
        typed_names=True,
        magnitudes=True,
    ),
    Survey(
        "SNANA",
        ("fluxcal",),
        value=("fluxcal",),
        differences=("fluxcal",),
        ignored=("photflag", "zeropt"),
        label="SNID",
    ),
    Survey(
        "SALT2 or sncosmo",
        ("flux fluxerr zp", "fluxpsf zp"),
        value=("flux", "fluxpsf"),
        zero_point=("zp",),
        common_zero=25.0,
    ),
    _MACHO,
    replace(
        _MACHO,
        name="MACHO dump",
        marks=("col39",),
        cells=("", r"\d+", r"\d+", r"\d+"),
        time=("col5",),
        ids=("col2 col3 col4",),
        side_by_side=(Measure("R", "col10", "col11"), Measure("B", "col25", "col26")),
    ),
    _AAVSO_SIMPLE,
    replace(_AAVSO_SIMPLE, marks=(), header={"NAME": ".*"}),
)
