"""The runs that other releases have left in a folder, in format versions 1 to 4.

Versions 1 and 2 have an event file for each job, in ``batches/`` and in ``batches-RELEASE/``.
Version 3 has groups in ``batches/``, like `~.saved_jobs`, with one coverage for a whole group.
Each reader raises `KeyError` if a job is missing.
"""

import itertools
import re
import warnings
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable

from .._version import __version__
from ..annotate.flags.stars_per_day import StarsPerDay
from ..errors import RankScanError, RankScanWarning
from ..events.storing.event_files import read_events
from ..options import Options
from ..read.files.folders import files_of, partner
from ..read.meaning.reading import Reading
from .outcome import STAR, TOWERING, Account, Jobs, Outcome
from .parts import file_name, input_batches
from .result import gathered
from .saved_jobs import PIECES, groups_in, jobs_in, keys_done

_FIRST_RELEASE = "0.1.0"
_JOB = re.compile(r"(?P<input>\d+)-(whole|table-.*)\.fits")
_LATER_ENDINGS = re.compile(r"\.(parq|feather|arrow|bz2|xz|zip)$", re.IGNORECASE)


def upgraded(record: dict[str, Any], files: list[Any]) -> tuple[dict[str, Any], list[Any]]:
    """Return a record's options and files as this release, which finds ``files``, has them."""
    inputs = record["inputs"]
    if record["format_version"] < 3:  # since when a folder is searched differently
        before, now = ({*map(tuple, own)} for own in (inputs, files))
        margins = all("Norder=" in name and Path(name).exists() for name, *_ in before - now)
        if margins and all(_LATER_ENDINGS.search(name) for name, *_ in now - before):
            inputs = files
    # An option that a later release adds was at its default in the old run.
    return Options().record() | record["options"], inputs


def _numbers(name: object) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", str(name))]


def _single_jobs(path: Path) -> dict[str, Any]:
    """Return the event files that each release has left for each input, in their order."""
    found: dict[str, Any] = defaultdict(dict)
    for file in sorted(path.glob("batches*/*.fits"), key=_numbers):
        if job := _JOB.fullmatch(file.name):
            release = file.parent.name.partition("-")[2] or _FIRST_RELEASE
            found[release].setdefault(int(job["input"]), []).append(file)
    return found


def _is_whole(path: Path, account: Account, reading: Reading) -> bool:
    """Say whether an account covers all rows of a file, however that was cut into parts."""
    left = account.n_points + sum(account.dropped.values())
    for batch in input_batches(path, reading):
        left -= batch.points.time.size + np.sum([*batch.dropped.values()])
    return left >= 0


def _version_2(
    files: dict[int, Any], recorded: list[Any], given: list[Path], reading: Reading
) -> Outcome:
    typed = {file.resolve(): item for item in given for file in (item, *files_of(item))}
    paths = [Path(name) for name, *_ in recorded]
    inputs = [p for before, p in itertools.pairwise([Path(), *paths]) if partner(p) != before]
    total = Outcome()
    for index, path in enumerate(inputs):
        account, own = Account(), files.get(index, [])
        for events in map(read_events, own):
            if len(inputs) > 1:
                events["file"] = np.full(len(events), f"{typed.get(path, path)}")
            total.events.append(events.columns)
            account.add(Account(**events.meta["account"]))
        whole = any(file.stem.endswith("whole") for file in own)
        if not (own and (whole or _is_whole(path, account, reading))):
            raise KeyError(path)
        total.account.add(account)
    return total


def _jobs_of_version_3(tables: list[QTable]) -> Jobs:
    """Return a group's jobs. The first is given all of its rows and its coverage."""
    meta, jobs = tables[0].meta, {}
    whole = Outcome([dict(x.columns) for x in tables], coverage=StarsPerDay(meta["coverage"]))
    for key, account in meta["jobs"].items():
        jobs[key] = Outcome(whole.events, Account(**account), whole.coverage)
        whole = Outcome()
    return jobs


def _from_groups(
    folder: Path, release: str, names: list[str], inputs: list[Any], old: bool
) -> Outcome:
    """Return the outcome of a run in version 4, or if it is ``old`` in version 3."""
    jobs: Jobs = {}
    for _, tables in groups_in(folder, release):
        if tables:
            jobs |= _jobs_of_version_3(tables) if old else jobs_in(tables)
    if not (done := keys_done(folder, release)) or isinstance(done, list) != old:
        raise KeyError(release)
    if old:
        total = Outcome.of(jobs[key] for key in done)
    else:
        outcomes = (Outcome.of(jobs[key] for key in done[name]) for name in names)
        total = gathered(zip(map(file_name, inputs), outcomes, strict=True), watch_ids=False)
    for columns in total.events:  # before release 0.5, no event towered
        columns.setdefault(TOWERING, np.zeros_like(columns[STAR], bool))
    return total


def finished_earlier(
    path: Path,
    record: dict[str, Any],
    names: list[str],
    inputs: list[Any],
    reading: Reading,
    update: bool,
) -> tuple[str, Outcome] | None:
    """Return another release that finished a run, and its outcome. Warn if any has been here.

    ``names`` are those of the ``inputs`` in the folder.
    """
    old, folder = record["format_version"] < 4, path / "batches"
    singles = _single_jobs(path) if old else {}
    grouped = (file.name.partition("_")[0] for file in folder.glob(f"[!.]*_{PIECES}"))
    order = sorted({*singles, *grouped} - {__version__}, key=_numbers, reverse=True)
    for release in () if update else order:
        try:
            if release in singles:
                total = _version_2(singles[release], record["inputs"], inputs, reading)
            else:
                total = _from_groups(folder, release, names, inputs, old)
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
