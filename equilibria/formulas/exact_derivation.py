"""One case of a model, through the exact solver: its regimes, and the parameters that they cover."""

import functools
import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from equilibria.analysis.variants import Variants
from equilibria.errors import InputError
from equilibria.formulas.borders import Factored, factored, printed
from equilibria.formulas.symbols import Parameters
from equilibria.game.definition import Game
from equilibria.semialgebraic.regions import EVERYWHERE, Region
from equilibria.semialgebraic.samples import RationalPoint
from equilibria.semialgebraic.sets import difference, union
from equilibria.solvers.exact.induction import backward_induction, optimum, reasons_to_doubt
from equilibria.solvers.exact.plays import Play
from equilibria.solvers.exact.problem import SymbolicProblem
from equilibria.solvers.exact.regimes import Regime, beside_optima, listed, regimes_of, with_details
from equilibria.solvers.findings import Findings
from equilibria.tracing.symbols.numbers import exact


class ExactDerivation:
    """Making one does the work.

    Args:
        findings: Of the game at the parameters' own values.
        at_own_values: Whether to find only the regimes that hold at those.
        most_work: The effort at which to give up.

    Attributes:
        bare: The same space without its assumptions, for writing conditions that can be read by themselves.
        ends: The bounds of each decision.

    Raises:
        Unsupported: The exact solver does not cover the model.
    """

    def __init__(
        self,
        variants: Variants,
        parameters: Parameters,
        findings: Findings,
        assumptions: Sequence[Any],
        *,
        at_own_values: bool = False,
        most_work: float = math.inf,
    ) -> None:
        self.variants, self.parameters, self.at_own_values = variants, parameters, at_own_values
        build, functions = functools.partial(parameters.build, findings.game.name), [parameters.model.function]
        self.problem = SymbolicProblem(findings.game, findings.order, build, functions, parameters.point, assumptions)
        self.problem.require_covered()
        self.space, self.domain = self.problem.space(variants.deadline, most_work)
        if not self.domain:
            raise InputError(
                "No values meet both the parameters' ranges and what is given. A parameter without a declared range "
                "keeps the sign of its default: declare one with Param to let it change sign."
            )
        self.bare = self.space.assuming(EVERYWHERE)
        self._solved = backward_induction(self.problem, self.space, self.domain, self._near if at_own_values else list)
        self.ends = self._solved.ends
        self._every = regimes_of(self.problem, self.space, self._solved.plays)
        self._listed = listed(self.space, self._every)
        self.regimes = self._with_all_figures(self._wanted(self._listed))

    def _with_all_figures(self, regimes: list[Regime]) -> list[Regime]:
        """The details and the optimum may have branches of their own, which divide a regime."""
        problem, space = self.problem, self.space
        regimes = [part for regime in regimes for part in with_details(problem, space, regime)]
        if self.variants.compare:
            optima = listed(space, regimes_of(problem, space, optimum(problem, space, self.domain), "optimum_"))
            regimes = [part for regime in regimes for part in beside_optima(problem, space, regime, optima)]
        return self._wanted(listed(space, regimes))

    @functools.cached_property
    def own_values(self) -> RationalPoint:
        numbers = (exact(value) for value in self.parameters.point.values())
        return RationalPoint([Fraction(x.p, x.q) if x.is_Rational else Fraction(float(x)) for x in numbers])

    def _wanted(self, regimes: list[Regime]) -> list[Regime]:
        if not self.at_own_values:
            return regimes
        return [regime for regime in regimes if any(map(self.own_values.is_in, regime.regions))]

    def _near(self, profiles: list[Play]) -> list[Play]:
        """Those that may be part of a regime at the parameters' own values. A continuum may shrink to any formulas."""
        here = [profile for profile in profiles if self.own_values.is_in(profile.region)]
        if any(profile.is_continuum for profile in here):
            return profiles
        wanted = {profile.utilities for profile in here}
        return [profile for profile in profiles if profile.utilities in wanted or profile.is_continuum]

    def doubts(self, regions: list[Region], *, on_completeness: bool = False) -> list[str]:
        return reasons_to_doubt(self.space, self._solved, regions, on_completeness=on_completeness)

    @functools.cached_property
    def _valid(self) -> list[Region]:
        """The parameters that meet the assumptions, and for which the model makes a game."""
        parts = (part for region in self.domain for part in difference(self.space, region, self._solved.invalid))
        if valid := union(self.space, parts):
            return valid
        raise InputError(f"{self.problem.game.name} makes no game at any values that meet what is given.")

    @functools.cached_property
    def assumed(self) -> Factored:
        return factored(self.bare, [self.space.assumptions & region for region in self._valid])

    def gaps(self) -> list[list[Any]]:
        """The conditions, beyond the assumptions, of each part that no regime covers."""
        covered = [region for regime in self.regimes for region in regime.regions]
        return self._printed([gap for region in self._valid for gap in difference(self.space, region, covered)])

    def borders(self) -> list[list[Any]]:
        """Those of the sets without interior on which there are more equilibria than the regimes give."""
        return self._printed([part for regime in self._every if regime not in self._listed for part in regime.regions])

    def _printed(self, regions: list[Region]) -> list[list[Any]]:
        context = self.assumed.common
        return [
            printed(self.bare, factored(self.bare, [part], context), context) for part in union(self.space, regions)
        ]


def require_comparable(variants: Variants, game: Game) -> None:
    if variants.compare and game._reduction:
        raise InputError(
            "The optimum of a game with chance, hidden decisions or equations has no formulas. Leave out compare, and "
            "any figure that needs it, or use compare and sweep for its numbers."
        )


def doubt_note(reason: str) -> str:
    return f"This is not proven, since {reason}."
