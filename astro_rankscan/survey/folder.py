"""A run's folder: what was asked, and the finished jobs.

::

    rankscan-run.json  the format version, the options, and the inputs of the last finished run
    batches/           `~.saved_jobs`

A job's key is a digest of its input's path, size and time, or for joined files of its curves,
so it is valid for as long as its input is. Releases differ in their scores, so each has its own
jobs. `~.old_folders` reads the folders of versions 1 to 3.
"""

import contextlib
import hashlib
import inspect
import json
import re
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._version import __version__
from ..atomic import replacing
from ..errors import RankScanError, RankScanWarning
from ..events.tables.build import base_meta
from ..options import Options
from ..read.files.folders import RUN_FILE, files_of
from ..read.meaning.reading import Reading
from . import old_folders
from .jobs import Job
from .outcome import Outcome
from .result import gathered
from .saved_jobs import SavedJobs, releases_in

FOLDER_VERSION = 4
_LEAST_WAIT, _WAITS_PER_SAVE = 1.0, 20  # seconds between saves, and times the last one's cost
_USES = "what detrend uses"  # not recorded before format version 3


def _fingerprint(path: Path) -> list[Any]:
    status = path.stat()
    return [str(path.resolve()), status.st_size, status.st_mtime_ns]


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:20]


def _asked(options: Options, reading: Reading) -> dict[str, Any]:
    """Return the options, which must be the same for a run to resume."""
    asked = options.record() | reading.record()
    asked = {name: value for name, value in asked.items() if (name, value) != ("join_files", False)}
    if code := getattr(options.detrend, "__code__", None):
        numbers = [value for value in code.co_consts if isinstance(value, int | float | str)]
        asked["detrend"] += " " + hashlib.sha256(code.co_code + repr(numbers).encode()).hexdigest()
        cells = [cell.cell_contents for cell in getattr(options.detrend, "__closure__", None) or ()]
        given = [*cells, *(getattr(options.detrend, "__defaults__", None) or ())]
        asked[_USES] = [
            *code.co_names,
            *(repr(x) for x in given if isinstance(x, int | float | str)),
        ]
    return dict(json.loads(json.dumps(asked)))


def _changes(old: list[Any], new: list[Any]) -> str:
    """Say how the input files differ from those recorded; nothing if they do not."""
    before, now = ({name: stamp for name, *stamp in files} for files in (old, new))
    changes = [f"{name} is new" for name in now if name not in before]
    changes += [f"{name} has changed" for name in now if before.get(name, now[name]) != now[name]]
    changes += [f"{name} is gone" for name in before if name not in now]
    if not changes:
        return "their order has changed" * (old != new)
    return changes[0] + f", and {len(changes) - 1:,} more differ" * (len(changes) > 1)


def _resumed(path: Path, request: dict[str, Any], update: bool) -> dict[str, Any]:
    """Return the record of a run, if it is the one requested or may be updated to it."""
    try:
        record: dict[str, Any] = json.loads((path / RUN_FILE).read_text(encoding="utf-8"))
        if record["format_version"] > FOLDER_VERSION:
            raise RankScanError(f"{path} was written by a later release. Upgrade astro_rankscan.")
        old, new, _ = record["options"], request["options"], record["batch_size"]
        files = record["inputs"], request["inputs"]
        searched_anew = record["format_version"] < 3 and old_folders.same_inputs(*files)
        changes = "" if searched_anew else _changes(*files)
    except (json.JSONDecodeError, UnicodeError, KeyError, TypeError):
        raise RankScanError(f"{path / RUN_FILE} is corrupt. Give a new folder.") from None
    # An option that a later release adds was at its default in the old run.
    old = Options().record() | {_USES: new.get(_USES)} | old
    if changed := [name for name in old | new if old.get(name) != new.get(name)]:
        what = ", ".join(f"{name} (it was {old.get(name)!r})" for name in changed)
        raise RankScanError(
            f"Cannot resume in {path}, because of a change in {what}. "
            "Undo the change, or give a new folder."
        )
    if changes and not update:
        raise RankScanError(
            f"Cannot resume in {path}, because of a change in the input files: {changes}. Set "
            "update=True (--update) to bring the run up to date, or give a new folder."
        )
    return record


