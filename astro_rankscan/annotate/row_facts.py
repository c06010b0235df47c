"""What the flags, the series and the studies ask of a scan's rows."""

from typing import Any

from ..arrays import Bools, Floats, Records
from ..scan.prepare.cadences import DENSE
from ..scan.records import SIGNIFICANT


def points_of(rows: Records) -> tuple[Any, Any]:
    """Return the first point of a row's window, and the point after it; or those of each row."""
    return rows["first"], rows["last"] + 1


def are_significant(rows: Records) -> Bools:
    """Say which rows count as events."""
    return rows["fap"] <= SIGNIFICANT


def are_dense(rows: Records) -> Bools:
    """Say which rows have bins as fine as those from space."""
    return rows["step"] < DENSE


def are_alike(sizes: Floats, i: Any, factor: float) -> Bools:
    """Say which rows have a size within this factor of row ``i``'s."""
    own = sizes[i]
    return (sizes < factor * own) & (factor * sizes > own)
