"""Every pure equilibrium of a finite game, by exhaustive search.

Guarantee: the list is complete, and each entry was compared with every deviation.
Cost: one evaluation of each profile (two in games with very many ties), in blocks on all cores.
Memory is that of a few blocks, not of the table.
"""

from typing import NamedTuple

import numpy as np

from equilibria.solvers.findings import Findings, slack
from equilibria.solvers.table import Table, finite_range

MAX_LISTED = 20_000
_MAX_CANDIDATES = 1_000_000


class _Survey(NamedTuple):
    """What one pass learns. Blocks cut across one player, so only its best payoffs span blocks."""

    lowest: np.ndarray
    highest: np.ndarray
    best: np.ndarray  # The cut player's best utility against each combination of the others.
    cells: np.ndarray  # Candidates, one to a column: no other player gains much by leaving them.
    utilities: np.ndarray
    regrets: np.ndarray


def grid_search(findings: Findings) -> None:
    table = Table(findings.evaluate)
    cells, utilities, regrets = pure_equilibria(table, findings.tolerance)
    findings.complete = len(cells) <= MAX_LISTED
    if not findings.complete:
        findings.notes.append(f"There are more than {MAX_LISTED:,} pure equilibria; only so many are listed.")
    cells = cells[:MAX_LISTED]
    for cell, utility, regret, component in zip(cells, utilities, regrets, _components(cells), strict=False):
        findings.add(table.point(cell), utility, regret, component)


def pure_equilibria(table: Table, tolerance: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The equilibrium cells, one to a row, with their utilities and regrets.

    Where there are very many, the search may stop at some number above `MAX_LISTED`.
    """
    axis = int(np.argmax(table.shape))
    # Ties depend on the payoff range, which is known only after the pass: guess it generously.
    guess = 1000 * _slacks(tolerance, *np.transpose([finite_range(u) for u in table.sample()]))
    survey, kept_all = _pass(table, axis, guess, None)
    allowed = _slacks(tolerance, survey.lowest, survey.highest)
    if not kept_all or (allowed > guess).any():
        survey, _ = _pass(table, axis, allowed, survey.best)
    regrets = _regrets(survey, axis, survey.best)
    keep = (regrets <= allowed[:, None]).all(axis=0)
    return survey.cells.T[keep], survey.utilities.T[keep], regrets.max(axis=0)[keep]


def _slacks(tolerance: float, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
    allowed = lowest <= highest
    return slack(tolerance, np.where(allowed, lowest, 0), np.where(allowed, highest, 0))


def _regrets(survey: _Survey, axis: int, best: np.ndarray) -> np.ndarray:
    regrets = survey.regrets.copy()
    others = tuple(0 * row if player == axis else row for player, row in enumerate(survey.cells))
    regrets[axis] = best[others] - survey.utilities[axis]
    return regrets


def _pass(table: Table, axis: int, allowed: np.ndarray, known: np.ndarray | None) -> tuple[_Survey, bool]:
    """Evaluate the table once. With the cut player's best payoffs `known`, candidates are equilibria."""

    def survey(strategies: np.ndarray, utilities: list[np.ndarray]) -> _Survey:
        bests = [utility.max(axis=player, keepdims=True) for player, utility in enumerate(utilities)]
        if known is not None:
            bests[axis] = known
        lowest = [finite_range(u)[0] if (least := u.min()) == -np.inf else least for u in utilities]
        # Masks are dense; take the first in full, then look only at the cells that it leaves.
        first = (axis + 1) % table.players
        flat = np.flatnonzero(utilities[first] >= bests[first] - allowed[first])
        cells = np.unravel_index(flat, utilities[first].shape)
        values = np.array([utility[cells] for utility in utilities])
        with np.errstate(invalid="ignore"):
            regrets = np.array([np.broadcast_to(best, utilities[0].shape)[cells] for best in bests]) - values
        keep = (regrets <= allowed[:, None]).all(axis=0)
        found = np.array(cells)[:, keep]
        found[axis] = strategies[found[axis]]
        highest = np.array([best.max() for best in bests])
        return _Survey(np.array(lowest), highest, bests[axis], found, values[:, keep], regrets[:, keep])

    lowest, highest = np.full(table.players, np.inf), np.full(table.players, -np.inf)
    best: np.ndarray = np.array(-np.inf)
    parts, count = [], 0
    for part in table.blocks(axis, survey):
        lowest, highest = np.minimum(lowest, part.lowest), np.maximum(highest, part.highest)
        best = np.maximum(best, part.best)
        if count <= _MAX_CANDIDATES:
            keep = _regrets(part, axis, best)[axis] <= allowed[axis]
            parts.append([array[:, keep] for array in part[3:]])
            count += int(keep.sum())
        if known is not None and count > MAX_LISTED:
            break
    candidates = (np.hstack(arrays) for arrays in zip(*parts, strict=True))
    return _Survey(lowest, highest, best, *candidates), count <= _MAX_CANDIDATES


def _components(cells: np.ndarray) -> list[int]:
    """Two equilibria that differ in one player's strategy are joined by that player's mixtures."""
    first: dict[tuple[int, ...], int] = {}
    links = [
        (index, other)
        for index, cell in enumerate(cells.tolist())
        for player in range(len(cell))
        if (other := first.setdefault((*cell[:player], -1, *cell[player + 1 :]), index)) != index
    ]
    return component_numbers(len(cells), links)


def component_numbers(count: int, links: list[tuple[int, int]]) -> list[int]:
    """For each of `count` items, the lowest item that the links connect it to."""
    numbers = list(range(count))
    if links:
        import networkx as nx

        for members in nx.connected_components(nx.Graph(links)):
            lowest = min(members)
            for member in members:
                numbers[member] = lowest
    return numbers
