"""The steps of the verdict, in order. Each gives a value, a limit and a sentence.

A step returns None where it has nothing to say.
"""

import math
from typing import NamedTuple

import numpy as np
from astropy.table import QTable

from ..arrays import Floats
from ..events.printing.screen import ExplanationTable
from ..events.tables.build import DIRECTIONS
from ..kernels.false_alarm import probability_of_any
from ..options import SIGNS
from ..read.batch import FLAGGED, KEEP_FLAGGED
from ..scan.detect.agreement import HIGH
from ..scan.prepare.baseline import Kind, fit_baseline
from ..scan.prepare.bins import stretch_of
from ..scan.prepare.plan import Status, baseline_at
from ..scan.records import NO_EVENT, Flag, width_of
from .artefacts import reasons_for_flags
from .case import Case

_NEAR = 2.0  # typical steps between bins; a time any further from the data is in a gap
_LEFT = 0.5  # of a feature's height; a baseline that leaves less has taken it up
_NEAR_MISS = 0.5  # the false-alarm probability of a candidate that is worth a look
_AROUND = 2  # points on each side, whose median gives a height


class Step(NamedTuple):
    """One test of the verdict."""

    test: str
    value: float
    limit: float
    passed: bool
    reason: str


def data(case: Case) -> Step:
    """Test for data at this time, by the days to the nearest measurement."""
    plan = case.prepared.plan
    distance = abs(plan.time[case.point] - case.time)
    limit = _NEAR * plan.steps[stretch_of(plan.bins.stretches, case.bin)]
    if case.place:  # a row may span a gap
        first, last = case.window(case.candidate)
        limit = max(limit, last - first)
    elif lost := np.count_nonzero(np.abs(case.dropped - case.time) < distance):
        words = f"{lost} of the input's rows here {'was' if lost == 1 else 'were'} not used"
        words += f" ({' or '.join(case.reasons)})." if case.reasons else "."
        if any(FLAGGED in reason for reason in case.reasons):
            words += f" {KEEP_FLAGGED}"
        return Step("data", distance, np.abs(case.dropped - case.time).min(), False, words)
    if distance <= limit:
        return Step("data", distance, limit, True, "The curve has data here.")
    nearest = case.shown(plan.time[case.point])
    words = f"The curve has no data here. The nearest measurement is at {nearest}."
    return Step("data", distance, limit, False, words)


def _share_left(case: Case, before: Floats, after: Floats) -> float | None:
    """Return how much of the height at a time is left after a subtraction, if that height is clear.

    The height is from the median of the same band.
    """
    bands = case.prepared.batch.band_of_points()
    own = np.flatnonzero(bands == bands[case.point])
    here = int(np.searchsorted(own, case.point))
    near = own[max(here - _AROUND, 0) : here + _AROUND + 1]
    heights = [np.median(values[near]) - np.median(values[own]) for values in (before, after)]
    noise = np.median(np.abs(np.diff(after[own]))) if len(own) > 1 else math.inf
    if case.proposed and case.candidate["fap"] <= max(case.options.max_fap, _NEAR_MISS):
        return None
    return float(heights[1] / heights[0]) if abs(heights[0]) > HIGH * noise else None


def oscillations(case: Case) -> Step | None:
    """Test the share of its height that the fit of the star's oscillations has left."""
    if callable(case.options.detrend) or not case.prepared.taken_out.any():
        return None
    given = case.prepared.batch.points.value
    share = _share_left(case, given, given - case.prepared.taken_out)
    if share is None or share >= _LEFT:
        return None
    words = (
        "The star rises and falls like this repeatedly, so this feature was fitted as one of the "
        "star's oscillations and subtracted. detrend='linear' leaves the oscillations in."
    )
    return Step("oscillations", share, _LEFT, False, words)


