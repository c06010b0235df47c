"""Find the events that keep an ephemeris, among others that do not."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import bdtrc

from ...arrays import Bools, Floats
from ..window_means import are_near

LEAST_EVENTS = 3  # any two have a period
_NEIGHBOURS, _SKIPPED = 24, 3  # events and cycles from the first event, which give trial periods
_NEAR = 6  # cycles each way, over which a trial period is judged
_DUTY = 0.35  # of a cycle: the most that the slack may cover
FOUND, UNBROKEN = 0.25, 0.75  # of the times that were observed must have their event


class Ephemeris(NamedTuple):
    """The time of one event, and the period, in days.

    ``fap`` is the chance of such a series, and ``found`` its share of the times observed.
    """

    origin: float
    period: Any
    fap: float = 1.0
    found: float = 1.0

    def cycles(self, times: Floats) -> Floats:
        """Return the number of the nearest predicted time."""
        return np.rint((times - self.origin) / self.period)

    def times(self, cycles: Floats) -> Floats:
        """Return the times that it predicts."""
        return self.origin + self.period * cycles

    def offsets(self, times: Floats) -> Floats:
        """Return the days from the nearest predicted time."""
        return times - self.origin - self.period * self.cycles(times)

    def holds(self, times: Floats, slack: Floats | float) -> Bools:
        """Say which times are so near to a predicted one."""
        return np.abs(self.offsets(times)) <= slack


class Timings(NamedTuple):
    """Like events' times and errors, the measurements' times, and how far off an event may be."""

    events: Floats
    errors: Floats
    measured: Floats
    slack: float

    def outcomes(self, predicted: Floats) -> tuple[Bools, Bools]:
        """Say which predicted times have an event, and which have one or else were observed."""
        time, hit = self.measured, are_near(self.events, predicted, predicted, self.slack)
        after = time[1:-1].searchsorted(predicted) + 1
        apart = np.maximum(np.abs(predicted - time[after - 1]), np.abs(time[after] - predicted))
        return hit, hit | (apart <= 2 * self.slack)


def _chance(hits: Any, due: Any, rate: float) -> Any:
    """Return the chance of so many hits among the times due. Two of them set the ephemeris."""
    return bdtrc(hits - LEAST_EVENTS, np.maximum(due - 2, 1), rate)


def _trial(timings: Timings, origin: float, rate: float) -> Ephemeris | None:
    """Return the period from one event to a neighbour that best predicts those around it."""
    apart = np.sort(np.abs(timings.events - origin))[1 : _NEIGHBOURS + 1]
    periods = (apart[:, None] / np.arange(1, _SKIPPED + 1)).ravel()
    periods = periods[_DUTY * periods > 2 * timings.slack]
    hit, due = timings.outcomes(origin + periods[:, None] * np.arange(-_NEAR, _NEAR + 1))
    chance = _chance(hit.sum(1), due.sum(1), rate)
    return Ephemeris(origin, periods[chance.argmin()]) if np.any(chance < 1) else None


def _refined(timings: Timings, ephemeris: Ephemeris) -> Ephemeris | None:
    """Fit a line to the times, each time twice as far out, so that no cycle is miscounted."""
    reach, lever, events = _NEAR, np.inf, timings.events
    while True:
        cycle = ephemeris.cycles(events)
        distance = np.abs(cycle)
        # Beyond a long gap the line is less sure, and at last it cannot count the cycles.
        slack = timings.slack * np.maximum(distance / lever, 1)
        members = ephemeris.holds(events, slack) & (distance <= reach)
        members &= slack < _DUTY * ephemeris.period
        counts = cycle[members]
        if len(np.unique(counts)) < LEAST_EVENTS:
            return None
        period, origin = np.polyfit(counts, events[members], 1, w=1 / timings.errors[members])
        ephemeris = Ephemeris(origin, period)
        if reach > 2 * distance.max():
            return ephemeris
        reach, lever = 2 * reach, 2 * np.sqrt(len(counts) * counts.var())


def find_ephemeris(
    timings: Timings, origin: float, watched: float, known: Floats
) -> Ephemeris | None:
    """Return the best ephemeris through the event at ``origin``, in so many days of data.

    Two events have one only if they are a ``known`` period apart, as secondary eclipses are.
    """
    others, span = len(timings.events) - 1, np.ptp(timings.events)
    if others == 1:
        return Ephemeris(origin, span, 0.0) if np.any(abs(known - span) < timings.slack) else None
    rate = -np.expm1(-2 * timings.slack * others / watched)  # of hits by chance
    ephemeris = _trial(timings, origin, rate)
    ephemeris = ephemeris and _refined(timings, ephemeris)
    if ephemeris is None:
        return None
    first, last = ephemeris.cycles(timings.measured[[0, -1]])
    hit, due = timings.outcomes(ephemeris.times(np.arange(first, last + 1)))
    hits, count = hit.sum(), due.sum()
    if (found := hits / count) < FOUND:  # then only its own part of the data counts
        count = due[hit.argmax() : len(hit) - hit[::-1].argmax()].sum()
        if hits <= max(_NEAR, UNBROKEN * count):
            return None
    fap = min(others, _NEIGHBOURS) * _chance(hits, count, rate)
    return ephemeris._replace(fap=fap, found=found)
