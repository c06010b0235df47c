"""An event's numbers and flags as text, for the plots, the report and the command's summary."""

import math

import numpy as np
from astropy.table import QTable

from ...read.parsing.columns import to_floats
from ...read.parsing.times import time_axis
from ..tables.rows import texts_of
from .depths import depth_text
from .screen import time_decimals

OPPOSITE = (
    "the number of objects whose best event goes in the other direction and has at least this "
    "score. If real events go in one direction only, it estimates how many false positives have "
    "at least this score. It says nothing about any single event."
)
_PLAIN = (1e-4, 1e6)  # numbers between these are written without an exponent


def error_decimals(error: float) -> int:
    """Return the last decimal place worth giving: an error has one digit, or two if below 3."""
    return -math.floor(math.log10(error / 3) + 1e-9)


def _to_place(value: float, decimals: int) -> str:
    return f"{round(value, decimals):.{max(decimals, 0)}f}"


def rounded(value: float, error: float = math.nan, digits: int = 3) -> str:
    """Return a number with at most so many digits, or fewer if its error is large."""
    if not math.isfinite(value):
        return ""
    if value and 0 < error < math.inf:
        warranted = error_decimals(error) + math.floor(math.log10(abs(value))) + 1
        digits = min(digits, max(warranted, 1))
    if _PLAIN[0] <= abs(value) < _PLAIN[1]:
        return np.format_float_positional(value, digits, fractional=False, trim="-")
    return f"{value:.{digits}g}"


def with_error(value: float, error: float) -> str:
    """Return a number and its error, to the same decimal place; the number alone if it has none."""
    if not (math.isfinite(value) and 0 < error < math.inf):
        return rounded(value)
    decimals = error_decimals(error)
    return f"{_to_place(value, decimals)} ± {_to_place(error, decimals)}"


def values_and_errors(events: QTable, name: str) -> list[tuple[float, float]]:
    """Return each row's value of a column, and its error. What the table lacks is NaN."""
    values, errors = (
        to_floats(events[own], own) if own in events.colnames else np.full(len(events), np.nan)
        for own in (name, f"{name}_err")
    )
    return list(zip(values.tolist(), errors.tolist(), strict=True))


def depths(events: QTable) -> list[str]:
    """Return each dip's depth in ppm or per cent. Other rows, and unknown depths, are blank."""
    sizes = values_and_errors(events, "relative_amplitude")
    return [
        depth_text(float(rounded(*size) or "nan")) if direction == "dimming" else ""
        for size, direction in zip(sizes, texts_of(events, "direction"), strict=True)
    ]


def shown_flags(events: QTable) -> list[str]:
    """Return each row's flags as people see them: a dip that is ``rising`` is deepening."""
    return [
        flags.replace("rising", "deepening") if direction == "dimming" else flags
        for flags, direction in zip(
            texts_of(events, "flags"), texts_of(events, "direction"), strict=True
        )
    ]


def peak_decimals(events: QTable) -> int:
    """Return the decimals with which the times of these events are shown."""
    return time_decimals(events, time_axis(events["t_peak"]).per_day)
