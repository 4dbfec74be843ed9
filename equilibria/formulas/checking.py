"""Comparing formulas with the game itself, at other parameter values.

Local formulas are compared with a fresh solve, since a far deviation may pay. Proven ones need no search, and are
compared with the payoff function, which shows whether the model was read rightly.
"""

import contextlib
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from sympy import Expr

from equilibria.analysis.figures import numbers
from equilibria.analysis.variants import Variants
from equilibria.errors import InputError, quietly
from equilibria.formulas.domain import Domain, holds
from equilibria.results.names import elements
from equilibria.solvers.check import check
from equilibria.solvers.exact.profiles import ExactProfile, is_confirmed
from equilibria.solvers.findings import Findings

_AGREED = 1e-4  # The share by which a figure may differ: what a search among many stages can be off by,
_SMALL = 0.01  # of its own size, or of this share of the largest of its kind.
_CALL = 2000  # What a call of the payoff function counts for, in evaluations.


class _TooMuchWork(BaseException):
    """No `except Exception` around a payoff function may swallow it."""


def _work_of(findings: Findings) -> int:
    return findings.evaluate.count + _CALL * findings.evaluate.calls


def _require_within(findings: Findings, most_work: float) -> None:
    if _work_of(findings) > most_work:
        raise _TooMuchWork


@dataclass
class Checker:
    """
    Attributes:
        kinds: Of each figure that is a number. Those of one kind are in like units.
        labels: The figures that are choices, and no numbers. `options` has all that could be chosen.
    """

    variants: Variants
    domain: Domain
    figures: dict[str, Expr]
    kinds: dict[str, str]
    labels: dict[str, Any] = field(default_factory=dict)
    options: list[Any] = field(default_factory=list)
    work: int = 0  # The evaluations behind all the solves so far.

    def named(self, row: np.ndarray) -> dict[str, float]:
        return dict(zip(self.domain.parameters.symbols, row.tolist(), strict=True))

    def differences(self, row: np.ndarray, most_work: float = math.inf) -> list[str] | None:
        """The figures that no equilibrium has at this set. None if the model rejects it, or it is too much work."""
        try:
            with quietly():
                findings = self.variants.begin(self.domain.parameters.given(self.named(row)))
                with self.variants.deadline.watching(lambda: _require_within(findings, most_work)):
                    return self._differences(row, findings)
        except InputError:
            return None
        except _TooMuchWork:
            self.work += int(most_work)
            return None

    def _differences(self, row: np.ndarray, findings: Findings) -> list[str] | None:
        result = self.variants.answer(findings)
        self.work += _work_of(findings)
        values = self.domain.values(row[None])
        wanted = {name: float(values.without_overflow(formula)[0]) for name, formula in self.figures.items()}
        misses = ((differing(wanted, numbers(result, found), self.kinds), found.actions) for found in result.equilibria)
        wrong, actions = min(misses, key=lambda miss: len(miss[0]), default=(list(wanted), {}))
        # On a flat top, or along a continuum, the solver may list other decisions that give just the same.
        if wrong and actions and set(wrong) <= (decided := elements(actions)).keys():
            profile = decided | {name: wanted[name] for name in decided if name in wanted}
            with contextlib.suppress(InputError):
                if check(findings.game, profile, leader=findings.leader).is_equilibrium:
                    return []
        return wrong


@dataclass
class ExactChecker(Checker):
    """`profiles` are the equilibria that the formulas stand for, and the optima."""

    profiles: list[ExactProfile] = field(default_factory=list)

    def _differences(self, row: np.ndarray, findings: Findings) -> list[str] | None:
        values, point = self.domain.values(row[None]), dict(zip(self.domain.symbols, row.tolist(), strict=True))
        applying = (profile for profile in self.profiles if holds(profile.conditions, values)[0])
        placed = [found for profile in applying if (found := profile.at(point, self.variants.deadline))]
        if not placed:
            return None
        return [] if all(is_confirmed(findings.evaluate, found) for found in placed) else ["the payoffs"]


def differing(wanted: dict[str, float], solved: dict[str, float | None], kinds: dict[str, str]) -> list[str]:
    largest: dict[str, float] = {}
    for name in wanted:
        largest[kinds[name]] = max(largest.get(kinds[name], 0), abs(solved.get(name) or 0))
    overall = max((abs(value or 0) for value in solved.values()), default=0)

    def agrees(name: str, value: float | None) -> bool:
        size = 1 if name == "gap" else max(largest[kinds[name]], _AGREED * overall)
        return value is not None and abs(wanted[name] - value) <= _AGREED * max(abs(value), _SMALL * size)

    return [name for name in wanted if not agrees(name, solved.get(name))]
