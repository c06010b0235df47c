"""Colours, axes and labels that the plots share."""

import math
from typing import Any

import astropy.units as u
import numpy as np

from ..errors import printable

# From Okabe and Ito's palette, which stays distinct with every common colour blindness.
BAND_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
EVENT_COLOURS = {"brightening": "#E69F00", "dimming": "#56B4E9"}
MARKERS = ("o", "s", "^", "v", "D")  # for when the colours run out
POINT_COLOUR, LINE_COLOUR, MODEL_COLOUR = "0.2", "#D55E00", "#7B2FBE"
PROFILE_COLOUR = "#4D9221"
# None is green, since a close-up draws the fit beside the profile.
FIT_COLOURS = {
    "flare fit": MODEL_COLOUR,
    "point-lens fit": "#C2185B",
    "box fit": "#0050C8",
    "comet fit": "#E020E0",
}
_LETTER, _HANDLE, _ROW = 4.6, 24, 14  # points, in a legend


def axes(ax: Any, size: tuple[float, float] = (8.0, 3.5)) -> Any:
    """Return the axes given, or those of a new figure."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout="constrained")[1]


def labelled(name: str, unit: Any) -> str:
    """Return an axis label with its unit, if there is one."""
    if unit in (None, u.one):
        return name
    text = f"{unit:latex_inline}" if isinstance(unit, u.UnitBase) else str(unit)
    return f"{name} [{text}]"


def legend(ax: Any) -> None:
    """Put each label once at the top of the axes, and make room so that it hides no data."""
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if not (count := len(entries)):
        return
    width, height = ax.bbox.size * 72 / ax.figure.dpi  # points
    length = max(map(len, entries)) * _LETTER + _HANDLE
    columns = int(np.clip(width // length, 1, count))
    box = ax.legend(
        entries.values(),
        entries.keys(),
        loc="upper right",
        ncols=columns,
        framealpha=0.7,
        edgecolor="none",
        fontsize="small",
        borderaxespad=0.2,
        columnspacing=1,
        handlelength=1.2,
    )
    for text in box.get_texts():  # a band's name is only text
        text.set(text=printable(text.get_text()), parse_math=False)
    for line in box.get_lines():
        line.set_markersize(5)
    ax.get_ylim()  # which applies any autoscaling that is pending
    share = min(_ROW * math.ceil(count / columns) / height, 0.4)
    _, top = (ax.transAxes - ax.transData).transform((0, 1 / (1 - share)))
    ax.set_ylim(top=top, auto=None)
