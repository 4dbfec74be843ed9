"""The rows of a sheet. One row is a list of texts, and many are read a column at a time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple, overload

import numpy as np

from equilibria.files.spans import Spans


class Row(NamedTuple):
    number: int  # As a spreadsheet or an editor shows it.
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")


@dataclass(frozen=True, eq=False)
class Rows(Sequence[Row]):
    """A slice, a mask or an array of positions selects rows, and copies no cells."""

    store: Spans  # Row after row, with the cells of rows that are not selected.
    heads: np.ndarray  # Where in it each row starts.
    widths: np.ndarray
    numbers: np.ndarray
    _columns: dict[int, Spans] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, rows: Iterable[tuple[int, list[str]]]) -> "Rows":
        listed = list(rows)
        widths = np.array([len(cells) for _, cells in listed], int)
        store = Spans.of([cell for _, cells in listed for cell in cells])
        return cls(store, np.cumsum(widths) - widths, widths, np.array([number for number, _ in listed], int))

    def __len__(self) -> int:
        return len(self.heads)

    @overload
    def __getitem__(self, which: int) -> Row: ...
    @overload
    def __getitem__(self, which: slice | np.ndarray) -> "Rows": ...
    def __getitem__(self, which: int | slice | np.ndarray) -> "Row | Rows":
        if isinstance(which, slice | np.ndarray):
            return Rows(self.store, self.heads[which], self.widths[which], self.numbers[which])
        head = self.heads[which]
        return Row(int(self.numbers[which]), list(self.store[head : head + self.widths[which]]))

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, range(len(self)))

    def without(self, which: np.ndarray | list[int]) -> "Rows":
        """All but the rows at these positions."""
        return self[np.delete(np.arange(len(self)), which)] if len(which) else self

    def column(self, column: int) -> Spans:
        """A row that is too short has an empty cell there."""
        if column not in self._columns:
            there = self.widths > column
            cells = self.store[(self.heads + column) * there]
            self._columns[column] = replace(cells, sizes=cells.sizes * there, kinds=cells.kinds * there)
        return self._columns[column]

    def cells_among(self, chosen: np.ndarray) -> tuple[Spans, np.ndarray]:
        """Of these positions in the store, the cells that the rows have, and the position of each one's row."""
        rows = np.searchsorted(self.heads, chosen, side="right") - 1
        own = (rows >= 0) & (chosen < self._ends[rows])
        return self.store[chosen[own]], rows[own]

    def places(self, labels: set[str]) -> dict[str, np.ndarray]:
        """The positions of the rows that have each label in any cell. One that none has is left out."""
        if not labels or not self:
            return {}
        cells, rows = self.cells_among(np.flatnonzero(self.store.sized_like(labels)))
        texts = cells.texts.map(lambda text: text if text in labels else None)
        groups = np.split(rows[np.argsort(texts.codes, kind="stable")], np.cumsum(texts.counts))
        return {
            text: own[np.diff(own, prepend=-1) > 0]
            for text, own in zip(texts.values, groups, strict=False)
            if text is not None
        }

    def filled_cells(self) -> tuple[np.ndarray, np.ndarray]:
        """The position of the row, and the column, of every cell that holds anything."""
        cells = np.flatnonzero(self.store.filled[: self._ends[-1]])
        rows = np.searchsorted(self.heads, cells, side="right") - 1
        inside = (rows >= 0) & (cells < self._ends[rows])
        return rows[inside], (cells - self.heads[rows])[inside]

    def within(self, columns: range) -> "Rows":
        """Only these columns, of the rows that hold anything in them."""
        rows = self[self.widths > columns.start]
        widths = np.minimum(rows.widths, columns.stop) - columns.start
        rows = replace(rows, heads=rows.heads + columns.start, widths=widths).trimmed()
        return rows[rows.widths > 0]

    def trimmed(self) -> "Rows":
        """Without the empty cells that end each row, and the empty columns that start them all."""
        filled = self.store.filled
        if filled.all():
            return self
        at = np.concatenate([[-1], np.flatnonzero(filled), [len(filled)]])
        widths = np.maximum(at[np.searchsorted(at, self._ends) - 1] + 1 - self.heads, 0)
        margins = (at[np.searchsorted(at, self.heads)] - self.heads)[widths > 0]
        margin = (margins.min() if len(margins) else 0) * (widths > 0)
        return replace(self, heads=self.heads + margin, widths=widths - margin)

    @cached_property
    def _ends(self) -> np.ndarray:
        return np.asarray(self.heads + self.widths)
