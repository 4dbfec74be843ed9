"""What a user asks of an export."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from equilibria.errors import InputError
from equilibria.files.dates import is_date
from equilibria.files.numerals import readings
from equilibria.files.reading import Reading, require_one_of
from equilibria.files.sheet import Sheet, key


@dataclass(frozen=True)
class Request:
    """What to take from an export: the arguments of `history`."""

    column: str | None = None
    per: str | None = None
    count: bool = False
    where: Mapping[str, list[Any]] = field(default_factory=dict)
    date_column: str | None = None
    reading: Reading = field(default_factory=Reading)
    blanks: float | None = None

    def __post_init__(self) -> None:
        require_one_of("per", self.per, "day", "week", "month", "row")
        if self.count and self.column is not None:
            raise InputError(f'Give the column "{self.column}" to sum it, or count=true to count rows, but not both.')
        if self.count and self.blanks is not None:
            raise InputError("blanks fills the empty cells of a column of sales, and count=true reads none. Drop one.")
        if self.count and not self.summed:
            raise InputError("count=true counts the rows of each period, so it needs per=day, per=week or per=month.")

    @property
    def summed(self) -> bool:
        return self.per not in (None, "row")

    @property
    def named(self) -> list[str]:
        return [*([] if self.column is None else [self.column]), *self.where]

    @property
    def expected_headers(self) -> set[str]:
        """A small number is a column's position, which a row of data may well hold."""
        return {key(name) for name in self.named if not re.fullmatch("[0-9]{1,3}", name)}

    @property
    def guesses_column(self) -> bool:
        return self.column is None and not self.count

    def is_met_by(self, top: Sheet) -> bool:
        """Whether a sheet that starts like this has the named columns, over rows of data."""
        wanted = set(map(key, self.named))
        heads = [k for k, row in enumerate(top.rows) if wanted and wanted <= set(map(key, row.cells))]
        below = top.rows[heads[0] + 1 :] if heads else []
        return any(readings(cell) or is_date(cell) for row in below for cell in row.cells) or len(below) > 1
