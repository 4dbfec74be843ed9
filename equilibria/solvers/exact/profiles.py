"""A solved play in SymPy's terms, and its comparison with the payoff function, which knows nothing of formulas."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from sympy import Expr, Symbol

from equilibria.game.deadline import Deadline
from equilibria.game.definition import decisions
from equilibria.game.evaluation import Evaluator
from equilibria.semialgebraic.logic import inequalities, relation, some_point, space_of, where_true
from equilibria.semialgebraic.regions import EVERYWHERE
from equilibria.semialgebraic.space import Space
from equilibria.solvers.exact.plays import Play
from equilibria.solvers.exact.problem import SymbolicProblem
from equilibria.tracing.symbols.numbers import exact, precise
from equilibria.tracing.symbols.terms import Inequality

_ROUNDING = 1e-12  # The share of a profile's size by which floats may put it on the wrong side of a kink or a jump.
_NUDGES = 64
_AGREED = 1e-8  # Of the largest utility.


class Numbers(NamedTuple):
    decisions: np.ndarray  # The value on an interval, and the position on a finite space.
    utilities: np.ndarray


@dataclass(frozen=True)
class ExactProfile:
    """The formulas apply where the `conditions` hold, for any values of the `free` decisions that meet `freedom`."""

    conditions: list[Inequality]
    decisions: list[Expr]
    utilities: list[Expr]
    free: list[Symbol]
    freedom: list[Any]

    @classmethod
    def of(cls, problem: SymbolicProblem, space: Space, play: Play) -> "ExactProfile":
        chosen = []
        for dim, symbol in enumerate(problem.symbols):
            value = play.values.get(problem.variable(dim))
            chosen.append(exact(play.choices[dim]) if dim in play.choices else value.to_sympy() if value else symbol)
        return cls(
            inequalities(space.ring, play.region),
            chosen,
            [utility.to_sympy() for utility in play.utilities[: len(problem.game.players)] if utility],
            [space.ring.symbols[variable] for variable in sorted(play.free)],
            [relation(formula.to_sympy(), signs) for formula, signs in play.freedom],
        )

    def at(self, parameters: Mapping[Symbol, float], deadline: Deadline) -> Numbers | None:
        """None if the free decisions have no values there, as where rounding has left a region without interior."""
        values = {symbol: exact(value) for symbol, value in parameters.items()}
        if self.free:
            space = space_of(dict.fromkeys(self.free, 0), deadline)
            statements = [relation.xreplace(values) for relation in self.freedom]
            if (point := some_point(space, where_true(space, EVERYWHERE, statements))) is None:
                return None
            values |= dict(zip(self.free, point, strict=True))
        return Numbers(*(np.array([precise(f, values) for f in part]) for part in (self.decisions, self.utilities)))


def coordinates(evaluate: Evaluator, values: np.ndarray) -> np.ndarray:
    """The points [..., decisions] with these values, each moved into its range."""
    spaces = [decision.space for decision in decisions(evaluate.game)]
    ends = [(0, space.size - 1) if space.size else (space.low, space.high) for space in spaces]  # type: ignore[union-attr]
    return np.clip(values, *np.array(ends, dtype=float).T)


def is_confirmed(evaluate: Evaluator, profile: Numbers) -> bool:
    """Whether the profile is feasible and has its utilities, as nearly as floats can tell."""
    on_interval = np.array([not decision.space.size for decision in decisions(evaluate.game)])
    if not (np.isfinite(profile.decisions).all() and np.isfinite(profile.utilities).all()):
        return False
    nudges = np.random.default_rng(0).integers(-1, 2, (_NUDGES, len(on_interval))) * on_interval
    nudges[0] = 0
    step = _ROUNDING * np.abs(profile.decisions[on_interval]).max(initial=0)
    points = coordinates(evaluate, profile.decisions + step * nudges)
    utilities = np.array(evaluate(points.T))
    utilities = utilities[:, np.isfinite(utilities).all(axis=0)]
    changes = np.abs(utilities - utilities[:, :1])
    least_change = np.nan_to_num(np.where(changes > 0, changes, np.inf).min(axis=1, initial=np.inf), posinf=0)
    margin = _AGREED * np.abs(profile.utilities).max() + least_change  # The second is for utilities of zero.
    lowest, highest = utilities.min(axis=1, initial=np.inf), utilities.max(axis=1, initial=-np.inf)
    return bool(((lowest - margin <= profile.utilities) & (profile.utilities <= highest + margin)).all())
