"""Choose the columns that label the measurements: their objects, bands, limits and quality."""

from collections.abc import Collection

import numpy as np

from ..parsing.columns import is_blank, is_text, to_flags, to_floats, to_labels
from ..surveys.conventions import NOT_GOOD, NOT_TRUE, Flags, Survey
from ..tables.store import CHUNK, PEEK
from ..terms import Names
from . import names
from .column import NO_COLUMN, Column, Columns, best, first, with_tops
from .plausible import MOSTLY, advance
from .reading import Reading

_DISTINCT = 0.9  # of the rows


def numbers_rows(column: Column) -> bool:
    """Say whether a column differs in nearly every row, and so names measurements, not objects."""
    for rows in (PEEK, CHUNK):
        labels = to_labels(column.store.peek(column.name, rows=rows))
        if np.unique(labels).size <= _DISTINCT * labels.size:
            return False
    return 1 < column.store.n_rows <= CHUNK


def find_ids(table: Columns, survey: Survey, reading: Reading, time: Column) -> Columns:
    """Return the columns that make the id."""
    if reading.id_column is not None:
        return table.scalars.named(reading.id_column, "id_column")
    for words in map(str.split, survey.ids):
        if len(columns := table.scalars.usual(*words)) == len(words):
            return columns

    def names_objects(column: Column) -> bool:
        if time.nested or column.word not in names.VAGUE_ID_NAMES:
            return True
        if all(map(names.OBSERVATORY.fullmatch, to_labels(column.cells))):
            return False
        # A night's file has one row for each star, and its times do not advance.
        return bool(reading.join_files and not advance(time.finite)) or not numbers_rows(column)

    usual = table.scalars.usual(*names.ID_NAMES)
    return first(c for c in usual if c.word not in survey.ignored and names_objects(c)).alone


def _holds_bands(column: Column) -> bool:
    """Say whether a column holds the names of several filters, and little else."""
    if not is_text(column.head) or not any(map(names.is_band_label, column.head_labels)):
        return False
    bands = [names.is_band_label(label) for label in column.counts if label]
    return sum(bands) >= max(MOSTLY * len(bands), 2)


def find_band(
    series: Columns, survey: Survey, reading: Reading, taken: Collection[object]
) -> Columns:
    """Return the columns that make the band. One of any name may show itself by its filters."""
    if reading.band_column is not None:
        return series.named(reading.band_column, "band_column")
    if band := best(series.usual(*names.BAND_NAMES, *survey.band), bool):
        return band.alone
    others = {*survey.ignored, *survey.flags}
    free = [c for c in series if c.name not in taken and c.word not in others]
    # Looking into a column takes time, so those that are known to hold numbers are passed over.
    free = [c for c in free if not (c.unit or c.says.quality)]
    return first(c for c in with_tops(free) if _holds_bands(c)).alone


def find_references(series: Columns, survey: Survey, ids: Columns) -> Names:
    """Return the names of the columns that tell which rows of a band share a baseline."""
    systems = series.usual("magsys", "zpsys", "magsystem")  # such as AB and Vega
    found = series.usual(*survey.references) + [c for c in systems if len(c.counts) > 1]
    return tuple(column.name for column in found if column not in ids)


def _marks(column: Column) -> bool:
    """Say whether a column holds yes and no, from its first filled cells on."""
    pieces = column.store.pieces(column.name) if is_blank(column.cells) else [column.cells]
    return to_flags(next((x for x in pieces if not is_blank(x)), column.cells)) is not None


def find_limits(series: Columns, reading: Reading, value: Column) -> tuple[Column, Column]:
    """Return the column that marks limits, and the one with the depth where a value is blank."""
    if reading.limit_column is None:
        marks = first(c for c in series.usual(*names.LIMIT_NAMES) if _marks(c))
        depths = [c for c in series.usual(*names.DEPTH_NAMES) if c is not marks and c.numeric]
        return marks, best(depths, bool)
    given = series.one(reading.limit_column, "limit_column")
    if not given or to_flags(given.cells) is not None:
        return given, NO_COLUMN
    # A few small whole numbers are flags of some other kind, which are refused later.
    flags = np.isin(given.finite, range(-1, 10)).all()
    blanks = (np.isnan(to_floats(x, f"{value}")).any() for x in value.store.pieces(value.name))
    return (given, NO_COLUMN) if flags and not any(blanks) else (NO_COLUMN, given)


def find_cuts(series: Columns, known: Flags, reading: Reading) -> Flags:
    """Return the quality cuts that the user has named, or else those ``known`` that apply."""
    if reading.keep_flagged:
        return {}
    if reading.quality_column is not None:
        chosen = series.named(reading.quality_column, "quality_column")
        return {c.name: NOT_TRUE if c.says.good else NOT_GOOD for c in chosen}
    return {c.name: rule for word, rule in known.items() if (c := series.first(word))}
