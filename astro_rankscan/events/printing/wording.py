"""An event's numbers and flags as text, for the plots, the report, the summary and LaTeX."""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import astropy.units as u
import numpy as np
from astropy.table import QTable

from ...arrays import Bools
from ...read.parsing.times import MISSION_DAYS
from ..plain_columns import in_days, measured, texts_of, times_of, unit_in
from .rounding import depth_text, with_error

OPPOSITE = (
    "the number of objects whose best event goes in the other direction and has at least this "
    "score. If real events go in one direction only, it estimates how many false positives have "
    "at least this score. It says nothing about any single event."
)
_USUAL_DURATION = 0.01  # days, for a table that has none
_OF_A_DIP = {"rising": "deepening"}


def counted(number: int, noun: str) -> str:
    """Return ``1 event`` or ``1,200 events``."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def are_dips(events: QTable) -> Bools:
    """Say which events are dimmings."""
    return np.array(texts_of(events, "direction"), str) == "dimming"


def are_flares(events: QTable) -> Bools:
    """Say which events are brightenings of under a day, for which papers give the ED."""
    timed = unit_in(events, "duration").is_equivalent(u.day)  # and not a phase
    return timed & (in_days(events, "duration") < 1) & ~are_dips(events)


def depths(events: QTable) -> list[str]:
    """Return each dip's depth in ppm or per cent. Other rows, and unknown depths, are blank."""
    sizes = zip(measured(events, "relative_amplitude"), are_dips(events), strict=True)
    return [depth_text(*size) if dip else "" for size, dip in sizes]


def flare_seconds(events: QTable, as_text: Callable[[float, float], str]) -> list[str]:
    """Return each flare's equivalent duration in seconds. Other rows are blank."""
    flares = are_flares(events)  # with none, the durations may be phases
    sizes = measured(events, "equivalent_duration", u.s if flares.any() else None)
    return [as_text(*size) if flare else "" for size, flare in zip(sizes, flares, strict=True)]


def shown_flags(events: QTable) -> list[str]:
    """Return each row's flags as people see them: a dip that is ``rising`` is deepening."""
    return [
        ",".join(_OF_A_DIP.get(word, word) for word in flags.split(",")) if dip else flags
        for flags, dip in zip(texts_of(events, "flags"), are_dips(events), strict=True)
    ]


def time_format(events: QTable, per_day: float) -> str:
    """Return the format of a time that tells a hundredth of the shortest event."""
    shortest = np.fmin.reduce(in_days(events, "duration"), initial=np.inf)
    shortest = shortest if 0 < shortest < np.inf else _USUAL_DURATION
    return f".{np.clip(math.ceil(2 - math.log10(shortest * per_day)), 1, 9)}f"


def time_texts(events: QTable, name: str) -> list[str]:
    """Return a column of times, each with its error if it has one."""
    times, per_day, _ = times_of(events, name)
    errors, form = in_days(events, f"{name}_err") * per_day, time_format(events, per_day)
    return [
        with_error(time, error, False) if error > 0 or np.isnan(time) else f"{time:{form}}"
        for time, error in zip(times, errors, strict=True)
    ]


def shown_spells(events: QTable) -> list[tuple[float, float, int, str]]:
    """Return the start, stop, number of events and field of each time of shared events.

    The times are on the scale on which the table's are shown.
    """
    julian = getattr(events["t_start"], "format", None) == "jd"
    origin = MISSION_DAYS.get(events.meta.get("time_format"), 0.0) if julian else 0.0
    return [
        (spell["start"] - origin, spell["stop"] - origin, spell["n_events"], spell["field"])
        for spell in events.meta.get("shared_times", [])
    ]


def skipped_by_kind(events: QTable) -> dict[str, list[dict[str, Any]]]:
    """Group the skipped objects by the opening of their reason, before its particular numbers."""
    groups = defaultdict(list)
    for entry in events.meta.get("skipped", []):
        groups[re.split(r"\s*[:(]", entry["reason"])[0]].append(entry)
    return groups