def baseline(case: Case) -> Step | None:
    """Test the share of its height that the stiffest baseline has left."""
    prepared = case.prepared
    if prepared.status == Status.FEATURELESS:
        words = (
            "The curve is constant, or smooth and free of noise, so the baseline fits all of it."
        )
        return Step("baseline", 0.0, _LEFT, False, words)
    event = case.candidate
    if case.proposed and event["kind"] in (Kind.LINE, Kind.SPLINE) and event["by_ranks"] > 0.0:
        return None  # it stands out from its own baseline, so a later step has decided
    curve, model = prepared.curve, baseline_at(prepared.plan, 0)
    masked, pieces = prepared.rankings[0].quiet.masked, np.zeros(0, np.int32)
    bands = range(len(curve.spacing))
    level = np.concatenate([fit_baseline(curve, band, model, masked, pieces) for band in bands])
    after = (curve.value - level)[curve.cell_index] * curve.scale * prepared.batch.points.sign
    before = prepared.batch.points.value
    if not callable(case.options.detrend):
        before = before - prepared.taken_out
    share = _share_left(case, before, after)
    if share is None or share >= _LEFT:
        return None
    if curve.stepped.any():
        cause = "The level jumps across a gap, and the jump was treated as a change of zero point."
        cause += " detrend='linear' keeps such jumps."
    elif math.isfinite(model.stiffness) or callable(case.options.detrend):
        cause = (
            "The baseline that you chose follows the feature. Use a longer detrend, or "
            "detrend='auto'."
        )
    else:
        cause = "The feature is part of a steady drift. detrend=None leaves the drift in."
    return Step(
        "baseline",
        share,
        _LEFT,
        False,
        (f"Subtracting the baseline removed most of this feature. {cause}"),
    )


def agreement(case: Case) -> Step | None:
    """Test how many measurements show it, if one of them is far out."""
    if case.place or case.prepared.status != Status.SCANNED:
        return None
    height, count = case.high_measurements()
    if height < HIGH or count > 1:
        return None
    words = (
        f"One measurement is {height:.0f} times the noise from the baseline, but its neighbours "
        "are not. A single outlier may be a cosmic ray or a bad frame, so it is never an event."
    )
    return Step("agreement", count, 2, False, words)


def window(case: Case) -> Step:
    """Test whether the search proposed a window over this time. The value is 1 if it did."""
    event, options = case.candidate, case.options
    if event is None:
        words = "No window of the durations searched covers this time."
    else:
        first, last = map(case.shown, case.window(event))
        bins = "1 bin" if width_of(event) == 1 else f"{width_of(event)} bins"
        words = f"{DIRECTIONS[event['sign']]} of {bins}, from {first} to {last}"
        if case.proposed:
            return Step("window", 1, 1, True, f"The candidate is a {words}.")
        words = (
            f"No candidate covers this time. The best window nearby is a {words}. The sum over "
            f"that window is {max(event['strength'], 0):.1f} times the scatter of such sums in "
            "this curve."
        )
    if options.minimum_duration or options.maximum_duration:
        words += " A wider range of minimum_duration and maximum_duration may find more."
    return Step("window", 0, 1, False, words)


def _chance(fap: float) -> str:
    if fap > 0.5:
        return "most curves"
    return f"1 curve in {1 / fap:,.0f}" if fap > 1e-6 else "fewer than 1 curve in a million"


def _larger_max_fap(case: Case) -> str:
    """Return the sentence that names a limit which would keep a near miss."""
    fap = float(case.candidate["fap"])
    if not case.proposed or fap > _NEAR_MISS:
        return ""
    unit = 10.0 ** math.floor(math.log10(max(fap, 1e-300)))
    return f" max_fap={unit * math.ceil(fap / unit):.1g} would let the candidate pass."


def ranks(case: Case) -> Step | None:
    """Test its false-alarm probability in white noise."""
    if (event := case.candidate) is None:
        return None
    fap, limit = probability_of_any(-event["by_ranks"]), case.options.max_fap
    what = "ranks as extreme as these"
    if event["flags"] & Flag.BRIEF:
        what = "neighbouring measurements this far from the baseline"
    words = f"White noise alone gives {what} in {_chance(fap)}."
    if fap > limit:
        words += " The signal is too weak, or the window has too few points." + _larger_max_fap(
            case
        )
    return Step("ranks", fap, limit, fap <= limit, words)


