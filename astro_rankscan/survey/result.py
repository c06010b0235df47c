"""From the outcome of all jobs to a survey's event table."""

import warnings
from typing import Any

import numpy as np
from astropy.table import QTable

from ..catalogue.shared import Events, find_shared, shared_times
from ..catalogue.tables import stack_events
from ..core.records import SIGNIFICANT
from ..curves.meaning.per_object import FIELD
from ..curves.parsing.times import time_axis
from ..errors import RankScanError, RankScanWarning
from .jobs import DAYS, PEAK, STAR, WANTED, Account, Outcome
from .sources import warn_if_all_flagged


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
    for message in messages:
        warnings.warn(message, RankScanWarning, stacklevel=4)
    warn_if_all_flagged(account.dropped, account.n_points)


def _with_shared(table: QTable, total: Outcome) -> QTable:
    """Flag the shared events, and then leave out the rows that served only as witnesses."""
    star, peak, days, contrast, fap, fields, flags = (
        np.asarray(table[name]) for name in (STAR, PEAK, DAYS, "contrast", "fap", FIELD, "flags")
    )
    events = Events(star, peak, days, contrast, fap <= SIGNIFICANT)
    shared, counts = find_shared(events, fields, total.coverage)
    table["flags"] = np.where(shared, np.char.lstrip(np.char.add(flags, ",shared"), ","), flags)
    table.add_column(counts, table.colnames.index("equivalent_duration_err") + 1, "n_shared")
    starts, stops = (time_axis(table[name][shared]).values for name in ("t_start", "t_stop"))
    table.meta["shared_times"] = shared_times(starts, stops, fields[shared])
    wanted = np.asarray(table[WANTED])
    table.remove_columns([STAR, PEAK, DAYS, FIELD, WANTED])
    return table if wanted.all() else table[wanted]


def survey_table(total: Outcome, meta: dict[str, Any]) -> QTable:
    """Return the events of all jobs, the best first."""
    account = total.account
    _tell(account, bool(total.parts))
    meta = meta | {
        name: getattr(account, name)
        for name in ("n_objects", "n_points", "skipped", "dropped", "failed")
    }
    if len(account.time_formats) == 1 and account.time_formats[0]:
        meta["time_format"] = account.time_formats[0]
    if STAR not in total.parts[0]:  # the stored rows of a release that flagged nothing
        return stack_events(total.parts, meta)
    # The same order, whichever jobs were saved together.
    parts = sorted(total.parts, key=lambda part: np.min(part[STAR], initial=np.iinfo(np.int64).max))
    table = stack_events(parts, meta | {"time_observed": account.seconds / 86400}, ranked=False)
    files = table.columns.pop("file")
    if len(meta["inputs"]) > 1:
        bands = [name for name in table.colnames if name.startswith("amplitude_")]
        table.add_column(files, len(table.colnames) - len(bands), "file")
    return _with_shared(table[np.lexsort((table[STAR], -table["score"]))], total)
