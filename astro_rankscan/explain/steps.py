"""The steps of the verdict, in order. Each gives a value, a limit and a sentence.

A step returns None where it has nothing to say.
"""

import math
from typing import NamedTuple

import numpy as np
from astropy.table import QTable

from ..events.printing.screen import ExplanationTable
from ..events.printing.wording import counted
from ..events.tables.build import DIRECTIONS
from ..kernels.false_alarm import probability_of_any
from ..options import SIGNS
from ..read.batch import FLAGGED, KEEP_FLAGGED
from ..scan.detect.agreement import HIGH
from ..scan.detect.hump import highest_rarity
from ..scan.detect.whole import MOST_MISFIT
from ..scan.prepare.baseline import Kind
from ..scan.prepare.bins import stretch_of
from ..scan.prepare.plan import Status
from ..scan.records import CANDIDATES, NO_EVENT, SIGNIFICANT, Flag, Veto, width_of
from ..scan.settings import published_search
from .artefacts import reasons_for_flags
from .case import Case

_NEAR = 2.0  # typical steps between bins; a time any further from the data is in a gap
_LEFT = 0.5  # of a feature's height; a baseline that leaves less has taken it up
_NEAR_MISS = 0.5  # the false-alarm probability of a candidate that is worth a look


class Step(NamedTuple):
    """One test of the verdict."""

    test: str
    value: float
    limit: float
    passed: bool
    reason: str


def data(case: Case) -> Step:
    """Test for data at this time, by the days to the nearest measurement."""
    plan, reasons = case.scan.plan, case.scan.curve.dropped
    distance, to_dropped = case.distance, np.abs(case.dropped - case.time)
    limit = _NEAR * plan.steps[stretch_of(plan.bins.stretches, case.bin)]
    if case.place:  # a row may span a gap
        limit = max(limit, case.candidate["duration"])
    elif lost := np.count_nonzero(to_dropped < distance):
        words = f"{lost} of the input's rows here {'was' if lost == 1 else 'were'} not used"
        words += f" ({' or '.join(reasons)})." if reasons else "."
        if any(FLAGGED in reason for reason in reasons):
            words += f" {KEEP_FLAGGED}"
        return Step("data", distance, to_dropped.min(), False, words)
    if distance <= limit:
        return Step("data", distance, limit, True, "The curve has data here.")
    nearest = case.shown(plan.time[case.point])
    words = f"The curve has no data here. The nearest measurement is at {nearest}."
    return Step("data", distance, limit, False, words)


def bins(case: Case) -> Step | None:
    """Test the lowest false-alarm probability that the order of so many bins can have."""
    plan, limit = case.scan.plan, case.scan.options.max_fap
    n_bins, n_points = len(plan.when), len(plan.time)
    fap = probability_of_any(-highest_rarity(n_bins, plan.trials.sides))
    if case.place or fap <= limit:
        return None
    words = (
        f"The curve has too few bins. Noise alone puts {n_bins} bins in the order of a "
        f"perfect rise and fall in {_chance(fap)}. Only a large change in flux, with errors that "
        "show it, can then be an event."
    )
    if n_points > n_bins:
        words += f" bin_size=None would keep its {n_points} measurements apart."
    return Step("bins", fap, limit, False, words)


def _is_near_miss(case: Case) -> bool:
    """Say whether a candidate was left that is worth a look, whatever was subtracted."""
    limit = max(case.scan.options.max_fap, _NEAR_MISS)
    return case.candidate is not None and case.candidate["fap"] <= limit


def oscillations(case: Case) -> Step | None:
    """Test the share of its height that is left, if the star's oscillations have changed it."""
    if not case.scan.report["period"]:
        return None
    before, after = case.height(), case.height(case.scan.taken_out)
    if abs(before - after) < 1.0:
        return None
    share, cure = after / (before or 1.0), "detrend='linear' leaves the oscillations in."
    if share < _LEFT and abs(before) > HIGH and not _is_near_miss(case):
        words = (
            "The star rises and falls like this repeatedly, so this feature was fitted as one of "
            f"the star's oscillations and subtracted. {cure}"
        )
        return Step("oscillations", share, _LEFT, False, words)
    words = (
        f"The star's oscillations were subtracted first. That changed the height here from "
        f"{before:.1f} to {after:.1f} times the noise, and the next steps see what is left. {cure}"
    )
    return Step("oscillations", share, math.nan, True, words)


