"""What a column's name says about it."""

import functools
import re
from typing import Any, NamedTuple

from ..parsing.units import TIME_SUFFIX

# Ordinary names, the preferred first, as `Says.word` has them.
TIME_NAMES = (
    *("time", "bjd", "bjdtdb", "btjd", "bkjd", "hjd", "hmjd", "bmjd", "mjd", "jd"),
    *("obsmjd", "mjdobs", "obsjd", "obstime", "midpointmjdtai", "t", "times", "date", "epoch"),
    *("bjdutc", "hjdutc", "jdutc", "juliandate", "dateobs", "datetime", "timestamp"),
)
FLUX_NAMES = (
    *("flux", "pdcsapflux", "psfflux", "psflux", "normflux", "normalizedflux", "relflux"),
    *("sapflux", "deltaflux", "diffflux", "dflux", "rate", "counts"),
)
MAG_NAMES = ("mag", "magnitude", "magpsf", "psfmag", "mags", "diffmag", "deltamag", "relmag")
ERROR_NAMES = ("err", "error", "dy", "sigma", "uncertainty", "unc", "errors", "sig", "uncert")
BAND_NAMES = (
    *("band", "filter", "passband", "bandpass", "filtercode", "flt", "filt", "fid"),
    *("photfilter", "filtername", "bandname", "filterid", "bandid", "passbandid"),
)
LIMIT_NAMES = ("limit", "islimit", "upperlimit", "isupperlimit", "upperlim", "fainterthan")
DEPTH_NAMES = (
    *("limitingmag", "limitingmagnitude", "limmag", "maglim", "maglimit", "limitmag", "diffmaglim"),
    *("limit", "upperlimit", "upperlim", "maglimiting", "mag5sig", "fivesigmadepth", "depth"),
)
ZERO_POINT_NAMES = (
    *("zp", "zpt", "zeropoint", "zeropt", "zpmag", "magzp", "magzpt", "magzeropoint", "magzero"),
    *("fluxzp", "photzp", "zpdiff", "magzpsci"),
)
OBSERVER_NAMES = ("observercode", "obscode", "observer")
# The vague ones may as well name each measurement.
VAGUE_ID_NAMES = ("id", "object", "star", "source", "target", "name")
ID_NAMES = (
    *("objectid", "objid", "oid", "sourceid", "starid", "targetid", "diaobjectid", "lcid"),
    *("snid", "ticid", "kepid", "asassnid", "starname", "objectname", *VAGUE_ID_NAMES),
)
# Cells that name a survey or a telescope, and so no star.
OBSERVATORY = re.compile(
    r"(ztf|i?ptf|atlas|asas-?(sn|3)?|gaia|tess|kepler|k2|swift|uvot|ogle|moa|kmt(net|[acs])?|crts|"
    r"css|pan-?starrs|ps1|sdss|des|decam|lsst|rubin|(neo)?wise|lco(gt)?|p48|p60|sedm|lt|not|ntt|"
    r"hst|jwst|aavso|goto|(super)?wasp|kelt|ngts|cheops)([-_ /][a-z]\w*)?",
    re.IGNORECASE,
)
_PARENT = re.compile(r"^(\w{2,})\.(?=[A-Za-z_])")
# A broker's prefix, a unit, an offset such as "- 2450000", and punctuation.
_TRIMMINGS = re.compile(r"^[a-z]:|\(.*\)|\[.*\]|(?<=d)\.?\s*[-_\u2212]?\s*2[\d.]{6,}$|[^a-z0-9]")
ERROR = re.compile(r"err(or)?s?|^er(?=mag|flux)|unc(ertainty)?|sig(ma)?")
_NO_VALUE = re.compile(
    r"err|^er(mag|flux)|sig|unc|^[el]_|lim|zp|flag|qual|weight|snr|s/n|jd|expo?(sure|time)|airmass",
    re.IGNORECASE,
)
_DURATION = re.compile(r"exp(?!mid)|integ|dur|cadence|width|err|corr|del")
_QUALITY = re.compile(
    r"qual|flags?\d*$|^(flag|dq|(is)?bad|good)|^(mask|grade|status)$|rejected|saturated"
)
_GOOD = re.compile(r"(is)?(good|valid|ok|usable|detected)")
_FLUX = re.compile(r"flux|rate|count|magnif|intens|jy|adu|lum")
_MAGNITUDE = re.compile(r"mag(?!nif)(?<!image)(?!e)")
# A variable's magnitude less that of a comparison star. K is a check star, or else a filter.
_VARIABLE, _COMPARISON = r"(v|var|variable|obj|object|target|t)\d*", r"(c|comp\w*|cmp|ref\w*)\d*"
_LESS = r" ?[-\u2212\u2013] ?"
_DIFFERENTIAL = re.compile(rf"{_VARIABLE}{_LESS}{_COMPARISON}( ?[(\[].*)?", re.IGNORECASE)
_CHECKING = re.compile(
    rf"({_VARIABLE}|{_COMPARISON}|k\d*){_LESS}({_COMPARISON}|(k|chk|check)\d*)", re.IGNORECASE
)
_FILTER = re.compile(r"[UBVRIJHKG]|[ugrizm]|[RI]c|Ks|[BR]P|W[1-4]|[ugriz]['p]")
_BAND = (
    r"(?:[UBVRIJHKGYL]|[ugrizyocw]|[RI]c|Ks|[BR]P|W[1-4]|[ugriz]['p]|z[gris]|[NF]UV|F\d{3}[WMN]"
    r"|C[VR]|T[GBR]|(?i:uv[wm][12]|vis\.?|clear|white))"
)
_SYSTEMS = r"(?i:ztf|sdss|ps1?|atlas|lsst|des|2mass|uvot|bessell|johnson|cousins|csp|gaia)"
_BAND_LABEL = re.compile(
    rf"(?:\w{{2,}}[_.:/ -]+)?{_BAND}|{_BAND}[_.-]\w{{2,}}|{_SYSTEMS}[_.:/ -]*(?i:{_BAND})"
)
_BY_FILTER = re.compile(rf"(?i:mag|flux)[_ ]?({_BAND})|({_BAND})(?:[_ ]?(?i:mag|flux))?")


