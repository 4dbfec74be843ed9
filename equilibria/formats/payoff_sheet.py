"""A two-player game from a spreadsheet, with the strategies' labels in the first row and column.

A cell holds both payoffs, as in `3, 1` or `(3; 1)`, or the row player's alone in a zero-sum game.
"""

import functools
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from equilibria.errors import InputError, suggestion
from equilibria.files.cells import Typed
from equilibria.files.numerals import Numerals, exact, readings
from equilibria.files.reading import Reading, as_switch
from equilibria.files.rows import Row
from equilibria.files.sheet import Sheet, opened
from equilibria.game.definition import Game
from equilibria.game.models import Model

# The halves of one number, which nobody would write as a pair: 1,05 or -0,5.
_HALVED = re.compile(r"^[-−]0,\d|^[-−]?\d+,0\d+$")


_OPTIONS = ("decimal", "sheet", "zero_sum")


class PayoffTable(Model):
    """A game without parameters. In their place it takes what the file does not show, such as `decimal`."""

    def __init__(self, path: Path, stated: Mapping[str, Any] | None = None) -> None:
        self._path, self._stated = path, dict(stated or {})
        read = functools.partial(_read, path, **self._stated)
        super().__init__(lambda: read(), path.name)

    def with_defaults(self, given: Mapping[str, Any]) -> Model:
        for name in given:
            if name not in _OPTIONS:
                raise InputError(f'{self.name} has no parameter "{name}". {suggestion(name, _OPTIONS)}')
        return PayoffTable(self._path, self._stated | dict(given))

    def build(self, given: Mapping[str, Any]) -> Game:
        return self.with_defaults(given).function()


def _read(path: Path, decimal: str | None = None, sheet: str | None = None, zero_sum: Any = None) -> Game:
    reading = Reading(decimal, sheet=sheet)
    with opened(path, reading.sheet) as table:
        return _game(table, reading.decimal, None if zero_sum is None else as_switch("zero_sum", zero_sum))


def _game(sheet: Sheet, decimal: str | None, zero_sum: bool | None) -> Game:
    header, *body = sheet.rows[_header_position(sheet) :]
    if not body or len(header.cells) < 2:
        raise InputError(f"{sheet.name} needs a row of strategy labels, and below it a row of payoffs for each.")
    sheet.require_results([header, *body], range(len(header.cells)))
    for row in body:
        if len(row.cells) != len(header.cells) or "" in row.cells[1:]:
            raise InputError(
                f"{sheet.where(row)} has {row.filled - bool(row.cell(0))} cells of payoffs, but row {header.number} "
                f'has labels for {len(header.cells) - 1}. In a .csv file, put a pair in quotes: "3, 1".'
            )
    _require_labels(sheet, header, body)
    texts: dict[str, Row] = {}
    for row in body:
        texts |= dict.fromkeys([text for text in row.cells[1:] if text not in texts], row)
    parts = _split(sheet, texts, [text for row in body for text in row.cells[1:]], decimal, zero_sum)
    numerals = Numerals((part for pair in parts.values() for part in pair), sheet.delimiter, decimal)
    values = {
        text: [_payoff(part, numerals, sheet.where(texts[text])) for part in pair] for text, pair in parts.items()
    }
    tables = np.array([[values[text] for text in row.cells[1:]] for row in body], dtype=object)
    strategies = [[str(row.cells[0]) for row in body], [str(label) for label in header.cells[1:]]]
    return Game.from_arrays(
        *np.moveaxis(tables, 2, 0), players=["row", "column"], strategies=strategies, name=sheet.argument
    )


def _header_position(sheet: Sheet) -> int:
    """The first row as wide as the last, or one with an empty corner. Those above it are a title."""
    width = len(sheet.rows[-1].cells)
    headers = (
        k for k, row in enumerate(sheet.rows[:-1]) if len(row.cells) == width or (row.filled > 1 and not row.cell(0))
    )
    return next(headers, sheet.first_full_row())


