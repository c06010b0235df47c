"""`write_report`: put the data, the style and the script in one file."""

import json
import os
import re
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable, Row, Table

from ..atomic import check_writable, replacing
from ..errors import RankScanError
from ..events.printing.wording import OPPOSITE
from ..events.storing.event_files import read_events
from ..events.tables.false_positives import false_at
from ..events.tables.match_events import shown_shifts
from ..events.tables.match_scans import run_key
from ..events.tables.rows import has_bands_apart, has_flag, is_doubted, is_new, one_for_each_series
from ..options import check_count
from ..read.parsing.times import time_axis
from .entries import column_units, describe_candidates, own_columns
from .overview import summarise
from .plot_data import draw_curve
from .rereading import candidate_curves

_NEEDED = "t_start t_stop t_peak duration direction amplitude snr fap score baseline_length".split()  # noqa: SIM905


def _event_table(events: Any) -> QTable:
    if isinstance(events, str | os.PathLike):
        events = read_events(events)
    elif isinstance(events, Row):
        events = events.table[[events.index]]
    if not isinstance(events, Table):
        raise RankScanError(
            f"A report starts from a table of events or its path, not a {type(events).__name__}. "
            "Give what scan_survey or find_events returned."
        )
    if missing := [name for name in _NEEDED if name not in events.colnames]:
        raise RankScanError(
            f"The table has no column {', '.join(missing)}. Give the events with all the columns "
            "that scan_survey or find_events returned."
        )
    return QTable(events, copy=False)


def _time_label(events: QTable) -> str:
    times, shown = events["t_peak"], events.meta.get("time_format")
    unit, scale = time_axis(times, shown).unit, str(getattr(times, "scale", None) or "").upper()
    return f"Time ({', '.join(filter(None, [unit, scale]))})" if unit else "Phase"


def _page(data: dict[str, Any]) -> str:
    def asset(name: str) -> str:
        return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")

    # With no "<" in it, no id can end the script element or open a comment.
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    scripts = [asset(f"{name}.js") for name in ("common", "plots", "diagnostics", "marks", "page")]
    parts = {"style": asset("page.css"), "script": "\n".join(scripts), "data": text}
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], asset("page.html"))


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
    events = _event_table(events)
    order = np.argsort(-np.asarray(events["score"]), kind="stable")
    ranked = events[order]
    aside = is_doubted(ranked) & (not show_flagged)
    leaders, counts = one_for_each_series(ranked, aside)
    kept, held = np.flatnonzero(~aside[leaders]), np.flatnonzero(aside[leaders])
    # What is new or rising is worth a look, however far down it is.
    new, rising = (
        kept[mask[leaders[kept]]] for mask in (is_new(ranked), has_flag(ranked, "rising"))
    )
    lasting, quarter = has_flag(ranked, "lasting")[leaders[kept]], -(-top // 4)
    passing, changes = kept[~lasting], kept[lasting]
    further = np.r_[changes[:quarter], held[:quarter], rising[:quarter]]
    places = np.unique(np.r_[new[:top], passing[:top], further])
    chosen = leaders[places]
    best = ranked[chosen]
    facts = {"rank": places + 1, "row": order[chosen], "doubted": is_doubted(best)}
    facts["n_series"] = counts[places]
    candidates = describe_candidates(best, facts | {"false": false_at(best, events, show_flagged)})
    bands: dict[str, int] = {}
    for curve, rows in candidate_curves(best, source):
        for row, plots in zip(rows, draw_curve(curve, best[rows], bands), strict=True):
            candidates[row] |= plots
    data = {
        "key": events.meta.get("first_scan") or run_key(ranked),
        "followsEarlier": "first_scan" in events.meta,
        "timeShifts": shown_shifts(events).tolist(),
        "bandsApart": has_bands_apart(events),
        "summary": summarise(ranked),
        "timeLabel": _time_label(best),
        "bands": list(bands),
        "units": column_units(best),
        "own": own_columns(best),
        "opposite": OPPOSITE,
        "showFlagged": bool(show_flagged),
        "candidates": candidates,
    }
    with replacing(path, overwrite) as temporary:
        temporary.write_text(_page(data), encoding="utf-8")
