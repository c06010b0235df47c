"""Run folders of format versions 1 to 3, whose jobs are numbered after their inputs.

Versions 1 and 2 have an event file for each job, in ``batches/`` and in ``batches-RELEASE/``.
Version 3 has groups in ``batches/``, like `~.saved_jobs`, with one coverage for a whole group.
"""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from ..annotate.flags.stars_per_day import StarsPerDay
from ..errors import RankScanError
from ..events.storing.event_files import read_events
from ..read.files.folders import files_of, partner
from ..read.meaning.reading import Reading
from .outcome import Account, Outcome
from .saved_jobs import groups_in, keys_done, releases_in
from .sources import batches

_FIRST_RELEASE = "0.1.0"
_JOB = re.compile(r"\d+-(whole|table-.*)\.fits")
_LATER_ENDINGS = re.compile(r"\.(parq|feather|arrow|bz2|xz|zip)$", re.IGNORECASE)


def _single_jobs(path: Path) -> dict[str, list[Path]]:
    """Return the batches that each release has left, in the order of their jobs."""
    found = {
        folder.name.partition("-")[2] or _FIRST_RELEASE: sorted(
            (file for file in folder.glob("*.fits") if _JOB.fullmatch(file.name)),
            key=lambda file: [*map(int, re.findall(r"\d+", file.name))],
        )
        for folder in path.glob("batches*")
    }
    return {release: files for release, files in found.items() if files}


def releases(path: Path) -> set[str]:
    """Return the releases that have left jobs in a folder."""
    return _single_jobs(path).keys() | releases_in(path / "batches")


def same_inputs(old: list[Any], new: list[Any]) -> bool:
    """Say whether two lists of files differ only as a folder is now searched differently."""
    before, now = set(map(tuple, old)), set(map(tuple, new))
    margins = all("Norder=" in name and Path(name).exists() for name, *_ in before - now)
    return margins and all(_LATER_ENDINGS.search(name) for name, *_ in now - before)


def _is_whole(path: Path, account: Account, reading: Reading) -> bool:
    """Say whether an account covers all rows of a file, however that was cut into parts."""
    try:
        sizes = (
            b.offsets[-1] + sum(map(np.sum, b.dropped.values())) for b in batches([path], reading)
        )
        return bool(account.n_points + sum(account.dropped.values()) >= sum(sizes))
    except RankScanError:
        return False


def _from_single_jobs(
    files: list[Path], recorded: list[Any], given: list[Path], reading: Reading
) -> Outcome | None:
    typed = {file.resolve(): str(item) for item in given for file in (item, *files_of(item))}
    paths = [Path(name) for name, *_ in recorded]
    inputs = [p for i, p in enumerate(paths) if not (i and partner(p) == paths[i - 1])]
    by_input, total = defaultdict(list), Outcome()
    for file in files:
        by_input[int(file.name.partition("-")[0])].append(file)
    for index, path in enumerate(inputs):
        own = Outcome()
        for file in by_input[index]:
            try:
                events = read_events(file)
            except RankScanError:
                return None
            part = dict(events.columns)
            if len(inputs) > 1:
                part |= {"file": np.full(len(events), typed.get(path, str(path)))}
            own.add(Outcome([part], Account(**events.meta["account"])))
        whole = any(file.stem.endswith("whole") for file in by_input[index])
        if not (own.parts and (whole or _is_whole(path, own.account, reading))):
            return None
        total.add(own)
    return total


def _from_groups(folder: Path, release: str) -> Outcome | None:
    saved, total = dict[str, Outcome](), Outcome()
    for _, tables in groups_in(folder, release):
        if tables and "coverage" in tables[0].meta:
            meta, parts = tables[0].meta, [dict(table.columns) for table in tables]
            own = {key: Outcome([], Account(**account)) for key, account in meta["jobs"].items()}
            own[next(iter(own))].add(Outcome(parts, coverage=StarsPerDay(meta["coverage"])))
            saved |= own
    keys = keys_done(folder, release)
    if not keys or not saved.keys() >= set(keys):
        return None
    for key in keys:
        total.add(saved[key])
    return total


def finished(
    path: Path, release: str, record: dict[str, Any], inputs: list[Path], reading: Reading
) -> Outcome | None:
    """Return the outcome of a release's jobs, or None unless they cover all inputs."""
    if files := _single_jobs(path).get(release):
        return _from_single_jobs(files, record["inputs"], inputs, reading)
    return _from_groups(path / "batches", release)
