"""Which table on a sheet is the sales log. A table beside it, past an empty column, is no part of it."""

import itertools
from dataclasses import dataclass

from equilibria.errors import InputError, listing, warn
from equilibria.files.sales.blocks import Block, annotates, are_one_table, blocks_of, cropped, start_together
from equilibria.files.sales.pivots import has_periods_across
from equilibria.files.sales.request import Request
from equilibria.files.sheet import Sheet, key

_CLEARLY_LONGER = 2  # Times as many rows.


@dataclass(frozen=True, eq=False)
class Table:
    blocks: list[Block]

    @property
    def columns(self) -> range:
        return range(
            min(block.columns.start for block in self.blocks), max(block.columns.stop for block in self.blocks)
        )

    @property
    def place(self) -> str:
        first, last = self.columns.start + 1, self.columns.stop
        return f"column {first}" if first == last else f"columns {first} to {last}"

    @property
    def headers(self) -> set[str]:
        return set().union(*(block.headers for block in self.blocks))

    @property
    def length(self) -> int:
        return max(len(block.records) for block in self.blocks)

    @property
    def height(self) -> int:
        """The rows from its header to its end, with any that it leaves empty."""
        return max(int(block.numbers[-1]) - block.header.number for block in self.blocks)

    @property
    def has_dates(self) -> bool:
        return any(block.has_dates for block in self.blocks)

    @property
    def has_days(self) -> bool:
        return any(block.has_days for block in self.blocks)

    @property
    def has_periods(self) -> bool:
        return any(block.has_periods for block in self.blocks)

    @property
    def repeats_dates(self) -> bool:
        return any(block.repeats_dates for block in self.blocks)

    @property
    def has_amounts(self) -> bool:
        return any(block.has_amounts for block in self.blocks)


@dataclass(frozen=True)
class Needs:
    """What a request needs of the log."""

    request: Request
    headers: set[str]
    positions: set[int]  # From 0.

    @classmethod
    def of(cls, request: Request, blocks: list[Block]) -> "Needs":
        names = {key(name) for name in [*request.named, request.date_column] if name is not None}
        width = blocks[-1].columns.stop
        # Over dated rows a number may be a header, such as a store's. Elsewhere it may be a figure.
        headers = Table([block for block in blocks if block.has_dates]).headers
        numbers = (names - headers) & {str(k + 1) for k in range(width)}
        return cls(request, names - numbers, {int(number) - 1 for number in numbers})

    def columns_in(self, table: Table) -> set[str | int]:
        """The named columns that the table has."""
        positions = {k for k in self.positions if any(k in block.columns for block in table.blocks)}
        return {*(self.headers & table.headers), *positions}

    def merit(self, table: Table) -> tuple[int, int, bool]:
        """A position points at one table, while several may have a header."""
        columns = self.columns_in(table)
        return len(columns & self.positions), len(columns), self.request.guesses_column and table.has_amounts

    def are_left_to(self, other: Table, log: Table) -> bool:
        """Whether the other table has something that is needed, and that the log lacks."""
        needs_dates = self.request.summed and self.request.date_column is None and not log.has_dates
        needs_amounts = self.request.guesses_column and not log.has_amounts
        return (
            bool(self.columns_in(other) - self.columns_in(log))
            or (needs_dates and other.has_dates)
            or (needs_amounts and other.has_amounts)
            or _names_rows_of(other, log)
        )


def log_alone(sheet: Sheet, request: Request) -> tuple[Sheet, list[str]]:
    """The sheet without any tables beside the log, and a remark on what was left out."""
    blocks = [] if sheet.header_first else blocks_of(sheet, request)
    tables = _tables(blocks)
    if len(tables) < 2 or has_periods_across(sheet, request):
        return sheet, []
    needs = Needs.of(request, blocks)
    log = _completed(sheet, _chosen(sheet, tables, needs), tables, needs)
    beside = [block for block in blocks if block.columns.start not in log.columns]
    if not beside:
        return sheet, []
    _warn_of_other_choices(sheet, log, _tables(beside), needs)
    is_notable = any(block.has_amounts or len(block.columns) > 1 for block in beside)
    remark = f"The log is taken to be {log.place}, and what stands beside it is left out."
    return cropped(sheet, log.columns), [remark] if is_notable else []


