"""What every format gives: named columns with units and a header, a range of rows at a time."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from astropy.time import Time, TimeDelta

from ...arrays import Ints
from ...errors import RankScanError
from ..parsing.columns import mask_of, row_number, to_labels, unmasked

CHUNK = 1_000_000  # cells read at once, where a whole column must be seen
PEEK = 1000  # cells, from which a column's role is told
SEVERAL = (
    "Column {!r} holds several values for each time, such as energy bands or pixels. Read the "
    "table with Astropy, and choose one of the values or sum them first."
)
Kind: TypeAlias = Literal["times", "numbers", "labels"]
Kinds: TypeAlias = Mapping[Any, Kind]


class Store:
    """The base of all readers.

    Attributes
    ----------
    names : list
        All columns.
    vectors : set
        The columns that hold a whole curve in each row.
    units : mapping
        Of the columns that state one, as it is written.
    header : mapping
        Keywords, in upper case.
    n_rows : int
    row_size : float
        Roughly how many measurements a row holds.
    named : bool
        False if the columns have no names, or names from a comment that may be only a title.
    untyped : bool
        Whether numbers may come as text.
    form : str
        The format, in words.
    label : str or int
        The id of a table that has no column of ids.
    on_disk : bool
        Whether rows are read when asked for, so that the table need not fit in memory.
    """

    names: list[Any]
    n_rows: int
    vectors: Collection[Any] = ()
    units: Mapping[Any, Any] = {}
    header: Mapping[str, Any] = {}
    named: bool = True
    untyped: bool = False
    on_disk: bool = False
    row_size: float = 1.0
    form: str = "table in memory"
    label: Any = 0

    def describe_as(self, other: "Store") -> None:
        """Take on all of the attributes above from another table."""
        for name in Store.__annotations__:
            setattr(self, name, getattr(other, name))

    def batch_rows(self, points: int) -> int:
        """Return how many rows to read at once, for about this many measurements."""
        return max(int(points / max(self.row_size, 1.0)), 1)

    def cells(self, kinds: Kinds, start: int, stop: int) -> dict[Any, Any]:
        """Return some rows of some columns: arrays, or for vectors ``(values, lengths)``.

        ``kinds`` says what is wanted of each, for formats whose cells have no type.
        """
        raise NotImplementedError

    def peek(self, name: Any, start: int = 0, rows: int = PEEK, kind: Kind = "labels") -> Any:
        """Return a few rows of one column, with vectors end to end."""
        stop = min(start + max(int(rows / self.row_size), 1), self.n_rows)
        part = self.cells({name: kind}, start, stop)[name]
        return part[0] if name in self.vectors else part

    def pieces(self, name: Any) -> Iterator[Any]:
        """Yield all of one column as `peek` gives it, without holding it whole."""
        for start in range(0, self.n_rows, max(int(CHUNK / self.row_size), 1)):
            yield self.peek(name, start, CHUNK)

    def place(self, row: int) -> str:
        """Say where a row is, for a message."""
        return row_number(row)


def flatten(parts: dict[Any, Any]) -> tuple[dict[Any, Any], Ints | None]:
    """Return `Store.cells` with vectors end to end, and each row's length if there are any."""
    vectors = [name for name, part in parts.items() if isinstance(part, tuple)]
    lengths = parts[vectors[0]][1] if vectors else None
    for name in vectors:
        if not np.array_equal(parts[name][1], lengths):  # type: ignore[arg-type]
            for many, one in ((name, vectors[0]), (vectors[0], name)):
                times = parts[many][1].sum() // max(parts[one][1].sum(), 1)
                if times and np.array_equal(parts[many][1], times * parts[one][1]):
                    raise RankScanError(SEVERAL.format(many))
            raise RankScanError(
                f"Columns {vectors[0]!r} and {name!r} hold arrays that differ in length within a "
                "row. Set time_column and value_column to columns whose arrays have the same "
                "length."
            )
    return {name: part[0] if name in vectors else part for name, part in parts.items()}, lengths


def concatenated(pieces: Sequence[Any]) -> Any:
    """Return the pieces of one column of `Store.cells` end to end, with their masks."""
    if len(pieces) == 1:
        return pieces[0]
    if isinstance(pieces[0], tuple):
        return tuple(concatenated([piece[k] for piece in pieces]) for k in range(2))
    pieces = [piece for piece in pieces if len(piece)] or pieces[:1]
    if isinstance(pieces[0], Time | TimeDelta):
        return type(pieces[0])(list(pieces))
    kinds = {unmasked(piece).dtype.kind for piece in pieces}
    if len(kinds) > 1 and kinds & set("OSU"):
        return np.concatenate([to_labels(piece) for piece in pieces])
    whole = np.concatenate([unmasked(piece) for piece in pieces])
    masks = [mask_of(piece) for piece in pieces]
    if all(mask is None for mask in masks):
        return whole
    spread = (
        np.zeros(len(p), bool) if m is None else m for p, m in zip(pieces, masks, strict=True)
    )
    return np.ma.array(whole, mask=np.concatenate(list(spread)))


def spans(first: Ints, lengths: Ints) -> Ints:
    """Return the indices of ranges with these starts and lengths, end to end."""
    return np.repeat(first - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())


def listed(names: Sequence[Any]) -> str:
    """Return a sentence that names all columns."""
    return "The columns are " + ", ".join(map(repr, names)) + "."
