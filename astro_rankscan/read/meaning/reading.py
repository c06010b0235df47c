"""What the user has said about reading."""

# ruff: noqa: RUF009 (an `option` is a dataclass field)

import dataclasses
from typing import Any

from ...errors import RankScanError
from ...options import READING, SURVEY, Magnitudes, OptionTable, check_choice, option

SET_MAGNITUDES = (
    "To say what the values are, set magnitudes=True or False (--magnitudes yes or no)."
)


_ONE, _SEVERAL = "NAME", "NAME[,NAME]"


def _any_column(value: Any, name: str) -> Any:
    """Return a column's name as it is. Only a table can tell whether it is right."""
    return value


def _check_names(value: Any, name: str, usage: str) -> Any:
    if value is not False and not isinstance(value, str | list | tuple):
        raise RankScanError(f"{name} must be {usage}.")
    return value


@dataclasses.dataclass(frozen=True)
class Reading(OptionTable):
    """The options for tables. A column of None is found by its name, and False is no column."""

    time_column: Any = option(None, _any_column, "column of times", READING, "COLUMN")
    value_column: Any = option(
        None, _any_column, "column of fluxes or magnitudes", READING, "COLUMN"
    )
    error_column: Any = option(None, _any_column, "column of errors", READING, _ONE)
    band_column: Any = option(None, _any_column, "columns that name the band", READING, _SEVERAL)
    id_column: Any = option(None, _any_column, "columns that name the object", READING, _SEVERAL)
    limit_column: Any = option(
        None,
        _any_column,
        "column that is true where a value is only a limit, or that holds limiting magnitudes",
        READING,
        _ONE,
    )
    quality_column: Any = option(
        None,
        _any_column,
        "columns of quality flags; a row is dropped where a flag is not 0",
        READING,
        _SEVERAL,
    )
    magnitudes: Magnitudes = option("auto", None, "as in `Options`, which gives the flag", READING)
    keep_flagged: bool = option(
        False, check_choice, "keep the rows that quality flags reject", READING
    )
    diagnostics: Any = option(
        "auto",
        _check_names,
        "columns that record the instrument's state, such as the background (default: auto)",
        READING,
        _SEVERAL,
        usage="'auto', False or a list of column names",
    )
    keep_columns: Any = option(
        None,
        _check_names,
        "columns to copy to the event table, such as ra,dec",
        SURVEY,
        _SEVERAL,
        usage="a list of names, such as ['ra', 'chip']",
    )
    field_column: Any = option(
        None,
        _any_column,
        "column or header keyword that says which objects share exposures, such as the sector",
        SURVEY,
        _ONE,
    )
    join_files: bool | None = option(
        None,
        check_choice,
        "join the rows that share an id into one curve, even if they are in different files",
        SURVEY,
    )

    def record(self) -> dict[str, Any]:
        """Return the options that have a value, as keywords."""
        record = {name: value for name, value in vars(self).items() if value is not None}
        if self.diagnostics == "auto":  # so that runs from before this option still resume
            del record["diagnostics"]
        return record


SURVEY_OPTIONS = tuple(Reading.__dataclass_fields__)
READ_OPTIONS = SURVEY_OPTIONS[: SURVEY_OPTIONS.index("keep_columns")]  # those for one curve too
