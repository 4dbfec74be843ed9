"""The proven regime that holds at a model's own values, and which of several equilibria it is for."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from equilibria.analysis.figures import numbers
from equilibria.analysis.variants import Variants
from equilibria.errors import InputError, assignments
from equilibria.formulas.checking import Checker, differing
from equilibria.formulas.exact_derivation import ExactDerivation
from equilibria.formulas.record import Formulas
from equilibria.formulas.regime_records import RegimeRecord
from equilibria.formulas.symbols import Parameters
from equilibria.game.definition import Game, decisions
from equilibria.game.points import coordinates_of, point_of
from equilibria.results.names import elements
from equilibria.results.records import Equilibrium, Result
from equilibria.semialgebraic.polynomials import Unsupported
from equilibria.semialgebraic.sets import has_interior
from equilibria.solvers.exact.regimes import Regime
from equilibria.solvers.findings import Findings

_PROVEN = "Proven by the exact solver: the conditions are global, so no deviation pays anywhere within them."


def nearest_equilibrium(game: Game, result: Result, start: Mapping[str, Any] | None) -> Equilibrium | None:
    """Of the pure ones. Without a start, the first."""
    wanted = coordinates_of(game, start or {})

    def distance(equilibrium: Equilibrium) -> float:
        point = point_of(game, equilibrium.actions)
        return sum((point[dim] - x) ** 2 for dim, x in wanted.items())

    return min((found for found in result.equilibria if found.kind == "pure"), key=distance, default=None)


def on_choice(count: int, start: Mapping[str, Any] | None, chosen: str) -> str:
    which = "that nearest to start" if start else "the first; start chooses another"
    return f"{count} equilibria are listed here. The formulas are for {which}: {chosen}."


class OwnRegimes:
    """Those that hold at the parameters' own values. There are several on a border, or with several equilibria.

    Raises:
        Unsupported: The exact solver does not cover the model, or proves nothing there.
    """

    def __init__(self, variants: Variants, parameters: Parameters, findings: Findings, most_work: float) -> None:
        assumptions = [*parameters.ranges(), *parameters.signs_kept()]
        self._game = findings.game
        self._exact = ExactDerivation(
            variants, parameters, findings, assumptions, at_own_values=True, most_work=most_work
        )
        regimes = self._exact.regimes
        regions = [region for regime in regimes for region in regime.regions]
        if doubts := self._exact.doubts(regions or self._exact.domain, on_completeness=not regions):
            raise Unsupported(doubts[0])
        if not regimes:
            raise InputError(
                f"derive needs a pure equilibrium, and {self._game.name} has none at these values (proven). "
                "characterize shows where it has one."
            )
        self._records = {regime: RegimeRecord(self._exact, regime) for regime in regimes}
        self._checkers = {regime: record.checker for regime, record in self._records.items()}

    def formulas(self, result: Result | None, start: Mapping[str, Any] | None) -> Formulas:
        """Of the one nearest to the start, or else to the search's first answer. Where they disagree, it stands."""
        regime = self._chosen(result, start)
        checker, exact = self._checkers[regime], self._exact
        if not (exact.problem.finite or any(has_interior(exact.space, region) for region in regime.regions)):
            raise Unsupported("the equilibrium lies on a knife edge")
        record = self._records[regime].formulas()
        notes = [*record.notes, _PROVEN]
        if (count := len(set(map(_outcome, self._checkers.values())))) > 1:
            notes.insert(0, on_choice(count, start, _outcome(checker)))
        if result is None:
            notes.append("The search in numbers is slow for this game, and was left out.")
        elif not any(_pays_the_same(checker, result, found) for found in result.equilibria if found.kind == "pure"):
            notes.append("The search in numbers misses this equilibrium, so trust the formulas and not its result.")
        return replace(record, notes=notes)

    def _chosen(self, result: Result | None, start: Mapping[str, Any] | None) -> Regime:
        searched = nearest_equilibrium(self._game, result, start) if result else None
        for regime, checker in self._checkers.items():
            if result and searched and not start and _agrees(checker, result, searched):
                return regime
        target = _target(self._game, searched, start)
        return min(self._checkers, key=lambda regime: _distance(self._checkers[regime], target))


def _at_centre(checker: Checker) -> dict[str, float]:
    """The decisions and payoffs. Shadow prices need not be unique."""
    values = checker.domain.values(checker.domain.centre[None])
    settled = (name for name, kind in checker.kinds.items() if kind in ("decision", "payoff"))
    return {name: float(values(checker.figures[name])[0]) for name in settled if not name.startswith("optimum_")}


def _outcome(checker: Checker) -> str:
    decided = {name: round(x, 6) + 0.0 for name, x in _at_centre(checker).items() if checker.kinds[name] == "decision"}
    return assignments(decided | {name: x for name, x in checker.labels.items() if not name.startswith("optimum_")})


def _agrees(checker: Checker, result: Result, equilibrium: Equilibrium) -> bool:
    actions = elements(equilibrium.actions)
    if any(actions.get(name, option) != option for name, option in checker.labels.items()):
        return False
    return not differing(_at_centre(checker), numbers(result, equilibrium), checker.kinds)


def _pays_the_same(checker: Checker, result: Result, equilibrium: Equilibrium) -> bool:
    payoffs = {name: x for name, x in _at_centre(checker).items() if checker.kinds[name] == "payoff"}
    return not differing(payoffs, numbers(result, equilibrium), checker.kinds)


def _target(game: Game, searched: Equilibrium | None, start: Mapping[str, Any] | None) -> dict[str, Any]:
    every = decisions(game)
    given = {every[dim].name: every[dim].space.value(x) for dim, x in coordinates_of(game, start or {}).items()}
    return given or (elements(searched.actions) if searched else {})


def _distance(checker: Checker, target: Mapping[str, Any]) -> tuple[int, float]:
    """In the choices that differ, and then in numbers."""
    ours = _at_centre(checker)
    misses = sum(option != target[name] for name, option in checker.labels.items() if name in target)
    return misses, sum((ours[name] - x) ** 2 for name, x in target.items() if name in ours and not isinstance(x, str))
