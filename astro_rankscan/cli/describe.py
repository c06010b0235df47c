"""``rankscan inspect``: how a file will be read."""

import contextlib
from typing import Any

import numpy as np
from astropy.time import Time, TimeDelta

from ..errors import printable
from ..read.batch import KEEP_FLAGGED
from ..read.checks.read_as import format_counts
from ..read.checks.values import warn_of
from ..read.files.folders import expand
from ..read.meaning.reading import Reading
from ..survey.parts import curve_tables, input_batches
from ..survey.sources import naming
from .arguments import as_flags
from .summary import shown_times


def _words(fact: Any) -> str:
    """Return text as it is, and names between commas."""
    names = [fact] if isinstance(fact, str) else fact
    return ", ".join(f"{name}" for name in names if name is not None) or "none"


def describe(source: str, keywords: dict[str, Any]) -> str:
    """Return what is made of the first table of a file, and of that table's first batch."""
    path, reading = expand(source, [])[0], Reading.of(keywords)
    with naming(path), contextlib.ExitStack() as keep:
        (store, layout), *others = curve_tables(path, reading, keep)
        batch = next(keep.enter_context(contextlib.closing(input_batches(path, reading))))
    first, time, sizes = layout.measures[0], batch.points.time, np.diff(batch.offsets)
    span = batch.times_at([time.argmin(), time.argmax()] if time.size else slice(0))
    ends, form = shown_times(span, batch.time_format)
    match batch.stamps:
        case Time() | TimeDelta():
            clock = f"{form or batch.stamps.format}, {batch.stamps.scale.upper()}"
        case stamps:
            clock = getattr(stamps, "unit", "days")
    values = _words(measure.value for measure in layout.measures)
    kind = "magnitudes" if batch.magnitudes else "flux"
    dropped = {reason: counts.sum() for reason, counts in batch.dropped.items()}
    objects = "1 object" if sizes.size == 1 else f"{sizes.size:,} objects"
    more = f"; {len(others):,} more tables" if others else ""
    limits = 0 if batch.limit is None else batch.limit.sum()
    flags = _words(dict.fromkeys(flag.column for flag in layout.flags))
    facts = {
        "file": f"{path}",
        "format": f"{store.form}; {store.n_rows:,} rows{more}",
        "read as": layout.survey.name,
        "columns": store.names,
        "time": f"{first.time} ({clock})",
        "value": f"{values} ({kind}, {batch.unit or 'no unit'})",
        "error": [measure.error for measure in layout.measures],
        "band": layout.band + layout.references or [m.band or None for m in layout.measures],
        "id": layout.ids or f"none; the object is named {batch.ids[0]}",
        "limits": f"{_words([layout.limit, layout.depth])} ({limits:,} in the first batch)",
        "flags": f"{flags}. {as_flags(KEEP_FLAGGED)}" if layout.flags else flags,
        "copied": [
            f"{kept.column or 'header'} as {kept.name.strip('_')}"
            for kept in layout.kept
            if kept.column or kept.value
        ],
        "first batch": f"{objects}, {time.size:,} points kept",
        "  ids": [*batch.ids[:3], "..." if sizes.size > 3 else None],
        "  points each": f"{sizes.min():,} to {sizes.max():,}",
        "  times": " to ".join(ends),
        "  bands": batch.band_names,
        "  dropped": format_counts(dropped),
    }
    warn_of(batch.doubts)
    return "\n".join(f"{name:<14}{printable(_words(fact))}" for name, fact in facts.items())
