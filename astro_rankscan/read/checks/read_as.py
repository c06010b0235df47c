"""How the input was read: the record in ``meta["read_as"]``, and the line that says it."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from types import SimpleNamespace
from typing import Any, TypeAlias

import numpy as np

from ..batch import Batch
from ..meaning.plausible import within
from ..parsing.times import JULIAN

Record: TypeAlias = dict[str, Any]  # one way in which points were read

_SUMMED = ("n_objects", "n_limits", "bands")
_SHOWN = 6  # bands
_WAYS = 3  # of reading, that get a line each


def _time_unit(batch: Batch) -> str:
    """Return the format of dates, or the unit of other times."""
    stamps, time = batch.stamps, batch.points.time
    if hasattr(stamps, "scale"):
        form = batch.time_format if batch.time_format and stamps.format == "jd" else stamps.format
        return f"{form}, {stamps.scale}".upper() if stamps.scale else str(form)
    if stamps.dtype.kind == "M":
        return "dates"
    if (unit := str(getattr(stamps, "unit", "d"))) != "d":
        return unit or "phase"
    if not time.size:
        return ""
    return "JD" if within(time[:1], JULIAN) else "days"


def read_as(batch: Batch) -> Record:
    """Return the record of a batch. For arrays, the columns' names are None."""
    roles = batch.roles or dict.fromkeys(("survey", "time", "value", "error", "band"))
    return roles | {
        "time_unit": _time_unit(batch),
        "kind": "magnitudes" if batch.magnitudes else "flux",
        "unit": None if batch.unit is None else str(batch.unit),
        "bands": list(batch.band_names),
        "n_limits": 0 if batch.limit is None else int(batch.limit.sum()),
        "n_objects": int(np.count_nonzero(batch.sizes)),
    }


def merged(records: Iterable[Record]) -> list[Record]:
    """Return one record for each way in which points were read, the commonest first."""
    alike = defaultdict(list)
    for record in records:
        alike[repr([x for name, x in sorted(record.items()) if name not in _SUMMED])].append(record)
    ways = [
        {
            **own[0],
            **{name: sum(record[name] for record in own) for name in ("n_objects", "n_limits")},
            "bands": sorted({band for record in own for band in record["bands"]}),
        }
        for _, own in sorted(alike.items())
    ]
    ways.sort(key=lambda way: -way["n_objects"])
    return [way for way in ways if way["n_objects"]] or ways[:1]


def _in_words(record: Record) -> str:
    way = SimpleNamespace(**{"aliases": None, **record})
    bands, more = ", ".join(way.bands[:_SHOWN]), len(way.bands) - _SHOWN
    bands += f" and {more} more" if more > 0 else ""
    bands += f" ({way.band})" if way.band else ""
    time_unit = f" ({way.time_unit})" if way.time_unit else ""
    unit = "" if way.unit in (None, "mag") else f" in {way.unit}"
    parts = [
        f"time {way.time or 'as given'}{time_unit}",
        f"{way.value or 'values'} as {way.kind}{unit}",
        f"errors {way.error}" if way.error else way.value and "no errors",
        f"bands {bands}" if way.bands else "one band",
        {0: "no limits", 1: "1 limit"}.get(way.n_limits, f"{way.n_limits:,} limits"),
        way.aliases,
    ]
    return f"{way.survey or 'arrays'}: {'; '.join(filter(None, parts))}"


def format_counts(counts: Mapping[str, int]) -> str:
    """Return counts, each with its reason."""
    return ", ".join(f"{count:,} ({reason})" for reason, count in counts.items())


def reading_lines(meta: Mapping[str, Any]) -> list[str]:
    """Say how a table's input was read and what was dropped: in one line, if it was all alike."""
    ways, dropped = meta.get("read_as", []), meta.get("dropped") or {}
    lost = format_counts(dropped) or "none"
    if len(ways) == 1:
        return [f"Read as {_in_words(ways[0])}. Rows dropped: {lost}."]
    lines = [
        f"Read {way['n_objects']:,} of the objects as {_in_words(way)}." for way in ways[:_WAYS]
    ]
    more = len(ways) - _WAYS
    others = f"Others were read in {more} more ways. " if more > 0 else ""
    return [*lines, f"{others}Rows dropped: {lost}."]
