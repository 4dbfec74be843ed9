"""Linear equations whose coefficients are formulas."""

from typing import NamedTuple

from equilibria.semialgebraic.polynomials import Quotient


class LinearSolution(NamedTuple):
    """It holds where no pivot is zero, and every residual is. A value is None where the equations leave it open."""

    values: list[Quotient | None]
    pivots: list[Quotient]
    residuals: list[Quotient]


def solved_linearly(columns: list[list[Quotient]], target: list[Quotient]) -> LinearSolution:
    """The weights with which the columns add up to the target, by Gauss–Jordan elimination."""
    rows = [[*(column[place] for column in columns), wanted] for place, wanted in enumerate(target)]
    reduced: dict[int, list[Quotient]] = {}
    pivots = []
    for unknown in range(len(columns)):
        usable = [row for row in rows if not row[unknown].is_zero]
        if not usable:
            continue
        chosen = min(usable, key=lambda row: len(row[unknown].variables))
        rows = [row for row in rows if row is not chosen]
        pivots.append(chosen[unknown])
        unit = [entry / chosen[unknown] for entry in chosen]
        for row in [*rows, *reduced.values()]:
            row[:] = [entry - row[unknown] * step for entry, step in zip(row, unit, strict=True)]
        reduced[unknown] = unit
    left_open = [unknown for unknown in range(len(columns)) if unknown not in reduced]
    settled = {unknown: row[-1] for unknown, row in reduced.items() if all(row[other].is_zero for other in left_open)}
    return LinearSolution([settled.get(unknown) for unknown in range(len(columns))], pivots, [row[-1] for row in rows])
