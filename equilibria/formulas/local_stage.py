"""One step of a local derivation: the Karush–Kuhn–Tucker conditions of a stage, solved for its decisions.

The point says which inequalities are active. One that is weakly active, with a multiplier of zero, may count or not,
and each choice gives a play. That is how an earlier mover comes to stop at a follower's edge: there two plays meet, and
its answer is the same in both, so it must gain in neither.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import sympy
from scipy.optimize import nnls
from sympy import Dummy, Expr, S, Symbol

from equilibria.formulas.algebra import Undefined, normal, oriented
from equilibria.formulas.elimination import (
    Coincidence,
    Solution,
    closed_form,
    eliminated,
    linearly,
    substituted,
    twins_among,
)
from equilibria.formulas.local_plays import LocalPlay, Restriction, where_defined
from equilibria.game.deadline import OutOfTime

_MOST_WEAKLY_ACTIVE = 4  # Any beyond these are taken not to bind.


class Active(NamedTuple):
    """A restriction without slack, which holds these players back."""

    restriction: Restriction
    players: frozenset[int]


@dataclass(frozen=True)
class LocalStage:
    """
    Attributes:
        owners: The player who makes each of its decisions.
        isolated: Whether the equilibrium is known to be no part of a continuum.
        attempt: Bounds the time that the search for a closed form may take.
    """

    number: int
    owners: dict[Symbol, int]
    isolated: bool
    attempt: Callable[[], contextlib.AbstractContextManager[None]]

    def solved(self, plays: Sequence[LocalPlay]) -> list[LocalPlay]:
        """The plays from this stage on, the plainest first."""
        answers = {play: list(self._answers(play)) for play in plays}
        merged: dict[frozenset[tuple[Symbol, Expr]], LocalPlay] = {}
        for _, answer in sorted(itertools.chain(*answers.values()), key=lambda counted: counted[0]):
            key = frozenset((decision, answer.played.get(decision, decision)) for decision in self.owners)
            first = merged.setdefault(key, answer)
            if first is not answer and set(answer.implicit + answer.free) <= set(first.implicit + first.free):
                merged[key] = first.restricted(answer.restrictions)
        unanswered = [play for play in plays if not answers[play]]
        return [answer.restricted(self._one_sided(unanswered, answer)) for answer in merged.values()]

    def _answers(self, play: LocalPlay) -> Iterator[tuple[int, LocalPlay]]:
        """Each with the number of weakly active restrictions that it counts."""
        with contextlib.suppress(Coincidence, Undefined):
            conditions = _KKT(self, play)
            strongly, weakly = conditions.active()
            for count in range(len(weakly) + 1):
                for more in itertools.combinations(weakly, count):
                    with contextlib.suppress(Coincidence, Undefined):
                        yield count, conditions.answer([*strongly, *more])

    def _one_sided(self, plays: list[LocalPlay], answer: LocalPlay) -> Iterator[Restriction]:
        """That no mover gains by a step into these plays, on the far side of a kink that rivals share."""
        for play, player in itertools.product(plays, sorted(set(self.owners.values()))):
            alone = replace(self, owners={decision: p for decision, p in self.owners.items() if p == player})
            with contextlib.suppress(Coincidence, Undefined):
                yield from _KKT(alone, play).signs_of_multipliers(answer.played)


class _KKT:
    def __init__(self, stage: LocalStage, play: LocalPlay) -> None:
        self.stage, self.play, self.point, self.owners = stage, play, play.point, stage.owners
        self.slopes = [normal(play.slope(play.objectives[player], x)) for x, player in self.owners.items()]
        self.restrictions = _distinct(play)
        self.gradients = {active: self._gradient(active) for active in self._without_slack()}

    def _without_slack(self) -> Iterator[Active]:
        for restriction in self.restrictions:
            if not self.point.is_zero(restriction.slack):
                continue
            slopes = {decision: self.play.slope(restriction.slack, decision) for decision in self.owners}
            movers = {self.owners[decision] for decision, slope in slopes.items() if not self.point.is_zero(slope)}
            if restriction.stage != self.stage.number:
                yield from (Active(restriction, frozenset([player])) for player in sorted(movers))
            elif movers & restriction.players:
                yield Active(restriction, restriction.players)

    def _gradient(self, active: Active) -> list[Expr]:
        return [
            normal(self.play.slope(active.restriction.slack, decision)) if player in active.players else S.Zero
            for decision, player in self.owners.items()
        ]

    def active(self) -> tuple[list[Active], list[Active]]:
        """The strongly active restrictions, which stationarity needs, and some that are weakly active."""
        candidates = list(self.gradients)
        if not candidates:
            return [], []
        gradients, slopes = self._numbers(candidates)
        both_ways = np.array([active.restriction.equal for active in candidates])
        weights, _ = nnls(np.hstack([gradients[0], -gradients[0] * both_ways]), -slopes[0])
        pressed = list(itertools.compress(candidates, weights.reshape(2, -1).sum(axis=0) > 0))
        multipliers = self._multipliers(pressed)
        strongly = [active for active, x in zip(pressed, multipliers, strict=True) if not self.point.is_zero(x)]
        for active in candidates:
            if active.restriction.equal and active not in strongly and self._are_independent([*strongly, active]):
                strongly.append(active)
        others = (active for active in candidates if active not in strongly)
        weakly = [active for active in others if self._are_independent([*strongly, active])]
        return strongly, weakly[:_MOST_WEAKLY_ACTIVE]

    def _numbers(self, active_set: list[Active]) -> tuple[np.ndarray, np.ndarray]:
        """The gradients [errors, decisions, active] and the slopes [errors, decisions], per error of each decision."""
        errors = np.array([self.point.doubt(decision) for decision in self.owners])
        gradients = np.array([[self.point(entry) for entry in self.gradients[active]] for active in active_set]).T
        slopes = np.array([self.point(slope) for slope in self.slopes]).T
        if not (np.isfinite(gradients[0]).all() and np.isfinite(slopes[0]).all()):
            raise Undefined
        gradients, slopes = (np.where(np.isfinite(array), array, array[0]) for array in (gradients, slopes))
        return gradients * errors[:, None], slopes * errors

    def _are_independent(self, active_set: list[Active]) -> bool:
        if len({active.restriction for active in active_set}) < len(active_set):
            return False
        pivots = eliminated([self.gradients[active] for active in active_set], len(self.owners), self.point)
        return len(pivots) == len(active_set)

    def _multipliers(self, active_set: list[Active]) -> list[Symbol]:
        """A new symbol for each, whose value the point then knows."""
        multipliers = [Dummy("multiplier", real=True) for _ in active_set]
        if active_set:
            gradients, slopes = self._numbers(active_set)
            sizes = np.abs(gradients[0]).max(axis=0)
            values = -(np.linalg.pinv(gradients / sizes) @ slopes[..., None])[..., 0] / sizes
            self.point.known |= dict(zip(multipliers, values.T, strict=True))
        return multipliers

    def _stationarity(self, multipliers: dict[Active, Symbol]) -> list[Expr]:
        return [
            slope + sum(multiplier * self.gradients[active][place] for active, multiplier in multipliers.items())
            for place, slope in enumerate(self.slopes)
        ]

    def signs_of_multipliers(self, decided: dict[Symbol, Expr]) -> list[Restriction]:
        """For decisions whose formulas are known."""
        strongly, _ = self.active()
        multipliers = dict(zip(strongly, self._multipliers(strongly), strict=True))
        equations = [substituted(equation, decided, self.point) for equation in self._stationarity(multipliers)]
        values, _ = linearly(equations, list(multipliers.values()), self.point)
        signed = (x for active, x in multipliers.items() if x in values and not active.restriction.equal)
        return [Restriction(values[multiplier]) for multiplier in signed]

    def answer(self, active_set: list[Active]) -> LocalPlay:
        play, point = self.play, self.point
        if not self._are_independent(active_set):
            raise Coincidence
        multipliers = dict(zip(active_set, self._multipliers(active_set), strict=True))
        stationarity, unknowns = self._stationarity(multipliers), [*play.implicit, *self.owners]
        equations = [*(active.restriction.slack for active in active_set), *stationarity, *play.equations]
        values, left = self._solved(equations, list(multipliers.values()), unknowns)
        if any(x not in values or not (values[x] or active.restriction.equal) for active, x in multipliers.items()):
            raise Coincidence  # A restriction that is never worth anything only picks one of many answers.
        implicit = [unknown for unknown in unknowns if any(unknown in equation.free_symbols for equation in left)]
        binding = {active.restriction for active in active_set}
        restrictions = [
            *(restriction for restriction in self.restrictions if restriction not in binding),
            *(Restriction(x) for active, x in multipliers.items() if not active.restriction.equal),
            *self._second_order(stationarity, active_set),
            *(needed for x in self.owners if x in values for needed in where_defined(values[x], point)),
        ]

        def put(formula: Expr) -> Expr:
            return substituted(formula, values, point)

        decided = {unknown: values[unknown] for unknown in unknowns if unknown in values}
        return LocalPlay(
            point,
            [put(objective) for objective in play.objectives],
            [restriction._replace(slack=put(restriction.slack)) for restriction in restrictions],
            played={decision: put(value) for decision, value in play.played.items()} | decided,
            responses=play.responses | {decision: values[decision] for decision in self.owners if decision in values},
            prices={name: put(price) for name, price in (play.prices | self._prices(multipliers)).items()},
            implicit=implicit,
            equations=left,
            free=play.free + [unknown for unknown in unknowns if unknown not in values and unknown not in implicit],
        )

    def _prices(self, multipliers: dict[Active, Symbol]) -> dict[str, Expr]:
        """The shadow price of each constraint of this stage."""
        prices = {r.constraint: S.Zero for r in self.restrictions if r.stage == self.stage.number and r.constraint}
        for (restriction, _), multiplier in multipliers.items():
            if restriction.stage == self.stage.number and restriction.constraint:
                prices[restriction.constraint] += multiplier
        return prices

    def _solved(self, equations: list[Expr], multipliers: list[Symbol], decisions: list[Symbol]) -> Solution:
        unknowns = [*multipliers, *decisions]
        with contextlib.suppress(OutOfTime), self.stage.attempt():
            twins = twins_among(equations, unknowns, self.point) if self.stage.isolated else {}
            rest = [unknown for unknown in unknowns if unknown not in twins]
            with contextlib.suppress(Coincidence):
                values = closed_form([equation.xreplace(twins) for equation in equations], rest, self.point)
                if values is not None:
                    return Solution(values | {unknown: values.get(twin, twin) for unknown, twin in twins.items()}, [])
        return linearly(equations, unknowns, self.point)

    def _second_order(self, stationarity: list[Expr], active_set: list[Active]) -> Iterator[Restriction]:
        """Each player's Hessian, along the directions that the active set leaves it, is negative definite."""
        decisions = list(self.owners)
        for player in sorted(set(self.owners.values())):
            places = [place for place, decision in enumerate(decisions) if self.owners[decision] == player]
            gradients = [[self.gradients[active][place] for place in places] for active in active_set]
            if directions := _null_space(eliminated(gradients, len(places), self.point), len(places)):
                hessian = [[self.play.slope(stationarity[i], decisions[k]) for k in places] for i in places]
                yield from self._negative_pivots((directions.T * sympy.Matrix(hessian) * directions).tolist())

    def _negative_pivots(self, rows: list[list[Expr]]) -> Iterator[Restriction]:
        while rows:
            (pivot, *top), *rows = rows
            if self.point.is_zero(pivot := normal(pivot)):
                rows = [row[1:] for row in rows]
                continue
            yield Restriction(-pivot, strict=True)
            rows = [[entry - row[0] * above / pivot for entry, above in zip(row[1:], top, strict=True)] for row in rows]


