"""A run's folder: what was asked, and the finished jobs.

::

    rankscan-run.json  the format version, the options, and the inputs of the last finished run
    batches/           `~.saved_jobs`

A job's key is a digest of its input's path, size and time, or for joined files of its curves,
so it is valid for as long as its input is. Releases differ in their scores, so each has its own
jobs. `~.old_folders` reads those of other releases.
"""

import contextlib
import hashlib
import json
import time
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from .._version import __version__
from ..atomic import replacing
from ..errors import RankScanError, RankScanWarning
from ..events.plain_columns import Meta
from ..events.tables.build import base_meta
from ..options import Options
from ..read.files.folders import RUN_FILE, files_of
from ..read.meaning.reading import Reading
from .fingerprint import fingerprint
from .old_folders import upgraded
from .outcome import Jobs
from .parts import Part
from .saved_jobs import groups_in, jobs_in, keys_done, write_group

FOLDER_VERSION = 4
_LEAST_WAIT, _WAITS_PER_SAVE = 1.0, 20  # seconds between saves, and times the last one's cost


def _stamp(path: Path) -> list[Any]:
    status = path.stat()
    return [str(path.resolve()), status.st_size, status.st_mtime_ns]


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value).encode()).hexdigest()[:20]


def _asked(options: Options, reading: Reading) -> dict[str, Any]:
    """Return the options, which must be the same for a run to resume."""
    asked = options.record() | reading.record()
    if not reading.join_files:  # False and None differ only in a warning
        asked.pop("join_files", None)
    if callable(options.detrend):
        asked["detrend"] += f" {fingerprint(options.detrend)}"
    return json.loads(json.dumps(asked))


def _changes(old: list[Any], new: list[Any]) -> str:
    """Say how the input files differ from those recorded; nothing if they do not."""
    before, now = ({name: stamp for name, *stamp in files} for files in (old, new))
    changes = [
        f"{name} {'is new' if name not in before else 'has changed' if name in now else 'is gone'}"
        for name in now | before
        if before.get(name) != now.get(name)
    ]
    if not changes:
        return "" if old == new else "their order has changed"
    first, *others = changes
    return f"{first}, and {len(others):,} more differ" if others else first


def _resumed(path: Path, request: dict[str, Any], update: bool) -> dict[str, Any]:
    """Return the record of a run, if it is the one requested or may be updated to it."""
    file, new, files = path / RUN_FILE, request["options"], request["inputs"]
    try:
        record: dict[str, Any] = json.loads(file.read_bytes())
        if record["format_version"] > FOLDER_VERSION:
            raise RankScanError(f"{path} was written by a later release. Upgrade astro_rankscan.")
        (old, recorded), _ = upgraded(record, files), record["batch_size"]
        changes = _changes(recorded, files)
    except (json.JSONDecodeError, UnicodeError, KeyError, TypeError):
        raise RankScanError(f"{file} is corrupt. Give a new folder.") from None
    if what := ", ".join(
        f"{x} (it was {was!r})" for x in old | new if (was := old.get(x)) != new.get(x)
    ):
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


