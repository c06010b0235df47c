"""Check the outputs before a scan, and save its results whatever happens after."""

import contextlib
import itertools
import tempfile
from collections.abc import Iterable
from pathlib import Path

from astropy.table import QTable

from ..atomic import check_writable
from ..errors import RankScanError
from ..events.storing.event_files import write_events
from ..read.files.folders import files_of
from ..survey.sources import gather


def same_file(one: Path, other: Path) -> bool:
    """Say whether two paths lead to one file, which need not exist yet."""
    try:
        return one.samefile(other)
    except OSError:
        return one.resolve() == other.resolve()


def check_outputs(
    outputs: Iterable[Path | None],
    source: list[str],
    overwrite: bool,
    also: Iterable[Path] = (),
    folder: Path | None = None,
) -> None:
    """Refuse outputs that cannot be written, or would replace each other, a folder or an input."""
    paths = [path for path in outputs if path]
    for one, other in itertools.combinations([*paths, folder], 2):
        if one and other and same_file(one, other):
            raise RankScanError(f"{one} is given for two outputs. Give each output its own name.")
    taken = [path for path in paths if path.is_file()]
    inputs = gather(source)[0] if taken and source else []
    for path, file in itertools.product(taken, itertools.chain(also, *map(files_of, inputs))):
        if same_file(path, file):
            raise RankScanError(f"{path} is an input, and is never replaced. Choose another name.")
    for path in paths:
        check_writable(path, overwrite)


def rescued(
    events: QTable, path: Path, error: Exception, saved_in: Path | None = None
) -> RankScanError:
    """Return the error that says where the events are. Unless saved, they go where there's room."""
    words = str(error) if isinstance(error, RankScanError | OSError) else repr(error)
    cause = f"Cannot write {path}: {getattr(error, 'strerror', None) or words.rstrip('.')}."
    if saved_in:
        return RankScanError(f"{cause} The events are saved in {saved_in}.")
    for place in (tempfile.gettempdir, Path.cwd, Path.home):
        with contextlib.suppress(OSError, RankScanError):
            folder = Path(tempfile.mkdtemp(prefix="rankscan-events-", dir=str(place())))
            try:
                write_events(events, spare := folder / "events.ecsv")
            except BaseException:
                folder.rmdir()
                raise
            return RankScanError(f"{cause} The events are saved in {spare}.")
    return RankScanError(
        f"{cause} The events could not be saved in another folder either. Free some disk space, "
        "and scan again."
    )
