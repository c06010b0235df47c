"""Carry what is known of events from scan to scan: that they are not new, and their marks."""

import hashlib
import json
import os
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ...arrays import Ints, Records
from ...read.parsing.columns import run_starts
from ...read.parsing.times import as_modified, time_axis, to_stamps
from ..plain_columns import Meta, numbers_of
from ..storing.event_files import read_events
from .match_events import ORIGINS, SIGHTING, joined, matches, named_origins, sightings, time_shifts
from .rows import as_table, best_first, has_bands_apart, names_of, series_leaders

_UNSEEN = "out_of_sight"  # in meta: the events of earlier scans that no row stands for
_SURE = 0.5  # the likeness from which a row stands for an earlier event


def remembered(events: QTable) -> Records:
    """Return the sightings of earlier scans that a table keeps in its ``meta``."""
    rows = ((*key, *rest) for key, *rest in events.meta.get(_UNSEEN, []))
    return np.fromiter(rows, SIGHTING).view(np.recarray)


def remember(events: QTable, unseen: Records) -> None:
    """Keep sightings of earlier scans in a table's ``meta``."""
    if rows := [[[name, way, band], *rest] for name, way, band, *rest in unseen.tolist()]:
        events.meta[_UNSEEN] = rows


def run_key(events: QTable) -> str:
    """Return a name for a scan's marks, which any part of its table that is ranked alike shares."""
    ranked = events[best_first(events)]
    numbers = np.array([numbers_of(ranked, "score"), time_axis(ranked["t_start"]).values], "<f8")
    content = json.dumps(names_of(ranked)).encode() + numbers.tobytes()
    return hashlib.sha256(content).hexdigest()[:20]


def loaded(events: Any) -> Any:
    """Return the table in a file, if this is a path, and otherwise what was given."""
    return read_events(events) if isinstance(events, str | os.PathLike) else events


def earlier_events(previous: Any) -> QTable:
    """Return the table that ``previous=`` gives."""
    return as_table(
        loaded(previous),
        ("object_id", "t_start", "t_stop", "direction", "score"),
        "previous must be an event table that scan_survey returned, or the file that holds it.",
    )


def _in_days(events: QTable, model: Any) -> Records:
    """Return a table's rows, with their times in days on the time scale of the ``model``."""
    times = [events["t_start"], events["t_stop"]]
    if all(isinstance(own, Time) and own.scale != "local" for own in (model, *times)):
        times = [getattr(own, model.scale) for own in times]
    starts, stops = (as_modified(to_stamps(own)[1]) for own in times)
    rows = sightings(events, starts, stops, has_bands_apart(events))
    inputs = events.meta.get("inputs", [])
    if len(inputs) == 1 and not events.meta.get("reading", {}).get("join_files"):
        (rows.file,) = inputs  # which has no column of its own
    return rows


def lost_inputs(events: QTable, earlier: QTable) -> list[str]:
    """Return the files that the earlier scan read, and that now cannot be read or are blank."""

    def readable(meta: Meta) -> set[str]:
        stamps = zip(meta.get("inputs", []), meta.get("input_stamps", []), strict=False)
        failed = {entry["file"] for entry in meta.get("failed", [])}
        return {file for file, (size, _) in stamps if size} - failed

    lost = readable(earlier.meta) - readable(events.meta)
    return [file for file in events.meta["inputs"] if file in lost]


def agreed(size: int, rows: Ints, marks: Any, otherwise: str = "disputed") -> Any:
    """Return the marks of so many rows, of which these get these marks. Others are blank."""
    result = np.full(size, "", object)
    result[rows] = marks
    result[rows[result[rows] != marks]] = otherwise
    return result


def or_else(marks: Any, others: Any) -> Any:
    """Return marks, with the others in place of those that are blank."""
    return np.where(marks == "", others, marks)


def mark_column(marks: Any) -> Any:
    """Return marks as an array with room for any of the report's."""
    return np.array(marks, f"U{max(map(len, [*marks, 'rejected']))}")


def _inherited(size: int, claims: Records, marks: Any, n_listed: int) -> Any:
    """Return the mark that each row gets from the earlier events that claim it.

    The last table, whose events come first, has the user's last word. A dispute is judged again
    from the remembered events, as the events may part.
    """
    given = marks != ""
    listed = given & (claims.old < n_listed)
    last, undisputed, older = (
        agreed(size, claims.new[chosen], marks[chosen])
        for chosen in (listed, listed & (marks != "disputed"), given & ~listed)
    )
    return np.where((last == "disputed") & (undisputed == ""), or_else(older, last), last)


def with_new(events: QTable, earlier: QTable) -> QTable:
    """Add the column ``new`` to a survey's events, and any marks of the earlier ones.

    No event is forgotten, whatever has hidden it. Unless a row stands for it, with much the same
    window and its mark, it goes into ``meta``, from where the next scan takes it.
    """
    known, size = joined(_in_days(earlier, events["t_start"]), remembered(earlier)), len(events)
    before = {Path(file).name for file in earlier.meta.get("inputs", [])}
    rows, shifts = _in_days(events, None), time_shifts(events, earlier)
    # Files tell objects apart only if they were there before: a survey's one file may be renamed.
    found = matches(known, rows, shifts, may_move=lambda _, name: name not in before)
    claims = found[run_starts(found.old)]  # each earlier event claims its best row
    new = np.ones(size, bool)
    new[claims.new] = False
    new[found.new[found.overlaps]] = False  # with more data, one row may have become several
    claims = claims[np.lexsort((-claims.likeness, claims.new))]
    closest = claims[run_starts(claims.new)]
    marks, own = (
        _inherited(size, claims, known.mark[claims.old], len(earlier)),
        known.mark[closest.old],
    )
    marks = or_else(marks, agreed(size, closest.new, own))
    carried = np.isin(own, ["", "disputed"]) | (own == marks[closest.new])
    remember(events, np.delete(known, closest.old[carried & (closest.likeness >= _SURE)]))
    events["new"] = new
    if "mark" in earlier.colnames or any(known.mark):
        leaders = series_leaders(events)  # the mark of a whole series goes to its new events
        of_series = agreed(size, leaders[~new], marks[~new], otherwise="")
        events["mark"] = mark_column(or_else(marks, of_series[leaders]))
    if origins := named_origins(events, earlier):
        events.meta[ORIGINS] = sorted(origins)
    events.meta["first_scan"] = earlier.meta.get("first_scan") or run_key(earlier)
    return events
