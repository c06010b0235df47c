"""What the command prints about a scan."""

import shutil
import textwrap
from collections import Counter
from collections.abc import Sequence
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from ..annotate.flags.instrument import ASIDE_IN_WORDS
from ..arrays import Ints
from ..errors import printable
from ..events.printing.screen import fitting
from ..events.printing.wording import (
    OPPOSITE,
    depths,
    peak_decimals,
    rounded,
    shown_flags,
    values_and_errors,
)
from ..events.tables.false_positives import false_at
from ..events.tables.rows import (
    has_flag,
    is_doubted,
    is_new,
    one_for_each_series,
    shown_spells,
    texts_of,
)
from ..read.checks.read_as import reading_lines
from ..read.parsing.times import time_axis

_NO_TERMINAL = 1000  # characters, so that a log gets every column
_MOST_NEW = 5  # times the events that are listed of other kinds
_WIDEST = {"object_id": 24, "flags": 16}  # characters, where not all fits
_TELLING = (
    *("object_id", "t_peak", "score", "direction", "duration", "depth", "amplitude", "series"),
    *("flags", "shape", "fap", "opposite", "timescale", "equiv", "relative", "log10_p"),
)
_NOTES = {
    "deepening": "the dip is still getting deeper. In the event table, this flag is called rising.",
    "opposite": OPPOSITE,
}


def plain_value(value: Any) -> Any:
    """Return a time or quantity without its unit."""
    return getattr(value, "value", value)


def format_time(value: Any, decimals: int = 4) -> str:
    """Return a time in the format in which it was given."""
    value = plain_value(value)
    return f"{value:.{decimals}f}" if isinstance(value, float) else str(value)


