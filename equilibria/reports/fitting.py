"""Tables cut to the width of the text: words wrap, formulas break, and columns that do not fit go to further tables."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from equilibria.formulas.typesetting.printer import Printer
from equilibria.formulas.typesetting.symbols import Symbols
from equilibria.formulas.typesetting.widths import width_of, width_of_words
from equilibria.reports.document import TEXT_WIDTH, Inline, Math, Table

GUTTER = 1.2  # Ems beside each column.
_HEADING = 4.5  # Over formulas, a heading may widen its column to this, and then wraps.
_LABELS = TEXT_WIDTH / 3


class FittedTable(NamedTuple):
    table: Table
    widths: list[float]


def fitted(table: Table, symbols: Symbols) -> Iterator[FittedTable]:
    natural = [_natural_width(table, column, symbols) for column in range(len(table.header))]
    if table.labels == len(natural):
        yield FittedTable(table, _squeezed(natural, TEXT_WIDTH))
        return
    labels = _squeezed(natural[: table.labels], _LABELS)
    room = TEXT_WIDTH - _taken(labels)
    widths = [*labels, *(min(width, room - GUTTER) for width in natural[table.labels :])]
    for group in _side_by_side(range(table.labels, len(widths)), widths, room):
        columns = [*range(table.labels), *group]
        header, *rows = ([row[column] for column in columns] for row in (table.header, *table.rows))
        rows = [row for row in rows if any(row[table.labels :])]
        yield FittedTable(Table(header, rows, table.labels, table.has_numbers), [widths[column] for column in columns])


def _width(cell: Inline, symbols: Symbols) -> float:
    return width_of(Printer(symbols, cell.formula)(cell.formula)) if isinstance(cell, Math) else width_of_words(cell)


def _natural_width(table: Table, column: int, symbols: Symbols) -> float:
    heading = _width(table.header[column], symbols)
    if isinstance(title := table.header[column], str) and not table.has_numbers:
        heading = max([min(heading, _HEADING), *map(width_of_words, title.split())])
    return max([heading, *(_width(row[column], symbols) for row in table.rows)])


def _taken(widths: Sequence[float]) -> float:
    return sum(widths) + GUTTER * len(widths)


def _squeezed(widths: Sequence[float], room: float) -> list[float]:
    """The narrow columns keep their widths, and the wide ones share what is left evenly."""
    left, cap = room - GUTTER * len(widths), room
    for count, width in enumerate(sorted(widths)):
        if width > (cap := left / (len(widths) - count)):
            break
        left, cap = left - width, room
    return [min(width, cap) for width in widths]


def _side_by_side(columns: Sequence[int], widths: Sequence[float], room: float) -> Iterator[list[int]]:
    group: list[int] = []
    for column in columns:
        if group and _taken([widths[member] for member in [*group, column]]) > room:
            yield group
            group = []
        group.append(column)
    yield group
