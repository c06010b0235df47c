"""Tables that have the date in one column, and the time of day in another."""

import re
from typing import Any

import astropy.units as u
import numpy as np

from ...arrays import Floats
from ...errors import RankScanError
from ..parsing.columns import NO_NUMBER, Place, is_blank, is_text, run_starts, to_labels
from ..parsing.times import (
    ISO_DATE,
    MJD_EPOCH,
    Clock,
    as_modified,
    is_dated,
    parse_times,
    to_stamps,
)
from ..parsing.units import time_unit, time_unit_in
from ..tables.store import Kinds, Store, flatten, parted
from ..tables.views import View
from ..terms import ByName, Doubts
from .column import Column, Columns, first
from .names import TIME_NAMES

_DATE = re.compile(r"(obs|utc?)?(date|night)(obs|utc?)?|m?jd")
_HOUR = re.compile(r"(obs|start|mid|local)?(time|utc?|gmt|hours?){1,2}(obs|start|mid|ofday|h)?")
_CLOCK = re.compile(r"(\d\d?)[:h]([0-5]\d)(?:[:m]([0-6]\d(?:[.,]\d*)?))?s? *([AP]M|Z|UTC?)?", re.I)
_LATEST = 36.0  # hours; a night's log may count on past midnight
_EARLIEST = 1e4  # days, as modified Julian dates and spreadsheets count them
_LEAST_RUN, _LONGEST_PAUSE = 5, 6.0  # rows of one night, and hours between two of them


def _hours(cell: str) -> float:
    """Return a time of day, as a clock shows it or as a decimal, in hours."""
    if not (clock := _CLOCK.fullmatch(cell)):
        return np.nan if cell.lower() in NO_NUMBER else float(cell)
    hour, minute, second, half = clock.groups("0")
    afternoon = {"AM": 0, "PM": 12}.get(half.upper())
    hours = int(hour) if afternoon is None else int(hour) % 12 + afternoon
    return hours + int(minute) / 60 + float(second.replace(",", ".")) / 3600


def _to_hours(column: Any, scale: float, name: Any, place: Place) -> Floats:
    """Return a column of times of day in hours, of which its plain numbers count ``scale``."""
    if is_dated(column):
        return to_stamps(column)[1] * 24
    hours = np.empty(len(column))
    for row, cell in enumerate(to_labels(column).tolist()):
        try:
            hours[row] = hour = _hours(cell) * (1 if ":" in cell else scale)
        except ValueError:
            hour = np.inf
        if hour < 0 or hour > _LATEST:
            raise RankScanError(
                f"Column {name!r} has {cell[:40]!r} in {place(row)}, which is no time of day. "
                "Write hh:mm:ss or decimal hours, or rename the column if it holds something else."
            )
    return hours


def _to_dates(column: Any, name: Any, place: Place) -> Any:
    """Return dates as `to_stamps` does: a `Time` if they are calendar dates, and as days."""
    column = parse_times(column, f"Column {name!r}", place) if is_text(column) else column
    return to_stamps(Clock(calendar=True).read(column))


class WithTimeOfDay(View):
    """The same table, whose dates have had their times of day added."""

    def __init__(self, store: Store, date: Any, hour: Any, scale: float) -> None:
        super().__init__(store)
        self._date, self._hour, self._scale = date, hour, scale
        self.names = [name for name in store.names if name != hour]

    def cells(self, kinds: Kinds, start: int, stop: int) -> ByName:
        """Return some rows of some columns, as `Store.cells` does."""
        dated, others = parted(kinds, [self._date])
        parts = self._store.cells(others, start, stop)
        if not dated:
            return parts

        def place(row: int) -> str:
            return self.place(start + row) if lengths is None else "one of its lists"

        both: Kinds = {self._date: "times", self._hour: "times"}
        columns, lengths = flatten(self._store.cells(both, start, stop))
        dates, days = _to_dates(columns[self._date], self._date, place)
        hours = _to_hours(columns[self._hour], self._scale, self._hour, place)
        times: Any = days + hours / 24
        if is_dated(dates):
            since = np.round(days * 86400e6 + hours * 3600e6).astype("timedelta64[us]")
            times = parse_times((MJD_EPOCH + since).astype(str), "")
        return parts | {self._date: times if lengths is None else (times, lengths)}


