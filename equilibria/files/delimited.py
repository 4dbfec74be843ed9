"""Text as rows of cells, whatever divides them."""

import csv
import re
from collections import Counter
from itertools import islice
from pathlib import Path

import numpy as np

from equilibria.errors import InputError, warn
from equilibria.files.cells import MAX_CELLS
from equilibria.files.numerals import readings
from equilibria.files.rows import Rows
from equilibria.files.splitting import split

_SAMPLED = 200
_TOP = re.compile(rf"(?:\s*[^\n]*){{{5 * _SAMPLED}}}")  # A cell may take several lines.
_LONGEST = 131_072  # Bytes in a cell: far more than a spreadsheet allows.
_FIGURE = re.compile(r"[ \"]*[-+$€£]?[0-9][-0-9.,:/ T]*\"?$")
_NO_DELIMITER = "\x1f"


def text_rows(text: str, path: Path) -> tuple[Rows, str]:
    """The rows, and the delimiter."""
    if hint := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        delimiter, text = hint[1], text[hint.end() - 1 :]
    else:
        delimiter = _delimiter(text)
    if len(text) > MAX_CELLS and sum(map(text.count, "\n" + delimiter)) > MAX_CELLS:
        raise InputError(f"{path} has more than {MAX_CELLS:,} cells, which is the limit. Split it.")
    rows, fault = _readable_rows(text, delimiter or _NO_DELIMITER)
    if fault:
        raise InputError(f"{path}, {fault}")
    if delimiter:
        _warn_of_swallowed_rows(text, rows, delimiter, path)
    return rows, delimiter


def _readable_rows(text: str, delimiter: str) -> tuple[Rows, str | None]:
    """The rows above the first that cannot be read, and what is wrong with that."""
    rows, heights = split(text, delimiter)
    long = np.searchsorted(rows.heads, np.flatnonzero(rows.store.sizes > _LONGEST)[:1], side="right") - 1
    faults = dict.fromkeys(long.tolist(), f"a cell has more than {_LONGEST:,} bytes")
    tall = np.flatnonzero(heights > 1).tolist()
    lines = text.split("\n") if tall else []
    for position in tall:
        start = rows.numbers[position] - 1
        if _leaves_a_quote_open(lines[start : start + heights[position]], delimiter):
            faults[position] = "a quotation mark is not closed"
            break
    if not faults:
        return _mended(rows, delimiter), None
    first = min(faults)
    return _mended(rows[:first], delimiter), f"row {rows.numbers[first]} cannot be read: {faults[first]}."


def _leaves_a_quote_open(lines: list[str], delimiter: str) -> bool:
    """It would swallow every later row in silence."""
    try:
        own = (line.rstrip(" ") + "\n" for line in lines)
        list(csv.reader(own, delimiter=delimiter, skipinitialspace=True, strict=True))
    except (csv.Error, ValueError):
        return True
    return False


def _warn_of_swallowed_rows(text: str, rows: Rows, delimiter: str, path: Path) -> None:
    """Two stray quotation marks, such as ditto marks, make one cell of all that lies between them."""
    if '"' not in text:
        return
    heights = np.diff(rows.numbers, append=text.count("\n") + 1 + (not text.endswith("\n")))
    tall = np.flatnonzero(heights > 1).tolist()
    lines = text.split("\n") if tall else []

    def figures(line: str) -> tuple[bool, ...]:
        return tuple(_FIGURE.match(cell) is not None for cell in line.split(delimiter))

    for position in tall:
        start = rows.numbers[position] - 1
        end = start + heights[position]
        around = lines[max(start - 1, 0) : start + 1] + lines[end : end + 1]
        width = max(line.count(delimiter) for line in around) + 1
        usual = {own for own in map(figures, around) if len(own) == width > 1 and any(own)}
        if not usual.isdisjoint(map(figures, lines[start + 1 : end])):
            warn(
                f"{path}, row {start + 1}: a quoted cell runs on to row {end}, and takes in what look like whole rows. "
                "If they are, delete the stray quotation marks."
            )
            return


def _mended(rows: Rows, delimiter: str) -> Rows:
    """Cells such as normal(100,20) that were typed without quotes are cut at the delimiter."""
    cells = rows.store
    if delimiter == "\t" or not (b"(" in cells.data or b"[" in cells.data):
        return rows
    if not any(_opened(shape) > 0 for shape in cells[cells.holding(b"([")].shapes.values):
        return rows
    return Rows.of((number, _rejoined(own, delimiter)) for number, own in rows)


def _opened(cell: str, depth: int = 0) -> int:
    """How many brackets are open after the cell, given how many were before it."""
    if depth or re.match(r"\w*[(\[]", cell):
        depth += cell.count("(") + cell.count("[") - cell.count(")") - cell.count("]")
    return depth


def _rejoined(cells: list[str], delimiter: str) -> list[str]:
    joined: list[str] = []
    pending: list[str] = []
    depth = 0
    for cell in cells:
        pending.append(cell)
        if (depth := _opened(cell, depth)) <= 0:
            joined.append(delimiter.join(pending))
            pending, depth = [], 0
    return joined + pending


def _delimiter(text: str) -> str:
    """The one that gives the most rows of one width. Empty for a single column."""
    top = _TOP.match(text, 0, 1_000_000)
    start = top[0] if top else ""

    def sample(delimiter: str) -> list[list[str]]:
        rows = _readable_rows(start, delimiter)[0]
        return list(islice((cells for _, cells in rows if "".join(cells).strip()), _SAMPLED))

    samples = {delimiter: sample(delimiter) for delimiter in "\t;|," if delimiter in start or delimiter == "\t"}
    scores = {
        delimiter: max(Counter(len(cells) for cells in rows if len(cells) > 1).values(), default=0)
        for delimiter, rows in samples.items()
    }
    best = max(scores, key=scores.__getitem__)
    lines = [",".join(cells).strip() for cells in samples[best]]
    if not scores[best]:
        return "," if len(lines) == 0 else ""
    if best == ",":
        # In one column of numbers such as 12,5 the commas divide no header, or only some rows.
        first = next((index for index, line in enumerate(lines) if readings(line)), None)
        if first is not None and 2 * sum(bool(readings(line)) for line in lines[first:]) > len(lines) - first:
            table = lines[max(first - 1, 0) :]
            if "," not in table[0] or (first == 0 and not all("," in line for line in table)):
                return ""
    return best
