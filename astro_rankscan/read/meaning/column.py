"""A table's columns as candidates for a role, which are chosen by name and then by their cells."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np

from ...arrays import Floats
from ...errors import RankScanError
from ...options import suggestion
from ..parsing.columns import distinct_labels, is_blank, is_text, to_floats, to_labels
from ..parsing.times import is_dated, parse_times
from ..parsing.units import TIME_SUFFIX
from ..tables.store import Kind, Store, listed, parent
from ..terms import Names
from .names import says

_TOP, _HEAD = 60, 20  # rows


class Column:
    """One column. Its cells are read only when they are asked for, and only once."""

    def __init__(self, store: Store, name: Any) -> None:
        self.store, self.name = store, name
        self.nested, self.unit = name in store.vectors, store.units.get(name)
        self.says, self.parent = says(name), parent(name)
        self.word, self.lower = self.says.word, str(name).lower()

    def __bool__(self) -> bool:
        return self.name is not None

    def __repr__(self) -> str:
        return repr(self.name)

    @property
    def alone(self) -> "Columns":
        """A list of just this column, or of none."""
        return Columns([self] if self else [])

    @cached_property
    def top(self) -> Any:
        """The first few dozen cells."""
        return self.store.peek(self.name, rows=_TOP)

    @cached_property
    def head(self) -> Any:
        """The first few of them."""
        return self.top[:_HEAD]

    @cached_property
    def head_labels(self) -> list[str]:
        """The same as text."""
        return to_labels(self.head).tolist()

    @cached_property
    def cells(self) -> Any:
        """The first thousand cells."""
        return self.store.peek(self.name)

    def whole(self, kind: Kind = "labels") -> Any:
        """Return all cells."""
        return self.store.peek(self.name, rows=self.store.n_rows, kind=kind)

    @property
    def labels(self) -> Any:
        """All cells, as text."""
        return to_labels(self.whole())

    @cached_property
    def _numbers(self) -> Floats | None:
        try:
            return to_floats(self.store.peek(self.name, kind="numbers"), "")
        except RankScanError:
            return None

    @property
    def numeric(self) -> bool:
        """Whether those are numbers or blanks."""
        return self._numbers is not None

    @property
    def numbers(self) -> Floats:
        """Those numbers, with NaN for blanks; none if the column is not `numeric`."""
        return np.empty(0) if self._numbers is None else self._numbers

    @cached_property
    def finite(self) -> Floats:
        """The finite ones of them."""
        return self.numbers[np.isfinite(self.numbers)]

    @property
    def dated(self) -> bool:
        """Whether the type is that of dates or intervals."""
        return is_dated(self.head)

    @cached_property
    def timed(self) -> bool:
        """Whether the first cells are numbers or ISO dates."""
        try:
            return not is_text(self.head) or parse_times(self.head, "") is not None
        except RankScanError:
            return False

    @cached_property
    def empty(self) -> bool:
        """Whether the whole column is blank."""
        return is_blank(self.head) and all(map(is_blank, self.store.pieces(self.name)))

    @cached_property
    def counts(self) -> Counter[str]:
        """How often each label occurs in the whole column."""
        counts: Counter[str] = Counter()
        for labels, place in map(distinct_labels, self.store.pieces(self.name)):
            counts.update(dict(zip(labels, np.bincount(place), strict=True)))
        return counts


NO_COLUMN = Column(Store(), None)  # which is false, and whose name is None


class Columns(list[Column]):
    """Some columns of a table, in its order."""

    @classmethod
    def of(cls, store: Store, names: Iterable[Any] | None = None) -> "Columns":
        """Return these columns, or all."""
        return cls(Column(store, name) for name in (store.names if names is None else names))

    @cached_property
    def by_name(self) -> dict[Any, Column]:
        """Each column under its own name."""
        return {column.name: column for column in self}

    @cached_property
    def by_word(self) -> dict[str, Column]:
        """The first column of each plain name. ``TIME`` itself goes before ``TIME_MIN``."""
        suffixed = sorted(self, key=lambda c: c.word == "time" and bool(TIME_SUFFIX.match(c.name)))
        return {column.word: column for column in reversed(suffixed)}

    @cached_property
    def scalars(self) -> "Columns":
        """Those that hold one value in each row, and no whole curve."""
        return Columns(column for column in self if not column.nested)

    @cached_property
    def vectors(self) -> "Columns":
        """The others."""
        return Columns(column for column in self if column.nested)

    def nest(self, parent: str) -> "Columns":
        """Return the `vectors` of one nested table."""
        return Columns(column for column in self.vectors if column.parent == parent)

    def beside(self, column: Column) -> "Columns":
        """Return those that have a cell of their own for each cell of a column."""
        return self.nest(column.parent) if column.nested else self.scalars

    def usual(self, *words: str) -> "Columns":
        """Return those that have these plain names, in the order of the words."""
        return Columns(filter(None, map(self.by_word.get, dict.fromkeys(words))))

    def first(self, *words: str) -> Column:
        """Return the first of the `usual` ones."""
        return first(map(self.by_word.get, words))

    def after(self, column: Column) -> Column:
        """Return the one that follows a column."""
        return first(self[self.index(column) + 1 :] if column in self else ())

    def named(self, given: Any, option: str) -> "Columns":
        """Return those that the user named, in any case. None and False name none."""
        found, names = Columns(), [*self.by_name]
        several = given if isinstance(given, list | tuple) else [given]
        for wanted in () if given is None or given is False else several:
            alike = [c for c in self if c.name == wanted]
            alike = alike or [c for c in self if c.lower == str(wanted).lower()]
            if len(alike) != 1:
                raise RankScanError(
                    f"There is no column {wanted!r} for {option}.{suggestion(wanted, names)} "
                    f"{listed(names)}"
                )
            found += alike
        return found

    def one(self, given: Any, option: str) -> Column:
        """Return the one that the user `named`."""
        return first(self.named(given, option))

    @property
    def names(self) -> Names:
        """Their names."""
        return tuple(self.by_name)

    def cannot_tell(self, what: str, option: str, advice: str = "") -> RankScanError:
        """Return the error for a role that no column seems to have."""
        return RankScanError(
            f"Cannot tell which column holds the {what}. {listed(self.names)} "
            f"Name it with {option}. {advice}".strip()
        )


def first(columns: Iterable[Column | None]) -> Column:
    """Return the first column, or `NO_COLUMN`."""
    return next(filter(None, columns), NO_COLUMN)


def only(columns: list[Column]) -> Column:
    """Return the one column, or `NO_COLUMN` if there are several or none."""
    return first(columns) if len(columns) == 1 else NO_COLUMN


def with_tops(columns: list[Column]) -> list[Column]:
    """Read the `Column.top` of many columns at once, as each read costs more in a wider table."""
    if unread := [column for column in columns if "top" not in vars(column)]:
        store = first(unread).store
        parts = store.cells({column.name: "labels" for column in unread}, 0, store.stop_after(_TOP))
        for column in unread:
            cells = parts[column.name]
            column.top = cells[0] if column.nested else cells
    return columns


def best(columns: list[Column], holds: Callable[[Column], Any]) -> Column:
    """Return the first column that is filled and ``holds`` what it should; or else the first."""
    fit = (c for c in columns if len(set(columns)) > 1 and not c.empty and holds(c))
    return first(fit) or first(columns)
