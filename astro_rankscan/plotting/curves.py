"""Light curves, with their baselines and events."""

from collections.abc import Callable
from typing import Any

import numpy as np
from astropy.time import Time

from ..annotate.shapes.drawing import fit_label, model_curves
from ..arrays import Bools, Floats, Ints
from ..events.printing.wording import depths
from ..events.tables.rows import as_table, texts_of
from ..read.batch import Batch
from ..read.parsing.times import MISSION_DAYS, MJD_ZERO, time_axis
from .lanes import close_up_inches, draw_diagnostics
from .points import broken_at_gaps, close_up, is_calm, is_resolved, thin, usual_step, value_limits
from .style import (
    BAND_COLOURS,
    EVENT_COLOURS,
    FIT_COLOURS,
    LINE_COLOUR,
    MARKERS,
    MODEL_COLOUR,
    POINT_COLOUR,
    axes,
    labelled,
    legend,
)

_MOST_DRAWN = 150_000  # points; more look the same
_MOST_MODELS, _MODEL_POINTS = 50, 400
_MOST_STRETCH = 2  # times; outliers that would stretch the axis more are left off it
_WITH_ERRORS = 400  # points; beyond this, error bars hide the curve


def shade_events(events: Any, ax: Any = None, **style: Any) -> Any:
    """Shade the time window of each event on an existing plot, such as that of ``lc.plot()``.

    Parameters
    ----------
    events : QTable or Row
        From `~astro_rankscan.find_events`. Dates are converted to the format that the axes
        already use: JD, MJD, BTJD or BKJD. Other times keep their own unit.
    ax : matplotlib.axes.Axes, optional
        By default the current axes.
    **style
        Passed to ``axvspan``.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np
    >>> from matplotlib.figure import Figure
    >>> import astro_rankscan as rs
    >>> t = np.arange(500.0)
    >>> flux = np.random.default_rng(0).normal(100, 1, 500) + 6 * (abs(t - 200) < 10)
    >>> ax = Figure().add_subplot()
    >>> points = ax.plot(t, flux, ".")
    >>> ax = rs.shade_events(rs.find_events(t, flux), ax)
    """
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.gca()
    events = as_table(events)
    spans = [[time_axis(events[name]).values for name in ("t_start", "t_stop")]]
    if isinstance(events["t_start"], Time) and len(events) and ax.has_data():
        dates = np.array([events["t_start"].jd, events["t_stop"].jd])
        spans += [dates - origin for origin in (0.0, MJD_ZERO, *MISSION_DAYS.values())]
        low, high = sorted(ax.get_xlim())
        spans.sort(key=lambda own: np.min(np.abs(np.clip(own[0], low, high) - own[0])))
    return _shade(spans[0][0], spans[0][1], events, ax, style)


def _shade(starts: Floats, stops: Floats, events: Any, ax: Any, style: dict[str, Any]) -> Any:
    seen = set()
    for start, stop, direction in zip(starts, stops, events["direction"], strict=True):
        # The outline keeps an event visible when it is narrower than a pixel.
        look = {"color": EVENT_COLOURS[direction], "alpha": 0.25, "linewidth": 1, "zorder": 0}
        look["label"] = None if direction in seen else direction
        ax.axvspan(start, stop, **look | style)
        seen.add(direction)
    return ax


def _draw_band(
    ax: Any, batch: Batch, x: Floats, rows: Ints, name: str | None, look: dict[str, Any]
) -> None:
    """Draw these measurements of one band, and its upper limits."""
    value = batch.points.value
    limit = np.zeros(len(rows), bool) if batch.limit is None else batch.limit[rows]
    rows, limits = rows[~limit], rows[limit]
    dots = {"markeredgewidth": 0, "rasterized": len(rows) > 5000}
    ax.plot(x[rows], value[rows], linestyle="", label=name, **look | dots)
    if len(limits):  # fainter is down, for magnitudes too
        arrows = {
            "marker": "v",
            "markersize": 1.6 * look["markersize"] + 1,
            "fillstyle": "none",
            "markeredgewidth": 0.6,
            "alpha": 0.7,
        }
        label = "upper limit" if name is None else f"{name} upper limit"
        ax.plot(x[limits], value[limits], linestyle="", label=label, **look | arrows)


def _draw_errors(ax: Any, batch: Batch, x: Floats, rows: Ints, colour: str) -> None:
    """Draw error bars, which do not stretch the axis."""
    rows = rows if batch.limit is None else rows[~batch.limit[rows]]
    span, value, error = ax.get_ylim(), batch.points.value[rows], np.abs(batch.points.error[rows])
    ax.errorbar(x[rows], value, error, fmt="none", color=colour, lw=0.5, alpha=0.5)
    ax.set_ylim(span, auto=True)


