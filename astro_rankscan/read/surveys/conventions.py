"""The terms in which a survey's conventions are written down."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ...arrays import Bools
from ..parsing.columns import matching, to_floats
from ..parsing.units import MICROJANSKY

Words: TypeAlias = tuple[str, ...]  # names of columns, in lower case and without punctuation
# What makes a row bad: any bit of a mask, text that matches a pattern, or a number outside a range.
Rule: TypeAlias = int | str | tuple[float, float]
Flags: TypeAlias = Mapping[Any, Rule]  # the rule of each quality column

# Values that stand for "no measurement" in many surveys.
MISSING = (-99.0, -99.9, -99.99, -99.999, -999.0, -9999.0, -99999.0, 99.99, 99.999)
MISSING_MAGNITUDES = (99.0, 99.9, 999.0, 9999.0)  # as fluxes these could be real
NOT_GOOD = r"(?!(0*(\.0*)?|0[xb]0+|false|f|no|n|a|g|good|ok)$).*"
TRUE = r"true|t|1(\.0)?"
NOT_TRUE = r"0+(\.0*)?|false|f|no|n|bad"
ANY_BIT, POSITIVE = -1, (1e-9, math.inf)


class QualityCut(NamedTuple):
    """A quality column, and its `Rule`."""

    column: Any
    rule: Rule


def rejected(rule: Rule, cells: Any, name: Any) -> Bools:
    """Say which rows of a quality column are bad. A blank is not."""
    if isinstance(rule, str):
        return matching(cells, rule)
    values = to_floats(cells, f"Column {name!r}")
    if isinstance(rule, int):
        return (np.nan_to_num(values).astype(np.int64) & rule) != 0
    low, high = rule
    return (values < low) | (values > high)


class Measure(NamedTuple):
    """The columns of one band, in a table that has its bands side by side.

    ``check`` holds a flux's magnitudes, which show which way is bright.
    """

    band: str
    value: Any
    error: Any = None
    time: Any = None
    flags: Flags = {}  # noqa: RUF012
    check: Any = None


@dataclasses.dataclass(frozen=True)
class Survey:
    """How to recognise a survey's tables, and what it adds to the general rules.

    Attributes
    ----------
    marks : tuple of str
        Sets of columns or nested tables, separated by spaces, one of which must be present.
    header : dict
        Keywords that must be present, each with a pattern for its value.
    cells : tuple of str
        For a file with no header, a pattern for the first cells of each column.
    time, value, error, band : tuple of str
        Preferred names, the best first.
    ids : tuple of str
        The same for the id. Columns that make one together are separated by spaces.
    spare_id : tuple of str
        Names for the column that names an object whose id is 0.
    ignored : tuple of str
        Columns that look like an id, a band, a quality flag or a zero point to apply, and are none.
    label : str
        The keyword that names the star. Further tables in such a file are other apertures.
    side_by_side : tuple of Measure
        For bands that have columns of their own.
    stacked : tuple of str
        Nested columns that together make the curve.
    nests : tuple of str
        Nested columns that are each a curve of their own, the best first.
    best_first : bool
        Whether the values are of several apertures, and the file lists the best first.
    differences : tuple of str
        The values that are changes from a reference image.
    sparse : bool
        Whether blank values are usual, even in most rows.
    typed_names : bool
        Whether observers type the ids, so that one star may have several.
    no_time : str
        What to do about a table that has no times.
    repeats : bool
        Whether a measurement may be listed more than once.
    references : tuple of str
        Columns that tell which rows of a band share a baseline.
    observer : tuple of str
        Further names for the column of observers, who each have a zero point of their own.
    reference_dates : tuple of float
        The modified Julian dates on which all reference images were replaced.
    zero_point : tuple of str
        Names for the column of each row's zero point, if it must be applied.
    common_zero : float
        The zero point that fluxes are then brought to.
    sign : tuple of str
        Names for the column that says where a magnitude is of missing flux, or is a limit.
    bare_limits : bool
        Whether a value with no error is a limit.
    magnitudes : bool
        Whether the values are magnitudes, whatever their name.
    units : dict
        Of the columns for which the file gives none.
    flags : dict
        The `Rule` of each quality column.
    missing : tuple of float
        Codes for no measurement.
    dated_or_seconds : bool
        Whether times with no unit are seconds, unless they are modified Julian dates.
    epoch : tuple or None
        The Julian date that times count from, and its scale.
    """

    name: str
    marks: Words = ()
    header: Mapping[str, str] = dataclasses.field(default_factory=dict)
    cells: Words = ()
    time: Words = ()
    value: Words = ()
    error: Words = ()
    band: Words = ()
    ids: Words = ()
    spare_id: Words = ()
    ignored: Words = ()
    label: str = ""
    side_by_side: tuple[Measure, ...] = ()
    stacked: Words = ()
    nests: Words = ()
    best_first: bool = False
    differences: Words = ()
    sparse: bool = False
    typed_names: bool = False
    no_time: str = ""
    repeats: bool = False
    references: Words = ()
    observer: Words = ()
    reference_dates: tuple[float, ...] = ()
    zero_point: Words = ()
    common_zero: float = MICROJANSKY
    sign: Words = ()
    bare_limits: bool = False
    magnitudes: bool = False
    units: Mapping[str, str] = dataclasses.field(default_factory=dict)
    flags: Flags = dataclasses.field(default_factory=dict)
    missing: tuple[float, ...] = MISSING
    dated_or_seconds: bool = False
    epoch: tuple[float, str] | None = None
