"""The columns that record the state of the instrument, and what each one records."""

from collections.abc import Collection
from enum import Enum
from typing import Any

from ..terms import Names
from .column import Columns
from .names import says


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
    said = says(name)
    return _ROLES.get(said.word, Role.FLAG if said.quality else Role.OTHER)


def find_diagnostics(series: Columns, asked: Any, taken: Collection[Any]) -> Names:
    """Return the columns that the user named, or those of a usual name that are not ``taken``."""
    if asked != "auto":
        return series.named(asked, "diagnostics").names
    usual = (c for c in series if c.word in _ROLES and _COPIES.get(c.word) not in series.by_word)
    return tuple(column.name for column in usual if column.name not in taken)
