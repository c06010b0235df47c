"""The instrument's records, drawn under an event's close-up on the same times."""

from typing import Any

import numpy as np

from ..arrays import Floats, Ints
from .points import lane_limits, thin
from .style import LINE_COLOUR, POINT_COLOUR

_CLOSE_UP_INCHES = 3.5
_LANE_INCHES = 0.45
_LANE = 0.17  # of the close-up's height
_FILLED = 0.65  # of a lane; its name goes above
_MOST_DRAWN = 3000  # points in a lane


def close_up_inches(lanes: int) -> float:
    """Return the height of a figure that holds a close-up and so many diagnostics."""
    return _CLOSE_UP_INCHES + _LANE_INCHES * lanes


def _panel_under(ax: Any, share: float) -> Any:
    """Give this share of the axes' room to new axes under them."""
    figure, place = ax.get_figure(), ax.get_subplotspec()
    if place is None:
        left, bottom, width, height = ax.get_position().bounds
        ax.set_position([left, bottom + share * height, width, (1 - share) * height])
        return figure.add_axes([left, bottom, width, share * height], sharex=ax)
    grid = place.subgridspec(2, 1, height_ratios=[1 - share, share], hspace=0.03)
    ax.set_subplotspec(grid[0])
    return figure.add_subplot(grid[1], sharex=ax)


def draw_diagnostics(
    ax: Any, x: Floats, rows: Ints, diagnostics: dict[str, Floats], culprit: str
) -> Any:
    """Draw these rows of each diagnostic in a lane of its own, and return the new axes.

    Each fills its lane, and its label gives the range. The ``culprit`` stands out.
    """
    count = len(diagnostics)
    panel = _panel_under(ax, _LANE * count / (1 + _LANE * count))
    for lane, (name, values) in enumerate(diagnostics.items()):
        known = thin(rows[np.isfinite(values[rows])], values, _MOST_DRAWN)
        colour, label = POINT_COLOUR, f"{name}: no data"
        if len(known):
            low, high = lane_limits(values[known])
            heights = _FILLED * np.clip((values[known] - low) / (high - low), 0, 1) - lane - 0.95
            label = f"{name}, range {high - low:.3g}"
            if name == culprit:
                colour, label = LINE_COLOUR, f"{name} explains the event"
            panel.plot(x[known], heights, ".", color=colour, markersize=2.5, markeredgewidth=0.3)
        place = panel.get_yaxis_transform()
        look = {"color": colour, "size": 7, "va": "top", "parse_math": False}
        panel.text(0.01, -lane - 0.03, label, transform=place, **look)
        panel.axhline(-lane, color="0.85", linewidth=0.5)
    panel.set(ylim=(-count, 0), yticks=[], xlabel=ax.get_xlabel())
    panel.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 8))
    ax.set_xlabel("")
    ax.tick_params(labelbottom=False)
    return panel
