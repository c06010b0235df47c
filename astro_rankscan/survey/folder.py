"""A run's folder: what was asked, and the finished jobs.

::

    rankscan-run.json                    the format version, the options and the inputs
    batches/RELEASE_GROUP_PIECE_CRC.fits an event table for some jobs, with their accounts in meta
    batches/RELEASE.done                 the keys of the jobs, once that release has finished all

A group has more than one piece only if its inputs differ in their units. Releases differ in their
scores, so each has its own batches. `~.old_folders` reads the folders of versions 1 and 2.
"""

import contextlib
import dataclasses
import hashlib
import inspect
import json
import re
import time
import uuid
import warnings
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._version import __version__
from ..catalogue.columns import base_meta
from ..catalogue.coverage import Coverage
from ..catalogue.storing import read_events, write_events
from ..catalogue.tables import kind_of, stack_events
from ..curves.meaning.options import Reading
from ..errors import RankScanError, RankScanWarning
from ..formats.atomic import replacing
from ..formats.folders import RUN_FILE, files_of
from ..options import Options
from . import old_folders
from .jobs import Account, Outcome

FOLDER_VERSION = 3
_LEAST_WAIT, _WAITS_PER_SAVE = 1.0, 20  # seconds between saves, and times the last one's cost
_PIECE = re.compile(r"(?P<release>[^_]+)_(?P<group>\w+)_\d+of(?P<count>\d+)_(?P<crc>\w+)\.fits")


_USES = "what detrend uses"  # not recorded before format version 3


def _fingerprint(path: Path) -> list[Any]:
    status = path.stat()
    return [str(path.resolve()), status.st_size, status.st_mtime_ns]


def _request(inputs: list[Any], options: Options, reading: Reading) -> dict[str, Any]:
    """Return what must be the same for a run to resume."""
    if not all(isinstance(item, Path) for item in inputs):
        raise RankScanError("run_folder needs files as inputs. Write the table to a file first.")
    asked = options.record() | reading.record()
    if code := getattr(options.detrend, "__code__", None):
        numbers = [value for value in code.co_consts if isinstance(value, int | float | str)]
        asked["detrend"] += " " + hashlib.sha256(code.co_code + repr(numbers).encode()).hexdigest()
        cells = [cell.cell_contents for cell in getattr(options.detrend, "__closure__", None) or ()]
        given = [*cells, *(getattr(options.detrend, "__defaults__", None) or ())]
        asked[_USES] = [
            *code.co_names,
            *(repr(x) for x in given if isinstance(x, int | float | str)),
        ]
    files = [_fingerprint(file) for path in inputs for file in files_of(path)]
    return dict(json.loads(json.dumps({"options": asked, "inputs": files})))


def _crc(path: Path) -> str:
    return f"{zlib.crc32(path.read_bytes()):08x}"