def _tables(blocks: list[Block]) -> list[Table]:
    """Long blocks come first, so that a short one joins a table and never links two."""
    tables: list[Table] = []
    for block in sorted(blocks, key=lambda block: -len(block.numbers)):
        fitting = [table for table in tables if any(are_one_table(block, part) for part in table.blocks[:2])]
        if fitting:
            min(fitting, key=lambda table: _distance(block, table)).blocks.append(block)
        else:
            tables.append(Table([block]))
    return _with_annotations(sorted(tables, key=lambda table: table.columns.start))


def _with_annotations(tables: list[Table]) -> list[Table]:
    """A column that annotates the table next to it becomes part of it."""
    merged = tables[:1]
    for table in tables[1:]:
        if _annotates(table, merged[-1]) or _annotates(merged[-1], table):
            merged[-1] = Table([*merged[-1].blocks, *table.blocks])
        else:
            merged.append(table)
    return merged


def _annotates(column: Table, table: Table) -> bool:
    return len(column.blocks) == 1 and any(annotates(column.blocks[0], block) for block in table.blocks)


def _distance(block: Block, table: Table) -> int:
    return max(block.columns.start - table.columns.stop, table.columns.start - block.columns.stop)


def _chosen(sheet: Sheet, tables: list[Table], needs: Needs) -> Table:
    """Of those with the most named columns: the one most like a log, or else one that is clearly the longest."""
    best = max(map(needs.merit, tables))
    rivals = [table for table in tables if needs.merit(table) == best]
    longest, *others = sorted(_most_like_logs(rivals, needs.request), key=lambda table: -table.length)
    doubts = [table for table in others if _CLEARLY_LONGER * table.length > longest.length]
    # With different named columns they are no alternatives: one may complete the other.
    doubts = [table for table in doubts if needs.columns_in(table) == needs.columns_in(longest)]
    if doubts:
        places = listing((table.place for table in rivals if table in (longest, *doubts)), "or")
        raise InputError(f"{sheet.name} has tables side by side, and the log could be {places}. {_advice(needs)}")
    return longest


def _most_like_logs(tables: list[Table], request: Request) -> list[Table]:
    if request.summed:
        dated = [table for table in tables if table.has_dates] or tables
        return [table for table in dated if table.repeats_dates] or dated  # A summary has each date once.
    if daily := [table for table in tables if table.has_days]:
        return daily
    if request.guesses_column:  # Then months are as likely to be a summary's.
        return tables
    return [table for table in tables if table.has_periods] or tables


def _completed(sheet: Sheet, log: Table, tables: list[Table], needs: Needs) -> Table:
    """Columns of the log that are empty in its last rows look like a shorter table. Needing one shows what they are."""
    for other in tables:
        is_level = any(start_together(*pair) for pair in itertools.product(other.blocks, log.blocks))
        if is_level and needs.are_left_to(other, log) and other.headers.isdisjoint(log.headers):
            if _looks_whole(log) and _looks_whole(other):
                warn(
                    f"{sheet.name}: {log.place} and {other.place} end in different rows, but are read as one table, "
                    "since both are needed. If they are two tables, name columns of the log only."
                )
            log = Table([*log.blocks, *other.blocks])
    return log


def _names_rows_of(other: Table, log: Table) -> bool:
    """Whether it says what the rows are, of a log that does not say so itself."""
    if log.has_periods or _CLEARLY_LONGER * other.height < log.height:
        return False
    if other.has_days:
        return True
    is_on_the_left = other.columns.start < log.columns.start
    lacks_labels = len(log.columns) == 1 or other.has_periods
    return is_on_the_left and lacks_labels and other.height <= _CLEARLY_LONGER * log.height


def _looks_whole(table: Table) -> bool:
    return any(len(block.columns) > 1 and not block.has_gaps for block in table.blocks)


def _warn_of_other_choices(sheet: Sheet, log: Table, others: list[Table], needs: Needs) -> None:
    """An undated table that is shorter than the log is plainly a summary, unless no column was named."""
    for other in others:
        could_serve = other.has_dates or (not needs.request.summed and other.length >= log.length)
        if needs.merit(other) == needs.merit(log) and (could_serve or needs.request.guesses_column):
            warn(
                f"{sheet.name} has tables side by side. The log is taken to be {log.place}, not {other.place}. "
                f"{_advice(needs)}"
            )


def _advice(needs: Needs) -> str:
    column = "date_column" if needs.request.count else "the column"
    return f"To choose, give {column} by its position in the sheet, or delete the other table."
