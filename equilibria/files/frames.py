"""A pandas table as a sheet, so that it is read by the same rules as its file."""

from typing import Any

import numpy as np

from equilibria.errors import InputError
from equilibria.files.cells import Typed, as_text
from equilibria.files.rows import Rows
from equilibria.files.sheet import Sheet, cleaned
from equilibria.files.spans import Spans


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns") and hasattr(value, "itertuples")


def frame_sheet(frame: Any) -> Sheet:
    """Row 0 is the header. An index comes last, unless it only numbers the rows."""
    if frame.empty:
        raise InputError("The table has no rows.")
    names = [str(name) for name in frame.columns]
    columns = [frame.iloc[:, k] for k in range(len(names))]
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if (name is not None and str(name) not in names) or values.dtype.kind not in "iuf":
            names.append("index" if name is None else str(name))
            columns.append(values)
    texts, codes = list(names), np.empty((len(frame) + 1, len(names)), int)
    codes[0] = range(len(names))
    for k, column in enumerate(columns):
        own, values = column.factorize() if column.dtype != object else column.map(_hashable).factorize()
        codes[1:, k] = len(texts) + 1 + own  # A missing value has the code -1.
        texts += ["", *_texts(values)]
    numbers = np.arange(len(codes))
    rows = Rows(Spans.of(texts)[codes.ravel()], numbers * len(names), np.full(len(codes), len(names)), numbers)
    return Sheet("The table", rows, ",", header_first=True, labels_from=len(frame.columns))


def _texts(values: Any) -> list[str]:
    if values.dtype.kind == "M":  # A log has as many times as rows, and pandas writes them fastest all at once.
        return [text.removesuffix(" 00:00:00") for text in values.astype(str).tolist()]
    if values.dtype.kind in "iu":
        return list(map(Typed, values.tolist()))
    # Going through an index would widen a float32, with digits that nobody wrote.
    numbers = np.asarray(values) if values.dtype.kind in "fO" else values
    return [cleaned(as_text(value, digits=17)) for value in (numbers if numbers.dtype.kind == "f" else values)]


def _hashable(value: Any) -> Any:
    return str(value) if isinstance(value, list | dict | set) or hasattr(value, "__array_function__") else value
