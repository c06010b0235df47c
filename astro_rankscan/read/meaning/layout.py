"""Decide what a table's columns mean. Files, tables in memory and rows all come through here."""

import dataclasses
import functools
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..parsing.columns import distinct_labels, parse_numbers, to_floats
from ..parsing.times import MISSION_DAYS, Clock
from ..parsing.units import is_magnitude, parse_unit, value_unit_in
from ..surveys.conventions import NOT_GOOD, NOT_TRUE, Flag, Measure, Survey
from ..surveys.known import BARE, recognise
from ..tables.in_memory import CHOSEN_CUTS
from ..tables.store import Store
from ..tables.views import Counted, Preferring, Stacked
from .aliases import find_aliases
from .by_position import by_position
from .clock import find_clock
from .diagnostics import find_diagnostics
from .names import (
    DEPTH_NAMES,
    OBSERVER_NAMES,
    ZERO_POINT_NAMES,
    is_filter,
    magnitude_beside,
    named,
    parent,
    plain,
    says_good,
    says_magnitude,
    usual,
)
from .per_object import Kept, find_kept
from .reading import SET_MAGNITUDES, Reading
from .roles import find_band, find_ids, find_limits, find_measures, find_time, series_of
from .row_units import RowUnits, find_row_units
from .time_of_day import with_time_of_day

FAINTEST = 40.0  # no magnitude is larger
_IMPULSIVE = 512  # the bit of TESS's impulsive outliers
_K2_CORRECTED = ("K2SFF", "EVEREST", "K2SC", "K2VARCAT")
_UNDETRENDED = {"cal_psf_flux": "psf_flux", "cal_aper_flux": "aperture_flux"}
_ROLL = (
    "This K2 curve is not corrected for the telescope's roll, which makes a false dip every six "
    "hours. Scan the star's K2SFF or EVEREST light curve, or correct this one first with "
    "lc.to_corrector('sff').correct()."
)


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
    row_units : RowUnits or None
        How to convert the rows, if they differ in their units.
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
    units : dict
        Of the values and errors.
    magnitudes : bool
    settled : bool
        Whether the user, a unit or the survey has said if the values are magnitudes.
    doubts : tuple of str
        What was guessed, as warnings.
    in_pieces : bool
        Whether other tables may hold more of the same curves.
    """

    survey: Survey
    measures: tuple[Measure, ...]
    band: tuple[Any, ...]
    ids: tuple[Any, ...]
    references: tuple[Any, ...]
    reference_dates: tuple[float, ...]
    limit: Any
    bounds: Any
    depth: Any
    guess_limits: bool
    sign: Any
    zero_point: Any
    common_zero: float | None
    row_units: RowUnits | None
    aliases: dict[str, str]
    spare_id: Any
    observer: Any
    diagnostics: tuple[Any, ...]
    kept: tuple[Kept, ...]
    clock: Clock
    time_format: str | None
    clipped: bool
    units: dict[Any, Any]
    magnitudes: bool
    settled: bool
    doubts: tuple[str, ...]
    in_pieces: bool

    @property
    def flags(self) -> list[Flag]:
        """Those of all bands."""
        return list(dict.fromkeys(flag for measure in self.measures for flag in measure.flags))

    @functools.cached_property
    def roles(self) -> dict[str, Any]:
        """The columns that are used, as the user is told of them."""

        def names(columns: Any) -> str | None:
            return ", ".join(dict.fromkeys(str(c) for c in columns if c is not None)) or None

        same = ", ".join(f"{x} as {star}" for x, star in self.aliases.items() if x and x != star)
        rare = {
            "observer": names([self.observer]),
            "zero_point": names([self.zero_point]),
            "aliases": same,
        }
        return {
            "survey": self.survey.name,
            "time": names(measure.time for measure in self.measures),
            "value": names(measure.value for measure in self.measures),
            "error": names(measure.error for measure in self.measures),
            "band": names(self.band + self.references),
        } | {role: text for role, text in rare.items() if text}

    def id_kinds(self) -> dict[Any, Any]:
        """Return the columns that tell objects apart, as `kinds` does."""
        return {name: "labels" for name in (*self.ids, self.spare_id) if name is not None}

    def kinds(self) -> dict[Any, Any]:
        """Return the columns to read, and what each holds."""
        numbers = [name for m in self.measures for name in (m.value, m.error, m.check)]
        marks = [self.limit, self.bounds, self.sign, self.observer]
        marks += [self.row_units.column] if self.row_units else []
        kinds = dict.fromkeys(self.diagnostics, "numbers")
        kinds |= dict.fromkeys([*self.band, *self.references, *marks], "labels")
        kinds |= {flag.column: "labels" if flag.pattern else "numbers" for flag in self.flags}
        kinds |= dict.fromkeys([*numbers, self.depth, self.zero_point], "numbers")
        kinds |= {measure.time: "times" for measure in self.measures}
        return {name: kind for name, kind in kinds.items() if name is not None}


def _whole(store: Store, survey: Survey) -> Store:
    """Return a table in which each curve is in one piece, and has its times."""
    parents = {parent(name) for name in store.names}
    if len(stacked := [name for name in survey.stacked if name in parents]) > 1:
        return Stacked(store, stacked)
    if preferred := [name for name in survey.nests if name in parents]:
        return Preferring(store, preferred[0])
    binned = "TIMEDEL" in store.header and "HDUCLAS1" in survey.header
    return Counted(store) if binned and find_time(store, survey, Reading(), None) is None else store


def _sample(store: Store, name: Any) -> Any:
    """Return a column's first values, without nulls and the usual codes."""
    values = parse_numbers(store.peek(name, kind="numbers"), f"Column {name!r}", store.place)[0]
    return values[np.isfinite(values) & (np.abs(np.abs(values) - 99.5) > 0.6)]


