"""The instrument's records, drawn under an event's close-up on the same times."""

from typing import Any

from .scene import Scene
from .style import LINE_COLOUR, POINT_COLOUR

_CLOSE_UP_INCHES = 3.5
_LANE_INCHES = 0.45
_LANE = 0.17  # of the close-up's height
_FILLED = 0.65  # of a lane; its name goes above
_MOST_DRAWN = 3000  # points in a lane


def close_up_inches(lanes: int) -> float:
    """Return the height of a figure that holds a close-up and so many diagnostics."""
    return _CLOSE_UP_INCHES + _LANE_INCHES * lanes


def _panel_under(ax: Any, height: float) -> Any:
    """Give some of the axes' room to new axes under them, which are so many times as high."""
    figure, place = ax.get_figure(), ax.get_subplotspec()
    if place is None:
        lower, upper = ax.get_position().splity(height / (1 + height))
        ax.set_position(upper)
        return figure.add_axes(lower.bounds, sharex=ax)
    upper, lower = place.subgridspec(2, 1, height_ratios=[1, height], hspace=0.03)
    ax.set_subplotspec(upper)
    return figure.add_subplot(lower, sharex=ax)


def draw_diagnostics(ax: Any, scene: Scene, culprit: str) -> Any:
    """Draw each diagnostic in a lane of its own, and return the new axes.

    Each fills its lane, and its label gives the range. The ``culprit`` stands out.
    """
    lanes, count = scene.lanes(_MOST_DRAWN), len(scene.curve.diagnostics)
    panel = _panel_under(ax, _LANE * count)
    look = {"size": 7, "va": "top", "parse_math": False, "transform": panel.get_yaxis_transform()}
    for lane, name in enumerate(scene.curve.diagnostics):
        colour, label = POINT_COLOUR, f"{name}: no data"
        if name in lanes:
            x, heights, extent = lanes[name]
            label, y = f"{name}, range {extent:.3g}", _FILLED * heights - lane - 0.95
            if name == culprit:
                colour, label = LINE_COLOUR, f"{name} explains the event"
            panel.plot(x, y, ".", color=colour, markersize=2.5, markeredgewidth=0.3)
        panel.text(0.01, -lane - 0.03, label, color=colour, **look)
        panel.axhline(-lane, color="0.85", linewidth=0.5)
    panel.set(ylim=(-count, 0), yticks=[], xlabel=ax.get_xlabel())
    panel.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 8))
    ax.set_xlabel("")
    ax.tick_params(labelbottom=False)
    return panel
