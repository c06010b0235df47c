"""What the command prints about a scan."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable, Table

from ..catalogue.purity import ASSUMPTION, false_at
from ..catalogue.tables import is_doubted, one_for_each_series, shown_spells
from ..core._jit import Ints
from ..curves.checks.read_as import reading_lines
from ..curves.parsing.times import time_axis


def plain_value(value: Any) -> Any:
    """Return a time or quantity without its unit."""
    return getattr(value, "value", value)


def format_time(value: Any) -> str:
    """Return a time as it was given, to about ten seconds."""
    value = plain_value(value)
    return f"{value:.4f}" if isinstance(value, float) else str(value)


def format_counts(counts: dict[str, int]) -> str:
    """Return counts, each with its reason."""
    return ", ".join(f"{count:,} ({reason})" for reason, count in counts.items())


def format_rows(names: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Return text rows as aligned columns."""
    return "\n".join(Table(rows=rows, names=names).pformat(max_lines=-1, max_width=-1))


def shown_times(times: Any, form: str | None) -> tuple[list[str], str]:
    """Return times as text, in a mission's days where those are asked for, and then their name."""
    axis = time_axis(times, form)
    if form and axis.unit == form.upper():
        return list(map(format_time, axis.values)), axis.unit
    return list(map(format_time, times)), ""


def _flare_seconds(events: QTable) -> Any:
    """Return the equivalent durations of brightenings within a day, or None if there are none."""
    unit = events["duration"].unit or u.day
    if "equivalent_duration" not in events.colnames or not unit.is_equivalent(u.day):
        return None
    flares = (np.asarray(events["duration"]) * unit < 1 * u.day) & (
        events["direction"] == "brightening"
    )
    seconds = np.where(flares, np.asarray(events["equivalent_duration"]) * unit.to(u.s), np.nan)
    return seconds if np.isfinite(seconds).any() else None


def _columns(events: QTable, counts: Ints, false: Any) -> dict[str, Any]:
    """Return the columns that are printed, as text."""

    def text(name: str, form: str) -> list[str]:
        return [format(cell, form) if cell == cell else "" for cell in events[name]]

    peaks, form = shown_times(events["t_peak"], events.meta.get("time_format"))
    columns = {"object_id": list(map(str, events["object_id"])), f"t_peak {form}".strip(): peaks}
    columns |= {"duration": text("duration", ".3g"), "direction": events["direction"]}
    columns["amplitude"] = text("amplitude", ".3g")
    if (seconds := _flare_seconds(events)) is not None:
        columns["relative"] = text("relative_amplitude", ".3g")
        columns["equiv. duration"] = [f"{x:.3g} s" if x == x else "" for x in seconds]
    if "period" in events.colnames and np.isfinite(events["period"]).any():
        periods = zip(counts, text("period", ".5g"), strict=True)
        columns["series"] = [f"{count} every {period}" * bool(period) for count, period in periods]
    if "shape" in events.colnames:
        columns |= {"shape": events["shape"], "timescale": text("timescale", ".3g")}
    columns |= {
        "log10_p": text("log10_p", ".1f"),
        "fap": text("fap", ".1e"),
        "score": text("score", ".2f"),
    }
    return (
        columns
        | ({} if false is None else {"false": list(map(str, false))})
        | {"flags": events["flags"]}
    )


def summary(events: QTable, top: int, show_flagged: bool = False) -> str:
    """Return the counts of a survey's scan, and its best events."""
    meta, skipped = events.meta, events.meta["skipped"]
    hosts = len(set(events["object_id"].tolist()))
    lines = [
        f"Objects: {meta['n_objects'] - len(skipped):,} scanned, {len(skipped):,} skipped. "
        f"Events: {len(events):,}, in {hosts:,} of them."
    ]
    kinds = Counter(entry["reason"].split(":")[0] for entry in skipped)
    for kind, count in kinds.most_common(5):
        example = next(entry for entry in skipped if entry["reason"].startswith(kind))
        lines.append(f"  {count:,} skipped like {example['object_id']}: {example['reason']}")
    lines += reading_lines(meta)
    for key, words in (("failed", "could not be read"), ("ignored", "were passed over")):
        if meta[key]:
            first = meta[key][0]["file"] if key == "failed" else meta[key][0]
            lines.append(f"Files that {words}: {len(meta[key]):,}, such as {first}")
    doubted = is_doubted(events)
    rows, counts = one_for_each_series(events, doubted & (not show_flagged))
    if doubted.any():
        fate = "." if show_flagged else ", and set aside here. --show-flagged lists them."
        verb = "is" if doubted.sum() == 1 else "are"
        lines.append(f"{doubted.sum():,} {verb} flagged shared, noisy or ramp{fate}")
    if spells := sorted(shown_spells(events), key=lambda spell: -spell["n_events"]):
        dates = (f"{s['start']:.2f} to {s['stop']:.2f} ({s['n_events']:,})" for s in spells[:3])
        lines.append(f"Times of shared events: {', '.join(dates)}" + ", ..." * (len(spells) > 3))
    listed = np.flatnonzero(show_flagged | ~doubted[rows])[: max(top, 0)]
    if len(shown := events[rows[listed]]):
        false = false_at(shown, events, show_flagged)
        columns = _columns(shown, counts[listed], false)
        lines += ["", format_rows(list(columns), list(zip(*columns.values(), strict=True)))]
        if false is not None:
            lines.append(
                "false: how many objects at or above this score are expected to be no event,"
            )
            lines.append(f"assuming {ASSUMPTION}.")
    return "\n".join(lines)
