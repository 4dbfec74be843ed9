"""Which column holds the sales."""

import itertools
import re

from equilibria.errors import InputError, listing, suggestion
from equilibria.files.cells import Uncalculated
from equilibria.files.numerals import exact, readings
from equilibria.files.sales.export import CALENDAR, SALES, Export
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
        positions = listing(map(export.position, matches), "or")
        raise InputError(f'{export.sheet.name} has two columns named "{column}". Give its position: {positions}.')
    if matches:
        return matches[0]
    if re.fullmatch("[1-9][0-9]{0,4}", column) and 0 <= int(column) - export.position(0) < export.width:
        return int(column) - export.position(0)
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


def _words(header: str) -> list[str]:
    return re.findall(r"n°|#|[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", header).lower())


def is_identifier(header: str) -> bool:
    return bool(_IDENTIFIER.fullmatch(" ".join(_words(header))))


def why_not_sales(export: Export, column: int) -> str:
    """What marks a column as the numbers of tickets or rows. Empty if nothing does."""
    header = export.heading(column)
    if is_identifier(header):
        return "is named like an identifier"
    if _words(header)[-1:] in (["price"], ["rate"]):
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
