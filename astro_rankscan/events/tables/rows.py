"""What the rows of an event table say: their objects, flags and series."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy.table import QTable, Row

from ...annotate.flags.instrument import ASIDE
from ...arrays import Bools, Ints
from ...errors import RankScanError
from ...read.parsing.columns import to_floats, to_labels
from ...read.parsing.times import MISSION_DAYS
from ..cells import numbers_of
from ..printing.screen import EventTable
from .flags import flag_bits


def as_table(
    events: Any,
    needed: Sequence[str] = ("t_start", "t_stop"),
    complaint: str = "Give the table that find_events returned, or one of its rows.",
) -> QTable:
    """Return an event table, or one of its rows, as a table.

    The ``complaint`` is for one that lacks a column, and may name those that are ``{missing}``.
    """
    if isinstance(events, Row):
        events = events.table[[events.index]]
    if missing := [name for name in needed if name not in getattr(events, "colnames", ())]:
        raise RankScanError(complaint.format(missing=", ".join(missing)))
    return EventTable(events, copy=False)


def texts_of(events: QTable, name: str) -> list[str]:
    """Return a column as text, which keeps every digit of an id; blank if it is absent."""
    if name not in events.colnames or not len(events):
        return [""] * len(events)
    return to_labels(events[name]).tolist()


def names_of(events: QTable) -> list[str]:
    """Return what to call the object of each event."""
    if "object_id" in events.colnames:
        return texts_of(events, "object_id")
    if "member" in events.colnames:
        pairs = zip(texts_of(events, "member"), texts_of(events, "label"), strict=True)
        return [f"{label} [{member}]" if label else f"member {member}" for member, label in pairs]
    return [events.meta.get("label") or "light curve"] * len(events)


def has_bands_apart(events: QTable) -> bool:
    """Say whether each band was scanned alone."""
    return bool(events.meta.get("options", {}).get("bands") == "separate")


def has_flag(events: QTable, *words: str) -> Bools:
    """Say which events have any of these flags."""
    return flag_bits(texts_of(events, "flags")) & flag_bits([",".join(words)]) != 0


def is_doubted(events: QTable) -> Any:
    """Say which events are set aside, as likely the instrument's."""
    return has_flag(events, *ASIDE)


def is_new(events: QTable) -> Bools:
    """Say which events an earlier scan lacked; none, if there was no such scan."""
    return (
        np.asarray(events["new"], bool) if "new" in events.colnames else np.zeros(len(events), bool)
    )


def best_first(events: QTable) -> Ints:
    """Return the rows in the order of their scores, the highest first."""
    return np.argsort(-numbers_of(events, "score"), kind="stable")


def object_codes(
    events: QTable, names: Sequence[str] = ("file", "member", "object_id")
) -> list[Ints]:
    """Return, as numbers, each of the columns that together tell one object from another."""
    names = [name for name in names if name in events.colnames]
    return [np.unique(to_labels(events[name]), return_inverse=True)[1] for name in names]


def series_leaders(events: QTable) -> Ints:
    """Return for each row the first row of its series, which is itself if it has no period.

    A series is the events of one object that have one ``period``.
    """
    leaders = np.arange(len(events))
    if "period" in events.colnames:
        period = to_floats(events["period"], "period")
        if len(rows := np.flatnonzero(np.isfinite(period))):
            keys = [period[rows], *object_codes(events[rows])]
            _, first, series = np.unique(keys, return_index=True, return_inverse=True, axis=1)
            leaders[rows] = rows[first][series.ravel()]
    return leaders


def one_for_each_series(events: QTable, aside: Bools) -> tuple[Ints, Ints]:
    """Return the rows that stand for the candidates, and each one's number of events.

    The best of a series stands for it, unless that is set ``aside`` and another is not.
    """
    order = np.lexsort((-np.asarray(events["score"]), aside))
    leaders, counts = np.unique(order[series_leaders(events[order])], return_counts=True)
    return leaders, counts


def shown_spells(events: QTable) -> list[dict[str, Any]]:
    """Return the times of shared events, on the scale on which the table's times are shown."""
    origin = MISSION_DAYS.get(events.meta.get("time_format"), 0.0)
    origin *= getattr(events["t_start"], "format", None) == "jd"
    spells = events.meta.get("shared_times", [])
    return [s | {"start": s["start"] - origin, "stop": s["stop"] - origin} for s in spells]
