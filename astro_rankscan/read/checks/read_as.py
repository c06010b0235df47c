"""How the input was read: the record in ``meta["read_as"]``, and the line that says it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..batch import Batch
from ..meaning.plausible import DATES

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
    if len(time) == 0:
        return ""
    return "JD" if DATES[0][0] < time[0] < DATES[0][1] else "days"


def read_as(batch: Batch) -> dict[str, Any]:
    """Return the record of a batch. For arrays, the columns' names are None."""
    roles = batch.roles or dict.fromkeys(("survey", "time", "value", "error", "band"))
    return roles | {
        "time_unit": _time_unit(batch),
        "kind": "magnitudes" if batch.magnitudes else "flux",
        "unit": None if batch.unit is None else str(batch.unit),
        "bands": list(batch.band_names),
        "n_limits": 0 if batch.limit is None else int(np.count_nonzero(batch.limit)),
        "n_objects": int(np.count_nonzero(batch.offsets[1:] > batch.offsets[:-1])),
    }


def merged(records: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Return one record for each way in which points were read, the commonest first."""
    ways: dict[str, dict[str, Any]] = {}
    for record in records:
        key = repr([record[name] for name in sorted(record) if name not in _SUMMED])
        way = ways.setdefault(key, {**record, "n_objects": 0, "n_limits": 0})
        way["bands"] = sorted({*way["bands"], *record["bands"]})
        way["n_objects"] += record["n_objects"]
        way["n_limits"] += record["n_limits"]
    order = sorted(ways, key=lambda key: (-ways[key]["n_objects"], key))
    return [ways[key] for key in order if ways[key]["n_objects"]] or [ways[k] for k in order[:1]]


def _in_words(way: Mapping[str, Any]) -> str:
    bands, unit = way["bands"], f" in {way['unit']}" * (way["unit"] not in (None, "mag"))
    names = ", ".join(bands[:_SHOWN]) + f" and {len(bands) - _SHOWN} more" * (len(bands) > _SHOWN)
    parts = [
        f"time {way['time'] or 'as given'}" + f" ({way['time_unit']})" * bool(way["time_unit"]),
        f"{way['value'] or 'values'} as {way['kind']}{unit}",
        f"errors {way['error']}" if way["error"] else "no errors" * bool(way["value"]),
        f"bands {names}" + f" ({way['band']})" * bool(way["band"]) if bands else "one band",
        {0: "no limits", 1: "1 limit"}.get(way["n_limits"], f"{way['n_limits']:,} limits"),
        way.get("aliases"),
    ]
    return f"{way['survey'] or 'arrays'}: " + "; ".join(filter(None, parts))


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
    others = f"Others were read in {len(ways) - _WAYS} more ways. " * (len(ways) > _WAYS)
    return [*lines, f"{others}Rows dropped: {lost}."]
