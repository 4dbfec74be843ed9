"""The numbers in a column of sales."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from equilibria.errors import InputError, warn
from equilibria.files.numerals import Numerals, marks_shown, readings, with_minus_sign
from equilibria.files.rows import Rows
from equilibria.files.sales.columns import is_identifier
from equilibria.files.sales.export import MISSING, Export
from equilibria.files.sales.request import Request
from equilibria.files.sheet import key

_LARGEST = 1e100
# Their points and commas follow rules of their own: 8.30 may be a time, and 3,4 a list.
_NO_AMOUNT = re.compile(
    r"(^|_)(date|datum|day|tag|week|kw|month|monat|year|period|time|zeit|uhrzeit|hour|version|sizes?|pos|position"
    r"|lat|latitude|lon|lng|longitude|ids|codes|tags)($|_)"
)
_TRUTHS = {"True": "1", "False": "0"}


@dataclass(frozen=True)
class Amounts:
    export: Export
    request: Request
    offers_blanks: bool = True  # Whether the caller has that option.

    def of(self, rows: Rows, column: int) -> np.ndarray:
        sheet = self.export.sheet
        sheet.require_results(rows, [column])
        cells = rows.column(column).texts
        if len(rows) > 2 and all(cells.at(k).startswith(f"{k + 1} ") for k in range(len(rows))):
            raise InputError(f"{sheet.where(rows[0])}: a space seems to divide two columns. Use commas or tabs.")
        numerals, values = self._numerals(column), []
        for text, number in zip(cells.values, rows.numbers[cells.firsts].tolist(), strict=True):
            where = sheet.line(number)
            is_gap = not text or MISSING.fullmatch(text)
            values.append(self._gap(text, where) if is_gap else _value(text, numerals, where))
            if values[-1] < 0 and not self.request.summed:
                netting = ", or add per=day if it is a return" if self.export.date_columns else ""
                raise InputError(f"{where}: {text} is negative. Correct it or delete the row{netting}.")
        return np.array(values)[cells.codes]

    def _gap(self, text: str, where: str) -> float:
        """A mark such as n/a says that the figure is unknown, so `blanks` does not fill it."""
        if not text and self.request.blanks is not None:
            return self.request.blanks
        advice = "Write 0 if nothing was sold, or delete the row if the figure is unknown."
        if self.offers_blanks and text:
            advice += f' blanks= fills only empty cells, not "{text:.60}".'
        elif self.offers_blanks:
            advice = "Add blanks=0 if an empty cell means that nothing was sold, or delete the row if it is unknown."
        raise InputError(f"{where} has a gap. {advice}")

    def _numerals(self, column: int) -> Numerals:
        sheet, written = self.export.sheet, self.export.body.column(column).texts.values
        numerals = Numerals(
            map(_as_number, written), sheet.delimiter, self.request.reading.decimal, lambda: self._marks
        )
        if numerals.surprise:
            warn(
                f'{sheet.name}: other columns have decimal commas, so the point in "{numerals.surprise}" is taken to '
                "group thousands. Add decimal=comma if it does, or else decimal=point."
            )
        return numerals

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks in the columns of amounts and prices."""
        marks = set[str]()
        for column in range(self.export.width):
            heading, cells = self.export.heading(column), self.export.body.column(column)
            if _NO_AMOUNT.search(key(heading)) or is_identifier(heading):
                continue
            written = cells[cells.filled & cells.are(str)]
            if all(readings(_as_number(shape)) or MISSING.fullmatch(shape) for shape in written.shapes.values):
                marks |= marks_shown(readings(_as_number(text)) for text in written.texts.values)
        return marks


def _as_number(text: str) -> str:
    """A DataFrame may hold a sale as True."""
    return _TRUTHS.get(text) or with_minus_sign(text)


def _value(text: str, numerals: Numerals, where: str) -> float:
    plain = numerals.plain(_as_number(text), where)
    if plain is None or not abs(float(plain)) <= _LARGEST:
        raise InputError(f'{where}: "{text:.60}" is not a number that can be used.')
    return float(plain)
