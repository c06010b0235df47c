"""How many stars of each field were observed on each day. It does not grow with the stars."""

import base64
import zlib
from typing import Any

import numpy as np

from ...arrays import Floats, Ints
from ...read.parsing.times import as_modified

_PENDING = 200_000  # days that may wait to be merged
_EXACT = 2**50  # days, below which floats count them one by one
_TICKS = 2**16  # in a day; times are rounded outwards to these, so that they pack well
_SEASON_GAP = 30.0  # days
_CONTINUOUS = 0.9  # of a typical day


def _merged(days: Floats) -> Floats:
    """Return one column for each day, of rows: the day, its stars, its first and its last time."""
    day = days[0]
    # Where many stars share their days, no sort is needed.
    if len(day) and np.ptp(day) < len(day) and np.abs(day[0]) < _EXACT:
        distinct, place = np.arange(day.min(), day.max() + 1), (day - day.min()).astype(np.intp)
    else:
        distinct, place = np.unique(day, return_inverse=True)
    first, last = np.full(len(distinct), np.inf), np.full(len(distinct), -np.inf)
    np.minimum.at(first, place, days[2])
    np.maximum.at(last, place, days[3])
    stars = np.bincount(place, days[1], len(distinct))
    return np.array([distinct, stars, first, last])[:, stars > 0]


class StarsPerDay:
    """For each field, the stars seen on each day. The sum is the same in any order."""

    def __init__(self, fields: dict[str, Any] | None = None) -> None:
        self._fields = {name: [np.array(days, float)] for name, days in (fields or {}).items()}
        self._pending = 0

    @classmethod
    def of(cls, time: Floats, offsets: Ints, fields: Any) -> "StarsPerDay":
        """Return the coverage of the curves that lie between these offsets, in these fields."""
        time, offsets = as_modified(time[offsets[0] : offsets[-1]]), offsets - offsets[0]
        day = np.floor(time)
        fresh = np.append(True, day[1:] != day[:-1])
        fresh[offsets[:-1][offsets[:-1] < len(time)]] = True
        first = np.flatnonzero(fresh[: len(time)])
        last = np.append(first, len(time))[1:] - 1
        day = day[first]
        since, until = np.floor((time[first] - day) * _TICKS), np.ceil((time[last] - day) * _TICKS)
        until = np.minimum(until, _TICKS - 0.5)  # short of the next day's first
        days = np.array([day, np.ones(len(day)), day + since / _TICKS, day + until / _TICKS])
        if len(fields) == 1:
            return cls({str(fields[0]): days})
        names, codes = np.unique(fields, return_inverse=True)
        if len(names) == 1:
            return cls({str(names[0]): _merged(days)})
        own = codes[np.searchsorted(offsets, first, "right") - 1]
        return cls({str(name): _merged(days[:, own == code]) for code, name in enumerate(names)})

    def add(self, other: "StarsPerDay") -> None:
        """Take in more stars."""
        for name, pieces in other._fields.items():
            self._fields.setdefault(name, []).extend(pieces)
            self._pending += sum(piece.shape[1] for piece in pieces)
        if self._pending > _PENDING:
            self._pending = 0
            for name in self._fields:
                self._days(name)

    def _days(self, field: str) -> Floats:
        pieces = self._fields[field]
        if len(pieces) > 1:
            pieces[:] = [_merged(np.hstack(pieces))]
        return pieces[0]

    def packed(self) -> dict[str, str]:
        """Return each field's days as short text. A run's folder keeps this for each job."""
        texts = {}
        for name in self._fields:
            day, stars, first, last = self._days(name)
            steps = np.array([np.diff(day, prepend=0), stars, first - day, last - first], "<f8")
            texts[name] = base64.b64encode(zlib.compress(steps.tobytes(), 1)).decode()
        return texts

    @classmethod
    def unpacked(cls, texts: dict[str, str]) -> "StarsPerDay":
        """Return the coverage that was `packed`."""
        fields = {}
        for name, text in texts.items():
            steps = np.frombuffer(zlib.decompress(base64.b64decode(text)), "<f8").reshape(4, -1)
            day = np.cumsum(steps[0])
            fields[name] = [day, steps[1], day + steps[2], day + steps[2] + steps[3]]
        return cls(fields)

    def exposure(self, field: str) -> "Exposure":
        """Return one field's running total."""
        return Exposure(self._days(field))


class Exposure:
    """The running total of star-days in one field, and its seasons."""

    def __init__(self, days: Floats) -> None:
        _, stars, first, last = days
        self._stars = np.repeat(stars, 2)
        weight = stars * (last - first) if np.median(last - first) > _CONTINUOUS else stars
        total = np.cumsum(weight)
        self._times = np.ravel([np.nextafter(first, -np.inf), np.nextafter(last, np.inf)], "F")
        self._totals, self.total = np.ravel([total - weight, total], "F"), float(total[-1])
        gaps = np.flatnonzero(first[1:] - last[:-1] > _SEASON_GAP)
        self._starts, self._ends = (
            self._times[2 * np.r_[0, gaps + 1]],
            self._times[2 * np.r_[gaps, -1] + 1],
        )

    def between(self, start: Floats, stop: Floats) -> Floats:
        """Return the star-days between two times."""
        before, after = (np.interp(time, self._times, self._totals) for time in (start, stop))
        return np.maximum(after - before, 0.0)

    def stars(self, time: float) -> float:
        """Return how many stars were observed on the day of a measurement."""
        return float(np.interp(time, self._times, self._stars))

    def season(self, time: Floats) -> tuple[Floats, Floats]:
        """Return the start and the end of the season that each time is in."""
        index = np.maximum(np.searchsorted(self._starts, time, "right") - 1, 0)
        return self._starts[index], self._ends[index]