def _write_record(path: Path, record: dict[str, Any]) -> None:
    with replacing(path / RUN_FILE, overwrite=True) as temporary:
        temporary.write_text(json.dumps(record, indent=1), encoding="utf-8")


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a folder. The system frees the lock when a process ends, however it ends."""
    from filelock import FileLock, Timeout

    # Where the system has no locks, filelock would leave a marker that outlives a crash.
    known = inspect.signature(FileLock.__init__).parameters
    strict: Any = {"fallback_to_soft": False} if "fallback_to_soft" in known else {}
    lock = FileLock(path / ".lock", **strict)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise RankScanError(
            f"{path} is busy: another scan is using it. Wait for that scan to end, or give another "
            "folder."
        ) from None
    except (OSError, NotImplementedError):  # it is only for reading, or has no locks
        pass
    try:
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def open_run(
    path: Path,
    inputs: list[Any],
    options: Options,
    reading: Reading,
    points: int,
    remote: bool,
    update: bool,
) -> Iterator["RunFolder"]:
    """Start a run in an empty folder, or resume or update one. All finished work is saved."""
    if not all(isinstance(item, Path) for item in inputs):
        raise RankScanError("run_folder needs files as inputs. Write the table to a file first.")
    prints = [[*map(_fingerprint, files_of(item))] for item in inputs]
    request = {"options": _asked(options, reading), "inputs": [x for own in prints for x in own]}
    if path.exists() and not path.is_dir():
        raise RankScanError(f"{path} is a file. Give a new folder for the run.")
    path.mkdir(parents=True, exist_ok=True)
    with _locked(path):
        if (path / RUN_FILE).exists():
            record = _resumed(path, request, update)
        elif any(not item.name.startswith(".") for item in path.iterdir()):
            raise RankScanError(
                f"{path} is not a run folder, and holds other files. Give a new or empty folder."
            )
        else:
            record = {"format_version": FOLDER_VERSION, "batch_size": points} | request
            _write_record(path, record)
        names = [_digest(prints)] if reading.join_files else [*map(_digest, prints)]
        folder = RunFolder(path, record, request, names, base_meta(options) | {"remote": remote})
        try:
            yield folder
        finally:
            folder.save()


class RunFolder:
    """The finished jobs of a run. They are saved in groups, so that small ones cost little.

    Attributes
    ----------
    points, remote
        How the run's inputs are cut into jobs, which is as they first were.
    """

    def __init__(
        self,
        path: Path,
        record: dict[str, Any],
        request: dict[str, Any],
        names: list[str],
        meta: dict[str, Any],
    ) -> None:
        self._path, self._record, self._names = path, record, names
        self._finished_record = record | request | {"format_version": FOLDER_VERSION}
        self._saved = SavedJobs(path / "batches", __version__, own=True)
        self._meta = meta | ({} if self._saved.remote is None else {"remote": self._saved.remote})
        self.points, self.remote = int(record["batch_size"]), bool(self._meta["remote"])
        self._unsaved: dict[str, Outcome] = {}
        self._due = time.monotonic() + _LEAST_WAIT

    def known(self, index: int) -> tuple[str, list[str]]:
        """Return an input's name, and the keys of its jobs if all of them are finished."""
        return self._names[index], self._saved.keys_of(self._names[index])

    def _finished_by(self, release: str, inputs: list[Any], reading: Reading) -> Outcome | None:
        if self._record["format_version"] < FOLDER_VERSION:
            return old_folders.finished(self._path, release, self._record, inputs, reading)
        saved, outcomes = SavedJobs(self._path / "batches", release, own=False), list[Any]()
        for index, name in enumerate(self._names):
            if not (keys := saved.keys_of(name)):
                return None
            file = None if reading.join_files else str(inputs[index])
            for key in keys:
                outcomes.append((Job(len(outcomes), index, key, None, file, 0), saved.jobs[key]))
        return gathered(outcomes, watch_ids=False)

    def finished_earlier(
        self, inputs: list[Any], reading: Reading, update: bool
    ) -> tuple[str, Outcome] | None:
        """Return another release that finished the run, and its outcome, unless this one began."""
        if self._record["format_version"] < FOLDER_VERSION:
            others = old_folders.releases(self._path)
        else:
            others = releases_in(self._path / "batches") - {__version__}
        if self._saved.jobs or not others:
            return None
        order = sorted(others, key=lambda name: [*map(int, re.findall(r"\d+", name))], reverse=True)
        for release in () if update else order:
            if (total := self._finished_by(release, inputs, reading)) is not None:
                notice = (
                    f"{self._path} holds a run that release {release} finished. The events "
                    f"returned are the stored ones, and release {__version__} would score them "
                    "differently. To scan again, set update=True (--update), or give a new folder."
                )
                warnings.warn(notice, RankScanWarning, stacklevel=3)
                return release, total
        notice = (
            f"{self._path} holds a run that release {order[0]} "
            f"{'made' if update else 'left unfinished'}. The scores of that run cannot be mixed "
            f"with those of release {__version__}, so the scan starts afresh. The old batches stay "
            "in the folder."
        )
        warnings.warn(notice, RankScanWarning, stacklevel=3)
        return None

    def has(self, key: str) -> bool:
        """Say whether a job was finished before this call."""
        return key in self._saved.jobs

    def load(self, key: str) -> Outcome:
        """Return a finished job's outcome."""
        return self._saved.jobs[key]

    def add(self, key: str, outcome: Outcome) -> None:
        """Keep a job's outcome, unless it failed or lacked room, and should be tried again."""
        if outcome.parts and not (outcome.account.failed or outcome.account.refused):
            self._unsaved[key] = outcome

    def save_if_due(self) -> None:
        """Save, unless that would take more than a small share of the time."""
        if self._unsaved and (start := time.monotonic()) >= self._due:
            self.save()
            now = time.monotonic()
            self._due = now + max(_LEAST_WAIT, _WAITS_PER_SAVE * (now - start))

    def save(self) -> None:
        """Write all that has been added as one group."""
        jobs, self._unsaved = self._unsaved, {}
        self._saved.write(jobs, self._meta)

    def finish(self, keys: list[list[str]]) -> None:
        """Record the keys of each input's jobs. Only now are any other jobs forgotten."""
        self.save()
        self._saved.mark_done(dict(zip(self._names, keys, strict=True)))
        if self._finished_record != self._record:
            _write_record(self._path, self._finished_record)
        self._saved.keep_only({key for own in keys for key in own}, self._meta)