def _null_space(reduced: dict[int, list[Expr]], size: int) -> sympy.Matrix:
    """A column for each unknown that has no pivot."""
    every = sympy.Matrix(size, size, lambda i, k: -reduced[i][k] if i in reduced else int(i == k))
    return every[:, [k for k in range(size) if k not in reduced]]


def _distinct(play: LocalPlay) -> list[Restriction]:
    """With each active restriction given once: by the factor that is zero. Two opposed make an equality."""
    point, kept, active = play.point, list[Restriction](), dict[Expr, Restriction]()
    for restriction in sorted(play.restrictions, key=lambda restriction: restriction.constraint is None):
        if restriction.constraint or not point.is_zero(restriction.slack):
            kept.append(restriction)
            continue
        number, powers = oriented(restriction.slack, point)
        odd = [factor for factor, power in powers if power % 2 and point.is_zero(factor)]
        if len(odd) != 1:
            kept += [restriction._replace(strict=False)] if odd else []
            continue
        kept += [Restriction(factor, strict=power < 0) for factor, power in powers if power % 2 and factor not in odd]
        slack = odd[0] if number > 0 else -odd[0]
        if -slack in active:
            active[-slack] = Restriction(-slack, equal=True)
        else:
            active.setdefault(slack, Restriction(slack, equal=restriction.equal))
    return list(dict.fromkeys([*kept, *active.values()]))
