"""The leader's best commitment, where the followers answer with their equilibrium and ties go the leader's way.

The followers' answers turn the game into one of a single player.

Guarantee: finite games are searched exhaustively. On intervals, the leader's choice and each follower's
answer pass a global check, but several followers may have an equilibrium that the search misses.
Cost: the followers' game, for each choice of the leader that is tried.
"""

import itertools
from collections.abc import Hashable

import numpy as np

from equilibria.game.calling import Columns
from equilibria.game.definition import is_finite, player_index
from equilibria.solvers.continuous.arena import NEAR, Arena
from equilibria.solvers.continuous.peaks import Effort
from equilibria.solvers.continuous.replies import SEARCH, best_replies
from equilibria.solvers.continuous.runaway import explained, runaways
from equilibria.solvers.continuous.scale import scaled
from equilibria.solvers.continuous.verify import judge, limit_of, thorough
from equilibria.solvers.findings import Findings, Found
from equilibria.solvers.finite.grid import MAX_LISTED
from equilibria.solvers.finite.normal_form import NormalForm
from equilibria.solvers.finite.ties import Ties
from equilibria.solvers.stages.choice import best_choices
from equilibria.solvers.stages.followers import Followers
from equilibria.solvers.stages.subgame import equilibria_after
from equilibria.solvers.verdict import Numbers, Stakes, allowance, magnitude

# The leader's best utility, and the choices that reach it, each with the connected set that it lies in.
Choices = tuple[float, list[tuple[np.ndarray, Hashable]]]

# A follower's answer on an interval is itself computed, and its error reaches the leader in full: by this
# share of how much the leader's utility varies, and by so many times more where values alone place it.
_BLUR = 1e-10
_BY_VALUES = 100
_RETRIES = 4  # Searches, after each of which a better answer of the followers may come to light.


class Commitment:
    """In `arena` the leader plays alone: its utility is what it gets once the followers have answered."""

    def __init__(self, findings: Findings, find: str) -> None:
        self.findings, self.find = findings, find
        self.leader = player_index(findings.game, str(findings.leader))
        self.ties = Ties(NormalForm(findings.evaluate), findings.tolerance) if is_finite(findings.game) else None
        self.whole = Arena.of(findings.evaluate) if self.ties else scaled(Arena.of(findings.evaluate))
        self.followers = Followers(self.whole, self.leader, findings.tolerance, self.ties)
        self.several = len(findings.game.players) > 2
        self.mixed = self.unanswered = False
        self._leads = self.whole.owner == self.leader
        self.arena = self.whole.among(np.where(self._leads, 0, -1), self._utility)
        if not self.ties:
            self.arena = scaled(self.arena, 0 if self.followers.finite else _BLUR)

    def tied(self, best: Numbers, own: Numbers, leeway: float = 1) -> np.ndarray:
        """Whether the leader's utility `own` is as good as `best`."""
        if self.ties:
            return self.ties.tied(self.leader, best, own)
        tolerance, rounding = self.findings.tolerance, 10 * leeway * self.arena.rounding(0, best)
        extremes = (lambda: tuple(self.whole.extremes[:, self.leader])) if tolerance.given else None
        return best - own <= allowance(tolerance, Stakes(magnitude(best, own), 0, rounding, extremes))

    def points(self, choices: np.ndarray) -> np.ndarray:
        """The leader's part of each point, with the followers in the middle of their ranges."""
        return np.where(self._leads, choices, self.whole.scattered(1))

    def _utility(self, columns: Columns) -> list[np.ndarray]:
        points = np.stack(np.broadcast_arrays(*columns), axis=-1)
        distinct, index = np.unique(self.points(points.reshape(-1, len(columns))), axis=0, return_inverse=True)
        values = self.followers.answer(distinct)[1]
        if self.several and self.followers.finite:
            for row in range(len(distinct)) if self.find == "all" else np.flatnonzero(values == -np.inf):
                values[row] = max((f.utilities[self.leader] for f in self._subgame(distinct[row])), default=-np.inf)
        self.unanswered |= self.several and values.min() == -np.inf
        return [values[index].reshape(points.shape[:-1])]

    def _subgame(self, point: np.ndarray) -> list[Found]:
        """The followers' equilibria against the point that are best for the leader."""
        answers = equilibria_after(self.findings, self.followers, point, self.find)
        best = max((found.utilities[self.leader] for found in answers), default=-np.inf)
        answers = [found for found in answers if self.tied(best, found.utilities[self.leader])]
        self.mixed |= self.find != "all" and any(found.point is None for found in answers)
        return answers

    def outcomes(self, choice: np.ndarray, component: Hashable) -> list[Found]:
        """The followers' checked answers to one commitment: those best for the leader."""
        point, joined = self.points(choice[None]), False
        if not self.followers.finite:
            found, joined = self._of_intervals(point)
        else:
            found = self._subgame(point[0]) if self.several else self._of_finite(point)
        component = choice.tobytes() if joined and component is None else component
        return [each._replace(component=component) for each in found]

    def _of_finite(self, point: np.ndarray) -> list[Found]:
        utilities, regret, stable = self.followers.every_profile(point)
        values = np.where(stable, utilities[self.leader], -np.inf)
        found = []
        for cell in map(tuple, np.argwhere(self.tied(values.max(), values))[:MAX_LISTED]):
            point[0, self.followers.dims] = cell[1:]
            found.append(self.findings.pure(point[0], [own[cell] for own in utilities], regret[cell]))
        return found

    def _of_intervals(self, point: np.ndarray) -> tuple[list[Found], bool]:
        """The answers, and whether they are the ends of a continuum."""
        arena, careful = self.followers.arena, thorough(self.whole)._replace(polish=True, slides=12)
        # At the very edge of a tie, the quick search and the full one can fall on different sides.
        both = np.vstack([self.followers.answer(point, effort)[0] for effort in (careful, SEARCH)])
        if not (checked := self._checked(both)):
            return [], False
        best = max(checked, key=lambda found: found.utilities[self.leader])

        def as_good(points: np.ndarray) -> list[Found]:
            return [
                f for f in self._checked(points) if self.tied(best.utilities[self.leader], f.utilities[self.leader])
            ]

        if not self.several:  # The leader too may be indifferent among the follower's best answers.
            ends = best_replies(
                arena, np.where(self._leads, point, [arena.low, arena.high]), arena.movers, careful
            ).points
            if arena.distance(*ends) > NEAR and len(found := as_good(ends)) == 2:
                between = np.where(arena.is_free, np.linspace(ends[0], ends[1], 7), ends[0])
                return found, (between[-1] == ends[1]).all() and len(as_good(between)) == len(between)
        return as_good(limit_of(arena, np.array(best.point), ties=False)[None]) or [best], False

    def _checked(self, points: np.ndarray) -> list[Found]:
        verdict, utilities = judge(self.followers.arena, points, self.findings.tolerance), self.whole.at(points)
        rows = np.flatnonzero(verdict.passed & (utilities[:, self.leader] > -np.inf))
        return [self.findings.pure(points[row], utilities[row], verdict.gains[row].max()) for row in rows]

    def overlooked(self, choice: np.ndarray, value: float) -> bool:
        """Whether a full search of several followers' game finds an answer better for the leader. It is kept."""
        if not self.several or self.followers.finite:
            return False
        answers = self._subgame(self.points(choice[None])[0])
        better = [found.point for found in answers if not self.tied(found.utilities[self.leader], value, _BY_VALUES)]
        if better:
            self.followers.learn(np.array(better))
        return bool(better)

    def runs_away(self, found: Found) -> list[tuple[int, int]]:
        if found.point is None:
            return []
        return runaways(self.arena, np.array(found.point)) + runaways(self.followers.arena, np.array(found.point))


