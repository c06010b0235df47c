"""A scan's best window at each duration, and its p-values over start and width."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, Records
from ..errors import RankScanError
from ..events.tables.build import DIRECTIONS
from ..kernels.jit import count_points
from ..kernels.normal import LN10
from ..options import to_days
from ..scan.detect.merge import layout
from ..scan.detect.quiescence import find_quiescence, given_quiescence
from ..scan.measure.score import score_events
from ..scan.power import spectrum
from ..scan.power.ranking import Ranking, baselines_of, signs_of
from ..scan.prepare.baseline import Baseline
from ..scan.prepare.bins import duration_of
from ..scan.prepare.plan import Status
from ..scan.prepare.track import make_track
from ..scan.published.segmented import PublishedSearch
from ..scan.records import EVENT
from ..scan.results import RankScanResults, RankScanSurface
from ..scan.scan import Scan, baseline_of
from ..scan.settings import is_published

_FOLLOWING = 3.0  # a baseline follows a curve if it leaves no more inflation than this
_DURATION_STEP = 1.04  # between the durations of `autopower`, once that exceeds a bin
_POINTS_PER_WINDOW = 200  # a scan of so many costs as much as the test of one against the noise


def _whole_steps(low: float, high: float, count: int) -> Ints:
    """Return at most so many whole numbers, evenly spaced in their logs."""
    return np.unique(np.round(np.geomspace(low, high, count)).astype(np.int64))


class BestWindows:
    """The windows of one curve, by duration."""

    def __init__(self, scan: Scan) -> None:
        self._scan, self._plan, self._batch = scan, scan.plan, scan.curve
        self._cadence = scan.report["cadence"]

    @cached_property
    def rankings(self) -> list[Ranking]:
        """The ranks of the whole curve, against each baseline as the quiet bins give it."""
        cells, plan, events = self._scan.cells, self._plan, self._scan.events
        track, n, rankings = make_track(cells, plan), len(plan.when), []
        every = np.arange(n)
        if is_published(self._scan.options):
            quiet = given_quiescence(cells, plan.settings.baseline, np.zeros(n, bool))
            return [Ranking(plan, track, quiet, events[:0], every)]
        for model in baselines_of(plan):
            known = layout(events[events["stiffness"] > model.stiffness], model, plan)
            quiet = find_quiescence(cells, plan, model, *known)
            rankings.append(Ranking(plan, track, quiet, events, every))
        return rankings

    @cached_property
    def model(self) -> Baseline:
        """The best event's baseline, or else the stiffest that follows the curve."""
        if len(events := self._scan.events.copy()):
            score_events(events, self._scan.star, self._scan.cells)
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
        plan, n = self._plan, len(self._plan.when)
        half = n // 2
        stops = np.arange(half, n + 1)
        first, last = self._scan.span(stops - half, stops)
        start = int(np.argmax(last - first))
        longest = duration_of(plan.time, plan.bins, start, start + half)
        return max(self._cadence, plan.settings.shortest), min(longest, plan.settings.longest)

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
        least, most = self._duration_range()
        low = least if shortest is None else max(least, to_days(shortest, "minimum_duration"))
        high = most if longest is None else min(most, to_days(longest, "maximum_duration"))
        narrowed = (low, high) != (least, most)
        if narrowed and low > high:
            raise RankScanError(
                "No duration that was searched lies between minimum_duration and "
                f"maximum_duration. The search covered {least:g} d to {most:g} d. Widen the limits."
            )
        step = np.maximum(bins.width, bins.cadence).min() or 1.0
        steps = max(most / step, 1.0)
        grid = step * _whole_steps(1.0, steps, math.ceil(math.log(steps, _DURATION_STEP)) + 1)
        peaks = spectrum.best_windows(self.rankings)
        exact = [duration_of(time, bins, peak["start"], peak["stop"]) for peak in peaks]
        of_peaks = np.clip(exact, low, high) if narrowed else exact
        days = np.union1d(np.clip(grid, low, high), of_peaks)
        days = days[np.append(np.diff(days) > 1e-3 * self._cadence, True)]
        return days, self.best(days)

    @cached_property
    def automatic(self) -> tuple[Floats, Records]:
        """The `grid` over the whole range."""
        return self.grid()

    def results(self, days: Floats, best: Records) -> RankScanResults:
        """Return windows with their times and units."""
        edges, start, stop = self._plan.bins.edges, best["start"], best["stop"]
        return RankScanResults(
            duration=self._batch.durations(days.copy()),
            power=best["evidence"] / LN10,
            start_time=self._batch.times_at(edges[start]),
            stop_time=self._batch.times_at(np.maximum(edges[stop] - 1, 0)),
            direction=DIRECTIONS[best["sign"]],
            n_bins=stop - start,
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
            pairs = np.broadcast(values, references)
        except ValueError as error:
            raise RankScanError(f"The durations must broadcast with the values: {error}") from None
        return np.reshape([function(v, w, self._plan) for v, w in pairs], pairs.shape)[()]

    def restart_ends(self, restarts: int, seed: int) -> tuple[Any, Any]:
        """Return the start times and widths at which Powell's restarts end on the surface."""
        search = PublishedSearch("powell", None, None, restarts, 1.0, seed)
        ranking, signs = self.suited, signs_of(self._plan.settings)
        found = [search.restart_ends(sign * ranking.prefix, ranking.limits) for sign in signs]
        starts, widths, _ = np.concatenate(found).astype(int).T
        return self._batch.times_at(self._plan.bins.edges[starts]), widths

    def surface(self, max_starts: int, max_widths: int) -> RankScanSurface:
        """Return log10 p over at most so many starts and widths."""
        plan, prefix = self._plan, self.suited.prefix
        stride = math.ceil(len(plan.when) / max_starts)
        low, high = int(plan.trials.narrowest), round(plan.trials.widest)
        widths: Ints = np.arange(low, high + 1)
        if len(widths) > max_widths:
            widths = _whole_steps(low, high, max_widths)
        evidence = spectrum.evidence_surface(prefix, plan.settings.direction, widths, stride)
        return RankScanSurface(
            start_time=self._batch.times_at(plan.bins.edges[:-1:stride]),
            width=widths,
            log10_p=evidence / -LN10,
        )
