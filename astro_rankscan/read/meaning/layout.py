"""Decide what a table's columns mean. Files, tables in memory and rows all come through here."""

import dataclasses
import functools
from typing import Any

import numpy as np

from ..parsing.columns import parse_numbers
from ..parsing.times import MISSION_DAYS, Clock
from ..parsing.units import is_magnitude, parse_unit, value_unit_in
from ..surveys.conventions import Measure, QualityCut, Survey
from ..surveys.known import BARE
from ..tables.in_memory import CHOSEN_CUTS
from ..tables.store import Store
from ..tables.views import Counted, Preferring, Stacked
from ..terms import ByName, Doubts, Names
from .aliases import find_aliases
from .by_position import by_position
from .clock import find_clock
from .column import NO_COLUMN, Column, Columns, first
from .diagnostics import find_diagnostics
from .measures import find_measures, find_time, magnitude_beside, series_of
from .names import OBSERVER_NAMES, ZERO_POINT_NAMES
from .per_object import Kept, find_kept
from .pipelines import ROLL, follows_roll, is_clipped, undetrended
from .reading import SET_MAGNITUDES, Reading
from .recognition import recognise
from .roles import find_band, find_cuts, find_ids, find_limits, find_references
from .row_units import find_row_units
from .time_of_day import with_time_of_day

_FAINTEST = 40.0  # no magnitude is larger


@dataclasses.dataclass(frozen=True)
class Layout:
    """The columns and conventions of one table.

    Attributes
    ----------
    survey : Survey
    measures : tuple of Measure
        One, or one for each band where they lie side by side. Each has all of its flags.
    band, ids, references : tuple
        The columns that together make each of these.
    reference_dates : tuple of float
        As in `Survey`.
    limit, bounds
        The columns that mark limits as true, or as ``<`` and ``>``; or None.
    depth, sign, zero_point, spare_id, observer
        The column for each of those, or None. A depth stands in where the star was not detected.
    common_zero : float or None
        The zero point that fluxes are brought to, if the survey says that they must be.
    unit_column, factors
        If the rows differ in their units: the column of those, and the factor for each label.
    aliases : dict
        The id that each name stands for, where observers type the names.
    diagnostics : tuple
        The columns that record the instrument's state.
    guess_limits : bool
        Whether to take for limits the rows that only look like them.
    kept : tuple of Kept
    clock : Clock
    time_format, clipped
        As in `Batch`.
    unit, error_unit : Unit or None
        Of the values and of their errors.
    magnitudes : bool
    settled : bool
        Whether the user, a unit or the survey has said if the values are magnitudes.
    doubts : list of str
        What was guessed, as warnings.
    in_pieces : bool
        Whether other tables may hold more of the same curves.
    """

    survey: Survey
    measures: tuple[Measure, ...]
    band: Names
    ids: Names
    references: Names
    reference_dates: tuple[float, ...]
    limit: Any
    bounds: Any
    depth: Any
    guess_limits: bool
    sign: Any
    zero_point: Any
    common_zero: float | None
    unit_column: Any
    factors: dict[str, float]
    aliases: dict[str, str]
    spare_id: Any
    observer: Any
    diagnostics: Names
    kept: tuple[Kept, ...]
    clock: Clock
    time_format: str | None
    clipped: bool
    unit: Any
    error_unit: Any
    magnitudes: bool
    settled: bool
    doubts: Doubts
    in_pieces: bool

    @property
    def flags(self) -> list[QualityCut]:
        """Those of all bands."""
        cuts = (QualityCut(*cut) for measure in self.measures for cut in measure.flags.items())
        return list(dict.fromkeys(cuts))

    @functools.cached_property
    def roles(self) -> dict[str, Any]:
        """The columns that are used, as the user is told of them."""

        def names(columns: Any) -> str | None:
            return ", ".join(dict.fromkeys(str(c) for c in columns if c is not None)) or None

        same = ", ".join(f"{x} as {star}" for x, star in self.aliases.items() if x and x != star)
        rare = {"observer": self.observer, "zero_point": self.zero_point, "aliases": same}
        _, values, errors, times, *_ = zip(*self.measures, strict=True)
        bands = self.band + self.references
        usual = {"time": times, "value": values, "error": errors, "band": bands}
        return {
            "survey": self.survey.name,
            **{role: names(columns) for role, columns in usual.items()},
            **{role: text for role, text in rare.items() if text},
        }

    def id_kinds(self) -> ByName:
        """Return the columns that tell objects apart, as `kinds` has them."""
        return {name: "labels" for name in (*self.ids, self.spare_id) if name is not None}

    @functools.cached_property
    def kinds(self) -> ByName:
        """The columns to read, and what each holds."""
        numbers = [name for m in self.measures for name in (m.value, m.error, m.check)]
        marks = [self.limit, self.bounds, self.sign, self.observer, self.unit_column]
        kinds = dict.fromkeys(self.diagnostics, "numbers")
        kinds |= dict.fromkeys([*self.band, *self.references, *marks], "labels")
        kinds |= {
            name: "labels" if isinstance(rule, str) else "numbers" for name, rule in self.flags
        }
        kinds |= dict.fromkeys([*numbers, self.depth, self.zero_point], "numbers")
        kinds |= {measure.time: "times" for measure in self.measures}
        return {name: kind for name, kind in kinds.items() if name is not None}


