"""The options of a scan: one table of their defaults, checks and help."""

# ruff: noqa: RUF009 (an `option` is a dataclass field)

import dataclasses
import datetime
import difflib
import math
import numbers
import re
from collections.abc import Callable, Collection, Mapping
from typing import Any, Literal, Self, TypeAlias, get_args

import astropy.units as u
import numpy as np
from astropy.time import TimeDelta

from .errors import RankScanError

Direction: TypeAlias = Literal["both", "brightening", "dimming"]
Magnitudes: TypeAlias = Literal["auto", True, False]
Noise: TypeAlias = Literal["auto", "white"]
Bands: TypeAlias = Literal["joint", "separate"]
Method: TypeAlias = Literal["exact", "brute", "powell"]
RankBy: TypeAlias = Literal["score", "p"]
Distribution: TypeAlias = Literal["exact", "analytic", "monte-carlo"]
Keywords: TypeAlias = dict[str, Any]  # options by their names, not yet checked

SIGNS = {"both": 0, "brightening": 1, "dimming": -1}
_FINEST_BIN = 0.999e-6 / 86400  # days; float64 dates hold no finer steps
_DURATION = re.compile(r"\s*([-+]?[\d.]+(?:e[-+]?\d+)?)\s*([a-z]*)\s*", re.IGNORECASE)
# Astropy knows the other units of time. To it, "m" is a metre.
_SPELLINGS = {"": "d", "m": "min", "y": "yr", "sec": "s"} | {
    f"{word}s": word for word in ("second", "minute", "hour", "day", "week", "year")
}
_LARGE_UNIT = re.compile(r"[MGTP](s|a|yr)")  # the only ones whose case matters: Ms is not ms


def suggestion(word: Any, known: Collection[Any]) -> str:
    """Return a "Did you mean" sentence, or nothing if no known word is close."""
    close = difflib.get_close_matches(str(word), [str(k) for k in known], n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def _parsed(text: str) -> Any:
    """Return text such as ``"2h"`` in days, or None if it is no number and unit."""
    if not (match := _DURATION.fullmatch(text)):
        return None
    number, unit = match.groups()
    unit = unit if _LARGE_UNIT.fullmatch(unit) else unit.lower()
    return u.Unit(_SPELLINGS.get(unit, unit)).to(u.day, float(number))


def to_days(value: Any, name: str) -> Any:
    """Return positive durations in days. Bare numbers are days, and text is like ``"2h"``."""
    given = value
    try:
        match value:
            case str():
                value = _parsed(value)
            case TimeDelta() | u.Quantity():
                value = value.to_value(u.day)
            case list() | tuple():
                value = [to_days(item, name) for item in value]
            case datetime.timedelta():
                value = value.total_seconds() / 86400
        days = np.asarray(value)
        usable = days.dtype.kind in "iuf" and np.all(np.isfinite(days) & (days > 0))
    except ValueError:
        usable = False
    if not usable:
        raise RankScanError(
            f"{name} must be a positive duration, such as 2 * u.hour, '2h' or a number of days, "
            f"not {given!r}."
        )
    return days.astype(float)[()]


def check_choice(value: Any, name: str, choices: tuple[Any, ...] = (True, False)) -> Any:
    """Return the choice that a value is, or refuse it."""
    if not isinstance(value, str | bool | np.bool_) or value not in choices:
        raise RankScanError(
            f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}."
            f"{suggestion(value, choices)}"
        )
    return choices[choices.index(value)]


def check_duration(value: Any, name: str, words: Collection[str | None] = ()) -> Any:
    """Return one duration in days, or one of the words that may stand in its place."""
    if isinstance(value, str | None) and value in words:
        return value
    if words and isinstance(value, str) and not _DURATION.fullmatch(value):
        listed = ", ".join(map(repr, words))
        raise RankScanError(
            f"{name} must be {listed} or a duration, not {value!r}.{suggestion(value, words)}"
        )
    days = to_days(value, name)
    if days.ndim:
        raise RankScanError(f"{name} must be one duration, not {len(days)} of them.")
    return float(days)


def _check_bin_size(value: Any, name: str) -> Any:
    size = check_duration(value, name, ("auto", None))
    if isinstance(size, float) and size < _FINEST_BIN:
        raise RankScanError(
            "bin_size must be at least a microsecond. For no binning, set bin_size=None "
            "(--bin-size none)."
        )
    return size


def _check_baseline(value: Any, name: str) -> Any:
    words = ("auto", "periodic", "linear", "least-squares", None)
    return value if callable(value) else check_duration(value, name, words)


def _real(value: Any) -> Any:
    """Return a real number as it is, and anything else as NaN, which passes no test."""
    return value if isinstance(value, numbers.Real) and not isinstance(value, bool) else math.nan


def check_count(value: Any, name: str, least: int = 1) -> int:
    """Return a whole number of at least ``least``, or refuse it."""
    if not isinstance(_real(value), numbers.Integral) or value < least:
        raise RankScanError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_fraction(value: Any, name: str) -> float:
    """Return a number above 0 and at most 1, or refuse it."""
    if not 0 < _real(value) <= 1:
        raise RankScanError(f"{name} must be above 0 and at most 1, not {value!r}.")
    return float(value)


def check_number(value: Any, name: str) -> float:
    """Return a finite number, or refuse it."""
    if not math.isfinite(_real(value)):
        raise RankScanError(f"{name} must be a finite number, such as 2, not {value!r}.")
    return float(value)


def refuse_unknown(given: Mapping[str, Any], known: Collection[str]) -> None:
    """Raise for the first keyword that is not known."""
    for name in given:
        if name not in known:
            raise RankScanError(
                f"There is no option {name!r} here.{suggestion(name, known)} "
                f"The options are {', '.join(dict.fromkeys(known))}."
            )


