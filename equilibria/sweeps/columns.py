"""Parameter sets given as a table: which columns are parameters, which are carried through, and which are slips."""

import difflib
import itertools
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from equilibria.errors import EquilibriaWarning, InputError, listing, plural, warn
from equilibria.files.cells import Typed, Uncalculated
from equilibria.files.numerals import Numerals, with_minus_sign
from equilibria.files.reading import Reading
from equilibria.files.sheet import SUMMARY, Sheet, key, opened
from equilibria.files.text import located
from equilibria.files.units import gives_units
from equilibria.game.models import Model
from equilibria.game.parameters import REQUIRED, Parameter


class Records(NamedTuple):
    names: list[str]
    is_parameter: list[bool]
    rows: list[list[Any]]  # None is an empty cell, where a parameter keeps its default.


def records_of(model: Model, params: Any, reading: Reading | None = None) -> Records:
    """From a .csv or .xlsx file, a pandas table, or a list of dicts."""
    if isinstance(params, str | os.PathLike):
        reading = reading or Reading()

        def names_a_parameter(top: Sheet) -> bool:
            return top.header_naming(lambda cell: _parameter(model, cell) is not None) is not None

        with opened(located(params), reading.sheet, names_a_parameter) as sheet:
            return _from_sheet(model, sheet, reading.decimal)
    params = params.to_frame() if hasattr(params, "to_frame") else params
    if hasattr(params, "to_dict") and hasattr(params, "notna") and len(params):
        return _from_frame(model, params)
    records = list(params) if isinstance(params, Iterable) else []
    if not records or not all(isinstance(record, Mapping) for record in records):
        raise InputError("params must be a file name, a pandas table or a list of dicts, with at least one row.")
    header = list(dict.fromkeys(name for record in records for name in record))
    rows = [[record.get(name) for name in header] for record in records]
    return Records(*_classified(model, list(map(str, header)), rows, "params"), rows)


def _from_frame(model: Model, frame: Any) -> Records:
    """The index comes first. Without a name it is a label, as in the table's file, unless it only numbers the rows."""
    header, labels = list(map(str, frame.columns)), list[list[Any]]()
    columns = [_values(frame.iloc[:, k]) for k in range(len(header))]
    for level, name in reversed(list(enumerate(frame.index.names))):
        index = frame.index.get_level_values(level)
        values = _values(index.to_series())
        if name is None:
            labels[:0] = [] if index.dtype.kind in "iu" else [values]
        elif str(name) not in header or columns[header.index(str(name))] != values:
            header, columns = [str(name), *header], [values, *columns]
    names, is_parameter = _classified(model, header, [list(row) for row in zip(*columns, strict=True)], "params")
    free = (
        name for k in itertools.count(1) if (name := "row" if k == 1 else f"row_{k}") not in [*names, *_names(model)]
    )
    rows = [list(row) for row in zip(*labels, *columns, strict=True)]
    records = Records([*itertools.islice(free, len(labels)), *names], [False] * len(labels) + is_parameter, rows)
    _warn_of_defaults(model, records, "params", list(frame.index))
    return records


def _values(column: Any) -> list[Any]:
    """As Python's own types, with None for a gap."""
    column = column.reset_index(drop=True)
    return list(column.astype(object).where(column.notna(), None).to_dict().values())


def _from_sheet(model: Model, sheet: Sheet, decimal: str | None) -> Records:
    start = sheet.header_naming(lambda cell: _parameter(model, cell) is not None)
    header, *body = sheet.rows[sheet.first_full_row() if start is None else start :]
    if len(body) > 1 and gives_units(body[0], body[1]):
        warnings.warn(f"{sheet.where(body.pop(0))} is taken as units, which are not converted.", EquilibriaWarning, 2)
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
        raise InputError(f"{sheet.where(header)} is the header, and no rows follow. Give each parameter a column.")
    sheet.require_results(body, itertools.compress(columns, is_parameter))
    if sheet.hidden:
        warnings.warn(f"{sheet.name} has hidden rows ({sheet.hidden:,}), which are solved too.", EquilibriaWarning, 2)
    if len(body) > 1 and not is_parameter[0] and SUMMARY.fullmatch(body[-1].cell(0).rstrip(":")):
        raise InputError(f"{sheet.where(body[-1])} looks like a total, not a parameter set. Delete the row.")
    if not any(itertools.compress(rows[-1], is_parameter)):
        warnings.warn(f"{sheet.where(body[-1])} sets no parameter. Delete it if it is a footer.", EquilibriaWarning, 2)
    records = Records(names, is_parameter, rows)
    _rewrite_negatives(model, records)
    cells = (cell for row in rows for cell in itertools.compress(row, is_parameter) if cell)
    numerals = Numerals(cells, sheet.delimiter, decimal)
    for values, row in zip(rows, body, strict=True):
        for column, cell in enumerate(values):
            if isinstance(cell, Typed):
                values[column] = int(cell) if cell.lstrip("-").isdigit() else float(cell)
            elif isinstance(cell, Uncalculated):
                values[column] = None
                warnings.warn(
                    f'{sheet.name}: formulas in "{names[column]}" have no saved result.', EquilibriaWarning, 2
                )
            elif cell and is_parameter[column]:
                values[column] = numerals.plain(cell, sheet.where(row)) or cell
    _warn_of_defaults(model, records, sheet.name, [row.number for row in body])
    return records


