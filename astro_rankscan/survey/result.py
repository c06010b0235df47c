"""From the outcome of all jobs to a survey's event table."""

import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from astropy.table import QTable

from ..annotate.flags.shared import Events, find_shared, shared_times
from ..errors import RankScanError, RankScanWarning, printable
from ..events.tables.false_positives import rows_by_direction
from ..events.tables.stacking import stack_events
from ..read.checks.values import loss_doubts
from ..read.files.folders import KNOWN
from ..read.meaning.per_object import FIELD
from ..read.parsing.times import time_axis
from ..scan.records import SIGNIFICANT
from .outcome import DAYS, PEAK, STAR, TOWERING, WANTED, Account, Outcome

_RECURRING = (
    "The id {} is in both {} and {}, but each file was scanned separately. To make one curve for "
    "each id, set join_files=True (--join-files). To keep the files separate without this "
    "warning, set join_files=False (--no-join-files)."
)


def gathered(outcomes: Iterable[tuple[str | None, Outcome]], watch_ids: bool) -> Outcome:
    """Return the sum of each file's outcome, with the doubts that only whole inputs can show."""
    total = Outcome()
    recurring: list[str] = []
    seen_in: dict[str, str] = {}
    for file, own in outcomes:
        account = own.account
        account.note(loss_doubts(account.losses, account.n_read))
        events = [{**x, "file": np.full(len(x[STAR]), file or "")} for x in own.events]
        total.add(Outcome(events, account.named(file), own.coverage))
        if watch_ids and not recurring:
            stem = file and KNOWN.sub("", Path(file).name)  # the id of a file that has none
            ids = [name for name in account.some_ids if name != stem]
            recurring = [
                _RECURRING.format(x, seen_in[x], file) for x in ids if file and x in seen_in
            ]
            seen_in |= dict.fromkeys(ids, file or "a table")
    total.account.note(recurring[:1])
    return total


def _tell(account: Account, scanned: bool) -> None:
    """Warn of each file that failed and of each doubt. Raise if nothing at all could be read."""
    messages = [f"Cannot read {entry['file']}. {entry['reason']}" for entry in account.failed]
    if not scanned or account.refused == account.n_objects > 0:
        messages += [f"{entry['object_id']}: {entry['reason']}" for entry in account.skipped]
        others = f" The other {len(messages) - 1} failed too." * (len(messages) > 1)
        raise RankScanError(messages[0] + others)
    for doubt, where in account.doubts.items():
        others = f" and {len(where) - 1:,} other files" * (len(where) > 1)
        messages.append(f"In {where[0]}{others}: {doubt}" if where else doubt)
    if len(account.skipped) == account.n_objects and account.n_read:
        first = account.skipped[0]
        messages.append(f"Nothing could be scanned. {first['object_id']}: {first['reason']}")
    if {"JD", "days"} <= {way["time_unit"] for way in account.read_as}:
        messages.append(
            "Some inputs have Julian dates, and others have modified Julian dates or days from "
            "another origin. Each event keeps the time system of its own input. Scan the inputs "
            "separately, or convert their times to one system."
        )
    for message in messages:
        warnings.warn(printable(message), RankScanWarning, stacklevel=4)


def _with_shared(table: QTable, total: Outcome) -> QTable:
    """Flag the shared events, and then leave out the rows that served only as witnesses."""
    star, peak, days, contrast, fap, fields, flags = (
        np.asarray(table[name]) for name in (STAR, PEAK, DAYS, "contrast", "fap", FIELD, "flags")
    )
    starts, peaks, stops = (time_axis(table[name]) for name in ("t_start", "t_peak", "t_stop"))
    start = peak - (peaks.values - starts.values) / peaks.per_day
    towering = np.asarray(table.columns.pop(TOWERING, np.zeros(len(table))), bool)
    events = Events(star, start, peak, days, contrast, fap <= SIGNIFICANT, towering)
    shared, counts = find_shared(events, fields, total.coverage)
    table["flags"] = np.where(shared, np.char.lstrip(np.char.add(flags, ",shared"), ","), flags)
    table.add_column(counts, table.colnames.index("equivalent_duration_err") + 1, "n_shared")
    spells = starts.values[shared], stops.values[shared], fields[shared]
    table.meta["shared_times"] = shared_times(*spells)
    wanted = np.asarray(table[WANTED])
    table.remove_columns([STAR, PEAK, DAYS, FIELD, WANTED])
    table = table if wanted.all() else table[wanted]
    table.meta["n_rows"] = rows_by_direction(table)
    return table


def survey_table(total: Outcome, meta: dict[str, Any]) -> QTable:
    """Return the events of all jobs, the best first."""
    account = total.account
    _tell(account, bool(total.events))
    meta = meta | {
        name: getattr(account, name)
        for name in ("n_objects", "n_points", "read_as", "skipped", "dropped", "failed")
    }
    meta["dropped"] = dict(sorted(account.dropped.items()))
    if len(account.time_formats) == 1 and account.time_formats[0]:
        meta["time_format"] = account.time_formats[0]
    if STAR not in total.events[0]:  # the stored rows of a release that flagged nothing
        return stack_events(total.events, meta)
    # The same order, whichever jobs were saved together.
    parts = sorted(
        total.events, key=lambda part: np.min(part[STAR], initial=np.iinfo(np.int64).max)
    )
    table = stack_events(parts, meta | {"time_observed": account.seconds / 86400}, ranked=False)
    files = table.columns.pop("file")
    if len(meta["inputs"]) > 1 and not meta["reading"].get("join_files"):
        bands = [name for name in table.colnames if name.startswith("amplitude_")]
        table.add_column(files, len(table.colnames) - len(bands), "file")
    return _with_shared(table[np.lexsort((table[STAR], -table["score"]))], total)
