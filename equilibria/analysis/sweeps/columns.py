"""Parameter sets given as a table: which columns are parameters, which are carried through, and which are slips."""

import difflib
import itertools
import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from equilibria.errors import InputError, listing
from equilibria.parameters import Model
from equilibria.tables.numerals import Numerals, Typed, readings
from equilibria.tables.sheet import key, read_sheet
from equilibria.tables.text import located


class Records(NamedTuple):
    names: list[str]
    is_parameter: list[bool]
    rows: list[list[Any]]  # None is an empty cell, where a parameter keeps its default.


def records_of(model: Model, params: Any) -> Records:
    """From a .csv or .xlsx file, a pandas table, or a list of dicts."""
    if isinstance(params, str | os.PathLike):
        return _from_file(model, params)
    if hasattr(params, "to_dict") and hasattr(params, "notna"):
        params = params.astype(object).where(params.notna(), None).to_dict("records")
    records = list(params) if isinstance(params, Iterable) else []
    if not records or not all(isinstance(record, Mapping) for record in records):
        raise InputError("params must be a file name, a pandas table or a list of dicts, with at least one row.")
    header = list(dict.fromkeys(name for record in records for name in record))
    rows = [[record.get(name) for name in header] for record in records]
    return Records(*_classified(model, list(map(str, header)), rows, "params"), rows)


def _from_file(model: Model, file: Any) -> Records:
    sheet = read_sheet(located(file))
    start = sheet.header_naming(lambda cell: _parameter(model, cell) is not None)
    header, *body = sheet.rows[sheet.first_full_row() if start is None else start :]
    for row in body:
        if any(cell and not header.cell(column) for column, cell in enumerate(row.cells) if column):
            raise InputError(
                f"{sheet.where(row)} has a cell under no header. Name that column or, if a value holds "
                "a comma, put it in quotes."
            )
    columns = [k for k, cell in enumerate(header.cells) if cell or (not k and any(row.cell(0) for row in body))]
    rows: list[list[Any]] = [[row.cell(column) or None for column in columns] for row in body]
    names, is_parameter = _classified(model, [header.cells[k] or "row" for k in columns], rows, sheet.where(header))
    if not body:
        raise InputError(f"{sheet.path} has no rows below its header.")
    cells = (cell for row in rows for cell in itertools.compress(row, is_parameter) if cell)
    numerals = Numerals(cells, sheet.delimiter)
    for values, row in zip(rows, body, strict=True):
        for column, cell in enumerate(values):
            if isinstance(cell, Typed):
                values[column] = int(cell) if cell.lstrip("-").isdigit() else float(cell)
            elif cell and is_parameter[column]:
                values[column] = numerals.plain(cell, sheet.where(row)) or cell
    return Records(names, is_parameter, rows)


def _parameter(model: Model, header: str) -> str | None:
    if header.partition(".")[0] in model.parameters:
        return header if "." not in header else f"{header.partition('.')[0]}.{key(header.partition('.')[2])}"
    whole, dot, part = (key(text) for text in header.partition("."))
    name = next((name for name in model.parameters if key(name).replace("_", "") == whole.replace("_", "")), None)
    return name and name + dot + part


def _classified(model: Model, header: list[str], rows: list[list[Any]], where: str) -> tuple[list[str], list[bool]]:
    found = [_parameter(model, cell) for cell in header]
    names = [name or cell for name, cell in zip(found, header, strict=True)]
    for column, (name, cell) in enumerate(zip(found, header, strict=True)):
        if names[column] in names[:column]:
            raise InputError(f'{where}: two columns are named "{names[column]}". Rename or delete one.')
        numeric = any(readings(str(row[column])) for row in rows[:100])
        if not name and (near := [p for p in model.parameters if _resembles(cell, p, numeric and p not in found)]):
            raise InputError(
                f'{where}: {model.name} has no parameter "{cell}". Did you mean {listing(near, "or")}? '
                "If the column is only a label, give it a name less like a parameter's."
            )
    if not any(found):
        raise InputError(
            f"{where}: no column is named after a parameter of {model.name} ({listing(model.parameters)})."
        )
    return names, [name is not None for name in found]


def _resembles(header: str, parameter: str, loosely: bool) -> bool:
    """A slip of the keys; or, `loosely`, a word more or less, as with "lead time" and "unit cost"."""
    words, wanted = (key(text).replace(".", "_").split("_") for text in (header, parameter))
    typed, meant = key(header).partition(".")[0].replace("_", ""), "".join(wanted)
    if sorted(typed) == sorted(meant) or difflib.SequenceMatcher(None, typed, meant).ratio() >= (
        0.75 if loosely else 0.82
    ):
        return True
    return loosely and ("".join(words) in _runs(wanted) or meant in _runs(words))


def _runs(words: list[str]) -> set[str]:
    return {"".join(words[start:end]) for start, end in itertools.combinations(range(min(len(words), 20) + 1), 2)}
