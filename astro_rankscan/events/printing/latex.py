"""An event table for a paper: a few columns, rounded to their errors, in plain LaTeX."""

import io
import math
import unicodedata
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time, TimeDelta

from ...arrays import Floats
from ...errors import printable
from ...read.parsing.columns import to_labels
from ...read.parsing.times import time_axis
from .depths import depth_unit
from .screen import TIME_COLUMNS, time_decimals
from .wording import error_decimals

_HEADINGS = {
    "object_id": "Object",
    "t_start": r"$t_\mathrm{start}$",
    "t_stop": r"$t_\mathrm{stop}$",
    "t_peak": r"$t_\mathrm{peak}$",
    "t0": "$t_0$",
    "fap": "FAP",
    "snr": "S/N",
    "log10_p": r"$\log_{10} p$",
    "equivalent_duration": "ED",
    "raw_equivalent_duration": "Raw ED",
    "impact_parameter": "$u_0$",
    "ra": "RA",
}
# A column of each line goes into a paper's table: the first that has any value.
_TELLING = (
    ("object_id", "label"),
    ("t0", "t_peak"),
    ("direction",),
    ("relative_amplitude", "amplitude"),
    ("timescale", "duration"),
    ("equivalent_duration",),
    ("energy",),
    ("completeness",),
    ("rate",),
    ("shape",),
    ("period",),
    ("fap",),
    ("flags",),
)
_CHOSEN = 16  # columns; a table with no more has been cut down by its user, and is written whole
_IN_DAYS = (
    *("duration", "equivalent_duration", "timescale", "effective_timescale", "period"),
    *("rise_time", "tail_timescale", "baseline_length", "time_observed"),
)
_PLAIN = range(-4, 7)  # powers of ten that are written out
_FIGURES = 3  # of a number that has no error
_PREAMBLE = r"\centering\footnotesize\renewcommand{\arraystretch}{1.2}\setlength{\tabcolsep}{4pt}"
_BLANK = r"\ldots"
_ESCAPES = {letter: "\\" + letter for letter in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    "[": "{[}",  # after the end of a row, LaTeX would take these two for options
    "*": "{*}",
}
_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega"
)
_GREEK = {
    unicodedata.lookup(f"greek small letter {name.replace('lambda', 'lamda')}"): f"$\\{name}$"
    for name in _GREEK_NAMES.split()
}


def escaped(text: str) -> str:
    """Return text that LaTeX prints as it is. Stars' Greek letters become symbols."""
    return printable(text).translate(str.maketrans(_ESCAPES | _GREEK))


def rounded(value: float, error: float = math.nan, scientific: bool = True) -> str:
    """Return a number rounded to its error, or to three figures if it has none."""
    if not math.isfinite(value):
        return _BLANK if math.isnan(value) else rf"${'-' * (value < 0)}\infty$"
    known = 0 < error < math.inf
    power = int(f"{max(abs(value), error if known else 0):.{_FIGURES - 1}e}".partition("e")[2])
    last = -error_decimals(error) if known else power - _FIGURES + 1
    shift = power if scientific and power not in _PLAIN else 0
    numbers = [round(x, -last) / 10.0**shift for x in ((value, error) if known else (value,))]
    text = r" \pm ".join(f"{x + 0.0:.{max(shift - last, 0)}f}" for x in numbers)
    if shift:
        text = rf"{f'({text})' if known else text} \times 10^{{{shift}}}"
    return f"${text}$"


def _probability(value: float) -> str:
    if not 0 < value < 1e-3:
        return "$<10^{-300}$" if value == 0 else _BLANK if math.isnan(value) else f"${value:.2g}$"
    digits, _, power = f"{value:.1e}".partition("e")
    return rf"${digits} \times 10^{{{int(power)}}}$"


def _floats(column: Any) -> Floats:
    values = getattr(column, "value", column)
    return np.asarray(values.filled(np.nan) if hasattr(values, "filled") else values, float)


def _has_values(column: Any) -> bool:
    if isinstance(column, Time | TimeDelta):
        return not np.all(column.mask)
    if column.dtype.kind == "f":
        return bool(np.isfinite(_floats(column)).any())
    return any(to_labels(column))


