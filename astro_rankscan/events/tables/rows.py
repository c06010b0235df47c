"""What the rows of an event table say: their objects, flags and series."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from astropy.table import QTable, Row

from ...annotate.flags.instrument import ASIDE
from ...arrays import Bools, Ints, Records
from ...errors import RankScanError
from ...read.parsing.columns import distinct_labels
from ..plain_columns import numbers_of, records, texts_of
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


def one_event(event: Any) -> QTable:
    """Return a row of an event table as a table."""
    if len(event := as_table(event)) != 1:
        raise RankScanError(f"Give one event, such as events[0]. You gave {len(event)}.")
    return event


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
    return events.meta.get("options", {}).get("bands") == "separate"


def has_flag(events: QTable, *words: str) -> Bools:
    """Say which events have any of these flags."""
    return flag_bits(texts_of(events, "flags")) & flag_bits([",".join(words)]) != 0


def is_doubted(events: QTable) -> Any:
    """Say which events are set aside, as likely the instrument's."""
    return has_flag(events, *ASIDE)


def is_new(events: QTable) -> Bools:
    """Say which events an earlier scan lacked; none, if there was no such scan."""
    return numbers_of(events, "new") > 0


def best_first(events: QTable) -> Ints:
    """Return the rows in the order of their scores, the highest first."""
    return np.argsort(-numbers_of(events, "score"), kind="stable")


def object_codes(
    events: QTable, names: Sequence[str] = ("file", "member", "object_id")
) -> list[Ints]:
    """Return, as numbers, each of the columns that together tell one object from another."""
    return [distinct_labels(events[name])[1] for name in names if name in events.colnames]


def first_alike(*keys: Any) -> Ints:
    """Return for each row the first row that has the same keys."""
    _, firsts, kind = np.unique(keys, return_index=True, return_inverse=True, axis=1)
    return firsts[kind.ravel()]


def object_leaders(events: QTable) -> Ints:
    """Return for each row the first row of its object."""
    return first_alike(np.zeros(len(events)), *object_codes(events))


def series_leaders(events: QTable) -> Ints:
    """Return for each row the first row of its series, which is itself if it has no period.

    A series is the events of one object that have one ``period``.
    """
    leaders, period = np.arange(len(events)), numbers_of(events, "period")
    if len(rows := np.flatnonzero(np.isfinite(period))):
        leaders[rows] = rows[first_alike(period[rows], *object_codes(events[rows]))]
    return leaders


def shortlist(events: QTable, show_flagged: bool) -> Records:
    """Return the candidates for people to look at: one for each series, in the table's order.

    Each has its ``row``, its ``n_series`` events, and whether it is set ``aside``, ``new``,
    ``rising`` or ``lasting``. The best of a series stands for it, unless that is set aside and
    another is not.
    """
    aside = is_doubted(events) & (not show_flagged)
    order = np.lexsort((-numbers_of(events, "score"), aside))
    rows, counts = np.unique(order[series_leaders(events[order])], return_counts=True)
    kinds = {word: has_flag(events, word)[rows] for word in ("rising", "lasting")}
    return records(row=rows, n_series=counts, aside=aside[rows], new=is_new(events)[rows], **kinds)


def first(count: int, chosen: Bools) -> Bools:
    """Say which are the first so many of those chosen."""
    return chosen & (np.cumsum(chosen) <= count)