def _whole(store: Store, table: Columns, survey: Survey) -> Store:
    """Return a table in which each curve is in one piece, and has its times."""
    parents = {column.parent for column in table}
    if len(stacked := [name for name in survey.stacked if name in parents]) > 1:
        return Stacked(store, stacked)
    for nest in survey.nests:
        if nest in parents:
            return Preferring(store, nest)
    binned = "TIMEDEL" in store.header and "HDUCLAS1" in survey.header
    return Counted(store) if binned and not find_time(table, survey) else store


def _magnitudes(survey: Survey, value: Column, unit: Any, doubts: Doubts) -> tuple[bool, bool]:
    """Return whether the values are magnitudes, and whether more than their name says so."""
    if (stated := is_magnitude(unit)) is not None:
        return stated, True
    store = value.store
    if value.word in (*survey.value, *(measure.value for measure in survey.side_by_side)):
        origin = store.header.get("FLUX_ORIGIN")
        if survey.magnitudes and "FLUX_ORIGIN" in survey.header:
            doubts.append(
                f"Column {value} has no magnitude unit, but was made from {origin!r}, so it was "
                f"taken as magnitudes. {SET_MAGNITUDES}"
            )
        settled = origin is not None or CHOSEN_CUTS not in survey.header
        return survey.magnitudes or value.says.magnitude, settled
    if survey is not BARE and not value.says.filter:
        return value.says.magnitude, False
    values, _ = parse_numbers(
        store.peek(value.name, kind="numbers"), f"Column {value}", store.place
    )
    values = values[np.isfinite(values) & (np.abs(np.abs(values) - 99.5) > 0.6)]  # and no codes
    low, middle, high = np.percentile(values, [5, 50, 80]).tolist()
    if survey is BARE:  # normalised flux lies near 1, and difference flux about 0
        return low > -15 and high < 30 and abs(middle) > 1.5 and low * high > 0, True
    return max(-low, high) < _FAINTEST, False


