"""Check each of the files that are joined against the others, and put them in the same terms."""

import dataclasses
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from astropy.time import Time, TimeDelta

from ..arrays import Floats, Ints
from .batch import Batch
from .parsing.columns import distinct_labels
from .parsing.times import MISSION_DAYS, MJD_ZERO, MODIFIED, as_modified, is_dated

_OFFSET = re.compile(r"jd\w*\.?\s*[-_\u2212]?\s*(2\d{6}(\.\d+)?)")
_WHOLE = re.compile(r"(-?\d+)\.0+")
_DECIMAL = re.compile(r".*\.\d+")
_FAR = 6000.0  # days; the usual origins lie at least so far apart
_OTHER_UNIT = 3.0  # times the usual size of the values
_NO_IDS = (
    "None of its ids is in another file, so this file was not joined to any other. Spell each id "
    "the same way in all files, or name the column of ids with id_column."
)
_FAR_OFF = (
    "The times in this file are over 16 years from those in the other files, so they may count "
    "from another origin. Convert the times, or put the origin in the column's name, as in "
    "'HJD-2450000'."
)
_NO_BAND = (
    "This file names no band, and other files have several, so its rows were treated as a "
    "separate band. Add a band column to this file."
)
_OTHER_BANDS = (
    "This file shares no band and no times with the other files, so each of its bands got a "
    "separate baseline. If the bands are the same, spell their names the same way in all files."
)
_NO_UNIT = (
    "Only some files state a unit, and the values in this file differ in size from those in the "
    "first file. The values were not converted. State the unit in every file."
)


def named_origin(name: object) -> float | None:
    """Return the Julian date from which a column of times counts, if its name gives it."""
    text = str(name).lower()
    return float(offset[1]) if (offset := _OFFSET.search(text)) else MISSION_DAYS.get(text)


def days_to_modified(batch: Batch) -> Floats:
    """Return the days that make each curve's times modified Julian dates, or 0 if unknown."""
    if is_dated(batch.stamps) or not batch.points.time.size:
        return np.zeros(len(batch))
    first = batch.points.time.take(batch.offsets[:-1], mode="clip")
    origin = named_origin(batch.roles.get("time")) or MJD_ZERO
    return np.where(as_modified(first) != first, 0.0, origin) - MJD_ZERO


def modified_dates(batch: Batch, days: Floats) -> Floats:
    """Return the times of the points, with each curve's `days_to_modified` added."""
    return batch.points.time + days.repeat(batch.sizes)


def holds_dates(batch: Batch) -> bool:
    """Say whether the times are dates, and not days from an unknown origin."""
    if is_dated(batch.stamps):
        return not isinstance(batch.stamps, TimeDelta)
    low, high = MODIFIED
    return all(low < day < high for day in batch.points.time[:1]) or any(days_to_modified(batch))


def with_dates_like(batch: Batch, model: Any) -> Batch:
    """Return dates as numbers, `Time` or ``datetime64``, whichever the ``model`` is.

    Numbers state no time scale, so they are taken to be on that of the others.
    """
    if _form(batch.stamps) == _form(model):
        return batch
    stamps = days = modified_dates(batch, days_to_modified(batch))
    if isinstance(model, Time):
        stamps = Time(days, format="mjd", scale=model.scale)
    elif is_dated(model):
        stamps = Time(days, format="mjd").datetime64
    roles = {**batch.roles, "time": "mjd"}  # the old name may have given another origin
    return dataclasses.replace(batch.with_days(days), stamps=stamps, roles=roles)


def _form(stamps: Any) -> object:
    return type(stamps) if is_dated(stamps) else "numbers"


def plain_id(name: str) -> str:
    """Return an id without the ``.0`` that a spreadsheet or pandas may have added."""
    return whole[1] if (whole := _WHOLE.fullmatch(name)) else name


def plain_ids(ids: Any) -> Any:
    """Return each `plain_id`, unless an id such as ``3.1`` shows that the decimals are meant."""
    if ids.dtype.kind != "U" or not np.char.endswith(ids, "0").any():
        return ids
    names, codes = distinct_labels(ids)
    plain = [*map(plain_id, names)]
    return ids if any(map(_DECIMAL.fullmatch, plain)) else np.array(plain, str)[codes]


@dataclasses.dataclass
class Contents:
    """What one file holds. ``size`` is that of its values, and ``shares_ids`` is found out last."""

    file: Any
    first: float = np.inf
    last: float = -np.inf
    size: float = np.nan
    has_unit: bool = False
    bands: set[str] = dataclasses.field(default_factory=set)
    n_objects: int = 0
    shares_ids: bool = False

    def add(self, batch: Batch, days: Floats, unit: Any) -> None:
        """Take in a batch of the file, its `modified_dates`, and the unit that it stated."""
        self.first, self.last = days.min(initial=self.first), days.max(initial=self.last)
        if days.size and np.isnan(self.size):
            self.size = np.median(np.abs(batch.points.value[:10_000]))
        self.bands.update(batch.band_names)
        self.has_unit = unit is not None
        self.n_objects += len(batch)


def note_shared_ids(files: list[Contents], ids: Any, sources: Ints) -> None:
    """Mark the files that have any of these ids in common. ``sources`` numbers each one's file."""
    _, first, which = np.unique(ids, return_index=True, return_inverse=True)
    earlier = sources[first[which]]
    for number in np.unique(np.compress(sources != earlier, [sources, earlier], axis=1)):
        files[number].shares_ids = True


def _far_off(files: list[Contents]) -> list[Contents]:
    """Return the files on the emptier side of a gap in time that is longer than both sides."""
    files = sorted(files, key=lambda own: own.first)
    start = reached = files[0].first
    stop = max(own.last for own in files)
    for k, own in enumerate(files):
        before, after = reached - start, stop - own.first
        if own.first - reached > max(_FAR, before, after):
            return files[:k] if before < after else files[k:]
        reached = max(reached, own.last)
    return []


def disagreements(files: list[Contents]) -> Iterator[tuple[str, Any]]:
    """Yield a doubt and its file, for each way in which one does not fit the others."""
    files = [own for own in files if own.first <= own.last]
    if len(files) < 2:
        return
    model, bands = files[0], Counter(band for own in files for band in own.bands)
    for own in _far_off(files):
        yield _FAR_OFF, own.file
    for own in files:
        if own.n_objects > 1 and not own.shares_ids:
            yield _NO_IDS, own.file
        if not own.bands and len(bands) > 1:
            yield _NO_BAND, own.file
        alone = own.shares_ids and own.bands and all(bands[band] == 1 for band in own.bands)
        if alone and own.bands < bands.keys():
            others = (other for other in files if other is not own)
            if not any(other.first <= own.last and own.first <= other.last for other in others):
                yield _OTHER_BANDS, own.file
        low, high = sorted([own.size, model.size])
        if own.has_unit != model.has_unit and high > _OTHER_UNIT * low:
            yield _NO_UNIT, own.file
