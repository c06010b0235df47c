"""One star's points and events, as the instrument's flags look at them."""

import dataclasses
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from ...arrays import Bools, Floats, Ints, Records
from ...read.batch import Batch
from ...scan.event_records import EventRecords
from ...scan.records import SIGNIFICANT

_TOWERING = 2.4  # times the range of the rest of the curve
_TAIL = 0.01  # of the points at each end of that range are outliers
_HIGHEST = 3  # of a star's events are tried


@dataclasses.dataclass
class Star:
    """A curve with its events.

    Attributes
    ----------
    time, value, error, band : array
        Of each point. Higher values are brighter. ``error`` and ``band`` are empty if it has none.
    magnitudes : bool
    diagnostics : dict
        The instrument's columns, by name.
    step : float
        The width of its bins in days, or its cadence if that is longer.
    events, sizes : arrays of `~.scan.records.EVENT` and `~.scan.records.MEASURES`
    first, stop, peak : array of int
        The points of each event's window, and its highest one.
    """

    time: Floats
    value: Floats
    error: Floats
    band: Ints
    magnitudes: bool
    diagnostics: dict[str, Floats]
    step: float
    events: Records
    sizes: Records
    first: Ints
    stop: Ints
    peak: Ints

    @cached_property
    def bands(self) -> list[Ints | slice]:
        """The points of each band."""
        if len(self.band) == 0:
            return [slice(None)]
        return [np.flatnonzero(self.band == band) for band in np.unique(self.band)]

    @cached_property
    def quiet(self) -> Bools:
        """Which points are in no significant event, nor next after one."""
        quiet = np.ones(len(self.time), bool)
        for i in np.flatnonzero(self.events["fap"] <= SIGNIFICANT):
            quiet[self.first[i] : self.stop[i] + 1] = False
        return quiet

    @cached_property
    def towering(self) -> Bools:
        """Which events dwarf all else: they are far higher than the rest of their band's range."""
        towering = np.zeros(len(self.events), bool)
        for i in np.argsort(-self.sizes["amplitude"])[:_HIGHEST]:
            first, stop, size = self.first[i], self.stop[i], self.sizes[i]
            # Its wings reach one width before it, and two after it.
            rest = self.band == size["band"] if len(self.band) else np.ones(len(self.time), bool)
            rest[max(2 * first - stop, 0) : 3 * stop - 2 * first] = False
            if len(values := self.value[rest]):
                tail = int(_TAIL * len(values) + 0.5)
                low, high = (np.partition(values, k)[k] for k in (tail, len(values) - 1 - tail))
                towering[i] = size["amplitude"] > _TOWERING * (high - low)
        return towering


def stars_of(found: EventRecords, batch: Batch) -> Iterator[tuple[Ints, Star]]:
    """Yield the rows of each star that has any, and the star. Each cadence is a star apart."""
    time, value, error, band, sign = batch.points
    measures = found.measures
    # Bands that were scanned apart have their own stretches, which may begin at any point.
    mixed = measures["stretch_last"] - measures["stretch_first"] + 1 < measures["n_points"]
    firsts = np.where(mixed, measures["stretch_first"], batch.offsets[measures["curve"]])
    stops = np.where(mixed, measures["stretch_last"] + 1, batch.offsets[measures["curve"] + 1])
    order = np.argsort(firsts, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(firsts[order])) + 1) if len(order) else ():
        own, sizes = slice(firsts[rows[0]], stops[rows[0]]), measures[rows]
        first, last, peak = (
            sizes[name].clip(own.start, own.stop - 1) - own.start
            for name in ("first", "last", "peak")
        )
        star = Star(
            time=time[own],
            value=sign * value[own],
            error=error[own],
            band=band[own],
            magnitudes=batch.magnitudes,
            diagnostics={name: column[own] for name, column in batch.diagnostics.items()},
            step=sizes["step"][0],
            events=found.events[rows],
            sizes=sizes,
            first=first,
            stop=last + 1,
            peak=peak,
        )
        yield rows, star
