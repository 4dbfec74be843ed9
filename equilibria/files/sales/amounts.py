"""The numbers in a column of sales."""

import re

import numpy as np

from equilibria.errors import InputError
from equilibria.files.numerals import Numerals
from equilibria.files.rows import Rows
from equilibria.files.sales.layout import MISSING, Export
from equilibria.files.sales.request import Request

_LARGEST = 1e100
_TRUTHS = {"True": "1", "False": "0"}


def amounts(export: Export, rows: Rows, column: int, request: Request) -> np.ndarray:
    sheet = export.sheet
    sheet.require_results(rows, [column])
    cells = rows.column(column).texts
    if len(rows) > 2 and all(cells.at(k).startswith(f"{k + 1} ") for k in range(len(rows))):
        raise InputError(f"{sheet.where(rows[0])}: a space seems to divide two columns. Use commas or tabs.")
    written = export.body.column(column).texts.values
    numerals = Numerals(map(_as_number, written), sheet.delimiter, request.reading.decimal)
    values = []
    for text, number in zip(cells.values, rows.numbers[cells.firsts].tolist(), strict=True):
        values.append(_value(text, numerals, where := sheet.line(number)))
        if values[-1] < 0 and not request.summed:
            netting = ", or add per=day if it is a return" if export.date_columns else ""
            raise InputError(f"{where}: {text} is negative. Correct it or delete the row{netting}.")
    return np.array(values)[cells.codes]


def _as_number(text: str) -> str:
    """Accounts write a return as (2) or as 2-, and a DataFrame may hold a sale as True."""
    negative = re.fullmatch(r"\((.+)\)|(.+)-", text)
    return f"-{negative[1] or negative[2]}" if negative else _TRUTHS.get(text, text)


def _value(text: str, numerals: Numerals, where: str) -> float:
    if not text or MISSING.fullmatch(text):
        raise InputError(f"{where} has a gap. Write 0 if nothing was sold, or delete the row if the figure is unknown.")
    plain = numerals.plain(_as_number(text), where)
    if plain is None or not abs(float(plain)) <= _LARGEST:
        raise InputError(f'{where}: "{text:.60}" is not a number that can be used.')
    return float(plain)