class Says(NamedTuple):
    """What a name says that its column holds.

    Attributes
    ----------
    word : str
        The name in lower case, without its parent, punctuation or unit.
    flux : bool
        A quantity that rises as a star brightens.
    magnitude : bool
        A magnitude. ``magnification`` and ``image`` are none.
    differential : bool
        A star's magnitude less a comparison star's, as ``V-C`` is.
    filter : bool
        Just a filter, such as ``V``.
    band : str or None
        The filter that values are named after, as in ``MagR`` and ``g_flux``.
    no_value : bool
        Something other than the values, such as their errors.
    good : bool
        True in the good rows.
    quality : bool
        Quality flags.
    duration : bool
        An exposure's length or the like, and no moment.
    time : bool
        Moments, as ``Midpoint (MJD)`` does.
    """

    word: str
    flux: bool
    magnitude: bool
    differential: bool
    filter: bool
    band: str | None
    no_value: bool
    good: bool
    quality: bool
    duration: bool
    time: bool


@functools.lru_cache(maxsize=2**16)
def says(name: Any) -> Says:
    """Return what a name says."""
    text = str(name).strip()
    own = _PARENT.sub("", text)
    word = _TRIMMINGS.sub("", TIME_SUFFIX.sub(r"\1", own).lower())
    differential, band = _DIFFERENTIAL.fullmatch(text), _BY_FILTER.fullmatch(own)
    good, duration = _GOOD.fullmatch(word), _DURATION.search(word)
    magnitude = _MAGNITUDE.search(word) and "flux" not in word
    return Says(
        word=word,
        flux=bool(_FLUX.search(word)),
        magnitude=bool(magnitude or differential or _CHECKING.fullmatch(text)),
        differential=bool(differential),
        filter=bool(_FILTER.fullmatch(own)),
        band=band and (band[1] or band[2]),
        no_value=bool(_NO_VALUE.search(text)),
        good=bool(good),
        quality=bool(good or _QUALITY.search(word)),
        duration=bool(duration),
        time=not duration and ("jd" in text.lower() or word.startswith("time")),
    )


def says_good(name: Any) -> bool:
    """Say whether a name is that of a column in which true marks the good rows."""
    return says(name).good


def is_band_label(label: str) -> bool:
    """Say whether a cell names a filter, perhaps with its system: ``V``, ``ztfg`` or ``r.sdss``."""
    return bool(_BAND_LABEL.fullmatch(label))
