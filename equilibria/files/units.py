"""The row of units that some tables have under their header."""

import re

from equilibria.files.numerals import readings, with_minus_sign
from equilibria.files.rows import Row

_ONE = (
    r"units?|pcs?|pieces?|ea|each|items?|count|qty|stk|st|stück|packs?|box(es)?|cases?|[km]?g|t|tons?|tonnes?|lbs?|oz"
    r"|m?l|lit(re|er)s?|gal|[kc]?m|m[23²³]|[km]wh|h|hours?|days?|weeks?|months?|years?|[$€£¥₩%#]|usd|eur|gbp|chf|jpy|krw"
    r"|cny|cad|aud|개|원"
)
_UNIT = re.compile(rf"[(\[]?(in )?({_ONE})\.?( ?(/|per) ?\w+)?[)\]]?|\[[^\W\d]+\]", re.IGNORECASE)
_NO_UNIT = re.compile(r"-*|[(\[]?(date|text|[dmytjhs]{1,4}([-./: ]+[dmytjhs]{1,4})+)[)\]]?", re.IGNORECASE)


def gives_units(row: Row, below: Row) -> bool:
    """Whether the row has a unit over a number, and besides units only dashes and the forms of dates."""
    if not all(_UNIT.fullmatch(cell) or _NO_UNIT.fullmatch(cell) for cell in row.cells):
        return False
    under_units = (below.cell(column) for column, cell in enumerate(row.cells) if _UNIT.fullmatch(cell))
    return any(readings(with_minus_sign(cell)) for cell in under_units)
