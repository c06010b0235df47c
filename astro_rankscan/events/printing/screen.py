"""Event tables that show, in a terminal or a notebook, what was found."""

import copyreg
import fnmatch
import shutil
import textwrap
from collections.abc import Iterable
from typing import Any

import astropy.units as u
import numpy as np
from astropy import conf
from astropy.io.registry import UnifiedReadWriteMethod
from astropy.table import Column, QTable, Table
from astropy.table.column import BaseColumn
from astropy.table.connect import TableWrite
from astropy.utils.masked import Masked, MaskedNDArray

from ...errors import printable
from ..plain_columns import TIME_COLUMNS, Columns, Meta, has_values, is_of_a_band, times_of
from .rounding import depth_unit, rounded
from .wording import are_dips, counted, time_format

# How columns print. The values keep all their digits.
_FOUR_FIGURES = (
    *("duration", "amplitude", "area", "baseline_length", "relative_amplitude"),
    *("equivalent_duration", "timescale", "rise_time", "effective_timescale", "tail_timescale"),
    *("energy", "rate", "rate_low", "rate_high"),
    *("raw_rate", "raw_equivalent_duration", "fwhm", "half_rise", "half_decay"),
)
_THREE_FIGURES = (
    *("impact_parameter", "log10_odds", "reduced_chi2", "tail_fraction"),
    *("completeness", "time_observed"),
)
_FORMATS: dict[str, Any] = {
    **dict.fromkeys(_FOUR_FIGURES, ".4g"),
    **dict.fromkeys(_THREE_FIGURES, ".3g"),
    **dict.fromkeys(("log10_p", "snr", "score", "contrast"), ".2f"),
    "fap": ".1e",
    "period": ".6g",
}
_ESSENTIAL = ("t_peak", "duration", "direction", "amplitude", "score")
# The columns that a narrow table shows, the most telling first.
_TELLING = (
    *("object_id", "member", *_ESSENTIAL, "fap", "new", "mark", "flags", "shape", "period"),
    *("band", "timescale", "relative_amplitude", "snr", "t_start", "t_stop"),
)
# A dip's depth says more than its amplitude in the values' own unit.
_OF_DIPS = {"amplitude": "relative_amplitude", "relative_amplitude": "amplitude"}
_OF_FLARES = ("object_id", "equivalent_duration", "rate", "energy", "completeness", "rate_err")
_OFTEN_BLANK = ("flags", "shape", "mark", "period", "timescale", "relative_amplitude", "energy")
_NARROWEST, _NOTEBOOK = 16, 120  # characters
_STEP = ("test", "value", "limit", "passed", "reason")  # the columns of an explanation
_INDENT = "        "  # of a step's reason


def _error_text(error: float) -> str:
    text = "" if error is np.ma.masked else rounded(error, error)
    return text or str(error)


_FORMATS |= {f"{name}_err": _error_text for name in (*_FORMATS, "t0", "epoch")}


def _has_depths(events: QTable) -> bool:
    """Say whether any row is a dimming whose depth is known, as a bare fraction."""
    depths = events.columns.get("relative_amplitude")
    if depths is None or depths.unit is not None:
        return False
    return np.isfinite(depths[are_dips(events)]).any()


def readable(events: QTable) -> Table:
    """Return a view of a table with its numbers and times at a sensible length, and safe text."""
    shown = Table(events, copy=False)
    shown.meta = {}
    if _has_depths(events):
        unit = depth_unit(events["relative_amplitude"])
        for name in {"relative_amplitude", "relative_amplitude_err"} & set(shown.colnames):
            shown[name] = shown[name] * u.one.to(unit)
            shown[name].unit = unit
    for name, column in shown.columns.items():
        if name in TIME_COLUMNS:
            if np.asarray(getattr(column[:1], "value", [])).dtype.kind == "f":  # and not dates
                times, per_day, label = times_of(events, name)
                bare = isinstance(column, Column) and not column.unit
                form = column.info.format or time_format(events, per_day)
                shown[name] = Column(times, format=form, unit=None if bare else label)
        elif isinstance(column, Column) and not column.format:
            if column.dtype.kind == "f":
                column.format = _FORMATS.get("amplitude" if is_of_a_band(name) else name)
            elif column.dtype.kind == "U" and column.ndim == 1:
                column.format = printable
    return shown


def fitted(table: Table, order: Iterable[str], room: float, lines: int | None = -1) -> Table:
    """Return the table if it fits in so many characters, and otherwise the columns that do.

    They are taken in this ``order``, but left in their own. ``lines`` is how many will be printed.
    """
    widths = {  # each with the space after it
        name: len(Table({name: column}, copy=False).pformat(lines, -1, show_unit=True)[0]) + 1
        for name, column in table.columns.items()
    }
    chosen, room = set(), room + 1
    for name in widths if sum(widths.values()) <= room else order:
        if widths.get(name, np.inf) <= room:
            chosen.add(name)
            room -= widths[name]
    return table[[name for name in widths if name in chosen]]


