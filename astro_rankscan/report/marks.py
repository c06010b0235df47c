"""`read_marks`: bring the report's marks back to the event table."""

import contextlib
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable

from ..arrays import Records
from ..errors import RankScanError, RankScanWarning
from ..events.plain_columns import times_of
from ..events.tables.match_events import matches, shown_shifts, sightings
from ..events.tables.match_scans import agreed, loaded, mark_column, or_else, remember, remembered
from ..events.tables.rows import as_table, has_bands_apart, series_leaders
from ..read.files.opening import stores
from ..read.parsing.columns import NO_LABEL, run_starts, to_floats, to_labels
from ..read.tables import store
from ..survey.sources import listed, naming

_NEEDED = ("object_id", "mark", "t_start", "t_stop", "direction")
_TEXTS = ("object_id", "direction", "band", "file", "mark")
_MARKS = {"kept", "rejected", "disputed", ""}


def _marked(path: Path, bands_apart: bool) -> Records:
    """Return the marked candidates of a file."""
    with naming(path), contextlib.ExitStack() as keep:
        table = next(stores(path, keep))
        if missing := [name for name in _NEEDED if name not in table.names]:
            raise RankScanError(
                f"The file has no column {missing[0]!r}. Give a file that the report's Export CSV "
                f"button saved. {store.listed(table.names)}"
            )
        # An apostrophe keeps a spreadsheet from running a cell.
        texts = {
            name: [x.removeprefix("'") for x in to_labels(table.peek(name, rows=table.n_rows))]
            for name in _TEXTS
            if name in table.names
        }
        times = table.cells({"t_start": "times", "t_stop": "times"}, 0, table.n_rows)
        starts, stops = (to_floats(times[x], x, table.place) for x in ("t_start", "t_stop"))
        rows = sightings(QTable(texts), starts, stops, bands_apart)
        rows.mark = [mark.lower() for mark in rows.mark]
        if unknown := set(rows.mark) - _MARKS:
            raise RankScanError(
                f"The file has the mark {min(unknown)!r}. A mark must be kept, rejected or empty."
            )
        return rows[rows.mark != ""]


def _tell_of_lost(lost: Records, count: int, file: Path) -> None:
    """Warn of the marks that match no event, or raise if none of the file's does."""
    message = (
        f"{len(lost)} of the {count} marks in {file} match no event in this table. The first is "
        f"for object {lost.name[0]!r}. To read them all, give the table from which the report was "
        "made."
    )
    if len(lost) == count:
        raise RankScanError(message)
    warnings.warn(message, RankScanWarning, stacklevel=3)


def read_marks(events: Any, path: Any) -> QTable:
    r"""Return an event table with the marks that were given to it in the report.

    Marks are matched to events by object, direction and time. So you may sort or cut the table, or
    give the table of a later scan in which the events have grown. A mark on one event of a periodic
    series applies to the whole series. The mark of an event that only an earlier scan listed is
    kept in ``meta``, until the event returns.

    Parameters
    ----------
    events : astropy.table.QTable or path
        The event table. It is not modified.
    path : path or list of paths
        The files that the report's **Export CSV** button saved, from one person or several.

    Returns
    -------
    astropy.table.QTable
        A copy with the column ``mark``: ``"kept"``, ``"rejected"``, ``""``, or ``"disputed"``
        where the files disagree. A row with no mark in the files keeps any mark that it had.

    Raises
    ------
    RankScanError
        If a file cannot be read, or none of its marks matches an event in the table.

    Warns
    -----
    RankScanWarning
        If some marks match no event in the table.

    Examples
    --------
    The file here stands for one that the report saved.

    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> import astro_rankscan as rs
    >>> t = np.arange(500.0)
    >>> flux = np.random.default_rng(0).normal(100, 1, 500) + 6 * (abs(t - 200) < 10)
    >>> events = rs.scan_survey({"object_id": ["a"] * 500, "time": t, "flux": flux})
    >>> text = "object_id,mark,t_start,t_stop,direction\na,kept,191,209,brightening"
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "marks.csv")
    ...     _ = path.write_text(text)
    ...     rs.read_marks(events, path)["mark"].tolist()
    ['kept']
    """
    events = as_table(loaded(events)).copy()
    starts, stops = (times_of(events, name).values for name in ("t_start", "t_stop"))
    apart, shifts, leaders = has_bands_apart(events), shown_shifts(events), series_leaders(events)
    rows, unseen = sightings(events, starts, stops, apart), remembered(events)
    rows.name = ["" if name.lower() in NO_LABEL else name for name in rows.name]  # as it is read
    names = {Path(file).name for file in events.meta.get("inputs", rows.file)}
    # Marks go to the first row of each series. The remembered events have places after the rows.
    size = len(events)
    given: list[Any] = []
    places = (leaders, size + np.arange(unseen.size))
    for file in map(Path, listed(path)):
        marked = _marked(file, apart)
        lost = np.ones(marked.size, bool)
        for later, place in zip((rows, unseen), places, strict=True):
            found = matches(marked, later, shifts, may_move=lambda old, _: old not in names)
            best = found[run_starts(found.old)]
            given += zip(place[best.new], marked.mark[best.old], strict=True)
            lost[best.old] = False
        if lost.any():
            _tell_of_lost(marked[lost], marked.size, file)
    pairs = np.array(given, [("place", int), ("mark", object)]).view(np.recarray)
    marks = agreed(size + unseen.size, pairs.place, pairs.mark)
    events["mark"] = mark_column(or_else(marks[leaders], rows.mark))
    unseen.mark = or_else(marks[size:], unseen.mark)
    remember(events, unseen)
    return events
