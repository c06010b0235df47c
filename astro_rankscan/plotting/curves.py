"""Light curves, with their baselines and events."""

from collections.abc import Callable
from typing import Any

import numpy as np
from astropy.time import Time

from ..annotate.shapes.drawing import fit_label
from ..arrays import Floats, Records
from ..events.plain_columns import texts_of
from ..events.printing.wording import depths
from ..events.tables.rows import as_table
from ..read.batch import Batch
from ..read.parsing.times import MISSION_DAYS, MJD_ZERO, time_axis
from ..scan.tracing import Trace
from .lanes import close_up_inches, draw_diagnostics
from .scene import Scene, by_band
from .style import (
    BAND_COLOURS,
    EVENT_COLOURS,
    FIT_COLOURS,
    LINE_COLOUR,
    MARKERS,
    MODEL_COLOUR,
    POINT_COLOUR,
    PROFILE_COLOUR,
    axes,
    labelled,
    legend,
)

_MOST_DRAWN = 150_000  # points; more look the same
_MOST_MODELS, _MODEL_POINTS = 50, 400
_MOST_STRETCH = 2  # times; outliers that would stretch the axis more are left off it
_WITH_ERRORS = 400  # points; beyond this, error bars hide the curve
_ORIGINS = (0.0, MJD_ZERO, *MISSION_DAYS.values())  # from which an axis may count its days
# The outline keeps an event visible when it is narrower than a pixel.
_SHADE = {"alpha": 0.25, "linewidth": 1, "zorder": 0}
_LIMIT = {"fillstyle": "none", "markeredgewidth": 0.6, "alpha": 0.7}
_OFF_SCALE = {"label": "off the scale", "color": "0.45", "ms": 4, "mew": 0, "clip_on": False}
_BARS = {"fmt": "none", "linewidth": 0.5, "alpha": 0.5}
_OVER, _UNDER = {"linewidth": 1}, {"linewidth": 0.6, "zorder": 1}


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
    edges = _edges(events, None)
    if isinstance(events["t_start"], Time) and len(events) and ax.has_data():
        dates, limits = np.c_[events["t_start"].jd, events["t_stop"].jd], ax.get_xbound()
        ways = [edges, *(dates - origin for origin in _ORIGINS)]
        edges = min(ways, key=lambda own: np.abs(np.clip(own, *limits) - own).min())
    _shade(ax, edges, events, **style)
    return ax


def _edges(events: Any, shown: str | None) -> Floats:
    """Return each event's start and stop on the axis."""
    return np.transpose([time_axis(events[name], shown).values for name in ("t_start", "t_stop")])


def _shade(ax: Any, edges: Floats, events: Any, /, **style: Any) -> None:
    labels = {direction: direction for direction in EVENT_COLOURS}  # each is used once
    for (start, stop), direction in zip(edges, events["direction"], strict=True):
        look = {"color": EVENT_COLOURS[direction], "label": labels.pop(direction, None)}
        ax.axvspan(start, stop, **_SHADE | look | style)


def _colour(scene: Scene, band: int) -> str:
    return BAND_COLOURS[band % len(BAND_COLOURS)] if scene.curve.band_names else POINT_COLOUR


