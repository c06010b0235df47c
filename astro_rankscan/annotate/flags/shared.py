"""Events that too many stars of a field have at once, and that the instrument has likely made.

An event's *witnesses* are the other stars with a significant event of about its duration, that
peaks near it. Their number is set against the rate of such events just before and just after, in
the same season, so that a crowd of real lenses is no more than chance. The first and
last nights of a season also collect the peaks of the events that they cut short.
"""

import itertools
from typing import Any, NamedTuple

import numpy as np
from scipy.special import pdtrc

from ...arrays import Bools, Floats, Ints
from ...read.joining import places_of
from ...scan.prepare.cadences import DENSE
from .stars_per_day import Exposure, StarsPerDay

_ALIKE = 4.0  # the factor within which durations are on the same scale
_CLASSES = 2  # of duration, in each octave
_SHARP, _SPELL = 0.5, 2.0  # durations between peaks: a sharp coincidence, and a bad spell
_SIDE, _LEAST_SIDE = 5.0, 30.0  # the reach of each side: windows, and days at least
_LEAST, _EXCESS, _CHANCE = 3, 3.0, 0.01  # witnesses; times those expected; their Poisson tail
_STRONGER = 3.0  # times the contrast of nearly all witnesses, beyond which an event stands alone
_RIVALS, _SAMPLE = 0.1, 300  # the share of witnesses that must come so close; how many are asked
# Witnesses outweigh any height from this share of the stars on, at so many times those due. That
# holds for brief events alone: real ones crowd into a season, but not into an hour.
_MANY, _CROWD = 0.1, 5.0
_COMMON = 0.03  # of the stars observed then
_EQUAL = 1.4  # a ratio of durations
_IN_STEP, _MOST_DAYS = 0.3, 10.0  # of a duration, and days: windows start and end together
_EDGE = 2.0  # durations from the first or last night of a season
_CLEAR, _WEAK = 15.0, 0.2  # a contrast far above the threshold, and a share that is below it


class Events(NamedTuple):
    """What is needed of each event. Times are in days."""

    star: Ints
    start: Floats
    peak: Floats
    duration: Floats
    contrast: Floats
    significant: Bools
    towering: Bools  # whether it dwarfs all else in its curve

    def take(self, index: Any) -> "Events":
        """Return some of them."""
        return Events(*(column[index] for column in self))


def _stars_near(others: Events, times: Floats, reach: float) -> Ints:
    """Return how many different stars have a peak within reach of each time."""
    others = others.take(np.lexsort((others.peak, others.star)))
    # A star's peaks that lie close together cover one stretch, so that it counts once.
    apart = (np.diff(others.star) != 0) | (np.diff(others.peak) > 2 * reach)
    starts = np.sort(others.peak[np.append(True, apart)])
    stops = np.sort(others.peak[np.append(apart, True)])
    return np.searchsorted(starts, times + reach, "right") - np.searchsorted(stops, times - reach)


def _expected(peaks: Floats, times: Floats, reach: float, exposure: Exposure) -> Floats:
    """Return the peaks due by chance near each time; infinity where its season is too short."""

    def count(start: Floats, stop: Floats) -> Ints:
        return peaks.searchsorted(stop, "right") - peaks.searchsorted(start)

    start, stop, side = times - reach, times + reach, max(2 * _SIDE * reach, _LEAST_SIDE)
    own = exposure.between(start, stop)
    # Few events say little, so each side counts one more, at the rate of the whole survey.
    prior = (exposure.total - own) / (peaks.size - count(start, stop) + 1)
    low, high = np.clip([[start - side, stop], [start, stop + side]], *exposure.season(times))
    seen = exposure.between(low, high)
    beside = (count(low, high) + 1) / np.maximum(seen + prior, 1e-300)
    rate = beside.max(axis=0, where=seen >= own / 2, initial=0.0)
    return np.where(rate > 0, rate * own, np.inf)


def _cut_short(longer: Floats, times: Floats, scale: float, exposure: Exposure) -> Floats:
    """Return the peaks due at a season's edge from the ``longer`` events that it cuts so short.

    Each passes through a witness's durations as it begins, and again as it ends.
    """
    first, last = exposure.season(times)
    at_an_edge = np.minimum(times - first, last - times) < _EDGE * scale
    return np.where(at_an_edge, _ALIKE * _expected(longer, times, 0.5 * scale, exposure), 0.0)


