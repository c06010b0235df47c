"""Event tables that show, in a terminal or a notebook, what was found."""

import fnmatch
import math
import shutil
import textwrap
from collections.abc import Iterable, Mapping
from typing import Any

import astropy.units as u
import numpy as np
from astropy import conf
from astropy.io.registry import UnifiedReadWriteMethod
from astropy.table import Column, QTable, Table
from astropy.table.connect import TableWrite

from ...errors import printable
from ...read.parsing.times import time_axis
from .depths import depth_unit

# How columns print. The values keep all their digits.
_FORMATS = {
    **dict.fromkeys(("duration", "amplitude", "area", "baseline_length"), ".4g"),
    **dict.fromkeys(("relative_amplitude", "equivalent_duration", "timescale", "rise_time"), ".4g"),
    **dict.fromkeys(("effective_timescale", "tail_timescale"), ".4g"),
    **dict.fromkeys(("impact_parameter", "log10_odds", "reduced_chi2", "tail_fraction"), ".3g"),
    **dict.fromkeys(("log10_p", "snr", "score", "contrast"), ".2f"),
    **dict.fromkeys(("energy", "rate", "raw_rate", "raw_equivalent_duration"), ".4g"),
    **dict.fromkeys(("completeness", "time_observed"), ".3g"),
    "fap": ".1e",
    "period": ".6g",
}
_ERRORS = {f"{name}_err" for name in (*_FORMATS, "t0")}
TIME_COLUMNS = ("t_start", "t_stop", "t_peak", "t0")
_ESSENTIAL = ("t_peak", "duration", "direction", "amplitude", "score")
# The columns that a narrow table shows, the most telling first.
_TELLING = (
    *("object_id", "member", *_ESSENTIAL, "fap", "new", "mark", "flags", "shape", "period"),
    *("band", "timescale", "relative_amplitude", "snr", "t_start", "t_stop"),
)
_OF_FLARES = ("object_id", "equivalent_duration", "rate", "energy", "completeness", "rate_err")
_NOTEBOOK = 120  # characters


def fitting(widths: Mapping[str, int], order: Iterable[str], room: float) -> list[str]:
    """Return the columns that fit side by side, taken in this order but left in their own."""
    chosen = set()
    for name in order:
        if name in widths and widths[name] <= room:
            chosen.add(name)
            room -= widths[name] + 1
    return [name for name in widths if name in chosen]


def time_decimals(events: QTable, per_day: float) -> int:
    """Return the decimals of a time that tell a hundredth of the shortest event."""
    if "duration" not in events.colnames or len(events) == 0:
        return max(4 - round(math.log10(per_day)), 0)
    durations = time_axis(events["duration"])
    shortest = float(np.min(durations.values)) / durations.per_day * per_day
    shortest = shortest if 0 < shortest < np.inf else 1e-2
    return int(np.clip(math.ceil(2 - math.log10(shortest)), 1, 9))


def _two_figures(error: float) -> str:
    """Return an error to two figures, as 210 rather than 2.1e+02."""
    if error is np.ma.masked:
        return "--"
    return f"{float(f'{error:.2g}'):g}"


def _format_of(name: str) -> Any:
    if name in _ERRORS:
        return _two_figures
    return _FORMATS.get("amplitude" if name.startswith("amplitude_") else name)


def _show_as_depths(shown: Table) -> None:
    """Put the relative amplitudes of a table in ppm or per cent, as depths are quoted."""
    unit = depth_unit(shown["relative_amplitude"])
    for name in {"relative_amplitude", "relative_amplitude_err"} & set(shown.colnames):
        shown[name] = shown[name] * u.one.to(unit)
        shown[name].unit = unit


class _PlainWrite(TableWrite):
    """Write as a plain `~astropy.table.QTable`, since some formats know a table by its class."""

    def __init__(self, instance: Any, cls: type) -> None:
        super().__init__(None if instance is None else QTable(instance, copy=False), QTable)