def option(
    default: Any, check: Any, words: str, group: str, metavar: str | None = None, **limits: Any
) -> Any:
    """Return a row of a table of options.

    Parameters
    ----------
    default : object
        If it is None, then None is always allowed.
    check : callable or None
        ``check(value, name, **limits)`` returns the value to use, or raises. With None, the value
        must be one of those that the option's ``Literal`` type lists.
    words, group, metavar : str
        The help of the option's flag, the heading that it is under, and its name for the value.
    **limits
        For the check.
    """
    row = {"check": check, "limits": limits, "help": words, "group": group, "metavar": metavar}
    return dataclasses.field(default=default, metadata=row)


@dataclasses.dataclass(frozen=True)
class OptionTable:
    """Options whose fields are each an `option`, and are checked when they are set."""

    def __post_init__(self) -> None:
        values = vars(self)
        for field in dataclasses.fields(self):
            name, row = field.name, field.metadata
            if (value := values[name]) is field.default:
                continue
            if check := row["check"]:
                values[name] = check(value, name, **row["limits"])
            else:
                values[name] = check_choice(value, name, get_args(field.type))

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """Pick these options out of a call's keywords."""
        return cls(**{k: v for k, v in keywords.items() if k in cls.__dataclass_fields__})


SEARCH, PAPER, READING, SURVEY = "search", "the paper's method", "reading", "reading a survey"


@dataclasses.dataclass(frozen=True)
class Options(OptionTable):
    """Checked options, with durations in days. `~astro_rankscan.find_events` describes them."""

    bin_size: float | Literal["auto"] | None = option(
        "auto",
        _check_bin_size,
        "width of the time bins: a duration, none for no binning, or auto (default: one "
        "night for ground-based and sparse data, otherwise one cadence)",
        SEARCH,
        "DURATION",
    )
    detrend: float | str | Callable[..., Any] | None = option(
        "auto",
        _check_baseline,
        "the baseline to subtract: auto (default), periodic, linear, least-squares, none, or "
        "the duration of a running baseline",
        SEARCH,
        "HOW",
    )
    direction: Direction = option("both", None, "the kind of event to find (default: both)", SEARCH)
    magnitudes: Magnitudes = option(
        "auto",
        None,
        "whether lower values are brighter (default: from the unit or the column's name)",
        READING,
        "yes|no",
    )
    minimum_duration: float | None = option(
        None, check_duration, "shortest window to search (default: one bin)", SEARCH, "DURATION"
    )
    maximum_duration: float | None = option(
        None,
        check_duration,
        "longest window to search (default: half of all bins)",
        SEARCH,
        "DURATION",
    )
    noise: Noise = option(
        "auto",
        None,
        "auto (default) allows for correlated noise; white assumes independent points",
        SEARCH,
    )
    bands: Bands = option(
        "joint",
        None,
        "add the evidence of all bands (joint, the default), or scan each band separately",
        SEARCH,
    )
    max_fap: float = option(
        0.01,
        check_fraction,
        "highest false-alarm probability to keep (default: 0.01); 1 keeps each object's "
        "best candidates, however weak",
        SEARCH,
        "P",
    )
    max_events: int | None = option(
        None, check_count, "most events to keep for each object", SEARCH, "N"
    )
    min_score: float | None = option(
        None,
        check_number,
        "lowest score to keep; noise scores near 1, and clear events above 2",
        SEARCH,
        "SCORE",
    )
    fit: bool = option(
        False, check_choice, "fit a lens, a flare, a box or a comet to each event", SEARCH
    )
    method: Method = option(
        "exact",
        None,
        "the search: exact (default), brute (slow, as a check) or powell (the paper's)",
        PAPER,
    )
    rank_by: RankBy = option("score", None, "sort events by score (default), or by p-value", PAPER)
    segment_length: int | None = option(
        None,
        check_count,
        "split the curve into overlapping segments of this many bins, and rank each separately",
        PAPER,
        "BINS",
        least=10,
    )
    distribution: Distribution = option(
        "exact", None, "how the p-value of a rank sum is computed (default: exact)", PAPER
    )
    restarts: int = option(
        30, check_count, "number of restarts of Powell's method (default: 30)", PAPER, "N"
    )
    theta: float = option(
        0.75,
        check_fraction,
        "overlap at which two windows count as one region (default: 0.75)",
        PAPER,
    )
    alpha: float = option(
        1e-4,
        check_fraction,
        "smallest tail probability that Monte Carlo must resolve (default: 1e-4)",
        PAPER,
    )
    epsilon: float = option(
        0.1, check_fraction, "relative error allowed in that tail probability (default: 0.1)", PAPER
    )
    seed: int = option(
        0, check_count, "random seed for the restarts and Monte Carlo (default: 0)", PAPER, least=0
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if (self.minimum_duration or 0.0) > (self.maximum_duration or math.inf):
            raise RankScanError(
                f"minimum_duration ({self.minimum_duration:g} d) exceeds maximum_duration "
                f"({self.maximum_duration:g} d). Swap them, or check their units."
            )

    def record(self) -> dict[str, Any]:
        """Return the options as plain values, for a table's ``meta``."""
        plain = dict(vars(self))
        if callable(self.detrend):
            name = getattr(self.detrend, "__qualname__", type(self.detrend).__qualname__)
            plain["detrend"] = f"callable {name}"
        return plain


OPTION_NAMES = tuple(Options.__dataclass_fields__)
# The first go to a periodogram's constructor, and the rest to its `find_events`.
_SPLIT = OPTION_NAMES.index("max_fap")
CURVE_NAMES, SEARCH_NAMES = OPTION_NAMES[:_SPLIT], OPTION_NAMES[_SPLIT:]
