"""A run's folder: what was asked, and each finished batch.

::

    rankscan-run.json    the format version, the options and the inputs
    batches/KEY.fits     an event table for each finished job, with its account in ``meta``
"""

import hashlib
import json
from collections import Counter
from pathlib import Path
from typing import Any

from ..errors import RankScanError
from ..io.atomic import replacing
from ..io.files import RUN_FILE, partner
from ..io.layout import Reading
from ..io.output import read_events, write_events
from ..options import Options
from ..scan import base_meta
from ..tables import stack_events
from .jobs import Outcome

FOLDER_VERSION = 1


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
    files = [_fingerprint(file) for path in inputs for file in (path, partner(path)) if file]
    return dict(json.loads(json.dumps({"options": asked, "inputs": files})))


class RunFolder:
    """Start a run in an empty folder, or resume the same run."""

    def __init__(
        self, path: Path, inputs: list[Any], options: Options, reading: Reading, points: int
    ) -> None:
        self._batches, self._meta = path / "batches", base_meta(options)
        request = _request(inputs, options, reading)
        if (path / RUN_FILE).exists():
            self.points = self._resume(path, request)
        elif path.is_dir() and any(not item.name.startswith(".") for item in path.iterdir()):
            raise RankScanError(f"{path} holds other files than a run's. Give a new folder.")
        else:
            self.points = points
            path.mkdir(parents=True, exist_ok=True)
            record = {"format_version": FOLDER_VERSION, "batch_size": points} | request
            with replacing(path / RUN_FILE, overwrite=False) as temporary:
                temporary.write_text(json.dumps(record, indent=1), encoding="utf-8")
        self._batches.mkdir(exist_ok=True)

    @staticmethod
    def _resume(path: Path, request: dict[str, Any]) -> int:
        """Check that the run is the same, and return its batch size."""
        try:
            record = json.loads((path / RUN_FILE).read_text(encoding="utf-8"))
            if record["format_version"] > FOLDER_VERSION:
                raise RankScanError(f"{path} is from a later release. Upgrade astro_rankscan.")
            old, new, points = record["options"], request["options"], record["batch_size"]
            same_inputs = record["inputs"] == request["inputs"]
        except (json.JSONDecodeError, UnicodeError, KeyError, TypeError):
            raise RankScanError(f"{path / RUN_FILE} is corrupt. Give a new folder.") from None
        # An option that a later release adds was at its default in the old run.
        old = Options().record() | old
        changed = [name for name in old | new if old.get(name) != new.get(name)]
        if changed or not same_inputs:
            what = ", ".join(f"{name} (it was {old.get(name)!r})" for name in changed)
            raise RankScanError(
                f"Cannot resume in {path}, because of a change in {what or 'the input files'}. "
                "Undo the change, or give a new folder."
            )
        return int(points)

    def has(self, key: str) -> bool:
        """Say whether a job is finished."""
        return (self._batches / f"{key}.fits").exists()

    def load(self, key: str) -> Outcome:
        """Return a finished job's outcome."""
        events = read_events(self._batches / f"{key}.fits")
        account = events.meta["account"]
        columns = {name: events[name] for name in events.colnames}
        return Outcome([columns], **account | {"dropped": Counter(account["dropped"])})

    def save(self, key: str, outcome: Outcome) -> None:
        """Keep a job's outcome, unless it failed and should be tried again."""
        if outcome.parts and not outcome.failed:
            events = stack_events(outcome.parts, self._meta | {"account": outcome.account()})
            write_events(events, self._batches / f"{key}.fits", overwrite=True)
