"""The leader's best commitment, where the followers answer with their equilibrium and ties go the leader's way.

The followers' answers turn the game into one of a single player.

Guarantee: finite games are searched exhaustively. On intervals, the leader's choice and each follower's
answer pass a global check, but several followers may have an equilibrium that the search misses.
Cost: the followers' game, for each choice of the leader that is tried.
"""

import itertools
import math
from collections.abc import Hashable, Sequence

import numpy as np

from equilibria.game.definition import Game, is_finite
from equilibria.game.evaluation import Evaluator
from equilibria.solvers.continuous.landscape import Landscape
from equilibria.solvers.continuous.limits import limit_of
from equilibria.solvers.continuous.replies import CHECK, SEARCH, SHORTEST, Effort, best_replies
from equilibria.solvers.continuous.seeds import far_apart
from equilibria.solvers.continuous.verify import judge
from equilibria.solvers.findings import EPS, Findings, Found
from equilibria.solvers.finite.grid import MAX_LISTED
from equilibria.solvers.finite.normal_form import NormalForm
from equilibria.solvers.stages.choice import best_choices
from equilibria.solvers.stages.followers import Followers
from equilibria.solvers.stages.subgame import best_answers

# The leader's best utility, and the choices that reach it, each with the connected set that it lies in.
Choices = tuple[float, list[tuple[np.ndarray, Hashable]]]


class Commitment(Evaluator):
    """The leader's utility as a function of its own decisions alone."""

    def __init__(self, findings: Findings, find: str) -> None:
        game, name = findings.game, str(findings.leader)
        super().__init__(Game(game.payoffs, {name: game.players[name]}), findings.evaluate.deadline)
        self.findings, self.find, self.leader = findings, find, list(game.players).index(name)
        self.land = Landscape(findings.evaluate, findings.tolerance)
        self.land.survey()
        self.followers = Followers(self.land, self.leader)
        self.several = len(game.players) > 2
        self.mixed = self.unanswered = False

    def points(self, own: np.ndarray) -> np.ndarray:
        points = np.repeat(self.land.scattered(1), len(own), axis=0)
        points[:, self.land.owner == self.leader] = own
        return points

    def __call__(self, columns: Sequence[np.ndarray]) -> list[np.ndarray]:
        own = np.stack(np.broadcast_arrays(*columns), axis=-1)
        if not own.size:
            return [np.empty(own.shape[:-1])]
        distinct, index = np.unique(own.reshape(-1, len(columns)), axis=0, return_inverse=True)
        points = self.points(distinct)
        values = self.followers.answer(points)[1]
        if self.several and self.followers.finite:
            for row in range(len(points)) if self.find == "all" else np.flatnonzero(values == -np.inf):
                values[row] = max((f.utilities[self.leader] for f in self._subgame(points[row])), default=-np.inf)
        self.unanswered |= self.several and values.min() == -np.inf
        return [values[index].reshape(own.shape[:-1])]

    def _subgame(self, point: np.ndarray) -> list[Found]:
        answers = best_answers(self.findings, self.leader, point, self.find, self.land.slack[self.leader])
        self.mixed |= self.find != "all" and any(found.point is None for found in answers)
        return answers

    def outcomes(self, own: np.ndarray, component: Hashable) -> list[Found]:
        """The followers' checked answers to one commitment: those best for the leader."""
        point = self.points(own[None])
        if self.several and self.followers.finite:
            found, joined = self._subgame(point[0]), False
        else:
            found, joined = (self._of_finite if self.followers.finite else self._of_intervals)(point)
        component = own.tobytes() if joined and component is None else component
        return [each._replace(component=component) for each in found]

    def _of_finite(self, point: np.ndarray) -> tuple[list[Found], bool]:
        utilities, stable = self.followers.table(point)
        values = np.where(stable, utilities[self.leader], -np.inf)[0]
        cells = np.argwhere(stable[0] & (values >= values.max() - self.land.slack[self.leader]))[:MAX_LISTED]
        answers = np.repeat(point, len(cells), axis=0)
        answers[:, self.followers.dims] = cells
        return self._checked(answers), False

    def _of_intervals(self, point: np.ndarray) -> tuple[list[Found], bool]:
        """The answers, and whether they are the ends of a continuum."""
        land, leads = self.land, self.land.owner == self.leader
        # At the very edge of a tie, the quick search and the full one can fall on different sides.
        both = np.vstack([self.followers.answer(point, effort)[0] for effort in (CHECK, SEARCH)])
        if not (checked := self._checked(both)):
            return [], False
        best = max(checked, key=lambda found: found.utilities[self.leader])
        value = best.utilities[self.leader]

        def as_good(points: np.ndarray) -> list[Found]:
            return [f for f in self._checked(points) if f.utilities[self.leader] >= value - land.slack[self.leader]]

        if not self.several:  # The leader too may be indifferent among the follower's best answers.
            corners = np.where(leads, point, [land.low, land.high])
            ends = far_apart(land, best_replies(land, self.followers.land.movers[0], corners)[0], 2, SHORTEST)
            if len(ends) == 2 and len(found := as_good(ends)) == 2:
                between = np.where(land.is_free, np.linspace(ends[0], ends[1], 7), ends[0])
                return found, bool(land.distance(between[-1], ends[1]) < 1) and len(as_good(between)) == len(between)
        limit = np.where(leads, point, limit_of(land, np.array(best.point), ties=False))
        return as_good(limit) or [best], False

    def _checked(self, points: np.ndarray) -> list[Found]:
        verdict = judge(self.followers.land, points)
        rows = np.flatnonzero(verdict.within(self.land.slack))
        return [self.findings.pure(points[row], verdict.utilities[row], verdict.gains[row].max()) for row in rows]

    def overlooked(self, own: np.ndarray, value: float) -> bool:
        """Whether a full search of several followers' game finds an answer better for the leader. It is kept."""
        if not self.several or self.followers.finite:
            return False
        better = [
            f.point
            for f in self._subgame(self.points(own[None])[0])
            if f.utilities[self.leader] > value + 100 * self.land.slack[self.leader]
        ]
        if better:
            self.followers.learn(np.array(better))
        return bool(better)


