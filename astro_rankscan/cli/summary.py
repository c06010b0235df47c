"""What the command prints about a scan."""

import shutil
import textwrap

import astropy.units as u
import numpy as np
from astropy.table import Column, QTable, Table

from ..annotate.flags.instrument import ASIDE_IN_WORDS
from ..arrays import Bools, Ints
from ..errors import printable
from ..events.plain_columns import measured, texts_of
from ..events.printing.rounding import rounded
from ..events.printing.screen import fitted, readable
from ..events.printing.wording import (
    are_dips,
    counted,
    depths,
    flare_seconds,
    shown_flags,
    shown_spells,
    skipped_by_kind,
)
from ..events.tables.rows import (
    first,
    first_alike,
    has_flag,
    is_doubted,
    is_new,
    object_leaders,
    shortlist,
)
from ..read.checks.read_as import reading_lines
from ..read.parsing.units import unit_of

_NO_TERMINAL = 1000  # characters, so that a log gets every column
_MOST_NEW = 5  # times the events that are listed of other kinds
_MOST_KINDS, _MOST_SPELLS = 5, 3  # of skipped objects; of shared events
_WIDEST = {"object_id": 24, "flags": 16}  # characters, where not all fits
_SECONDS = "equiv. duration"
_COLUMNS = (
    *("object_id", "t_peak", "fwhm", "direction", "amplitude", "depth", "relative", _SECONDS),
    *("series", "others", "shape", "timescale", "fap", "score", "flags"),
)
_TELLING = (
    *("object_id", "t_peak", "score", "direction", "fwhm", "depth", "amplitude", "series"),
    *("flags", "others", "shape", "fap", "timescale", _SECONDS, "relative"),
)
_NOTES = {
    "deepening": "the dip is still getting deeper. In the event table, this flag is called rising.",
    "others": "the object's further events. Only its best one is listed.",
}


def _texts(events: QTable, counts: Ints, others: Ints) -> dict[str, list[str]]:
    """Return the columns that the summary words in its own way."""

    def numbers(name: str, figures: int = 3) -> list[str]:
        return [rounded(*own, figures) for own in measured(events, name)]

    series = zip(counts, numbers("period", figures=5), strict=True)
    # What calls for action, or for doubt, goes first, in case the rest is cut off.
    flags = zip(np.where(is_new(events), "new", ""), shown_flags(events), strict=True)
    return {
        **{name: texts_of(events, name) for name in ("object_id", "shape")},
        **{name: numbers(name) for name in ("fwhm", "amplitude", "timescale")},
        "depth": depths(events),
        "relative": [*np.where(are_dips(events), "", numbers("relative_amplitude"))],
        _SECONDS: flare_seconds(events, rounded),
        "series": [f"{count} every {period}" if period else "" for count, period in series],
        "others": [f"+{count}" if count else "" for count in others],
        "flags": [",".join([new, *own.split(",")[::-1]]).strip(",") for new, own in flags],
    }


def _table(events: QTable, texts: dict[str, list[str]], room: float) -> Table:
    """Return the most telling columns that fit. The others are as a table prints them."""
    units = {name: unit_of(column) for name, column in events.columns.items()}
    units |= {"series": units.get("period"), _SECONDS: u.s}
    shown, table = readable(events), Table()
    for name in _COLUMNS:
        if name not in texts:
            table[name] = shown[name]
        elif any(cells := texts[name]):
            table[name] = Column([*map(printable, cells)], unit=units.get(name))
    if fitted(table, _TELLING, room).colnames == table.colnames:
        return table
    for name in _WIDEST.keys() & table.colnames:
        most = _WIDEST[name]
        table[name] = [x if len(x) <= most else f"{x[: most - 2]}.." for x in table[name]]
    return fitted(table, _TELLING, room)


