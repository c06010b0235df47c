"""What the report says about the run as a whole."""

from collections import Counter
from typing import Any

import numpy as np
from astropy.table import QTable

from ..events.plain_columns import numbers_of
from ..events.printing.wording import shown_spells, skipped_by_kind
from ..events.tables.rows import has_flag, is_doubted, is_new
from ..read.checks.read_as import merged, reading_lines

_MOST_LISTED = 50
_MOST_CHARACTERS = 500
_DURATIONS = ("bin_size", "detrend", "minimum_duration", "maximum_duration")


def _section(title: str, pairs: list[Any]) -> dict[str, Any]:
    rows = [[str(cell)[:_MOST_CHARACTERS] for cell in pair] for pair in pairs[:_MOST_LISTED]]
    return {"title": title, "rows": rows, "count": len(pairs)}


def _faults(entries: list[dict[str, Any]]) -> list[list[Any]]:
    """Return a row for each object or file that was not scanned."""
    return [[entry.get(key, "") for key in ("object_id", "file", "reason")] for entry in entries]


def _details(events: QTable, dropped: Counter[str]) -> dict[str, list[Any]]:
    """Return the rows of each list of the run's details, under its title."""
    meta = events.meta
    options = meta.get("options", {}) | meta.get("reading", {})
    return {
        **{
            f"Skipped: {kind} ({len(entries):,})": _faults(entries)
            for kind, entries in skipped_by_kind(events).items()
        },
        "Files that could not be read": _faults(meta.get("failed", [])),
        "Rows dropped": [(why, f"{count:,}") for why, count in dropped.items() if count],
        "Options": [
            (name, f"{value:g} d" if name in _DURATIONS and isinstance(value, float) else value)
            for name, value in options.items()
        ],
        "Inputs": [(file,) for file in meta.get("inputs", [])],
        "Files that were ignored": [(file,) for file in meta.get("ignored", [])],
    }


def summarise(events: QTable) -> dict[str, Any]:
    """Return the run's totals, its lists of details, and how many events have each score."""
    meta, scores = events.meta, numbers_of(events, "score")
    members, ways = meta.get("members", [meta]), []
    dropped: Counter[str] = Counter()
    for member in members:
        dropped.update(member.get("dropped", {}))
        ways += member.get("read_as", [])
    totals = {
        "objects": meta.get("n_objects", len(members)),
        "measurements": meta.get("n_points"),
        "events": len(events),
        "new": is_new(events).sum() if "new" in events.colnames else None,
        "still growing": has_flag(events, "rising").sum(),
        "lasting changes": has_flag(events, "lasting").sum(),
        "likely artefacts": is_doubted(events).sum(),
        "objects skipped": len(meta.get("skipped", [])),
        "unreadable files": len(meta.get("failed", [])),
        "rows dropped": dropped.total(),
    }
    return {
        "version": meta.get("version", ""),
        "totals": totals,
        "reading": reading_lines({"read_as": merged(ways), "dropped": dropped}),
        "sections": [_section(*own) for own in _details(events, dropped).items()],
        "scores": np.unique(scores[np.isfinite(scores)].round(2), return_counts=True),
        "spells": shown_spells(events),
    }