def _references(store: Store, series: list[Any], survey: Survey) -> tuple[Any, ...]:
    """Return the columns that tell which rows of a band share a baseline."""
    systems = usual(series, ("magsys", "zpsys", "magsystem"))  # such as AB and Vega

    def differs(name: Any) -> bool:
        return len({x for piece in store.pieces(name) for x in distinct_labels(piece)[0]}) > 1

    return (*usual(series, survey.references), *filter(differs, systems))


def _magnitudes(
    store: Store, survey: Survey, value: Any, unit: Any, doubts: list[str]
) -> tuple[bool, bool]:
    """Return whether the values are magnitudes, and whether more than their name says so."""
    if (stated := is_magnitude(unit)) is not None:
        return stated, True
    if plain(value) in (*survey.value, *(measure.value for measure in survey.side_by_side)):
        if survey.magnitudes and "FLUX_ORIGIN" in survey.header:
            doubts.append(
                f"Column {value!r} has no magnitude unit, but was made from "
                f"{store.header['FLUX_ORIGIN']!r}, so it was taken as magnitudes. {SET_MAGNITUDES}"
            )
        return survey.magnitudes or says_magnitude(value), "FLUX_ORIGIN" in store.header or (
            CHOSEN_CUTS not in survey.header
        )
    if survey is not BARE and not is_filter(value):
        return says_magnitude(value), False
    low, middle, high = np.percentile(_sample(store, value) if store.n_rows else [], [5, 50, 80])
    if survey is BARE:  # normalised flux lies near 1, and difference flux about 0
        return bool(low > -15 and high < 30 and abs(middle) > 1.5 and low * high > 0), True
    return bool(max(-low, high) < FAINTEST), False


def _flags(series: list[Any], flags: tuple[Flag, ...], reading: Reading) -> tuple[Flag, ...]:
    if reading.keep_flagged:
        return ()
    if reading.quality_column is not None:
        chosen = named(series, reading.quality_column, "quality_column")
        return tuple(
            Flag(name, pattern=NOT_TRUE if says_good(name) else NOT_GOOD) for name in chosen
        )
    found = ((flag, name) for flag in flags for name in usual(series, [flag.column]))
    return tuple(dataclasses.replace(flag, column=name) for flag, name in found)


def _is_clipped(header: Mapping[str, Any]) -> bool:
    mask = header.get(CHOSEN_CUTS, 0)
    tess = "TESS" in (header.get("TELESCOP"), header.get("MISSION"))
    return tess and (mask != "none" if isinstance(mask, str) else bool(int(mask) & _IMPULSIVE))


def _origin(store: Store, value: Any) -> Any:
    """Return the pipeline's column that these values are, or None if they have been corrected."""
    origin = store.header.get("FLUX_ORIGIN") if plain(value) == "flux" else value
    if origin == value or origin not in store.names:
        return origin
    # lightkurve keeps the header, and the pipeline's column, when it corrects the flux.
    with np.errstate(all="ignore"):
        ratio = to_floats(store.peek(value), value) / to_floats(store.peek(origin), str(origin))
    ratio = ratio[np.isfinite(ratio)]
    return origin if np.allclose(ratio, ratio[:1], rtol=1e-5, atol=0) else None


def _follows_roll(store: Store, value: Any) -> bool:
    """Say whether these are the K2 pipeline's own fluxes, which still show the telescope's roll."""
    header = store.header
    if "K2" not in (header.get("MISSION"), header.get("TELESCOP")):
        return False
    if plain(value) == "flux" and not header.get("FLUX_ORIGIN"):
        return header.get("AUTHOR") == "K2"
    own = header.get("AUTHOR") not in _K2_CORRECTED
    return own and plain(_origin(store, value)) in ("sapflux", "pdcsapflux")


