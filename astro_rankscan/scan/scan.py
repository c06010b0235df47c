"""`Scan`: one prepared light curve, its baselines, and the ledger of its candidates."""

import dataclasses
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Bools, Floats, Ints, Points, Records
from ..options import Options
from ..read.batch import Batch
from .detect.ladder import detect
from .detect.merge import layout
from .detrend import Detrended
from .measure.star import Star, star_of
from .measure.wanted import measure
from .prepare.baseline import Baseline, fit_baseline
from .prepare.cells import Curve
from .prepare.plan import Plan, Status
from .prepare.scale import all_as_given
from .published.detector import published_events
from .records import EVENT, NO_EVENT, SIGNIFICANT
from .settings import is_published, published_search, settings_of


@dataclasses.dataclass(eq=False)
class Scan:
    """All that is known of one light curve. Each part is worked out once, when it is first needed.

    With ``bands="separate"``, each band of a star has a scan of its own.

    Attributes
    ----------
    source : Detrended
        The batch that holds the curve.
    number : int
        The curve's place in that batch.
    index : array of int
        Its points in that batch.
    options : Options
    cells : Curve
        Its binned values, with their noise.
    plan : Plan
        Its bins, and the baselines to be tried.
    report : record of `~.records.REPORT`
    """

    source: Detrended
    number: int
    index: Ints
    options: Options
    cells: Curve
    plan: Plan
    report: Records

    def __post_init__(self) -> None:
        self._baselines: dict[Baseline, Floats] = {}

    @cached_property
    def ledger(self) -> Records:
        """Every candidate, with the tests and the veto or other row that decided it.

        Candidates whose ranks cannot reach the options' ``max_fap`` are left out.
        """
        if self.report["status"] != Status.SCANNED:
            return np.zeros(0, EVENT)
        if is_published(self.options):
            search, most = published_search(self.options), self.options.max_events or 0
            return published_events(self.cells, self.plan, search, most)
        return detect(self.cells, self.plan)

    def limited(self, options: Options) -> "Scan":
        """Return the scan under other options of its search. It shares what it can with this."""
        plan = self.plan._replace(settings=settings_of(options, self.source.batch))
        other = dataclasses.replace(self, options=options, plan=plan)
        same = options.method == self.options.method and options.max_fap <= self.options.max_fap
        if same and not is_published(options):
            other.ledger, other._baselines = self.ledger, self._baselines
        return other

    @cached_property
    def events(self) -> Records:
        """The significant events of the ledger, in both directions."""
        ledger = self.ledger
        return ledger.compress((ledger["fap"] <= SIGNIFICANT) & (ledger["part_of"] == NO_EVENT))

    @property
    def star(self) -> Star:
        """What a measurement of any one row needs to know of the curve, and of the other rows."""
        return star_of(self.ledger, self.cells, self.plan, self.curve.points)

    def measured(self) -> tuple[Records, Floats]:
        """Return the rows that reach ``max_fap`` or are significant, and their amplitudes."""
        given, n_bands = self.curve.points, self.source.periods.shape[1]
        rows, amplitudes = measure(self.ledger, self.cells, self.plan, given, n_bands)
        rows["curve"] = self.number
        return rows, amplitudes

    @cached_property
    def curve(self) -> Batch:
        """The light curve as it was read, with stand-ins for its limits."""
        batch, size = self.source.batch, len(self.index)
        return (
            batch
            if batch.offsets.tolist() == [0, size]
            else batch.take(self.index, np.array([0, size]))
        )

    @cached_property
    def points(self) -> Points:
        """The measurements as they were scanned. Higher is brighter, and each has a band."""
        time, _, error, _, sign = self.curve.points
        value = sign * self.source.value[self.index]
        return Points(time, value, error, self.curve.band_of_points(), 1.0)

    @cached_property
    def bands(self) -> list[int]:
        """The bands that have points."""
        return np.flatnonzero(np.diff(self.cells.band_edges)).tolist()

    def span(self, start: Any, stop: Any) -> tuple[Any, Any]:
        """Return the first and the last time in bins ``[start, stop)``, which may be arrays."""
        time, edges = self.plan.time, self.plan.bins.edges
        return time[edges[start]], time[edges[stop] - 1]

    def window(self, events: Records) -> tuple[Any, Any]:
        """Return the first and the last time in the window of a candidate, or of each."""
        return self.span(events["start"], events["stop"])

    @property
    def taken_out(self) -> Floats:
        """The oscillations, or the user's own baseline, at each point."""
        return self.source.taken_out[self.index]

    @cached_property
    def stretches(self) -> list[slice]:
        """The points of each cadence."""
        edges = self.plan.bins.edges[self.plan.bins.stretches].tolist()
        return [slice(begin, end) for begin, end in pairwise(edges)]

    @cached_property
    def series(self) -> list[Ints]:
        """The points of each band at each cadence."""
        band, bands = self.points.band, self.bands
        series = (
            own.start + np.flatnonzero(band[own] == b) for own in self.stretches for b in bands
        )
        return [points for points in series if len(points)]

    def covered(self, first: Ints, stop: Ints) -> Bools:
        """Say which points lie in any of these ranges of points."""
        size = len(self.index) + 1
        changes = np.bincount(first, minlength=size) - np.bincount(stop, minlength=size)
        return np.cumsum(changes)[:-1] > 0

    def baseline(self, model: Baseline) -> Floats:
        """Return a baseline at each point, with all that was taken out. The events have no part."""
        if model not in self._baselines:
            cells, settings, (time, _, _, band, _) = self.cells, self.plan.settings, self.points
            known, level = layout(self.ledger, model, self.plan), np.empty(len(time))
            for b in self.bands:
                own, when = band == b, cells.time[cells.band_edges[b] : cells.band_edges[b + 1]]
                fitted = cells.scale * (fit_baseline(cells, b, model, *known) + cells.centre[b])
                if settings.one_scale:
                    all_as_given(fitted, cells.softening[b], settings.per_magnitude)
                level[own] = np.interp(time[own], when, fitted)
            sign = self.source.batch.points.sign
            self._baselines[model] = sign * level + self.taken_out
        return self._baselines[model]


def baseline_of(event: Records) -> Baseline:
    """Return the baseline against which a candidate was tested."""
    return Baseline(int(event["kind"]), float(event["stiffness"]))