class _PlainWrite(TableWrite):
    """Write as a plain `~astropy.table.QTable`, since some formats know a table by its class."""

    def __init__(self, instance: Any, cls: type) -> None:
        super().__init__(None if instance is None else QTable(instance, copy=False), QTable)


# Astropy's own pickle loses the mask of a blank time, such as a ``t0``, and cannot be used.
copyreg.pickle(MaskedNDArray, lambda array: (Masked, (array.unmasked, array.mask)))


class EventTable(QTable):
    """A `~astropy.table.QTable` that prints its most telling columns, where not all of them fit."""

    write = UnifiedReadWriteMethod(_PlainWrite)

    def _telling(self) -> list[str]:
        """Return the columns worth showing, the most telling first; none if the user chose them."""
        names, order = set(self.colnames), []
        if names.issuperset(_OF_FLARES):
            order = [*_OF_FLARES, "t_peak"]
        elif names.issuperset(_ESSENTIAL):
            swaps = _OF_DIPS if _has_depths(self) else {}
            swaps = swaps | ({"duration": "fwhm"} if has_values(self, "fwhm") else {})
            order = [swaps.get(name, name) for name in _TELLING]
        return [name for name in order if name not in _OFTEN_BLANK or has_values(self, name)]

    def _brief(self, width: int | None, lines: int | None = None) -> tuple[Table, list[str]]:
        """Return the table as it is shown in so many characters, and a note on what is left out."""
        shown, order = readable(self), self._telling()
        for pattern in self.pprint_exclude_names() or ():
            shown.remove_columns(fnmatch.filter(shown.colnames, pattern))
        shown.pprint_include_names = included = self.pprint_include_names()
        width = width or conf.max_width or shutil.get_terminal_size().columns
        if width < 0 or not order or included:
            return shown, []
        brief = fitted(shown, order, width, lines)
        more = len(shown.columns) - len(brief.columns)
        return brief, [f"{more} more columns: see .colnames, or .pprint_all()"] if more else []

    def pformat(self, max_lines: Any = -1, max_width: Any = -1, *others: Any, **more: Any) -> Any:
        """Return the lines of the table, as `astropy.table.Table.pformat` does."""
        shown, note = self._brief(max_width, max_lines)
        align = more.get("align")
        if isinstance(align, list | tuple) and len(align) == len(self.columns):
            more["align"] = [align[self.index_column(name)] for name in shown.colnames]
        lines = shown.pformat(max_lines, max_width, *others, **more)
        return lines if more.get("html") else [*lines, *note]

    def pprint(
        self, max_lines: Any = None, max_width: Any = None, *others: Any, **more: Any
    ) -> None:
        """Print the table, as `astropy.table.Table.pprint` does."""
        print(*self.pformat(max_lines, max_width, *others, **more), sep="\n")

    def __str__(self) -> str:
        return "\n".join(self.pformat(None, None))

    def __repr__(self) -> str:
        return f"<QTable of {counted(len(self), 'event')}>\n{self}"

    def _repr_html_(self) -> str:
        shown, note = self._brief(_NOTEBOOK)
        lines = shown.pformat(conf.max_lines or 20, -1, html=True)
        return "\n".join(["<div>", *lines, *(f"<i>{words}</i>" for words in note), "</div>"])


class ExplanationTable(QTable):
    """A `~astropy.table.QTable` of the steps of a verdict, which prints its sentences in full."""

    def __str__(self) -> str:
        if not set(self.colnames).issuperset(_STEP):
            return super().__str__()
        room = np.clip(shutil.get_terminal_size().columns, _NARROWEST, _NOTEBOOK)
        wrapper = textwrap.TextWrapper(room, _INDENT, _INDENT, break_on_hyphens=False)
        lines = []
        for test, value, limit, passed, reason in self.iterrows(*_STEP):
            verdict = "passed" if passed else "FAILED"
            lines += [f"{verdict}  {test}: {value:.3g} (limit {limit:.3g})", *wrapper.wrap(reason)]
        return "\n".join(lines)

    __repr__ = __str__


def event_table(columns: Columns, meta: Meta) -> QTable:
    """Return columns of one length as an event table that prints well."""
    table = EventTable(meta=meta, copy=False)
    for name, values in columns.items():
        if type(values) is np.ndarray and values.dtype.kind in "biufU":
            # Astropy's checks of each column would take as long as the scan of a short curve.
            column = values.view(BaseColumn)
            column.name, column.parent_table, column.__class__ = name, table, Column
            table.columns[name] = column
        else:
            table.add_column(values, name=name, copy=False)
    return table
