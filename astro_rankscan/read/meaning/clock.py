"""Decide the unit, the origin and the scale of a column of times."""

from typing import Any

import astropy.units as u
import numpy as np

from ..parsing.times import MISSION_DAYS, Clock, header_clock, is_dated
from ..parsing.units import parse_unit, time_unit, time_unit_in
from ..surveys.conventions import Survey
from ..tables.store import Store
from .good_times import good_times
from .names import plain, says_lower_edge
from .plausible import DATES, finite_numbers

_MOST_DAYS = 1e5  # from a mission's origin; more must be seconds


def find_clock(store: Store, survey: Survey, name: Any, doubts: list[str]) -> Clock:
    """Return what a column of times counts, and add any guess to the ``doubts``."""
    clock = _stated_clock(store, survey, name, doubts)
    return clock._replace(good=good_times(store, name, clock)) if plain(name) == "time" else clock


def _stated_clock(store: Store, survey: Survey, name: Any, doubts: list[str]) -> Clock:
    stated, word = store.units.get(name), plain(name)
    default = None if "TIMEUNIT" in store.header else survey.units.get(word)
    if str(stated).lower() in MISSION_DAYS:  # lightkurve writes a time's format as its unit
        return Clock(u.day, 0.0, MISSION_DAYS[str(stated).lower()], "tdb")
    in_name = None if says_lower_edge(name, store.names) else time_unit_in(name)
    unit = time_unit(stated) or in_name or parse_unit(default)
    if unit is None and not stated and word == "time" and survey.name == "Swift XRT":
        # Its products have seconds since the trigger or, on request, modified Julian dates.
        times, (first, last) = finite_numbers(store, name), DATES[1]
        dated = np.all((times > first) & (times < last))
        unit = None if dated or "TIMEUNIT" in store.header else u.s
    if unit is None and stated and not is_dated(store.peek(name, rows=1)):
        doubts.append(
            f"The unit of column {name!r}, '{stated}', is not known, so its times were taken as "
            "days. Give the column a unit such as s, or name another column with time_column."
        )
    own = (*survey.time, *(measure.time for measure in survey.side_by_side))
    if word not in ("time", "t") and not (survey.epoch and word in own):
        return Clock(unit, calendar=unit is None and "date" in word)
    clock = header_clock(store.header, unit)
    if survey.epoch:
        zero = header_clock({k: v for k, v in store.header.items() if k[:4] == "TIME"}, unit).zero
        return Clock(clock.unit, zero, *survey.epoch)
    in_days = clock.unit is not None or any(key.startswith("BJDREF") for key in store.header)
    if clock.origin and not in_days and not is_dated(store.peek(name)):
        middle = np.median(np.abs(np.append(finite_numbers(store, name), 0.0)))
        low, high = DATES[0]
        unit = u.s if middle > _MOST_DAYS and not low < middle < high else u.day
        doubts.append(
            f"The header gives column {name!r} a reference time but no unit. From their size, the "
            f"times were taken to be in {unit}. Add TIMEUNIT to the header, or name another column "
            "with time_column."
        )
        return clock._replace(unit=unit)
    return clock
