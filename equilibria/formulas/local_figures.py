"""The figures along a derived path, by the names of a sweep's columns, and the restrictions within which they apply."""

from dataclasses import replace
from numbers import Real
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from equilibria.errors import listing
from equilibria.formulas.algebra import normal
from equilibria.formulas.elimination import substituted
from equilibria.formulas.local_induction import LocalInduction, Path
from equilibria.formulas.local_plays import LocalPlay, Restriction, where_defined
from equilibria.game.definition import paid
from equilibria.results.records import Equilibrium
from equilibria.tracing.symbols.numbers import exact

Figures = dict[str, Expr]


class Part(NamedTuple):
    """The equilibrium's share of an answer, or the optimum's. Figures of one kind are in like units."""

    play: LocalPlay
    figures: Figures
    kinds: dict[str, str]
    restrictions: list[Restriction]
    notes: list[str]


def of_equilibrium(induction: LocalInduction, path: Path, equilibrium: Equilibrium) -> Part:
    play, details, restrictions = path.play, path.reading.details, list[Restriction]()
    by_kind = {
        "decision": decided(induction, path, equilibrium.free),
        "payoff": _payoffs(induction, play),
        "price": {f"shadow_price_{name}": price for name, price in play.prices.items()},
    }
    for name, term in {} if isinstance(details, str) else details.items():
        formula = substituted(term.formula, play.played, play.point)
        guards = [Restriction(substituted(slack, play.played, play.point), strict) for slack, strict in term.guards]
        if not any(part.has(*play.free) for part in (formula, *(guard.slack for guard in guards))):
            clashes = name in by_kind["decision"] or name in by_kind["payoff"]
            by_kind[f"detail {name}"] = {f"detail_{name}" if clashes else name: formula}
            restrictions += guards
    part = part_of(induction, play, by_kind, restrictions)
    return part._replace(
        notes=part.notes + [f"The details have no formulas, since {details}."] * isinstance(details, str)
    )


def of_optimum(planner: LocalInduction, path: Path, equilibrium: Part, free: list[str]) -> Part:
    sign, play = int(planner.findings.evaluate.sign), path.play
    total, best = sympy.Add(*_payoffs(planner, equilibrium.play).values()), sign * play.objectives[0]
    by_kind = {"decision": decided(planner, path, free), "payoff": {"total": total, "optimum_total": best}}
    if side := play.point.sign(best):
        by_kind["gap"] = {"gap": sign * side * (best - total) / best}
    both = equilibrium.play.point.joined(play.point)
    return part_of(planner, replace(play, point=both, free=play.free + equilibrium.play.free), by_kind, [])


def is_free(induction: LocalInduction, symbol: Symbol, free: list[str]) -> bool:
    name = induction.decisions[induction.symbols.index(symbol)].name
    return name in free or name.partition("[")[0] in free


def _payoffs(induction: LocalInduction, play: LocalPlay) -> Figures:
    evaluate = induction.findings.evaluate
    return {f"payoff_{name}": int(evaluate.sign) * play.objectives[k] for k, name in enumerate(paid(evaluate.game))}


def decided(induction: LocalInduction, path: Path, free: list[str]) -> Figures:
    found: Figures = {}
    for dim, (name, symbol) in enumerate(zip(induction.names, induction.symbols, strict=True)):
        space, low = induction.decisions[dim].space, path.reading.branch.ends[dim][0]
        if not space.size:
            found |= {} if is_free(induction, symbol, free) else {name: path.play.played.get(symbol, symbol)}
        elif isinstance(value := space.value(0), Real):
            found[name] = exact(float(value)) if low is None else low
    return found


def part_of(
    induction: LocalInduction, play: LocalPlay, by_kind: dict[str, Figures], restrictions: list[Restriction]
) -> Part:
    """Without the figures that depend on a free decision."""
    every = {name: normal(formula) for of_kind in by_kind.values() for name, formula in of_kind.items()}
    figures = {name: formula for name, formula in every.items() if not formula.has(*play.free)}
    chosen = [
        name for name, decision in zip(induction.names, induction.decisions, strict=True) if not decision.space.size
    ]
    notes = []
    if left_open := [name for name in dict.fromkeys([*chosen, *every]) if name not in figures]:
        whose = "optimum" if induction.planner else "equilibrium"
        notes = [f"The {whose} leaves {listing(left_open)} open, so there is no formula for that."]
    defined = [restriction for formula in figures.values() for restriction in where_defined(formula, play.point)]
    kinds = {name: kind for kind, of_kind in by_kind.items() for name in of_kind}
    return Part(play, figures, kinds, [*play.restrictions, *restrictions, *defined], notes)
