"""A two-player game from a spreadsheet, with the strategies' labels in the first row and column.

A cell holds both payoffs, as in `3, 1` or `(3; 1)`, or the row player's alone in a zero-sum game.
"""

import re
from pathlib import Path
from typing import Any

import numpy as np

from equilibria.errors import InputError
from equilibria.formats.labels import distinct
from equilibria.game import Game
from equilibria.tables.numerals import Numerals, Typed, exact, readings
from equilibria.tables.sheet import Row, Sheet, read_sheet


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
    texts = {text: row for row in reversed(body) for text in reversed(row.cells[1:])}
    parts = _split(sheet, dict(reversed(texts.items())))
    numerals = Numerals((part for pair in parts.values() for part in pair), sheet.delimiter)
    values = {
        text: [_payoff(part, numerals, sheet.where(texts[text])) for part in pair] for text, pair in parts.items()
    }
    _require_labels(sheet, header, body, pairs=len(next(iter(parts.values()))) == 2)
    tables = np.array([[values[text] for text in row.cells[1:]] for row in body], dtype=object)
    strategies = [distinct([row.cells[0] for row in body]), distinct(header.cells[1:])]
    return Game.from_arrays(
        *np.moveaxis(tables, 2, 0), players=["row", "column"], strategies=strategies, name=path.name
    )


def _header_position(sheet: Sheet) -> int:
    width = len(sheet.rows[-1].cells)
    full = next(k for k, row in enumerate(sheet.rows) if len(row.cells) >= min(width, 2) and row.filled > (width > 2))
    return min(full, len(sheet.rows) - 1)


def _split(sheet: Sheet, texts: dict[str, Row]) -> dict[str, list[str]]:
    """Each cell's one or two numbers. A bare `3,1` is a pair, or a decimal, as the rest of the table shows."""
    parts, bare = dict[str, list[str]](), []
    for text in texts:
        if isinstance(text, Typed):
            parts[text] = [text]
            continue
        inner = text[1:-1].strip() if text[0] + text[-1] in ("()", "[]") else text
        separator = next((mark for mark in (";", r"\|", r",\s+|\s+,") if re.search(mark, inner)), ",")
        parts[text] = [part.strip() for part in re.split(separator, inner)]
        if separator == "," and inner == text and "," in text and readings(text):
            bare.append(text)
        elif inner != text and len(parts[text]) == 1:
            raise InputError(f'{sheet.where(texts[text])}: "{text:.60}" is not a pair. Write a loss with a minus sign.')
    counts = {len(parts[text]): text for text in texts.keys() - bare}
    if bare and not counts and (sheet.delimiter != "," or all(len(readings(text)) > 1 for text in bare)):
        raise InputError(
            f'{sheet.where(texts[bare[0]])}: "{bare[0]}" could be two payoffs or one number. '
            "Write pairs as (3; 1), and single payoffs with a decimal point."
        )
    if 1 in counts:
        parts |= {text: [text] for text in bare}
    usual = len(parts[next(iter(texts))])
    for text, row in texts.items():
        if len(parts[text]) != usual or usual > 2:
            raise InputError(
                f'{sheet.where(row)}: "{text:.60}" does not fit. Every cell must hold two payoffs, as in (3; 1), '
                "or every cell one."
            )
    return parts


def _payoff(text: str, numerals: Numerals, where: str) -> Any:
    value = exact(numerals.plain(text, where) or text.replace("−", "-"))
    if value is None:
        raise InputError(f'{where}: "{text:.60}" is not a number.')
    return value


def _require_labels(sheet: Sheet, header: Row, body: list[Row], *, pairs: bool) -> None:
    """Payoffs taken for labels would leave a smaller game, and a wrong answer to the real one."""
    edges = [[header.cells[0], header.cells[1]], [row.cells[0] for row in body], header.cells[1:]]
    corner = header.cells[0]
    pattern = r"[(\[]?\s*[-−+0-9./]+\s*[,;|]\s*[-−+0-9./]+\s*[)\]]?"
    if (
        (corner and (readings(corner) or exact(corner) is not None))
        or (pairs and corner and any(all(re.fullmatch(pattern, cell) for cell in edge) for edge in edges))
        or (not pairs and corner and all(readings(cell) for cell in edges[2]) and not any(map(readings, edges[1])))
    ):
        raise InputError(
            f"{sheet.where(header)} looks like payoffs. Put the strategies' labels in the first row and column, "
            "and leave the corner empty."
        )