def _split(
    sheet: Sheet, texts: dict[str, Row], cells: list[str], decimal: str | None, zero_sum: bool | None
) -> dict[str, list[str]]:
    """Each cell's one or two numbers."""
    if zero_sum:  # Brackets around one number mark a loss.
        return {text: [re.sub(r"^\(\s*(.*)\)$", r"-\1", text) if text[0] == "(" else text] for text in texts}
    parts, bare = dict[str, list[str]](), []
    for text, row in texts.items():
        inner = text[1:-1].strip() if text[0] + text[-1] in ("()", "[]") else text
        separator = next((mark for mark in (";", r"\|", r",\s+|\s+,") if re.search(mark, inner)), ",")
        parts[text] = [text] if isinstance(text, Typed) else [part.strip() for part in re.split(separator, inner)]
        if zero_sum is False:
            continue
        if separator == "," and inner == text and "," in text and readings(text):
            bare.append(text)
        elif inner != text and (len(parts[text]) == 1 or _HALVED.search(inner) or re.fullmatch(r"\d+,\d{3}", inner)):
            raise InputError(
                f'{sheet.where(row)}: "{text:.60}" may be a loss. Add zero_sum=true if it is, and each cell holds '
                "one payoff, or zero_sum=false if each holds two."
            )
    clear = texts.keys() - bare
    others = [len(parts[text]) for text in cells if text in clear]
    if bare and _are_numbers(sheet, bare, others, texts[bare[0]], decimal):
        parts |= {text: [text] for text in bare}
    usual = 2 if zero_sum is False else len(parts[cells[0]])
    for text, row in texts.items():
        if len(parts[text]) != usual or usual > 2 or (usual == 1 and re.fullmatch(r"-?\d+ \d+", text)):
            raise InputError(
                f'{sheet.where(row)}: "{text:.60}" does not fit. Every cell must hold two payoffs, as in (3; 1), '
                "or every cell one, without spaces."
            )
    return parts


def _are_numbers(sheet: Sheet, bare: list[str], others: list[int], row: Row, decimal: str | None) -> bool:
    """Whether cells such as `3,1` are single numbers rather than pairs, given how many the other cells hold."""
    if 2 in others:
        return False
    grouped = all("." in readings(text) for text in bare)
    if decimal == "comma" or (decimal == "point" and (others or not grouped)):
        return decimal == "comma" or grouped
    if any(map(_HALVED.search, bare)) or (len(others) > 1 and (grouped or sheet.delimiter != ",")):
        return True
    if not others and sheet.delimiter == "," and not grouped:
        return False
    raise InputError(
        f'{sheet.where(row)}: "{bare[0]}" could be two payoffs or one number. Add zero_sum=false for two. '
        "For one, add decimal=comma, or zero_sum=true decimal=point if the comma groups thousands."
    )


def _payoff(text: str, numerals: Numerals, where: str) -> Any:
    value = exact(numerals.plain(text, where) or text.replace("−", "-"))
    if value is None:
        raise InputError(f'{where}: "{text:.60}" is not a number.')
    return value


def _require_labels(sheet: Sheet, header: Row, body: list[Row]) -> None:
    """Payoffs taken for labels, or totals for strategies, would give the right answer to the wrong game."""
    columns, rows = header.cells[1:], [row.cells[0] for row in body]
    figures = [
        all(re.fullmatch(r"[-−+0-9./,;|()\[\] ]+", label) for label in edge)
        for edge in ([header.cells[0]], columns, rows)
    ]
    if figures[0] or (header.cells[0] and figures[1] != figures[2]):
        raise InputError(
            f"{sheet.where(header)}: the first row or column looks like payoffs. Put the strategies' labels there, "
            "and leave the corner empty."
        )
    for labels, places in ((columns, [header] * len(columns)), (rows, body)):
        counts = Counter(labels)
        for label, row in zip(reversed(labels), reversed(places), strict=True):
            if not label or counts[label] > 1 or re.fullmatch("(grand )?total|sum|합계", label, re.IGNORECASE):
                problem = f'"{label}" is repeated or a total' if label else "a label is empty"
                raise InputError(
                    f"{sheet.where(row)}: {problem}. Give one table, with its own label for each strategy."
                )
