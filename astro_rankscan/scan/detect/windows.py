"""Find a candidate's window, and enter it in a record."""

import math

import numpy as np

from ...arrays import Ints, Records
from ...kernels.brute import brute_window
from ...kernels.jit import kernel
from ...kernels.ranks import rank_prefix
from ...kernels.robust import highest_three, summit_of
from ...kernels.search import Window, best_window
from ..prepare.bins import window_limits
from ..prepare.plan import Plan, widest_window
from ..records import NO_EVENT, Span
from .boxes import scatter_of_sums
from .quiescence import Quiescence
from .wings import window_height


@kernel
def record(event: Records, window: Window, sign: int, n_ranks: int, quiet: Quiescence) -> None:
    """Enter a window, as a range of all bins, in a fresh record."""
    start, stop, left = window.start, window.start + window.width, quiet.residuals
    event["start"], event["stop"], event["sign"], event["n_ranks"] = start, stop, sign, n_ranks
    event["excess"], event["evidence"] = window.excess, window.evidence
    event["exact"] = window.error == 0.0
    event["kind"], event["stiffness"] = quiet.model
    event["by_noise"], event["part_of"] = math.inf, NO_EVENT
    event["height"] = highest_three(left.height, sign, start, stop) * left.scatter
    total = window_height(left.value[start:stop], sign) * math.sqrt(window.width)
    scatter = scatter_of_sums(quiet.sums, window.width)
    event["size"], event["strength"] = total * left.scatter, total / scatter
    event["inflation"] = scatter * scatter
    event["summit"], _ = summit_of(left.height, sign, start, stop)


@kernel
def enter_vetoed(event: Records, start: int, stop: int, sign: int, veto: int) -> None:
    """Enter bins that have no window to be tested, in a fresh record."""
    event["start"], event["stop"], event["begin"], event["end"] = start, stop, start, stop
    event["sign"], event["veto"], event["part_of"] = sign, veto, NO_EVENT
    event["fap"], event["rarity"] = math.inf, -math.inf


@kernel
def best_within(
    event: Records, span: Span, sign: int, placed: Ints, quiet: Quiescence, plan: Plan, floor: float
) -> bool:
    """Record the rarest window within bins that are all masked or all quiet, if there is one.

    The ranks are those of the quiet bins and of these, and of no other event. The window's
    evidence must beat the ``floor``.
    """
    (begin, end), n, settings = span, len(quiet.sums.value) - 1, plan.settings
    if quiet.masked[begin]:
        prefix, n = rank_prefix(quiet.residuals.value[begin:end]), n + end - begin
    else:
        prefix = np.zeros(end - begin + 1, np.int64)
    total = 0
    for k in range(end - begin):
        total += placed[begin + k]
        prefix[k + 1] += total
    widest = min(widest_window(plan, quiet.model), n // 2)
    limits = window_limits(
        plan.time, plan.bins, begin, end, settings.shortest, settings.longest, widest
    )
    if settings.brute:
        best = brute_window(prefix, sign, limits, n, floor)
    else:
        best = best_window(prefix, sign, limits, n, floor)
    if best.width:
        window = Window(begin + best.start, best.width, best.excess, best.evidence, best.error)
        record(event, window, sign, n, quiet)
    return best.width > 0
