"""Find the light curves of the candidates among the inputs, in one pass."""

import itertools
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable

from ..errors import RankScanError, RankScanWarning
from ..events.tables.rows import names_of, texts_of
from ..read.batch import Batch
from ..read.files.folders import stamp_of
from ..read.inputs import one_curve
from ..read.meaning.reading import Reading
from ..read.parsing.times import as_modified
from ..read.tables.in_memory import is_table
from ..survey.sources import batches, gather, refuse

_SLACK = 1e-7  # days; times may have changed their format or scale
_CURE = "Pass the scanned light curves in the argument source (FILES on the command line)."


def _held(curve: Batch, events: QTable, rows: list[int]) -> list[int]:
    """Return those events that start and stop at measurements of this curve."""
    time, held = curve.points.time, np.ones(len(rows), bool)
    for name in ("t_start", "t_stop"):
        days = curve.days_of(events[name][rows])
        held &= np.searchsorted(time, days + _SLACK, "right") > np.searchsorted(time, days - _SLACK)
    return np.array(rows)[held].tolist()


def _shared_ending(one: Path, other: Path) -> int:
    pairs = zip(one.absolute().parts[::-1], other.absolute().parts[::-1], strict=False)
    return len(list(itertools.takewhile(lambda pair: pair[0] == pair[1], pairs)))


def _inputs_of(files: list[str], recorded: list[str], source: Any) -> dict[Any, list[int]]:
    """Return the inputs to open, each with the events that it may hold."""
    if source is None:
        if not all(files) and len(recorded) != 1:
            raise RankScanError(f"The events do not say which files they came from. {_CURE}")
        needed = dict.fromkeys(file or recorded[0] for file in files)
        if gone := [file for file in needed if not Path(file).is_file()]:
            others = f" In all, {len(gone)} files are missing." if len(gone) > 1 else ""
            raise RankScanError(f"{gone[0]} is not where it was scanned.{others} {_CURE}")
        source = list(needed)
    inputs = gather(source)[0]
    tables = [item for item in inputs if not isinstance(item, Path)]
    by_name = defaultdict(list)
    for item in inputs:
        if isinstance(item, Path):
            by_name[item.name].append(item)
    plan = defaultdict(list)
    for row, file in enumerate(files):
        old = Path(file or (recorded[0] if len(recorded) == 1 else ""))
        # Files of one name are told apart by the folders above them.
        depths = {path: _shared_ending(path, old) for path in by_name.get(old.name, ())}
        deepest = max(depths.values(), default=0)
        places = [path for path, depth in depths.items() if depth == deepest]
        places = (places or tables) if file else (places + tables if places else inputs)
        if not places:
            raise RankScanError(f"None of the inputs is named {old.name}. {_CURE}")
        for item in places:
            plan[item].append(row)
    return plan


def _warn_of_changes(inputs: Iterable[Any], meta: dict[str, Any]) -> None:
    """Warn if a file is not as it was scanned. One that has been moved is known by its size."""
    stamps = dict(zip(meta.get("inputs", []), meta.get("input_stamps", []), strict=False))
    sizes = defaultdict(set)
    for file, stamp in stamps.items():
        sizes[Path(file).name].add(stamp[0])
    changed = [
        path
        for path in inputs
        if isinstance(path, Path)
        and path.name in sizes
        and (
            (now := stamp_of(path)) != stamps.get(str(path), now) or now[0] not in sizes[path.name]
        )
    ]
    if changed:
        others = f", as have {len(changed) - 1:,} other files" * (len(changed) > 1)
        message = (
            f"{changed[0]} has changed since the scan{others}, so the plots may not show what was "
            "found. Scan again."
        )
        warnings.warn(message, RankScanWarning, stacklevel=5)