def _counts(events: QTable, show_flagged: bool) -> list[str]:
    """Return the sentences about a scan as a whole."""
    meta, rising, dips = events.meta, has_flag(events, "rising"), are_dips(events)
    skipped, hosts = len(meta["skipped"]), len(set(texts_of(events, "object_id")))
    totals = (
        f"Objects: {meta['n_objects'] - skipped:,} scanned, {skipped:,} skipped. "
        f"Events: {len(events):,}, in {counted(hosts, 'object')}."
    )
    if "new" in events.colnames:
        totals += f" New: {is_new(events).sum():,}."
    for words, chosen in (
        ("Still rising", rising & ~dips),
        ("Still deepening", rising & dips),
        ("Lasting changes", has_flag(events, "lasting")),
    ):
        if count := chosen.sum():
            totals += f" {words}: {count:,}."
    kinds = sorted(skipped_by_kind(events).values(), key=len, reverse=True)[:_MOST_KINDS]
    example = "  {:,} skipped, such as {object_id}: {reason}"
    lines = [totals, *(example.format(len(own), **own[0]) for own in kinds), *reading_lines(meta)]
    for words, files in (
        ("could not be read", [entry["file"] for entry in meta["failed"]]),
        ("were ignored", meta["ignored"]),
    ):
        if files:
            lines.append(f"Files that {words}: {len(files):,}, such as {files[0]}")
    if doubted := is_doubted(events).sum():
        verb = "is" if doubted == 1 else "are"
        cure = "" if show_flagged else " Add --show-flagged to list them."
        lines.append(
            f"Of the events, {doubted:,} {verb} flagged {ASIDE_IN_WORDS}. "
            f"Such events are likely artefacts.{cure}"
        )
    if spells := sorted(shown_spells(events), key=lambda spell: -spell[2]):
        dates = [f"{start:.2f} to {stop:.2f} (events: {n:,})" for start, stop, n, _ in spells]
        if len(dates) > _MOST_SPELLS:
            dates[_MOST_SPELLS:] = ["..."]
        lines.append(
            f"Times of shared events, when too many stars changed together: {', '.join(dates)}"
        )
    return lines


def summary(events: QTable, top: int, show_flagged: bool = False) -> str:
    """Return the counts of a survey's scan, and its best events of each kind."""
    room = shutil.get_terminal_size((_NO_TERMINAL, 0)).columns

    def wrapped(text: str) -> str:
        return textwrap.fill(printable(text), room, break_long_words=False, break_on_hyphens=False)

    lines, printed = [*map(wrapped, _counts(events, show_flagged))], []
    listed = shortlist(events, show_flagged)
    listed = listed[~listed.aside]
    new = listed.new & ~listed.new.all()  # if all are new, that sets none apart
    # Each star gets one line. If there is only one star, each of its events does.
    star = listed.row if events.meta["n_objects"] == 1 else object_leaders(events)[listed.row]
    others = np.bincount(star, listed.n_series)[star].astype(int) - listed.n_series

    def best(count: int, chosen: Bools) -> Bools:
        leads_its_star = first_alike(star, chosen) == np.arange(star.size)
        return first(count, chosen & leads_its_star)

    passing, lasting = best(top, ~new & ~listed.lasting), best(top, ~new & listed.lasting)
    rising = best(top, listed.rising & ~(new | passing | lasting))
    for titles, chosen in (
        (["New:"], best(_MOST_NEW * top, new)),
        (["Known before:"] if new.any() else [], passing),
        (["Lasting changes, where the star went to a new level and stayed:"], lasting),
        (["Still rising or deepening, with lower scores:"], rising),
    ):
        if chosen.any():
            shown = events[listed.row[chosen]]
            texts = _texts(shown, listed.n_series[chosen], others[chosen])
            table = _table(shown, texts, room)
            lines += ["", *map(wrapped, titles), *map(str.rstrip, table.pformat(-1, -1))]
            printed += [*table.colnames, *",".join(table.columns.get("flags", [])).split(",")]
    if notes := [wrapped(f"{word}: {note}") for word, note in _NOTES.items() if word in printed]:
        lines += ["", *notes]
    return "\n".join(lines)
