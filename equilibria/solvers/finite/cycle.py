"""Best-response play in a finite game: where it comes to rest, or the cycle that it falls into.

Players take turns, and one who is already playing a best response stays. Each move costs one line
of the normal form, and the walk is the only part of the best-response graph that is built.
"""

from typing import NamedTuple

import numpy as np

from equilibria.solvers.findings import Findings
from equilibria.solvers.finite.normal_form import Cell, NormalForm
from equilibria.solvers.finite.ties import Ties


class Walk(NamedTuple):
    path: list[Cell]
    cycle: list[Cell] | None


def iterate_on_grid(findings: Findings) -> None:
    """One pure equilibrium, if best responses lead to one from the start, with the path that they took."""
    form = NormalForm(findings.evaluate, exhaustive=False)
    walk = walk_to_rest(findings, form)
    findings.path = [form.point(cell) for cell in walk.path]
    if walk.cycle:
        findings.cycle = [form.point(cell) for cell in walk.cycle]
        findings.notes.append('Best responses never settle. Method "grid" searches every profile instead.')
    elif not findings.found:
        findings.notes.append('Best responses stop at a forbidden profile. Try method "grid".')


def walk_to_rest(findings: Findings, form: NormalForm) -> Walk:
    """Walk from the start, and record the cell where play rests, if it is allowed."""
    ties = Ties(form, findings.tolerance)
    walk = best_response_walk(form, ties, form.cell(findings.start))
    if not walk.cycle:
        cell = walk.path[-1]
        bests, utilities, _ = form.deviations(cell)
        if utilities.min() > -np.inf:
            findings.add(form.point(cell), utilities, max(bests - utilities))
            findings.notes += ties.caveat(bests[:, None], utilities[:, None])[0]
    return walk


def best_response_walk(form: NormalForm, ties: Ties, cell: Cell) -> Walk:
    path, player, content = [cell], 0, 0
    moves: dict[tuple[Cell, int], tuple[Cell, int]] = {}
    while content < form.players:
        if (cell, player) in moves:
            return Walk(path, _cycle(moves))
        line, before = form.line(cell, player), (cell, player)
        reply = int(line.argmax())
        if line[reply] > line[cell[player]] and not ties.tied(player, line[reply], line[cell[player]]):
            cell, content = (*cell[:player], reply, *cell[player + 1 :]), 0
            path.append(cell)
        content, player = content + 1, (player + 1) % form.players
        moves[before] = cell, player
    return Walk(path, None)


def _cycle(moves: dict[tuple[Cell, int], tuple[Cell, int]]) -> list[Cell]:
    import networkx as nx

    cells = [before[0] for before, after in nx.find_cycle(nx.DiGraph(list(moves.items()))) if before[0] != after[0]]
    start = cells.index(min(cells))
    return cells[start:] + cells[:start]
