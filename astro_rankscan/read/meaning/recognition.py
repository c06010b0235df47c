"""Tell which survey a table is from."""

import re
from typing import Any

from ..surveys.conventions import Survey
from ..surveys.known import ORDINARY, SURVEYS
from ..tables.store import Store
from .column import Columns, first
from .names import says
from .plausible import is_normalised


def _fits(survey: Survey, store: Store, table: Columns, words: set[str]) -> bool:
    """Say whether a table, whose columns and nests have these plain names, is of a survey."""
    if survey.marks and not any(words.issuperset(mark.split()) for mark in survey.marks):
        return False
    for key, pattern in survey.header.items():
        stated = str(store.header.get(key)).strip()
        if key not in store.header or not re.fullmatch(pattern, stated, re.IGNORECASE):
            return False
    if not survey.cells:
        return True
    if store.named or first(table).word != "col1":
        return False
    return not any(is_normalised(c.finite) for c in table.usual(*survey.value)) and all(
        re.fullmatch(pattern, cell)
        for pattern, column in zip(survey.cells, table, strict=False)
        for cell in column.head_labels
    )


def recognise(store: Store, table: Columns, value: Any) -> Survey:
    """Return the first survey that a table fits, or its product that has the ``value`` named."""
    words = {*table.by_word, *(says(column.parent).word for column in table)}
    fitting = (survey for survey in SURVEYS if _fits(survey, store, table, words))
    found, word = next(fitting, ORDINARY), says(f"{value}").word
    if not value or word in found.value:
        return found
    products = (other for other in fitting if other.name.split()[0] == found.name.split()[0])
    return next((other for other in products if word in other.value), found)
