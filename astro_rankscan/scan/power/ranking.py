"""The ranks of a whole curve, for the paper's scan and for the periodogram."""

import numpy as np

from ...arrays import Ints, Records
from ...kernels.ranks import rank_prefix
from ...kernels.search import Window
from ..detect.own_noise import Rest
from ..detect.quiescence import Quiescence
from ..detect.verdict import grade, judge_noise, judge_ranks
from ..detect.windows import record
from ..detect.wings import WING_LEVEL, wings
from ..prepare.baseline import Baseline
from ..prepare.bins import window_limits
from ..prepare.curve import Settings
from ..prepare.plan import Plan, baseline_at, widest_window
from ..prepare.track import Track
from ..records import EVENT, NO_EVENT, Span


def signs_of(settings: Settings) -> tuple[int, ...]:
    """Return the directions to report."""
    return (settings.direction,) if settings.direction else (1, -1)


def baselines_of(plan: Plan) -> list[Baseline]:
    """Return the baselines to be tried, the stiffest first."""
    return [baseline_at(plan, level) for level in range(len(plan.splines) + 1)]


class Ranking:
    """The ranks of the residuals in the bins that are ``kept``.

    ``rows`` are the curve's known events, which are not the noise of any other window.
    """

    def __init__(
        self, plan: Plan, track: Track, quiet: Quiescence, rows: Records, kept: Ints
    ) -> None:
        self.plan, self.quiet, self.kept = plan, quiet, kept
        self.prefix, n = rank_prefix(quiet.residuals.value[kept]), len(plan.when)
        widest = min(widest_window(plan, quiet.model), len(kept) // 2)
        shortest, longest = plan.settings.shortest, plan.settings.longest
        self.limits = window_limits(plan.time, plan.bins, 0, n, shortest, longest, widest)
        self._track, self._rows, self._events = track, rows, np.full(n, NO_EVENT, np.int32)
        for i, row in enumerate(rows):
            self._events[row["begin"] : row["end"]] = i

    def _wings(self, start: int, stop: int, sign: int) -> Span:
        series, model = self.quiet.residuals.value, self.quiet.model
        return wings(series, sign, start, stop, model, self.plan.spacing, WING_LEVEL)

    def judge(self, window: Window, sign: int, hits: int = 0) -> Records:
        """Return the record of a window of these ranks."""
        event, start = np.zeros(1, EVENT)[0], int(self.kept[window.start])
        stop = start + window.width
        record(event, window._replace(start=start), sign, len(self.kept), self.quiet)
        event["begin"], event["end"] = self._wings(start, stop, sign)
        judge_ranks(event, self.plan)
        own, n = int(self._events[event["summit"]]), len(self._events)
        rest = Rest((0, n), self._events, own, NO_EVENT)
        judge_noise(event, self._track, self.quiet.residuals, rest, self.plan)
        for row in self._rows[self._rows["start"] == start]:
            if row["stop"] == stop:  # so that the two give one fap
                event["surprise"], event["by_noise"] = row["surprise"], row["by_noise"]
                grade(event)
        event["hits"] = hits
        return event
