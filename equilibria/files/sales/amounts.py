"""The numbers in a column of sales."""

import re

import numpy as np

from equilibria.errors import InputError
from equilibria.files.numerals import Numerals
from equilibria.files.sales.layout import MISSING, Export
from equilibria.files.sales.request import Request
from equilibria.files.sheet import Row

_LARGEST = 1e100
_TRUTHS = {"True": "1", "False": "0"}


def amounts(export: Export, rows: list[Row], column: int, request: Request) -> np.ndarray:
    sheet = export.sheet
    sheet.require_results(rows, [column])
    if len(rows) > 2 and all(row.cell(column).startswith(f"{k} ") for k, row in enumerate(rows, 1)):
        raise InputError(f"{sheet.where(rows[0])}: a space seems to divide two columns. Use commas or tabs.")
    numerals = Numerals(
        map(_as_number, {row.cell(column) for row in export.body}), sheet.delimiter, request.reading.decimal
    )
    known: dict[str, float] = {}
    for row in rows:
        if (text := row.cell(column)) not in known:
            known[text] = _value(text, numerals, sheet.where(row))
            if known[text] < 0 and not request.summed:
                netting = ", or add per=day if it is a return" if export.date_columns else ""
                raise InputError(f"{sheet.where(row)}: {text} is negative. Correct it or delete the row{netting}.")
    return np.array([known[row.cell(column)] for row in rows])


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
