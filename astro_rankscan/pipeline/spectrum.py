"""The best window at each duration, and the tail probability of every window."""

from typing import Any

import numpy as np

from .._jit import Floats, Ints, kernel
from ..prepare.bins import window_limits
from ..search.exact import WIDTH, best_window, build_pyramid
from ..significance.saddle import saddle_evidence
from ..significance.tail import deficit_of, exact_evidence
from .candidates import Ranking, judge, rank_residuals, settle
from .detect import clearest
from .records import EVENT, Settings
from .run import Prepared


def signs_of(settings: Settings) -> tuple[int, ...]:
    """Return the directions to report."""
    return (settings.direction,) if settings.direction else (1, -1)


def whole_ranking(prepared: Prepared, level: int, settings: Settings) -> Ranking:
    """Return the ranking of the whole curve against one of its baselines."""
    time, bins, curve, plan, _ = prepared
    return rank_residuals(time, bins, curve, plan, level, np.zeros(len(plan.time), bool), settings)


def _stops_after(prepared: Prepared, ranking: Ranking, duration: float) -> tuple[Ints, Ints]:
    """Return limits that leave each start one window: the bins within ``duration`` of it."""
    time, bins, _, plan, _ = prepared
    n = len(plan.time)
    stops = window_limits(time, bins, ranking.kept, 0.0, duration, n)[1]
    overruns = plan.time + duration > time[-1] + 1.99 * bins.cadence
    earliest = np.where(overruns, n + 1, np.maximum(stops, ranking.kept + 1)).astype(np.int32)
    return earliest, np.minimum(stops, ranking.latest)


def best_by_duration(prepared: Prepared, settings: Settings, durations: Floats | None) -> Any:
    """Return an event record for each duration; its sign is 0 where no window is high.

    The choice between baselines and directions is the one that the search for events makes.
    With no durations, return the best window of any duration for each baseline and direction.
    """
    plan, signs = prepared.plan, signs_of(settings)
    n = len(plan.time)
    rows = [None] if durations is None else list(durations)
    candidates = np.zeros((len(rows), len(plan.baselines) * len(signs)), EVENT)
    for level in range(len(plan.baselines)):
        ranking = whole_ranking(prepared, level, settings)
        pyramids = [build_pyramid(ranking.prefix, sign) for sign in signs]
        for row, duration in zip(candidates, rows, strict=True):
            limits = ranking.earliest, ranking.latest
            if duration is not None:
                limits = _stops_after(prepared, ranking, duration)
            for side, sign in enumerate(signs):
                window = np.append(best_window(pyramids[side], *limits, 0, n, 0.0), 0.0)
                if window[WIDTH]:
                    record = row[level * len(signs) + side]
                    judge(record, window, sign, ranking, plan, level, settings.red)
    if durations is None:
        return candidates[0]
    best = np.zeros(len(rows), EVENT)
    best["fap"], best["exact"] = 1.0, 1
    for i, row in enumerate(candidates):
        if (chosen := clearest(row, 1.0, 0, settings.red)) >= 0:
            best[i] = row[chosen]
            settle(best[i], plan, settings.red)
    return best


@kernel
def evidence_surface(prefix: Ints, direction: int, widths: Ints, stride: int) -> Floats:
    """Return, for each width, the most evidence in each run of ``stride`` starts.

    The best cell of each width is exact, and the others are saddle-point values.
    """
    n = len(prefix) - 1
    surface = np.full((len(widths), (n + stride - 1) // stride), np.nan)
    for row in range(len(widths)):
        w = widths[row]
        least, place = w * (n - w) + 1, 0
        for column in range((n - w) // stride + 1):
            excess = -w * (n - w)
            for start in range(column * stride, min((column + 1) * stride, n - w + 1)):
                total = prefix[start + w] - prefix[start]
                excess = max(excess, direction * total if direction else abs(total))
            deficit = deficit_of(float(excess), w, n)
            if 2 * deficit < w * (n - w):
                surface[row, column] = saddle_evidence(float(deficit), w, n)[0]
            elif deficit < w * (n - w):  # the law is symmetric
                other = saddle_evidence(float(w * (n - w) - deficit - 1), w, n)[0]
                surface[row, column] = -np.log1p(-np.exp(-other))
            else:
                surface[row, column] = 0.0
            if deficit < least:
                least, place = deficit, column
        surface[row, place] = exact_evidence(least, w, n)
    return surface
