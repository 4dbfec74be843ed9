"""A pandas table as a sheet, so that it is read by the same rules as its file."""

from typing import Any

from equilibria.errors import InputError
from equilibria.files.cells import as_text
from equilibria.files.sheet import Row, Sheet, cleaned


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
    body = zip(*map(_texts, columns), strict=True)
    rows = [Row(number, list(cells)) for number, cells in enumerate([names, *body])]
    return Sheet("The table", rows, ",", header_first=True, labels_from=len(frame.columns))


def _texts(column: Any) -> list[str]:
    codes, values = column.factorize() if column.dtype != object else column.map(_hashable).factorize()
    texts = [*(cleaned(as_text(value, digits=17)) for value in values), ""]  # A missing value has the code -1.
    return [texts[code] for code in codes.tolist()]


def _hashable(value: Any) -> Any:
    return str(value) if isinstance(value, list | dict | set) or hasattr(value, "__array_function__") else value
