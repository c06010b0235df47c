"""An event table for a paper: a few columns, rounded to their errors, in plain LaTeX."""

import html
import io
import re
import unicodedata
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table
from astropy.time import Time

from ...errors import printable
from ..plain_columns import (
    DURATIONS,
    TIME_COLUMNS,
    Columns,
    has_values,
    in_days,
    kind_in,
    measured,
    numbers_of,
    texts_of,
    times_of,
    unit_in,
)
from .rounding import FIGURES, depth_unit, with_error
from .wording import are_dips, are_flares, time_texts

_HEADINGS = {
    "object_id": "Object",
    "t_start": r"$t_\mathrm{start}$",
    "t_stop": r"$t_\mathrm{stop}$",
    "t_peak": r"$t_\mathrm{peak}$",
    "t0": "$t_0$",
    "fap": "FAP",
    "fwhm": "FWHM",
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
    ("band",),
    ("timescale", "fwhm", "duration"),
    ("equivalent_duration",),
    ("energy",),
    ("completeness",),
    ("rate",),
    ("shape",),
    ("period",),
    ("epoch",),
    ("fap",),
    ("flags",),
)
_CHOSEN = 16  # columns; a table with no more has been cut down by its user, and is written whole
_OF_FLARES = {
    "energy_err",
    "completeness",
    "rate_err",
    "raw_equivalent_duration",
    "raw_rate",
    "score",
}
_ROWS = 40  # of one float, which cannot break across pages
_PERIOD_FIGURES = 7  # where its error is not given
_PREAMBLE = r"\centering\footnotesize\renewcommand{\arraystretch}{1.2}\setlength{\tabcolsep}{4pt}"
_STYLE = {
    "tabletype": "table*",
    "preamble": _PREAMBLE,
    "header_start": r"\hline",
    "header_end": r"\hline",
    "data_end": r"\hline",
}
_DEGREES = "{:.5f}".format
_BLANK = r"\ldots"
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
)
_ESCAPES = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{html.unescape(f"&{name};"): f"$\\{name}$" for name in _GREEK.split()},
    **{letter: letter for letter in "\u00df\u00e6\u00c6\u00f8\u00d8\u0142\u0141"},  # it has these
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    '"': "''",
    "[": "{[}",  # after the end of a row, LaTeX would take these two for options
    "*": "{*}",
    "\N{MINUS SIGN}": "$-$",
    "\N{HYPHEN}": "-",
    "\N{NON-BREAKING HYPHEN}": "-",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "\N{PLUS-MINUS SIGN}": r"$\pm$",
    "\N{DEGREE SIGN}": r"$^\circ$",
    "\N{GREEK SMALL LETTER OMICRON}": "$o$",
    "\N{MICRO SIGN}": r"$\mu$",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "\N{NO-BREAK SPACE}": "~",
}
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING MACRON}": "=",
    "\N{COMBINING BREVE}": "u",
    "\N{COMBINING DOT ABOVE}": ".",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING DOUBLE ACUTE ACCENT}": "H",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING CEDILLA}": "c",
}


def _typeset(letter: str) -> str:
    if letter in _ESCAPES or letter.isascii():
        return _ESCAPES.get(letter, letter)
    match list(unicodedata.normalize("NFD", letter)):
        case [base, mark] if base.isascii() and mark in _ACCENTS:
            return f"\\{_ACCENTS[mark]}{{{base}}}"
    return f"{{[U+{ord(letter):04X}]}}"


def escaped(text: str) -> str:
    """Return text that pdflatex prints as it is. A letter that it lacks is given by its code."""
    return "".join(map(_typeset, unicodedata.normalize("NFC", printable(text))))


def in_math(text: str) -> str:
    """Return a number as `with_error` writes it, in LaTeX's signs."""
    text = re.sub(r"e(-?)0*(\d+)", r" \\times 10^{\1\2}", text)
    text = text.replace("±", r"\pm").replace("inf", r"\infty")
    return f"${text}$" if text else _BLANK