def _draw_band(ax: Any, scene: Scene, points: Records, near: bool) -> None:
    """Draw these measurements of one band, and its upper limits."""
    band, count = points.band[0], scene.points.size
    name = scene.curve.band_names[band] if scene.curve.band_names else ""
    colour, size = _colour(scene, band), np.clip(70 / np.sqrt(count), 1.8, 3.5)
    points, limits = points[~points.limit], points[points.limit]
    dots = {"markersize": size, "markeredgewidth": 0, "rasterized": points.size > 5000}
    marker = MARKERS[band // len(BAND_COLOURS) % len(MARKERS)]
    ax.plot(points.x, points.value, marker, color=colour, label=name, **dots)
    if limits.size:  # fainter is down, for magnitudes too
        arrows = {"markersize": 1.6 * size + 1, "label": f"{name} upper limit".strip()}
        ax.plot(limits.x, limits.value, "v", color=colour, **arrows, **_LIMIT)
    if near and count <= _WITH_ERRORS and scene.curve.points.error.size:
        span = ax.get_ylim()
        ax.errorbar(points.x, points.value, abs(points.error), color=colour, **_BARS)
        ax.set_ylim(span, auto=True)  # which they must not stretch


def _draw_baselines(ax: Any, scene: Scene, baseline: Floats) -> None:
    for band, calm, line in scene.baseline_lines(baseline, _MOST_DRAWN):
        label, look = ("baseline", _OVER) if calm else ("baseline (under the points)", _UNDER)
        if scene.curve.band_names:
            ax.plot(*line, color=_colour(scene, band), **look)
        else:
            ax.plot(*line, color=LINE_COLOUR, label=label, **look)


def _draw_fit(ax: Any, scene: Scene, baseline: Floats, event: Any) -> None:
    name = fit_label(event)
    look = {"color": FIT_COLOURS.get(name, MODEL_COLOUR), "linewidth": 1, "label": name}
    under = len(scene.curve.band_names) > 1  # the lines of several bands would hide the points
    for line in scene.fit_lines(baseline, event, _MODEL_POINTS):
        ax.plot(*line, zorder=1 if under else 2, **look)


def _leave_outliers_off(ax: Any, scene: Scene) -> None:
    """Keep outliers from flattening the curve. An arrowhead stands for each."""
    x, value, (low, high) = scene.points.x, scene.points.value, scene.limits()
    if np.ptp(value) <= _MOST_STRETCH * (high - low):
        return
    up, down = "v^" if scene.curve.magnitudes else "^v"
    for edge, times, marker in ((high, x[value > high], up), (low, x[value < low], down)):
        if times.size:
            ax.plot(times, np.full(times.size, edge), marker, **_OFF_SCALE)
    ax.set_ylim(low, high)


def draw_curve(
    batch: Batch,
    baselines: Callable[[Any], Floats],
    events: Any,
    ax: Any,
    near: bool,
    trace: Trace | None = None,
) -> Any:
    """Draw a curve's points, its baseline at each point, and its events or the one close up.

    ``baselines`` gives the baseline of an event, or for None that of the whole curve. A
    close-up has the ``trace`` of its profile.
    """
    ax = axes(ax, (8.0, close_up_inches(len(batch.diagnostics) if near else 0)))
    axis = time_axis(batch.times_at(slice(None)), batch.time_format)
    edges, named = _edges(events, batch.time_format), {}
    scene = Scene.of(batch, axis.values).with_events(edges)
    if near:
        scene, (depth,) = scene.close_up(*edges[0]), depths(events)
        named = {"label": f"dimming, depth {depth}"} if depth else {}
    for points in by_band(scene.thinned(_MOST_DRAWN)):
        _draw_band(ax, scene, points, near)
    _draw_baselines(ax, scene, baselines(events if near else None))
    for line in scene.profile_lines(trace, _MOST_DRAWN):
        ax.plot(*line, color=PROFILE_COLOUR, linewidth=1.2, label="profile")
    if "model" in events.colnames:
        # A fit that is too narrow to show its shape would only cover the event's points.
        wide = [i for i, own in enumerate(edges) if near or scene.resolves(*own)]
        for event in (events[[i]] for i in wide[:_MOST_MODELS]):
            _draw_fit(ax, scene, baselines(event), event)
    _leave_outliers_off(ax, scene)
    _shade(ax, edges, events, **named)
    quantity = "Magnitude" if batch.magnitudes else "Flux"
    ax.set(xlabel=axis.label, ylabel=labelled(quantity, batch.unit))
    ax.ticklabel_format(useOffset=False, scilimits=(-4, 8))
    if batch.magnitudes:
        ax.yaxis.set_inverted(True)
    ax.locator_params(axis="x", nbins=4 if near else 7)
    if near and batch.diagnostics:
        (culprit,) = texts_of(events, "systematic")
        _shade(draw_diagnostics(ax, scene, culprit), edges, events)
    legend(ax)
    return ax
