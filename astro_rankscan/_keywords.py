"""The keywords of the public calls, as types that editors and mypy can read.

They cannot read types that are made when the program runs, so the names of the tables of options
are repeated here. A test holds the two together.
"""

import datetime
import inspect
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypedDict, TypeVar, get_args

from astropy.time import TimeDelta
from astropy.units import Quantity

from .options import Bands, Direction, Distribution, Magnitudes, Method, Noise, Options, RankBy
from .read.meaning.reading import Reading

Duration: TypeAlias = float | str | Quantity | TimeDelta | datetime.timedelta
Name: TypeAlias = str | int | None  # or False, which is an int
Names: TypeAlias = Name | Sequence[str]
Function = TypeVar("Function", bound=Callable[..., Any])


class _Magnitudes(TypedDict, total=False):
    magnitudes: Magnitudes


class CurveKeywords(_Magnitudes, total=False):
    """How a curve is prepared."""

    bin_size: Duration | None
    detrend: Duration | Callable[..., Any] | None
    direction: Direction
    minimum_duration: Duration | None
    maximum_duration: Duration | None
    noise: Noise
    bands: Bands


class _Limits(TypedDict, total=False):
    max_fap: float
    max_events: int | None
    min_score: float | None
    fit: bool


class _Unseeded(_Limits, total=False):
    method: Method
    rank_by: RankBy
    segment_length: int | None
    distribution: Distribution
    restarts: int
    theta: float
    alpha: float
    epsilon: float


class SearchKeywords(_Unseeded, total=False):
    """How it is searched, and which rows are kept."""

    seed: int


class ReadKeywords(_Magnitudes, total=False):
    """How a table is read."""

    time_column: Name
    value_column: Name
    error_column: Name
    band_column: Names
    id_column: Names
    limit_column: Name
    quality_column: Names
    keep_flagged: bool
    diagnostics: Names


class TableKeywords(CurveKeywords, ReadKeywords):
    """Those of a periodogram."""


class ScanKeywords(TableKeywords, SearchKeywords):
    """Those of a whole scan."""


class FetchKeywords(ReadKeywords, total=False):
    """How a survey's curves are read."""

    keep_columns: Names
    join_files: bool | None


class SurveyKeywords(ScanKeywords, FetchKeywords, total=False):
    """Those of a survey's scan."""

    field_column: Name


class FlareKeywords(TableKeywords, _Limits, total=False):
    """Those of a flare study."""

    seed: int
    join_files: bool | None
    field_column: Name


class InjectionKeywords(TableKeywords, _Unseeded):
    """Those of a scan whose caller has its own ``seed``."""


class RowKeywords(CurveKeywords, SearchKeywords, total=False):
    """Those of a scan whose caller names the columns."""

    quality_column: Name
    keep_flagged: bool


def spelt_out(function: Function) -> Function:
    """Show each of a function's ``**options`` in its signature, for help and for notebooks."""
    signature = inspect.signature(function)
    *own, options = signature.parameters.values()
    defaults = vars(Options()) | vars(Reading())
    own += [
        inspect.Parameter(name, options.KEYWORD_ONLY, default=defaults[name], annotation=kind)
        for name, kind in get_args(options.annotation)[0].__annotations__.items()
    ]
    function.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
    return function
