"""A lasting change: the star keeps one level, goes to another, and stays there.

The search sees it as an event at one end of the curve, which may well be the old level.
"""

import math

from ...arrays import LEAST_BINS, Floats, Ints, Records
from ...kernels.jit import kernel
from ...kernels.ranks import rank_prefix
from ...kernels.robust import middle_of_three, rough_median, summit_of
from ...kernels.search import Window
from ...kernels.tail import deficit_of, exact_evidence
from ..prepare.bins import duration_of
from ..prepare.cells import Curve
from ..prepare.edges import span_of, step_to
from ..prepare.plan import Plan
from ..prepare.track import Track
from ..records import NO_EVENT, Flag, Span, reach_of, window_of
from .quiescence import quiet_outside
from .windows import record

_DRIFT = 0.2  # of the change; a bin or a plateau within this of a level is at that level
_BACK = 0.4  # of the change; a star that came from so near the other level has turned
_SLACK, _MOST_SLACK = 2.0, 0.17  # for a bin's noise, and at most of the change
_DAYS = 100.0  # a level that holds for so long has lasted
_SHARE = 0.25  # so has one that holds for this share of the time, and far longer than the change
_SLOWER = 3.0  # times longer; a change that much longer than its first level is a nova's decline


@kernel
def _transition(level: Floats, old: float, new: float) -> Span:
    """Return the first bin that has left one level, and the first that has reached the other."""
    total, lowest, split, change = 0.0, 0.0, 0, new - old
    for k in range(len(level)):
        total += min(max((level[k] - old) / change, 0.0), 1.0) - 0.5
        if total < lowest:
            lowest, split = total, k + 1
    onset = settled = split
    while onset > 0 and (level[onset - 1] - old) / change > _DRIFT:
        onset -= 1
    while settled < len(level) and (new - level[settled]) / change > _DRIFT:
        settled += 1
    return onset, settled


@kernel
def _is_plateau(level: Floats, span: float, change: float, days: float) -> bool:
    """Say whether bins ``span`` so many days, and are level. The curve's end comes first.

    The other level is a ``change`` away. If the first bin is well on the way to it, the star was
    seen to come from there. One bin shows that, unless it lies beyond that level.
    """
    n = len(level)
    if n < LEAST_BINS or span < days:
        return False
    third, sign, size = (n + 2) // 3, 1 if change > 0.0 else -1, abs(change)
    outer, inner = rough_median(level[:third]), rough_median(level[-third:])
    # The steps of a smooth curve pass for noise, so that is not trusted far.
    allowed, slack = _DRIFT * size, min(_SLACK, _MOST_SLACK * size)
    first = level[0] if -sign * step_to(level, 1) < size + allowed else level[1]
    return (
        abs(outer - inner) < allowed + slack / math.sqrt(third)
        and abs(middle_of_three(level, 1) - outer) < allowed + slack
        and sign * first + summit_of(level, -sign, 0, n)[1] < _BACK * size + 1.5 * slack
    )


@kernel
def tell_as_lasting(
    events: Records, i: int, covered: Ints, curve: Curve, track: Track, plan: Plan
) -> None:
    """Make a row ``i`` that is a plateau at either end of its curve run from the change to the end.

    It keeps its verdict, since the one level is as unlike the other from either side.
    """
    event, n, time, level = events[i], len(track.time), track.time, track.tamed
    (start, stop), (begin, end) = window_of(event), reach_of(event)
    if begin > 0 and end < n:
        return
    old = new = rough_median(level[start:stop])
    if start + stop > n:
        old = rough_median(level[: max(begin, LEAST_BINS)])
    else:
        new = rough_median(level[min(end, n - LEAST_BINS) :])
    if old == new:
        return
    onset, settled = _transition(level, old, new)
    if onset == 0 or settled == n:
        return
    own = track.level.copy()  # without the star's other events
    for k in range(n):
        own[k] = own[k] if covered[k] in (i, NO_EVENT) else old if k < onset else new
    left, arrived = time[onset - 1], time[settled]
    change = arrived - left
    days = max(min(_DAYS, max(_SHARE * (span_of(time)), _SLOWER * change)), change / _SLOWER)
    duration = duration_of(plan.time, plan.bins, onset, n)
    if not (
        _is_plateau(own[:onset], left - time[0], new - old, days)
        and _is_plateau(own[settled:][::-1].copy(), time[-1] - arrived, old - new, days)
        and plan.settings.shortest <= duration <= plan.settings.longest
    ):
        return
    sign, quiet = 1 if new > old else -1, quiet_outside(curve, onset, n, n)
    w, excess = n - onset, float(-sign * rank_prefix(quiet.residuals.value)[onset])
    window = Window(onset, w, excess, exact_evidence(deficit_of(excess, w, n), w, n), 0.0)
    by_noise = event["by_noise"]
    record(event, window, sign, n, quiet)
    event["begin"], event["end"] = onset, n
    event["flags"], event["by_noise"] = Flag.LASTING.value, by_noise