def _with_trend(store: Store, reading: Reading) -> Reading:
    """Choose TGLC's plain flux in place of the detrended one that lightkurve loads."""
    plain_name = _UNDETRENDED.get(store.header.get("FLUX_ORIGIN", ""))
    both = reading.value_column is None and {"flux", plain_name} <= {*store.names}
    untouched = both and _origin(store, "flux")
    return dataclasses.replace(reading, value_column=plain_name) if untouched else reading


def find_layout(store: Store, reading: Reading) -> tuple[Store, Layout]:
    """Return how to read a table, and the table as it is then to be read."""
    reading = _with_trend(store, reading)
    survey = recognise(store, reading.value_column)
    doubts: list[str] = []
    store = with_time_of_day(_whole(store, survey), reading.time_column, doubts)
    measures = find_measures(store, survey, reading)
    if measures is None:
        survey, measures = BARE, (by_position(store, reading),)
    time, value = measures[0].time, measures[0].value
    series = series_of(store, time)
    units = {
        name: parse_unit(store.units.get(name)) or value_unit_in(name)
        for measure in measures
        for name in (measure.value, measure.error)
        if name is not None
    }
    units[value] = units[value] or parse_unit(survey.units.get(plain(value)))
    ids = find_ids(store, survey, reading, time)
    taken = {*ids, *(name for m in measures for name in (m.time, m.value, m.error))}
    band = () if measures[0].band else find_band(store, series, survey, reading, taken)
    row_units = None
    if units[value] is None:
        units[value], row_units = find_row_units(store, series, ids + band)
    magnitudes, settled = bool(reading.magnitudes), True
    if reading.magnitudes == "auto":
        magnitudes, settled = _magnitudes(store, survey, value, units[value], doubts)
    reordered = time != store.names[0] and reading.time_column is None
    if survey is BARE and (reading.magnitudes == "auto" or reordered):
        doubts.append(
            f"The table has no header, so the columns were guessed from their values: {time!r} was "
            f"taken as the time and {value!r} as {'magnitudes' if magnitudes else 'flux'}. "
            f"{SET_MAGNITUDES} If the columns are wrong, set time_column and value_column."
        )

    def column(words: Iterable[str], wanted: Any = True) -> Any:
        """Return the first column with one of these names that the survey does not rule out."""
        words = (word for word in words if wanted and word not in survey.ignored)
        return next(usual(series, words), None)

    def completed(measure: Measure) -> Measure:
        check = None if magnitudes else measure.check or magnitude_beside(beside, measure.value)
        flags = _flags(series, survey.flags + measure.flags, reading)
        return dataclasses.replace(measure, flags=flags, check=check)

    beside = [name for name in series if (name in store.vectors) == (time in store.vectors)]
    own, single = plain(value) in survey.value, len(measures) == 1
    stated_zero = column((survey.zero_point or ())[:1], own and not magnitudes)
    aliases = {}
    if survey.typed_names and reading.id_column is None and ids and time not in store.vectors:
        aliases = find_aliases(store, ids[0], measures[0], band)
        if plain(ids[0]) == "starname" and len(set(aliases.values())) < 2:
            ids = ()  # so that the star's files can be joined, however each spells its name
    limit, depth = find_limits(store, series, reading, DEPTH_NAMES * (magnitudes and single), value)
    clock = find_clock(store, survey, time, doubts)
    formats = [name for name, origin in MISSION_DAYS.items() if origin == clock.origin]
    references = _references(store, [name for name in series if name not in ids], survey)
    marked = (name for name in series if name == f"l_{value}")  # as VizieR has it
    layout = Layout(
        survey=survey,
        measures=tuple(map(completed, measures)),
        band=band,
        ids=ids,
        references=references if reading.band_column is None else (),
        reference_dates=survey.reference_dates * (reading.band_column is None),
        limit=limit,
        bounds=next(marked, None),
        depth=depth,
        guess_limits=reading.limit_column is None,
        sign=column(survey.sign, own),
        zero_point=stated_zero or column(ZERO_POINT_NAMES, single),
        common_zero=survey.zero_point[1] if survey.zero_point and stated_zero else None,
        row_units=row_units,
        aliases=aliases,
        spare_id=next(
            usual([n for n in series if n not in store.vectors], [survey.spare_id or "?"]), None
        ),
        observer=column(
            survey.observer + OBSERVER_NAMES, magnitudes and reading.band_column is None
        ),
        diagnostics=find_diagnostics(series, reading.diagnostics, {*taken, *band}),
        kept=find_kept(store, reading, series),
        clock=clock,
        time_format=next(iter(formats), store.header.get("TIME_FORMAT")),
        clipped=_is_clipped(store.header),
        units=units,
        magnitudes=magnitudes,
        settled=settled,
        in_pieces=bool(reading.join_files),
        doubts=(*doubts, *[_ROLL] * _follows_roll(store, value)),
    )
    return store, layout
