"""The flare frequency distribution."""

import itertools
from typing import Any

import numpy as np

from ..arrays import Records
from ..errors import RankScanError
from ..events.plain_columns import numbers_of, records, texts_of
from .style import BAND_COLOURS, axes, labelled

_FOUND: dict[str, Any] = {"alpha": 0.45, "linewidth": 1, "drawstyle": "steps-post"}
_SURE: dict[str, Any] = {"marker": "o", "linestyle": "", "markersize": 4}


def _draw_star(
    ax: Any, flares: Records, colour: str, name: str, alpha: float, alpha_err: float
) -> None:
    """Draw one star's rates, and its power law through the flares that were fitted."""
    sure, unsure = flares[flares.sure], flares[~flares.sure]
    ax.plot(flares.x, flares.raw, color=colour, **_FOUND)
    ax.errorbar(
        flares.x,
        flares.rate,
        (flares.low, flares.high),
        fmt="none",
        ecolor=colour,
        alpha=0.25,
        lw=1,
    )
    ax.plot(sure.x, sure.rate, color=colour, **_SURE)
    ax.plot(unsure.x, unsure.rate, color=colour, fillstyle="none", **_SURE)
    if np.isfinite(alpha) and sure.size:
        weakest = sure[sure.x.argmin()]
        ends = np.array([weakest.x, flares.x.max()])
        law = weakest.rate * (ends / weakest.x) ** (1 - alpha)
        words = rf"$\alpha = {alpha:.2f} \pm {alpha_err:.2f}$"
        ax.plot(ends, law, "--", color=colour, label=f"{name}: {words}" if name else words)
    elif name:
        ax.plot([], [], color=colour, label=f"{name}: too few flares to fit", **_SURE)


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
    if not len(table):
        raise RankScanError("The table has no flares, so there is nothing to draw.")
    ax, ids = axes(ax, (6.5, 4.5)), np.array(texts_of(table, "object_id"))
    column = "energy" if np.isfinite(table["energy"]).all() else "equivalent_duration"
    stars = [
        (name, star) for star in table.meta["stars"] if (name := str(star["object_id"])) in ids
    ]
    if len(stars) > len(set(ids)):
        raise RankScanError(
            "Several light curves have the same object_id. Join them with join_files=True, or "
            "give them to flare_frequency one at a time."
        )
    rate, error, raw = (table[key].to_value("1/d") for key in ("rate", "rate_err", "raw_rate"))
    low = high = error  # which is all that a stored table of 0.5.0 has
    if "rate_low" in table.colnames:
        low, high = (abs(table[key].to_value("1/d") - rate) for key in ("rate_low", "rate_high"))
    sure, several = table["completeness"] >= 0.5, len(stars) > 1
    flares = records(x=numbers_of(table, column), rate=rate, low=low, high=high, raw=raw, sure=sure)
    key = "0.3" if several else BAND_COLOURS[0]
    ax.plot([], [], color=key, label="as found", **_FOUND)
    ax.plot([], [], color=key, label="corrected for missed flares", **_SURE)
    if not flares.sure.all():
        ax.plot([], [], color=key, label="most are missed", fillstyle="none", **_SURE)
    for (name, star), colour in zip(stars, itertools.cycle(BAND_COLOURS)):
        label = name.replace("$", r"\$") if several else ""
        _draw_star(ax, flares[ids == name], colour, label, star["alpha"], star["alpha_err"])
    label = labelled(column.replace("_", " ").capitalize(), table[column].unit)
    ax.set(xscale="log", yscale="log", xlabel=label, ylabel="Flares per day of at least this size")
    # Matplotlib's own labels between the decades run into each other.
    ax.xaxis.set_minor_locator(LogLocator(subs=(2, 5)))
    ax.xaxis.set_minor_formatter(LogFormatterSciNotation(minor_thresholds=(2, 2)))
    ax.set_ylim(bottom=0.5 * flares.raw.min())
    ax.legend(loc="best", fontsize="small", frameon=False)
    return ax