def _resumed(path: Path, request: dict[str, Any]) -> dict[str, Any]:
    """Return the record of a run, if it is the one requested."""
    try:
        record: dict[str, Any] = json.loads((path / RUN_FILE).read_text(encoding="utf-8"))
        if record["format_version"] > FOLDER_VERSION:
            raise RankScanError(f"{path} is from a later release. Upgrade astro_rankscan.")
        old, new, _ = record["options"], request["options"], record["batch_size"]
        same_inputs = record["inputs"] == request["inputs"] or (
            record["format_version"] < 3
            and old_folders.same_inputs(record["inputs"], request["inputs"])
        )
    except (json.JSONDecodeError, UnicodeError, KeyError, TypeError):
        raise RankScanError(f"{path / RUN_FILE} is corrupt. Give a new folder.") from None
    # An option that a later release adds was at its default in the old run.
    old = Options().record() | {_USES: new.get(_USES)} | old
    changed = [name for name in old | new if old.get(name) != new.get(name)]
    if changed or not same_inputs:
        what = ", ".join(f"{name} (it was {old.get(name)!r})" for name in changed)
        raise RankScanError(
            f"Cannot resume in {path}, because of a change in {what or 'the input files'}. "
            "Undo the change, or give a new folder."
        )
    return record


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
            f"{path} is busy: another scan is using it. Wait for that one, or give another folder."
        ) from None
    except (OSError, NotImplementedError):  # it is only for reading, or has no locks
        pass
    try:
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def open_run(
    path: Path, inputs: list[Any], options: Options, reading: Reading, points: int, remote: bool
) -> Iterator["RunFolder"]:
    """Start a run in an empty folder, or resume the same run. All finished work is saved."""
    request = _request(inputs, options, reading)
    if path.exists() and not path.is_dir():
        raise RankScanError(f"{path} is a file. Give a new folder for the run.")
    path.mkdir(parents=True, exist_ok=True)
    with _locked(path):
        if (path / RUN_FILE).exists():
            record = _resumed(path, request)
        elif any(not item.name.startswith(".") for item in path.iterdir()):
            raise RankScanError(f"{path} holds other files than a run's. Give a new folder.")
        else:
            record = {"format_version": FOLDER_VERSION, "batch_size": points} | request
            with replacing(path / RUN_FILE, overwrite=False) as temporary:
                temporary.write_text(json.dumps(record, indent=1), encoding="utf-8")
        folder = RunFolder(path, record, base_meta(options), remote)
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
        self, path: Path, record: dict[str, Any], meta: dict[str, Any], remote: bool
    ) -> None:
        self._path, self._batches, self._record, self._meta = path, path / "batches", record, meta
        self.points, self.remote = int(record["batch_size"]), remote
        self._unsaved: dict[str, Outcome] = {}
        self._saved = self._read(__version__)
        self._due = time.monotonic() + _LEAST_WAIT

    def _read(self, release: str) -> dict[str, Outcome]:
        """Return the saved jobs. A group's rows and coverage go with its first."""
        groups, saved = defaultdict(list), dict[str, Outcome]()
        for path in sorted(self._batches.glob(f"{release}_*.fits")):
            if name := _PIECE.fullmatch(path.name):
                groups[name["group"]].append((path, name))
        for pieces in groups.values():
            if any(
                _crc(path) != name["crc"] or len(pieces) != int(name["count"])
                for path, name in pieces
            ):
                self._discard([path for path, _ in pieces], release)
                continue
            tables = [read_events(path) for path, _ in pieces]
            meta, parts = tables[0].meta, [dict(table.columns) for table in tables]
            own = {key: Outcome([], Account(**account)) for key, account in meta["jobs"].items()}
            own[next(iter(own))].add(Outcome(parts, coverage=Coverage(meta["coverage"])))
            saved |= own
            self.remote = meta["remote"] if release == __version__ else self.remote
        return saved

    def _discard(self, paths: list[Path], release: str) -> None:
        if release == __version__:
            notice = (
                f"{paths[0]} is damaged or incomplete, so its part of the run is scanned again."
            )
            warnings.warn(notice, RankScanWarning, stacklevel=2)
            for path in paths:
                path.unlink()

    def finished_earlier(self, reading: Reading) -> tuple[str, Outcome] | None:
        """Return another release that finished the run, and its outcome, unless this one began."""
        names = filter(None, (_PIECE.fullmatch(path.name) for path in self._batches.glob("*")))
        old = old_folders.releases(self._path)
        others = old.keys() | {name["release"] for name in names} - {__version__}
        if self._saved or not others:
            return None
        order = sorted(others, key=lambda name: [*map(int, re.findall(r"\d+", name))], reverse=True)
        for release in order:
            if release in old:
                total = old_folders.finished(old[release], self._record["inputs"], reading)
            else:
                total = self._finished(release)
            if total is not None:
                notice = (
                    f"{self._path} holds a run that release {release} finished. These are its "
                    f"stored rows, and release {__version__} would score them differently. "
                    "Give a new folder to scan again."
                )
                warnings.warn(notice, RankScanWarning, stacklevel=3)
                return release, total
        notice = (
            f"{self._path} holds a run that release {order[0]} left unfinished. Its scores cannot "
            f"be mixed with those of release {__version__}, so the scan starts afresh. Its batches "
            "are kept."
        )
        warnings.warn(notice, RankScanWarning, stacklevel=3)
        return None

    def _finished(self, release: str) -> Outcome | None:
        done = self._batches / f"{release}.done"
        saved, total = self._read(release), Outcome()
        keys = json.loads(done.read_text("utf-8")) if done.exists() else None
        if keys is None or not saved.keys() >= set(keys):
            return None
        for key in keys:
            total.add(saved[key])
        return total

    def has(self, key: str) -> bool:
        """Say whether a job is finished."""
        return key in self._saved

    def load(self, key: str) -> Outcome:
        """Return a finished job's outcome."""
        return self._saved[key]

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
        total, kinds = Outcome(), defaultdict(list)
        for outcome in jobs.values():
            total.add(outcome)
        filled = [part for part in total.parts if len(part["score"])] or total.parts
        for part in total.parts:
            kinds[kind_of(part if len(part["score"]) else filled[0])].append(part)
        accounts = {key: dataclasses.asdict(outcome.account) for key, outcome in jobs.items()}
        meta = {"jobs": accounts, "coverage": total.coverage.record(), "remote": self.remote}
        group = uuid.uuid4().hex[:8]
        for piece, parts in enumerate(kinds.values()):
            self._batches.mkdir(exist_ok=True)
            name = f"{__version__}_{group}_{piece + 1}of{len(kinds)}"
            path = self._batches / f".{name}.fits"
            write_events(stack_events(parts, self._meta | meta, ranked=False), path)
            path.rename(self._batches / f"{name}_{_crc(path)}.fits")
            meta = {}

    def finish(self, keys: list[str]) -> None:
        """Record that these are all of the run's jobs."""
        done = self._batches / f"{__version__}.done"
        self.save()
        if self._batches.is_dir() and not done.exists():
            with replacing(done, overwrite=False) as temporary:
                temporary.write_text(json.dumps(keys), "utf-8")
