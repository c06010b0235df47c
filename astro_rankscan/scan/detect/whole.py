"""An event that takes up so much of its curve that it would tilt or lift any baseline.

It is sought first, as the curve's furthest excursion in each direction, and as a hump that leaves
no quiet level at all. The rarest of those is the candidate.
"""

import math

import numpy as np

from ...arrays import LEAST_BINS, Floats, Records
from ...kernels.jit import kernel
from ...kernels.ranks import placements
from ...kernels.robust import middle_of_three, rough_quantile, summit_of
from ..prepare.baseline import Baseline, Kind
from ..prepare.cells import Curve
from ..prepare.edges import highest, span_of
from ..prepare.plan import Plan
from ..prepare.track import Track
from ..records import (
    EVENT,
    NO_EVENT,
    Flag,
    Span,
    Veto,
    is_row,
    is_significant,
    joined,
    make_part,
    width_of,
)
from .agreement import HIGH, measurements
from .candidates import MOST_WINDOWS, in_stretch
from .hump import (
    RETURNS,
    UNSEEN,
    fit_hump,
    is_drift,
    rarity_in_noise,
    rarity_in_walk,
    rarity_of_size,
    size_of,
)
from .merge import Coverage, cover
from .own_noise import Rest
from .parting import parting_gap
from .quiescence import given_quiescence, quiet_outside
from .relief import swing_beside
from .verdict import grade, judge_noise, make_exact
from .windows import best_within, enter_vetoed
from .wings import wings

_LONG = 0.15  # of the bins; a shorter event leaves the line enough quiet ones
_BODY = 0.25  # of an excursion's height: the level above which its window lies
_QUIET = 0.25  # of the height of an event beside it; a lower excursion is the quiet level
_DEPTH = 0.5  # of that height
_MARGIN = 0.07  # of its length, beyond its wings
MOST_MISFIT = 0.25  # of the variance: a hump halves the scatter
_MOST_BY_SIZE = 10.0  # the rarity that a large change adds to the order of a few values
_FEW = 7.0  # cells of a band; with twice as many, their order alone must do
_TIE = 0.04  # of the variance: a curve that only falls, or only rises, fits both ways
_LARGE_TIE = 0.15  # for a large change that does not come back
_CEILING = 0.8  # a large one is a transient, unless its mean lies this near its top


@kernel
def _run_beyond(series: Floats, sign: int, peak: int, level: float) -> Span:
    """Return the bins around a peak whose running median stays beyond a level."""
    begin, end = peak, peak + 1
    while begin > 0 and sign * middle_of_three(series, begin - 1) > level:
        begin -= 1
    while end < len(series) and sign * middle_of_three(series, end) > level:
        end += 1
    return begin, end


@kernel
def _excursion(sign: int, curve: Curve, track: Track, rest: Rest, plan: Plan) -> Records:
    """Return the verdict on the curve's furthest excursion in one direction, if that is long."""
    series, n = track.level, len(track.level)
    (peak, top), foot = summit_of(series, sign, 0, n), rough_quantile(series, sign, _LONG)
    begin, end = _run_beyond(series, sign, peak, foot + _BODY * (top - foot))
    found, none = np.zeros(MOST_WINDOWS, EVENT), np.zeros(0, EVENT)
    w, height = end - begin, top - foot
    least = LEAST_BINS if begin == 0 or end == n else _LONG * n  # at an end it tilts a line sooner
    if height < HIGH or not least <= w <= n - LEAST_BINS:
        return none
    _, beside = summit_of(series, -sign, max(begin - w, 0), min(end + w, n))
    # A star that begins and ends at the other level, and has no third, rests there.
    ends = min(-sign * middle_of_three(series, 1), -sign * middle_of_three(series, n - 2))
    rests = ends > _DEPTH * beside and max(begin, n - end) < w
    if top < _QUIET * beside and not rests:
        return none
    two_events = parting_gap(series[begin:end], plan.when[begin:end], sign, plan.spacing)
    if two_events or swing_beside(series, sign, (begin, end)) != NO_EVENT:
        return none
    quiet = quiet_outside(curve, begin, end, n)
    left, seen = quiet.residuals, measurements(curve, quiet.residuals, plan.bins.edges, sign)
    first, last = wings(left.value, sign, begin, end, quiet.model, plan.spacing, 0.0)
    margin = int(_MARGIN * w)
    extent = max(first - margin, 0), min(last + margin, n)
    count = in_stretch(found, (begin, end), seen, placements(left.value, quiet.masked), quiet, plan)
    for i, event in enumerate(found[:count]):
        if width_of(event) < _LONG * w:  # a spike, which is the ladder's to find
            return found[:i]
        event["begin"], event["end"] = extent
        judge_noise(event, track, left, rest, plan)
        if is_significant(event):
            return found[i : i + 1]
    return found[:count]


