"""An equilibrium over time, or a planner's optimum: the values on the whole ranges, and closer about the path.

A kink in the values, as where a bound starts to bind, disturbs a mesh far from it. So where the answer has not come to
rest, the values are fitted again on a box that holds the path. They are often smooth there, or even quadratic.

Guarantee: the path stays within the ranges, and misses Bellman's equation by little. The first decisions pass a
thorough search of each player's whole range.
"""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from equilibria.game.definition import paid
from equilibria.numerics.ranges import NEAR, SAME
from equilibria.numerics.splines import Mesh
from equilibria.solvers.continuous.later import Status
from equilibria.solvers.continuous.replies.best import best_replies
from equilibria.solvers.continuous.resolution import exacting
from equilibria.solvers.dynamic.bellman import annuity, present_worth, without_zeros
from equilibria.solvers.dynamic.paths import Course, course_of, is_outside
from equilibria.solvers.dynamic.period import Period, Unsolved
from equilibria.solvers.dynamic.refinement import ROUGH, Fit, fit_on, fitted
from equilibria.solvers.stages.events import Diagnostic
from equilibria.solvers.stages.stage import BestDeviations

_MOST_BOXES = 4
_MARGIN = 0.1  # Of a box, as a share of the path's extent;
_LEAST_MARGIN = 0.02  # and besides, of the path's size.
_NOISE = 3 * SAME  # An error below this share of an answer may be that of the searches.
_ROUNDING = 1000 * np.finfo(float).eps  # A value below this share of the largest on its mesh is zero.
_CLEARLY = 10  # So many times less must the answer move on a box.
_TESTED_STATES = {False: 12, True: 3}  # Of the path, by whether the values pass everywhere else.


class _PathErrors(NamedTuple):
    """Those of Bellman's equation at some states of the path. All but the `amount` are shares of the values."""

    amount: float
    largest: float
    discounted: float  # The largest, when each counts as much as a payoff there does at the start.
    last: float