def _probability(value: float) -> str:
    return "<10^{-300}" if value == 0 else f"{value:.1e}" if value < 1e-3 else f"{value:.2g}"


def _telling(events: QTable) -> list[str]:
    """Return the names of the columns to write."""
    errors = {f"{name}_err" for name in events.colnames}
    names = [name for name in events.colnames if name not in errors]
    whole = len(events.colnames) > _CHOSEN and "n_bins" in names
    if not (whole or _OF_FLARES.issubset(events.colnames)):
        return names
    wanted = [[name for name in line if has_values(events, name)] for line in _TELLING]
    chosen = [line[0] for line in wanted if line] or ["t_peak", "duration", "direction"]
    needless = {
        "equivalent_duration": "direction" in names and not are_flares(events).all(),
        "epoch": "period" not in chosen,
        "direction": len(set(are_dips(events))) == 1,  # the amplitude's heading says it
    }
    return [name for name in chosen if name in names and not needless.get(name)]


def _paper_unit(events: QTable, name: str) -> Any:
    """Return the unit in which a paper would give a column of numbers."""
    unit = unit_in(events, name)
    if name == "relative_amplitude":
        return depth_unit(numbers_of(events, name))
    if name not in DURATIONS or not unit.is_equivalent(u.day):
        return unit
    if name == "period" or not has_values(events, name):
        return u.day
    if (days := np.nanmedian(in_days(events, name))) >= 1:
        return u.day
    return u.s if name == "equivalent_duration" else u.hour if days >= 1 / 24 else u.min


def _cells(events: QTable, name: str) -> tuple[str, list[str], str]:
    """Return a column's unit, its cells, and the letter that aligns them."""
    if name in TIME_COLUMNS or isinstance(events[name], Time):
        texts = time_texts(events, name)
        if name == "t0" and "t_peak" in events.colnames:  # for the events that have no fit
            peaks = time_texts(events, "t_peak")
            texts = [text or peak for text, peak in zip(texts, peaks, strict=True)]
        return escaped(times_of(events, name).unit), [*map(in_math, texts)], "r"
    if (kind := kind_in(events, name)) != "f":
        cells = [escaped(text) or _BLANK for text in texts_of(events, name)]
        return "", cells, "l" if kind in ("U", "S", "O") else "r"
    unit = _paper_unit(events, name)
    pairs = measured(events, name, unit)
    if form := {"fap": _probability, "ra": _DEGREES, "dec": _DEGREES}.get(name):
        texts = [form(value) if np.isfinite(value) else "" for value, _ in pairs]
    else:
        figures = _PERIOD_FIGURES if name == "period" else FIGURES
        texts = [with_error(*pair, figures=figures) for pair in pairs]
    return "" if unit == u.one else f"{unit:latex_inline}", [*map(in_math, texts)], "r"


def latex_table(events: QTable) -> str:
    """Return events as one LaTeX ``table`` for each page. They need no further package."""
    size = "Depth" if "direction" in events.colnames and are_dips(events).all() else "Amplitude"
    headings = _HEADINGS | {"amplitude": size, "relative_amplitude": size}
    columns: Columns = {}
    units, align = {}, ""
    for name in _telling(events):
        words = name.replace("_", " ")
        heading = headings.get(name) or escaped(words[:1].upper() + words[1:])
        while heading in columns:  # as the amplitude is, in two units
            heading += "{}"
        unit, cells, letter = _cells(events, name)
        columns[heading], units[heading] = np.array(cells, str), f"({unit})" if unit else ""
        align += letter
    text, style = io.StringIO(), _STYLE | {"col_align": align, "units": units}
    table = Table(columns)
    for start in range(0, len(table) or 1, _ROWS):
        text.write("\\clearpage\n" * (start > _ROWS))  # LaTeX holds only so many floats back
        table[start : start + _ROWS].write(text, format="ascii.latex", latexdict=style)
    return text.getvalue()
