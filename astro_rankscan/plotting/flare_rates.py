"""The flare frequency distribution."""

from typing import Any

import astropy.units as u
import numpy as np

from ..errors import RankScanError
from ..events.tables.rows import texts_of
from .style import BAND_COLOURS, axes, labelled


def _draw_star(ax: Any, rows: Any, star: dict[str, Any], x: Any, colour: str, name: str) -> None:
    """Draw one star's rates at ``x``, and its power law through the flares that were fitted."""
    rate, error, raw = (rows[key].to_value(1 / u.day) for key in ("rate", "rate_err", "raw_rate"))
    sure = np.asarray(rows["completeness"]) >= 0.5
    ax.plot(x, raw, color=colour, alpha=0.45, linewidth=1, drawstyle="steps-post")
    ax.errorbar(x, rate, error, fmt="none", ecolor=colour, alpha=0.25, linewidth=1)
    ax.plot(x[sure], rate[sure], "o", color=colour, markersize=4)
    ax.plot(x[~sure], rate[~sure], "o", color=colour, markersize=4, fillstyle="none")
    if np.isfinite(star["alpha"]) and sure.any():
        weakest, ends = np.argmin(x[sure]), np.array([x[sure].min(), x.max()])
        law = rate[sure][weakest] * (ends / ends[0]) ** (1 - star["alpha"])
        words = rf"$\alpha = {star['alpha']:.2f} \pm {star['alpha_err']:.2f}$"
        ax.plot(ends, law, "--", color=colour, label=f"{name}: {words}" if name else words)
    elif name:
        ax.plot([], [], "o", color=colour, markersize=4, label=f"{name}: too few flares to fit")


def plot_flare_frequency(table: Any, ax: Any = None) -> Any:
    """Draw each star's cumulative flare rate, as found and as corrected, with its power law.

    The horizontal axis is the energy if every flare has one, and otherwise the equivalent duration.

    Parameters
    ----------
    table : QTable
        From `~astro_rankscan.flare_frequency`, or some of its rows.
    ax : matplotlib.axes.Axes, optional
        By default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import numpy as np
    >>> import astro_rankscan as rs
    >>> time = np.arange(0, 5, 2 / 1440)
    >>> flux = np.random.default_rng(0).normal(1, 0.001, time.size)
    >>> for i, peak in enumerate([0.3, 0.8, 1.9, 2.2, 3.5, 3.9, 4.6]):
    ...     flux = rs.inject_event(
    ...         time, flux, t_peak=peak, amplitude=0.1 / (i + 1), duration="8min", shape="flare"
    ...     )
    >>> ax = rs.plot_flare_frequency(rs.flare_frequency({"time": time, "flux": flux}, trials=50))
    >>> ax.get_xscale()
    'log'
    """
    from matplotlib.ticker import LogFormatterSciNotation, LogLocator

    if "raw_rate" not in getattr(table, "colnames", ()) or "stars" not in table.meta:
        raise RankScanError("Give the table that flare_frequency returned.")
    if len(table) == 0:
        raise RankScanError("The table has no flares, so there is nothing to draw.")
    ax, ids = axes(ax, (6.5, 4.5)), np.array(texts_of(table, "object_id"))
    column = "energy" if np.isfinite(table["energy"]).all() else "equivalent_duration"
    stars = [star for star in table.meta["stars"] if str(star["object_id"]) in ids]
    if len(stars) > len(set(ids)):
        raise RankScanError(
            "Several light curves have the same object_id. Join them with join_files=True, or "
            "give them to flare_frequency one at a time."
        )
    key = BAND_COLOURS[0] if len(stars) == 1 else "0.3"
    ax.plot([], [], color=key, alpha=0.45, linewidth=1, label="as found")
    ax.plot([], [], "o", color=key, markersize=4, label="corrected for missed flares")
    if np.any(table["completeness"] < 0.5):
        ax.plot([], [], "o", color=key, markersize=4, fillstyle="none", label="most are missed")
    for i, star in enumerate(stars):
        rows = table[ids == str(star["object_id"])]
        name = str(star["object_id"]).replace("$", r"\$") if len(stars) > 1 else ""
        _draw_star(ax, rows, star, rows[column].value, BAND_COLOURS[i % len(BAND_COLOURS)], name)
    ax.set(xscale="log", yscale="log", ylabel="Flares per day of at least this size")
    # Matplotlib's own labels between the decades run into each other.
    ax.xaxis.set_minor_locator(LogLocator(subs=(2, 5)))
    ax.xaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(2, 2)))
    ax.set_xlabel(labelled(column.replace("_", " ").capitalize(), table[column].unit))
    ax.set_ylim(bottom=0.5 * table["raw_rate"].min().to_value(1 / u.day))
    ax.legend(loc="best", fontsize="small", frameon=False)
    return ax