def lead(findings: Findings, find: str) -> Commitment:
    commitment = Commitment(findings, find)
    findings.notes.append(
        f"{findings.leader} commits first. Where the others have several best answers, they pick the one "
        f"best for {findings.leader}. Regret is measured for this order of play."
    )
    for _ in range(_RETRIES):
        best, choices = (_on_intervals if len(commitment.arena.free) else _on_grid)(commitment)
        if not choices or not commitment.overlooked(choices[0][0], best):
            break
    outcomes = itertools.chain.from_iterable(commitment.outcomes(*choice) for choice in choices)
    found = list(itertools.islice(outcomes, MAX_LISTED))
    # The followers' full check may have shown the leader more, or less, than the search did.
    best = max([best, *(each.utilities[commitment.leader] for each in found)])
    ways = set[tuple[int, int]]()
    for each in found:
        own = each.utilities[commitment.leader]
        ways.update(away := commitment.runs_away(each))
        if not away and commitment.tied(best, own, 1 if commitment.followers.finite else _BY_VALUES):
            findings.found.append(each._replace(regret=max(each.regret, best - own)))
    findings.notes += explained(findings.game, ways)
    findings.complete = is_finite(findings.game) and not commitment.mixed and len(found) < MAX_LISTED
    if commitment.mixed:
        findings.notes.append("Against some commitments the followers mix; one of their mixed equilibria was used.")
    if commitment.unanswered:
        findings.notes.append("Commitments against which the followers' equilibrium was not found are left out.")
    return commitment


def _on_grid(commitment: Commitment) -> Choices:
    arena = commitment.arena
    choices = np.indices(np.where(arena.owner == 0, arena.high + 1, 1).astype(int).tolist(), dtype=float)
    choices = choices.reshape(len(arena.low), -1).T
    values = arena.at(choices)[:, 0]
    return float(values.max()), [
        (choice, None) for choice in choices[commitment.tied(values.max(), values)][:MAX_LISTED]
    ]


def _on_intervals(commitment: Commitment) -> Choices:
    followers = commitment.followers
    # Where a follower's answer jumps, the leader's payoff has many peaks of nearly one height.
    quick = commitment.findings.evaluate.vectorised and not commitment.several
    effort = Effort(4097 if followers.finite else 1025, 4000, 48) if quick else Effort(513, 1000, 6)

    def answer(choices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        points, values = followers.answer(commitment.points(choices))
        arena = followers.arena
        unit = np.where(arena.is_free, arena.core, arena.width + 1)
        return np.arcsinh((points - arena.origin) / unit)[:, followers.dims], values

    return best_choices(commitment.arena, answer, commitment.tied, effort._replace(slides=12))
