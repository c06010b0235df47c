"""Run folders of format versions 1 and 2, which have one event file for each job.

Version 1 keeps them in ``batches/``, and version 2 in ``batches-RELEASE/``. Each is named after
its input's number and its part.
"""

import re
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from ..catalogue.storing import read_events
from ..curves.meaning.options import Reading
from ..errors import RankScanError
from ..formats.folders import partner
from .jobs import Account, Outcome
from .sources import batches

_FIRST_RELEASE = "0.1.0"
_JOB = re.compile(r"\d+-(whole|table-.*)\.fits")
_LATER_ENDINGS = re.compile(r"\.(parq|feather|arrow|bz2|xz|zip)$", re.IGNORECASE)


def releases(path: Path) -> dict[str, list[Path]]:
    """Return the batches that each release has left, in the order of their jobs."""
    found = {
        folder.name.partition("-")[2] or _FIRST_RELEASE: sorted(
            (file for file in folder.glob("*.fits") if _JOB.fullmatch(file.name)),
            key=lambda file: [*map(int, re.findall(r"\d+", file.name))],
        )
        for folder in path.glob("batches*")
    }
    return {release: files for release, files in found.items() if files}


def same_inputs(old: list[Any], new: list[Any]) -> bool:
    """Say whether two lists of files differ only as a folder is now searched differently."""
    before, now = set(map(tuple, old)), set(map(tuple, new))
    margins = all("Norder=" in name and Path(name).exists() for name, *_ in before - now)
    return margins and all(_LATER_ENDINGS.search(name) for name, *_ in now - before)


def _is_whole(path: Path, account: Account, reading: Reading) -> bool:
    """Say whether an account covers all rows of a file, however that was cut into parts."""
    try:
        sizes = (
            b.offsets[-1] + sum(map(np.sum, b.dropped.values())) for b in batches(path, reading)
        )
        return bool(account.n_points + sum(account.dropped.values()) >= sum(sizes))
    except RankScanError:
        return False


def finished(files: list[Path], recorded: list[Any], reading: Reading) -> Outcome | None:
    """Return the outcome of a release's batches, or None unless they cover all inputs."""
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
            part |= {"file": np.full(len(events), str(path))} if len(inputs) > 1 else {}
            own.add(Outcome([part], Account(**events.meta["account"])))
        whole = any(file.stem.endswith("whole") for file in by_input[index])
        if not (own.parts and (whole or _is_whole(path, own.account, reading))):
            return None
        total.add(own)
    return total
