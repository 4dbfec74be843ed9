"""Comparing formulas with what the solver finds, from the payoffs alone, at other parameter values."""

import contextlib
import warnings
from dataclasses import dataclass

import numpy as np
from sympy import Expr

from equilibria.analysis.figures import numbers
from equilibria.analysis.variants import Variants
from equilibria.errors import InputError
from equilibria.formulas.region import Region
from equilibria.results.records import elements
from equilibria.solvers.check import check

_AGREED = 1e-4  # The share by which a figure may differ: what a search among many stages can be off by,
_SMALL = 0.01  # of its own size, or of this share of the largest of its kind.
_CALL = 2000  # What a call of the payoff function counts for, in evaluations.


@dataclass
class Checker:
    variants: Variants
    region: Region
    figures: dict[str, Expr]
    kinds: dict[str, str]  # Of each figure. Those of one kind are in like units.
    work: int = 0  # The evaluations behind all the solves so far.

    def named(self, row: np.ndarray) -> dict[str, float]:
        return dict(zip(self.region.parameters.symbols, row.tolist(), strict=True))

    def differences(self, row: np.ndarray) -> list[str] | None:
        """The figures that no equilibrium has at this set, or None if the model does not accept the set."""
        values = self.region.values(row[None])
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # The user did not choose this set.
                findings = self.variants.begin(self.region.parameters.given(self.named(row)))
                result = self.variants.answer(findings)
        except InputError:
            return None
        self.work += findings.evaluate.count + _CALL * findings.evaluate.calls
        wanted = {name: float(values(formula)[0]) for name, formula in self.figures.items()}
        each = ((differing(wanted, numbers(result, own), self.kinds), own.actions) for own in result.equilibria)
        wrong, actions = min(each, key=lambda own: len(own[0]), default=(list(wanted), {}))
        # On a flat top, or along a continuum, the solver may list other decisions that give just the same.
        if wrong and actions and set(wrong) <= (decided := elements(actions)).keys():
            with contextlib.suppress(InputError):
                if check(
                    findings.game,
                    decided | {name: wanted[name] for name in decided if name in wanted},
                    leader=findings.leader,
                ).is_equilibrium:
                    return []
        return wrong


def differing(wanted: dict[str, float], solved: dict[str, float | None], kinds: dict[str, str]) -> list[str]:
    largest: dict[str, float] = {}
    for name in wanted:
        largest[kinds[name]] = max(largest.get(kinds[name], 0), abs(solved.get(name) or 0))
    overall = max((abs(value or 0) for value in solved.values()), default=0)

    def agrees(name: str, value: float | None) -> bool:
        size = 1 if name == "gap" else max(largest[kinds[name]], _AGREED * overall)
        return value is not None and abs(wanted[name] - value) <= _AGREED * max(abs(value), _SMALL * size)

    return [name for name in wanted if not agrees(name, solved.get(name))]
