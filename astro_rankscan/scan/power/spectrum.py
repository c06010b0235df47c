"""The best window at each duration, and the tail probability of every window."""

from collections.abc import Iterator

import numpy as np

from ...arrays import Floats, Ints, Records
from ...kernels.jit import loop
from ...kernels.saddle import saddle_evidence
from ...kernels.search import Window, best_window, screened
from ...kernels.tail import deficit_of, exact_evidence
from ..detect.merge import SHARPER
from ..detect.verdict import make_exact
from ..records import EVENT, SIGNIFICANT
from .ranking import Ranking, signs_of


def _rarest(windows: list[Window], n: int) -> Window:
    """Return the rarest of some windows. Exact tails decide among those too close to call."""
    floor = max(window.evidence - window.error for window in windows)
    close = [window for window in windows if window.evidence + window.error >= floor]
    if len(close) == 1:
        return close[0]
    return max(close, key=lambda w: exact_evidence(deficit_of(w.excess, w.width, n), w.width, n))


def _best_of_duration(ranking: Ranking, duration: float) -> Iterator[tuple[Window, int]]:
    """Yield, for each direction, the rarest window of the bins within ``duration`` of its start."""
    plan, n = ranking.plan, len(ranking.kept)
    bins = plan.bins
    cadence = np.repeat(bins.cadence, np.diff(bins.stretches))
    first, last = plan.time[bins.edges[:-1]], plan.time[bins.edges[1:] - 1]
    stops = np.searchsorted(last, first - 0.99 * cadence + duration, "right")
    within = first + duration <= plan.time[-1] + 1.99 * cadence
    starts = np.flatnonzero(within & (stops > ranking.kept) & (stops <= ranking.limits.latest))
    stops = stops[starts]
    widths, sums = stops - starts, ranking.prefix[stops] - ranking.prefix[starts]
    for sign in signs_of(plan.settings):
        excess = sign * sums
        # A window can only be the rarest if every narrower one has a lower sum.
        highest = np.zeros(widths.max(initial=0) + 1, np.int64)
        np.maximum.at(highest, widths, excess)
        able = np.flatnonzero(highest[1:] > np.maximum.accumulate(highest)[:-1]) + 1
        windows = [screened(0, w, float(highest[w]), n) for w in able.tolist()]
        if windows:
            best = _rarest(windows, n)
            own = (widths == best.width) & (excess == best.excess)
            yield best._replace(start=int(starts[own.argmax()])), sign


def best_windows(rankings: list[Ranking]) -> list[Records]:
    """Return the best window of any duration, for each baseline and direction."""
    found = []
    for ranking in rankings:
        for sign in signs_of(ranking.plan.settings):
            window = best_window(ranking.prefix, sign, ranking.limits, len(ranking.kept), 0.0)
            if window.width:
                found.append(ranking.judge(window, sign))
    return found


def _outdoes(window: Records, best: Records, red: bool) -> bool:
    """Say whether a window shows more than the best of the stiffer baselines."""
    if red and max(window["fap"], best["fap"]) <= SIGNIFICANT:
        same = window["start"] < best["stop"] and best["start"] < window["stop"]
        if same and window["stiffness"] < best["stiffness"]:
            return bool(window["strength"] > SHARPER * best["strength"])
        measure = "size" if same else "evidence"
        return bool(window[measure] > best[measure])
    return (window["rarity"], window["size"]) > (best["rarity"], best["size"])


def best_by_duration(rankings: list[Ranking], durations: Floats) -> Records:
    """Return an event record for each duration; its sign is 0 where no window is high."""
    plan, best = rankings[0].plan, np.zeros(len(durations), EVENT)
    best["fap"], best["exact"] = 1.0, 1
    for i, duration in enumerate(durations):
        own = best[i]  # a view
        for ranking in rankings:
            for found, sign in _best_of_duration(ranking, duration):
                window = ranking.judge(found, sign)
                if not own["sign"] or _outdoes(window, own, plan.settings.red):
                    best[i] = window
        make_exact(own, plan)
    return best


@loop
def evidence_surface(prefix: Ints, direction: int, widths: Ints, stride: int) -> Floats:
    """Return, for each width, the most evidence in each run of ``stride`` starts.

    The best cell of each width is exact, and the others are saddle-point values.
    """
    n = len(prefix) - 1
    surface = np.full((len(widths), (n + stride - 1) // stride), np.nan)
    for row, w in enumerate(widths):
        last = n - w
        support = w * last
        least, place = support + 1, 0
        for column in range(last // stride + 1):
            excess = -support
            for start in range(column * stride, min((column + 1) * stride, last + 1)):
                total = prefix[start + w] - prefix[start]
                excess = max(excess, direction * total if direction else abs(total))
            deficit = deficit_of(float(excess), w, n)
            if 2 * deficit < support:
                evidence, _ = saddle_evidence(float(deficit), w, n)
            elif deficit < support:  # the law is symmetric
                other, _ = saddle_evidence(float(support - deficit - 1), w, n)
                evidence = -np.log1p(-np.exp(-other))
            else:
                evidence = 0.0
            surface[row, column] = evidence
            if deficit < least:
                least, place = deficit, column
        surface[row, place] = exact_evidence(least, w, n)
    return surface
