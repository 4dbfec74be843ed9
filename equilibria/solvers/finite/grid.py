"""Every pure equilibrium of a finite game, by exhaustive search.

Guarantee: the list is complete, and each entry was compared with every deviation.
Cost: one evaluation of each profile (two in games with very many ties), in blocks.
Memory is that of a few blocks and the best responses, not of the normal form.
"""

from typing import Any, NamedTuple

import numpy as np

from equilibria.game.evaluation import unbroadcast
from equilibria.solvers.findings import Findings
from equilibria.solvers.finite.normal_form import Block, NormalForm, least_finite
from equilibria.solvers.finite.ties import Ties
from equilibria.solvers.verdict import magnitude

MAX_LISTED = 20_000
_MAX_CANDIDATES = 1_000_000


class _Survey(NamedTuple):
    """What is learnt from a block, or from the whole array."""

    lowest: np.ndarray
    bests: list[np.ndarray]  # Each player's best utility against each combination of the others.
    cells: np.ndarray  # Candidates, one to a column: no player was seen to gain much by leaving them.
    utilities: np.ndarray


def grid_search(findings: Findings) -> Ties:
    form = NormalForm(findings.evaluate)
    ties = Ties(form, findings.tolerance)
    cells, utilities, bests = pure_equilibria(form, ties)
    notes, doubtful = ties.caveat(bests.T, utilities.T)
    if len(cells) > MAX_LISTED:
        notes.append(f"There are more than {MAX_LISTED:,} pure equilibria; only so many are listed.")
    findings.notes += notes
    findings.complete = len(cells) <= MAX_LISTED and not doubtful
    cells, regrets = cells[:MAX_LISTED], (bests - utilities).max(axis=1)
    for cell, utility, regret, component in zip(cells, utilities, regrets, _components(cells), strict=False):
        findings.add(form.point(cell), utility, regret, component)
    return ties


def pure_equilibria(form: NormalForm, ties: Ties) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The equilibrium cells, one to a row, with their utilities and the best that each player could get.

    Where there are very many, the search may stop at some number above `MAX_LISTED`.
    """
    bests = [
        np.full([1 if k == player else n for k, n in enumerate(form.shape)], -np.inf) for player in range(form.players)
    ]
    # Ties depend on the payoffs' range, which is known only after a pass: the first one goes by a guess.
    guess = ties.ceiling
    survey, kept_all = _pass(form, guess, bests, None)
    highest = np.array([best.max() for best in bests])
    allowed = ties.learn(survey.lowest, highest, np.array([magnitude(best).max() for best in bests]))
    if not kept_all or (allowed > guess).any():
        survey, _ = _pass(form, allowed, bests, ties)
    against = _against(bests, survey.cells)
    keep = np.flatnonzero(_content(ties, against, survey.utilities))
    keep = keep[np.lexsort(survey.cells[::-1, keep])]
    return survey.cells.T[keep], survey.utilities.T[keep], against.T[keep]


def _against(bests: list[np.ndarray], cells: np.ndarray) -> np.ndarray:
    """Each player's best utility against the others' strategies in each cell."""
    return np.array([best[_others(tuple(cells), player, 0 * cells[player])] for player, best in enumerate(bests)])


def _content(ties: Ties, against: np.ndarray, utilities: np.ndarray) -> np.ndarray:
    return np.all(
        [ties.tied(player, *pair) for player, pair in enumerate(zip(against, utilities, strict=True))], axis=0
    )


def _others(index: tuple[Any, ...], player: int, own: Any) -> tuple[Any, ...]:
    return (*index[:player], own, *index[player + 1 :])


def _pass(form: NormalForm, allowed: np.ndarray, bests: list[np.ndarray], final: Ties | None) -> tuple[_Survey, bool]:
    """Evaluate every cell once, raise `bests` to what that shows, and keep the cells within `allowed` of them.

    Once `bests` are `final`, only equilibria are kept.
    """

    def survey(block: Block, utilities: list[np.ndarray]) -> tuple[Block, _Survey]:
        # Any lower bound on a best utility may rule cells out, however far the other blocks have got.
        compact = [unbroadcast(utility) for utility in utilities]
        tops = [
            np.maximum(utility.max(axis=player, keepdims=True), bests[player][_others(block, player, slice(None))])
            for player, utility in enumerate(compact)
        ]
        # The first player rules out most cells, which leaves the others few to look at.
        shape = utilities[0].shape
        cells = np.unravel_index(np.flatnonzero(np.broadcast_to(compact[0] >= tops[0] - allowed[0], shape)), shape)
        for player in range(1, form.players):
            content = utilities[player][cells] >= np.broadcast_to(tops[player] - allowed[player], shape)[cells]
            cells = tuple(strategies[content] for strategies in cells)
        values = np.array([utility[cells] for utility in utilities])
        corner = np.array([[part.start] for part in block])
        return block, _Survey(np.array([least_finite(u) for u in compact]), tops, corner + cells, values)

    lowest = np.full(form.players, np.inf)
    parts, count = [], 0
    for block, part in form.blocks(survey):
        lowest = np.minimum(lowest, part.lowest)
        for player, top in enumerate(part.bests):
            known = bests[player][_others(block, player, slice(None))]
            np.maximum(known, top, out=known)
        if count <= _MAX_CANDIDATES:
            against = _against(bests, part.cells)
            keep = ((part.utilities >= against - allowed[:, None]) & (part.utilities > -np.inf)).all(axis=0)
            if final:
                keep &= _content(final, against, part.utilities)
            parts.append((part.cells[:, keep], part.utilities[:, keep]))
            count += int(keep.sum())
        if final and count > MAX_LISTED:
            break
    candidates = (np.hstack(arrays) for arrays in zip(*parts, strict=True))
    return _Survey(lowest, bests, *candidates), count <= _MAX_CANDIDATES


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
