"""A column that gives the unit of each row's value."""

from typing import Any

from ...errors import RankScanError
from ..parsing.units import difference_unit, is_magnitude, value_unit_in
from .column import NO_COLUMN, Column, Columns

_NAMES = ("unit", "units", "fluxunit", "fluxunits", "magunit", "magunits", "bunit")


def _one_for_each(column: Column, apart: list[Column]) -> bool:
    """Say whether a column has just one label for each combination of the columns ``apart``."""
    if any(c.nested for c in (column, *apart)):
        return column in apart or not column.nested
    own, *others = (c.labels for c in (column, *apart))
    combinations = set(zip(own, *others, strict=True))
    return len(combinations) == len({labels[1:] for labels in combinations})


def find_row_units(series: Columns, apart: list[Column]) -> tuple[Any, Column, dict[str, float]]:
    """Return the rows' commonest unit; and if there are others, their column and their factors.

    ``apart`` are the columns of ids and bands. Units that those keep apart need not be convertible.
    """
    for column in series.usual(*_NAMES):
        units = {x: value_unit_in(f"[{x}]") for x, _ in column.counts.most_common() if x}
        stated = [*units.values()]
        common = next(iter(stated), None)
        if all(unit == common for unit in stated):
            return common, NO_COLUMN, {}
        # A factor must do it, so AB magnitudes do not become janskys.
        target, own = difference_unit(common), [*map(difference_unit, stated)]
        if all(unit is not None and unit.is_equivalent(target) for unit in (target, *own)):
            return common, column, {x: unit.to(target) for x, unit in zip(units, own, strict=True)}
        mixed = len({bool(is_magnitude(unit)) for unit in stated}) > 1
        if mixed or not _one_for_each(column, apart):
            cure = "" if mixed else f", or set band_column to {column} to scan each as a band"
            raise RankScanError(
                f"Column {column} gives several units that cannot be converted to each other: "
                f"{', '.join(map(repr, units))}. Keep only the rows of one unit{cure}."
            )
    return None, NO_COLUMN, {}
