"""Go down the ladder of baselines: mask the events, judge them, and merge their rows."""

import numpy as np

from ...arrays import Bools, Ints, Records
from ...kernels.jit import kernel, stage
from ..prepare.baseline import Kind
from ..prepare.cells import Curve
from ..prepare.plan import Plan, baseline_at, widest_window
from ..prepare.track import make_track
from ..records import EVENT, NO_EVENT, extent_of, is_row, joined
from .candidates import candidates, lone_bins
from .lasting import tell_as_lasting
from .merge import Coverage, admit, admit_weak, layout
from .quiescence import find_quiescence
from .relief import drop_flanks
from .suspects import judge_all
from .whole import whole_curve


@kernel
def _longest_hidden(events: Records, masked: Bools, covered: Ints) -> int:
    """Return the most bins in an event that a line can have missed, if it left white noise.

    Only an event that lies on a longer one can be missed then.
    """
    longest = 0
    for event in events:
        if is_row(event):
            longest = max(longest, extent_of(event))
        elif masked[event["start"]] and covered[event["start"]] == NO_EVENT:
            return len(masked)  # the quiet bins are white only for lack of these
    return longest


@stage
def detect(curve: Curve, plan: Plan) -> Records:
    """Return the ledger of a curve: every candidate, with its verdict."""
    n, track = len(plan.when), make_track(curve, plan)
    coverage = Coverage(np.empty(n, np.int32), np.empty(n))
    coverage.event[:] = NO_EVENT
    events = ended = np.zeros(0, EVENT)
    if plan.settings.ladder:
        events, ended = whole_curve(curve, track, coverage, plan)
    longest = n
    for level in range(len(plan.splines) + 1):
        model = baseline_at(plan, level)
        widest = widest_window(plan, model)
        if widest >= longest:
            continue
        known, pieces = layout(events, model, plan)
        if level == 0 and plan.settings.ladder:  # or a crowd of events would tilt the first fit
            for k in range(n):
                known[k] |= track.active[k]
        quiet = find_quiescence(curve, plan, model, known, pieces)
        fresh, first = candidates(curve, quiet, plan), len(events)
        judge_all(fresh, events, coverage, track, quiet, plan)
        events = joined(events, fresh)
        admit(events, first, coverage, quiet.residuals.height, widest)
        if plan.settings.max_fap == 1.0:
            ended = joined(ended, lone_bins(quiet))
        if level == 0 and quiet.white:
            longest = _longest_hidden(events, quiet.masked, coverage.event)
    drop_flanks(events, coverage.event, track, plan)
    for i, event in enumerate(events):
        if is_row(event) and event["kind"] != Kind.SPLINE:
            tell_as_lasting(events, i, coverage.event, curve, track, plan)
    admit_weak(events, coverage.event)
    return joined(events, ended)
