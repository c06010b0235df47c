"""The ranks of a whole curve, for the paper's scan and for the periodogram."""

from collections.abc import Iterator

import numpy as np

from .._jit import Bools, Records
from ..detect.quiescence import Quiescence
from ..detect.verdict import grade, record, weigh
from ..detect.wings import widest_wing, wings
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

    def _own_wings(self, window: Window, sign: int) -> tuple[int, int]:
        """Widen a window of these ranks on each side until the running mean is back at zero."""
        model, sums, kept, w = (
            self.quiet.model,
            self.quiet.sums.value,
            self.kept,
            window.width,
        )
        most, run, reached = widest_wing(w, model, self.plan.spacing), max(w // 6, 2), []
        for edge, step in ((window.start, -1), (window.start + w, 1)):
            edges = np.clip(edge + step * np.arange(most), 0, len(kept))
            off = sign * step * (sums[np.clip(edges + step * run, 0, len(kept))] - sums[edges]) > 0
            joined = kept[np.minimum(edges, len(kept) - 1)] - kept[np.maximum(edges - 1, 0)] == 1
            reached.append(edge + step * int(np.append(off & joined, False).argmin()))
        return int(kept[reached[0]]), int(kept[reached[1] - 1]) + 1

    def _wings(self, window: Window, sign: int) -> tuple[int, int]:
        """Return a window's wings, as the search for events would find them."""
        model, residuals, event_mask, *_ = self.quiet
        own, start, stop = event_mask[int(sign > 0)], window.start, window.start + window.width
        if len(own) == 0:
            return self._own_wings(window, sign)
        if not own[start:stop].all():
            return wings(residuals.value, sign, start, stop, model, self.plan.spacing)
        before, after = np.append(own[:start][::-1], False), np.append(own[stop:], False)
        return start - int(before.argmin()), stop + int(after.argmin())

    def judge(self, window: Window, sign: int, hits: int = 0) -> Records:
        """Return the record of a window of these ranks."""
        event, start = np.zeros(1, EVENT)[0], int(self.kept[window.start])
        record(event, window._replace(start=start), sign, len(self.kept), self.quiet)
        weigh(event, *self._wings(window, sign), self.quiet, self.plan)
        grade(event, self.plan)
        event["hits"] = hits
        return event

    def windows(self, sign: int, floor: float) -> Iterator[Records]:
        """Yield the records of the exact search's windows, best first."""
        for window in windows_apart(
            self.prefix, sign, self.limits, floor, self.plan.settings.brute
        ):
            yield self.judge(window, sign)
