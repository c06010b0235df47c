"""`write_report`: put the data, the style and the script in one file."""

import json
import math
import os
import re
from importlib import resources
from operator import methodcaller
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable, Row, Table

from ..annotate.flags.instrument import ASIDE
from ..atomic import check_writable, replacing
from ..errors import RankScanError
from ..events.plain_columns import times_of
from ..events.printing.wording import OPPOSITE
from ..events.tables.false_positives import opposite_at
from ..events.tables.match_events import shown_shifts
from ..events.tables.match_scans import loaded, run_key
from ..events.tables.rows import (
    as_table,
    best_first,
    first,
    has_bands_apart,
    series_leaders,
    shortlist,
)
from ..options import check_count
from ..read.meaning.diagnostics import Role
from .entries import column_units, describe_candidates, index_of, own_columns
from .overview import summarise
from .plot_data import draw_curve
from .rereading import candidate_curves

_NEEDED = (
    *("t_start", "t_stop", "t_peak", "duration", "direction", "amplitude", "snr", "fap", "score"),
    "baseline_length",
)
_JSON = json.JSONEncoder(separators=(",", ":"), allow_nan=False, default=methodcaller("tolist"))


def _event_table(events: Any) -> QTable:
    if not isinstance(events, Table | Row):
        raise RankScanError(
            f"A report starts from a table of events or its path, not a {type(events).__name__}. "
            "Give what scan_survey or find_events returned."
        )
    return as_table(
        events,
        _NEEDED,
        "The table has no column {missing}. Give the events with all the columns that scan_survey "
        "or find_events returned.",
    )


def _time_label(events: QTable) -> str:
    unit, scale = times_of(events, "t_peak").unit, getattr(events["t_peak"], "scale", None)
    if not unit:
        return "Phase"
    return f"Time ({unit}, {scale.upper()})" if scale else f"Time ({unit})"


def _page(data: dict[str, Any]) -> str:
    """Return the page, with the data and the files that it names in their places."""

    def part(name: str) -> str:
        if name == "data":  # with no "<" in it, no id can end the script element or open a comment
            return _JSON.encode(data).replace("<", "\\u003c")
        return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")

    return re.sub(r"\{\{([\w.]+)\}\}", lambda match: part(match[1]), part("page.html"))


def write_report(
    events: Any,
    path: str | os.PathLike[str],
    source: Any = None,
    *,
    top: int = 200,
    show_flagged: bool = False,
    overwrite: bool = False,
) -> None:
    """Write one HTML page on which to look at the best candidates, and keep or reject each.

    Parameters
    ----------
    events : astropy.table.QTable or path
        From `scan_survey` or any ``find_events``, or a file that `write_events` wrote.
    path : str or path
        The HTML file to write. See :doc:`/report`.
    source : path, folder, glob, table, collection, or list of those, optional
        The light curves that were scanned; by default the files that ``events.meta`` records.
        Files that have moved are matched by name.
    top : int, optional
        How many candidates to show, in order of ``score``. A periodic series counts as one, and
        each candidate adds up to 50 kB. The page also gets up to ``top`` new events, and up to a
        quarter of ``top`` each of events that are still growing and of lasting changes.
    show_flagged : bool, optional
        Whether to rank :ref:`likely artefacts <shared>` with the other events. By default the page
        holds only the best of them, up to a quarter of ``top``, and lists them on request.
    overwrite : bool, optional
        Whether to replace an existing file. The old file is kept until the new one is complete.

    Raises
    ------
    RankScanError
        If the file exists already, or a candidate's light curve cannot be found.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import numpy as np
    >>> import astro_rankscan as rs
    >>> t = np.arange(500.0)
    >>> flux = np.random.default_rng(0).normal(100, 1, 500) + 6 * (abs(t - 200) < 10)
    >>> curve = {"time": t, "flux": flux}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     rs.write_report(rs.find_events(curve), pathlib.Path(folder, "report.html"), curve)
    """
    path, top = Path(path), check_count(top, "top")
    check_writable(path, overwrite)
    events = _event_table(loaded(events))
    order = best_first(events)
    ranked = events[order]
    listed = shortlist(ranked, show_flagged)
    kept, quarter = ~listed.aside, math.ceil(top / 4)
    # What is new or rising is worth a look, however far down it is.
    (places,) = np.nonzero(
        first(top, kept & ~listed.lasting)
        | first(top, kept & listed.new)
        | first(quarter, kept & listed.lasting)
        | first(quarter, kept & listed.rising)
        | first(quarter, listed.aside)
    )
    chosen = listed[places]
    best = ranked[chosen.row]
    facts = {
        "rank": places + 1,
        "row": order[chosen.row],
        "n_series": chosen.n_series,
    }
    if (opposite := opposite_at(best, events, show_flagged)) is not None:
        facts["opposite"] = opposite
    candidates = describe_candidates(best, facts)
    for curve, rows in candidate_curves(best, source):
        for row, plots in zip(rows, draw_curve(curve, best[rows]), strict=True):
            candidates[row] |= plots
    series, own = series_leaders(ranked), own_columns(best)
    data = {
        "scan": run_key(ranked),
        "firstScan": events.meta.get("first_scan"),
        "timeShifts": shown_shifts(events),
        "bandsApart": has_bands_apart(events),
        "summary": summarise(ranked),
        "timeLabel": _time_label(best),
        "units": column_units(best),
        "own": own,
        "opposite": OPPOSITE,
        "asideFlags": ASIDE,
        "roles": {role.name: role.value for role in Role},
        "showFlagged": bool(show_flagged),
        "candidates": candidates,
        "index": index_of(ranked, np.isin(series, series[chosen.row]), own),
    }
    with replacing(path, overwrite) as temporary:
        temporary.write_text(_page(data), encoding="utf-8")
