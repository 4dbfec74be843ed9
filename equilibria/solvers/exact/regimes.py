"""From solved plays to regimes: one set of formulas each, under the names of a sweep's columns."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import sympy
from sympy import Expr

from equilibria.game.definition import decisions, is_conjecture, paid
from equilibria.semialgebraic.cases import where
from equilibria.semialgebraic.polynomials import Quotient
from equilibria.semialgebraic.regions import EVERYWHERE, Region, sign_bit
from equilibria.semialgebraic.sets import difference, has_interior, union
from equilibria.semialgebraic.space import Space
from equilibria.solvers.exact.branches import details
from equilibria.solvers.exact.plays import Play, formulas_at, simplest_equation
from equilibria.solvers.exact.problem import SymbolicProblem


@dataclass(frozen=True)
class Option:
    """What is chosen on a finite space."""

    value: Any


_BEST = "optimum_total"
Figures = dict[str, Quotient | Option | Expr]


@dataclass(frozen=True, eq=False)
class Regime:
    """
    Attributes:
        regions: It holds in any of them.
        figures: Those that have a formula. A detail's is SymPy's, since it need not be rational.
        plays: The equilibria that it stands for.
        optima: With the optimum's figures, the planner's plays.
    """

    regions: list[Region]
    figures: Figures
    plays: list[Play]
    optima: tuple[Play, ...] = ()
    left_open: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()


def regimes_of(problem: SymbolicProblem, space: Space, plays: list[Play], prefix: str = "") -> list[Regime]:
    """With a `prefix`, they are the planner's, whose one payoff is the total."""
    regimes: list[Regime] = []
    for play in plays:
        figures = _figures(problem, play, prefix)
        settled = {name: figure for name, figure in figures.items() if _is_settled(figure, play)}
        regime = Regime(
            [play.region], settled, [play], left_open=tuple(name for name in figures if name not in settled)
        )
        for other in [other for other in regimes if _are_one(space, regime, other)]:
            regimes.remove(other)
            regime = _joined(space, [other, regime])
        regimes.append(regime)
    for dim, options in problem.finite.items():
        regimes = list(_without_idle(space, regimes, prefix + decisions(problem.game)[dim].name, options.size))
    return [_on_its_equation(space, regime) for regime in regimes]


def listed(space: Space, regimes: list[Regime]) -> list[Regime]:
    """Those with an interior first. One without is left out if it lies within those."""
    thick = [regime for regime in regimes if any(has_interior(space, region) for region in regime.regions)]
    covered = [region for regime in thick for region in regime.regions]
    thin = (regime for regime in regimes if regime not in thick)
    return thick + [regime for regime in thin if not all(space.is_plainly_empty(r, covered) for r in regime.regions)]


def _figures(problem: SymbolicProblem, play: Play, prefix: str) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for dim in (dim for argument in problem.game._roster.arguments.values() for dim in argument.dims.ravel().tolist()):
        decision, variable = decisions(problem.game)[dim], problem.variable(dim)
        chosen = Option(decision.space.value(play.choices[dim])) if dim in play.choices else play.values.get(variable)
        if not is_conjecture(problem.game, decision.name):
            figures[prefix + decision.name] = chosen
    payoffs = [utility * problem.sign for utility in play.utilities if utility]
    if prefix:
        return figures | {_BEST: payoffs[-1]}
    figures |= {f"payoff_{player}": payoff for player, payoff in zip(paid(problem.game), payoffs, strict=False)}
    return figures | {f"shadow_price_{name}": price for name, price in play.prices.items()}


def _on_its_equation(space: Space, regime: Regime) -> Regime:
    """Where a regime has no interior, a linear equation of its region shortens the formulas."""
    region, *others = regime.regions
    if others or not (equation := simplest_equation(region, region.variables)):
        return regime
    factor, variable = equation
    slope = space.ring.polynomial(factor.raw.derivative(variable))
    if slope.variables:
        return regime
    value = space.ring.variable(variable) - space.ring.polynomial(factor.raw) / slope
    numbers = {name: figure for name, figure in regime.figures.items() if isinstance(figure, Quotient)}
    plain = {name: figure for name, figure in numbers.items() if not (figure.roots or _is_price(name))}
    [(_, formulas)] = formulas_at(space, EVERYWHERE, list(plain.values()), {variable: value})
    return replace(regime, figures=regime.figures | dict(zip(plain, formulas, strict=True)))


def _is_price(name: str) -> bool:
    return name.startswith("shadow_price_")


def _is_settled(figure: Any, play: Play) -> bool:
    return isinstance(figure, Option) or (figure is not None and figure.variables.isdisjoint(play.free))


def _payoffs(regime: Regime) -> Figures:
    return {name: figure for name, figure in regime.figures.items() if name.startswith("payoff_") or name == _BEST}


def _without_prices(regime: Regime) -> Figures:
    return {name: figure for name, figure in regime.figures.items() if not _is_price(name)}


