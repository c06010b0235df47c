"""The last steps of reading, which need all of an object's rows, from whichever files."""

from collections.abc import Iterator

import astropy.units as u
import numpy as np

from .batch import EITHER_SIGN, REPEATED, Batch
from .corrections.failed import without_failed
from .corrections.observers import on_one_zero_point
from .corrections.references import apart_by_reference
from .corrections.upright import by_errors, by_magnitudes
from .corrections.zero_points import with_zero_points
from .parsing.units import MICROJANSKY, PER_MAG

# The `Batch.notes` that ask for each step.
MAY_REPEAT, REFERENCE, NEGATIVE = "may repeat", "reference", "negative"
OBSERVER, MAGNITUDE, ZERO_POINT = "observer", "magnitude", "zero point"


def _without_repeats(batch: Batch) -> Batch:
    """Keep one of the rows with the same time and band: a detection, and then the first given."""
    moment = batch.series.runs(batch.points.time)
    rank = batch.source_rows() + np.where(batch.detected, 0, len(batch.stamps))  # limits come last
    return batch.without({REPEATED: rank > moment.lowest(rank)})


def _signed(batch: Batch) -> Iterator[Batch]:
    """Yield curves in magnitudes, and then in flux those that a difference image shows fading.

    Such a magnitude is that of the missing flux.
    """
    fading = batch.count(batch.notes[NEGATIVE] & batch.detected) > 0
    if not fading.all():
        yield batch.curves(~fading) if fading.any() else batch
    if fading.any():
        part = batch.curves(fading)
        flux, error = np.exp(PER_MAG * (MICROJANSKY - part.points.value)), part.points.error
        error = error * flux * PER_MAG if error.size else error
        value = np.where(part.notes[NEGATIVE], -flux, flux)
        part.points, part.unit = part.points._replace(value=value, error=error, sign=1.0), u.uJy
        yield part.without({EITHER_SIGN: ~part.detected})


def finished(batch: Batch) -> Iterator[Batch]:
    """Yield the curves once all steps are taken that their notes ask for."""
    batch = _without_repeats(batch) if MAY_REPEAT in batch.notes else batch
    batch = without_failed(by_errors(batch))
    for note, step in (
        (ZERO_POINT, with_zero_points),
        (MAGNITUDE, by_magnitudes),
        (OBSERVER, on_one_zero_point),
        (REFERENCE, apart_by_reference),
    ):
        batch = step(batch, batch.notes[note]) if note in batch.notes else batch
    yield from _signed(batch) if NEGATIVE in batch.notes else [batch]
