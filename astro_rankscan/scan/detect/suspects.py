"""Set one baseline's candidates against the star's own noise, without the star's other events.

Events must not be each other's noise, but the crests of a pulsator must be. So a candidate is left
out of the others' tests only while it is a *suspect*: it stands far out of the whole curve, or it
is very rare and the like of it fill little of the curve. Suspects that fail their own test go back
into the curve, and the others are tested again.
"""

import math

import numpy as np

from ...arrays import Bools, Floats, Ints, Records
from ...kernels.jit import kernel
from ...kernels.robust import even_sample, select
from ...kernels.unpack import two
from ..prepare.plan import Plan
from ..prepare.track import Track
from ..records import NO_EVENT, is_significant, width_of, window_of
from .merge import Coverage, host_of, repeats_a_row
from .own_noise import Rest, has_changed
from .quiescence import Quiescence
from .verdict import LEEWAY, judge_noise
from .wings import longest_wing, window_height

_KEPT = 0.4  # of the bins, on the side away from a suspect, are never left out
_TAIL = 0.1  # of the bins; the range of the kept ones is measured from here
_FAR = 2.6  # times that range
# A quick pulsator makes the changes between neighbours large, and the range is then at least:
_OF_A_JUMP = 0.65
_OF_THE_NOISE = 0.7
_UNUSUAL = -2.0  # the rarity that keeps a suspect which is far out
_RARE = 12.0  # and one which is not
_FEW = 0.25  # of the bins, at most, for such suspects
_SAMPLE = 4000
_ROUNDS = 3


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
    if host != NO_EVENT and 2 * width_of(new) < width_of(rows[host]):
        reach = longest_wing(width_of(new))
        low = max(min(rows[host]["begin"], new["begin"] - reach), low)
        high = min(max(rows[host]["end"], new["end"] + reach), high)
    return Rest((low, high), events, _number(new), host)


@kernel
def _bars(
    fresh: Records, rows: Records, covered: Ints, quiet: Quiescence, kept: Floats, far: Floats
) -> Floats:
    """Return the rarity that each candidate needs to stay a suspect; infinity if it is none."""
    bars, height, filled, stretch = np.empty(len(fresh)), quiet.residuals.height, 0, 0
    for i, new in enumerate(fresh):
        host, bars[i] = host_of(new, rows, covered), math.inf
        (start, stop), sign, w = window_of(new), new["sign"], width_of(new)
        is_summit = host != NO_EVENT and new["begin"] <= rows[host]["summit"] < new["end"]
        masked, significant = quiet.masked[start], is_significant(new)
        if is_summit or not (masked or significant):
            continue
        if _number(new) != stretch:
            filled, stretch = filled + w, _number(new)
        beyond = window_height(height[start:stop], sign) - kept[sign]
        if beyond > far[sign] * (1.0 + 0.5 / (w * w)):  # a night or two are often high by chance
            bars[i] = _UNUSUAL
        elif masked and significant:
            bars[i] = _RARE
    for i in range(len(fresh)):
        if bars[i] == _RARE and filled > _FEW * len(height):
            bars[i] = math.inf
    return bars


@kernel
def _test_all(
    fresh: Records,
    needed: Bools,
    rows: Records,
    covered: Ints,
    events: Ints,
    earlier: Ints,
    read: Ints,
    track: Track,
    quiet: Quiescence,
    plan: Plan,
) -> None:
    """Test the candidates that are needed, but for the narrower windows of one that has passed.

    ``read`` has the span of bins on which each one's last test rests, or zeros. That test stands
    unless the ``events`` leave out other bins there than the ``earlier`` ones did.
    """
    passed = 0
    for i, new in enumerate(fresh):
        if not needed[i]:
            continue
        host = host_of(new, rows, covered)
        rest = _rest_of(new, host, rows, events)
        if has_changed(rest, earlier, read[i, 0], read[i, 1]):
            read[i, 1] = 0
        if _number(new) != passed:
            if read[i, 1] == 0:
                read[i, 0], read[i, 1] = judge_noise(new, track, quiet.residuals, rest, plan)
            if is_significant(new) and host == NO_EVENT:
                passed = _number(new)


@kernel
def judge_all(
    fresh: Records, rows: Records, coverage: Coverage, track: Track, quiet: Quiescence, plan: Plan
) -> None:
    """Give the second test to the candidates that may pass it, and that repeat no known row."""
    wanted = LEEWAY * plan.settings.max_fap
    needed, any_needed = np.zeros(len(fresh), np.bool_), False
    for i, new in enumerate(fresh):
        needed[i] = not repeats_a_row(new, rows, coverage) and new["fap"] <= wanted
        any_needed |= needed[i]
    if not any_needed:
        return
    kept, far = two(np.empty((2, 3)))  # indexed by sign
    for sign in (-1, 1):
        kept[sign], far[sign] = _kept_bins(quiet, sign)
    bars, height = _bars(fresh, rows, coverage.event, quiet, kept, far), quiet.residuals.height
    events, read = coverage.event, np.zeros((len(fresh), 2), np.int64)
    for _ in range(_ROUNDS):
        earlier, events = events, coverage.event.copy()
        for i, new in enumerate(fresh):
            if bars[i] < math.inf and new["part_of"] == NO_EVENT:
                needed[i] = True
                for k in range(new["begin"], new["end"]):
                    if new["sign"] * height[k] > kept[new["sign"]]:
                        events[k] = _number(new)
        _test_all(fresh, needed, rows, coverage.event, events, earlier, read, track, quiet, plan)
        settled = True
        for i, new in enumerate(fresh):
            if new["by_noise"] <= bars[i] < math.inf:
                bars[i], settled = math.inf, False
        if settled:
            break
    for new in fresh:
        if new["narrowed"]:  # the rest of its stretch has not shown itself to be an event
            reach = longest_wing(width_of(new))
            new["begin"] = max(new["begin"], new["start"] - reach)
            new["end"] = min(new["end"], new["stop"] + reach)
