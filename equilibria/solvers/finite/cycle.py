"""Best-response play in a finite game: where it comes to rest, or the cycle that it falls into.

Players take turns, and one who is already playing a best response stays. Each move costs one line
of the normal form, and the walk is the only part of the best-response graph that is built.
"""

from typing import NamedTuple

import numpy as np

from equilibria.solvers.findings import Findings, slack
from equilibria.solvers.finite.normal_form import NormalForm, finite_range

Cell = tuple[int, ...]


class Walk(NamedTuple):
    path: list[Cell]
    cycle: list[Cell] | None


def iterate_on_grid(findings: Findings) -> None:
    """One pure equilibrium, if best responses lead to one from the middle of the grid."""
    form = NormalForm(findings.evaluate, exhaustive=False)
    walk = best_response_walk(form, findings.tolerance)
    findings.path = [form.point(cell) for cell in walk.path]
    if walk.cycle:
        findings.cycle = [form.point(cell) for cell in walk.cycle]
        findings.notes.append('Best responses never settle. Method "grid" searches every profile instead.')
        return
    cell = walk.path[-1]
    lines = [_line(form, cell, player) for player in range(form.players)]
    utilities = np.array([line[strategy] for line, strategy in zip(lines, cell, strict=True)])
    if np.isfinite(utilities).all():
        findings.add(form.point(cell), utilities, max(np.array([line.max() for line in lines]) - utilities))
    else:
        findings.notes.append('Best responses stop at a forbidden profile. Try method "grid".')


def best_response_walk(form: NormalForm, tolerance: float) -> Walk:
    cell = tuple((count - 1) // 2 for count in form.shape)
    path, player, content = [cell], 0, 0
    moves: dict[tuple[Cell, int], tuple[Cell, int]] = {}
    while content < form.players:
        if (cell, player) in moves:
            return Walk(path, _cycle(moves))
        line = _line(form, cell, player)
        lowest, highest = finite_range(line)
        before = cell, player
        if lowest <= highest and line[cell[player]] < highest - slack(tolerance, lowest, highest):
            cell, content = (*cell[:player], int(line.argmax()), *cell[player + 1 :]), 0
            path.append(cell)
        content, player = content + 1, (player + 1) % form.players
        moves[before] = cell, player
    return Walk(path, None)


def _line(form: NormalForm, cell: Cell, player: int) -> np.ndarray:
    strategies = [np.array([strategy]) for strategy in cell]
    strategies[player] = np.arange(form.shape[player])
    return form.at(strategies)[player]


def _cycle(moves: dict[tuple[Cell, int], tuple[Cell, int]]) -> list[Cell]:
    import networkx as nx

    cells = [before[0] for before, after in nx.find_cycle(nx.DiGraph(list(moves.items()))) if before[0] != after[0]]
    start = cells.index(min(cells))
    return cells[start:] + cells[:start]
