"""Find the light curves of the candidates among the inputs, in one pass."""

import itertools
import os
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable

from ..errors import RankScanError, RankScanWarning
from ..events.plain_columns import texts_of
from ..events.tables.rows import names_of
from ..read.batch import Batch
from ..read.files.folders import stamp_of
from ..read.inputs import one_curve
from ..read.meaning.reading import Reading
from ..read.parsing.times import as_modified
from ..read.tables.in_memory import is_table
from ..survey.sources import batches, gather, listed, refuse

_SLACK = 1e-7  # days; times may have changed their format or scale
_CURE = "Pass the scanned light curves in the argument source (FILES on the command line)."
Suspects = Iterator[tuple[Batch, list[int]]]  # curves, each with the rows that it may hold


def _rows_by(keys: Any, rows: Any) -> dict[Any, list[int]]:
    """Group these rows by their keys."""
    groups = defaultdict(list)
    for row in rows:
        groups[keys[row]].append(row)
    return groups


def _endings(path: Any) -> list[tuple[str, ...]]:
    """Return a file's name with the folders above it: all of them first, and then ever fewer."""
    parts = Path(path).absolute().parts
    return [parts[start:] for start in range(len(parts))]


def _present_paths(files: list[str], paths: list[Path]) -> dict[str, list[Path]]:
    """Return the paths that each scanned file may have become: those that end most like it."""
    by_ending = defaultdict(list)
    for path in paths:
        for ending in _endings(path):
            by_ending[ending].append(path)
    return {file: next(filter(None, map(by_ending.get, _endings(file))), []) for file in files}


def _warn_of_changes(present: dict[str, list[Path]], meta: dict[str, Any]) -> None:
    """Warn if a file is not as it was scanned. One that has been moved is known by its size."""
    changed = []
    for file, stamp in zip(meta.get("inputs", []), meta.get("input_stamps", []), strict=False):
        now = {str(path): stamp_of(path) for path in present.get(file, [])}
        if now and (now.get(file, stamp) != stamp or stamp[0] not in [n for n, _ in now.values()]):
            changed.append(min(now))
    if changed:
        first, *rest = changed
        others = f", as have {len(rest):,} other files" if rest else ""
        message = (
            f"{first} has changed since the scan{others}, so the plots may not show what was "
            "found. Scan again."
        )
        warnings.warn(message, RankScanWarning, stacklevel=5)


def _plan(events: QTable, source: Any, joined: bool) -> Any:
    """Return the inputs to read together, with the rows that they may hold."""
    recorded, every = events.meta.get("inputs", []), range(len(events))
    only = recorded[0] if len(recorded) == 1 else ""  # which has no column of its own
    named = texts_of(events, "file")
    by_file = _rows_by([file or only for file in named], every)
    files = recorded if joined and recorded else [*by_file]
    if source is None:
        if not all(files):
            raise RankScanError(f"The events do not say which files they came from. {_CURE}")
        if gone := [file for file in files if not os.path.isfile(file)]:
            others = f" In all, {len(gone)} files are missing." if len(gone) > 1 else ""
            raise RankScanError(f"{gone[0]} is not where it was scanned.{others} {_CURE}")
    inputs, _ = gather(files if source is None else source)
    present = _present_paths(files, [item for item in inputs if isinstance(item, Path)])
    _warn_of_changes(present, events.meta)
    if joined:  # in the order of the scan, and without the later nights that may lie beside them
        same = {path: None for paths in present.values() for path in paths}
        return [(same if len(same) == len(files) else inputs, every)]
    tables = [item for item in inputs if not isinstance(item, Path)]
    plan: dict[Any, list[int]] = defaultdict(list)
    for file, rows in by_file.items():
        places = [*present[file], *tables]
        if not (present[file] or named[rows[0]]):  # a survey's one file may have been renamed
            places = inputs
        if not places:
            raise RankScanError(f"None of the inputs is named {Path(file).name}. {_CURE}")
        plan[tuple(places)] += rows
    return plan.items()


def _on_axis_of(curve: Batch, times: Any) -> Batch:
    """Return a curve with modified dates, if a table of several kinds of time has made them so."""
    days, modified = curve.days_of(times), as_modified(curve.points.time)
    if np.array_equal(days, as_modified(days)) and not np.array_equal(modified, curve.points.time):
        return curve.with_days(modified)
    return curve


def _survey_curves(events: QTable, source: Any, left: set[int]) -> Suspects:
    """Yield the curves that have the events' ids, as long as any of their rows is ``left``."""
    reading, ids = Reading.of(events.meta.get("reading", {})), names_of(events)
    unread = {Path(entry["file"]).name for entry in events.meta.get("failed", [])}

    def failed(file: str, reason: str) -> None:
        if Path(file).name not in unread:
            refuse(file, reason)

    for items, rows in _plan(events, source, bool(reading.join_files)):
        wanted = _rows_by(ids, left.intersection(rows))
        for batch in batches([*items], reading, wanted, failed) if wanted else ():
            for c, name in enumerate(batch.ids.astype(str)):
                if own := wanted.get(name):
                    yield _on_axis_of(batch.curves([c]), events["t_start"][own]), own
            if left.isdisjoint(rows):
                break


def _one_curve(source: Any, meta: dict[str, Any]) -> Batch:
    options = meta.get("reading", {}) | {"magnitudes": meta.get("magnitudes", "auto")}
    if is_table(source):
        return one_curve(source, Reading.of(options))
    inputs, _ = gather(source)
    return next(batches(inputs, Reading.of(options | {"id_column": False})))


def _direct_curves(events: QTable, source: Any, left: set[int]) -> Suspects:
    """Yield the curves of events from ``find_events``, which have no ids."""
    if source is None:
        raise RankScanError(f"The events do not say which light curve they came from. {_CURE}")
    if "member" not in events.colnames:
        yield _one_curve(source, events.meta), [*left]
        return
    members, metas = _rows_by(events["member"], left), events.meta.get("members")
    if listed(source) is not source or len(source) <= max(members):
        raise RankScanError(
            "The events came from a collection. Pass the whole collection as source."
        )
    for member, rows in members.items():
        meta = events.meta | metas[member] if metas else events.meta
        yield _one_curve(source[int(member)], meta), rows


def _held(curve: Batch, times: Any) -> Any:
    """Say which of these times are those of measurements in the curve."""
    days = curve.days_of(times)
    before, after = np.searchsorted(curve.points.time, [days - _SLACK, days + _SLACK])
    return after > before


def candidate_curves(events: QTable, source: Any) -> Suspects:
    """Yield each curve that has events, with their rows. Raise if any event is left over."""
    left = set(range(len(events)))
    find = _survey_curves if "object_id" in events.colnames else _direct_curves
    for curve, rows in find(events, source, left) if left else ():
        starts, stops = (_held(curve, events[name][rows]) for name in ("t_start", "t_stop"))
        if held := sorted(left.intersection(itertools.compress(rows, starts & stops))):
            left.difference_update(held)
            yield curve, held
    if left:
        raise RankScanError(
            f"The inputs lack the measurements of {len(left)} of the candidates. The first is in "
            f"object {names_of(events)[min(left)]!r}. {_CURE}"
        )
