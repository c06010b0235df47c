"""One curve, kept ready: its events as records, its rankings and its baselines."""

import math
from functools import cache, cached_property
from typing import Any

import astropy.units as u
import numpy as np
from astropy.time import Time, TimeDelta

from ..annotate.scanning import refusal
from ..arrays import LEAST_BINS, Floats, Records
from ..errors import RankScanError
from ..events.tables.rows import as_table, object_codes
from ..kernels.jit import count_points
from ..kernels.robust import MAD_TO_SIGMA
from ..options import Options, to_days
from ..read.batch import Batch
from ..read.limits import with_stand_ins
from ..read.parsing.columns import to_floats
from ..read.parsing.times import time_axis, to_stamps
from .detect.ladder import detect
from .detect.merge import layout
from .detect.quiescence import find_quiescence, given_quiescence
from .detrend import custom_baseline, detrended, note_periods
from .measure.score import score_events
from .power import spectrum
from .power.ranking import Ranking
from .prepare.baseline import LENGTH_PER_STIFFNESS, Baseline, Kind, fit_baseline
from .prepare.bins import stretch_of
from .prepare.plan import baseline_at, prepare
from .prepare.track import make_track
from .published.detector import is_published, published_events
from .records import NO_EVENT, REPORT, SIGNIFICANT
from .settings import settings_of

_FOLLOWING = 3.0  # a baseline follows a curve if it leaves no more inflation than this
_EARLY = 0.35  # of its window; an event that peaks sooner has a tail
_CLEAR, _SHOWN, _CHECKED = 6.0, 0.3, 20  # S/N of a row; the share of it to be found; rows
_MARGIN, _TAIL = 0.1, 1.0  # of its extent, added to each wing, and to a tail


