"""Sensitivities as a paper would show them: a table of signed elasticities, and ranked bars."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

from equilibria.analysis.sensitivity import Response
from equilibria.display.canvas import styles, tidy, words
from equilibria.errors import InputError
from equilibria.results.layout import Printout, Table

_MOST_FIGURES = 12
_MOST_EQUILIBRIA = 4
_MOST_PANELS = 6
_MOST_BARS = 15
_AGAINST = "* The figure moves against this sign, since it or the parameter is negative."


def printout(game: str, rows: list[Response], width: int) -> Printout:
    is_cut = len({row.figure for row in rows}) > _MOST_FIGURES or rows[-1].equilibrium > _MOST_EQUILIBRIA
    advice = f"For the derivatives{' and the rest' if is_cut else ''}, add --out FILE or --json."
    return Printout(f"{game}: % change in each figure for a 1% rise in each parameter", [*tables(rows, width), advice])


def tables(rows: list[Response], width: int) -> list[str | Table]:
    """Of the main figures, with their footnotes."""
    numbers = list(dict.fromkeys(row.equilibrium for row in rows))
    figures = list(dict.fromkeys(row.figure for row in rows))
    shown = _main(figures, _MOST_FIGURES)
    rows = [row for row in rows if row.figure in shown and row.equilibrium <= _MOST_EQUILIBRIA]
    reasons, parts = list(dict.fromkeys(row.note for row in rows if row.note)), list[str | Table]()
    for number in numbers[:_MOST_EQUILIBRIA]:
        cells = {(row.parameter, row.figure): row for row in rows if row.equilibrium == number}
        parameters, values = list(dict.fromkeys(name for name, _ in cells)), {r.figure: r.value for r in cells.values()}
        corner = f"equilibrium {number}" if len(numbers) > 1 else ""
        for block in _blocks(list(values), width - max(map(len, [*parameters, corner, "value"]))):
            lines = [[name, *(_entry(cells[name, figure], reasons) for figure in block)] for name in parameters]
            parts.append(Table([corner, *block], [["value", *(values[figure] for figure in block)], *lines]))
    if any(not row.note and row.derivative and not abs(row.elasticity) > 0 for row in rows):
        parts.append("A sign alone is the derivative's, where the parameter or the figure is 0.")
    if any(map(_is_against, rows)):
        parts.append(_AGAINST)
    return parts + [f"[{k}] {reason}" for k, reason in enumerate(reasons, 1)]


def _main(figures: list[str], most: int) -> list[str]:
    """The first figures, with only the first three elements of each array; and the gap."""
    if "gap" in figures and len(figures) > most:
        return [*_main([figure for figure in figures if figure != "gap"], most - 1), "gap"]
    arrays: dict[str, list[str]] = {}
    for figure in figures:
        arrays.setdefault(figure.partition("[")[0], []).append(figure)
    return figures if len(figures) <= most else [figure for own in arrays.values() for figure in own[:3]][:most]


def _blocks(figures: list[str], width: int) -> Iterator[list[str]]:
    block: list[str] = []
    for figure in figures:
        if block and sum(max(len(name), 11) + 2 for name in [*block, figure]) > width:
            yield block
            block = []
        block.append(figure)
    yield block


def _is_against(row: Response) -> bool:
    return row.elasticity * row.derivative < 0


def _entry(row: Response, reasons: list[str]) -> str:
    if row.note:
        return f"[{reasons.index(row.note) + 1}]"
    if abs(row.elasticity) > 0:
        return f"{'*' if _is_against(row) else ''}{row.elasticity:+.3g}"
    return "+" if row.derivative > 0 else "-" if row.derivative < 0 else "0"


def draw(rows: list[Response], figure: Any) -> None:
    """A panel for each main figure of the first equilibrium that has any elasticity."""
    drawn = [row for row in rows if math.isfinite(row.elasticity)]
    if not drawn:
        raise InputError("There is nothing to plot: no figure has an elasticity.")
    number, count = drawn[0].equilibrium, rows[-1].equilibrium
    rows = [row for row in rows if row.equilibrium == number]
    names = list(dict.fromkeys(row.figure for row in drawn if row.equilibrium == number))
    names = [name for name in names if not name.startswith("optimum_")] or names
    names = _main(names, _MOST_PANELS)
    rising, falling = (style["color"] for style in itertools.islice(styles(), 2))
    across = min(len(names), 2)
    down, bars = math.ceil(len(names) / across), min(len({row.parameter for row in rows}), _MOST_BARS)
    figure.set_size_inches(5 * across, (1.1 + 0.25 * bars) * down + 0.5)
    for place, name in enumerate(names, 1):
        ranked = sorted((row for row in rows if row.figure == name), key=lambda row: abs(_length(row)))[-_MOST_BARS:]
        ax, sizes = figure.add_subplot(down, across, place), list(map(_length, ranked))
        colours = [rising if size > 0 else falling for size in sizes]
        ax.barh(range(len(ranked)), sizes, tick_label=list(map(_bar_name, ranked)), color=colours)
        ax.axvline(0, color="black", linewidth=0.8)
        tidy(ax, "elasticity", "")
        ax.set_title(words(name))
    if count > 1:
        figure.suptitle(f"equilibrium {number} of {count}")
    if any(_is_against(row) for row in rows if row.figure in names):
        figure.supxlabel(_AGAINST, fontsize="small")


def _length(row: Response) -> float:
    return row.elasticity if math.isfinite(row.elasticity) else 0


def _bar_name(row: Response) -> str:
    """An empty bar would say that the parameter does not matter, so one with no elasticity says why."""
    name = words(row.parameter)
    if row.note:
        return f"{name} (no slope)"
    if row.derivative and not _length(row):
        return f"{name} ({'+' if row.derivative > 0 else '-'}, at 0)"
    return f"{name} *" if _is_against(row) else name
