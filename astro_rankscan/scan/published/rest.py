"""The ranks of the bins that the paper's scan has not yet taken."""

import math
from collections.abc import Iterator

import numpy as np

from ...arrays import Bools, Records
from ...kernels.false_alarm import log_false_alarms
from ...kernels.search import Limits
from ..detect.quiescence import given_quiescence
from ..detect.wings import wings
from ..power.ranking import Ranking
from ..prepare.baseline import Baseline
from ..prepare.cells import Curve
from ..prepare.plan import Plan
from ..prepare.track import Track
from ..records import EVENT, Span
from .regions import exact_windows


class RankingOfRest(Ranking):
    """A ranking without the bins that are ``taken``. No window or wing reaches over those."""

    def __init__(
        self, curve: Curve, plan: Plan, track: Track, model: Baseline, taken: Bools
    ) -> None:
        quiet, kept = given_quiescence(curve, model, taken.copy()), np.flatnonzero(~taken)
        super().__init__(plan, track, quiet, np.zeros(0, EVENT), kept)
        self._events[taken] = 0
        self._walls = np.r_[-1, np.flatnonzero(taken), len(taken)]
        if taken.any():
            wall = self._walls[np.searchsorted(self._walls, kept)]
            shift = kept - np.arange(len(kept))
            earliest = np.minimum(self.limits.earliest[kept], wall + 1) - shift
            latest = np.minimum(self.limits.latest[kept], wall) - shift
            self.limits = Limits(earliest.astype(np.int32), latest.astype(np.int32))

    def _wings(self, start: int, stop: int, sign: int) -> Span:
        place = np.searchsorted(self._walls, start)
        first, last = int(self._walls[place - 1]) + 1, int(self._walls[place])
        # They reach down to zero, or what they leave would be the next event.
        series, model = self.quiet.residuals.value[first:last], self.quiet.model
        begin, end = wings(series, sign, start - first, stop - first, model, self.plan.spacing, 0.0)
        return first + begin, first + end

    def floor(self, fap: float) -> float:
        """Return the evidence that a window needs for this false-alarm probability.

        The trials change slowly with it, so plain iteration converges.
        """
        if fap >= 1.0:
            return 0.0
        n, log_expected = len(self.kept), math.log(-math.log1p(-fap))
        evidence = max(math.log(n) - log_expected, 0.0)
        for _ in range(100):
            step = log_false_alarms(evidence, n, self.plan.trials) - log_expected
            evidence = max(evidence + step, 0.0)
            if abs(step) < 1e-9 or evidence == 0.0:
                break
        return evidence

    def windows(self, sign: int, floor: float) -> Iterator[Records]:
        """Yield the records of the exact search's windows, best first."""
        brute = self.plan.settings.brute
        for window in exact_windows(self.prefix, sign, self.limits, floor, brute):
            yield self.judge(window, sign)