def _parameter_columns(model: Model, records: Records) -> dict[int, Parameter]:
    """A column such as demand.sd has the parameter of which it is a part."""
    return {
        column: model.parameters[name.partition(".")[0]]
        for column, name in enumerate(records.names)
        if records.is_parameter[column]
    }


def _rewrite_negatives(model: Model, records: Records) -> None:
    """(5.5) and 5.5- become -5.5, except for a parameter that takes text."""
    for column, parameter in _parameter_columns(model, records).items():
        if str not in parameter.kinds:
            for row in records.rows:
                row[column] = row[column] and with_minus_sign(row[column])


def _warn_of_defaults(model: Model, records: Records, source: str, row_names: list[Any]) -> None:
    """A parameter without a default is left out here, since its empty cell fails the row."""
    places = []
    for column, parameter in _parameter_columns(model, records).items():
        empty = [name for name, row in zip(row_names, records.rows, strict=True) if row[column] is None]
        if empty and parameter.default is not REQUIRED:
            places.append(f"{records.names[column]} in {plural('row', len(empty))} {listing(empty)}")
    if places:
        warn(f"{source}: empty cells take the default: {'; '.join(places)}. Fill in any that should not.")


def _words(text: str) -> list[str]:
    return re.findall(r"[^\W_]+", key(text))


def _names(model: Model) -> list[str]:
    """The parameters, and the parts of their defaults, such as demand.sd."""
    parts = [f"{name}.{part}" for name, p in model.parameters.items() for part in getattr(p.default, "_parts", ())]
    return [*model.parameters, *parts]


def _parameter(model: Model, header: str) -> str | None:
    if header in model.parameters:
        return header
    for text, part in ((header, ""), header.partition(".")[::2]):
        for name in _names(model):
            if "".join(_words(name)) == "".join(_words(text)) and "%" not in text:
                return f"{name}.{key(part)}" if part else name
    return None


def _classified(model: Model, header: list[str], rows: list[list[Any]], where: str) -> tuple[list[str], list[bool]]:
    found = [_parameter(model, cell) for cell in header]
    names = [name or cell for name, cell in zip(found, header, strict=True)]
    unused = []
    for column, (name, cell) in enumerate(zip(found, header, strict=True)):
        if names[column] in names[:column]:
            raise InputError(f'{where}: two columns are named "{names[column]}". Rename or delete one.')
        if name:
            continue
        values = any(re.match(r"[^\w\s]?\.?[0-9]|\w+\(", str(row[column])) for row in rows[:100])
        if near := [p for p in _names(model) if _resembles(cell, p, values and p not in found)]:
            raise InputError(
                f'{where}: {model.name} has no parameter "{cell}". Did you mean {listing(near, "or")}? '
                "If the column is only a label, give it a name less like a parameter's."
            )
        if values:
            unused.append(f'"{cell}"')
    if not any(found):
        raise InputError(
            f"{where}: no column is named after a parameter of {model.name} ({listing(model.parameters)})."
        )
    if unused:
        warnings.warn(
            f"{where}: carried through, but not used as a parameter: {listing(unused)}.", EquilibriaWarning, 2
        )
    return names, [name is not None for name in found]


def _resembles(header: str, parameter: str, loosely: bool) -> bool:
    """A slip of the keys; or, `loosely`, a word more or less, as with "lead time" and "unit cost"."""
    words, wanted = _words(header), _words(parameter)
    typed, meant = "".join(words), "".join(wanted)
    likeness = difflib.SequenceMatcher(None, typed, meant).ratio()
    if sorted(typed) == sorted(meant) or likeness >= (0.75 if loosely else 0.82):
        return True
    return loosely and (typed in _runs(wanted) or meant in _runs(words))


def _runs(words: list[str]) -> set[str]:
    return {"".join(words[start:end]) for start, end in itertools.combinations(range(min(len(words), 20) + 1), 2)}