@dataclass(frozen=True, eq=False)
class MarkovSolution:
    """`close` is the fit on a box about the path, if there is one."""

    whole: Fit
    close: Fit | None = None

    @property
    def period(self) -> Period:
        return self.whole.values.period

    @property
    def best(self) -> Fit:
        return self.close or self.whole

    def _parts(self, states: np.ndarray) -> list[tuple[Fit, np.ndarray]]:
        """The fit that serves each of the states."""
        is_close: Any = np.zeros(len(states), dtype=bool)
        if self.close:
            is_close = ~is_outside(states, *self.close.values.mesh.ends).any(axis=1)
        return [(fit, rows) for fit, rows in ((self.whole, ~is_close), (self.best, is_close)) if rows.any()]

    def decisions(self, time: float, states: np.ndarray) -> np.ndarray:
        """As points, which end in the states."""
        points = self.period.points_at(states)
        for fit, rows in self._parts(states):
            points[rows] = fit.values.games(time).play(states[rows]).points
        return points

    def motion(self, time: float, states: np.ndarray) -> np.ndarray:
        motion = np.empty(states.shape)
        for fit, rows in self._parts(states):
            motion[rows] = fit.motion(states[rows]) if fit.motion else fit.values.games(time).play(states[rows]).motion
        return motion

    def values(self, time: float, states: np.ndarray) -> np.ndarray:
        """A period is played out, which leaves one fit fewer between the answer and the payoffs."""
        found = np.empty((len(states), self.period.players + 1))
        for (values, *_), rows in self._parts(states):
            if self.period.dynamics._is_discrete:
                games = values.games(time)
                worth = games.worth(games.play(states[rows]))
            else:
                worth = values.at(time)(states[rows])
            found[rows] = np.where(np.abs(worth) > _ROUNDING * np.abs(values.at(time).values).max(), worth, 0)
        return found

    @cached_property
    def course(self) -> Course:
        return course_of(self.motion, self.period.dynamics)

    @property
    def passes(self) -> bool:
        return self.whole.passes and self.errors_on_path.largest <= max(self.whole.allowed, _NOISE)

    @property
    def regret(self) -> float:
        return max(self.whole.regret, self.errors_on_path.amount)

    @property
    def steady_state(self) -> np.ndarray | None:
        """None too if the values there are no guide to the decisions."""
        return self.course.steady if self.errors_on_path.last <= ROUGH else None

    @property
    def doubt(self) -> float:
        """How far the answer at the initial state may be off, as a share of it."""
        return max(_doubt(self.best), self.errors_on_path.largest)

    @cached_property
    def errors_on_path(self) -> _PathErrors:
        period, values, (times, states) = self.period, self.best.values, self._on_path()
        is_endless = period.dynamics.periods is None
        amounts, sizes = [], []
        for time, rows in [(0, states)] if is_endless else zip(times, states[:, None], strict=True):
            play = values.games(time).play(rows, finely=True)
            amounts.append(values.errors(time, play))
            sizes += [np.abs(values.at(time)(rows)), annuity(period) * np.abs(play.payoffs)]
        if self.close:  # The values may be zero all along the path.
            sizes.append(NEAR * np.abs(values.at(0).values))
        errors = (np.vstack(amounts) / without_zeros(np.vstack(sizes).max(axis=0)))[:, period.deciding].max(axis=1)
        amount = np.vstack(amounts)[:, period.deciding].max()
        return _PathErrors(
            *map(float, (amount, errors.max(), (errors * present_worth(period, times)).max(), errors[-1]))
        )

    def _on_path(self) -> tuple[np.ndarray, np.ndarray]:
        """Some times, and the states then. Those of an endless game end with where it comes to rest."""
        dynamics, (times, states, steady, _) = self.period.dynamics, self.course
        rows = np.unique(np.linspace(0, len(times) - 2, _TESTED_STATES[self.whole.passes]).round()).astype(int)
        states = np.clip(states, *dynamics._ends)
        if dynamics.periods is not None:
            return times[rows], states[rows]
        return times[[*rows, -1]], np.vstack([states[rows], states[-1] if steady is None else steady])

    @property
    def has_ties(self) -> bool:
        return bool(self.best.first.status[0] & Status.TIED)

    def about_path(self) -> Fit:
        """One on a coarse mesh that holds the path. It passes if the values there are polynomials of low degree."""
        box = _box_about(self.course, *self.period.dynamics._ends)
        if self.best.passes and self.best.values.mesh.size == Mesh.coarse(*box).size:
            return self.best
        return fit_on(self.period, Mesh.coarse(*box), self.best.values)

    def is_only_best_reply(self) -> bool:
        """For a planner: whether no other decisions do as well at the initial state."""
        problem = replace(self.best.values.games(0).stages[0].problem, leaders=())
        replies = best_replies(problem, self.best.first.points, problem.movers, exacting(problem))
        return not (replies.is_tied | replies.ties_matter).any()


def solved(period: Period) -> MarkovSolution:
    """Raises `Unsolved` where there is nothing that could be shown as an answer."""
    solution = MarkovSolution(fitted(period, period.coarse_mesh()))
    _require_resolved(solution.whole)
    _require_within(solution)
    if solution.doubt > _NOISE:
        solution = _with_box(solution)
    _require_accurate(solution)
    _require_best_replies(solution)
    return solution


def _doubt(fit: Fit) -> float:
    return 0 if fit.passes else max(fit.change) if fit.change else 1


def _with_box(rough: MarkovSolution) -> MarkovSolution:
    """A box is drawn again where its own values lead the path out of it, or keep it to a smaller part."""
    period, ends, best, latest = rough.period, rough.period.dynamics._ends, rough, rough
    box = _box_about(rough.course, *ends)
    with contextlib.suppress(Unsolved):  # Then the best so far stands.
        for _ in range(_MOST_BOXES):
            guess = latest.best.values if latest.errors_on_path.discounted < ROUGH else None
            latest = MarkovSolution(rough.whole, fitted(period, Mesh.coarse(*box), guess))
            if _with_end(latest.course).leaves(*box):
                box = _box_about(MarkovSolution(latest.best).course, *ends)
                continue
            if _CLEARLY * latest.doubt < best.doubt and _is_consistent(latest, rough):
                best = latest
            box, width = _box_about(latest.course, *ends), np.ptp(box, axis=0)
            if best.doubt <= _NOISE or (np.ptp(box, axis=0) > (1 - _MARGIN) * width).all():
                break
    return best