def lead(findings: Findings, find: str) -> None:
    commitment = Commitment(findings, find)
    findings.notes.append(
        f"{findings.leader} commits first. Where the others have several best answers, they pick the one "
        f"best for {findings.leader}. Regret is measured for this order of play."
    )
    if is_finite(findings.game):
        NormalForm(findings.evaluate)  # Refuses a game that is too large.
    best, choices = (_on_grid if is_finite(commitment.game) else _on_intervals)(commitment)
    outcomes = itertools.chain.from_iterable(commitment.outcomes(*choice) for choice in choices)
    findings.found += itertools.islice(outcomes, MAX_LISTED)
    # The followers' full check may have shown the leader more, or less, than the search did.
    values = np.array([found.utilities[commitment.leader] for found in findings.found])
    losses, land = values.max(initial=best) - values, commitment.land
    # A follower's answer that is placed by values alone is off by about 1e-8, and the leader's payoff with it.
    bar = land.slack[commitment.leader] + 1e-7 * land.span[commitment.leader] * (not commitment.followers.finite)
    findings.found = [
        found._replace(regret=max(found.regret, loss))
        for found, loss in zip(findings.found, losses, strict=True)
        if loss <= bar
    ]
    findings.complete = is_finite(findings.game) and not commitment.mixed and len(findings.found) < MAX_LISTED
    if commitment.mixed:
        findings.notes.append("Against some commitments the followers mix; one of their mixed equilibria was used.")
    if commitment.unanswered:
        findings.notes.append("Commitments against which the followers' equilibrium was not found are left out.")


def _on_grid(commitment: Commitment) -> Choices:
    sizes = [space.size or 1 for space in next(iter(commitment.game.players.values())).values()]
    own = np.indices(sizes, dtype=float).reshape(len(sizes), math.prod(sizes))
    for _ in range(3):
        [values] = commitment(list(own))
        if not commitment.overlooked(own[:, values.argmax()], values.max()):
            break
    best = (values >= values.max() - commitment.land.slack[commitment.leader]) & (values > -np.inf)
    return float(values.max()), [(choice, None) for choice in own.T[best][:MAX_LISTED]]


def _on_intervals(commitment: Commitment) -> Choices:
    followers = commitment.followers
    # A follower's answer on an interval is itself computed, and its error reaches the leader in full.
    land = Landscape(commitment, commitment.findings.tolerance, 16 * EPS if followers.finite else 1e-10)
    # Where a follower's answer jumps, the leader's payoff has many peaks of nearly one height.
    quick = commitment.findings.evaluate.vectorised and not commitment.several
    effort = Effort(4097 if followers.finite else 1025, 4000, 48) if quick else Effort(513, 1000, 6)

    def answer(own: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points, values = followers.answer(commitment.points(own))
        return (points / commitment.land.width)[:, followers.dims], values

    for _ in range(4):
        best, choices = best_choices(land, answer, effort)
        if not choices or not commitment.overlooked(choices[0][0], best):
            break
    return best, choices
