"""Tell a light curve from the other tables or lists in its file."""

from collections.abc import Iterable
from typing import Any

from ..meaning.names import TIME_NAMES, says


def time_column(names: Iterable[Any]) -> Any:
    """Return the name that most likely stands for a time, or None."""
    said = [(name, says(name)) for name in names]
    usual = (name for word in TIME_NAMES for name, own in said if own.word == word)
    return next(usual, None) or next((name for name, own in said if own.time), None)