def _telling(events: QTable) -> list[str]:
    """Return the names of the columns to write."""
    errors = {f"{name}_err" for name in events.colnames}
    names = [name for name in events.colnames if name not in errors]
    if len(events.colnames) <= _CHOSEN and "raw_rate" not in names:
        return names
    wanted = [[n for n in line if n in names and _has_values(events[n])][:1] for line in _TELLING]
    chosen = [name for found in wanted for name in found] or ["t_peak", "duration", "direction"]
    if {"direction", "equivalent_duration"} <= set(chosen) and not _are_flares(events):
        chosen.remove("equivalent_duration")
    if "direction" in names and len(set(events["direction"])) == 1:
        chosen.remove("direction")  # the amplitude's heading says it
    return [name for name in chosen if name in names]


def _are_flares(events: QTable) -> bool:
    """Say whether all events are brightenings of under a day, for which papers give the ED."""
    durations = time_axis(events["duration"])
    short = np.all(durations.values < durations.per_day)
    return bool(short and np.all(events["direction"] == "brightening"))


def _time_cells(events: QTable, name: str) -> tuple[str, list[str]]:
    """Return the unit and the cells of a time. An event with no fitted ``t0`` has its peak."""
    shown = events.meta.get("time_format")
    axis = time_axis(events[name], shown)
    values, errors = axis.values, np.full(len(events), np.nan)
    if f"{name}_err" in events.colnames:
        error = time_axis(events[f"{name}_err"])
        errors = error.values / error.per_day * axis.per_day
    if name == "t0" and "t_peak" in events.colnames:
        values = np.where(np.isnan(values), time_axis(events["t_peak"], shown).values, values)
    decimals = time_decimals(events, axis.per_day)
    return escaped(axis.unit), [
        rounded(value, error, False) if error > 0 or np.isnan(value) else f"${value:.{decimals}f}$"
        for value, error in zip(values, errors, strict=True)
    ]


def _number_cells(events: QTable, name: str) -> tuple[str, list[str]]:
    """Return the unit and the cells of a column of floats, with any errors."""
    values = _floats(events[name])
    unit = getattr(events[name], "unit", None) or (u.day if name in _IN_DAYS else u.one)
    errors = np.full(len(events), np.nan)
    if (error := events.columns.get(f"{name}_err")) is not None:
        errors = _floats(error.to(unit) if isinstance(error, u.Quantity) else error)
    shown = unit
    if name == "relative_amplitude":
        shown = depth_unit(values)
    elif name in _IN_DAYS and unit.is_equivalent(u.day):
        days = np.nanmedian(unit.to(u.day, values)) if np.isfinite(values).any() else 1.0
        shown = u.day if days >= 1 or name == "period" else u.hour if days >= 1 / 24 else u.min
        shown = u.s if name == "equivalent_duration" and days < 1 else shown
    if name == "fap":
        cells = [*map(_probability, values)]
    elif name in ("ra", "dec"):
        cells = [f"${x:.5f}$" if np.isfinite(x) else _BLANK for x in values]
    else:
        scale = 1.0 if shown is unit else unit.to(shown)
        cells = [rounded(*pair) for pair in zip(scale * values, scale * errors, strict=True)]
    return "" if shown == u.one else f"{shown:latex_inline}", cells


def _heading(events: QTable, name: str) -> str:
    dips = "direction" in events.colnames and np.all(events["direction"] == "dimming")
    if name in ("relative_amplitude", "amplitude") and dips:
        return "Depth"
    if name == "relative_amplitude":
        return "Amplitude"
    words = name.replace("_", " ")
    return _HEADINGS.get(name) or escaped(words[:1].upper() + words[1:])


def latex_table(events: QTable) -> str:
    """Return a LaTeX ``table`` of events, which needs no further package."""
    cells, units, align = dict[str, Any](), {}, ""
    for name in _telling(events):
        kind = getattr(getattr(events[name], "dtype", None), "kind", None)
        if name in TIME_COLUMNS or isinstance(events[name], Time):
            unit, texts = _time_cells(events, name)
        elif kind == "f" and events[name].ndim == 1:
            unit, texts = _number_cells(events, name)
        else:
            plain = to_labels(events[name]) if kind and events[name].ndim == 1 else events[name]
            unit, texts = "", [escaped(str(cell)) or _BLANK for cell in plain]
        heading = _heading(events, name)
        while heading in cells:  # as the amplitude is, in two units
            heading += "{}"
        cells[heading], units[heading] = np.array(texts, str), f"({unit})" if unit else ""
        align += "l" if kind in ("U", "S", "O") else "r"
    style = {"tabletype": "table*", "preamble": _PREAMBLE, "col_align": align}
    style |= {"header_start": r"\hline", "header_end": r"\hline", "data_end": r"\hline"}
    text = io.StringIO()
    Table(cells).write(text, format="ascii.latex", latexdict=style | {"units": units})
    return text.getvalue()
