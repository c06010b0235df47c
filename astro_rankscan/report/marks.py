"""`read_marks`: bring the report's marks back to the event table."""

import contextlib
import functools
import os
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable

from ..errors import RankScanError, RankScanWarning
from ..events.storing.event_files import read_events
from ..events.tables.match_events import Sighting, matches, shown_shifts, sightings
from ..events.tables.match_scans import mark_column, remember, remembered
from ..events.tables.rows import as_table, has_bands_apart, series_leaders, texts_of
from ..read.files.opening import stores
from ..read.parsing.columns import NO_LABEL, to_floats, to_labels
from ..read.parsing.times import time_axis
from ..read.tables.store import Store, listed
from ..survey.sources import naming

_NEEDED = ("object_id", "mark", "t_start", "t_stop", "direction")
_MARKS = ("kept", "rejected", "disputed", "")


def _texts(store: Store, name: str) -> list[str]:
    """Return a column without the apostrophes that keep a spreadsheet from running it."""
    cells = to_labels(store.peek(name, rows=store.n_rows)).tolist() if name in store.names else None
    return [cell.removeprefix("'") for cell in cells or [""] * store.n_rows]


def _marked(path: Path, bands_apart: bool) -> list[Sighting]:
    """Return the marked candidates of a file."""
    with naming(path), contextlib.ExitStack() as keep:
        store = next(stores(path, keep))
        if missing := [name for name in _NEEDED if name not in store.names]:
            raise RankScanError(
                f"The file has no column {missing[0]!r}. Give a file that the report's Export CSV "
                f"button saved. {listed(store.names)}"
            )
        bands = _texts(store, "band") if bands_apart else [""] * store.n_rows
        keys = zip(_texts(store, "object_id"), _texts(store, "direction"), bands, strict=True)
        times = store.cells({"t_start": "times", "t_stop": "times"}, 0, store.n_rows)
        starts, stops = (
            to_floats(times[name], name, store.place) for name in ("t_start", "t_stop")
        )
        marks = [mark.lower() for mark in _texts(store, "mark")]
        if unknown := sorted(set(marks) - set(_MARKS)):
            raise RankScanError(
                f"The file has the mark {unknown[0]!r}. A mark must be kept, rejected or empty."
            )
        rows = map(Sighting, keys, _texts(store, "file"), marks, starts, stops)
        return [row for row in rows if row.mark]


def _as_exported(events: QTable) -> list[Sighting]:
    """Return the rows twice: a page shows a mission's days, and once showed the table's own."""
    rows = []
    for way in (events.meta.get("time_format"), None):
        starts, stops = (time_axis(events[name], way).values for name in ("t_start", "t_stop"))
        rows += sightings(events, starts, stops)
    return [
        row._replace(key=("", *row.key[1:])) if row.key[0].lower() in NO_LABEL else row
        for row in rows
    ]


def _give(marks: Any, place: int, mark: str) -> None:
    marks[place] = mark if marks[place] in ("", mark) else "disputed"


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
    events = as_table(
        read_events(events) if isinstance(events, str | os.PathLike) else events
    ).copy()
    paths = path if isinstance(path, Iterable) and not isinstance(path, str) else [path]
    rows, unseen, leaders = _as_exported(events), remembered(events), series_leaders(events)
    marks, hidden = np.full(len(events), "", "U8"), np.full(len(unseen), "", "U8")
    names = {Path(file).name for file in events.meta.get("inputs", texts_of(events, "file"))}
    matching = functools.partial(
        matches, shifts=shown_shifts(events), may_move=lambda old, _: old not in names
    )
    for file in map(Path, paths):
        marked, lost = _marked(file, has_bands_apart(events)), []
        found = zip(marked, matching(marked, rows), matching(marked, unseen), strict=True)
        for own, listed_as, remembered_as in found:
            if listed_as:
                _give(marks, leaders[listed_as[0].row % len(events)], own.mark)
            if remembered_as:
                _give(hidden, remembered_as[0].row, own.mark)
            if not (listed_as or remembered_as):
                lost.append(own.key[0])
        if lost:
            message = (
                f"{len(lost)} of the {len(marked)} marks in {file} match no event in this table. "
                f"The first is for object {lost[0]!r}. To read them all, give the table from which "
                "the report was made."
            )
            if len(lost) == len(marked):
                raise RankScanError(message)
            warnings.warn(message, RankScanWarning, stacklevel=2)
    given = zip(marks[leaders].tolist(), texts_of(events, "mark"), strict=True)
    events["mark"] = mark_column([mark or old for mark, old in given])
    pairs = zip(hidden.tolist(), unseen, strict=True)
    remember(events, [own._replace(mark=mark or own.mark) for mark, own in pairs])
    return events
