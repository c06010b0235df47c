"""Set one baseline's candidates against the star's own noise, without the star's other events.

Events must not be each other's noise, but the crests of a pulsator must be. So one mask, made
before any test, leaves out the *suspects*. They stand far out of the whole curve, or their ranks
are very rare and the like of them fill little of it. No verdict then hangs on another.
"""

import numpy as np

from ...arrays import Floats, Ints, Records
from ...kernels.jit import kernel, squared
from ...kernels.robust import even_sample, select, summit_of
from ...kernels.unpack import two
from ..prepare.plan import Plan
from ..prepare.track import Track
from ..records import NO_EVENT, is_significant, reach_of, stands_alone, width_of, window_of
from .merge import Coverage, host_of, repeats_a_row
from .own_noise import Rest
from .quiescence import Quiescence
from .verdict import LEEWAY, judge_noise, near_wings
from .wings import longest_wing, window_height

_KEPT = 0.4  # of the bins, on the side away from a suspect, are never left out
_TAIL = 0.1  # of the bins; the range of the kept ones is measured from here
_FAR = 2.8  # times that range
# A quick pulsator makes the changes between neighbours large, and the range is then at least:
_OF_A_JUMP = 0.65
_OF_THE_NOISE = 0.7
_RARE = 12.0  # the rarity of the ranks of a suspect that is not far out
_FEW = 0.25  # of the bins, at most, for such suspects
_WAVE = 0.8  # of its height, on both sides of the quiet level, make a candidate the crest of a wave
_SAMPLE = 4000


@kernel
def _kept_bins(quiet: Quiescence, sign: int) -> tuple[float, float]:
    """Return the height up to which bins are always kept, and how much more is far out."""
    sample = even_sample(quiet.residuals.height, _SAMPLE)
    n = len(sample)
    for i in range(n):
        sample[i] *= sign
    kept, tail = select(sample, n, int(_KEPT * n)), select(sample, n, int(_TAIL * n))
    least = max(_OF_A_JUMP * quiet.residuals.jump, _OF_THE_NOISE / quiet.residuals.scatter)
    return kept, _FAR * max(kept - tail, least)


@kernel
def _number(new: Records) -> int:
    """Return the number of a suspect's bins. The windows of one stretch share it."""
    return NO_EVENT - 1 - new["begin"]


@kernel
def _rest_of(new: Records, host: int, rows: Records, events: Ints) -> Rest:
    """Return the bins that may predict a candidate. On a much longer event, they are its own."""
    low, high = 0, len(events)
    w, (begin, end) = width_of(new), reach_of(new)
    if host != NO_EVENT and 2 * w < width_of(rows[host]):
        reach, (first, last) = longest_wing(w), reach_of(rows[host])
        low, high = max(min(first, begin - reach), low), min(max(last, end + reach), high)
    return Rest((low, high), events, _number(new), host)


@kernel
def _is_crest(new: Records, level: Floats) -> bool:
    """Say whether the curve swings far to both sides of its quiet level, at and beside a window."""
    (begin, end), sign, reach = reach_of(new), new["sign"], width_of(new)
    _, own = summit_of(level, sign, *window_of(new))
    _, other = summit_of(level, -sign, max(begin - reach, 0), min(end + reach, len(level)))
    return min(own, other) > _WAVE * new["height"]


@kernel
def _masked_suspects(
    fresh: Records, rows: Records, covered: Ints, track: Track, quiet: Quiescence
) -> Ints:
    """Return the row or the suspect that each bin is in, or `NO_EVENT`."""
    (kept, far), height = two(np.empty((2, 3))), quiet.residuals.height  # indexed by sign
    for sign in (-1, 1):
        kept[sign], far[sign] = _kept_bins(quiet, sign)
    events, filled = covered.copy(), 0
    for new in fresh:
        filled += width_of(new) * (quiet.masked[new["start"]] and not new["narrowed"])
    for new in fresh:
        host, (start, stop), sign = host_of(new, rows, covered), window_of(new), new["sign"]
        begin, end = reach_of(new)
        is_summit = host != NO_EVENT and begin <= rows[host]["summit"] < end
        masked, rare = quiet.masked[start], new["by_ranks"] > _RARE
        if is_summit or not stands_alone(new) or not (masked or rare):
            continue
        # A night or two are often high by chance.
        bar = kept[sign] + far[sign] * (1.0 + 0.5 / squared(stop - start))
        few = masked and rare and filled <= _FEW * len(height)
        if (few or window_height(height[start:stop], sign) > bar) and not _is_crest(
            new, track.tamed
        ):
            for k in range(begin, end):
                if sign * height[k] > kept[sign]:
                    events[k] = _number(new)
    return events


@kernel
def judge_all(
    fresh: Records, rows: Records, coverage: Coverage, track: Track, quiet: Quiescence, plan: Plan
) -> None:
    """Give the second test to the candidates that may pass it, and that repeat no known row.

    The narrower windows of a stretch that has passed need none.
    """
    wanted, needed = LEEWAY * plan.settings.max_fap, np.zeros(len(fresh), np.bool_)
    for i, new in enumerate(fresh):
        needed[i] = not repeats_a_row(new, rows, coverage) and new["fap"] <= wanted
    events, passed = coverage.event[:0], 0
    for i, new in enumerate(fresh):
        if needed[i] and _number(new) != passed:
            if len(events) == 0:
                events = _masked_suspects(fresh, rows, coverage.event, track, quiet)
            host = host_of(new, rows, coverage.event)
            judge_noise(new, track, quiet.residuals, _rest_of(new, host, rows, events), plan)
            if is_significant(new) and host == NO_EVENT:
                passed = _number(new)
    for new in fresh:
        if new["narrowed"]:  # the rest of its stretch has not shown itself to be an event
            new["begin"], new["end"] = near_wings(new)
