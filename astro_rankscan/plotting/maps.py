"""The periodogram, the surface of p-values, and completeness."""

import itertools
from typing import Any

import astropy.units as u
import numpy as np

from ..arrays import Floats
from ..errors import RankScanError
from ..events.plain_columns import numbers_of, unit_in
from ..read.parsing.times import time_axis
from ..scan.results import RankScanResults, RankScanSurface
from .style import BAND_COLOURS, LINE_COLOUR, axes, labelled, legend

_SMOOTHING = 21  # durations; each one's noise is measured around a different window
_CIRCLE = {"marker": "o", "color": LINE_COLOUR, "fillstyle": "none", "mew": 2, "ms": 11}
_CROSS = {"marker": "x", "color": "black", "markersize": 4}


def draw_periodogram(result: RankScanResults, faps: Floats, levels: Floats, ax: Any) -> Any:
    """Draw power against duration, with the level of each false-alarm probability."""
    from scipy.ndimage import median_filter

    ax, duration = axes(ax), np.asarray(result.duration)
    ax.semilogx(duration, result.power, color=BAND_COLOURS[0], label="power")
    ax.set_ylim(0, 1.1 * max(result.power.max(), *levels.min(axis=1), 1))
    for fap, level, dashes in zip(faps, levels, itertools.cycle(("--", ":", "-."))):
        smooth = median_filter(level, _SMOOTHING, mode="nearest")
        label = f"false-alarm probability {fap:g}"
        ax.plot(duration, smooth, dashes, color="0.3", linewidth=1, label=label)
    unit = getattr(result.duration, "unit", u.day)
    ax.set(xlabel=labelled("Duration", unit), ylabel=r"Power, $-\log_{10} p$")
    legend(ax)
    return ax


def _edges(starts: Floats) -> Floats:
    """Return the edges of a cell after each start, and of an empty one for any gap after it."""
    steps = np.diff(starts, append=starts[-1])
    usual = np.median(steps) or 1.0
    stops = starts + np.where((steps > 10 * usual) | (steps == 0), usual, steps)
    return np.maximum.accumulate(np.column_stack([starts, stops]).ravel())


def draw_surface(
    surface: RankScanSurface, marks: dict[str, tuple[Any, Any]], ax: Any, shown: str | None
) -> Any:
    """Draw p over start and width. ``marks`` holds start times and widths under each label."""
    ax = axes(ax, (8.0, 4.0))
    axis = time_axis(surface.start_time, shown)
    starts, label = axis.values, axis.label
    cells = np.full((len(surface.width), 2 * len(starts) - 1), np.nan)
    cells[:, ::2] = -surface.log10_p
    widths = np.append(surface.width, surface.width[-1] + 1) - 0.5
    mesh = ax.pcolormesh(_edges(starts), widths, cells, cmap="Blues", vmin=0, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=r"$-\log_{10} p$")
    for name, (times, sizes) in marks.items():
        look = _CIRCLE if name == "events" else _CROSS
        ax.plot(time_axis(times, shown).values, sizes, linestyle="", label=name, **look)
    ax.set(xlabel=label.replace("Time", "Start time"), ylabel="Duration [bins]", yscale="log")
    ax.yaxis.set_major_formatter("{x:g}")
    ax.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 8))
    legend(ax)
    return ax


def plot_completeness(table: Any, ax: Any = None) -> Any:
    """Draw the fraction of injected events that were found, against duration and amplitude.

    Parameters
    ----------
    table : QTable
        From `~astro_rankscan.injection_recovery`.
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np
    >>> from matplotlib.figure import Figure
    >>> import astro_rankscan as rs
    >>> curve = {"time": np.arange(500.0), "flux": np.random.default_rng(0).normal(100, 1, 500)}
    >>> table = rs.injection_recovery(curve, amplitudes=[1, 5], durations=[5, 20], trials=5)
    >>> ax = rs.plot_completeness(table, ax=Figure().add_subplot())
    """
    from matplotlib.ticker import PercentFormatter

    if "completeness" not in getattr(table, "colnames", ()):
        raise RankScanError("Give the table that injection_recovery returned.")
    ax = axes(ax, (6.0, 4.0))
    (durations, x), (amplitudes, y) = (
        np.unique(numbers_of(table, name), return_inverse=True)
        for name in ("duration", "amplitude")
    )
    shares = np.full((amplitudes.size, durations.size), np.nan)
    shares[y, x] = found = numbers_of(table, "completeness")
    image = ax.imshow(shares, origin="lower", aspect="auto", cmap="cividis", vmin=0, vmax=1)
    ax.figure.colorbar(image, ax=ax, label="Injected events found", format=PercentFormatter(1))
    for column, row, share in zip(x, y, found, strict=True):
        if max(shares.shape) <= 10 and np.isfinite(share):
            colour = "black" if share > 0.5 else "white"
            ax.text(column, row, f"{share:.0%}", ha="center", va="center", color=colour, size=8)
    unit = r"$\sigma$" if table.meta.get("in_sigma") else unit_in(table, "amplitude")
    for axis, values, label in (
        (ax.xaxis, durations, labelled("Injected duration", unit_in(table, "duration"))),
        (ax.yaxis, amplitudes, labelled("Injected amplitude", unit)),
    ):
        ticks = np.arange(0, values.size, values.size // 11 + 1)
        axis.set_ticks(ticks, [f"{value:.3g}" for value in values[ticks]])
        axis.set_label_text(label)
    return ax