def _is_consistent(close: MarkovSolution, rough: MarkovSolution) -> bool:
    """A box knows nothing of better paths outside it, so its values must be within the errors of the rough ones."""
    period, start = rough.period, rough.period.dynamics._start[None]
    before, after = (solution.best.values.at(0)(start)[0, period.deciding] for solution in (rough, close))
    allowed = rough.errors_on_path.amount if len(period.deciding) == 1 else rough.regret
    return bool((before - after <= allowed + _NOISE * np.abs(before)).all())


def _with_end(course: Course) -> Course:
    return course if course.steady is None else course._replace(states=np.vstack([course.states, course.steady]))


def _box_about(course: Course, low: np.ndarray, high: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    states = _with_end(course).states
    size = np.minimum(np.abs(states).max(axis=0), high - low)
    size = np.where(size > SAME * (high - low), size, _LEAST_MARGIN * (high - low))  # A state may rest at zero.
    margin = _MARGIN * np.ptp(states, axis=0) + _LEAST_MARGIN * size
    return np.maximum(states.min(axis=0) - margin, low), np.minimum(states.max(axis=0) + margin, high)


def _require_resolved(fit: Fit) -> None:
    if fit.is_blind:
        raise Unsolved(
            "The values did not settle on any mesh that is fine enough for the game near "
            f"{fit.values.period.named(fit.worst)}. Smooth the payoffs there, or narrow the states' ranges."
        )


def _require_within(solution: MarkovSolution) -> None:
    """The state after the last period counts for nothing, so it may lie anywhere."""
    dynamics, (times, states, *_) = solution.period.dynamics, solution.course
    is_left = is_outside(states[-1], *dynamics._ends)
    if is_left.any() and not (dynamics._is_discrete and times[-1] == dynamics.periods):
        name = list(dynamics.states)[is_left.argmax()]
        caveat = " The values fit badly at some states, so that path may be wrong." * (solution.whole.error > ROUGH)
        raise Unsolved(
            f"The path leaves the range of {name}, {dynamics.states[name]}: by {solution.period.when(times[-1])} it "
            f"reaches {solution.period.named(states[-1])}. Widen the range. A range does not hold a state back, so "
            "where players would gain by running a stock down beyond it, limit their decisions by a constraint."
            + caveat
        )


def _require_accurate(solution: MarkovSolution) -> None:
    change = solution.best.change
    error = max(solution.errors_on_path.discounted, change.values if change and not solution.best.passes else 0)
    if error > max(ROUGH, solution.period.tolerance.share):
        raise Unsolved(
            f"The values did not settle on any mesh: along the path, their relative error may be {error:.1g}. They may "
            "jump or bend sharply. Narrow the states' ranges to where play goes, or smooth the payoffs."
        )


def _require_best_replies(solution: MarkovSolution) -> None:
    """The searches at the nodes are coarse, and this one is not."""
    games, point = solution.best.values.games(0), solution.best.first.points[0]
    utilities = games.whole.at(point)

    def walk() -> Iterator[Diagnostic | BestDeviations]:
        for stage in games.stages:
            yield (yield from stage.deviations(point, utilities))

    bests = (event.best for event in walk() if isinstance(event, BestDeviations))
    for stage, best in zip(games.stages, bests, strict=True):
        if gaining := [p for p in stage.movers if not stage.tied(point, p, best[p], utilities[p], SAME).all()]:
            names = [*paid(games.period.evaluator.game)[: games.period.players], "the planner"]
            raise Unsolved(
                f"At the initial state, a finer search finds a better choice for {names[gaining[0]]}, on a peak too "
                "narrow for the search at each state. Narrow the ranges of the decisions."
            )