def own_noise(case: Case) -> Step | None:
    """Test its false-alarm probability in the star's own noise."""
    if (event := case.candidate) is None or math.isinf(event["by_noise"]):
        return None
    fap, limit = probability_of_any(-event["by_noise"]), case.options.max_fap
    if event["kind"] >= Kind.FLOOR:
        words = (
            "One rise and fall fills the whole curve. A random walk does the same in "
            f"{_chance(fap)}."
        )
    else:
        words = (
            f"The window's level is {event['contrast']:.1f} sigma from the level that the data "
            "around it predict. A star that varies like this one does that by chance in "
            f"{_chance(fap)}."
        )
    if fap > limit:
        words += _larger_max_fap(case) + " noise='white' skips this test."
        if case.options.maximum_duration:
            words += " If the window is part of a longer event, raise maximum_duration."
    return Step("own noise", fap, limit, fap <= limit, words)


def own_row(case: Case) -> Step | None:
    """Test how many other rows stand for the same event."""
    event = case.candidate
    if not case.proposed or event["fap"] > case.options.max_fap:
        return None
    if event["part_of"] == NO_EVENT:
        return Step("own row", 0, 0, True, "No other row describes the same event.")
    peak = case.shown(case.prepared.plan.when[event["part_of"]])
    words = (
        f"The candidate is part of the event that peaks near {peak}, and each event gets only one "
        "row."
    )
    return Step("own row", 1, 0, False, words)


def direction(case: Case) -> Step | None:
    """Test its direction: 1 for a brightening, and -1 for a dimming."""
    wanted = SIGNS[case.options.direction]
    if case.candidate is None or not wanted:
        return None
    sign = int(case.candidate["sign"])
    words = f"The candidate is a {DIRECTIONS[sign]}, and you asked for {case.options.direction}s."
    if sign != wanted:
        words += " direction='both' keeps it."
    return Step("direction", sign, wanted, sign == wanted, words)


def min_score(case: Case) -> Step | None:
    """Test its score."""
    limit = case.options.min_score
    if limit is None or not case.place:
        return None
    score = float(case.candidate["score"])
    words = f"The candidate's score is {score:.2f}, and you asked for min_score={limit:g}."
    return Step("min_score", score, limit, score >= limit, words)


def max_events(case: Case) -> Step | None:
    """Test its place among the star's rows."""
    limit = case.options.max_events
    if limit is None or not case.place:
        return None
    words = (
        f"The candidate is number {case.place} of this star's rows by score, and you asked for "
        f"max_events={limit}."
    )
    return Step("max_events", case.place, limit, case.place <= limit, words)


def instrument(case: Case) -> Step | None:
    """Count the flags that set its row aside. They never remove a row, so this step passes."""
    if not case.kept:
        return None
    reasons = reasons_for_flags(int(case.candidate["flags"]), case.systematic)
    if not reasons:
        return None
    words = " ".join(
        [*reasons, ("The row stays in the table, but the summary and the report set it aside.")]
    )
    return Step("instrument", len(reasons), math.inf, True, words)


_BEFORE_ANY_WINDOW = (oscillations, baseline, agreement)
_OF_A_WINDOW = (window, ranks, own_noise, own_row, direction, min_score, max_events, instrument)


def explanation(case: Case) -> QTable:
    """Return the steps of a case as a table."""
    steps = [data(case)]
    if steps[0].passed:
        failed = [step for test in _BEFORE_ANY_WINDOW if (step := test(case))]
        steps += failed[:1] or [step for test in _OF_A_WINDOW if (step := test(case))]
    if not case.kept and all(step.passed for step in steps):
        words = (
            "Of a star's weak candidates, only the best few get rows. Set max_events to keep more."
        )
        steps.append(Step("max_events", case.place, case.place - 1, False, words))
    table = ExplanationTable(rows=steps, names=Step._fields, dtype=(str, float, float, bool, str))
    table["value"].format = table["limit"].format = ".3g"
    return table
