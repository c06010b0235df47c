"""The runs that other releases have left in a folder, in format versions 1 to 4.

Versions 1 and 2 have an event file for each job, in ``batches/`` and in ``batches-RELEASE/``.
Version 3 has groups in ``batches/``, like `~.saved_jobs`, with one coverage for a whole group.
Each reader raises `KeyError` if a job is missing.
"""

import itertools
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._version import __version__
from ..annotate.flags.stars_per_day import StarsPerDay
from ..errors import RankScanError, RankScanWarning
from ..events.storing.event_files import read_events
from ..options import Options
from ..read.files.folders import files_of, partner
from ..read.meaning.reading import Reading
from .outcome import Account, Outcome
from .parts import input_batches
from .result import gathered
from .saved_jobs import PIECES, groups_in, jobs_in, keys_done

_FIRST_RELEASE = "0.1.0"
_JOB = re.compile(r"\d+-(whole|table-.*)\.fits")
_LATER_ENDINGS = re.compile(r"\.(parq|feather|arrow|bz2|xz|zip)$", re.IGNORECASE)


def upgraded(record: dict[str, Any], files: list[Any]) -> tuple[dict[str, Any], list[Any]]:
    """Return a record's options and files as this release, which finds ``files``, has them."""
    inputs = record["inputs"]
    if record["format_version"] < 3:  # since when a folder is searched differently
        before, now = set(map(tuple, inputs)), set(map(tuple, files))
        margins = all("Norder=" in name and Path(name).exists() for name, *_ in before - now)
        if margins and all(_LATER_ENDINGS.search(name) for name, *_ in now - before):
            inputs = files
    # An option that a later release adds was at its default in the old run.
    return Options().record() | record["options"], inputs


def _numbers(name: object) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", str(name))]


def _single_jobs(path: Path) -> dict[str, list[Path]]:
    """Return the event files that each release has left, in the order of their jobs."""
    found = defaultdict(list)
    for file in sorted(path.glob("batches*/*.fits"), key=_numbers):
        if _JOB.fullmatch(file.name):
            found[file.parent.name.partition("-")[2] or _FIRST_RELEASE].append(file)
    return found


def _is_whole(path: Path, account: Account, reading: Reading) -> bool:
    """Say whether an account covers all rows of a file, however that was cut into parts."""
    left = account.n_points + sum(account.dropped.values())
    for batch in input_batches(path, reading):
        left -= len(batch.points.time) + np.sum([*batch.dropped.values()])
    return left >= 0


def _version_2(
    files: list[Path], recorded: list[Any], given: list[Path], reading: Reading
) -> Outcome:
    typed = {file.resolve(): item for item in given for file in (item, *files_of(item))}
    paths = [Path(name) for name, *_ in recorded]
    inputs = [p for before, p in itertools.pairwise([Path(), *paths]) if partner(p) != before]
    by_input = {n: [*own] for n, own in itertools.groupby(files, lambda f: _numbers(f.name)[0])}
    total = Outcome()
    for index, path in enumerate(inputs):
        account = Account()
        for file in by_input[index]:
            events = read_events(file)
            if len(inputs) > 1:
                events["file"] = np.full(len(events), str(typed.get(path, path)))
            total.events.append(dict(events.columns))
            account.add(Account(**events.meta["account"]))
        if f"{index}-whole" not in {file.stem for file in by_input[index]} and not _is_whole(
            path, account, reading
        ):
            raise KeyError(path)
        total.account.add(account)
    return total


def _version_3(folder: Path, release: str) -> Outcome:
    jobs: dict[str, Outcome] = {}
    total = Outcome()
    for _, tables in groups_in(folder, release):
        if tables:
            meta, events = tables[0].meta, [dict(table.columns) for table in tables]
            own = {key: Outcome([], Account(**account)) for key, account in meta["jobs"].items()}
            next(iter(own.values())).add(Outcome(events, coverage=StarsPerDay(meta["coverage"])))
            jobs |= own
    if not (keys := keys_done(folder, release)):
        raise KeyError(release)
    for key in keys:
        total.add(jobs[key])
    return total


def _version_4(
    folder: Path, release: str, names: dict[str, str | None]
) -> Iterator[tuple[str | None, Outcome]]:
    jobs: dict[str, Outcome] = {}
    done = keys_done(folder, release)
    for _, tables in groups_in(folder, release):
        jobs |= jobs_in(tables) if tables else {}
    for name, file in names.items():
        own = Outcome()
        if name not in done:  # which is a list, if the release wrote version 3
            raise KeyError(name)
        for key in done[name]:
            own.add(jobs[key])
        yield file, own


def finished_earlier(
    path: Path,
    record: dict[str, Any],
    names: dict[str, str | None],
    inputs: list[Path],
    reading: Reading,
    update: bool,
) -> tuple[str, Outcome] | None:
    """Return another release that finished a run, and its outcome. Warn if any has been here.

    ``names`` has the file of each input, by its name in the folder.
    """
    old, folder = record["format_version"] < 4, path / "batches"
    singles = _single_jobs(path) if old else {}
    others = {*singles, *(file.name.partition("_")[0] for file in folder.glob(f"[!.]*_{PIECES}"))}
    order = sorted(others - {__version__}, key=_numbers, reverse=True)
    for release in () if update else order:
        try:
            if release in singles:
                total = _version_2(singles[release], record["inputs"], inputs, reading)
            elif old:
                total = _version_3(folder, release)
            else:
                total = gathered(_version_4(folder, release, names), watch_ids=False)
        except (KeyError, RankScanError):
            continue
        notice = (
            f"{path} holds a run that release {release} finished. The events "
            f"returned are the stored ones, and release {__version__} would score them "
            "differently. To scan again, set update=True (--update), or give a new folder."
        )
        warnings.warn(notice, RankScanWarning, stacklevel=3)
        return release, total
    if order:
        notice = (
            f"{path} holds a run that release {order[0]} "
            f"{'made' if update else 'left unfinished'}. The scores of that run cannot be mixed "
            f"with those of release {__version__}, so the scan starts afresh. The old batches stay "
            "in the folder."
        )
        warnings.warn(notice, RankScanWarning, stacklevel=3)
    return None