def _counts_on(numbers: Floats, dates: Any) -> bool:
    """Say whether numbers are times in their own right, which do not start again with each date."""
    steps, new = np.diff(numbers), dates[1:] != dates[:-1]
    if not new.any():
        return numbers[0] == 0
    return bool(np.mean(steps[new] * np.median(steps) > 0) > 0.9)


def _scale(date: Column, hour: Column, doubts: Doubts) -> float | None:
    """Return the hours in one unit of a column's numbers; None if it holds no times of day."""
    vague = "time" in hour.word and "ut" not in hour.word
    if hour.dated:
        return 1.0 if np.all(np.abs(to_stamps(hour.cells)[1]) < _LATEST / 24) else None
    if not hour.numeric:
        labels = to_labels(hour.cells)
        dated = any(map(ISO_DATE.match, labels))
        return None if dated or (vague and not any(map(_CLOCK.fullmatch, labels))) else 1.0
    unit, latest = time_unit(hour.unit) or time_unit_in(hour.name), hour.finite.max(initial=0)
    stated, fractions = unit is not None and unit.is_equivalent(u.h), latest < 1
    scale = unit.to(u.h) if stated else 24.0 if fractions else 1.0
    no_hours = np.any(hour.finite < 0) or latest * scale > _LATEST
    if vague and (no_hours or _counts_on(hour.numbers, date.cells)):
        return None
    if not stated and (vague or fractions):
        doubts.append(
            f"Column {hour} was added to the dates in {date}, as "
            f"{'fractions of a day' if fractions else 'hours'}. If that is wrong, give the column "
            "a unit such as h, or name the column of times with time_column."
        )
    return scale


def _refuse_nights(days: Floats, hours: Floats, date: Column, hour: Column) -> None:
    """Refuse a log whose hours pass midnight while its date stays that of the evening."""
    for night in np.split(hours, run_starts(days)):
        back = [step for step in np.diff(night) if step < 0]
        wraps = len(back) == 1 and back[0] < _LONGEST_PAUSE - 24
        if wraps and night.size >= _LEAST_RUN and night[0] - night[-1] > _LONGEST_PAUSE:
            raise RankScanError(
                f"Column {hour} passes midnight while the date in {date} stays the same. Give "
                "each row its own date, or count the hours on past 24. If the dates are right, "
                "sort the rows by time."
            )


def with_time_of_day(store: Store, table: Columns, chosen: Any, doubts: Doubts) -> Store | None:
    """Return a table whose dates include their times of day, if another column holds those.

    ``chosen`` is the user's time column.
    """
    dates = [c for c in table if _DATE.fullmatch(c.word)]
    hours = [c for c in table if _HOUR.fullmatch(c.word)]
    if not store.named and (second := table.first("col2")):
        dates, hours = table.usual("col1"), [second]
        if not any(map(_CLOCK.fullmatch, second.head_labels[:1])):
            return None
    date = first(c for c in dates if not chosen or c.lower == str(chosen).lower())
    if not (date and hours):
        return None
    others = (c for c in table if (c.says.time or c.word in TIME_NAMES) and c not in hours)
    if not chosen and any(np.any(c.finite % 0.5) for c in others):
        return None  # it has whole times already
    for hour in sorted(hours, key=lambda c: c.word != "time"):
        if hour.nested != date.nested or is_blank(hour.cells):
            continue
        guesses: Doubts = []
        if (scale := _scale(date, hour, guesses)) is None:
            if hour.word == "time" and not chosen and hour.timed:
                return None
            continue
        _, days = _to_dates(store.peek(date.name, kind="times"), date.name, store.place)
        if np.any(as_modified(days) % 1 > 0) or not np.any(days > _EARLIEST):
            return None  # the dates have their times already, or only count the nights
        cells = store.peek(hour.name, kind="times")
        _refuse_nights(days, _to_hours(cells, scale, hour.name, store.place), date, hour)
        doubts += guesses
        return WithTimeOfDay(store, date.name, hour.name, scale)
    return None
