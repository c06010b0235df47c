"""Decide the unit, the origin and the scale of a column of times."""

from typing import Any

import astropy.units as u
import numpy as np

from ..parsing.times import JULIAN, MISSION_DAYS, MODIFIED, Clock, header_clock
from ..parsing.units import parse_unit, time_unit, time_unit_in
from ..surveys.conventions import Survey
from ..terms import Doubts
from .column import Column, Columns
from .good_times import good_times
from .plausible import within

_MOST_DAYS = 1e5  # from a mission's origin; more must be seconds


def find_clock(table: Columns, survey: Survey, time: Column, doubts: Doubts) -> Clock:
    """Return what a column of times counts, and add any guess to the ``doubts``."""
    clock = _stated_clock(survey, time, _unit(table, survey, time, doubts), doubts)
    return clock._replace(good=good_times(table, time, clock)) if time.word == "time" else clock


def _unit(table: Columns, survey: Survey, time: Column, doubts: Doubts) -> Any:
    """Return the unit that a column, its name or its survey gives, or None."""
    # In TIME_MIN beside TIME_MAX, it is no unit.
    edge = time.lower.endswith("min") and table.first(f"{time.word}max")
    unit = time_unit(time.unit) or (None if edge else time_unit_in(time.name))
    if unit is None and "TIMEUNIT" not in time.store.header:
        unit = parse_unit(survey.units.get(time.word))
        bare = survey.dated_or_seconds and time.word == "time" and not time.unit
        if bare and not np.array_equal(time.finite, time.finite.clip(*MODIFIED)):
            unit = u.s
    if unit is None and time.unit and not time.dated:
        doubts.append(
            f"The unit of column {time}, '{time.unit}', is not known, so its times were taken as "
            "days. Give the column a unit such as s, or name another column with time_column."
        )
    return unit


def _stated_clock(survey: Survey, time: Column, unit: Any, doubts: Doubts) -> Clock:
    # lightkurve writes a time's format as its unit.
    if origin := MISSION_DAYS.get(str(time.unit).lower()):
        return Clock(u.day, 0.0, origin, "tdb")
    header, own = time.store.header, (*survey.time, *(m.time for m in survey.side_by_side))
    if time.word not in ("time", "t", *(own if survey.epoch else ())):
        return Clock(unit, calendar=unit is None and "date" in time.word)
    if survey.epoch:  # which replaces the header's
        clock = header_clock({key: x for key, x in header.items() if key.startswith("TIME")}, unit)
        return Clock(clock.unit, clock.zero, *survey.epoch)
    clock = header_clock(header, unit)
    in_days = clock.unit is not None or any(key.startswith("BJDREF") for key in header)
    if not clock.origin or in_days or time.dated:
        return clock
    sizes = np.abs(time.finite)
    unit = u.s if within(sizes, (_MOST_DAYS, np.inf)) and not within(sizes, JULIAN) else u.day
    doubts.append(
        f"The header gives column {time} a reference time but no unit. From their size, the "
        f"times were taken to be in {unit}. Add TIMEUNIT to the header, or name another column "
        "with time_column."
    )
    return clock._replace(unit=unit)
