"""How many stars of each field were observed on each day. It does not grow with the stars."""

import base64
import zlib
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...read.joining import places_of
from ...read.parsing.columns import run_starts
from ...read.parsing.times import as_modified

_PENDING = 32  # tables of a field that may wait to be merged
_TICKS = 2**16  # in a day; times are rounded outwards to these, so that they pack well
_INSTANT = 1e-8  # days; a day with one time needs some length
_SEASON_GAP = 30.0  # days
_CONTINUOUS = 0.9  # of a typical day


def _merged(days: Floats) -> Floats:
    """Return one column for each day, of rows: the day, its stars, its first and its last time."""
    day, stars, first, last = days.take(days[0].argsort(), axis=1)
    new = run_starts(day)
    ends = np.minimum.reduceat(first, new), np.maximum.reduceat(last, new)
    return np.array([day[new], np.add.reduceat(stars, new), *ends])


class StarsPerDay:
    """For each field, the stars seen on each day. The sum is the same in any order."""

    def __init__(self, fields: dict[str, Any] | None = None) -> None:
        self._fields = {name: [np.array(days, float)] for name, days in (fields or {}).items()}

    @classmethod
    def of(cls, time: Floats, offsets: Ints, fields: Any) -> "StarsPerDay":
        """Return the coverage of the curves that lie between these offsets, in these fields."""
        start, stop = offsets[[0, -1]]
        time, offsets = as_modified(time[start:stop]), offsets - start
        # A visit is what one star was given on one day.
        day, begins = np.floor(time), np.zeros(time.size + 1, bool)
        begins[offsets] = begins[run_starts(day)] = True
        (edges,) = begins.nonzero()
        visits = edges[:-1]
        day, first = day[visits], np.floor(time[visits] * _TICKS)
        last = np.ceil(time[edges[1:] - 1] * _TICKS)
        last = np.minimum(last, (day + 1) * _TICKS - 0.5)  # short of the next day's first
        days = np.array([day, np.ones_like(day), first / _TICKS, last / _TICKS])
        names, codes = np.unique(fields, return_inverse=True)
        if names.size == 1:
            return cls({names.item(): _merged(days)})
        field = np.repeat(codes, np.diff(visits.searchsorted(offsets)))
        return cls(
            {names.item(code): _merged(days.take(own, axis=1)) for code, own in places_of(field)}
        )

    def add(self, other: "StarsPerDay") -> None:
        """Take in more stars."""
        for name, pieces in other._fields.items():
            own = self._fields.setdefault(name, [])
            own += pieces
            if len(own) > _PENDING:
                self._days(name)

    def _days(self, field: str) -> Floats:
        days = _merged(np.hstack(self._fields[field]))
        self._fields[field] = [days]
        return days

    def packed(self) -> dict[str, str]:
        """Return each field's days as short text. A run's folder keeps this for each job."""
        texts = {}
        for name in self._fields:
            day, stars, first, last = self._days(name)
            steps = np.array([np.diff(day, prepend=0), stars, first - day, last - first], "<f8")
            texts[name] = base64.b64encode(zlib.compress(steps.data, 1)).decode()
        return texts

    @classmethod
    def unpacked(cls, texts: dict[str, str]) -> "StarsPerDay":
        """Return the coverage that was `packed`."""
        fields = {}
        for name, text in texts.items():
            numbers = np.frombuffer(zlib.decompress(base64.b64decode(text)), "<f8")
            steps, stars, since, length = numbers.reshape(4, -1)
            day = np.cumsum(steps)
            first = day + since
            fields[name] = [day, stars, first, first + length]
        return cls(fields)

    def exposure(self, field: str) -> "Exposure":
        """Return one field's running total."""
        return Exposure(self._days(field))


class Exposure:
    """The running total of star-days in one field, and its seasons."""

    def __init__(self, days: Floats) -> None:
        _, stars, first, last = days
        lengths = last - first
        weight = stars * lengths if np.median(lengths) > _CONTINUOUS else stars
        total = np.cumsum(weight)
        starts, ends = first - _INSTANT, last + _INSTANT
        self._times, self._stars = np.ravel([starts, ends], "F"), np.repeat(stars, 2)
        self._totals, self.total = np.ravel([total - weight, total], "F"), total[-1]
        gaps = first[1:] - last[:-1] > _SEASON_GAP
        self._starts, self._ends = starts[np.append(True, gaps)], ends[np.append(gaps, True)]

    def between(self, start: Floats, stop: Floats) -> Floats:
        """Return the star-days from one time to a later one."""
        before, after = (np.interp(time, self._times, self._totals) for time in (start, stop))
        return after - before

    def stars(self, time: Any) -> float:
        """Return how many stars were observed on the day of a measurement."""
        return np.interp(time, self._times, self._stars)

    def season(self, time: Floats) -> tuple[Floats, Floats]:
        """Return the start and the end of the season that each time is in."""
        index = np.maximum(np.searchsorted(self._starts, time, "right") - 1, 0)
        return self._starts[index], self._ends[index]
