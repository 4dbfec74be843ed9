"""The cells of an .xlsx file, as text."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from equilibria.errors import EquilibriaWarning, InputError
from equilibria.files.numerals import Typed
from equilibria.files.text import MAX_BYTES

MAX_UNPACKED = 2 * MAX_BYTES


def workbook_rows(data: bytes, path: Path) -> Iterator[tuple[int, list[str]]]:
    """The numbered rows of the first sheet that holds anything."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if (size := sum(entry.file_size for entry in archive.infolist())) > MAX_UNPACKED:
                raise InputError(
                    f"{path} unpacks to {size / 1e6:,.0f} MB, and the limit is {MAX_UNPACKED / 1e6:.0f} MB. "
                    "Split it, or save it as .csv."
                )
            _warn_of_merged_rows(archive, path)
        sheets = _sheets(data, values=False)
        if len(sheets) > 1:
            warnings.warn(f'{path} has several sheets. Only "{sheets[0].title}" is read.', EquilibriaWarning, 2)
        yield from _rows(sheets[0], data, path) if sheets else ()
    except (InputError, Warning):
        raise
    except Exception as error:  # A damaged workbook fails in openpyxl in any number of ways.
        raise InputError(f"{path} is not a readable .xlsx file: {error}.") from None


def _warn_of_merged_rows(archive: zipfile.ZipFile, path: Path) -> None:
    sheets = (archive.read(name) for name in archive.namelist() if name.startswith("xl/worksheets/"))
    spans = (span for xml in sheets for span in re.finditer(rb'mergeCell ref="([A-Z]+(\d+):[A-Z]+(\d+))"', xml))
    if tall := next((span[1].decode() for span in spans if span[2] != span[3]), None):
        warnings.warn(
            f"{path}: the cells {tall} are merged, and all but the first count as empty.", EquilibriaWarning, 2
        )


def _sheets(data: bytes, *, values: bool) -> list[Any]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which hold no data.
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=values)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # Some programs state them wrongly.
    visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    return visible if values else [s for s in visible if any(c is not None for row in s.values for c in row)]


def _rows(sheet: Any, data: bytes, path: Path) -> Iterator[tuple[int, list[str]]]:
    results, reached, result = None, 0, ()
    for number, row in enumerate(sheet.iter_rows(), 1):
        row = row[: max((cell.column for cell in row if cell.value is not None), default=0)]
        values = [cell.value for cell in row]
        if formulas := [column for column, cell in enumerate(row) if cell.data_type == "f"]:
            # The results of formulas take a second reading, which most files do not need.
            results = results or next(s for s in _sheets(data, values=True) if s.title == sheet.title).iter_rows()
            while reached < number:
                result, reached = next(results), reached + 1
            for column in formulas:
                values[column] = result[column].value
                if values[column] is None and result[column].data_type not in ("s", "str"):
                    raise InputError(
                        f"{path}, row {number}: the formula in {row[column].coordinate} has no saved result. "
                        "Open the file in a spreadsheet program and save it again."
                    )
        yield number, [_text(value) for value in values]


def _text(value: Any) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Typed(f"{value:.15g}" if isinstance(value, float) else value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else str(value)
