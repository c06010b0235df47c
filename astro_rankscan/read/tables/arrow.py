"""Arrow's columns as arrays. The members of a nested column are named ``column.member``."""

from typing import Any, NamedTuple

import numpy as np


class Leaf(NamedTuple):
    """Where a plain column lies, and whether each row holds a list of it."""

    column: str
    member: str | None
    listed: bool


def _is_list(kind: Any) -> bool:
    return hasattr(kind, "value_field")


def leaves_of(schema: Any) -> dict[str, Leaf]:
    """Return the plain columns in some of Arrow's fields."""
    leaves = {}
    for field in schema:
        listed = _is_list(field.type)
        inner = field.type.value_type if listed else field.type
        if not hasattr(inner, "get_field_index"):  # no struct
            leaves[field.name] = Leaf(field.name, None, listed)
            continue
        for member in inner:
            name = f"{field.name}.{member.name}"
            leaves[name] = Leaf(field.name, member.name, listed or _is_list(member.type))
    return leaves


def _to_numpy(array: Any) -> Any:
    if hasattr(array, "dictionary"):
        # Arrow cannot look up text in the form in which Polars writes it.
        viewed = str(array.dictionary.type) == "string_view"
        words = array.dictionary.cast("large_string") if viewed else array.dictionary
        array = words.take(array.indices)
    if array.null_count and str(array.type).startswith(("int", "uint", "bool")):
        # Nulls would turn integer ids into floats, and lose their last digits.
        filled = array.fill_null(False if array.type == "bool" else 0)
        return np.ma.array(_to_numpy(filled), mask=_to_numpy(array.is_null()))
    return array.to_numpy(zero_copy_only=False)


def leaf(array: Any, member: str | None) -> Any:
    """Return a plain column, or ``(values, lengths)`` for one that is or lies within a list."""
    array = array.combine_chunks() if hasattr(array, "chunks") else array
    if _is_list(array.type):
        flat = array.flatten()
        values = leaf(flat, member) if member else _to_numpy(flat)
        return values, np.array(array.value_lengths().fill_null(0), np.int64)
    if member:
        return leaf(array.flatten()[array.type.get_field_index(member)], None)
    return _to_numpy(array)
