"""From the outcome of all jobs to a survey's event table."""

import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from astropy.table import QTable

from ..annotate.flags.shared import Events, find_shared, shared_times
from ..annotate.flags.stars_per_day import StarsPerDay
from ..errors import RankScanError, RankScanWarning, printable
from ..events.plain_columns import Meta, is_of_a_band
from ..events.tables.false_positives import rows_by_direction
from ..events.tables.flags import flag_bits, flag_words
from ..events.tables.stacking import stack_events
from ..read.checks.values import loss_doubts
from ..read.files.folders import KNOWN
from ..read.meaning.per_object import FIELD
from ..read.parsing.times import time_axis
from ..scan.records import SIGNIFICANT, Flag
from .outcome import DAYS, PEAK, STAR, TOWERING, WANTED, File, Outcome

_RECURRING = (
    "The id {} is in both {} and {}, but each file was scanned separately. To make one curve for "
    "each id, set join_files=True (--join-files). To keep the files separate without this "
    "warning, set join_files=False (--no-join-files)."
)


def gathered(outcomes: Iterable[tuple[File, Outcome]], watch_ids: bool) -> Outcome:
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


def _tell(total: Outcome) -> None:
    """Warn of each file that failed and of each doubt. Raise if nothing at all could be read."""
    account = total.account
    messages = [*map("Cannot read {file}. {reason}".format_map, account.failed)]
    skipped = map("{object_id}: {reason}".format_map, account.skipped)
    if not total.events or account.refused == account.n_objects > 0:
        first, *others = *messages, *skipped
        raise RankScanError(f"{first} The other {len(others)} failed too." if others else first)
    for doubt, files in account.doubts.items():
        match files:
            case []:
                messages.append(doubt)
            case [file, *others]:
                more = f" and {len(others):,} other files" if others else ""
                messages.append(f"In {file}{more}: {doubt}")
    if len(account.skipped) == account.n_objects and account.n_read:
        messages.append(f"Nothing could be scanned. {next(skipped)}")
    if {"JD", "days"} <= {way["time_unit"] for way in account.read_as}:
        messages.append(
            "Some inputs have Julian dates, and others have modified Julian dates or days from "
            "another origin. Each event keeps the time system of its own input. Scan the inputs "
            "separately, or convert their times to one system."
        )
    for message in messages:
        warnings.warn(printable(message), RankScanWarning, stacklevel=4)


def _with_shared(table: QTable, coverage: StarsPerDay) -> QTable:
    """Flag the shared events, and then leave out the rows that served only as witnesses."""
    star, peak, days, towering, fields, wanted = (
        np.asarray(table.columns.pop(name)) for name in (STAR, PEAK, DAYS, TOWERING, FIELD, WANTED)
    )
    contrast, fap, flags = (np.asarray(table[name]) for name in ("contrast", "fap", "flags"))
    starts, peaks, stops = (time_axis(table[name]) for name in ("t_start", "t_peak", "t_stop"))
    start = peak - (peaks.values - starts.values) / peaks.per_day
    events = Events(star, start, peak, days, contrast, fap <= SIGNIFICANT, towering)
    shared, counts = find_shared(events, fields, coverage)
    # The other rows keep their text, which another release may have written.
    table["flags"] = np.where(shared, flag_words(flag_bits(flags) | Flag.SHARED), flags)
    table.add_column(counts, table.index_column("equivalent_duration_err") + 1, "n_shared")
    spells = shared_times(starts.values[shared], stops.values[shared], fields[shared])
    table = table[wanted]
    table.meta.update(shared_times=spells, n_rows=rows_by_direction(table))
    return table


def survey_table(total: Outcome, meta: Meta, with_files: bool) -> QTable:
    """Return a survey's events, the best first, and ``with_files`` a column that names those."""
    _tell(total)
    account = total.account
    meta = {
        **meta,
        "n_objects": account.n_objects,
        "n_points": account.n_points,
        "read_as": account.read_as,
        "skipped": account.skipped,
        "dropped": dict(sorted(account.dropped.items())),
        "failed": account.failed,
    }
    match account.time_formats:
        case [shown] if shown:
            meta["time_format"] = shown
    if STAR not in total.events[0]:  # the stored rows of a release that flagged nothing
        return stack_events(total.events, meta)
    # The batches that have rows decide the order of the columns.
    events = sorted(total.events, key=lambda columns: not columns[STAR].size)
    table = stack_events(events, {**meta, "time_observed": account.seconds / 86400}, ranked=False)
    files = table.columns.pop("file")
    if with_files:
        place = sum(not is_of_a_band(name) for name in table.colnames)
        table.add_column(files, place, "file")
    return _with_shared(table[np.lexsort((table[STAR], -table["score"]))], total.coverage)
