"""Go down the ladder of baselines: mask the events, judge them, and merge their rows."""

import numpy as np

from .._jit import Records, stage
from ..prepare.cells import Curve
from ..prepare.plan import Plan, baseline_at, widest_window
from ..records import EVENT, SIGNIFICANT, enlarged
from .candidates import candidates
from .merge import NO_EVENT, Coverage, admit, admit_weak, layout
from .quiescence import find_quiescence
from .unbounded import with_hump


@stage
def detect(curve: Curve, plan: Plan) -> Records:
    """Return the events of a curve, and the weaker candidates that may pass ``max_fap``."""
    n = len(plan.when)
    events, weak = np.zeros(0, EVENT), np.zeros(0, EVENT)
    coverage = Coverage(np.empty(n, np.int32), np.empty(n), np.empty(n))
    for k in range(n):
        coverage.event[k] = NO_EVENT
    count, n_weak, longest = 0, 0, n
    wanted = 2.0 * max(plan.settings.max_fap, SIGNIFICANT)  # the exact tail may still move it
    for level in range(len(plan.splines) + 1):
        model = baseline_at(plan, level)
        if level and widest_window(plan, model) >= longest:
            continue
        quiet = find_quiescence(curve, plan, model, *layout(events[:count], model, plan))
        fresh = candidates(curve, quiet, plan)
        if level == 0:
            line = quiet.residuals.height, quiet.residuals.scatter
            fresh = with_hump(fresh, curve, plan) if plan.settings.ladder else fresh
        significant = 0
        for candidate in fresh:
            significant += candidate["fap"] <= SIGNIFICANT
            if candidate["sign"] != 0 and SIGNIFICANT < candidate["fap"] <= wanted:
                weak = enlarged(weak, n_weak + 1)
                weak[n_weak] = candidate
                n_weak += 1
        events = enlarged(events, count + significant + n_weak)
        count = admit(events, count, fresh, coverage, quiet, line, plan)
        if level == 0 and quiet.white:
            # White noise about a line leaves a spline only the shorter events on these to find.
            longest = 0
            for event in events[:count]:
                longest = max(longest, event["end"] - event["begin"])
    kept = 0
    for i in range(admit_weak(events, count, weak[:n_weak], coverage.event)):
        events[kept] = events[i]
        kept += events[i]["sign"] != 0
    return events[:kept]
