"""The good-time intervals of a FITS file, on the clock of its light curve."""

from typing import Any

import astropy.units as u
import numpy as np

from ...arrays import Floats
from ...errors import RankScanError
from ..parsing.columns import to_floats
from ..parsing.times import Clock, header_clock
from ..parsing.units import time_unit
from ..tables.store import Store
from .names import usual
from .plausible import finite_numbers

GOOD_TIMES = "GOOD TIMES"  # the header's entry for their tables, which no keyword can be
# With one of these, a rate allows for the share of its bin that was good. XAX_E is XRONOS's.
_LIVE_TIME = ("fracexp", "exposure", "xaxe")


def _intervals(table: Store, store: Store, clock: Clock) -> tuple[Floats, float]:
    """Return one table's starts and stops in days, and what its header says to add to them."""
    names = [*usual(table.names, ("start", "stop"))]
    origin = {key: value for key, value in store.header.items() if "REF" in key}
    own = header_clock({**origin, **table.header}, time_unit(table.units.get(names[0])))
    edges = [to_floats(table.peek(name, rows=table.n_rows), "A good time") for name in names]
    shift = own.origin - clock.origin if own.origin and clock.origin else 0.0
    days = (own.unit or clock.unit or u.day).to(u.day)
    return np.transpose(edges) * days, shift + own.zero - clock.zero


def good_times(store: Store, name: Any, clock: Clock) -> Floats | None:
    """Return the ranges of a column's numbers that lie in the good times of any detector."""
    tables = store.header.get(GOOD_TIMES, ())
    if not tables or len(times := finite_numbers(store, name)) < 2:
        return None
    per_day = u.day.to(clock.unit or u.day)
    width = float(np.median(np.abs(np.diff(times))))
    if isinstance(stated := store.header.get("TIMEDEL"), int | float) and stated > 0:
        width = stated * (time_unit(store.header.get("TIMEUNIT")) or clock.unit or u.day).to(u.day)
        width *= per_day
    middle = (0.5 - float(store.header.get("TIMEPIXR", 0.5))) * width
    reach = width * (0.499 if any(usual(store.names, _LIVE_TIME)) else 0.001)
    last = to_floats(store.peek(name, store.n_rows - 1, kind="numbers"), f"Column {name!r}")
    times = np.append(times, last)
    found = [_intervals(table, store, clock) for table in tables]
    # Some programs leave TIMEZERO out of the intervals' header, and yet count from it.
    for shifted in (True, False):
        good = np.concatenate([(edges + shift * shifted) * per_day for edges, shift in found])
        good += [-middle - reach, -middle + reach]
        if np.any((good[:, 0] <= np.nanmax(times)) & (good[:, 1] >= np.nanmin(times))):
            return good[np.argsort(good[:, 0])]
    raise RankScanError(
        f"No time in column {name!r} lies in the file's good-time intervals. Correct or remove "
        "the GTI extension, or read the table with Astropy and pass that."
    )