def baseline(case: Case) -> Step | None:
    """Test the share of its height that the stiffest baseline has left."""
    scan, here = case.scan, case.ledger
    if scan.report["status"] == Status.FEATURELESS:
        words = (
            "The curve is constant, or smooth and free of noise, so the baseline fits all of it."
        )
        return Step("baseline", 0.0, _LEFT, False, words)
    if np.any(np.isin(here["kind"], (Kind.LINE, Kind.SPLINE)) & (here["by_ranks"] > 0.0)):
        return None  # it stands out from such a baseline, so a later step has decided
    model, users = scan.plan.settings.baseline, callable(scan.options.detrend)
    before, after = case.height(0.0 if users else scan.taken_out), case.height(scan.baseline(model))
    if _is_near_miss(case) or abs(before) <= HIGH or (share := after / before) >= _LEFT:
        return None
    if scan.cells.stepped.any():
        cause = "The level jumps across a gap, and the jump was treated as a change of zero point."
        cause += " detrend='linear' keeps such jumps."
    elif math.isfinite(model.stiffness) or users:
        cause = (
            "The baseline that you chose follows the feature. Use a longer detrend, or "
            "detrend='auto'."
        )
    else:
        cause = "The feature is part of a steady drift. detrend=None leaves the drift in."
    words = f"Subtracting the baseline removed most of this feature. {cause}"
    return Step("baseline", share, _LEFT, False, words)


def window(case: Case) -> Step:
    """Test whether the search has a window over this time. The value is 1 if it has."""
    event, options = case.candidate, case.scan.options
    if event is None:
        words = "No candidate covers this time: nothing here stands out enough to be tested."
        if options.minimum_duration or options.maximum_duration:
            words += " A wider range of minimum_duration and maximum_duration may find more."
        return Step("window", 0, 1, False, words)
    veto, misfit = event["veto"], event["misfit"]
    if veto == Veto.LONE:
        words = (
            f"One bin is {event['height']:.0f} times the noise from the baseline, but no other "
            "measurement agrees. An outlier may be a cosmic ray or a bad frame, so it is never an "
            "event."
        )
        return Step("agreement", 1, 2, False, words)
    if veto == Veto.NO_HUMP:
        words = (
            "No part of the curve stands out from the rest, so it was fitted as one rise and one "
            f"fall. That leaves {misfit:.0%} of its variance, so it is a variable star."
        )
        return Step("hump", misfit, MOST_MISFIT, False, words)
    first, last = map(case.shown, case.scan.window(event))
    size = counted(width_of(event), "bin")
    words = f"a {DIRECTIONS[event['sign']]} of {size}, from {first} to {last}"
    if case.is_in_window(event):
        return Step("window", 1, 1, True, f"The candidate is {words}.")
    words = f"The time lies beside the window of {words}, in its rise or its decay."
    decided_later = event["fap"] > options.max_fap
    return Step("window", decided_later, 1, decided_later, words)


def _chance(fap: float) -> str:
    if fap > 0.5:
        return "most curves"
    return f"1 curve in {1 / fap:,.0f}" if fap > 1e-6 else "fewer than 1 curve in a million"


def _larger_max_fap(case: Case) -> str:
    """Return the sentence that names a limit which would keep a near miss."""
    fap = case.candidate["fap"]
    if fap > _NEAR_MISS:
        return ""
    unit = 10.0 ** math.floor(math.log10(max(fap, 1e-300)))
    return f" max_fap={unit * math.ceil(fap / unit):.1g} would let the candidate pass."


def ranks(case: Case) -> Step:
    """Test its false-alarm probability in white noise."""
    event = case.candidate
    fap, limit = probability_of_any(-event["by_ranks"]), case.scan.options.max_fap
    what = "ranks as extreme as these"
    if event["flags"] & Flag.BRIEF:
        what = "neighbouring measurements this far from the baseline"
    words = f"White noise alone gives {what} in {_chance(fap)}."
    if not (passed := fap <= limit):
        words += (
            f" The signal is too weak, or the window has too few points.{_larger_max_fap(case)}"
        )
    return Step("ranks", fap, limit, passed, words)


