"""Look up one time in the ledger of a scan."""

import dataclasses
from functools import cached_property

import numpy as np

from ..annotate.star_scan import StarScan
from ..arrays import Floats, Records
from ..options import Options
from ..scan.detect.agreement import HIGH
from ..scan.detect.verdict import make_exact
from ..scan.records import NO_EVENT, Veto
from ..scan.scan import Scan
from .asked_time import shown_scale

_AROUND = 2  # points on each side, whose median gives a height
# A table rounds a time by no more than this share of an event, nor by more than so many units.
_ROUNDING, _COARSEST = 0.005, 0.05


@dataclasses.dataclass
class Case:
    """What a scan knows of one time.

    Attributes
    ----------
    scan : Scan
    time : float
        In days, as the points count them.
    dropped : array
        The times of the input's rows that were not used.
    candidate : record of `~.scan.records.EVENT`, or None
        The row whose window holds the time, or else the candidate there that came furthest.
    place : int
        That row's place among the star's rows, from 1; or 0 if the candidate is no row.
    """

    scan: Scan
    time: float
    dropped: Floats
    candidate: Records = None
    place: int = 0

    @cached_property
    def point(self) -> int:
        """The measurement that is nearest to the time."""
        return int(np.abs(self.scan.plan.time - self.time).argmin())

    @property
    def distance(self) -> float:
        """The days to that measurement."""
        return abs(self.scan.plan.time[self.point] - self.time)

    @cached_property
    def bin(self) -> int:
        """The bin of that measurement."""
        return int(np.searchsorted(self.scan.plan.bins.edges, self.point, "right")) - 1

    @property
    def ledger(self) -> Records:
        """The candidates that reach that bin, with their windows or their wings."""
        ledger = self.scan.ledger
        return ledger.compress((ledger["begin"] <= self.bin) & (self.bin < ledger["end"]))

    def shown(self, days: float) -> str:
        """Return a time as the event table prints it."""
        zero, per_day = self._scale
        return f"{(days - zero) * per_day:z.4f}"

    @cached_property
    def _scale(self) -> tuple[float, float]:
        return shown_scale(self.scan.curve)

    def is_in_window(self, event: Records) -> bool:
        """Say whether a candidate's window holds the time, which may have been rounded."""
        first, last = self.scan.window(event)
        duration = max(event["duration"], last - first)
        slack = min(_ROUNDING * duration, _COARSEST / self._scale[1])
        return first - slack <= self.time <= last + slack

    @cached_property
    def _band(self) -> Records:
        """The points of the nearest measurement's band and cadence."""
        return next(own for own in self.scan.series if self.point in own)

    @cached_property
    def _noise(self) -> float:
        steps = np.abs(np.diff(self.scan.points.value[self._band]))
        return (np.median(steps) or steps.max() or 1.0) if steps.size else np.inf

    def height(self, taken_out: Floats | float = 0.0) -> float:
        """Return how far the curve, less something, is here from its median, over its noise."""
        points, here = self.scan.curve.points, self._band.searchsorted(self.point)
        values = points.sign * (points.value - taken_out)[self._band]
        near = values[max(here - _AROUND, 0) : here + _AROUND + 1]
        return (np.median(near) - np.median(values)) / self._noise


def _progress(case: Case) -> tuple[int, float]:
    """Return a key that is highest for the candidate that came nearest to being a row.

    Of those that stand out of white noise and then fail, the highest is the one that an eye sees.
    """
    event, inside = case.candidate, case.is_in_window(case.candidate)
    veto, height, rarity = event["veto"], event["height"], event["rarity"]
    if event["fap"] <= case.scan.options.max_fap:
        return 4 + 2 * inside + (event["part_of"] == NO_EVENT), rarity
    if veto == Veto.LONE:  # in a curve too short for splines, any peak may seem to be
        return 3 if len(case.scan.plan.splines) else 2, 0.5 * height
    if veto == Veto.NO_HUMP:  # which spans the curve, but is seen only where it is high
        here = event["sign"] * case.height(case.scan.taken_out)
        return 3 if here > HIGH else -1, min(here, height)
    return (3, height) if event["by_ranks"] > 0.0 else (inside, rarity)


def look_up(star: StarScan, options: Options, time: float, dropped: Floats) -> Case:
    """Return the case of one time."""
    scans, found = star.searched(dataclasses.replace(options, fit=False))
    empty, cases = [Case(scan, time, dropped) for scan in scans], []
    found = found.take(np.flatnonzero(found.rows["fap"] <= options.max_fap))
    for i in np.argsort(~found.wanted, kind="stable"):
        row = found.rows[i]
        case = next((case for case in empty if row["band"] in case.scan.bands), empty[0])
        if case.is_in_window(row):
            return dataclasses.replace(case, candidate=row, place=i + 1)
    for case in empty:
        for event in case.ledger:
            if event["fap"] <= 1.0:
                make_exact(event, case.scan.plan)
            cases.append(dataclasses.replace(case, candidate=event))
    if cases and _progress(best := max(cases, key=_progress))[0] >= 0:
        return best
    return min(empty, key=lambda case: case.distance)
