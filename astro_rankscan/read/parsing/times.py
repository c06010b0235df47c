"""Times of any kind as days, and what a header says about their origin."""

import datetime
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import astropy.units as u
import erfa
import numpy as np
from astropy.time import Time, TimeBase, TimeDelta

from ...arrays import Bools, Floats
from ...errors import RankScanError
from ..terms import Keywords
from .columns import NO_NUMBER, Place, is_text, row_number, to_floats, to_labels
from .units import time_unit, unit_of

MJD_ZERO, MJD_EPOCH = 2400000.5, np.datetime64("1858-11-17")
DATES = JULIAN, MODIFIED = ((2.4e6, 2.5e6), (4e4, 7e4))  # the ranges of Julian dates
MISSION_DAYS = {"btjd": 2457000.0, "bkjd": 2454833.0}  # their origins, as Julian dates
ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_ANY_DATE = re.compile(r"\d{1,4}([/.-])(\d\d?|[A-Za-z]{3})\1\d{1,4}(?!\d)")
_LEAP_SECOND = re.compile(r"(?<=[T ]23:59:)60")
_SCALES = {"tdt": "tt", "et": "tt", "iat": "tai", "gmt": "utc", "ut": "utc", "gps": "tai"}
_GPS_LAG = 19 / 86400  # days behind TAI
_ORIGINS = (("BJDREF", 0.0, "tdb"), ("JDREF", 0.0, "utc"), ("MJDREF", MJD_ZERO, "utc"))
_FULL_DATE = 2e6  # days; larger times are Julian dates already


def _calendar(cell: str) -> tuple[float, ...]:
    """Return the year to the second of an ISO date, which may end in a fraction of a day."""
    if not (date := ISO_DATE.match(cell)):
        raise ValueError(cell)
    text, leap = _LEAP_SECOND.subn("59", cell.removesuffix("UTC").strip())  # datetime has none
    if text.startswith(".", 10):  # as ASAS-SN writes it
        moment = datetime.datetime.fromisoformat(date[0]) + datetime.timedelta(float(text[10:]))
    else:
        moment = datetime.datetime.fromisoformat(text)
    return *moment.utctimetuple()[:5], moment.second + leap + moment.microsecond / 1e6


def _as_time(dates: Sequence[tuple[float, ...]], scale: str) -> Time:
    """Return calendar dates as a `Time`. Astropy's parser would warn of each year before UTC."""
    *whole, seconds = zip(*dates, strict=True)
    day, fraction, _ = erfa.ufunc.dtf2d(scale.upper(), *np.array(whole, np.int32), seconds)
    times = Time(day, fraction, format="jd", scale=scale)
    times.format = "isot"
    return times


def _masked(times: Time, blank: Bools) -> Time:
    if blank.any():
        times[blank] = np.ma.masked
    return times


def parse_times(column: Any, name: str, place: Place = row_number, scale: str = "utc") -> Any:
    """Return a column of text as numbers, or as a `Time` if it holds ISO dates."""
    cells = to_labels(column).tolist()
    blank = np.array([cell.lower() in NO_NUMBER for cell in cells], bool)
    if blank.all() or not _ANY_DATE.match(cells[blank.argmin()]):
        return to_floats(column, name, place)
    stamps = []
    for row, cell in enumerate(cells):
        try:
            stamps.append(_calendar("2000-01-01" if blank[row] else cell))
        except (ValueError, OverflowError):
            raise RankScanError(
                f"{name} has {cell[:40]!r} in {place(row)}. Write ISO dates, such as "
                "2024-02-01T21:30:00, or name another column."
            ) from None
    return _masked(_as_time(stamps, scale), blank)


def is_dated(column: Any) -> bool:
    """Say whether a column's type says that it holds dates or intervals."""
    kind = getattr(getattr(column, "dtype", None), "kind", "f")
    return isinstance(column, TimeBase) or kind in "Mm"


def to_stamps(t: Any) -> tuple[Any, Floats]:
    """Return the times in a form that can be indexed and handed back, and as days."""
    unit = None if unit_of(t) is None else time_unit(t.unit)
    if is_text(t) and np.ndim(t) == 1:
        t = parse_times(t, "time")
    if isinstance(t, TimeBase):
        origin = MJD_ZERO if isinstance(t, Time) else 0.0
        return t, (to_floats(t.jd1, "time") - origin) + to_floats(t.jd2, "time")
    if is_dated(t):
        dated = t.dtype.kind == "M"
        stamps = np.asarray(t, "datetime64[ns]" if dated else "timedelta64[ns]")
        days = (stamps - MJD_EPOCH if dated else stamps) / np.timedelta64(1, "D")
        return stamps if dated else days << u.day, days
    values = to_floats(t, "time")
    if unit is None:
        return values, values
    if unit == u.one:  # a folded curve's phase
        return values << unit, values
    if not unit.is_equivalent(u.day):
        raise RankScanError(
            f"Times cannot be in {unit}. Give an Astropy Time, a Quantity with a unit of time, or "
            "plain numbers of days."
        )
    return values << unit, unit.to(u.day, values)


def kind_of_times(stamps: Any) -> tuple[Any, ...]:
    """Return what two sets of times share if they can be joined with no conversion."""
    if isinstance(stamps, TimeBase):
        return type(stamps), stamps.scale, stamps.format, str(getattr(stamps, "location", None))
    return stamps.dtype.kind, getattr(stamps, "unit", None)


