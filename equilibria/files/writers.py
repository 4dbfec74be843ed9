"""Tables to .csv, .xlsx and .json, a row at a time. Text stays text: no cell becomes a formula."""

import csv
import itertools
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TextIO

from equilibria.errors import InputError
from equilibria.files.numerals import exact
from equilibria.files.output import replacing, require_writable
from equilibria.files.sheet import FORMULA_STARTS

_EXCEL_ROWS = 1_048_575
Rows = Iterable[list[Any]]


def require_table_name(path: Path, rows: int) -> None:
    if path.suffix.lower() not in (".csv", ".xlsx", ".json"):
        raise InputError(f"{path} must end in .csv, .xlsx or .json.")
    if path.suffix.lower() == ".xlsx" and rows > _EXCEL_ROWS:
        raise InputError(f"{rows:,} sets do not fit in the {_EXCEL_ROWS:,} rows of a worksheet. Write a .csv file.")


def write_table(path: Path, header: list[str], rows: Rows) -> None:
    """`rows` may be gone through twice."""
    if path.suffix.lower() == ".xlsx":
        _write_workbook(path, header, rows)
    elif path.suffix.lower() == ".json":
        with path.open("w", encoding="utf-8", newline="") as stream:
            write_json(stream, header, rows)
    else:
        try:
            _write_csv(path, "ascii", header, rows)
        except UnicodeEncodeError:  # Without a byte-order mark, Excel would read it in the local code page.
            _write_csv(path, "utf-8-sig", header, rows)


def write_json(stream: TextIO, header: list[str], rows: Rows) -> None:
    stream.write("[")
    for number, row in enumerate(rows):
        stream.write(("," if number else "") + "\n" + json.dumps(dict(zip(header, row, strict=True)), allow_nan=False))
    stream.write("\n]\n")


def _write_csv(path: Path, encoding: str, header: list[str], rows: Rows) -> None:
    errors = "strict" if encoding == "ascii" else "backslashreplace"
    with path.open("w", encoding=encoding, errors=errors, newline="") as stream:
        writer = csv.writer(stream)
        for row in itertools.chain([header], rows):
            writer.writerow([_guarded(_flat(value)) for value in row])


def _guarded(value: Any) -> Any:
    risky = isinstance(value, str) and value.startswith(FORMULA_STARTS) and (exact(value) is None or "/" in value)
    return "'" + value if risky else value


def _flat(value: Any) -> Any:
    return json.dumps(value, separators=(",", ":")) if isinstance(value, list | dict) else value


def _write_workbook(path: Path, header: list[str], rows: Rows) -> None:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub(" ", value))
        text.data_type = "s"
        return text if value else None

    book = openpyxl.Workbook(write_only=True)
    for number, row in enumerate(rows):
        if number % _EXCEL_ROWS == 0:  # Sets with several equilibria can overflow one sheet.
            sheet = book.create_sheet()
            sheet.freeze_panes = "A2"
            sheet.append([cell(name) for name in header])
        sheet.append([cell(_flat(value)) for value in row])
    book.save(path)


def require_new_table(path: Path | None, *, force: bool) -> None:
    """Refuse before any work is done what `save_table` would refuse after it."""
    if path:
        require_table_name(path, 0)
        require_writable(path, force=force)


def save_table(path: Path, header: list[str], rows: Rows, *, force: bool) -> None:
    with replacing(path, force=force) as temporary:
        write_table(temporary, header, rows)