def _are_one(space: Space, first: Regime, second: Regime) -> bool:
    """Whether they have the same formulas, or are parts of one continuum with the same payoffs."""
    if _payoffs(first) != _payoffs(second):
        return False
    if _without_prices(first) == _without_prices(second):
        return True
    return any(
        (one.free or other.free) and one.choices == other.choices and has_interior(space, one.region & other.region)
        for one in first.plays
        for other in second.plays
    )


def _joined(space: Space, regimes: list[Regime]) -> Regime:
    """With the figures on which they agree."""
    first, *others = regimes
    figures = {name: f for name, f in first.figures.items() if all(other.figures.get(name) == f for other in others)}
    named = (name for regime in regimes for name in (*regime.left_open, *regime.figures))
    return Regime(
        union(space, (region for regime in regimes for region in regime.regions)),
        figures,
        [play for regime in regimes for play in regime.plays],
        left_open=tuple(dict.fromkeys(name for name in named if name not in figures)),
    )


def _without_idle(space: Space, regimes: list[Regime], name: str, options: int) -> Iterator[Regime]:
    """Regimes that differ only in one finite decision are one, if any of its options will do."""
    groups: dict[Hashable, list[Regime]] = {}
    for regime in regimes:
        groups.setdefault(frozenset(item for item in regime.figures.items() if item[0] != name), []).append(regime)
    for group in groups.values():
        regions = [region for regime in group for region in regime.regions]
        is_idle = len(group) == options > 1 and all(
            space.is_plainly_empty(region, regime.regions) for regime in group for region in regions
        )
        yield from [_joined(space, group)] if is_idle else group


def with_details(problem: SymbolicProblem, space: Space, regime: Regime) -> list[Regime]:
    """A regime for each branch of the game's details."""
    if problem.game.details is None:
        return [regime]
    settled = [regime.figures.get(decision.name) for decision in decisions(problem.game)]
    formulas = [
        value.to_sympy() if isinstance(value, Quotient) else symbol
        for value, symbol in zip(settled, problem.symbols, strict=True)
    ]
    unsettled = [problem.variable(dim) for dim, value in enumerate(settled) if value is None]
    parts: dict[Hashable, list[Regime]] = {}
    for region in regime.regions:
        for part, terms in details(problem, space, region, formulas, regime.plays[0].choices):
            detailed = replace(_detailed(problem, regime, terms), regions=[part.split(unsettled)[1]])
            parts.setdefault(frozenset(detailed.figures.items()), []).append(detailed)
    return [replace(alike[0], regions=union(space, (part.regions[0] for part in alike))) for alike in parts.values()]


def _detailed(problem: SymbolicProblem, regime: Regime, terms: Any) -> Regime:
    if isinstance(terms, str):
        return replace(regime, notes=(*regime.notes, f"The details have no formulas, since {terms}."))
    if any(decisions(problem.game)[dim].name in regime.left_open for dim in problem.finite):
        return regime
    figures = dict(regime.figures)
    for name, term in terms.items():
        if not any(
            part.has(sympy.nan, sympy.zoo, *problem.symbols)
            for part in (term.formula, *(guard.slack for guard in term.guards))
        ):
            figures[f"detail_{name}" if name in figures or name in regime.left_open else name] = term.formula
    return replace(regime, figures=figures)


def beside_optima(problem: SymbolicProblem, space: Space, regime: Regime, optima: list[Regime]) -> Iterator[Regime]:
    """A regime for each of the optimum's that it meets, and one for where there is no optimum."""
    for optimum in optima:
        yield from _beside(problem, space, regime, optimum)
    solved = [region for optimum in optima for region in optimum.regions]
    if left := union(space, (part for region in regime.regions for part in difference(space, region, solved))):
        yield replace(regime, regions=left, notes=(*regime.notes, "No total is the best here."))


def _beside(problem: SymbolicProblem, space: Space, regime: Regime, optimum: Regime) -> Iterator[Regime]:
    """The gap's formula turns with the sign of the best total, and there is none where that is zero."""
    best = optimum.figures[_BEST]
    payoffs = [payoff for payoff in _payoffs(regime).values() if isinstance(payoff, Quotient)]
    assert isinstance(best, Quotient)
    total = sum(payoffs, space.ring.number(0)) if len(payoffs) == len(problem.game.players) else None
    figures = regime.figures | {name: figure for name, figure in optimum.figures.items() if name != _BEST}
    figures |= {"total": total, _BEST: best} if total else {_BEST: best}
    meetings = [ours & theirs for ours in regime.regions for theirs in optimum.regions]
    for side in 1, -1, 0:
        parts = (both & case for both in meetings for case in where(space, both, (best, sign_bit(side))))
        if regions := union(space, parts):
            gap = {"gap": (best - total) / best * side * problem.sign} if side and total else {}
            left_open = regime.left_open + optimum.left_open
            yield Regime(regions, figures | gap, regime.plays, tuple(optimum.plays), left_open, regime.notes)
