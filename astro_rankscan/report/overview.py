"""What the report says about the run as a whole."""

import re
from collections import Counter, defaultdict
from typing import Any

import numpy as np
from astropy.table import QTable

from ..events.tables.rows import has_flag, is_doubted, is_new, shown_spells
from ..read.checks.read_as import merged, reading_lines
from ..read.parsing.times import time_axis

_MOST_LISTED = 50
_MOST_CHARACTERS = 500
_SCORE_BINS = 30
_MOST_PLOTTED = 10_000
_DURATIONS = ("bin_size", "detrend", "minimum_duration", "maximum_duration")


def _section(title: str, pairs: list[Any]) -> dict[str, Any]:
    rows = [[str(cell)[:_MOST_CHARACTERS] for cell in pair] for pair in pairs[:_MOST_LISTED]]
    return {"title": title, "rows": rows, "more": len(pairs) - len(rows)}


def _skipped(entries: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Group the objects by the opening of their reason, before its particular numbers."""
    groups = defaultdict(list)
    for entry in entries:
        kind = re.split(r"[:(]", entry["reason"], maxsplit=1)[0].strip()
        where = f" ({entry['file']})" if entry.get("file") else ""
        groups[kind].append((f"{entry['object_id']}{where}", entry["reason"]))
    return [_section(f"Skipped: {kind} ({len(rows):,})", rows) for kind, rows in groups.items()]


def _histogram(scores: Any) -> dict[str, Any] | None:
    """Return counts of scores, in logarithmic bins if the scores span a wide range."""
    scores = scores[np.isfinite(scores)]
    if not len(scores):
        return None
    log = bool(scores.min() > 0 and scores.max() > 20 * scores.min())
    counts, edges = np.histogram(np.log10(scores) if log else scores, _SCORE_BINS)
    return {"log": log, "range": [float(edges[0]), float(edges[-1])], "counts": counts.tolist()}


def _timeline(ranked: QTable) -> dict[str, Any]:
    """Return the peak and the score of the best events, and the times of the shared ones."""
    best = ranked[:_MOST_PLOTTED]
    return {
        "time": time_axis(best["t_peak"], ranked.meta.get("time_format")).values.tolist(),
        "score": np.round(np.nan_to_num(np.asarray(best["score"])), 2).tolist(),
        "doubted": is_doubted(best).astype(int).tolist(),
        "spells": [[spell["start"], spell["stop"]] for spell in shown_spells(ranked)],
    }


def summarise(events: QTable) -> dict[str, Any]:
    """Return the run's totals, its lists of details, and its events' scores and times.

    The best events come first.
    """
    meta = events.meta
    dropped: Counter[str] = Counter()
    for part in meta.get("members", [meta]):
        dropped.update(part.get("dropped", {}))
    ways = [way for part in meta.get("members", [meta]) for way in part.get("read_as", [])]
    skipped, failed = meta.get("skipped", []), meta.get("failed", [])
    totals = {
        "objects": meta.get("n_objects", len(meta.get("members", [meta]))),
        "measurements": meta.get("n_points"),
        "events": len(events),
        "new": is_new(events).sum() if "new" in events.colnames else None,
        "still growing": has_flag(events, "rising").sum(),
        "lasting changes": has_flag(events, "lasting").sum(),
        "likely artefacts": is_doubted(events).sum(),
        "objects skipped": len(skipped),
        "unreadable files": len(failed),
        "rows dropped": dropped.total(),
    }
    options = [
        (name, f"{value:g} d" if name in _DURATIONS and isinstance(value, float) else value)
        for name, value in (meta.get("options", {}) | meta.get("reading", {})).items()
    ]
    spells = [
        (
            f"{s['start']:.3f} to {s['stop']:.3f}",
            f"{s['n_events']:,} event" + "s" * (s["n_events"] != 1),
            s["field"] and f"field {s['field']}",
        )
        for s in shown_spells(events)
    ]
    sections = [
        _section("Times of shared events, when too many stars changed together", spells),
        *_skipped(skipped),
        _section("Files that could not be read", [(f["file"], f["reason"]) for f in failed]),
        _section("Rows dropped", [(why, f"{n:,}") for why, n in dropped.items() if n]),
        _section("Options", options),
        _section("Inputs", [(file, "") for file in meta.get("inputs", [])]),
        _section("Files that were ignored", [(file, "") for file in meta.get("ignored", [])]),
    ]
    return {
        "version": str(meta.get("version", "")),
        "totals": {name: int(count) for name, count in totals.items() if count is not None},
        "reading": reading_lines({"read_as": merged(ways), "dropped": dropped}),
        "sections": [section for section in sections if section["rows"]],
        "scores": _histogram(np.asarray(events["score"], float)),
        "timeline": _timeline(events),
    }
