"""Text as rows of cells, whatever divides them."""

import contextlib
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from equilibria.errors import InputError
from equilibria.files.cells import MAX_CELLS
from equilibria.files.numerals import readings

_SAMPLED = 200


def text_rows(text: str, path: Path) -> tuple[Iterator[tuple[int, list[str]]], str]:
    """The numbered rows, and the delimiter."""
    if hint := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        delimiter, text = hint[1], text[hint.end() - 1 :]
    else:
        delimiter = _delimiter(text, path)
    if text.count("\n") + (text.count(delimiter) if delimiter else 0) > MAX_CELLS:
        raise InputError(f"{path} has more than {MAX_CELLS:,} cells, which is the limit. Split it.")
    return _split(text, delimiter, path), delimiter


def _split(text: str, delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    start, lines = 1, list[str]()
    try:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter or "\x1f", skipinitialspace=True)
        for cells in reader:
            # A quote left open swallows every later row in silence.
            if reader.line_num > start:
                lines = lines or text.split("\n")
                own = [line.rstrip(" ") + "\n" for line in lines[start - 1 : reader.line_num]]
                try:
                    list(csv.reader(own, reader.dialect, strict=True))
                except csv.Error:
                    raise csv.Error("a quotation mark is not closed") from None
            yield start, _rejoined(cells, delimiter)
            start = reader.line_num + 1
    except (csv.Error, ValueError) as error:
        raise InputError(f"{path}, row {start} cannot be read: {error}.") from None


def _rejoined(cells: list[str], delimiter: str) -> list[str]:
    """Mend cells such as normal(100,20) that were typed without quotes, and so cut at the delimiter."""
    if delimiter == "\t" or not re.search(r"[(\[]", "".join(cells)):
        return cells
    joined: list[str] = []
    pending: list[str] = []
    depth = 0
    for cell in cells:
        pending.append(cell)
        if depth or re.match(r"\w*[(\[]", cell):
            depth += cell.count("(") + cell.count("[") - cell.count(")") - cell.count("]")
        if depth <= 0:
            joined.append(delimiter.join(pending))
            pending, depth = [], 0
    return joined + pending


def _delimiter(text: str, path: Path) -> str:
    """The one that gives the most rows of one width. Empty for a single column."""
    start = text[:1_000_000]

    def sample(delimiter: str) -> list[list[str]]:
        rows: list[list[str]] = []
        with contextlib.suppress(InputError):
            rows += islice((cells for _, cells in _split(start, delimiter, path) if "".join(cells).strip()), _SAMPLED)
        return rows

    scores = {}
    for delimiter in "\t;|,":
        widths = Counter(map(len, sample(delimiter)))
        scores[delimiter] = max((count for width, count in widths.items() if width > 1), default=0)
    best = max(scores, key=scores.__getitem__)
    lines = [",".join(cells).strip() for cells in sample(best)]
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
