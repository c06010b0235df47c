"""The ranks of a whole curve, for the paper's scan and for the periodogram."""

from collections.abc import Iterator

import numpy as np

from .._jit import Bools, Records
from ..detect.quiescence import Quiescence
from ..detect.verdict import grade, record, weigh
from ..detect.wings import WING_LEVEL, wings
from ..prepare.bins import Limits, window_limits
from ..prepare.plan import Plan, widest_window
from ..prepare.ranks import rank_prefix
from ..records import EVENT, Settings
from ..search.exact import Window
from ..search.regions import windows_apart
from ..significance.false_alarm import evidence_needed


def signs_of(settings: Settings) -> tuple[int, ...]:
    """Return the directions to report."""
    return (settings.direction,) if settings.direction else (1, -1)


class Ranking:
    """The ranks of the residuals, in all bins that are not ``taken``."""

    def __init__(self, plan: Plan, quiet: Quiescence, taken: Bools) -> None:
        self.plan, self.quiet, self.kept = plan, quiet, np.flatnonzero(~taken)
        self._walls = np.r_[-1, np.flatnonzero(taken), len(taken)]
        self.prefix = rank_prefix(quiet.residuals.value[self.kept])
        widest = min(widest_window(plan, quiet.model), len(self.kept) // 2)
        self.limits = self._limits(plan.settings.shortest, plan.settings.longest, widest)

    def _limits(self, shortest: float, longest: float, widest: int) -> Limits:
        """Return the limits of the windows of these durations that reach over no bin taken."""
        plan, kept, n = self.plan, self.kept, len(self.plan.when)
        limits = window_limits(plan.time, plan.bins, 0, n, shortest, longest, widest)
        if len(kept) == n:
            return limits
        ends = np.append(np.flatnonzero(np.diff(kept) > 1), len(kept) - 1)
        wall = np.repeat(kept[ends] + 1, np.diff(ends, prepend=-1))
        shift = kept - np.arange(len(kept))
        earliest = np.minimum(limits.earliest[kept], wall + 1) - shift
        latest = np.minimum(limits.latest[kept], wall) - shift
        return Limits(earliest.astype(np.int32), latest.astype(np.int32))

    def floor(self, fap: float) -> float:
        """Return the evidence that a window needs for this false-alarm probability."""
        return evidence_needed(fap, len(self.kept), self.plan.trials)

    def _wings(self, start: int, stop: int, sign: int) -> tuple[int, int]:
        """Return a window's wings, as the search for events would find them."""
        model, residuals, event_mask, *_ = self.quiet
        own = event_mask[int(sign > 0)]
        if len(own) and own[start:stop].all():
            before, after = np.append(own[:start][::-1], False), np.append(own[stop:], False)
            return start - int(before.argmin()), stop + int(after.argmin())
        place = np.searchsorted(self._walls, start)
        first, last = int(self._walls[place - 1]) + 1, int(self._walls[place])
        # The paper's scan masks nothing, so what a wing leaves would be its next event.
        series, level = residuals.value[first:last], WING_LEVEL if len(own) else 0.0
        begin, end = wings(
            series, sign, start - first, stop - first, model, self.plan.spacing, level
        )
        return first + begin, first + end

    def judge(self, window: Window, sign: int, hits: int = 0) -> Records:
        """Return the record of a window of these ranks."""
        event, start = np.zeros(1, EVENT)[0], int(self.kept[window.start])
        record(event, window._replace(start=start), sign, len(self.kept), self.quiet)
        weigh(event, *self._wings(start, start + window.width, sign), self.quiet, self.plan)
        grade(event, self.plan)
        event["hits"] = hits
        return event

    def windows(self, sign: int, floor: float) -> Iterator[Records]:
        """Yield the records of the exact search's windows, best first."""
        for window in windows_apart(
            self.prefix, sign, self.limits, floor, self.plan.settings.brute
        ):
            yield self.judge(window, sign)
