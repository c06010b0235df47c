"""Tell a light curve from the other tables or lists in its file."""

from collections.abc import Iterable
from typing import Any

from ..meaning.names import TIME_NAMES, time_like, usual


def time_column(names: Iterable[Any]) -> Any:
    """Return the name that most likely stands for a time, or None."""
    names = list(names)
    return next(usual(names, TIME_NAMES), None) or next(iter(time_like(names)), None)
