"""Backward induction in symbols, along the path of an answer that is known in numbers."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import sympy
from sympy import Expr, Symbol

from equilibria.errors import InputError, listing
from equilibria.formulas.algebra import normal, split
from equilibria.formulas.clock import stopped_after
from equilibria.formulas.local_plays import LocalPlay, Restriction, signs_under_roots
from equilibria.formulas.local_stage import LocalStage
from equilibria.formulas.reading import Reader, SymbolicReading
from equilibria.formulas.symbols import Parameters
from equilibria.game.definition import decisions
from equilibria.game.symbolic import Branch, Party
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.scaling import scaled
from equilibria.solvers.findings import Findings
from equilibria.solvers.stages.building import stages_of
from equilibria.tracing.symbols.numbers import Point, exact

# How far a solver's answer may be off: this share of the length that it searches by, and ten times that of the value.
_ERROR = 1e-6
_PARAMETER_ERROR = 1e-10
_PROBE = 100  # A move of so many errors shows whether later movers jump,
_JUMP = 100  # which they do if they move so many times as far.
_ATTEMPT = 1 / 3  # The share of the time that is left, which one search for a closed form may take.


class Path(NamedTuple):
    """The answer in formulas, and the model's branch there."""

    play: LocalPlay
    reading: SymbolicReading


