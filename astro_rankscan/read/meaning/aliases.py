"""Tell which of the names that observers have typed are those of one star."""

import re
from typing import Any

import numpy as np

from ...arrays import Bools, Floats
from ..parsing.columns import distinct_labels, is_text, to_floats, to_labels
from ..parsing.times import parse_times, to_stamps
from ..surveys.conventions import Measure
from ..tables.store import Store
from .names import usual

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
        nearest = known[
            np.interp(time[own], time[known], np.arange(len(known))).round().astype(int)
        ]
        gaps.extend(np.abs(value[own] - value[nearest])[np.abs(time[own] - time[nearest]) <= _NEAR])
    return len(gaps) > 0 and bool(np.median(gaps) < _ALIKE)


def find_aliases(store: Store, column: Any, measure: Measure, band: Any) -> dict[str, str]:
    """Return, for each name in a column, the commonest name of the same star.

    Names are one star's if they are spelt alike or have the same AUID. So are those from different
    catalogues, such as ``SN 2011FE`` and ``PTF11KLY``, if their magnitudes agree.
    """
    auid = next(usual(store.names, ["auid"]), None)
    kinds: Any = dict.fromkeys({column, auid, *band} - {None}, "labels")
    cells = store.cells(kinds | {measure.time: "times", measure.value: "numbers"}, 0, store.n_rows)
    names, code = distinct_labels(cells[column])
    if len(names) < 2:
        return dict(zip(names, names, strict=True))
    time, value = cells[measure.time], to_floats(cells[measure.value], f"Column {measure.value!r}")
    time = to_stamps(parse_times(time, f"Column {measure.time!r}") if is_text(time) else time)[1]
    keys = [_spelling(name) for name in names]
    if auid is not None:
        auids = to_labels(cells[auid])[np.unique(code, return_index=True)[1]]
        keys = [str(own) or key for own, key in zip(auids, keys, strict=True)]
    order = np.argsort(time)[: np.count_nonzero(~np.isnan(time))]
    order = order[np.isfinite(value[order])]
    rows = time[order], value[order], to_labels(cells[band[0]])[order] if band else 0 * order
    key_of_row, few = np.array(keys)[code[order]], auid is None and len(set(keys)) <= _FEW
    stars: dict[str, str] = {}  # the commonest name of each key's star

    def is_of(key: str, star: str) -> bool:
        own = [other for other in stars if stars[other] == star]
        if _catalogue(key) in map(_catalogue, own):
            return False
        return _agree(*rows, key_of_row == key, np.isin(key_of_row, own))

    for k in np.argsort(-np.bincount(code), kind="stable"):
        if keys[k] not in stars:
            alike = (star for star in stars.values() if few and is_of(keys[k], star))
            stars[keys[k]] = next(alike, names[k])
    return {name: stars[key] for name, key in zip(names, keys, strict=True)}
