"""A two-player game from a spreadsheet, with the strategies' labels in the first row and column.

A cell holds both payoffs, as in `3, 1` or `(3; 1)`, or the row player's alone in a zero-sum game.
"""

import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from equilibria.errors import InputError
from equilibria.files.numerals import Numerals, Typed, exact, readings
from equilibria.files.sheet import Row, Sheet, read_sheet
from equilibria.game.definition import Game

# The halves of one number, which nobody would write as a pair: 1,05 or -0,5.
_HALVED = re.compile(r"^[-−]0,\d|^[-−]?\d+,0\d+$")


def read_payoff_table(path: Path) -> Game:
    sheet = read_sheet(path)
    header, *body = sheet.rows[_header_position(sheet) :]
    if not body or len(header.cells) < 2:
        raise InputError(f"{path} needs a row of strategy labels, and below it a row of payoffs for each strategy.")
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
    parts = _split(sheet, texts, [text for row in body for text in row.cells[1:]])
    numerals = Numerals((part for pair in parts.values() for part in pair), sheet.delimiter)
    values = {
        text: [_payoff(part, numerals, sheet.where(texts[text])) for part in pair] for text, pair in parts.items()
    }
    tables = np.array([[values[text] for text in row.cells[1:]] for row in body], dtype=object)
    strategies = [[str(row.cells[0]) for row in body], [str(label) for label in header.cells[1:]]]
    return Game.from_arrays(
        *np.moveaxis(tables, 2, 0), players=["row", "column"], strategies=strategies, name=path.name
    )


def _header_position(sheet: Sheet) -> int:
    """The first row as wide as the last, or one with an empty corner. Those above it are a title."""
    width = len(sheet.rows[-1].cells)
    headers = (
        k for k, row in enumerate(sheet.rows[:-1]) if len(row.cells) == width or (row.filled > 1 and not row.cell(0))
    )
    return next(headers, sheet.first_full_row())


def _split(sheet: Sheet, texts: dict[str, Row], cells: list[str]) -> dict[str, list[str]]:
    """Each cell's one or two numbers."""
    parts, bare = dict[str, list[str]](), []
    for text, row in texts.items():
        inner = text[1:-1].strip() if text[0] + text[-1] in ("()", "[]") else text
        separator = next((mark for mark in (";", r"\|", r",\s+|\s+,") if re.search(mark, inner)), ",")
        parts[text] = [text] if isinstance(text, Typed) else [part.strip() for part in re.split(separator, inner)]
        if separator == "," and inner == text and "," in text and readings(text):
            bare.append(text)
        elif inner != text and (len(parts[text]) == 1 or _HALVED.search(inner) or re.fullmatch(r"\d+,\d{3}", inner)):
            raise InputError(
                f'{sheet.where(row)}: "{text:.60}" may be a loss. Write it with a minus sign, or a pair as (3; 1).'
            )
    clear = texts.keys() - bare
    if bare and _are_numbers(sheet, bare, [len(parts[text]) for text in cells if text in clear], texts[bare[0]]):
        parts |= {text: [text] for text in bare}
    usual = len(parts[cells[0]])
    for text, row in texts.items():
        if len(parts[text]) != usual or usual > 2 or (usual == 1 and re.fullmatch(r"-?\d+ \d+", text)):
            raise InputError(
                f'{sheet.where(row)}: "{text:.60}" does not fit. Every cell must hold two payoffs, as in (3; 1), '
                "or every cell one, without spaces."
            )
    return parts


def _are_numbers(sheet: Sheet, bare: list[str], others: list[int], row: Row) -> bool:
    """Whether cells such as `3,1` are single numbers rather than pairs, given how many the other cells hold."""
    if 2 in others:
        return False
    grouped = all("." in readings(text) for text in bare)
    if any(map(_HALVED.search, bare)) or (len(others) > 1 and (grouped or sheet.delimiter != ",")):
        return True
    if not others and sheet.delimiter == "," and not grouped:
        return False
    raise InputError(
        f'{sheet.where(row)}: "{bare[0]}" could be two payoffs or one number. '
        "Write every pair as (3; 1), or every single payoff with a decimal point."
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
