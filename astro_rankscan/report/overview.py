"""What the report says about the run as a whole."""

from collections import Counter
from typing import Any

import numpy as np
from astropy.table import QTable

from ..arrays import Floats
from ..events.plain_columns import numbers_of, times_of
from ..events.printing.wording import counted, shown_spells, skipped_by_kind
from ..events.tables.rows import has_flag, is_doubted, is_new
from ..read.checks.read_as import merged, reading_lines

_MOST_LISTED = 50
_MOST_CHARACTERS = 500
_SCORE_BINS = 30
_MOST_PLOTTED = 10_000
_DURATIONS = ("bin_size", "detrend", "minimum_duration", "maximum_duration")


def _section(title: str, pairs: list[Any]) -> dict[str, Any]:
    rows = [[str(cell)[:_MOST_CHARACTERS] for cell in pair] for pair in pairs[:_MOST_LISTED]]
    return {"title": title, "rows": rows, "more": len(pairs) - len(rows)}


def _histogram(scores: Floats) -> dict[str, Any] | None:
    """Return counts of scores, in logarithmic bins if the scores span a wide range."""
    scores = scores[np.isfinite(scores)]
    if not scores.size:
        return None
    log = 0 < 20 * scores.min() < scores.max()
    counts, edges = np.histogram(np.log10(scores) if log else scores, _SCORE_BINS)
    return {"log": log, "range": edges[[0, -1]], "counts": counts}


def _details(events: QTable, dropped: Counter[str]) -> dict[str, list[Any]]:
    """Return the rows of each list at the bottom of the page, under its title."""
    meta = events.meta
    details: dict[str, list[Any]] = {
        "Times of shared events, when too many stars changed together": [
            (f"{start:.3f} to {stop:.3f}", counted(count, "event"), field and f"field {field}")
            for start, stop, count, field in shown_spells(events)
        ]
    }
    for kind, entries in skipped_by_kind(events).items():
        details[f"Skipped: {kind} ({len(entries):,})"] = [
            (
                f"{x['object_id']} ({file})" if (file := x.get("file")) else x["object_id"],
                x["reason"],
            )
            for x in entries
        ]
    options = meta.get("options", {}) | meta.get("reading", {})
    return details | {
        "Files that could not be read": [(x["file"], x["reason"]) for x in meta.get("failed", [])],
        "Rows dropped": [(why, f"{count:,}") for why, count in dropped.items() if count],
        "Options": [
            (name, f"{value:g} d" if name in _DURATIONS and isinstance(value, float) else value)
            for name, value in options.items()
        ],
        "Inputs": [(file,) for file in meta.get("inputs", [])],
        "Files that were ignored": [(file,) for file in meta.get("ignored", [])],
    }


def summarise(events: QTable) -> dict[str, Any]:
    """Return the run's totals, its lists of details, and its events' scores and times.

    The best events come first.
    """
    meta, scores, doubted = events.meta, numbers_of(events, "score"), is_doubted(events)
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
        "likely artefacts": doubted.sum(),
        "objects skipped": len(meta.get("skipped", [])),
        "unreadable files": len(meta.get("failed", [])),
        "rows dropped": dropped.total(),
    }
    timeline = {
        "time": times_of(events, "t_peak").values,
        "score": np.nan_to_num(scores).round(2),
        "doubted": doubted.astype(int),
    }
    return {
        "version": meta.get("version", ""),
        "totals": {name: count for name, count in totals.items() if count is not None},
        "reading": reading_lines({"read_as": merged(ways), "dropped": dropped}),
        "sections": [_section(*own) for own in _details(events, dropped).items() if own[1]],
        "scores": _histogram(scores),
        "timeline": {
            **{name: values[:_MOST_PLOTTED] for name, values in timeline.items()},
            "spells": [[start, stop] for start, stop, *_ in shown_spells(events)],
        },
    }