def own_noise(case: Case) -> Step | None:
    """Test its false-alarm probability in the star's own noise."""
    event = case.candidate
    if math.isinf(rarity := event["by_noise"]):
        return None
    fap, limit = probability_of_any(-rarity), case.scan.options.max_fap
    passed, chance = fap <= limit, _chance(fap)
    if event["veto"] == Veto.DRIFT:
        words = (
            "The curve only rises or only falls, and by no more than stars wander, so it counts as "
            "a drift. So does a straight line in difference flux."
        )
    elif event["kind"] >= Kind.FLOOR:
        words = f"One rise and fall fills the whole curve. A random walk does the same in {chance}."
    else:
        words = (
            f"The window's level is {event['contrast']:.1f} sigma from the level that the data "
            "around it predict. A star that varies like this one does that by chance in "
            f"{chance}."
        )
    if not passed:
        words += _larger_max_fap(case) + " noise='white' skips this test."
        if case.scan.options.maximum_duration:
            words += " If the window is part of a longer event, raise maximum_duration."
    return Step("own noise", fap, limit, passed, words)


def own_row(case: Case) -> Step | None:
    """Test how many other rows stand for the same event."""
    event = case.candidate
    if event["fap"] > case.scan.options.max_fap:
        return None
    if (host := event["part_of"]) == NO_EVENT:
        return Step("own row", 0, 0, True, "No other row describes the same event.")
    peak = case.shown(case.scan.plan.when[host])
    words = (
        f"The candidate is part of the event that peaks near {peak}, and each event gets only one "
        "row."
    )
    if host == event["summit"] and event["narrowed"]:
        words = f"The candidate is only the tip of a wider swing of the curve near {peak}."
    return Step("own row", 1, 0, False, words)


def direction(case: Case) -> Step | None:
    """Test its direction: 1 for a brightening, and -1 for a dimming."""
    wanted = SIGNS[case.scan.options.direction]
    if not wanted:
        return None
    sign = case.candidate["sign"]
    words = (
        f"The candidate is a {DIRECTIONS[sign]}, and you asked for {case.scan.options.direction}s."
    )
    if not (passed := sign == wanted):
        words += " direction='both' keeps it."
    return Step("direction", sign, wanted, passed, words)


def min_score(case: Case) -> Step | None:
    """Test its score."""
    limit = case.scan.options.min_score
    if limit is None or not case.place:
        return None
    score = case.candidate["score"]
    words = f"The candidate's score is {score:.2f}, and you asked for min_score={limit:g}."
    return Step("min_score", score, limit, score >= limit, words)


def max_events(case: Case) -> Step | None:
    """Test its place among the star's rows."""
    if not case.place:
        return None
    options, limit = case.scan.options, case.scan.options.max_events
    words = f"The candidate is number {case.place} of this star's rows by score"
    weak = options.max_fap == 1 and case.candidate["fap"] > SIGNIFICANT
    if limit is not None:
        words += f", and you asked for max_events={limit}."
    elif weak and not published_search(options):
        limit = CANDIDATES
        words += f". Weak candidates fill only {limit} rows, unless you set max_events."
    else:
        return None
    return Step("max_events", case.place, limit, case.place <= limit, words)


def instrument(case: Case) -> Step | None:
    """Count the flags that set its row aside. They never remove a row, so this step passes."""
    column = ["", *case.scan.curve.diagnostics][case.candidate["systematic"]]
    if not (reasons := reasons_for_flags(case.candidate["flags"], column)):
        return None
    words = " ".join(reasons)
    words += " The row stays in the table, but the summary and the report set it aside."
    return Step("instrument", len(reasons), math.inf, True, words)


_TO_A_WINDOW = (data, bins, oscillations, baseline, window)
_OF_A_WINDOW = (ranks, own_noise, own_row, direction, min_score, max_events, instrument)


def explanation(case: Case) -> QTable:
    """Return the steps of a case as a table. They end early if there is no window to test."""
    steps = []
    for step in filter(None, (test(case) for test in _TO_A_WINDOW)):
        steps.append(step)
        if not step.passed:
            break
    else:
        steps += filter(None, (test(case) for test in _OF_A_WINDOW))
    table = ExplanationTable(rows=steps, names=Step._fields, dtype=(str, float, float, bool, str))
    table["value"].format = table["limit"].format = ".3g"
    return table