def find_layout(store: Store, reading: Reading) -> tuple[Store, Columns, Layout]:
    """Return the table as it is to be read, its columns, and how to read them."""
    table = Columns.of(store)
    doubts: Doubts = []
    if reading.value_column is None and (plain := undetrended(store.header, table)):
        reading = dataclasses.replace(reading, value_column=plain)
    survey = recognise(store, table, reading.value_column)
    if (whole := _whole(store, table, survey)) is not store:
        store, table = whole, Columns.of(whole)
    if whole_times := with_time_of_day(store, table, reading.time_column, doubts):
        store, table = whole_times, Columns.of(whole_times)
    if not (measures := find_measures(store, table, survey, reading)):
        survey, measures = BARE, [by_position(table, reading)]
    if reading.error_column is not None:
        error = table.one(reading.error_column, "error_column")
        measures = [measure._replace(error=error.name) for measure in measures]
    main, *other_bands = measures
    time, value = table.by_name[main.time], table.by_name[main.value]
    series, ids = series_of(table, time), find_ids(table, survey, reading, time)
    taken = {*ids.names, *(name for m in measures for name in (m.time, m.value, m.error))}
    band = NO_COLUMN.alone if main.band else find_band(series, survey, reading, taken)

    unit, error_unit = (
        parse_unit(store.units.get(name)) or value_unit_in(name)
        for name in (main.value, main.error)
    )
    unit, unit_column = unit or parse_unit(survey.units.get(value.word)), NO_COLUMN
    factors: ByName = {}
    if unit is None:
        unit, unit_column, factors = find_row_units(series, [*ids, *band])
    magnitudes, settled = bool(reading.magnitudes), True
    if guessed := reading.magnitudes == "auto":
        magnitudes, settled = _magnitudes(survey, value, unit, doubts)
    if survey is BARE and (guessed or (time is not first(table) and reading.time_column is None)):
        doubts.append(
            f"The table has no header, so the columns were guessed from their values: {time} was "
            f"taken as the time and {value} as {'magnitudes' if magnitudes else 'flux'}. "
            f"{SET_MAGNITUDES} If the columns are wrong, set time_column and value_column."
        )

    def column(*words: str, wanted: Any) -> Any:
        """Return the first column with one of these names that the survey does not rule out."""
        return series.first(*(w for w in words if wanted and w not in survey.ignored)).name

    def completed(measure: Measure) -> Measure:
        flux = table.by_name[measure.value]
        check = measure.check or magnitude_beside(table.beside(time), flux).name
        flags = find_cuts(series, {**survey.flags, **measure.flags}, reading)
        return measure._replace(flags=flags, check=None if magnitudes else check)

    own, own_bands = value.word in survey.value, reading.band_column is None
    stated_zero = column(*survey.zero_point, wanted=own and not magnitudes)
    aliases = {}
    if survey.typed_names and reading.id_column is None and ids and not time.nested:
        typed = first(ids)
        aliases = find_aliases(typed, table.first("auid"), time, value, first(band))
        if typed.word == "starname" and len({*aliases.values()}) < 2:
            ids = NO_COLUMN.alone  # so that the star's files can be joined, however each spells it
    limit, depth = find_limits(series, reading, value)
    guess_limits = reading.limit_column is None
    if guess_limits and (other_bands or not magnitudes):
        depth = NO_COLUMN  # the usual names are those of one band's limiting magnitudes
    clock = find_clock(table, survey, time, doubts)
    formats = (name for name, origin in MISSION_DAYS.items() if origin == clock.origin)
    if follows_roll(store.header, table, value):
        doubts.append(ROLL)
    layout = Layout(
        survey=survey,
        measures=tuple(map(completed, measures)),
        band=band.names,
        ids=ids.names,
        references=find_references(series, survey, ids) if own_bands else (),
        reference_dates=survey.reference_dates if own_bands else (),
        limit=limit.name,
        bounds=series.by_name.get(f"l_{value.name}", NO_COLUMN).name,  # as VizieR has it
        depth=depth.name,
        guess_limits=guess_limits,
        sign=column(*survey.sign, wanted=own),
        zero_point=stated_zero or column(*ZERO_POINT_NAMES, wanted=not other_bands),
        common_zero=survey.common_zero if stated_zero else None,
        unit_column=unit_column.name,
        factors=factors,
        aliases=aliases,
        spare_id=table.scalars.first(*survey.spare_id).name,
        observer=column(*survey.observer, *OBSERVER_NAMES, wanted=magnitudes and own_bands),
        diagnostics=find_diagnostics(series, reading.diagnostics, {*taken, *band.names}),
        kept=find_kept(store, table, series, reading),
        clock=clock,
        time_format=next(formats, store.header.get("TIME_FORMAT")),
        clipped=is_clipped(store.header),
        unit=unit,
        error_unit=error_unit,
        magnitudes=magnitudes,
        settled=settled,
        in_pieces=bool(reading.join_files),
        doubts=doubts,
    )
    return store, table, layout
