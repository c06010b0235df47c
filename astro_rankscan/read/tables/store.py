"""What every format gives: named columns with units and a header, a range of rows at a time."""

import bisect
import itertools
import re
from collections.abc import Collection, Container, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from astropy.time import TimeBase

from ...arrays import Ints
from ...errors import RankScanError
from ..parsing.columns import is_text, row_number, to_labels, unmasked
from ..parsing.times import joined_times
from ..terms import ByName, Keywords

CHUNK = 1_000_000  # cells read at once, where a whole column must be seen
PEEK = 1000  # cells, from which a column's role is told
SEVERAL = (
    "Column {!r} holds several values for each time, such as energy bands or pixels. Read the "
    "table with Astropy, and choose one of the values or sum them first."
)
_PARENT = re.compile(r"(\w{2,})\.[A-Za-z_]")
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
    least_rows : int
        So many rows are decoded to read any of them, so a batch has no fewer.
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
    header: Keywords = {}  # noqa: RUF012
    named: bool = True
    untyped: bool = False
    on_disk: bool = False
    row_size: float = 1.0
    least_rows: int = 1
    form: str = "table in memory"
    label: Any = 0

    def describe_as(self, other: "Store") -> None:
        """Take on all of the attributes above from another table."""
        for name in Store.__annotations__:
            setattr(self, name, getattr(other, name))

    def batch_rows(self, points: int) -> int:
        """Return how many rows to read at once, for about this many measurements."""
        return max(int(points / self.row_size), self.least_rows)

    def stop_after(self, cells: int, start: int = 0) -> int:
        """Return the row at which about so many cells end, if they begin at ``start``."""
        return min(start + max(int(cells / self.row_size), 1), self.n_rows)

    def cells(self, kinds: Kinds, start: int, stop: int) -> ByName:
        """Return some rows of some columns: arrays, or for vectors ``(values, lengths)``.

        ``kinds`` says what is wanted of each, for formats whose cells have no type.
        """
        raise NotImplementedError

    def peek(self, name: Any, start: int = 0, rows: int = PEEK, kind: Kind = "labels") -> Any:
        """Return a few rows of one column, with vectors end to end."""
        part = self.cells({name: kind}, start, self.stop_after(rows, start))[name]
        return part[0] if name in self.vectors else part

    def pieces(self, name: Any) -> Iterator[Any]:
        """Yield all of one column as `peek` gives it, without holding it whole."""
        for start in range(0, self.n_rows, self.stop_after(CHUNK) or 1):
            yield self.peek(name, start, CHUNK)

    def place(self, row: int) -> str:
        """Say where a row is, for a message."""
        return row_number(row)


class InPieces(Store):
    """A table that is read piece by piece. ``edges`` has each one's first row, and ``n_rows``."""

    edges: list[int]

    def piece(self, index: int, kinds: Kinds, start: int, stop: int) -> ByName:
        """Return `cells` of one piece, whose rows are counted from its own first."""
        raise NotImplementedError

    def cells(self, kinds: Kinds, start: int, stop: int) -> ByName:
        """Return some rows of some columns, as `Store.cells` does."""
        first = bisect.bisect_right(self.edges, start, hi=len(self.edges) - 1) - 1
        last = bisect.bisect_left(self.edges, stop, lo=first + 1)
        pieces = [
            self.piece(index, kinds, max(start - begin, 0), min(stop, end) - begin)
            for index, (begin, end) in enumerate(
                itertools.pairwise(self.edges[first : last + 1]), first
            )
            if begin < end or index == first
        ]
        return {name: concatenated([piece.pop(name) for piece in pieces]) for name in kinds}


def parent(name: Any) -> str:
    """Return the nested column that a column is a member of, or nothing."""
    match = _PARENT.match(str(name))
    return match[1] if match else ""


def parted(kinds: Kinds, names: Container[Any]) -> tuple[Kinds, Kinds]:
    """Return what is wanted of the columns that have these names, and of all others."""
    own: ByName = {}
    others: ByName = {}
    for name, kind in kinds.items():
        (own if name in names else others)[name] = kind
    return own, others


def rows_of(columns: ByName, rows: Any) -> ByName:
    """Return the rows of each column that an index or a slice chooses."""
    return {name: column[rows] for name, column in columns.items()}


def _misfit(first: Any, model: Ints, name: Any, lengths: Ints) -> RankScanError:
    """Return the error for two columns whose vectors differ in length."""
    for column, many, few in ((name, lengths, model), (first, model, lengths)):
        times = many.sum() // max(few.sum(), 1)
        if times and np.array_equal(many, times * few):
            return RankScanError(SEVERAL.format(column))
    return RankScanError(
        f"Columns {first!r} and {name!r} hold arrays that differ in length within a row. Set "
        "time_column and value_column to columns whose arrays have the same length."
    )


def flatten(parts: ByName) -> tuple[ByName, Ints | None]:
    """Return `Store.cells` with vectors end to end, and each row's length if there are any."""
    if not (vectors := {name: part for name, part in parts.items() if isinstance(part, tuple)}):
        return parts, None
    (first, (values, model)), *others = vectors.items()
    flat = {**parts, first: values}
    for name, (values, lengths) in others:
        if not np.array_equal(lengths, model):
            raise _misfit(first, model, name, lengths)
        flat[name] = values
    return flat, model


def concatenated(pieces: Sequence[Any]) -> Any:
    """Return the pieces of one column of `Store.cells` end to end, with their masks."""
    first, *others = pieces
    if not others:
        return first
    if isinstance(first, tuple):
        return tuple(map(concatenated, zip(*pieces, strict=True)))
    pieces = list(filter(len, pieces)) or [first]  # the type of an empty one says nothing
    if isinstance(pieces[0], TimeBase):
        return joined_times(pieces)
    arrays = [unmasked(piece) for piece in pieces]
    if len({array.dtype.kind for array in arrays}) > 1 and any(map(is_text, arrays)):
        return np.concatenate([to_labels(piece) for piece in pieces])
    whole, mask = np.concatenate(arrays), np.concatenate([np.ma.getmaskarray(p) for p in pieces])
    return np.ma.array(whole, mask=mask) if mask.any() else whole


def spans(first: Ints, lengths: Ints) -> Ints:
    """Return the indices of ranges with these starts and lengths, end to end."""
    return np.repeat(first - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())


def offsets_of(lengths: Ints) -> Ints:
    """Return where each of some ranges starts if they lie end to end, and where the last ends."""
    return np.append(0, lengths.cumsum())


def listed(names: Sequence[Any]) -> str:
    """Return a sentence that names all columns."""
    return "The columns are " + ", ".join(map(repr, names)) + "."
