"""Several batches as one, so that small ones are scanned together."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.prepare.cells import Points
from .batch import Batch
from .parsing.times import joined_times, kind_of_times


def kind_of_batch(batch: Batch) -> tuple[Any, ...]:
    """Return what batches must share for their curves to be scanned together, and unchanged."""
    kept = tuple((n, v.dtype.kind, getattr(v, "unit", None)) for n, v in batch.kept.items())
    values = batch.points.sign, batch.unit, len(batch.points.error) > 0, batch.band_names
    return values, kind_of_times(batch.stamps), batch.time_format, batch.ids.dtype.kind, kept


def end_to_end(batches: Sequence[Batch]) -> Batch:
    """Return the curves of batches of one `kind_of_batch`, in order. Their doubts are left out."""
    first = batches[0]
    if len(batches) == 1:
        return first
    arrays = map(np.concatenate, zip(*(batch.points[:4] for batch in batches), strict=True))
    sizes = [batch.offsets[1:] - batch.offsets[:-1] for batch in batches]
    starts = np.cumsum([0, *map(len, batches)]).tolist()
    whole = Batch(
        points=Points(*arrays, first.points.sign),  # type: ignore[call-arg, arg-type]
        offsets=np.append(0, np.cumsum(np.concatenate(sizes))),
        stamps=joined_times([b.stamps if b.rows is None else b.stamps[b.rows] for b in batches]),
        rows=None,
        band_names=first.band_names,
        unit=first.unit,
        dropped={},
        ids=np.concatenate([batch.ids for batch in batches]),
        kept={name: np.concatenate([b.kept[name] for b in batches]) for name in first.kept},
        time_format=first.time_format,
    )
    if any(batch.limit is not None for batch in batches):
        limits = (np.zeros(b.offsets[-1], bool) if b.limit is None else b.limit for b in batches)
        whole.limit = np.concatenate(list(limits))
    for start, batch in zip(starts, batches, strict=False):
        whole.refused |= {start + c: reason for c, reason in batch.refused.items()}
        for reason, counts in batch.dropped.items():
            own = whole.dropped.setdefault(reason, np.zeros(starts[-1], np.int64))
            own[start : start + len(batch)] = counts
    return whole
