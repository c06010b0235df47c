"""Finished jobs on disk. A job is the outcome of one part.

::

    RELEASE_GROUP_PIECE_CRC.fits  an event table for some jobs, with their accounts in meta
    RELEASE.done                  the keys of each input's jobs, when that release last finished

A group has more than one piece only if its inputs differ in their units.
"""

import functools
import json
import secrets
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable

from ..annotate.flags.stars_per_day import StarsPerDay
from ..events.plain_columns import Columns, Meta
from ..events.storing.event_files import read_events, write_events
from ..events.tables.stacking import kind_of, stack_events
from .outcome import STAR, Account, Jobs, Outcome

PIECES = "*_*of*_*.fits"  # what follows the release in the name of a piece
_PART = "_part"  # the column that numbers the batches of a piece


def _name(group: str, number: int, count: int, path: Path) -> str:
    return f"{group}_{number}of{count}_{zlib.crc32(path.read_bytes()):08x}.fits"


def groups_in(folder: Path, release: str) -> Iterator[tuple[list[Path], list[QTable]]]:
    """Yield the files of each group and their tables; no tables if it is damaged or incomplete."""
    groups = defaultdict(list)
    for path in sorted(folder.glob(f"{release}_{PIECES}"), key=lambda p: (len(p.name), p.name)):
        group, _, _ = path.name.rsplit("_", 2)
        groups[group].append(path)
    for group, paths in groups.items():
        whole = all(p.name == _name(group, n, len(paths), p) for n, p in enumerate(paths, 1))
        yield paths, [read_events(path) for path in paths if whole]


def jobs_in(tables: list[QTable]) -> Jobs:
    """Return the jobs of a whole group."""
    meta = tables[0].meta

    @functools.cache  # the jobs with no rows share their columns
    def events(piece: int, number: int, heading: int) -> Columns:
        table = tables[piece]
        rows = slice(*np.searchsorted(table[_PART], [number, number + 1]))
        return {name: table[name][rows] for name in meta["columns"][heading]}

    return {
        key: Outcome(
            [events(*place) for place in job["parts"]],
            Account(**job["account"]),
            StarsPerDay.unpacked(job["coverage"]),
        )
        for key, job in meta["jobs"].items()
    }


def write_group(folder: Path, release: str, jobs: Jobs, meta: Meta) -> None:
    """Write some jobs as one group, with the record from which `jobs_in` sorts them."""
    pieces: dict[Any, list[Any]] = {}
    headings: dict[Any, int] = {}
    places = {}
    for address, columns in {id(x): x for job in jobs.values() for x in job.events}.items():
        piece = pieces.setdefault(kind := kind_of(columns), [])
        heading = headings.setdefault(tuple(columns), len(headings))
        places[address] = [*pieces].index(kind), (number := len(piece)), heading
        piece.append({**columns, _PART: np.full(len(columns[STAR]), number)})
    records = {
        key: {
            "account": vars(job.account),
            "coverage": job.coverage.packed(),
            "parts": [places[id(x)] for x in job.events],
        }
        for key, job in jobs.items()
    }
    record, group = {"jobs": records, "columns": [*headings]}, f"{release}_{secrets.token_hex(4)}"
    for number, piece in enumerate(pieces.values(), 1):
        folder.mkdir(exist_ok=True)
        path = folder / f".{group}.{number}.fits"
        write_events(stack_events(piece, meta | record, ranked=False), path)
        path.rename(folder / _name(group, number, len(pieces), path))
        record = {}


def keys_done(folder: Path, release: str) -> Any:
    """Return the keys of each input's jobs, if a release has finished."""
    done = folder / f"{release}.done"
    return json.loads(done.read_bytes()) if done.exists() else {}
