"""The columns that record the state of the instrument, and what each one records."""

from collections.abc import Collection, Sequence
from enum import Enum
from typing import Any

from .names import named, plain, says_quality


class Role(Enum):
    """What a column records. The value says it in a sentence."""

    RAW = "the flux before the pipeline's corrections"
    BACKGROUND = "the background"
    POSITION = "the star's position on the detector"
    SEEING = "the seeing"
    SKY = "the brightness of the sky"
    DEPTH = "the limiting magnitude"
    FLAG = "a quality flag"
    OTHER = "a diagnostic that you named"


_NAMES = {
    Role.RAW: ("sapflux",),
    Role.BACKGROUND: ("sapbkg", "fluxbkg"),
    Role.POSITION: (
        *("momcentr1", "momcentr2", "poscorr1", "poscorr2"),
        *("centroidcol", "centroidrow", "sapx", "sapy"),
    ),
    Role.SEEING: ("fwhm", "seeing", "sciinpseeing", "maj", "psffwhm"),
    Role.SKY: ("sky", "skybg", "skybackground", "background", "bkg", "scibckgnd"),
    Role.DEPTH: (
        *("limitmag", "limitingmag", "limmag", "maglim"),
        *("diffmaglim", "mag5sig", "fivesigmadepth", "limitingmagnitude", "maglimit"),
    ),
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names}
_COPIES = {"centroidcol": "momcentr1", "centroidrow": "momcentr2"}  # which lightkurve makes


def role_of(name: Any) -> Role:
    """Return what a column of this name records."""
    return _ROLES.get(plain(name), Role.FLAG if says_quality(name) else Role.OTHER)


def find_diagnostics(series: Sequence[Any], asked: Any, taken: Collection[Any]) -> tuple[Any, ...]:
    """Return the columns that the user named, or those of a usual name that are not ``taken``."""
    if asked != "auto":
        return named(series, asked, "diagnostics")
    words = set(map(plain, series))
    return tuple(
        name
        for name in series
        if plain(name) in _ROLES and name not in taken and _COPIES.get(plain(name)) not in words
    )
