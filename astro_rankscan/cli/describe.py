"""``rankscan inspect``: how a file will be read."""

import contextlib
from typing import Any

import numpy as np

from ..errors import printable
from ..events.printing.wording import counted
from ..options import Keywords
from ..read.batch import KEEP_FLAGGED, Batch
from ..read.checks.read_as import format_counts, read_as
from ..read.checks.values import warn_of
from ..read.files.folders import expand
from ..read.meaning.reading import Reading
from ..read.parsing.times import time_axis
from ..survey.parts import curve_tables, input_batches
from ..survey.sources import naming
from .arguments import as_flags


def _words(fact: Any) -> str:
    """Return text as it is, and names between commas."""
    names = [fact] if isinstance(fact, str) else fact
    return ", ".join(f"{name}" for name in names if name is not None) or "none"


def _span(batch: Batch) -> str:
    """Return the first and the last time as they were given, or in their mission's days."""
    days = batch.points.time
    ends = batch.times_at([days.argmin(), days.argmax()] if days.size else [])
    axis = time_axis(ends, batch.time_format)
    shown = axis.values if axis.unit.lower() == batch.time_format else getattr(ends, "value", ends)
    return " to ".join(f"{time:.4f}" if isinstance(time, float) else f"{time}" for time in shown)


def describe(source: str, keywords: Keywords) -> str:
    """Return what is made of the first table of a file, and of that table's first batch."""
    path, reading = expand(source, [])[0], Reading.of(keywords)
    with naming(path), contextlib.ExitStack() as keep:
        (store, layout), *others = curve_tables(path, reading, keep)
        batch = next(keep.enter_context(contextlib.closing(input_batches(path, reading))))
    way, sizes = read_as(batch), np.diff(batch.offsets)
    values = _words(measure.value for measure in layout.measures)
    dropped = {reason: counts.sum() for reason, counts in batch.dropped.items()}
    more = f"; {len(others):,} more tables" if others else ""
    limits = _words([layout.limit, layout.depth])
    flags = _words(dict.fromkeys(flag.column for flag in layout.flags))
    facts = {
        "file": f"{path}",
        "format": f"{store.form}; {store.n_rows:,} rows{more}",
        "read as": layout.survey.name,
        "columns": store.names,
        "time": f"{layout.measures[0].time} ({way['time_unit'] or 'days'})",
        "value": f"{values} ({way['kind']}, {batch.unit or 'no unit'})",
        "error": [measure.error for measure in layout.measures],
        "band": layout.band + layout.references or [m.band or None for m in layout.measures],
        "id": layout.ids or f"none; the object is named {batch.ids[0]}",
        "limits": f"{limits} ({way['n_limits']:,} in the first batch)",
        "flags": f"{flags}. {as_flags(KEEP_FLAGGED)}" if layout.flags else flags,
        "copied": [
            f"{kept.column or 'header'} as {kept.name.strip('_')}"
            for kept in layout.kept
            if kept.column or kept.value
        ],
        "first batch": f"{counted(sizes.size, 'object')}, {batch.points.time.size:,} points kept",
        "  ids": [*batch.ids[:3], "..." if sizes.size > 3 else None],
        "  points each": f"{sizes.min():,} to {sizes.max():,}",
        "  times": _span(batch),
        "  bands": batch.band_names,
        "  dropped": format_counts(dropped),
    }
    warn_of(batch.doubts)
    return "\n".join(f"{name:<14}{printable(_words(fact))}" for name, fact in facts.items())
