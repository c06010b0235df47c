"""Event tables on disk."""

import os
from pathlib import Path

from astropy.table import QTable

from ..errors import RankScanError
from .atomic import check_writable, replacing

_FORMATS = {".ecsv": "ascii.ecsv", ".fits": "fits"}


def check_output(path: Path, overwrite: bool) -> None:
    """Refuse an output path before the work is done."""
    if path.suffix.lower() not in _FORMATS:
        raise RankScanError(f"Cannot write {path}. Its name must end in {', '.join(_FORMATS)}.")
    check_writable(path, overwrite)


def write_events(events: QTable, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write an event table, in the format that the name's ending says."""
    path = Path(path)
    check_output(path, overwrite)
    with replacing(path, overwrite) as temporary:
        events.write(temporary, format=_FORMATS[path.suffix.lower()])
