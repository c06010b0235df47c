"""Carry what is known of events from scan to scan: that they are not new, and their marks."""

import hashlib
import json
import os
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable
from astropy.time import Time

from ...arrays import Bools, Ints
from ...errors import RankScanError
from ...read.parsing.times import as_modified, time_axis, to_stamps
from ..storing.event_files import read_events
from .match_events import ORIGINS, Sighting, matches, named_origins, sightings, time_shifts
from .rows import as_table, names_of, series_leaders

_UNSEEN = "out_of_sight"  # in meta: the events of earlier scans that no row stands for
_SURE = 0.5  # the likeness from which a row stands for an earlier event


def remembered(events: QTable) -> list[Sighting]:
    """Return the events of earlier scans that a table keeps in its ``meta``."""
    return [Sighting(tuple(key), *rest) for key, *rest in events.meta.get(_UNSEEN, [])]


def remember(events: QTable, unseen: list[Sighting]) -> None:
    """Keep events of earlier scans in a table's ``meta``."""
    if unseen:
        events.meta[_UNSEEN] = [[list(key), *rest] for key, *rest in unseen]


def run_key(events: QTable) -> str:
    """Return a name for a scan's marks, which any part of its table that is ranked alike shares."""
    ranked = events[np.argsort(-np.asarray(events["score"]), kind="stable")]
    digest = hashlib.sha256(json.dumps(names_of(ranked)).encode())
    for numbers in (ranked["score"], time_axis(ranked["t_start"])[0]):
        digest.update(np.asarray(numbers, "<f8").tobytes())
    return digest.hexdigest()[:20]


def earlier_events(previous: Any) -> QTable:
    """Return the table that ``previous=`` gives."""
    events = read_events(previous) if isinstance(previous, str | os.PathLike) else previous
    needed = {"object_id", "t_start", "t_stop", "direction", "score"}
    if not needed <= set(getattr(events, "colnames", ())):
        raise RankScanError(
            "previous must be an event table that scan_survey returned, or the file that holds it."
        )
    return as_table(events)


def _in_days(events: QTable, model: Any) -> list[Sighting]:
    """Return a table's rows, with their times in days on the time scale of the ``model``."""
    times = [events["t_start"], events["t_stop"]]
    if all(isinstance(own, Time) and own.scale != "local" for own in (model, *times)):
        times = [getattr(own, model.scale) for own in times]
    rows = sightings(events, *(as_modified(to_stamps(own)[1]) for own in times))
    inputs = events.meta.get("inputs", [])
    if len(inputs) == 1 and not events.meta.get("reading", {}).get("join_files"):
        return [row._replace(file=inputs[0]) for row in rows]  # which has no column of its own
    return rows


def lost_inputs(events: QTable, earlier: QTable) -> list[str]:
    """Return the files that the earlier scan read, and that now cannot be read or are blank."""

    def readable(meta: dict[str, Any]) -> dict[str, bool]:
        failed = {entry["file"] for entry in meta.get("failed", [])}
        stamps = zip(meta.get("inputs", []), meta.get("input_stamps", []), strict=False)
        return {file: size > 0 and file not in failed for file, (size, _) in stamps}

    before, now = readable(earlier.meta), readable(events.meta)
    return [file for file in now if before.get(file) and not now[file]]


def _mark(listed: set[str], unlisted: set[str], closest: str) -> str:
    """Return a row's mark, given those of the last table's and of remembered events that it joins.

    The last table has the user's last word. A dispute is judged again, as the events may part.
    """
    marks = listed - {""}
    if marks == {"disputed"}:
        marks = unlisted - {""} or marks
    return "disputed" if len(marks) > 1 else next(iter(marks), closest)


def _along_series(marks: list[str], new: Bools, leaders: Ints) -> list[str]:
    """Return the marks, with that of a whole periodic series given to its new events."""
    known = defaultdict(set)
    for row in np.flatnonzero(~new):
        known[leaders[row]].add(marks[row])
    agreed = {leader: own.pop() for leader, own in known.items() if len(own) == 1}
    return [mark or agreed.get(leader, "") for mark, leader in zip(marks, leaders, strict=True)]


def with_new(events: QTable, earlier: QTable) -> QTable:
    """Add the column ``new`` to a survey's events, and any marks of the earlier ones.

    No event is forgotten, whatever has hidden it. Unless a row stands for it, with much the same
    window and its mark, it goes into ``meta``, from where the next scan takes it.
    """
    known = [*_in_days(earlier, events["t_start"]), *remembered(earlier)]
    before = {Path(file).name for file in earlier.meta.get("inputs", [])}
    rows, shifts = _in_days(events, None), time_shifts(events, earlier)
    # Files tell objects apart only if they were there before: a survey's one file may be renamed.
    found = matches(known, rows, shifts, may_move=lambda _, name: name not in before)
    new, claims = np.ones(len(events), bool), defaultdict(list)
    for number, own in enumerate(found):
        if own:
            claims[own[0].row].append((-own[0].likeness, number))
            # With more data, one row may have become several.
            new[[own[0].row, *(match.row for match in own if match.overlaps)]] = False
    marks, seen = [""] * len(events), set()
    for row, claim in claims.items():
        unlikeness, closest = min(claim)
        listed = {known[number].mark for _, number in claim if number < len(earlier)}
        unlisted = {known[number].mark for _, number in claim if number >= len(earlier)}
        marks[row] = _mark(listed, unlisted, known[closest].mark)
        if -unlikeness >= _SURE and known[closest].mark in ("", "disputed", marks[row]):
            seen.add(closest)
    events["new"] = new
    if "mark" in earlier.colnames or any(own.mark for own in known):
        events["mark"] = mark_column(_along_series(marks, new, series_leaders(events)))
    remember(events, [own for number, own in enumerate(known) if number not in seen])
    if origins := named_origins(events, earlier):
        events.meta[ORIGINS] = sorted(origins)
    events.meta["first_scan"] = earlier.meta.get("first_scan") or run_key(earlier)
    return events


def mark_column(marks: list[str]) -> Any:
    """Return marks as an array with room for any of the report's."""
    return np.array(marks, f"U{max(map(len, [*marks, 'rejected']))}")
