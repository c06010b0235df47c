"""The last steps of reading, which need all of an object's rows, from whichever files."""

from collections.abc import Iterator

import astropy.units as u
import numpy as np

from .batch import EITHER_SIGN, REPEATED, Batch
from .failed import without_failed
from .observers import on_one_zero_point
from .parsing.units import MICROJANSKY, PER_MAG
from .references import apart_by_reference
from .upright import by_errors, by_magnitudes
from .zero_points import with_zero_points

# The `Batch.notes` that ask for each step.
MAY_REPEAT, REFERENCE, NEGATIVE = "may repeat", "reference", "negative"
OBSERVER, MAGNITUDE, ZERO_POINT = "observer", "magnitude", "zero point"


def _without_repeats(batch: Batch) -> Batch:
    """Keep one of the rows with the same time and band: a detection, and then the first given."""
    time, band, rows = batch.points.time, batch.points.band, batch.source_rows()
    keys = [rows, time, batch.curve_of_points(), *([band] if len(band) else [])]
    order = np.lexsort(
        [rows, np.zeros(len(rows)) if batch.limit is None else batch.limit, *keys[1:]]
    )
    again = np.zeros(len(order), bool)
    again[order[1:]] = np.all([key[order[1:]] == key[order[:-1]] for key in keys[1:]], axis=0)
    return batch.without({REPEATED: again})


def _signed(batch: Batch) -> Iterator[Batch]:
    """Yield curves in magnitudes, and then in flux those that a difference image shows fading.

    Such a magnitude is that of the missing flux.
    """
    negative = batch.notes[NEGATIVE].astype(bool) & (True if batch.limit is None else ~batch.limit)
    fading = np.zeros(len(batch), bool)
    fading[batch.curve_of_points()[negative]] = True
    if not fading.all():
        yield batch.curves(~fading) if fading.any() else batch
    if fading.any():
        part, sign = batch.curves(fading), 1 - 2 * negative[fading[batch.curve_of_points()]]
        flux, error = np.exp(PER_MAG * (MICROJANSKY - part.points.value)), part.points.error
        error = error * flux * PER_MAG if len(error) else error
        part.points = part.points._replace(value=sign * flux, error=error, sign=1.0)
        part.unit = u.uJy
        yield part if part.limit is None else part.without({EITHER_SIGN: part.limit})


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