class LocalInduction:
    """
    Args:
        planner: Whether one player makes every decision at once, for the total.

    Attributes:
        responses: Those of the stages that are done.
    """

    def __init__(self, findings: Findings, parameters: Parameters, *, isolated: bool, planner: bool = False) -> None:
        self.findings, self.parameters, self.isolated, self.planner = findings, parameters, isolated, planner
        self.decisions = decisions(findings.game)
        self.problem = scaled(Problem.of(findings.evaluate))
        self.names = [f"optimum_{decision.name}" if planner else decision.name for decision in self.decisions]
        self.symbols = [Symbol(f"decision_{n}" if n in parameters.values else n, real=True) for n in self.names]
        self.order = [list(range(len(self.symbols)))] if planner or not findings.order else findings.order
        self.responses: dict[Symbol, Expr] = {}

    @property
    def in_order(self) -> list[Symbol]:
        return [self.symbols[dim] for dims in self.order for dim in dims]

    def paths(self, coordinates: np.ndarray) -> list[Path]:
        """One for each regime that meets at the answer, the plainest first."""
        plays, reading = self._from(0, coordinates)
        return [Path(self._settled(play, reading.branch), reading) for play in plays]

    def _from(self, first: int, coordinates: np.ndarray) -> tuple[list[LocalPlay], SymbolicReading]:
        point, inward = self._point(coordinates)
        exactly, around = Reader(self.parameters, self.findings.game, self.symbols).branches(point, inward)
        # Across a jump lie other payoffs, which the movers have already turned down.
        evaluate = self.findings.evaluate
        utilities = np.ravel(evaluate.unbound(coordinates[:, None]))[: len(evaluate.game.players)]
        gives = functools.partial(_gives, point, evaluate.sign * utilities)
        if not (branches := list(filter(gives, around)) or list(filter(gives, [exactly.branch]))):
            raise InputError(
                f"derive cannot follow {evaluate.game.name}: it gives other payoffs on symbols than on numbers."
            )
        plays = [self._play(branch, point) for branch in branches]
        for number in reversed(range(first, len(self.order))):
            stage = self._stage(number)
            if not (solved := stage.solved(plays)):
                solved = stage.solved(list(self._at_jumps(number, coordinates, plays)))
            if not (plays := solved):
                raise InputError(
                    f"derive finds no conditions that explain the value of {listing(stage.owners)}. It may lie at a "
                    "jump, at a pole, or on a bound that has no formula. Try other parameter values; sensitivity, "
                    "sweep and regions need no formulas."
                )
            if first == 0 and number:
                self.responses = plays[0].responses
        return plays, exactly

    def _point(self, coordinates: np.ndarray) -> tuple[Point, np.ndarray]:
        """Each decision errs toward the inside of its range. Also gives which errors start on a bound."""
        problem, values = self.problem, self.parameters.point
        errors = _ERROR * (problem.step_scale(coordinates) + 10 * np.abs(coordinates))
        below, above = coordinates - problem.low <= errors, problem.high - coordinates <= errors
        moved = {self.symbols[dim]: errors[dim] * (-1 if above[dim] else 1) for dim in problem.variables}
        nudged = {symbol: _PARAMETER_ERROR * (abs(value) or _ERROR) for symbol, value in values.items()}
        inward = np.append((below | above)[problem.variables], np.zeros(len(values), dtype=bool))
        return Point(
            {self.symbols[dim]: coordinates[dim] for dim in problem.variables} | values, moved | nudged
        ), inward

    def _play(self, branch: Branch, point: Point) -> LocalPlay:
        utilities = [split(payoff, point) * int(self.findings.evaluate.sign) for payoff in branch.payoffs]
        restrictions = [
            Restriction(guard.slack, guard.strict) for guard in sorted(branch.guards, key=sympy.default_sort_key)
        ]
        for dim in self.problem.variables:
            symbol, (low, high) = self.symbols[dim], branch.ends[dim]
            restrictions += [
                Restriction(sign * (symbol - end)) for sign, end in ((1, low), (-1, high)) if end is not None
            ]
        for parties in () if self.planner else branch.deals:
            worth, terms = self._deal(len(utilities), parties, utilities, point)
            utilities, restrictions = [*utilities, worth], restrictions + terms
        for row in branch.rows:
            home = max(k for k, dims in enumerate(self.order) if not row.dims.isdisjoint(dims))
            later = {self.decisions[dim].player for dims in self.order[home + 1 :] for dim in dims}
            players = frozenset(range(len(utilities))) if self.planner or later & row.players else row.players
            restrictions.append(
                Restriction(row.slack, equal=row.equal, constraint=row.name, players=players, stage=home)
            )
        restrictions += [restriction for payoff in branch.payoffs for restriction in signs_under_roots(payoff, point)]
        restrictions = [restriction._replace(slack=split(restriction.slack, point)) for restriction in restrictions]
        return LocalPlay(point, [sympy.Add(*utilities)] if self.planner else utilities, restrictions)

    def _deal(
        self, agent: int, parties: list[Party], utilities: list[Expr], point: Point
    ) -> tuple[Expr, list[Restriction]]:
        """The logarithm of the Nash product, whose slopes are rational, and where it applies."""
        home = min(k for k, dims in enumerate(self.order) if any(self.decisions[dim].player == agent for dim in dims))
        worth, restrictions, sign = sympy.S.Zero, [], int(self.findings.evaluate.sign)
        for player, power, fallback in parties:
            gain = utilities[player] - sign * split(fallback, point)
            if power == 0:
                restrictions.append(Restriction(gain, players=frozenset([agent]), stage=home))
            else:
                worth += power * sympy.log(gain, evaluate=False)
                restrictions += [Restriction(gain, strict=True), Restriction(power, strict=True)]
        return worth, restrictions

    def _stage(self, number: int) -> LocalStage:
        dims = [dim for dim in self.order[number] if self.problem.is_variable[dim]]
        owners = {self.symbols[dim]: 0 if self.planner else self.decisions[dim].player for dim in dims}
        return LocalStage(number, owners, self.isolated, self._attempt)

    def _attempt(self) -> contextlib.AbstractContextManager[None]:
        return stopped_after(_ATTEMPT * self.findings.evaluate.deadline.remaining())

    def _at_jumps(self, number: int, coordinates: np.ndarray, plays: list[LocalPlay]) -> Iterator[LocalPlay]:
        """The plays, with the edges at which a later mover would rather do something else altogether, as enter."""
        if number + 1 == len(self.order):
            return
        stage, point = stages_of(self.findings)[number], plays[0].point
        errors = np.array([point.doubt(symbol) if symbol in point.places else np.inf for symbol in self.symbols])
        edges: list[Callable[[LocalPlay], list[Restriction]]] = []
        for dim in stage.problem.variables:
            probes = coordinates + np.outer([-_PROBE, _PROBE], np.where(np.arange(len(errors)) == dim, errors, 0))
            played = stage.after(self.problem.inside(probes))
            for other, utilities in zip(played.points, played.utilities, strict=True):
                jumped = np.abs(other - coordinates) > _PROBE * _JUMP * errors
                if jumped.any() and utilities.min() > -np.inf:
                    first = next(d for dims in self.order for d in dims if jumped[d])
                    rival = self._from(number + 1, other)[0][0]
                    players = self.decisions[first].player, self.decisions[dim].player
                    edges += [] if rival.implicit or rival.free else [functools.partial(_preferred, players, rival)]
        for play in plays if edges else ():
            yield play.restricted(restriction for edge in edges for restriction in edge(play))

    def _settled(self, play: LocalPlay, branch: Branch) -> LocalPlay:
        """Restrictions need only hold for some value of a free decision, so one is put in. A bound suits best."""
        point, restrictions = play.point, play.restrictions
        for symbol in play.free:
            ends = [end for end in branch.ends[self.symbols.index(symbol)] if end is not None]
            for value in [*ends, exact(point.value(symbol))]:
                tried = [
                    restriction._replace(slack=restriction.slack.xreplace({symbol: value}))
                    for restriction in restrictions
                ]
                if all(point.sign(restriction.slack) >= restriction.strict for restriction in tried):
                    break
            restrictions = tried
        return replace(play, restrictions=restrictions)


def _gives(point: Point, payoffs: np.ndarray, branch: Branch) -> bool:
    return all(
        abs(point.value(payoff) - value) <= point.doubt(payoff)
        for payoff, value in zip(branch.payoffs, payoffs, strict=True)
    )


def _preferred(players: tuple[int, ...], rival: LocalPlay, play: LocalPlay) -> list[Restriction]:
    """That these players do as well in the play as in its rival, and that the rival is what it was taken for."""
    gains = [Restriction(normal(play.objectives[player] - rival.objectives[player])) for player in players]
    return gains + [Restriction(restriction.slack, restriction.strict) for restriction in rival.restrictions]