def _write_json(path: Path, content: Any) -> None:
    with replacing(path, overwrite=True) as temporary:
        temporary.write_text(json.dumps(content, indent=1), encoding="utf-8")


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold a folder. The system frees the lock when a process ends, however it ends."""
    from filelock import FileLock, Timeout

    # Where the system has no locks, filelock would leave a marker that outlives a crash.
    lock = FileLock(path / ".lock", fallback_to_soft=False)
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
    update: bool,
) -> Iterator["RunFolder"]:
    """Start a run in an empty folder, or resume or update one. All finished work is saved."""
    if not all(isinstance(item, Path) for item in inputs):
        raise RankScanError("run_folder needs files as inputs. Write the table to a file first.")
    stamps = [[*map(_stamp, files_of(item))] for item in inputs]
    request = {
        "format_version": FOLDER_VERSION,
        "options": _asked(options, reading),
        "inputs": [x for own in stamps for x in own],
    }
    try:
        path.mkdir(parents=True, exist_ok=True)
    except FileExistsError:
        raise RankScanError(f"{path} is a file. Give a new folder for the run.") from None
    with _locked(path):
        if (file := path / RUN_FILE).exists():
            record = _resumed(path, request, update)
        elif any(path.glob("[!.]*")):
            raise RankScanError(
                f"{path} is not a run folder, and holds other files. Give a new or empty folder."
            )
        else:
            _write_json(file, record := {**request, "batch_size": points})
        names = [*map(_digest, [stamps] if reading.join_files else stamps)]
        folder = RunFolder(path, record, names, base_meta(options))
        try:
            yield folder
            if folder.keys:  # which there are not if another release's run was returned
                folder.finish({**record, **request})
        finally:
            folder.save()


class RunFolder:
    """The jobs that this release has finished. They are saved in groups, to cost little.

    Attributes
    ----------
    path : Path
        Of the folder.
    record : dict
        What was asked when the run was begun, or last finished.
    names : list of str
        Of the inputs.
    jobs : dict
        The outcome of each key, as they were when the folder was opened.
    keys : dict
        For the name of each input so far, the keys of its parts.
    """

    def __init__(self, path: Path, record: dict[str, Any], names: list[str], meta: Meta) -> None:
        self.record, self.names = record, names
        self.jobs: Jobs = {}
        self.keys: dict[str, list[str]] = {}
        self.path, self._batches, self._meta = path, path / "batches", meta
        self._done, self._groups = keys_done(self._batches, __version__), []
        self._unsaved: Jobs = {}
        self._due = time.monotonic() + _LEAST_WAIT
        for paths, tables in groups_in(self._batches, __version__):
            if tables:
                self.jobs |= (jobs := jobs_in(tables))
                self._groups.append((paths, jobs))
                continue
            notice = "is damaged or incomplete, so its part of the run is scanned again."
            warnings.warn(f"{paths[0]} {notice}", RankScanWarning, stacklevel=2)
            for file in paths:
                file.unlink()

    def resumed(self, name: str, parts: Iterable[Part]) -> Iterator[Part]:
        """Yield an input's parts, with any saved outcomes. If all have one, it is not opened."""
        if (done := self._done.get(name)) and self.jobs.keys() >= {*done}:
            parts = map(Part, done)
        keys = self.keys[name] = []
        for part in parts:
            keys.append(part.key)
            if outcome := self.jobs.get(part.key):
                part.read, part.outcome = None, outcome
            yield part

    def add(self, part: Part) -> None:
        """Keep a part's new outcome, unless it failed or lacked room, and should be tried again."""
        if part.read and not (part.outcome.account.failed or part.outcome.account.refused):
            self._unsaved[part.key] = part.outcome
        # Saving may take only a small share of the time.
        if self._unsaved and (start := time.monotonic()) >= self._due:
            self.save()
            now = time.monotonic()
            self._due = now + max(_LEAST_WAIT, _WAITS_PER_SAVE * (now - start))

    def save(self) -> None:
        """Write all that has been added as one group."""
        jobs, self._unsaved = self._unsaved, {}
        write_group(self._batches, __version__, jobs, self._meta)

    def finish(self, record: dict[str, Any]) -> None:
        """Record the run as finished. Only then are the jobs of any other inputs forgotten.

        A group that has some of those is first written anew without them.
        """
        keys, stale = {key for own in self.keys.values() for key in own}, []
        for paths, jobs in self._groups:
            if not keys.issuperset(jobs):
                self._unsaved |= {key: job for key, job in jobs.items() if key in keys}
                stale += paths
        self.save()
        if self._batches.is_dir() and self.keys != self._done:
            _write_json(self._batches / f"{__version__}.done", self.keys)
        if record != self.record:
            _write_json(self.path / RUN_FILE, record)
        for path in stale:
            path.unlink()
