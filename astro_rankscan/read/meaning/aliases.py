"""Tell which of the names that observers have typed are those of one star."""

import re
from typing import Any

import numpy as np

from ...arrays import Bools, Floats
from ..parsing.columns import is_text, to_floats
from ..parsing.times import parse_times, to_stamps
from .column import Column
from .plausible import within

_NEAR, _ALIKE = 3.0, 0.3  # days, and magnitudes
_FEW = 8  # names; among more, some stars are as bright as each other by chance
_VARIABLE = re.compile(r"([A-Z]{1,3}|V\d+)[A-Z]{3}")  # as in SS CYG, ETA CAR and V339 DEL


def _spelling(name: str) -> str:
    """Return a name without what people vary: case, spaces, leading zeros and a prefix ``SN``."""
    return re.sub(r"^(SN|AT)(?=\W*\d{4})|(?<!\d)0+(?=\d)|[^A-Z\d+]", "", name.upper())


def _catalogue(spelling: str) -> str:
    """Return what the names of one catalogue have in common. No star has two of those."""
    return "variable" if _VARIABLE.fullmatch(spelling) else re.split(r"\d", spelling)[0]


def _agree(time: Floats, value: Floats, band: Any, one: Bools, other: Bools) -> bool:
    """Say whether two sets of rows, sorted by time, have the same magnitudes when they meet."""
    gaps: list[float] = []
    for name in np.intersect1d(band[one], band[other]):
        own, known = (np.flatnonzero(rows & (band == name)) for rows in (one, other))
        nearest = known[np.interp(time[own], time[known], range(known.size)).round().astype(int)]
        apart, differences = (np.abs(x[own] - x[nearest]) for x in (time, value))
        gaps.extend(differences[apart <= _NEAR])
    return within(np.array(gaps), (-np.inf, _ALIKE))


def find_aliases(
    ids: Column, auid: Column, time: Column, value: Column, band: Column
) -> dict[str, str]:
    """Return, for each name in a column, the commonest name of the same star.

    Names are one star's if they are spelt alike or have the same AUID. So are those from different
    catalogues, such as ``SN 2011FE`` and ``PTF11KLY``, if their magnitudes agree.
    """
    if len(ids.counts) < 2:
        return {name: name for name in ids.counts}
    names = ids.labels
    auids = dict(zip(names[::-1], auid.labels[::-1], strict=True)) if auid else {}
    keys = {name: auids.get(name) or _spelling(name) for name in ids.counts}
    dates, mags = time.whole("times"), to_floats(value.whole("numbers"), f"Column {value}")
    _, days = to_stamps(parse_times(dates, f"Column {time}") if is_text(dates) else dates)
    bands = band.labels if band else np.zeros_like(days)
    order = days.argsort()
    order = order[np.isfinite(days + mags)[order]]
    days, mags, bands, names = (column[order] for column in (days, mags, bands, names))
    few = not auid and len({*keys.values()}) <= _FEW
    stars: dict[str, str] = {}  # the commonest name of each key's star

    def rows_of(*own: str) -> Bools:
        return np.isin(names, [name for name, key in keys.items() if key in own])

    def is_of(key: str, star: str) -> bool:
        own = [other for other, name in stars.items() if name == star]
        if _catalogue(key) in map(_catalogue, own):
            return False
        return _agree(days, mags, bands, rows_of(key), rows_of(*own))

    for name, _ in ids.counts.most_common():
        if (key := keys[name]) not in stars:
            stars[key] = next((star for star in stars.values() if few and is_of(key, star)), name)
    return {name: stars[key] for name, key in keys.items()}
