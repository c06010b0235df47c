"""What a column's name says about it."""

import functools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ...errors import RankScanError
from ...options import suggestion
from ..parsing.units import TIME_SUFFIX
from ..tables.store import listed

# Ordinary names, the preferred first, in `plain` form.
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
_OBSERVATORY = re.compile(
    r"(ztf|i?ptf|atlas|asas-?(sn|3)?|gaia|tess|kepler|k2|swift|uvot|ogle|moa|kmt(net|[acs])?|crts|"
    r"css|pan-?starrs|ps1|sdss|des|decam|lsst|rubin|(neo)?wise|lco(gt)?|p48|p60|sedm|lt|not|ntt|"
    r"hst|jwst|aavso|goto|(super)?wasp|kelt|ngts|cheops)([-_ /][a-z]\w*)?",
    re.IGNORECASE,
)
_PARENT = re.compile(r"^(\w{2,})\.(?=[A-Za-z_])")
# A broker's prefix, a unit, an offset such as "- 2450000", and punctuation.
_TRIMMINGS = re.compile(r"^[a-z]:|\(.*\)|\[.*\]|(?<=d)\.?\s*[-_\u2212]?\s*2[\d.]{6,}$|[^a-z0-9]")
_ERROR = re.compile(r"err(or)?s?|^er(?=mag|flux)|unc(ertainty)?|sig(ma)?")
_NO_VALUE = re.compile(
    r"err|^er(mag|flux)|sig|unc|^[el]_|lim|zp|flag|qual|weight|snr|s/n|jd|expo?(sure|time)|airmass",
    re.IGNORECASE,
)
_DURATION = re.compile(r"exp(?!mid)|integ|dur|cadence|width|err|corr|del")
_QUALITY = re.compile(
    r"qual|flags?\d*$|^(flag|dq|(is)?bad|good)|^(mask|grade|status)$|rejected|saturated"
)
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


def parent(name: Any) -> str:
    """Return the nested column that a column is a member of, or nothing."""
    match = _PARENT.match(str(name))
    return match[1] if match else ""


@functools.lru_cache(maxsize=4096)
def plain(name: Any) -> str:
    """Return a column's name in lower case, without its parent, punctuation or unit."""
    own = TIME_SUFFIX.sub(r"\1", _PARENT.sub("", str(name)))
    return _TRIMMINGS.sub("", own.strip().lower())


def says_flux(name: Any) -> bool:
    """Say whether a name is that of a quantity that rises as a star brightens."""
    return bool(_FLUX.search(plain(name)))


def is_differential(name: Any) -> bool:
    """Say whether a name is that of a star's magnitude less a comparison star's, as ``V-C`` is."""
    return bool(_DIFFERENTIAL.fullmatch(str(name).strip()))


def says_lower_error(name: Any) -> bool:
    """Say whether a name is that of the lower one of two errors, which may be written negative."""
    return bool(re.search(r"(neg|minus|lo|low|lower|down|min)(err|error)?$|^lo", plain(name)))


def says_magnitude(name: Any) -> bool:
    """Say whether a name is that of a magnitude. ``magnification`` and ``image`` are not."""
    if is_differential(name) or _CHECKING.fullmatch(str(name).strip()):
        return True
    return bool(_MAGNITUDE.search(plain(name))) and "flux" not in plain(name)


def says_good(name: Any) -> bool:
    """Say whether a name is that of a column in which true marks the good rows."""
    return bool(re.fullmatch(r"(is)?(good|valid|ok|usable|detected)", plain(name)))


def says_quality(name: Any) -> bool:
    """Say whether a name is that of a column of quality flags."""
    return bool(_QUALITY.search(plain(name))) or says_good(name)


def says_duration(name: Any) -> bool:
    """Say whether a name is that of an exposure's length or the like, and not of a moment."""
    return bool(_DURATION.search(plain(name)))


def says_lower_edge(name: Any, names: Sequence[Any]) -> bool:
    """Say whether the ``min`` in a name goes with a ``max`` in another, and so is no unit."""
    upper = re.sub("min$", "max", str(name).lower())
    return upper != str(name).lower() and upper in (str(other).lower() for other in names)


