"""What the user has said about reading."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from ...errors import RankScanError
from ...options import CHOICES, check_choice

SET_MAGNITUDES = (
    "To say what the values are, set magnitudes=True or False (--magnitudes yes or no)."
)


@dataclasses.dataclass(frozen=True)
class Reading:
    """The options for tables. A column of None is found by its name, and False is no column."""

    time_column: Any = None
    value_column: Any = None
    error_column: Any = None
    band_column: Any = None
    id_column: Any = None
    limit_column: Any = None
    quality_column: Any = None
    magnitudes: Any = "auto"
    keep_flagged: bool = False
    diagnostics: Any = "auto"
    keep_columns: Any = None
    field_column: Any = None
    join_files: bool | None = None

    def __post_init__(self) -> None:
        check_choice(self.magnitudes, "magnitudes", CHOICES["magnitudes"])
        check_choice(self.keep_flagged, "keep_flagged", (True, False))
        if self.join_files is not None:
            check_choice(self.join_files, "join_files", (True, False))
        if self.diagnostics is not False and not isinstance(self.diagnostics, str | list | tuple):
            raise RankScanError("diagnostics must be 'auto', False or a list of column names.")
        if self.keep_columns and not isinstance(self.keep_columns, str | list | tuple):
            raise RankScanError("keep_columns must be a list of names, such as ['ra', 'chip'].")

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "Reading":
        """Pick the reading options out of a call's keywords."""
        return cls(**{k: v for k, v in keywords.items() if k in SURVEY_OPTIONS})

    def record(self) -> dict[str, Any]:
        """Return the options that have a value, as keywords."""
        record = {name: value for name, value in vars(self).items() if value is not None}
        if self.diagnostics == "auto":  # so that runs from before this option still resume
            del record["diagnostics"]
        return record


SURVEY_OPTIONS = tuple(field.name for field in dataclasses.fields(Reading))
READ_OPTIONS = SURVEY_OPTIONS[: SURVEY_OPTIONS.index("keep_columns")]  # those for one curve too
