"""Several sellers' sales side by side, with a row for each period."""

import numpy as np

from equilibria.errors import InputError, warn
from equilibria.files.reading import Reading
from equilibria.files.sales.amounts import Amounts
from equilibria.files.sales.columns import numeric_columns, why_not_sales
from equilibria.files.sales.layout import laid_out
from equilibria.files.sales.periods import repeated_date
from equilibria.files.sales.pivots import upright
from equilibria.files.sales.request import Request
from equilibria.files.sales.screening import NO_PERIOD
from equilibria.files.sales.tables import log_alone
from equilibria.files.sales.totals import find_totals, unnamed_total
from equilibria.files.sheet import SUMMARY, Sheet


def read_sellers(sheet: Sheet, reading: Reading) -> tuple[list[str] | None, np.ndarray]:
    """Every column of sales, with their headers if they all have one."""
    request = Request(reading=reading)
    sheet, _ = log_alone(sheet, request)
    sheet, request = upright(sheet, request)
    export, found = laid_out(sheet, request), {}
    amounts = Amounts(export, request, offers_blanks=False)
    for column in numeric_columns(export):
        heading = export.heading(column)
        if doubt := "is a total" if SUMMARY.fullmatch(heading) else why_not_sales(export, column):
            if heading:
                warn(f'{sheet.name}: column "{heading}" {doubt}, so it is no seller. Rename it if it is one.')
            continue
        values = amounts.of(export.body, column)
        strays = export.body[np.logical_or(*find_totals(export, export.body, column, values))]
        if stray := next(iter(strays), None) or unnamed_total(export.body, column, values):
            raise InputError(f"{sheet.where(stray)} {NO_PERIOD} Delete it, or give it a date.")
        # An index without a header would pass for one more seller.
        if heading or len(values) < 4 or (np.diff(values) != 1).any():
            found[column] = values
    if not found:
        raise InputError(f"{sheet.name} has no column of sales: any numbers in it only count or name the rows.")
    names = [str(export.heading(column)) for column in found]
    if twice := [name for name in names if name and names.count(name) > 1]:
        raise InputError(f'{sheet.name} has two columns named "{twice[0]}". Rename one.')
    if day := repeated_date(export, export.body):
        warn(f"{sheet.name} has several rows for {day}. Each row is taken as a period, and each column as a seller.")
    return names if all(names) else None, np.column_stack(list(found.values()))
