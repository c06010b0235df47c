"""How many of a survey's candidates are expected to be false positives."""

import warnings
from typing import Any, Literal

import numpy as np
from astropy.table import QTable

from ...arrays import Bools, Ints
from ...errors import RankScanError, RankScanWarning
from ...options import check_choice
from ..plain_columns import numbers_of, texts_of
from ..printing.wording import are_dips
from .rows import as_table, best_first, has_flag, is_doubted, object_leaders

_OTHER = {"brightening": "dimming", "dimming": "brightening"}


def rows_by_direction(events: QTable) -> dict[str, int]:
    """Return the number of rows of each direction, by which a table is known to be whole."""
    directions = texts_of(events, "direction")
    return {name: directions.count(name) for name in _OTHER}


def expected_false_positives(
    events: QTable, score: Any, direction: Literal["brightening", "dimming"] = "brightening"
) -> Any:
    """Estimate how many objects with at least this score are false positives.

    Noise, artefacts and variable stars are assumed to brighten as often as they dim, and the real
    events to go in one direction only. So the estimate is the number of objects whose best event
    goes in the opposite direction. Its uncertainty is its square root. Rows that are set aside as
    the instrument's do not count, as in the printed list.

    A star that only drifts, by much, is listed as a brightening whether it rises or falls. As many
    drifts are assumed to go each way, so twice the rarer kind is added.

    The estimate is too high if real events go in the opposite direction too, such as eclipses in a
    search for microlensing. It is too low if artefacts go mostly in the direction that you seek.

    Parameters
    ----------
    events : astropy.table.QTable
        The events of a scan with ``direction="both"``. If you cut the table, cut both directions
        in the same way. Only rows of the table are counted: to try a score below the table's
        lowest, scan again with a larger ``max_fap``.
    score : float or array-like
        The lowest score that you accept, or several such scores.
    direction : {"brightening", "dimming"}
        The direction of the events that you seek.

    Returns
    -------
    int or numpy.ndarray

    Raises
    ------
    RankScanError
        If the scan searched only one direction, or its ``min_score`` was above this score.

    Warns
    -----
    RankScanWarning
        If all rows of the opposite direction have been removed from the table.

    Examples
    --------
    Of these four stars, one has a dimming with a score above 2:

    >>> import numpy as np
    >>> import astro_rankscan as rs
    >>> t = np.arange(500.0)
    >>> flux = np.random.default_rng(0).normal(100, 1, (4, 500))
    >>> for star, height in enumerate([8, 8, 8, -8]):
    ...     flux[star] += height * (abs(t - 100 * (star + 1)) < 10)
    >>> ids = np.repeat(range(4), 500)
    >>> survey = {"object_id": ids, "time": np.tile(t, 4), "flux": flux.ravel()}
    >>> rs.expected_false_positives(rs.scan_survey(survey), score=2)
    1
    """
    events, cuts = as_table(events), np.asarray(score)
    check_choice(direction, "direction", ("brightening", "dimming"))
    options = events.meta.get("options", {})
    if cuts.dtype.kind not in "iuf" or np.isnan(cuts).any():
        raise RankScanError(f"score must be one or more numbers, such as 2, not {score!r}.")
    if options.get("direction", "both") != "both":
        raise RankScanError(
            "False positives are counted from the events of the opposite direction, but this "
            "scan searched only one direction. Scan with direction='both'."
        )
    if (lowest := options.get("min_score")) and np.any(cuts < lowest):
        raise RankScanError(
            f"The scan kept no events with a score below {lowest:g}. "
            "Scan again with a lower min_score."
        )
    other = _OTHER[direction]
    if events.meta.get("n_rows", {}).get(other) and not rows_by_direction(events)[other]:
        warnings.warn(
            f"False positives are counted from the {other}s, but all of them have been "
            "removed from this table. Give the table from before you cut it to one direction.",
            RankScanWarning,
            stacklevel=2,
        )
    counts = _false_above(events[~is_doubted(events)], cuts)[direction]
    return counts if counts.ndim else int(counts)


def _false_above(events: QTable, scores: Any) -> dict[str, Any]:
    """Return, for each direction, the false objects expected with these scores."""
    ranked = events[best_first(events)]
    best = ranked[np.unique(object_leaders(ranked))]
    lowered, dips = -numbers_of(best, "score"), are_dips(best)  # in ascending order

    def above(chosen: Bools) -> Any:
        return np.searchsorted(lowered[chosen], -1.0 * scores, "right")

    # The scan takes a large drift for a brightening, whichever way it goes.
    drifts = ~dips & has_flag(best, "unbounded")
    falling, rising = (
        above(drifts & has_flag(best, end) & np.isnan(numbers_of(best, side)))
        for end, side in (("start", "half_rise"), ("end", "half_decay"))
    )
    return {"brightening": above(dips) + 2 * np.minimum(falling, rising), "dimming": above(~dips)}


def opposite_at(rows: QTable, events: QTable, with_flagged: bool) -> Ints | None:
    """Return the count of opposite objects for each row; None if it would not mean anything."""
    meta, left = events.meta, rows_by_direction(events)
    # A table that does not record its rows is taken as cut if it lacks a direction.
    whole = left == meta["n_rows"] if "n_rows" in meta else all(left.values())
    both = meta.get("options", {}).get("direction") == "both"
    if not (whole and both and meta.get("n_objects", 1) > 1):
        return None
    counted = events if with_flagged else events[~is_doubted(events)]
    counts = _false_above(counted, numbers_of(rows, "score"))
    return np.where(are_dips(rows), counts["dimming"], counts["brightening"])
