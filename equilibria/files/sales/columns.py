"""Which column holds the sales, and which rows `where` keeps."""

import itertools
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from equilibria.errors import InputError, listing, suggestion
from equilibria.files.cells import Uncalculated, as_text
from equilibria.files.numerals import exact, readings
from equilibria.files.rows import Rows
from equilibria.files.sales.layout import CALENDAR, SALES, Export
from equilibria.files.sheet import key

_NUMBERED = (
    "ticket|order|invoice|receipt|bill|transaction|trans|txn|basket|check|customer|client|member|store|shop|branch|till"
    "|item|product|article|table|row|line|record|bon|beleg|rechnung"
)
_IDENTIFIER = re.compile(
    rf"(.+ )?(id|no|nr|code|key|ref|reference|#|n°|sku|ean|upc|barcode|zip|postcode)|.+ (num|number)"
    rf"|(no|nr|n°) (de )?({_NUMBERED})|id .+|({_NUMBERED})(id|no|nr|num|number|code)?"
    r"|index|unnamed 0|.*(nummer|번호|코드)"
)
_SAYS_SALES = re.compile("sales|sold|demand|units|quantity|qty|orders|판매|수요|수량")
_REGULAR = 0.9  # The share of steps that must be 0 or 1: a voided ticket leaves a hole.
_A_RUN = 10  # Fewer rows may count up by chance.


def named_column(export: Export, column: str) -> int:
    """By its header, in any case and spacing, or else by its position from 1."""
    headers = export.header.cells if export.header else []
    matches = [k for k, cell in enumerate(headers) if cell == column]
    matches = matches or [k for k, cell in enumerate(headers) if key(cell) == key(column)]
    if len(matches) > 1:
        positions = listing((k + 1 for k in matches), "or")
        raise InputError(f'{export.sheet.name} has two columns named "{column}". Give its position: {positions}.')
    if matches:
        return matches[0]
    if re.fullmatch("[1-9][0-9]{0,4}", column) and int(column) <= export.width:
        return int(column) - 1
    hint = suggestion(column, filter(None, headers)) if headers else "It has no header: count its columns from 1."
    raise InputError(f'{export.sheet.name} has no column "{column}". {hint}')


def numeric_columns(export: Export) -> list[int]:
    """Those that hold numbers other than dates."""
    numeric = []
    for column in range(min(export.width, export.sheet.labels_from or export.width)):
        name = key(export.heading(column))
        numbers = any(readings(cell) or isinstance(cell, Uncalculated) for cell in export.sample(column).values)
        if SALES.fullmatch(name) or (numbers and not CALENDAR.fullmatch(name) and not export.holds_dates(column)):
            numeric.append(column)
    return numeric


def why_not_sales(export: Export, column: int) -> str:
    """What marks a column as the numbers of tickets or rows. Empty if nothing does."""
    header = export.heading(column)
    words = re.findall(r"n°|#|[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", header).lower())
    if _IDENTIFIER.fullmatch(" ".join(words)):
        return "is named like an identifier"
    if words[-1:] in (["price"], ["rate"]):
        return "is named like a price"
    numbers = [number for number in export.sample(column).map(exact) if number is not None]
    if _SAYS_SALES.search(header.lower()) or len(numbers) < _A_RUN or 2 * len(set(numbers)) <= len(numbers):
        return ""
    steps = [later - earlier for earlier, later in itertools.pairwise(numbers)]
    # The newest may come first.
    counted = max(steps.count(1), steps.count(-1)) + steps.count(0)
    return "only counts the rows" if counted >= _REGULAR * len(steps) else ""


def guessed_column(export: Export) -> int:
    """The only one that could be meant."""
    numeric = numeric_columns(export)
    doubts = {column: why_not_sales(export, column) for column in numeric}
    if len(numeric) == 1 and not doubts[numeric[0]]:
        return numeric[0]
    where, counting = export.sheet.where(export.header or export.body[0]), "add per=day, count=true"
    if not numeric:
        raise InputError(f"{where}: no column holds numbers. If each row is a sale, {counting}.")
    if len(numeric) == 1:
        raise InputError(
            f'{where}: column "{export.name(numeric[0])}" {doubts[numeric[0]]}, so it is not taken for the sales. '
            f"Name the one to use from {listing(map(export.name, range(export.width)))}; or, if each row is a sale, "
            f"{counting}."
        )
    likely = max(reversed(numeric), key=lambda k: (not doubts[k], bool(_SAYS_SALES.search(export.name(k).lower()))))
    raise InputError(
        f"{where}: the columns {listing(map(export.name, numeric))} could each be the sales. "
        f"Name the one to use, as in history({export.sheet.argument}, {export.name(likely)})."
    )


def kept_rows(export: Export, where: Mapping[str, list[Any]]) -> Rows:
    """The rows that have one of the wanted values in each of these columns."""
    if not where:
        return export.body
    kept = np.ones(len(export.body), bool)
    for name, wanted in where.items():
        column = named_column(export, name)
        export.sheet.require_results(export.body, [column])
        cells = export.body.column(column).texts
        present = list(dict.fromkeys(cells.values))
        matching = set[str]()
        for text in map(as_text, wanted):
            if not (found := _matching(text.strip(), present)):
                hint = suggestion(text, filter(None, present))
                raise InputError(f'{export.sheet.name} has no row whose {export.name(column)} is "{text}". {hint}')
            matching.update(found)
        kept &= cells.each(matching.__contains__)
    if not kept.any():
        raise InputError(f"{export.sheet.name} has no row that meets the conditions on {listing(where)} at once.")
    return export.body[kept]


def _matching(wanted: str, cells: list[str]) -> list[str]:
    """In any case and spacing; failing that, as a number, so that 7 finds 007."""
    number = exact(wanted)
    alike = [cell for cell in cells if cell.casefold().split() == wanted.casefold().split()]
    return alike or [cell for cell in cells if number is not None and exact(cell) == number]
