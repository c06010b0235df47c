"""Which points and lines a plot shows. Matplotlib's plots and the report both draw a `Scene`."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..annotate.shapes.drawing import model_curves
from ..arrays import Floats, Ints, Records
from ..events.plain_columns import records
from ..read.batch import Batch
from ..scan.tracing import Trace

Line = tuple[Floats, Floats]

_PER_STRETCH = 16  # points kept, of which two are its highest and its lowest
_CLOSEST = 0.5  # of the whole curve, that a close-up shows if its event allows
_GAP_STEPS = 5  # mean steps; a gap that breaks a line is longer than this
_VISIBLE = 0.02  # of the time axis; a narrower gap or fit is not resolved
_MOST_TRAVEL = 15  # times the points' range; a line that goes up and down further hides them
_MARGIN = 0.3  # of the range of values, within which further points are shown
_WILD = 5  # times the range of values; an outlier further out is off the axis, even in an event


def _evenly(size: int, most: int) -> Ints:
    """Return an even sample of at most so many rows."""
    return np.linspace(0, size - 1, min(size, most), dtype=int)


def _thin(values: Floats, most: int) -> Ints:
    """Return at most so many rows: an even sample, and the extremes that outline the curve."""
    rows = np.arange(values.size)
    if rows.size <= most:
        return rows
    stretches = np.array_split(rows, most // _PER_STRETCH or 1)
    extremes = [part[pick(values[part])] for part in stretches for pick in (np.argmin, np.argmax)]
    return np.union1d(_evenly(rows.size, most - len(extremes)), extremes)


def _turns(line: Floats) -> int:
    """Return how often a line turns from rising to falling or back, by more than rounding."""
    steps = np.diff(line)
    rises = steps[np.abs(steps) > 1e-9 * np.abs(line[1:])] > 0
    return np.diff(rises).sum()


def padded(values: Any, share: float) -> tuple[float, float]:
    """Return the range of some values, wider by this share at each end."""
    low, high = np.min(values), np.max(values)
    margin = share * ((high - low) or abs(high) or 1.0)
    return low - margin, high + margin


def _bulk(values: Floats) -> Floats:
    return np.percentile(values, [1, 99], method="nearest")


def _smoothed(values: Floats) -> Floats:
    """Return the running median of an event's values: of 3, or of up to 9 if it has many."""
    from scipy.ndimage import median_filter

    return median_filter(values, 3 + 2 * min(len(values) // 30, 3), mode="nearest")


def _lane_limits(values: Floats) -> Any:
    """Return the range in which a diagnostic is drawn: all of it, but for wild values."""
    (low, high), (least, most) = np.percentile(values, [2, 98]), (values.min(), values.max())
    if low < high:
        return np.clip(padded([low, high], 1), least, most)
    return (least, most) if least < most else (least - 0.5, most + 0.5)


def _between(x: Floats, low: float, high: float) -> slice:
    return slice(np.searchsorted(x, low), np.searchsorted(x, high, "right"))


def by_band(points: Records) -> list[Records]:
    """Return the points of each band that has any."""
    return [points[points.band == band] for band in np.unique(points.band)]


class Scene(NamedTuple):
    """A curve on the axes of one plot.

    Attributes
    ----------
    curve : Batch
    points : record array
        Those that are shown, from left to right. Each has its ``row`` in the curve, its place
        ``x``, its ``value``, its ``error`` or NaN, its ``band``, and whether it is a ``limit``.
    step : float
        The median step between distinct times; 0 if there is none.
    span : pair of floats
        The part of the horizontal axis that is shown.
    windows : list of record arrays
        The points of each event, which the vertical axis must hold.
    """

    curve: Batch
    points: Records
    step: float
    span: Any
    windows: list[Records]

    @classmethod
    def of(cls, curve: Batch, x: Floats) -> "Scene":
        """Return a whole curve with its points at these places, and no events yet."""
        points = records(
            row=np.arange(x.size),
            x=x,
            value=curve.points.value,
            error=curve.points.error if curve.points.error.size else np.nan,
            band=curve.band_of_points(),
            limit=False if curve.limit is None else curve.limit,
        )
        steps = np.diff(np.unique(x))
        return cls(curve, points, np.median(steps) if steps.size else 0.0, (x[0], x[-1]), [])

    def _within(self, low: float, high: float) -> Records:
        return self.points[_between(self.points.x, low, high)]

    def with_events(self, edges: Any) -> "Scene":
        """Return the scene with events that have these starts and stops."""
        slack = self.step / 1000  # times may have changed their format or scale
        return self._replace(windows=[self._within(a - slack, b + slack) for a, b in edges])

    def close_up(self, start: float, stop: float) -> "Scene":
        """Return the part of a whole curve in which one event is shown."""
        length = stop - start
        margin = np.clip((_CLOSEST * np.ptp(self.span) - length) / 2, 0.1 * length, 1.5 * length)
        margin = max(margin, min(15, self.points.size / 10) * self.step)
        span = np.clip([start - margin, stop + margin], *self.span)
        return self._replace(span=span, points=self._within(*span))

    def resolves(self, start: float, stop: float) -> bool:
        """Say whether an event is wide enough for its fit to be seen."""
        return stop - start >= _VISIBLE * np.ptp(self.span)

    def thinned(self, most: int) -> Records:
        """Return at most so many of the points, with an equal share for each band.

        An event is thinned like the rest of the curve. If it kept more points, it would stand out.
        """
        bands = by_band(self.points)
        kept = np.concatenate([own[_thin(own.value, most // len(bands))] for own in bands])
        return kept[np.argsort(kept["x"], kind="stable")].view(np.recarray)

    def limits(self) -> tuple[float, float]:
        """Return a range of values that holds the bulk of the points, and the events."""
        parts = [_bulk(band.value) for band in by_band(self.points)]
        parts += [_smoothed(band.value) for window in self.windows for band in by_band(window)]
        sure, peaks = np.hstack(parts), np.hstack([[], *(own.value for own in self.windows)])
        low, high = padded(sure, _WILD)
        held = np.append(sure, peaks[(low <= peaks) & (peaks <= high)])
        shown = padded(np.append(self.points.value, peaks), 0)
        return padded(np.clip(padded(held, _MARGIN), *shown), 0.06)

    def _pieces(self, x: Floats, y: Floats) -> Iterator[Line]:
        """Yield the parts of a line that lie between the gaps in the points."""
        steps = np.diff(self.points.x)
        longest = steps.sum() * max(_GAP_STEPS / (steps.size or 1), _VISIBLE)
        for stretch in np.split(self.points.x, np.flatnonzero(steps > longest) + 1):
            own = _between(x, stretch[0], stretch[-1])
            if own.stop > own.start:
                yield x[own], y[own]

    def baseline_lines(self, baseline: Floats, most: int) -> Iterator[tuple[int, bool, Line]]:
        """Yield each piece of each band's baseline, where it is known, in at most so many points.

        With it come its band, and whether it is calm enough to lie over the points and hide none.
        """
        bands = by_band(self.points[np.isfinite(baseline[self.points.row])])
        for own in bands:
            line, kept = baseline[own.row], _evenly(own.size, most // len(bands))
            calm = np.abs(np.diff(line)).sum() / _MOST_TRAVEL <= np.ptp(_bulk(own.value))
            # A wave that is too quick for the line's points would come out as a false, slow one.
            if _turns(line) < most / 2:
                for piece in self._pieces(own.x[kept], line[kept]):
                    yield own.band[0], calm, piece

    def fit_lines(self, baseline: Floats, event: Any, count: int) -> Iterator[Line]:
        """Yield each piece of an event's fitted shape, which has so many points in each band."""
        for line in model_curves(self.curve, baseline, event, count).values():
            yield from self._placed(*line)

    def profile_lines(self, trace: Trace | None, most: int) -> Iterator[Line]:
        """Yield each piece of an event's measured profile, in at most so many points."""
        if trace is not None:
            kept = _thin(trace.value, most)
            kept = kept[np.isfinite(trace.value[kept])]
            yield from self._placed(trace.time[kept], trace.value[kept])

    def _placed(self, days: Floats, values: Floats) -> Iterator[Line]:
        """Yield the pieces of a line whose times are those of the curve's points."""
        time = self.curve.points.time[self.points.row]
        return self._pieces(np.interp(days, time, self.points.x, -np.inf, np.inf), values)

    def lanes(self, most: int) -> dict[str, tuple[Floats, Floats, float]]:
        """Return each diagnostic that has values: their places, heights from 0 to 1, and range."""
        lanes = {}
        for name, column in self.curve.diagnostics.items():
            known = self.points[np.isfinite(column[self.points.row])]
            if known.size:
                kept = known[_thin(column[known.row], most)]
                values = column[kept.row]
                low, high = limits = _lane_limits(values)
                lanes[name] = kept.x, np.interp(values, limits, (0, 1)), high - low
        return lanes