def is_filter(name: Any) -> bool:
    """Say whether a name is just that of a filter, such as ``V``."""
    return bool(_FILTER.fullmatch(_PARENT.sub("", str(name)).strip()))


def is_band_label(label: str) -> bool:
    """Say whether a cell names a filter, perhaps with its system: ``V``, ``ztfg`` or ``r.sdss``."""
    return bool(_BAND_LABEL.fullmatch(label))


def is_observatory(label: str) -> bool:
    """Say whether a cell names a survey or a telescope, and so no star."""
    return bool(_OBSERVATORY.fullmatch(label))


def filter_in(name: Any) -> str | None:
    """Return the filter that a column of values is named after, as ``MagR`` and ``g_flux`` are."""
    match = _BY_FILTER.fullmatch(_PARENT.sub("", str(name)).strip())
    return match and (match[1] or match[2])


def named(names: Sequence[Any], given: Any, option: str) -> tuple[Any, ...]:
    """Return the columns that the user named, in any case. False names none."""
    found = []
    for wanted in () if given is False else given if isinstance(given, list | tuple) else [given]:
        alike = [name for name in names if str(name).lower() == str(wanted).lower()]
        if wanted not in names and len(alike) != 1:
            raise RankScanError(
                f"There is no column {wanted!r} for {option}.{suggestion(wanted, names)} "
                + listed(names)
            )
        found.append(wanted if wanted in names else alike[0])
    return tuple(found)


def usual(names: Sequence[Any], words: Iterable[str]) -> Iterator[Any]:
    """Yield the columns that have these names, in the order of the words."""
    by_word = {plain(name): name for name in reversed(names)}
    if TIME_SUFFIX.match(str(by_word.get("time"))):  # TIME itself goes before TIME_MIN
        by_word["time"] = next((n for n in names if str(n).lower() == "time"), by_word["time"])
    return (by_word[word] for word in dict.fromkeys(words) if word in by_word)


def time_like(names: Sequence[Any]) -> list[Any]:
    """Return the columns whose names hold a Julian date's, such as ``Midpoint (MJD)``."""
    timed = (n for n in names if "jd" in str(n).lower() or plain(n).startswith("time"))
    return [name for name in timed if not says_duration(name)]


def value_like(names: Sequence[Any]) -> list[Any]:
    """Return the columns that may hold the values, where none has a usual name."""
    free = [name for name in names if not _NO_VALUE.search(str(name))]
    stated = [n for n in free if "flux" in plain(n) or "mag" in str(n).lower() or is_filter(n)]
    return stated or free


def magnitude_beside(names: Sequence[Any], flux: Any) -> Any:
    """Return the column that has the same measurements as a flux, in magnitudes; or None."""
    free = [name for name in names if name != flux and not _NO_VALUE.search(str(name))]
    twin = plain(flux).replace("flux", "mag")
    others = (n for n in free if (says_magnitude(n) or is_filter(n)) and not filter_in(flux))
    return next(usual(free, (twin, *MAG_NAMES)), next(others, None))


def error_like(names: Sequence[Any], value: Any, preferred: Sequence[str] = ()) -> Iterator[Any]:
    """Yield the columns that may hold the errors of these values, the likeliest first."""
    own, kind = plain(value), "flux" if says_flux(value) else "mag"
    others = [name for name in names if name != value]
    yield from usual(others, preferred)
    yield from (n for n in others if _ERROR.search(plain(n)) and _ERROR.sub("", plain(n)) == own)
    following = names[names.index(value) + 1 :][:1] if value in names else ()
    yield from (n for n in following if re.fullmatch(r"(s|err|error|sigma)\d+", plain(n)))
    yield from usual(others, (f"e{own}", f"d{own}", f"{own}std", *ERROR_NAMES))
    yield from usual(others, (own.replace(kind, word) for word in ("err", "sigma", "mer")))
    # Errors that are named after another column are that column's.
    taken = {plain(name) for name in others}
    alike = [
        name
        for name in others
        if re.search(
            f"{kind}.*(err|unc)|(err|unc|sig).*{kind}|^[ed]{kind}$|^{kind[0]}err$", plain(name)
        )
        and _ERROR.sub("", plain(name)) not in taken
    ]
    yield from alike if len(alike) == 1 else ()