@kernel
def _hump(curve: Curve, plan: Plan) -> Records:
    """Return the verdict on the hump that fills a curve, if there is one."""
    scaled, n, span = plan.settings.one_scale, len(plan.when), span_of(plan.when)
    every = plan.settings.max_fap == 1.0  # only then does the ledger hold what fits no hump
    most = math.inf if every else MOST_MISFIT + _TIE
    up, down = fit_hump(curve, 1, scaled, most), fit_hump(curve, -1, scaled, most)
    rises, found = up.misfit < down.misfit, np.zeros(1, EVENT)
    large = size_of(up, span) > 1.0
    if abs(up.misfit - down.misfit) < (_LARGE_TIE if large and down.returns < RETURNS else _TIE):
        rises = up.mean < (_CEILING if large else 0.5)
    hump, sign, kind = (up, 1, Kind.FLOOR) if rises else (down, -1, Kind.CEILING)
    if hump.filled < _LONG:
        return found[:0]
    event, by_ranks = found[0], rarity_in_noise(hump, n, plan.trials.sides)
    event["misfit"] = hump.misfit
    if hump.misfit > MOST_MISFIT:
        enter_vetoed(event, 0, n, sign, Veto.NO_HUMP.value)
        event["by_ranks"], event["height"] = by_ranks, hump.height
        return found if every else found[:0]
    whole = given_quiescence(curve, Baseline(kind.value, math.inf), np.zeros(n, np.bool_))
    placed = placements(whole.residuals.height, whole.masked)
    if not best_within(event, (0, n), sign, placed, whole, plan, 0.0):
        return found[:0]
    event["begin"], event["end"] = 0, n
    make_exact(event, plan)
    # A few nights fall in any order by chance. Errors tell whether a large change was measured.
    if curve.stated[highest(curve.stated, 1)] > 0.0:
        few = min(max(2.0 - len(curve.time) / (_FEW * hump.bands), 0.0), 1.0)
        by_ranks += few * min(rarity_of_size(hump, span), _MOST_BY_SIZE)
    event["by_ranks"] = by_ranks
    if plan.settings.red and is_drift(hump, span):
        event["by_noise"], event["veto"] = 0.0, Veto.DRIFT.value
    elif plan.settings.red:
        event["by_noise"] = rarity_in_walk(hump, span)
    event["contrast"] = math.sqrt(n * (1.0 / max(hump.misfit, 1e-3) - 1.0))
    if hump.lasting > UNSEEN:
        event["flags"] = Flag.UNBOUNDED.value
    grade(event)
    return found


@kernel
def whole_curve(
    curve: Curve, track: Track, coverage: Coverage, plan: Plan
) -> tuple[Records, Records]:
    """Return the one candidate or none, and the others, which give way to it or were vetoed.

    If the one is significant, it is entered in the coverage.
    """
    rest, found = Rest((0, len(plan.when)), coverage.event, NO_EVENT, NO_EVENT), _hump(curve, plan)
    for sign in (1, -1):
        found = joined(found, _excursion(sign, curve, track, rest, plan))
    rarest = 0
    for i, event in enumerate(found):
        rarest = i if event["rarity"] > found[rarest]["rarity"] else rarest
    if len(found) == 0 or found[rarest]["fap"] == math.inf:
        return found[:0], found
    best, others = found[rarest : rarest + 1], joined(found[:rarest], found[rarest + 1 :])
    event = best[0]
    for other in others:
        make_part(other, event)
    if is_row(event):
        sign = event["sign"]
        foot, height = sign * rough_quantile(track.level, sign, _LONG), track.level.copy()
        for k in range(len(height)):
            height[k] -= foot
        cover(best, 0, coverage, height)
    return best, others
