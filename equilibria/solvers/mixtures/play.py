"""Two mixtures of finitely many choices: what they give each player, and what either could gain by any other choice.

Guarantee: that of `replies`, and the choices just beside each of the rival's are all tried.
Cost: for each choice that is tried, a payoff for each of the rival's.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from equilibria.game.columns import Columns, Values, packed
from equilibria.numerics.ranges import last_digit, runs
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.replies.best import best_replies
from equilibria.solvers.continuous.resolution import REPLY, thorough
from equilibria.solvers.continuous.verify import judge
from equilibria.solvers.verdict import Tolerance

_TEETH = 128  # Against many choices a payoff is a saw. So many of its highest teeth are climbed.
_CLOSE = 4  # Last digits, by which a choice is just beside another.


class Mix(NamedTuple):
    choices: np.ndarray  # [n, the player's decisions]
    chances: np.ndarray


class Duel:
    """The two movers of a problem. A *side* is 0 or 1."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.movers = problem, problem.movers
        self.dims = [np.flatnonzero(problem.owner == player) for player in self.movers]

    def table(self, first: np.ndarray, second: np.ndarray, players: list[int]) -> np.ndarray:
        """Those players' utilities, for each choice of the first side against each of the second."""
        table = np.empty((len(players), len(first), len(second)))
        for rows in runs(
            len(first), len(second) * (len(self.problem.owner) if self.problem.evaluator.packed else 1), 200_000
        ):
            utilities = self.problem.payoffs([*first[rows].T[:, :, None], *second.T[:, None]])
            table[:, rows] = [utilities[player] for player in players]
        return table

    def against(self, side: int, choices: np.ndarray, rival: Mix) -> np.ndarray:
        """What each of a side's choices is expected to give it."""
        parts, mover = [], [self.movers[side]]
        for rows in runs(len(choices), len(rival.chances)):
            [own] = (
                self.table(rival.choices, choices[rows], mover)
                if side
                else self.table(choices[rows], rival.choices, mover)
            )
            parts.append(rival.chances @ own if side else own @ rival.chances)
        return np.concatenate(parts)

    def points(self, side: int, choices: np.ndarray) -> np.ndarray:
        points = np.tile(self.problem.origin, (len(choices), 1))
        points[:, self.dims[side]] = choices
        return points

    def lengths(self, side: int, choices: np.ndarray) -> np.ndarray:
        """0 for a finite decision."""
        return (self.problem.step_scale(self.points(side, choices)) * self.problem.is_variable)[:, self.dims[side]]

    def inside(self, side: int, choices: np.ndarray) -> np.ndarray:
        return np.clip(choices, self.problem.low[self.dims[side]], self.problem.high[self.dims[side]])


class MixedPlay:
    """`problem` is the game of one mover at a time against the other's mixture."""

    def __init__(self, duel: Duel, mixes: list[Mix]) -> None:
        self.duel, self.mixes = duel, mixes
        table = duel.table(mixes[0].choices, mixes[1].choices, list(range(duel.problem.players)))
        self.utilities = table @ mixes[1].chances @ mixes[0].chances
        self.stakes = np.ptp(table[duel.movers], axis=(1, 2))  # How far each side's payoff depends on the draws.

    def facing(self, side: int) -> Problem:
        """The problem in which only this side moves, against the other's mixture."""
        duel, rival, player = self.duel, self.mixes[1 - side], self.duel.movers[side]

        def expected(columns: Columns) -> Values:
            flat, shape = packed(columns)
            utilities = np.zeros((duel.problem.players, flat.shape[1]))
            if flat.size:
                utilities[player] = duel.against(side, flat[duel.dims[side]].T.copy(), rival)
            return utilities.reshape(-1, *shape)

        problem = duel.problem.owned_by(np.where(duel.problem.owner == player, player, -1))
        return replace(problem, payoffs=expected)

    def gains(self, side: int, choices: np.ndarray) -> np.ndarray:
        return self.duel.against(side, choices, self.mixes[1 - side]) - self.utilities[self.duel.movers[side]]

    def beside_rival(self, side: int) -> np.ndarray:
        """The choices at and just beside each of the rival's, where price wars and contests jump."""
        duel, theirs = self.duel, self.mixes[1 - side].choices
        free, own = (duel.problem.is_variable[duel.dims[each]] for each in (side, 1 - side))
        if free.sum() != own.sum():
            return self.mixes[side].choices
        choices = np.tile(self.mixes[side].choices[self.mixes[side].chances.argmax()], (len(theirs), 1))
        choices[:, free] = theirs[:, own]
        hair = _CLOSE * last_digit(choices, duel.lengths(side, choices)) * free
        return duel.inside(side, np.vstack([choices - hair, choices, choices + hair]))

    def reply(self, side: int, start: np.ndarray, *, exact: bool = False) -> tuple[np.ndarray, float]:
        """The best choice that a search of the whole range finds from a `start`, and its gain."""
        duel, problem, dims = self.duel, self.facing(side), self.duel.dims[side]
        problems, resolution = [problem], REPLY
        if exact:  # The stretch in which play falls may be too short for the scan of the whole range.
            ends = [duel.points(side, end(self.mixes[side].choices, axis=0)[None])[0] for end in (np.min, np.max)]
            if (ends[1] > ends[0])[problem.variables].all():
                problems.append(problem.within(*ends))
            resolution = thorough(problem)._replace(places_top=True)
            resolution = resolution._replace(peaks=_TEETH) if len(dims) == 1 and problem.is_cheap else resolution
        starts = duel.points(side, start[None])
        found = np.vstack([best_replies(own, own.inside(starts), problem.movers, resolution).tops for own in problems])
        gains = self.gains(side, choices := np.vstack([start, found[:, dims]]))
        return choices[gains.argmax()], float(gains.max())

    def passes(self, tolerance: Tolerance) -> bool:
        """Whether every choice that is played passes the verdict, as a reply to the other's mixture."""
        for side, (choices, _) in enumerate(self.mixes):
            problem, player = self.facing(side), self.duel.movers[side]
            # An expected payoff carries the error of the rival's chances.
            noise = problem.scaling.noise + tolerance.share * self.stakes[side] * (np.arange(problem.players) == player)
            verdict = judge(problem.rescaled(noise=noise), self.duel.points(side, choices), tolerance)
            beside = self.gains(side, self.beside_rival(side)).max()
            close = verdict.gains[:, player] <= noise[player]
            if not (verdict.content[:, player] | close).all() or beside > max(noise[player], verdict.gains.max()):
                return False
        return True
