"""Finished jobs on disk.

::

    RELEASE_GROUP_PIECE_CRC.fits  an event table for some jobs, with their accounts in meta
    RELEASE.done                  the keys of each input's jobs, when that release last finished

A group has more than one piece only if its inputs differ in their units.
"""

import dataclasses
import json
import re
import uuid
import warnings
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable

from ..annotate.flags.stars_per_day import StarsPerDay
from ..atomic import replacing
from ..errors import RankScanWarning
from ..events.storing.event_files import read_events, write_events
from ..events.tables.stacking import kind_of, rows_of, stack_events
from .outcome import Account, Outcome

_PIECE = re.compile(r"(?P<release>[^_]+)_(?P<group>\w+)_\d+of(?P<count>\d+)_(?P<crc>\w+)\.fits")
_PART = "_part"  # the column that numbers the parts of a piece


def _crc(path: Path) -> str:
    return f"{zlib.crc32(path.read_bytes()):08x}"


def releases_in(folder: Path) -> set[str]:
    """Return the releases that have saved jobs in a folder."""
    return {name["release"] for path in folder.glob("*") if (name := _PIECE.fullmatch(path.name))}


def groups_in(folder: Path, release: str) -> Iterator[tuple[list[Path], list[QTable]]]:
    """Yield the files of each group and their tables; no tables if it is damaged or incomplete."""
    groups = defaultdict(list)
    for path in sorted(folder.glob(f"{release}_*.fits"), key=lambda p: (len(p.name), p.name)):
        if name := _PIECE.fullmatch(path.name):
            groups[name["group"]].append((path, name))
    for pieces in groups.values():
        whole = all(
            _crc(p) == name["crc"] and len(pieces) == int(name["count"]) for p, name in pieces
        )
        paths = [path for path, _ in pieces]
        yield paths, [read_events(path) for path in paths] if whole else []


def keys_done(folder: Path, release: str) -> Any:
    """Return the keys of the jobs with which a release finished; None if it has not."""
    done = folder / f"{release}.done"
    return json.loads(done.read_text("utf-8")) if done.exists() else None


def _unpacked(tables: list[QTable]) -> dict[str, Outcome]:
    """Return the jobs of one group."""
    meta, columns, jobs = tables[0].meta, [dict(table.columns) for table in tables], {}
    numbers, empty = [np.asarray(table[_PART]) for table in tables], dict[Any, Any]()
    for key, job in meta["jobs"].items():
        parts = []
        for piece, number, names in job["parts"]:
            own = {name: columns[piece][name] for name in meta["columns"][names]}
            start, stop = np.searchsorted(numbers[piece], [number, number + 1])
            if start == stop and (piece, names) not in empty:
                empty[piece, names] = rows_of(own, slice(0))
            parts.append(rows_of(own, slice(start, stop)) if start < stop else empty[piece, names])
        jobs[key] = Outcome(parts, Account(**job["account"]), StarsPerDay.unpacked(job["coverage"]))
    return jobs


def _packed(jobs: dict[str, Outcome]) -> tuple[list[list[dict[str, Any]]], dict[str, Any]]:
    """Return the parts of each piece, and the record from which `_unpacked` sorts them."""
    pieces, headings, records = dict[Any, list[Any]](), dict[tuple[str, ...], int](), {}
    places: dict[int, list[int]] = {}  # jobs with no rows share one part
    for key, outcome in jobs.items():
        for part in outcome.parts:
            if id(part) not in places:
                piece = pieces.setdefault(kind := kind_of(part), [])
                names = headings.setdefault(tuple(part), len(headings))
                places[id(part)] = [list(pieces).index(kind), len(piece), names]
                piece.append(part | {_PART: np.full(len(part["score"]), len(piece))})
        records[key] = {
            "account": dataclasses.asdict(outcome.account),
            "coverage": outcome.coverage.packed(),
            "parts": [places[id(part)] for part in outcome.parts],
        }
    return list(pieces.values()), {"jobs": records, "columns": [*map(list, headings)]}


class SavedJobs:
    """One release's jobs in a folder. Damaged groups are removed if they are its ``own``.

    Attributes
    ----------
    jobs : dict
        The outcome of each key, as they were when the folder was opened.
    remote : bool or None
        Whether they were cut for a cluster; None if there are none.
    """

    def __init__(self, folder: Path, release: str, own: bool) -> None:
        self._folder, self._release, self._groups = folder, release, list[Any]()
        self.jobs: dict[str, Outcome] = {}
        self.remote: bool | None = None
        for paths, tables in groups_in(folder, release):
            if tables and "columns" in tables[0].meta:  # which format version 3 lacks
                self.jobs |= _unpacked(tables)
                self.remote = tables[0].meta["remote"]
                self._groups.append((paths, list(tables[0].meta["jobs"])))
            elif own and not tables:
                notice = "is damaged or incomplete, so its part of the run is scanned again."
                warnings.warn(f"{paths[0]} {notice}", RankScanWarning, stacklevel=2)
                for path in paths:
                    path.unlink()
        done = keys_done(folder, release)
        self._done: dict[str, list[str]] = done if isinstance(done, dict) else {}

    def keys_of(self, name: str) -> list[str]:
        """Return the keys of an input's jobs, if all of them are saved."""
        keys = self._done.get(name, [])
        return keys if all(key in self.jobs for key in keys) else []

    def write(self, jobs: dict[str, Outcome], meta: dict[str, Any]) -> None:
        """Write some jobs as one group."""
        (pieces, record), group = _packed(jobs), uuid.uuid4().hex[:8]
        for number, parts in enumerate(pieces, 1):
            self._folder.mkdir(exist_ok=True)
            name = f"{self._release}_{group}_{number}of{len(pieces)}"
            path = self._folder / f".{name}.fits"
            write_events(stack_events(parts, meta | record, ranked=False), path)
            path.rename(self._folder / f"{name}_{_crc(path)}.fits")
            record = {}

    def mark_done(self, keys: dict[str, list[str]]) -> None:
        """Record that these are all of the run's inputs, and the keys of their jobs."""
        if self._folder.is_dir() and keys != self._done:
            with replacing(self._folder / f"{self._release}.done", overwrite=True) as temporary:
                temporary.write_text(json.dumps(keys), "utf-8")

    def keep_only(self, keys: set[str], meta: dict[str, Any]) -> None:
        """Remove the other jobs. A group that has some is first written anew without them."""
        stale = [(paths, own) for paths, own in self._groups if not keys.issuperset(own)]
        self.write({key: self.jobs[key] for _, own in stale for key in own if key in keys}, meta)
        for path in (path for paths, _ in stale for path in paths):
            path.unlink()
