"""The cells of an .xlsx file, as text."""

import contextlib
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from equilibria.errors import EquilibriaWarning, InputError
from equilibria.files.cells import MAX_CELLS, Uncalculated, as_text
from equilibria.files.text import MAX_BYTES

MAX_UNPACKED = 2 * MAX_BYTES

_ZEROS = (0, datetime.time(0))  # The second is how openpyxl gives a zero that is formatted as a date.


class Workbook:
    def __init__(self, data: bytes, path: Path) -> None:
        self._data, self.path = data, path
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(data))
            if (size := sum(entry.file_size for entry in self._archive.infolist())) > MAX_UNPACKED:
                raise InputError(
                    f"{path} unpacks to {size / 1e6:,.0f} MB, and the limit is {MAX_UNPACKED / 1e6:.0f} MB. "
                    "Split it, or save it as .csv."
                )
            if self._workbook_part_has(rb'xmlns(:\w+)?="http://purl\.oclc\.org/ooxml/spreadsheetml/'):
                raise InputError(
                    f"{path} is a Strict Open XML workbook, which cannot be read. "
                    "Save it as an Excel Workbook (.xlsx), or as .csv."
                )
            self._sheets = self._loaded(results=False)
            self.titles = list(self._sheets)
            self.filled = [title for title, sheet in self._sheets.items() if _shows_anything(sheet)]
            self.hidden = [title for title, sheet in self._sheets.items() if sheet.sheet_state != "visible"]

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # About styles and extensions, which hold no data.
                yield
        except (InputError, MemoryError):
            raise
        except Exception as error:  # A damaged workbook fails in openpyxl in any number of ways.
            raise InputError(f"{self.path} is not a readable .xlsx file: {error}.") from None

    def _loaded(self, *, results: bool) -> dict[str, Any]:
        import openpyxl

        book = openpyxl.load_workbook(io.BytesIO(self._data), read_only=True, data_only=results)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs state them wrongly.
        return {sheet.title: sheet for sheet in book.worksheets}

    @cached_property
    def _results(self) -> dict[str, Any]:
        """The results of formulas take a second reading, which most files do not need."""
        return self._loaded(results=True)

    @cached_property
    def _awaits_calculation(self) -> bool:
        """XlsxWriter, and so pandas, stores 0 for every formula, and asks the spreadsheet to calculate on opening."""
        return self._workbook_part_has(rb'fullCalcOnLoad="(1|true)"')

    def _workbook_part_has(self, pattern: bytes) -> bool:
        books = (self._archive.read(name) for name in self._archive.namelist() if name.endswith("workbook.xml"))
        return any(re.search(pattern, xml) for xml in books)

    def rows(self, title: str, most: int | None = None) -> list[tuple[int, list[str]]]:
        """The numbered rows of one sheet, or its first `most`."""
        rows, count = [], 0
        with self._reading():
            for row in itertools.islice(self._rows(title), most):
                if (count := count + len(row[1])) > MAX_CELLS:
                    raise InputError(f"{self.path} has more than {MAX_CELLS:,} cells, which is the limit. Split it.")
                rows.append(row)
        return rows

    def _rows(self, title: str) -> Iterator[tuple[int, list[str]]]:
        results, reached, result = None, 0, ()
        for number, row in enumerate(self._sheets[title].iter_rows(), 1):
            row = row[: max((cell.column for cell in row if cell.value is not None), default=0)]
            texts = [as_text(cell.value) for cell in row]
            for column in (column for column, cell in enumerate(row) if cell.data_type == "f"):
                results = results or self._results[title].iter_rows()
                while reached < number:
                    result, reached = next(results), reached + 1
                saved = self._is_saved(result[column])
                texts[column] = as_text(result[column].value) if saved else Uncalculated(row[column].coordinate)
            if texts:
                yield number, texts

    def _is_saved(self, result: Any) -> bool:
        if result.value is None:
            return result.data_type in ("s", "str")
        return not (result.value in _ZEROS and self._awaits_calculation)

    def inspect(self, title: str) -> int:
        """Warn of merged rows, and count the hidden ones. openpyxl tells of neither when it only reads."""
        with self._reading():
            xml = self._archive.read(self._sheets[title]._worksheet_path)
        spans = re.finditer(rb'mergeCell ref="([A-Z]+(\d+):[A-Z]+(\d+))"', xml)
        if tall := next((span[1].decode() for span in spans if span[2] != span[3]), None):
            warnings.warn(
                f"{self.path}: the cells {tall} are merged, and all but the first count as empty.", EquilibriaWarning, 2
            )
        return len(re.findall(rb'<(?:\w+:)?row [^>]*hidden="(?:1|true)"[^>/]*>(?!</)', xml))


def _shows_anything(sheet: Any) -> bool:
    return sheet.sheet_state == "visible" and any(cell is not None for row in sheet.values for cell in row)
