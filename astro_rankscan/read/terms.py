"""Names for what is passed between the steps of reading."""

from collections.abc import Mapping
from typing import Any, TypeAlias

Names: TypeAlias = tuple[Any, ...]  # of columns, which need not be text
ByName: TypeAlias = dict[Any, Any]  # something for each column, such as its cells
Keywords: TypeAlias = Mapping[str, Any]  # a header, with its names in upper case
Doubts: TypeAlias = list[str]  # warnings of a possible misreading, to which each step may add
