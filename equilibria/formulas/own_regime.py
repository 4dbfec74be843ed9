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
from equilibria.formulas.symbols import Parameters
from equilibria.game.deadline import Deadline
from equilibria.game.definition import Game, coordinates_of, decisions, point_of
from equilibria.results.records import Equilibrium, Result, elements
from equilibria.semialgebraic.polynomials import Unsupported
from equilibria.semialgebraic.sets import has_interior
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


def regime_at_own_values(
    variants: Variants,
    parameters: Parameters,
    findings: Findings,
    result: Result,
    start: Mapping[str, Any] | None,
    deadline: Deadline,
    most_work: float,
) -> Formulas:
    """The one that the search's `result` lies in, if there are several. Where they disagree, the exact one stands."""
    assumptions = [*parameters.ranges(), *parameters.signs_kept()]
    derivation = ExactDerivation(
        variants, parameters, findings, assumptions, at_own_values=True, deadline=deadline, most_work=most_work
    )
    regimes, game = derivation.regimes(), findings.game
    if doubts := derivation.doubts([region for regime in regimes for region in regime.regions] or derivation.domain):
        raise Unsupported(doubts[0])
    if not regimes:
        raise InputError(
            f"derive needs a pure equilibrium, and {game.name} has none at these values (proven). "
            "characterize shows where it has one."
        )
    searched = nearest_equilibrium(game, result, start)
    checkers = [derivation.checker(regime) for regime in regimes]
    target = _target(game, searched, start)
    agreeing = [c for c in checkers if searched and _agrees(c, result, searched)]
    chosen = agreeing[0] if agreeing and not start else min(checkers, key=lambda c: _distance(c, target))
    regime = regimes[next(place for place, checker in enumerate(checkers) if checker is chosen)]
    if not any(has_interior(derivation.space, region) for region in regime.regions) and not derivation.problem.finite:
        raise Unsupported("the equilibrium lies on a knife edge")
    [record] = derivation.formulas([regime])
    notes = [*record.notes, _PROVEN]
    if (count := len(set(map(_outcome, checkers)))) > 1:
        notes.insert(0, on_choice(count, start, _outcome(chosen)))
    if not any(_agrees(chosen, result, found) for found in result.equilibria if found.kind == "pure"):
        notes.append("The search in numbers does not find this equilibrium, so trust the formulas, and not its result.")
    return replace(record, notes=notes)


def _at_centre(checker: Checker) -> dict[str, float]:
    """The decisions and payoffs. Shadow prices need not be unique."""
    values = checker.domain.values(checker.domain.centre[None])
    settled = (name for name, kind in checker.kinds.items() if kind in ("decision", "payoff"))
    return {name: float(values(checker.figures[name])[0]) for name in settled if not name.startswith("optimum_")}


def _outcome(checker: Checker) -> str:
    decided = {name: float(f"{x:.6g}") for name, x in _at_centre(checker).items() if checker.kinds[name] == "decision"}
    return assignments(decided | {name: x for name, x in checker.labels.items() if not name.startswith("optimum_")})


def _agrees(checker: Checker, result: Result, equilibrium: Equilibrium) -> bool:
    actions = elements(equilibrium.actions)
    if any(actions.get(name, option) != option for name, option in checker.labels.items()):
        return False
    return not differing(_at_centre(checker), numbers(result, equilibrium), checker.kinds)


def _target(game: Game, searched: Equilibrium | None, start: Mapping[str, Any] | None) -> dict[str, Any]:
    every = decisions(game)
    given = {every[dim].name: every[dim].space.value(x) for dim, x in coordinates_of(game, start or {}).items()}
    return given or (elements(searched.actions) if searched else {})


def _distance(checker: Checker, target: Mapping[str, Any]) -> tuple[int, float]:
    """In the choices that differ, and then in numbers."""
    ours = _at_centre(checker)
    misses = sum(option != target[name] for name, option in checker.labels.items() if name in target)
    return misses, sum((ours[name] - x) ** 2 for name, x in target.items() if name in ours and not isinstance(x, str))