def _joined_inputs(recorded: list[str], source: Any) -> list[Any]:
    """Return the inputs that were joined, in their order. Later nights may lie beside them."""
    inputs = gather(recorded if source is None else source)[0]
    order = {Path(file).name: place for place, file in enumerate(recorded)}
    named = [item for item in inputs if isinstance(item, Path) and item.name in order]
    if source is None or not recorded or len(named) != len(recorded) or len(order) < len(named):
        return inputs
    return sorted(named, key=lambda path: order[path.name])


def _on_axis_of(curve: Batch, times: Any) -> Batch:
    """Return a curve with modified dates, if a table of several kinds of time has made them so."""
    days, modified = curve.days_of(times), as_modified(curve.points.time)
    if np.array_equal(days, as_modified(days)) and not np.array_equal(modified, curve.points.time):
        return curve.with_days(modified)
    return curve


def _survey_curves(events: QTable, source: Any) -> Iterator[tuple[Batch, list[int]]]:
    reading, ids = Reading.of(events.meta.get("reading", {})), names_of(events)
    left, recorded = set(range(len(events))), events.meta.get("inputs", [])
    unread = {Path(entry["file"]).name for entry in events.meta.get("failed", [])}

    def failed(file: str, reason: str) -> None:
        if Path(file).name not in unread:
            refuse(file, reason)

    if reading.join_files and (source is not None or recorded):
        plan = [(_joined_inputs(recorded, source), sorted(left))]
    else:
        places = _inputs_of(texts_of(events, "file"), recorded, source)
        plan = [([item], rows) for item, rows in places.items()]
    _warn_of_changes((item for items, _ in plan for item in items), events.meta)
    for items, rows in plan:
        wanted = defaultdict(list)
        for row in sorted(left.intersection(rows)):
            wanted[ids[row]].append(row)
        for batch in batches(items, reading, wanted, failed) if wanted else ():
            labels = batch.ids.astype(str)
            for c in np.flatnonzero(np.isin(labels, list(wanted))):
                curve = _on_axis_of(batch.curves([c]), events["t_start"][wanted[labels[c]]])
                if held := [row for row in _held(curve, events, wanted[labels[c]]) if row in left]:
                    left.difference_update(held)
                    yield curve, held
            if left.isdisjoint(rows):
                break


def _one_curve(source: Any, meta: dict[str, Any]) -> Batch:
    options = meta.get("reading", {}) | {"magnitudes": meta.get("magnitudes", "auto")}
    if is_table(source):
        return one_curve(source, Reading.of(options))
    return next(batches(gather(source)[0], Reading.of(options | {"id_column": False})))


def _direct_curves(events: QTable, source: Any) -> Iterator[tuple[Batch, list[int]]]:
    """Yield the curves of events from ``find_events``, which have no ids."""
    if source is None:
        raise RankScanError(f"The events do not say which light curve they came from. {_CURE}")
    if "member" not in events.colnames:
        curve = _one_curve(source, events.meta)
        yield curve, _held(curve, events, list(range(len(events))))
        return
    members, metas = np.asarray(events["member"]), events.meta.get("members")
    listed = isinstance(source, Iterable) or hasattr(source, "__getitem__")
    if is_table(source) or isinstance(source, str) or not listed or len(source) <= members.max():
        raise RankScanError(
            "The events came from a collection. Pass the whole collection as source."
        )
    for member in np.unique(members).tolist():
        curve = _one_curve(source[member], events.meta | (metas[member] if metas else {}))
        yield curve, _held(curve, events, np.flatnonzero(members == member).tolist())


def candidate_curves(events: QTable, source: Any) -> Iterator[tuple[Batch, list[int]]]:
    """Yield each curve that has events, with their rows. Raise if any event is left over."""
    left = set(range(len(events)))
    find = _survey_curves if "object_id" in events.colnames else _direct_curves
    for curve, rows in find(events, source) if left else ():
        if rows:
            left.difference_update(rows)
            yield curve, rows
    if left:
        raise RankScanError(
            f"The inputs lack the measurements of {len(left)} of the candidates. The first is in "
            f"object {names_of(events)[min(left)]!r}. {_CURE}"
        )