def format_rows(names: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Return text rows as aligned columns."""
    return "\n".join(Table(rows=rows, names=names).pformat(max_lines=-1, max_width=-1))


def shown_times(times: Any, form: str | None, decimals: int = 4) -> tuple[list[str], str]:
    """Return times as text, in a mission's days where those are asked for, and then their name."""
    axis = time_axis(times, form)
    if form and axis.unit == form.upper():
        return [format_time(time, decimals) for time in axis.values], axis.unit
    return [format_time(time, decimals) for time in times], ""


def _flare_seconds(events: QTable) -> list[str]:
    """Return the equivalent durations of brightenings within a day. Other rows are blank."""
    unit = events["duration"].unit or u.day
    if not unit.is_equivalent(u.day):
        return [""] * len(events)
    brief = np.asarray(events["duration"]) * unit < 1 * u.day
    flares = brief & (events["direction"] == "brightening")
    seconds = np.array(values_and_errors(events, "equivalent_duration")) * unit.to(u.s)
    return [rounded(*own) if flare else "" for own, flare in zip(seconds, flares, strict=True)]


def _columns(events: QTable, counts: Ints, opposite: Any) -> dict[str, list[str]]:
    """Return the columns that have something to print. Each begins with its name and its unit."""

    def numbers(name: str, digits: int = 3) -> list[str]:
        unit = getattr(events[name], "unit", None) if name in events.colnames else None
        short_unit = str(unit or "").replace("electron", "e-").replace(" / ", "/")
        return [
            name,
            short_unit,
            *(rounded(*own, digits) for own in values_and_errors(events, name)),
        ]

    peak, directions = events["t_peak"], texts_of(events, "direction")
    peaks, form = shown_times(peak, events.meta.get("time_format"), peak_decimals(events))
    _, period_unit, *periods = numbers("period", digits=5)
    series = [f"{n} every {x}" if x else "" for n, x in zip(counts, periods, strict=True)]
    rises = zip(numbers("relative_amplitude")[2:], directions, strict=True)
    columns = {
        "object_id": ["object_id", "", *map(printable, texts_of(events, "object_id"))],
        "t_peak": [f"t_peak {form}".strip(), str(getattr(peak, "unit", None) or ""), *peaks],
        "duration": numbers("duration"),
        "direction": ["direction", "", *directions],
        "amplitude": numbers("amplitude"),
        "depth": ["depth", "", *depths(events)],
        "relative": ["relative", "", *(x if way == "brightening" else "" for x, way in rises)],
        "equiv": ["equiv. duration", "s", *_flare_seconds(events)],
        "series": ["series", period_unit, *series],
        "shape": ["shape", "", *texts_of(events, "shape")],
        "timescale": numbers("timescale"),
    }
    for name, form in (("log10_p", ".1f"), ("fap", ".1e"), ("score", ".2f")):
        columns[name] = [name, "", *(format(x, form) for x in np.asarray(events[name]))]
    if opposite is not None:
        columns["opposite"] = ["opposite", "", *map(str, opposite)]
    # What calls for action, or for doubt, goes first, in case the rest is cut off.
    words = zip(is_new(events), shown_flags(events), strict=True)
    flags = [",".join(["new"] * int(new) + own.split(",")[::-1]).strip(",") for new, own in words]
    columns["flags"] = ["flags", "", *flags]
    return {name: cells for name, cells in columns.items() if any(cells[2:])}


def _clipped(cells: list[str], width: int) -> list[str]:
    return [cell if len(cell) <= width else cell[: width - 2] + ".." for cell in cells]


def _table(events: QTable, counts: Ints, opposite: Any, room: float) -> tuple[list[str], set[str]]:
    """Return the lines of the most telling columns that fit, and the words that may need a note."""
    columns = _columns(events, counts, opposite)
    if sum(max(map(len, cells)) + 1 for cells in columns.values()) - 1 > room:
        columns |= {
            name: _clipped(columns[name], most) for name, most in _WIDEST.items() if name in columns
        }
    widths = {name: max(map(len, cells)) for name, cells in columns.items()}
    names = fitting(widths, _TELLING, room)
    rows = zip(
        *([cell.rjust(widths[name]) for cell in columns[name]] for name in names), strict=True
    )
    heading, units, *body = (" ".join(row).rstrip() for row in rows)
    rule = " ".join("-" * widths[name] for name in names)
    flags = ",".join(columns["flags"]).split(",") if "flags" in names else []
    return [heading, *[units] * bool(units), rule, *body], {*names, *flags}


def _counts(events: QTable, show_flagged: bool) -> list[str]:
    """Return the sentences about a scan as a whole."""
    meta, skipped, doubted = events.meta, events.meta["skipped"], is_doubted(events)
    hosts = len(set(events["object_id"].tolist()))
    lines = [
        f"Objects: {meta['n_objects'] - len(skipped):,} scanned, {len(skipped):,} skipped. "
        f"Events: {len(events):,}, in {hosts:,} object{'' if hosts == 1 else 's'}."
    ]
    if "new" in events.colnames:
        lines[0] += f" New: {is_new(events).sum():,}."
    growing, dips = has_flag(events, "rising"), np.asarray(events["direction"]) == "dimming"
    for words, chosen in (
        ("Still rising", growing & ~dips),
        ("Still deepening", growing & dips),
        ("Lasting changes", has_flag(events, "lasting")),
    ):
        if chosen.any():
            lines[0] += f" {words}: {chosen.sum():,}."
    kinds = Counter(entry["reason"].split(":")[0] for entry in skipped)
    for kind, count in kinds.most_common(5):
        example = next(entry for entry in skipped if entry["reason"].startswith(kind))
        lines.append(f"  {count:,} skipped, such as {example['object_id']}: {example['reason']}")
    lines += reading_lines(meta)
    for key, words in (("failed", "could not be read"), ("ignored", "were ignored")):
        if meta[key]:
            first = meta[key][0]["file"] if key == "failed" else meta[key][0]
            lines.append(f"Files that {words}: {len(meta[key]):,}, such as {first}")
    if doubted.any():
        verb = "is" if doubted.sum() == 1 else "are"
        lines.append(
            f"Of the events, {doubted.sum():,} {verb} flagged {ASIDE_IN_WORDS}. "
            "Such events are likely artefacts."
        )
        if not show_flagged:
            lines[-1] += " Add --show-flagged to list them."
    if spells := sorted(shown_spells(events), key=lambda spell: -spell["n_events"]):
        dates = [f"{s['start']:.2f} to {s['stop']:.2f} (events: {s['n_events']:,})" for s in spells]
        listed = ", ".join(dates if len(dates) <= 3 else [*dates[:3], "..."])
        lines.append(f"Times of shared events, when too many stars changed together: {listed}")
    return lines


def summary(
    events: QTable, top: int, show_flagged: bool = False, count_opposite: bool = True
) -> str:
    """Return the counts of a survey's scan, and its best events of each kind."""
    room = shutil.get_terminal_size((_NO_TERMINAL, 0)).columns

    def wrapped(text: str) -> str:
        return textwrap.fill(printable(text), room, break_long_words=False, break_on_hyphens=False)

    lines, doubted = list(map(wrapped, _counts(events, show_flagged))), is_doubted(events)
    rows, counts = one_for_each_series(events, doubted & (not show_flagged))
    places, top = np.flatnonzero(show_flagged | ~doubted[rows]), max(top, 0)
    new = is_new(events)[rows[places]]
    news, places = places[new & ~new.all()], places[~new | new.all()]
    lasting = has_flag(events, "lasting")[rows[places]]
    changes, places = places[lasting], places[~lasting]
    rising = np.union1d(places[top:], changes[top:])
    rising = rising[has_flag(events, "rising")[rows[rising]]]
    printed: set[str] = set()
    for title, listed in (
        (["New:"], news[: _MOST_NEW * top]),
        (["Known before:"] if len(news) else [], places[:top]),
        (["Lasting changes, where the star went to a new level and stayed:"], changes[:top]),
        (["Still rising or deepening, with lower scores:"], rising[:top]),
    ):
        if len(shown := events[rows[listed]]):
            opposite = false_at(shown, events, show_flagged) if count_opposite else None
            table, words = _table(shown, counts[listed], opposite, room)
            lines += ["", *map(wrapped, title), *table]
            printed |= words
    if notes := [wrapped(f"{word}: {note}") for word, note in _NOTES.items() if word in printed]:
        lines += ["", *notes]
    return "\n".join(lines)
