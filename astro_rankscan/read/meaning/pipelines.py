"""What lightkurve and the pipelines of Kepler, K2 and TESS have done to a flux."""

from typing import Any

import numpy as np

from ..tables.in_memory import CHOSEN_CUTS
from ..terms import Keywords
from .column import NO_COLUMN, Column, Columns
from .names import says

_IMPULSIVE = 512  # the bit of TESS's impulsive outliers
_K2_CORRECTED = ("K2SFF", "EVEREST", "K2SC", "K2VARCAT")
_UNDETRENDED = {"cal_psf_flux": "psf_flux", "cal_aper_flux": "aperture_flux"}
ROLL = (
    "This K2 curve is not corrected for the telescope's roll, which makes a false dip every six "
    "hours. Scan the star's K2SFF or EVEREST light curve, or correct this one first with "
    "lc.to_corrector('sff').correct()."
)


def _is_from(header: Keywords, mission: str) -> bool:
    return mission in (header.get("TELESCOP"), header.get("MISSION"))


def is_clipped(header: Keywords) -> bool:
    """Say whether lightkurve has dropped the cadences that TESS flags as impulsive outliers."""
    mask = header.get(CHOSEN_CUTS, 0)
    dropped = mask != "none" if isinstance(mask, str) else bool(int(mask) & _IMPULSIVE)
    return dropped and _is_from(header, "TESS")


def _is_untouched(table: Columns, flux: Column, origin: Any) -> bool:
    """Say whether a flux is still the pipeline's, whose name lightkurve keeps as its origin."""
    if not ((original := table.by_name.get(origin)) and original.numeric and flux.numeric):
        return True
    with np.errstate(all="ignore"):
        ratio = flux.numbers / original.numbers
    ratio = ratio[np.isfinite(ratio)]
    return np.allclose(ratio, ratio[:1], rtol=1e-5, atol=0)


def follows_roll(header: Keywords, table: Columns, value: Column) -> bool:
    """Say whether these are the K2 pipeline's own fluxes, which still show the telescope's roll."""
    author = header.get("AUTHOR")
    if not _is_from(header, "K2") or author in _K2_CORRECTED:
        return False
    if not (origin := header.get("FLUX_ORIGIN") if value.word == "flux" else value.name):
        return author == "K2"
    return says(origin).word in ("sapflux", "pdcsapflux") and _is_untouched(table, value, origin)


def undetrended(header: Keywords, table: Columns) -> Any:
    """Return the name of TGLC's plain flux, if lightkurve has loaded the detrended one."""
    origin = header.get("FLUX_ORIGIN", "")
    plain, flux = (
        table.by_name.get(name, NO_COLUMN) for name in (_UNDETRENDED.get(origin), "flux")
    )
    return plain.name if plain and flux and _is_untouched(table, flux, origin) else None
