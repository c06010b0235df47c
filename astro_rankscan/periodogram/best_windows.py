"""A scan's best window at each duration, and its p-values over start and width."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Records
from ..errors import RankScanError
from ..events.tables.build import DIRECTIONS
from ..kernels.jit import count_points
from ..kernels.normal import LN10
from ..options import to_days
from ..scan.detect.merge import layout
from ..scan.detect.quiescence import find_quiescence, given_quiescence
from ..scan.measure.score import score_events
from ..scan.power import spectrum
from ..scan.power.ranking import Ranking, signs_of
from ..scan.prepare.baseline import Baseline
from ..scan.prepare.bins import duration_of
from ..scan.prepare.plan import Status, baseline_at
from ..scan.prepare.track import make_track
from ..scan.published.segmented import PublishedSearch
from ..scan.records import EVENT
from ..scan.results import RankScanResults, RankScanSurface
from ..scan.scan import Scan, baseline_of
from ..scan.settings import is_published

_FOLLOWING = 3.0  # a baseline follows a curve if it leaves no more inflation than this
_DURATION_STEP = 1.04  # between the durations of `autopower`, once that exceeds a bin
_POINTS_PER_WINDOW = 200  # a scan of so many costs as much as the test of one against the noise


class BestWindows:
    """The windows of one curve, by duration."""

    def __init__(self, scan: Scan) -> None:
        self._scan, self._plan, self._batch = scan, scan.plan, scan.curve
        self._cadence = scan.report["cadence"]

    @cached_property
    def rankings(self) -> list[Ranking]:
        """The ranks of the whole curve, against each baseline as the quiet bins give it."""
        cells, plan, events = self._scan.cells, self._plan, self._scan.events
        track, every, rankings = make_track(cells, plan), np.arange(len(plan.when)), []
        if is_published(self._scan.options):
            quiet = given_quiescence(cells, baseline_at(plan, 0), np.zeros(len(plan.when), bool))
            return [Ranking(plan, track, quiet, events[:0], every)]
        for level in range(len(plan.splines) + 1):
            model = baseline_at(plan, level)
            known = layout(events[events["stiffness"] > model.stiffness], model, plan)
            quiet = find_quiescence(cells, plan, model, *known)
            rankings.append(Ranking(plan, track, quiet, events, every))
        return rankings

    @cached_property
    def model(self) -> Baseline:
        """The best event's baseline, or else the stiffest that follows the curve."""
        if len(events := self._scan.events.copy()):
            score_events(events, self._scan.cells, self._plan)
            return baseline_of(events[events["score"].argmax()])
        following = [w for w in spectrum.best_windows(self.rankings) if w["inflation"] < _FOLLOWING]
        return baseline_of(following[0]) if following else self.rankings[-1].quiet.model

    @cached_property
    def suited(self) -> Ranking:
        """The ranking against that baseline."""
        suited = (r for r in self.rankings if r.quiet.model.stiffness == self.model.stiffness)
        return next(suited, self.rankings[-1])

    def _duration_range(self) -> tuple[float, float]:
        """Return the least and the greatest duration of the windows searched."""
        plan, time, bins = self._plan, self._plan.time, self._plan.bins
        half = len(plan.when) // 2
        spans = time[bins.edges[half:] - 1] - time[bins.edges[: len(plan.when) - half + 1]]
        start = int(spans.argmax())
        return (
            max(self._cadence, plan.settings.shortest),
            min(duration_of(time, bins, start, start + half), plan.settings.longest),
        )

    def checked_days(self, duration: Any) -> Floats:
        """Return durations in days, or refuse those outside the range searched."""
        days = np.atleast_1d(to_days(duration, "duration"))
        low, high = self._duration_range()
        slack = 0.01 * self._cadence
        if days.ndim != 1 or not len(days) or days.min() < low - slack or days.max() > high + slack:
            raise RankScanError(
                f"Give one duration or a list of durations, from {low:g} d to {high:g} d. A window "
                "holds from one cadence to half of all bins, and lies within minimum_duration and "
                "maximum_duration."
            )
        return days

    def best(self, days: Floats) -> Records:
        """Return the best window of each duration."""
        count_points(len(self._plan.time) + _POINTS_PER_WINDOW * len(days))
        best = spectrum.best_by_duration(self.rankings, days)
        if self._scan.report["status"] == Status.FEATURELESS:
            best[["sign", "evidence", "start", "stop", "fap"]] = 0, 0.0, 0, 0, 1.0
        return best

    def grid(self, shortest: Any = None, longest: Any = None) -> tuple[Floats, Records]:
        """Return durations, with that of the best window if it is in range, and their windows."""
        time, bins = self._plan.time, self._plan.bins
        whole = self._duration_range()
        low = whole[0] if shortest is None else max(whole[0], to_days(shortest, "minimum_duration"))
        high = whole[1] if longest is None else min(whole[1], to_days(longest, "maximum_duration"))
        if low > high and (shortest is not None or longest is not None):
            raise RankScanError(
                "No duration that was searched lies between minimum_duration and "
                f"maximum_duration. The search covered {whole[0]:g} d to {whole[1]:g} d. Widen the "
                "limits."
            )
        step = np.maximum(bins.width, bins.cadence).min() or 1.0
        count = math.ceil(math.log(max(whole[1] / step, 1.0)) / math.log(_DURATION_STEP)) + 1
        grid = np.unique(np.round(np.geomspace(1.0, max(whole[1] / step, 1.0), count))) * step
        peaks = np.array(spectrum.best_windows(self.rankings), EVENT)
        exact = np.array([duration_of(time, bins, peak["start"], peak["stop"]) for peak in peaks])
        exact = exact if (low, high) == whole else np.clip(exact, low, high)
        days = np.unique(np.concatenate([np.clip(grid, low, high), exact]))
        days = days[np.append(np.diff(days) > 1e-3 * self._cadence, True)]
        return days, self.best(days)

    @cached_property
    def automatic(self) -> tuple[Floats, Records]:
        """The `grid` over the whole range."""
        return self.grid()

    def results(self, days: Floats, best: Records) -> RankScanResults:
        """Return windows with their times and units."""
        edges = self._plan.bins.edges
        return RankScanResults(
            duration=self._batch.durations(days.copy()),
            power=best["evidence"] / LN10,
            start_time=self._batch.times_at(edges[best["start"]]),
            stop_time=self._batch.times_at(np.maximum(edges[best["stop"]] - 1, 0)),
            direction=DIRECTIONS[best["sign"]],
            n_bins=best["stop"] - best["start"],
            fap=best["fap"].copy(),
        )

    def _references(self, duration: Any) -> Records:
        """Return the windows around which the noise is measured, in the durations' shape."""
        if duration is not None:
            return self.best(self.checked_days(duration)).reshape(np.shape(duration))
        if not self._plan.settings.red:
            return np.zeros((), EVENT)
        best = self.automatic[1]
        return best[np.argmax(best["evidence"]), ...]

    def convert(self, function: Any, values: Floats, duration: Any) -> Any:
        """Apply one of the functions of `~.periodogram.levels` at these durations."""
        references = self._references(duration)
        try:
            values, windows = np.broadcast_arrays(values, references)
        except ValueError as error:
            raise RankScanError(f"The durations must broadcast with the values: {error}") from None
        pairs = zip(values.ravel(), windows.ravel(), strict=True)
        return np.reshape([function(v, w, self._plan) for v, w in pairs], values.shape)[()]

    def restart_ends(self, restarts: int, seed: int) -> tuple[Any, Any]:
        """Return the start times and widths at which Powell's restarts end on the surface."""
        search = PublishedSearch("powell", None, None, restarts, 1.0, seed)
        ranking, signs = self.suited, signs_of(self._plan.settings)
        found = [search.restart_ends(sign * ranking.prefix, ranking.limits) for sign in signs]
        ends = np.concatenate(found).astype(int)
        return self._batch.times_at(self._plan.bins.edges[ends[:, 0]]), ends[:, 1]

    def surface(self, max_starts: int, max_widths: int) -> RankScanSurface:
        """Return log10 p over at most so many starts and widths."""
        plan, prefix = self._plan, self.suited.prefix
        stride = math.ceil(len(plan.when) / max_starts)
        low, high = int(plan.trials.narrowest), round(plan.trials.widest)
        widths = np.arange(low, high + 1)
        if len(widths) > max_widths:
            widths = np.unique(np.round(np.geomspace(low, high, max_widths)).astype(np.int64))
        evidence = spectrum.evidence_surface(prefix, plan.settings.direction, widths, stride)
        return RankScanSurface(
            start_time=self._batch.times_at(plan.bins.edges[:-1:stride]),
            width=widths,
            log10_p=evidence / -LN10,
        )
