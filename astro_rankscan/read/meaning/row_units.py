"""A column that gives the unit of each row's value."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ...errors import RankScanError
from ..parsing.columns import distinct_labels
from ..parsing.units import difference_unit, is_magnitude, value_unit_in
from ..tables.store import Store
from .names import usual

_NAMES = ("unit", "units", "fluxunit", "fluxunits", "magunit", "magunits", "bunit")


class RowUnits(NamedTuple):
    """The column, and the factor that brings the rows of each of its labels to the common unit."""

    column: Any
    factors: dict[str, float]

    def scale(self, cells: Any) -> Any:
        """Return each row's factor."""
        labels, place = distinct_labels(cells)
        return np.array([self.factors.get(label, 1.0) for label in labels])[place]


def find_row_units(store: Store, series: list[Any], apart: Any) -> tuple[Any, RowUnits | None]:
    """Return the commonest unit of the rows, if they state any, and how to convert the others.

    ``apart`` are the columns of ids and bands. Units that those keep apart need not be convertible.
    """
    for name in usual(series, _NAMES):
        counts = Counter[str]()
        for labels, place in map(distinct_labels, store.pieces(name)):
            counts.update(dict(zip(labels, np.bincount(place).tolist(), strict=True)))
        units = {x: value_unit_in(f"[{x}]") for x, _ in counts.most_common() if x}
        common = next(iter(units.values()), None)
        if all(unit == common for unit in units.values()):
            return common, None
        if all(unit is not None and _converts(unit, common) for unit in units.values()):
            factors = {x: difference_unit(u).to(difference_unit(common)) for x, u in units.items()}
            return common, RowUnits(name, factors)
        kinds = {bool(is_magnitude(unit)) for unit in units.values()}
        if len(kinds) > 1 or not _one_for_each(store, name, apart):
            cure = f", or set band_column to {name!r} to scan each as a band" * (len(kinds) == 1)
            raise RankScanError(
                f"Column {name!r} gives several units that cannot be converted to each other: "
                f"{', '.join(map(repr, units))}. Keep only the rows of one unit{cure}."
            )
    return None, None


def _converts(unit: Any, common: Any) -> bool:
    """Say whether a factor turns one unit into another. None turns AB magnitudes into janskys."""
    return common is not None and difference_unit(unit).is_equivalent(difference_unit(common))


def _one_for_each(store: Store, name: Any, apart: Any) -> bool:
    """Say whether a column has just one label for each combination of the columns ``apart``."""
    if name in store.vectors or any(column in store.vectors for column in apart):
        return name in apart or name not in store.vectors
    codes = [distinct_labels(store.peek(n, rows=store.n_rows))[1] for n in (name, *apart)]
    combinations = np.unique([*codes, 0 * codes[0]], axis=1)
    return combinations.shape[1] == np.unique(combinations[1:], axis=1).shape[1]