def _draw_fit(
    ax: Any, batch: Batch, baseline: Floats, event: Any, x: Floats, per_day: float, shown: Bools
) -> None:
    """Draw an event's fitted shape, where there are measurements."""
    name = fit_label(event)
    look = {"color": FIT_COLOURS.get(name, MODEL_COLOUR), "linewidth": 1, "label": name}
    if len(batch.band_names or ()) > 1:  # the lines of several bands would hide the points
        look["zorder"] = 1
    for days, values in model_curves(batch, baseline, event, _MODEL_POINTS).values():
        when = x[0] + (days - batch.points.time[0]) * per_day
        ax.plot(*broken_at_gaps(when, values, x[shown]), **look)


def _leave_outliers_off(
    ax: Any, batch: Batch, x: Floats, shown: Bools, windows: list[Ints]
) -> None:
    """Keep outliers from flattening the curve. An arrowhead stands for each."""
    value, rows = batch.points.value, np.flatnonzero(shown)
    low, high = value_limits(value, batch.band_of_points(), rows, windows)
    if np.ptp(value[rows]) <= _MOST_STRETCH * (high - low):
        return
    up, down = "v^" if batch.magnitudes else "^v"
    look = {"color": "0.45", "markersize": 4, "markeredgewidth": 0, "clip_on": False}
    for edge, beyond, marker in ((high, value > high, up), (low, value < low, down)):
        if len(times := x[shown & beyond]):
            ax.plot(times, np.full(len(times), edge), marker, label="off the scale", **look)
    ax.set_ylim(low, high)


def _depth_label(event: Any) -> dict[str, str]:
    """Return the label of a dip's window, if the dip's depth is known."""
    (depth,) = depths(event)
    return {"label": f"dimming, depth {depth}"} if depth else {}


def draw_curve(
    batch: Batch, baselines: Callable[[Any], Floats], events: Any, ax: Any, near: bool
) -> Any:
    """Draw a curve's points, its baseline at each point, and its events or the one close up.

    ``baselines`` gives the baseline of an event, or for None that of the whole curve.
    """
    ax = axes(ax, (8.0, close_up_inches(len(batch.diagnostics) if near else 0)))
    points, baseline = batch.points, baselines(events if near else None)
    axis = time_axis(batch.times_at(slice(None)), batch.time_format)
    x = axis.values
    starts, stops = (time_axis(events[n], batch.time_format).values for n in ("t_start", "t_stop"))
    low, high = close_up(x, starts[0], stops[0], usual_step(x)) if near else (x[0], x[-1])
    shown = (low <= x) & (x <= high)
    size = np.clip(70 / np.sqrt(shown.sum() + 1), 1.8, 3.5)
    for b, name in enumerate(batch.band_names or [None]):
        own = shown if name is None else shown & (points.band == b)
        rows = thin(np.flatnonzero(own), points.value, _MOST_DRAWN)
        colour = POINT_COLOUR if name is None else BAND_COLOURS[b % len(BAND_COLOURS)]
        marker = MARKERS[b // len(BAND_COLOURS) % len(MARKERS)]
        _draw_band(
            ax, batch, x, rows, name, {"color": colour, "marker": marker, "markersize": size}
        )
        if near and len(points.error) and shown.sum() <= _WITH_ERRORS:
            _draw_errors(ax, batch, x, rows, colour)
        line = {"linewidth": 1, "label": "baseline"}
        if not is_calm(baseline[rows], points.value[rows]):
            line = {"linewidth": 0.6, "label": "baseline (under the points)", "zorder": 1}
        line |= {"color": LINE_COLOUR} if name is None else {"color": colour, "label": ""}
        ax.plot(*broken_at_gaps(x[rows], baseline[rows], x[shown]), **line)
    if "model" in events.colnames:
        # A fit that is too narrow to show its shape would only cover the event's points.
        wide = [i for i in range(len(events)) if near or is_resolved(starts[i], stops[i], x)]
        for event in (events[i : i + 1] for i in wide[:_MOST_MODELS]):
            _draw_fit(ax, batch, baselines(event), event, x, axis.per_day, shown)
    edges = zip(np.searchsorted(x, starts), np.searchsorted(x, stops, "right"), strict=True)
    windows: list[Ints] = [np.arange(first, end) for first, end in edges]
    _leave_outliers_off(ax, batch, x, shown, windows)
    _shade(starts, stops, events, ax, _depth_label(events) if near else {})
    ax.set_xlabel(axis.label)
    ax.set_ylabel(labelled("Magnitude" if batch.magnitudes else "Flux", batch.unit))
    ax.ticklabel_format(useOffset=False, scilimits=(-4, 8))
    if batch.magnitudes and not ax.yaxis_inverted():
        ax.invert_yaxis()
    ax.locator_params(axis="x", nbins=4 if near else 7)
    if near and batch.diagnostics:
        culprit = texts_of(events, "systematic")[0]
        panel = draw_diagnostics(ax, x, np.flatnonzero(shown), batch.diagnostics, culprit)
        _shade(starts, stops, events, panel, {})
    legend(ax)
    return ax