class EventTable(QTable):
    """A `~astropy.table.QTable` that prints its most telling columns, where not all of them fit."""

    write = UnifiedReadWriteMethod(_PlainWrite)

    def _has_dips(self) -> bool:
        """Say whether any row is a dimming whose depth is known, as a bare fraction."""
        if not {"direction", "relative_amplitude"} <= set(self.colnames):
            return False
        depths = self["relative_amplitude"][self["direction"] == "dimming"]
        return depths.unit is None and bool(np.isfinite(depths).any())

    def _readable(self) -> Table:
        """Return the table with its numbers and times at a sensible length, and its text safe."""
        shown = Table(self, copy=False, meta={})
        for name, column in list(shown.columns.items()):
            if isinstance(column, Column) and column.dtype.kind == "f" and not column.format:
                shown[name] = column.copy(copy_data=False)
                shown[name].format = _format_of(name)
            elif isinstance(column, Column) and column.dtype.kind == "U" and column.ndim == 1:
                shown[name] = column.copy(copy_data=False)
                shown[name].format = column.format or printable
        if self._has_dips():
            _show_as_depths(shown)
        for name in (name for name in TIME_COLUMNS if name in self.colnames):
            times = self[name]
            if np.asarray(getattr(times[:1], "value", times[:1])).dtype.kind == "f":
                axis = time_axis(times, self.meta.get("time_format"))
                form = times.info.format or f".{time_decimals(self, axis.per_day)}f"
                shown[name] = Column(axis.values, format=form)
                if hasattr(times, "scale") or getattr(times, "unit", None):
                    shown[name].unit = u.Unit(axis.unit, parse_strict="silent")
        shown.pprint_include_names = self.pprint_include_names()
        shown.pprint_exclude_names = self.pprint_exclude_names()
        return shown

    def _brief(self, width: int | None, lines: int | None = None) -> tuple[Table, list[str]]:
        """Return the table as it is shown in so many characters, and a note on what is left out."""
        shown = self._readable()
        width = width or conf.max_width or shutil.get_terminal_size().columns
        order = self._telling()
        if width < 0 or not order or self.pprint_include_names():
            return shown, []
        hidden = self.pprint_exclude_names() or ()
        widths = {
            name: len(
                Table([column], names=[name], copy=False).pformat(lines, -1, show_unit=True)[0]
            )
            for name, column in shown.columns.items()
            if not any(fnmatch.fnmatch(name, pattern) for pattern in hidden)
        }
        if sum(widths.values()) + len(widths) - 1 <= width:
            return shown, []
        names = fitting(widths, order, width)
        note = f"{len(widths) - len(names)} more columns: see .colnames, or .pprint_all()"
        return shown[names], [note]

    def _telling(self) -> list[str]:
        """Return the columns worth showing, the most telling first; none if the user chose them."""
        if set(_OF_FLARES) <= set(self.colnames):
            return [name for name in (*_OF_FLARES, "t_peak") if self._tells(name)]
        if not set(_ESSENTIAL) <= set(self.colnames):
            return []
        order = [name for name in _TELLING if self._tells(name)]
        if self._has_dips():  # the depth says more than the amplitude in the values' own unit
            depth, amplitude = order.index("relative_amplitude"), order.index("amplitude")
            order[depth], order[amplitude] = order[amplitude], order[depth]
        return order

    def _tells(self, name: str) -> bool:
        """Say whether a column is there, and is not one that is blank throughout."""
        if name in ("flags", "shape", "mark") and name in self.colnames:
            return any(self[name])
        if (
            name in ("period", "timescale", "relative_amplitude", "energy")
            and name in self.colnames
        ):
            return bool(np.isfinite(self[name]).any())
        return name in self.colnames

    def pformat(self, max_lines: Any = -1, max_width: Any = -1, *others: Any, **more: Any) -> Any:
        """Return the lines of the table, as `astropy.table.Table.pformat` does."""
        shown, note = self._brief(max_width, max_lines)
        if not isinstance(align := more.get("align"), str | None) and len(align) == len(
            self.columns
        ):
            more["align"] = [align[self.colnames.index(name)] for name in shown.colnames]
        return shown.pformat(max_lines, max_width, *others, **more) + note * (not more.get("html"))

    def pprint(
        self, max_lines: Any = None, max_width: Any = None, *others: Any, **more: Any
    ) -> None:
        """Print the table, as `astropy.table.Table.pprint` does."""
        print(*self.pformat(max_lines, max_width, *others, **more), sep="\n")

    def __str__(self) -> str:
        return "\n".join(self.pformat(None, None))

    def __repr__(self) -> str:
        return f"<QTable of {len(self)} event{'s' * (len(self) != 1)}>\n{self}"

    def _repr_html_(self) -> str:
        shown, note = self._brief(_NOTEBOOK)
        lines = shown.pformat(conf.max_lines or 20, -1, html=True)
        return "\n".join(["<div>", *lines, *(f"<i>{words}</i>" for words in note), "</div>"])


class ExplanationTable(QTable):
    """A `~astropy.table.QTable` of the steps of a verdict, which prints its sentences in full."""

    def __str__(self) -> str:
        if not {"test", "value", "limit", "passed", "reason"} <= set(self.colnames):
            return str(super().__str__())
        room, lines = min(shutil.get_terminal_size().columns, _NOTEBOOK), []
        for step in self:
            lines.append(
                f"{'passed' if step['passed'] else 'FAILED'}  {step['test']}: "
                f"{step['value']:.3g} (limit {step['limit']:.3g})"
            )
            indent = " " * len("passed  ")
            lines += textwrap.wrap(
                step["reason"],
                max(room, 2 * len(indent)),
                initial_indent=indent,
                subsequent_indent=indent,
                break_on_hyphens=False,
            )
        return "\n".join(lines)

    def __repr__(self) -> str:
        return str(self)


def event_table(columns: dict[str, Any], meta: dict[str, Any]) -> QTable:
    """Return columns of one length as an event table that prints well."""
    table = EventTable(meta=meta, copy=False)
    for name, values in columns.items():
        if type(values) is np.ndarray and values.dtype.kind in "biufU":
            # Astropy's checks of each column would take as long as the scan of a short curve.
            column = values.view(Column)
            column.name, column.parent_table = name, table
            table.columns[name] = column
        else:
            table.add_column(values, name=name, copy=False)
    return table
