"""``rankscan inspect``: how a file will be read."""

import contextlib
from typing import Any

import numpy as np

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


def _names(names: Any) -> str:
    return ", ".join(str(name) for name in names if name is not None) or "none"


def describe(source: str, keywords: dict[str, Any]) -> str:
    """Return what is made of the first table of a file, and of that table's first batch."""
    path, reading = expand(source, [])[0], Reading.of(keywords)
    with naming(path), contextlib.ExitStack() as keep:
        (store, layout), *others = curve_tables(path, reading, keep)
        batch = next(keep.enter_context(contextlib.closing(input_batches(path, reading))))
    more = len(others)
    first, time = layout.measures[0], batch.points.time
    ends, form = shown_times(
        batch.times_at([time.argmin(), time.argmax()] if len(time) else slice(0)), batch.time_format
    )
    clock = getattr(batch.stamps, "unit", "days")
    if hasattr(batch.stamps, "scale"):
        clock = f"{form or batch.stamps.format}, {batch.stamps.scale.upper()}"
    values = _names(measure.value for measure in layout.measures)
    kind = "magnitudes" if batch.magnitudes else "flux"
    dropped = {reason: int(counts.sum()) for reason, counts in batch.dropped.items()}
    limits = 0 if batch.limit is None else int(batch.limit.sum())
    objects = "1 object" if len(batch) == 1 else f"{len(batch):,} objects"
    facts = {
        "file": path,
        "format": f"{store.form}; {store.n_rows:,} rows" + f"; {more:,} more tables" * bool(more),
        "read as": layout.survey.name,
        "columns": _names(store.names),
        "time": f"{first.time} ({clock})",
        "value": f"{values} ({kind}, {batch.unit or 'no unit'})",
        "error": _names(measure.error for measure in layout.measures),
        "band": _names(
            layout.band + layout.references or (m.band or None for m in layout.measures)
        ),
        "id": _names(layout.ids) if layout.ids else f"none; the object is named {batch.ids[0]}",
        "limits": _names([layout.limit, layout.depth]) + f" ({limits:,} in the first batch)",
        "flags": _names(dict.fromkeys(flag.column for flag in layout.flags))
        + f". {as_flags(KEEP_FLAGGED)}" * bool(layout.flags),
        "copied": _names(
            f"{kept.column or 'header'} as {kept.name.strip('_')}"
            for kept in layout.kept
            if kept.column or kept.value
        ),
        "first batch": f"{objects}, {len(time):,} points kept",
        "  ids": _names(batch.ids[:3]) + ", ..." * (len(batch) > 3),
        "  points each": f"{np.diff(batch.offsets).min():,} to {np.diff(batch.offsets).max():,}",
        "  times": " to ".join(ends) or "none",
        "  bands": _names(batch.band_names),
        "  dropped": format_counts(dropped) or "none",
    }
    warn_of(batch.doubts)
    return "\n".join(f"{name:<14}{printable(fact)}" for name, fact in facts.items())
