"""Which rows `where` keeps."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

import numpy as np

from equilibria.errors import InputError, listing, suggestion, warn
from equilibria.files.cells import as_text
from equilibria.files.numerals import exact
from equilibria.files.rows import Rows
from equilibria.files.sales.columns import named_column
from equilibria.files.sales.export import Export
from equilibria.files.sheet import cleaned

# Python counts these as printable, but they show as nothing, or stand for a byte that was lost.
_BLANK = {*map(chr, range(0xFE00, 0xFE10)), *"\u034f\u115f\u1160\u2800\u3164\uffa0\ufffc\ufffd"}
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")  # A terminal's.


def kept_rows(export: Export, where: Mapping[str, list[Any]]) -> Rows:
    """The rows that have one of the wanted values in each of these columns."""
    if not where:
        return export.body
    kept = np.ones(len(export.body), bool)
    for name, wanted in where.items():
        kept &= _meeting(export, named_column(export, name), wanted)
    if not kept.any():
        raise InputError(f"{export.sheet.name} has no row that meets the conditions on {listing(where)} at once.")
    return export.body[kept]


def _meeting(export: Export, column: int, wanted: list[Any]) -> np.ndarray:
    sheet, name, cells = export.sheet, export.name(column), export.body.column(column).texts
    sheet.require_results(export.body, [column])
    present, matching = list(dict.fromkeys(cells.values)), set[str]()
    for spellings in map(_spellings, wanted):
        if not (found := next(filter(None, (_matching(text, present) for text in spellings)), None)):
            text = spellings[0]
            hint = suggestion(text, filter(None, present))
            if alike := _lookalikes({text}, present):
                hint = f"{_escaped(alike[0])} differs by characters that do not print. Delete them."
            raise InputError(f'{sheet.name} has no row whose {name} is "{text}". {hint}')
        matching.update(found)
    if alike := _lookalikes(matching, present):
        missed = cells.each(set(alike).__contains__)
        warn(
            f"{sheet.where(export.body[int(missed.argmax())])}: where= leaves out the {name} {_escaped(alike[0])}, "
            f"which differs only by characters that do not print ({missed.sum():,} in all). "
            "Delete them if it is the same."
        )
    return cells.each(matching.__contains__)


def _spellings(value: Any) -> list[str]:
    """A float may come from a DataFrame, which keeps all its digits, from a workbook, or from a float32 column."""
    spellings = [as_text(value, digits=17), as_text(value)]
    if isinstance(value, float) and abs(value) < 2**24 and float(np.float32(value)) == value:
        spellings.append(as_text(np.float32(value)))
    return list(dict.fromkeys(map(cleaned, spellings)))


def _matching(wanted: str, cells: list[str]) -> list[str]:
    """In any case and spacing; failing that, as a number, so that 7 finds 007."""
    number, words = exact(wanted), wanted.casefold().split()
    alike = [cell for cell in cells if cell.casefold().split() == words]
    return alike or [cell for cell in cells if number is not None and exact(cell) == number]


def _lookalikes(labels: set[str], cells: list[str]) -> list[str]:
    """The other cells that print like one of the labels."""
    looks, plain = set(map(_looks, labels)), all(map(_prints, labels))
    return [cell for cell in cells if not (plain and _prints(cell)) and cell not in labels and _looks(cell) in looks]


def _prints(text: str) -> bool:
    return text.isprintable() and _BLANK.isdisjoint(text)


def _looks(text: str) -> str:
    """Without spaces too, since one that does not print may stand in place of a space."""
    return unicodedata.normalize("NFC", "".join(filter(_prints, _COLOUR.sub("", text)))).replace(" ", "").casefold()


def _escaped(text: str) -> str:
    return '"' + "".join(letter if _prints(letter) else ascii(letter)[1:-1] for letter in text) + '"'
