"""Arrow's columns as arrays. The members of a nested column are named ``column.member``."""

from typing import Any

import numpy as np


def _is_list(kind: Any) -> bool:
    return hasattr(kind, "value_field")


def leaves_of(schema: Any) -> dict[str, tuple[str, str | None, bool]]:
    """Return, for each plain column: its top column, its member, and whether it is a list."""
    leaves: dict[str, tuple[str, str | None, bool]] = {}
    for field in schema:
        listed = _is_list(field.type)
        inner = field.type.value_type if listed else field.type
        if not str(inner).startswith("struct"):
            leaves[field.name] = field.name, None, listed
            continue
        for member in inner:
            name = f"{field.name}.{member.name}"
            leaves[name] = field.name, member.name, listed or _is_list(member.type)
    return leaves


def _to_numpy(array: Any) -> Any:
    if hasattr(array, "dictionary"):
        # Arrow cannot look up text in the form in which Polars writes it.
        viewed = str(array.dictionary.type) == "string_view"
        words = array.dictionary.cast("large_string") if viewed else array.dictionary
        array = words.take(array.indices)
    if not array.null_count or not str(array.type).startswith(("int", "uint", "bool")):
        return array.to_numpy(zero_copy_only=False)
    # Nulls would turn integer ids into floats, and lose their last digits.
    filled = array.fill_null(False if str(array.type) == "bool" else 0)
    mask = array.is_null().to_numpy(zero_copy_only=False)
    return np.ma.array(filled.to_numpy(zero_copy_only=False), mask=mask)


def leaf(array: Any, member: str | None) -> Any:
    """Return a plain column, or ``(values, lengths)`` for one that is or lies within a list."""
    array, lengths = array.combine_chunks() if hasattr(array, "chunks") else array, None
    while True:
        if _is_list(array.type) and lengths is None:
            lengths = array.value_lengths().fill_null(0).to_numpy().astype(np.int64)
            array = array.flatten()
        elif member is not None:
            array, member = array.flatten()[array.type.get_field_index(member)], None
        else:
            return _to_numpy(array) if lengths is None else (_to_numpy(array), lengths)