class PreparedCurve:
    """A batch of one curve, prepared once for many questions.

    A batch that has been scanned can be given with its ``events``, which spares a second search.

    Attributes
    ----------
    given : Batch
        With its limits as they came.
    batch : Batch
        As it is scanned, with stand-ins for the limits.
    options : Options
    taken_out : array
        The oscillations, or the user's own baseline, at each point that is scanned.
    curve, plan, status
        As `~.prepare.plan.prepare` gives them.
    cadence : float
        The finest, in days.
    """

    def __init__(self, given: Batch, options: Options, events: Records | None = None) -> None:
        self.given, self.batch, self.options = given, with_stand_ins(given), options
        reports, size = np.zeros(1, REPORT), self.batch.offsets[1]
        report = reports[0]
        count_points(size)
        if size >= LEAST_BINS:
            scanned, periods = detrended(self.batch, options)
            points, settings = scanned.points, settings_of(options, given)
            self.taken_out = self.batch.points.value - points.value
            self.curve, self.plan = prepare(points, 0, size, settings, report)
            note_periods(reports, periods, options)
        self.status, self.cadence = report["status"], report["cadence"]
        if events is not None:
            self.events = events[events["fap"] <= SIGNIFICANT]
        if reason := refusal(self.batch, 0, report, options):
            raise RankScanError(reason)

    @cached_property
    def events(self) -> Records:
        """The significant events, in both directions, the best first."""
        if is_published(self.plan.settings, None):
            found = published_events(self.curve, self.plan, None, 0)
        else:
            found = detect(self.curve, self.plan)
        found = found[(found["fap"] <= SIGNIFICANT) & (found["part_of"] == NO_EVENT)]
        score_events(found, self.curve, self.plan)
        return found[np.argsort(-found["score"], kind="stable")]

    @cached_property
    def rankings(self) -> list[Ranking]:
        """The ranks of the whole curve, against each baseline as the quiet bins give it."""
        curve, plan, nothing = self.curve, self.plan, np.zeros(len(self.plan.when), bool)
        track, rows, every = make_track(curve, plan), self.events, np.arange(len(plan.when))
        if is_published(plan.settings, None):
            quiet = given_quiescence(curve, baseline_at(plan, 0), nothing)
            return [Ranking(plan, track, quiet, rows[:0], every)]
        rankings = []
        for level in range(len(plan.splines) + 1):
            model = baseline_at(plan, level)
            known = layout(rows[rows["stiffness"] > model.stiffness], model, plan)
            quiet = find_quiescence(curve, plan, model, *known)
            rankings.append(Ranking(plan, track, quiet, rows, every))
        return rankings

    @cached_property
    def suited(self) -> Ranking:
        """The ranking of the best event's baseline, or of the stiffest that follows the curve."""
        if len(self.events):
            stiffness = self.events["stiffness"][0]
        else:
            windows = spectrum.best_windows(self.rankings)
            following = [w["stiffness"] for w in windows if w["inflation"] < _FOLLOWING]
            stiffness = max(following, default=0.0)
        suited = (r for r in self.rankings if r.quiet.model.stiffness == stiffness)
        return next(suited, self.rankings[-1])

    def days_at(self, time: Any) -> float:
        """Return one time as the points count them. A bare number is as tables print it."""
        batch = self.batch
        first = batch.times_at(slice(1))
        if np.size(time) != 1:
            raise RankScanError(f"Give one time, not {np.size(time)}.")
        if isinstance(time, str):
            time = to_stamps([time])[0]
        dated = isinstance(first, Time) or np.asarray(first).dtype.kind == "M"
        if isinstance(time, Time) and not dated:
            raise RankScanError(
                "This curve's times are not dates. Give the time as a number, like the curve's "
                "own times."
            )
        if isinstance(time, Time | TimeDelta | u.Quantity | np.datetime64):
            days = batch.days_of(time.reshape(1))[0]
        else:
            axis, number = time_axis(first, batch.time_format), to_floats(np.ravel(time), "time")[0]
            days = number  # bare days, to the last digit
            if not isinstance(first, np.ndarray) or isinstance(first, u.Quantity):
                days = batch.points.time[0] + (number - axis.values[0]) / axis.per_day
        if not np.isfinite(days):
            raise RankScanError(f"The time must be a finite number or a date, not {time!r}.")
        return float(days)

    def bin_at(self, days: float) -> int:
        """Return the bin that is nearest to a time."""
        return int(np.abs(self.plan.when - days).argmin())

    def _pace_at(self, event: Any) -> float:
        """Return how much stiffer a row's splines are, for the cadence at its peak."""
        if len(self.curve.pace) == 1:
            return 1.0
        peak = self.given.days_of(as_table(event)["t_peak"])[0]
        return float(self.curve.pace[stretch_of(self.curve.stretches, self.bin_at(peak))])

    def model(self, event: Any) -> Baseline:
        """Return the baseline of a row of the event table, or for None that which suits."""
        if event is None and len(self.events):
            stiffness = self.events["stiffness"][0]
        elif event is None:
            stiffness = self.suited.quiet.model.stiffness
        else:
            length = as_table(event)["baseline_length"][0]
            days = to_days(length, "length") if np.isfinite(length) else math.inf
            stiffness = float(days) / LENGTH_PER_STIFFNESS / self._pace_at(event)
        for own in self.events:
            if math.isclose(own["stiffness"], stiffness):
                return Baseline(int(own["kind"]), float(own["stiffness"]))
        if stiffness == math.inf:
            return baseline_at(self.plan, 0)
        return Baseline(Kind.SPLINE.value, stiffness)

    def refuse_others(self, events: Any) -> None:
        """Raise if rows are of several objects, or if most clear ones are not in this curve."""
        cure = "Give the rows of this star alone, such as events[events['object_id'] == name]."
        if any(codes.any() for codes in object_codes(events, ("member", "object_id"))):
            raise RankScanError(f"The events are of several objects. {cure}")
        if not {"snr", "direction", "baseline_length"} <= set(events.colnames):
            return
        clear = events[np.asarray(events["snr"]) > _CLEAR][:_CHECKED]
        (time, value, *_, sign), bands = self.given.points, self.given.band_of_points()
        baselines, missing = cache(self.baseline), 0
        noise = MAD_TO_SIGMA * np.median(np.abs(np.diff(value[np.argsort(bands, kind="stable")])))
        starts, stops = (self.given.days_of(clear[name]) for name in ("t_start", "t_stop"))
        for event, start, stop in zip(clear, starts, stops, strict=True):
            slack = 0.5 * self.cadence
            rows = slice(*np.searchsorted(time, [start - slack, stop + slack]))
            height = sign * (value[rows] - baselines(self.model(event))[rows])
            total = np.nansum(height) * (1 if event["direction"] == "brightening" else -1)
            missing += total <= min(_SHOWN * event["snr"], _CLEAR) * noise * np.sqrt(
                len(height) / 2
            )
        if 2 * missing > len(clear):
            raise RankScanError(
                "This curve does not show these events, so they seem to belong to another star. "
                f"{cure}"
            )

    def with_wings(self, start: float, stop: float, sign: int) -> tuple[float, float]:
        """Return the first and last time of an event with this window, its faint tail included."""
        time, edges, events = self.plan.time, self.plan.bins.edges, self.events
        apart = np.abs(time[edges[events["start"]]] - start) + np.abs(
            time[edges[events["stop"]] - 1] - stop
        )
        same = events[(apart < 0.5 * self.cadence) & (events["sign"] == sign)]
        first, last, peak = start, stop, start
        if len(same):
            first, last = time[edges[same["begin"][0]]], time[edges[same["end"][0]] - 1]
            peak = self.plan.when[same["summit"][0]]
        # Wings end where they sink into the noise. What decays slowly goes on well beyond.
        extent = last - first + self.cadence
        decays = sign > 0 and peak - start < _EARLY * (stop - start)
        return first - _MARGIN * extent, last + (_TAIL if decays else _MARGIN) * extent

    def baseline(self, model: Baseline) -> Floats:
        """Return a baseline at each point as given, fitted without the significant events."""
        given, curve = self.given, self.curve
        time, known = given.points.time, layout(self.events, model, self.plan)
        fitted, own = np.full(len(time), np.nan), self.taken_out
        if callable(self.options.detrend):  # without the dither that was taken out with it
            own = custom_baseline(self.batch, self.options.detrend)
        for b in np.flatnonzero(np.diff(curve.band_edges)).tolist():
            cells = slice(curve.band_edges[b], curve.band_edges[b + 1])
            rows, scanned = (
                x.points.band == b if given.band_names else slice(None) for x in (given, self.batch)
            )
            level = fit_baseline(curve, b, model, *known) + curve.centre[b]
            level *= curve.scale * given.points.sign
            fitted[rows] = np.interp(time[rows], curve.time[cells], level)
            fitted[rows] += np.interp(time[rows], self.plan.time[scanned], own[scanned])
        return fitted