def joined_times(parts: list[Any]) -> Any:
    """Return times of one class end to end, in the scale, format or unit of the first."""
    first = parts[0]
    if not isinstance(first, TimeBase):
        return np.concatenate(parts)
    parts = [part if part.scale == first.scale else getattr(part, first.scale) for part in parts]
    jd1, jd2 = np.concatenate([p.jd1 for p in parts]), np.concatenate([p.jd2 for p in parts])
    place, *_ = places = [getattr(part, "location", None) for part in parts]
    same = all(p is not None and p.isscalar and p == place for p in places)
    where = {"location": place} if same else {}
    whole = type(first)(jd1, jd2, format="jd", scale=first.scale, **where)
    whole.format = first.format
    return whole


def as_modified(days: Floats) -> Floats:
    """Return days with Julian dates as modified ones, so that tables of either can be compared."""
    return np.where(days > _FULL_DATE, days - MJD_ZERO, days)


class Clock(NamedTuple):
    """What the numbers in a column of times count.

    Attributes
    ----------
    unit : Unit or None
        None for bare days.
    zero : float
        Days to add.
    origin : float or None
        The Julian date from which they then count, if that is stated.
    scale : str
        Of that date.
    calendar : bool
        Whether numbers such as 20240506 are dates.
    good : array or None
        The first and last number of each good-time interval, in order, if any are stated.
    """

    unit: Any = None
    zero: float = 0.0
    origin: float | None = None
    scale: str = "utc"
    calendar: bool = False
    good: Floats | None = None

    def read(self, column: Any) -> Any:
        """Return a column as the times that it stands for."""
        if is_dated(column):
            return column
        values, unit = to_floats(column, "time"), self.unit or u.day
        if self.calendar and 1.8e7 < np.fmin.reduce(values, initial=np.inf) < 2.2e7:
            cells = [re.sub(r"^(\d{4})(\d\d)", r"\1-\2-", str(x)) for x in values.tolist()]
            return parse_times(np.array(cells), "The column of dates")
        days = unit.to(u.day, values) if self.origin and unit.is_equivalent(u.day) else None
        if days is None or np.any(days > _FULL_DATE):
            if self.zero and not self.origin:
                values = values + u.day.to(unit, self.zero)
            return values if self.unit is None else values << unit
        known = np.isfinite(days)
        part = np.where(known, days, 0) + self.zero
        return _masked(Time(self.origin, part, format="jd", scale=self.scale), ~known)


def outside(intervals: Floats, column: Any) -> Bools:
    """Say which times lie in none of some sorted intervals, which may overlap."""
    times, (starts, stops) = to_floats(column, "time"), intervals.T
    latest = np.append(-np.inf, np.maximum.accumulate(stops))
    return times > latest[np.searchsorted(starts, times, "right")]


def _two_part(header: Keywords, key: str) -> tuple[float, float]:
    """Return a keyword that may be split into a whole number and a fraction."""
    stem = key[:7]  # a keyword has at most eight letters
    try:
        if (whole := header.get(f"{stem}I")) is not None:
            return float(whole), float(header.get(f"{stem}F", 0.0))
        return float(header.get(key, 0.0)), 0.0
    except ValueError:
        raise RankScanError(f"The header's {key} is not a number. Correct or remove it.") from None


def header_clock(header: Keywords, unit: Any) -> Clock:
    """Return the clock that FITS and OGIP keywords state, for a column with this unit."""
    common = time_unit(header.get("TIMEUNIT"))
    unit, system = unit or common, str(header.get("TIMESYS", "")).partition("(")[0].strip().lower()
    zero = sum(_two_part(header, "TIMEZERO") + _two_part(header, "TIMEOFFS"))
    zero = zero and (common or unit or u.s).to(u.day, zero)
    scale = system if system in Time.SCALES else _SCALES.get(system)
    for key, origin, usual in _ORIGINS:
        whole, part = _two_part(header, key)
        if whole:
            zero += part + (_GPS_LAG if system == "gps" else 0)
            return Clock(unit, zero, origin + whole, scale or usual)
    scale = scale or "utc"
    if ISO_DATE.match(date := str(header.get("DATEREF", ""))):
        (start,) = _as_time([_calendar(date)], scale)
        return Clock(unit, zero + start.jd2, start.jd1, scale)
    return Clock(unit, zero, None, scale)


class TimeAxis(NamedTuple):
    """Times as plain numbers, how many of their unit make a day, and that unit or format."""

    values: Floats
    per_day: float
    unit: str

    @property
    def label(self) -> str:
        """The words for the axis."""
        return f"Time [{self.unit}]" if self.unit else "Phase"


def time_axis(times: Any, shown: str | None = None) -> TimeAxis:
    """Return times as the numbers that lightkurve would plot, or Julian dates as ``shown`` says."""
    stamps, days = to_stamps(times)
    match stamps:
        case Time(format="jd") if shown in MISSION_DAYS:
            return TimeAxis(days + (MJD_ZERO - MISSION_DAYS[shown]), 1.0, shown.upper())
        case Time():
            day = Time([2458000.5, 2458001.5], format="jd", scale=stamps.scale)
            form = stamps.format if day.to_value(stamps.format).dtype.kind == "f" else "mjd"
            values = to_floats(stamps.to_value(form), "time")
            return TimeAxis(values, np.ptp(day.to_value(form)), form.upper())
        case TimeDelta():
            return time_axis(stamps.to(u.s if stamps.format == "sec" else u.day))
        case u.Quantity(unit=unit):
            return TimeAxis(stamps.value, 1.0 if unit == u.one else u.day.to(unit), str(unit))
    return TimeAxis(days, 1.0, "MJD" if stamps.dtype.kind == "M" else "d")
