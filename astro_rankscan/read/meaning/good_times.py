"""The good-time intervals of a FITS file, on the clock of its light curve."""

import astropy.units as u
import numpy as np

from ...arrays import Floats
from ...errors import RankScanError
from ..parsing.columns import to_floats
from ..parsing.times import Clock, header_clock
from ..parsing.units import time_unit
from ..tables.store import Store
from .column import Column, Columns
from .plausible import usual_step

GOOD_TIMES = "GOOD TIMES"  # the header's entry for their tables, which no keyword can be
# With one of these, a rate allows for the share of its bin that was good. XAX_E is XRONOS's.
_LIVE_TIME = ("fracexp", "exposure", "xaxe")


def _intervals(table: Store, store: Store, clock: Clock) -> tuple[Floats, float]:
    """Return one table's starts and stops in days, and what its header says to add to them."""
    start, stop = Columns.of(table).usual("start", "stop")
    origin = {key: value for key, value in store.header.items() if "REF" in key}
    own = header_clock({**origin, **table.header}, time_unit(start.unit))
    edges = [to_floats(c.whole(), "A good time") for c in (start, stop)]
    shift = own.origin - clock.origin if own.origin and clock.origin else 0.0
    days = (own.unit or clock.unit or u.day).to(u.day)
    return np.transpose(edges) * days, shift + own.zero - clock.zero


def good_times(table: Columns, time: Column, clock: Clock) -> Floats | None:
    """Return the ranges of a column's numbers that lie in the good times of any detector."""
    store, unit = time.store, clock.unit or u.day
    if not (tables := store.header.get(GOOD_TIMES)) or time.finite.size < 2:
        return None
    width = usual_step(time.finite)
    if isinstance(stated := store.header.get("TIMEDEL"), int | float) and stated > 0:
        width = (time_unit(store.header.get("TIMEUNIT")) or unit).to(unit, stated)
    middle = 0.5 - float(store.header.get("TIMEPIXR", 0.5))
    reach = 0.499 if table.first(*_LIVE_TIME) else 0.001
    last = to_floats(store.peek(time.name, store.n_rows - 1, kind="numbers"), f"Column {time}")
    times = np.append(time.finite, last)
    found = [_intervals(own, store, clock) for own in tables]
    # Some programs leave TIMEZERO out of the intervals' header, and yet count from it.
    for shifted in (True, False):
        days = np.concatenate([edges + shift if shifted else edges for edges, shift in found])
        good = u.day.to(unit, days) + width * np.subtract([-reach, reach], middle)
        starts, stops = good.T
        if np.any((starts <= np.nanmax(times)) & (stops >= np.nanmin(times))):
            return good[starts.argsort()]
    raise RankScanError(
        f"No time in column {time} lies in the file's good-time intervals. Correct or remove "
        "the GTI extension, or read the table with Astropy and pass that."
    )