def _is_like_witnesses(
    event: Events, others: Events, reach: float, share: float, excess: float
) -> bool:
    """Say whether an event and its witnesses, a ``share`` of all stars, may be one artefact.

    Enough of them must be nearly as strong as it is, and one of those must overlap it. An artefact
    that few stars have is weak in many of them. So an event that towers, or whose witnesses are all
    very clear, is one only if they are common, and start and end with it. The more
    witnesses there are, and the greater their ``excess`` over chance, the less of this is asked.
    """
    weight = min(share / _MANY, excess / _CROWD) if event.duration < DENSE else 0.0
    latest = event.peak + reach
    first, last = np.searchsorted(others.peak, [event.peak - reach, latest])
    asked = others.take(slice(first, last + 1, (last - first) // _SAMPLE + 1))
    asked = asked.take((asked.star != event.star) & (asked.peak <= latest))
    rivals = asked.take(_STRONGER * (1.0 + weight) * asked.contrast >= event.contrast)
    if rivals.star.size < max(_LEAST, _RIVALS * asked.star.size):
        return False
    starts = rivals.start - event.start
    stops = starts + rivals.duration - event.duration
    if not np.any((starts < event.duration) & (stops > -event.duration)):
        return False
    if weight > 1.0 or (not event.towering and np.mean(rivals.contrast < _CLEAR) > _WEAK):
        return True
    common = share * rivals.star.size / asked.star.size >= _COMMON
    equal = np.median(np.abs(np.log(rivals.duration / event.duration))) < np.log(_EQUAL)
    apart = np.median(np.maximum(np.abs(starts), np.abs(stops)))
    return common and equal and apart < min(_IN_STEP * event.duration, _MOST_DAYS)


def _in_field(events: Events, exposure: Exposure, rows: Ints, shared: Bools, counts: Ints) -> None:
    """Set ``shared`` and ``counts`` for the ``rows`` of the events, which are of one field."""
    classes = np.round(_CLASSES * np.log2(np.maximum(events.duration[rows], 1e-300)))
    witnesses = events.take(rows[events.significant[rows]])
    witnesses = witnesses.take(np.argsort(witnesses.peak, kind="stable"))
    for number, places in places_of(classes):
        own, scale = rows[places], 2.0 ** (number / _CLASSES)
        alike = events.take(own)
        longer = witnesses.take(_ALIKE * witnesses.duration > scale)
        others = longer.take(longer.duration < _ALIKE * scale)
        for near in (_SHARP, _SPELL) if others.star.size else ():
            reach = near * scale
            found = np.maximum(_stars_near(others, alike.peak, reach) - alike.significant, 0)
            if near == _SHARP:
                counts[own] = found
            many = (found >= _LEAST) & ~shared[own]
            if not many.any():
                continue
            times, found = alike.peak[many], found[many]
            due = _expected(others.peak, times, reach, exposure)
            due += _cut_short(longer.peak, times, scale, exposure)
            excess = (found > _EXCESS * due) & (pdtrc(found - 1, due) < _CHANCE)
            suspects = itertools.compress(zip(own[many], found, due, strict=True), excess)
            for row, count, expected in suspects:
                event = events.take(row)
                share = count / exposure.stars(event.peak)
                if _is_like_witnesses(event, others, reach, share, count / max(expected, _CHANCE)):
                    shared[row], counts[row] = True, count


def find_shared(events: Events, fields: Any, coverage: StarsPerDay) -> tuple[Bools, Ints]:
    """Return which events are shared, and each one's witnesses."""
    shared, counts = np.zeros(fields.size, bool), np.zeros(fields.size, np.int64)
    for field, rows in places_of(fields):
        if rows.size > 1:
            _in_field(events, coverage.exposure(str(field)), rows, shared, counts)
    return shared, counts


def shared_times(starts: Floats, stops: Floats, fields: Any) -> list[dict[str, Any]]:
    """Return the spells that overlapping windows make in each field, the earliest first."""
    spells = []
    for field, rows in places_of(fields):
        reached = -np.inf
        for start, stop in sorted(np.transpose([starts[rows], stops[rows]]).tolist()):
            if start > reached:
                spell = {"field": field, "start": start, "stop": stop, "n_events": 0}
                spells.append(spell)
            spell["stop"] = reached = max(reached, stop)
            spell["n_events"] += 1
    return sorted(spells, key=lambda spell: spell["start"])
