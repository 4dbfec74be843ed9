"""Text cut into rows and cells, just as `csv.reader` cuts it with `skipinitialspace`.

That reader and `pandas.read_csv` make a string of every cell, which is slow where every row has its own time.
pandas also pads each row to the widest, and does not say on which line a row, or a quote that is left open, starts.
"""

import re

import numpy as np

from equilibria.files.rows import Rows
from equilibria.files.spans import PADDING, Spans

_LINE_END, _SPACE, _QUOTE = b'\n "'
_QUOTED = re.compile(r'"([^"]*(?:""[^"]*)*)"?(.*)', re.DOTALL)


def split(text: str, delimiter: str) -> tuple[Rows, np.ndarray]:
    """The rows, numbered by their first lines, and how many lines each takes. An empty line has no cells."""
    buffer = b"".join([text.encode(), b"" if text.endswith("\n") else b"\n", PADDING])
    data = np.frombuffer(buffer, np.uint8)
    starts, ends = _pieces(data, delimiter.encode())
    breaks = data[ends] == _LINE_END
    last_lines = np.arange(1, np.count_nonzero(breaks) + 1)
    if '"' in text:
        outside = ~_in_quotes(data, starts, ends)
        cuts, last_lines = np.flatnonzero(outside), last_lines[outside[breaks]]
        starts, ends, breaks = starts[np.append(0, cuts[:-1] + 1)], ends[cuts], breaks[cuts]
    cells = Spans(buffer, starts, ends - starts, np.zeros(len(ends), np.uint8))
    lasts = np.flatnonzero(breaks)
    widths = np.diff(lasts, prepend=-1)
    lines = np.diff(last_lines, prepend=0)
    empty = np.diff(ends[lasts], prepend=-1) == 1
    rows = Rows(_unquoted(cells) if '"' in text else cells, lasts + 1 - widths, widths - empty, last_lines + 1 - lines)
    return rows, lines


def _pieces(data: np.ndarray, delimiter: bytes) -> tuple[np.ndarray, np.ndarray]:
    """The starts and ends of what lies between delimiters and line ends, in quotes or not, less leading spaces."""
    marks = data == delimiter[0]
    for offset, byte in enumerate(delimiter[1:], 1):
        marks[:-offset] &= data[offset:] == byte
    marks |= data == _LINE_END
    ends = np.flatnonzero(marks)
    starts = np.zeros_like(ends)
    np.add(ends[:-1], 1, out=starts[1:])
    if len(delimiter) > 1:
        starts[1:] += (len(delimiter) - 1) * (data[ends[:-1]] != _LINE_END)
    if len(spaced := np.flatnonzero(data[starts] == _SPACE)):
        after_spaces = _runs(data == _SPACE)[1]
        starts[spaced] = after_spaces[np.searchsorted(after_spaces, starts[spaced])]
        real = starts <= ends  # Where spaces are the delimiter, several count as one.
        starts, ends = starts[real], ends[real]
    return starts, ends


def _runs(marks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The start and end of each run of marked bytes."""
    edges = np.flatnonzero(np.diff(marks, prepend=False))
    return edges[::2], edges[1::2]


def _in_quotes(data: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Which pieces end inside quotes. The last never does, since the text ends there.

    Quotation marks in pairs change nothing. An odd one at the start of a piece opens a cell, or closes the open one.
    Anywhere else it closes the open cell, or is a mere letter, as in 12" pizza: either way, none is open after it.
    """
    firsts, afters = _runs(data == _QUOTE)
    odd = firsts[(afters - firsts) & 1 == 1]
    leading = np.zeros(len(data), bool)
    leading[starts] = True
    turning = leading[odd]
    turns = np.cumsum(turning, dtype=np.int32)
    is_open = (turns - np.maximum.accumulate(turns * ~turning)) & 1 == 1
    inside = np.append(False, is_open)[np.searchsorted(odd, ends)]
    inside[-1] = False
    return inside


def _unquoted(cells: Spans) -> Spans:
    data = np.frombuffer(cells.data, np.uint8)
    quoted, marks = data[cells.starts] == _QUOTE, np.flatnonzero(data == _QUOTE)
    second = marks.take(np.searchsorted(marks, cells.starts) + 1, mode="clip")
    wrapped = quoted & (second == cells.starts + cells.sizes - 1) & (cells.sizes > 1)
    inner = Spans(cells.data, cells.starts + wrapped, cells.sizes - 2 * wrapped, cells.kinds)
    return inner.rewritten(quoted & ~wrapped, lambda text: _QUOTED.sub(_contents, text, 1))


def _contents(match: re.Match[str]) -> str:
    return match[1].replace('""', '"') + match[2]
