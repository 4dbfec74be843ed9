"""The figures along a derived path, by the names of a sweep's columns, and the limits within which they apply."""

from dataclasses import replace
from numbers import Real
from typing import NamedTuple

import sympy
from sympy import Expr, Symbol

from equilibria.errors import listing
from equilibria.formulas.algebra import normal
from equilibria.formulas.elimination import substituted
from equilibria.formulas.local_induction import LocalInduction, Path
from equilibria.formulas.pieces import LocalPlay, Restriction, where_defined
from equilibria.results.records import Equilibrium
from equilibria.tracing.symbols.numbers import Point, exact

Figures = dict[str, Expr]


class Part(NamedTuple):
    """The equilibrium's share of an answer, or the optimum's. Figures of one kind are in like units."""

    piece: LocalPlay
    figures: Figures
    kinds: dict[str, str]
    limits: list[Restriction]
    notes: list[str]


def of_equilibrium(induction: LocalInduction, path: Path, equilibrium: Equilibrium) -> Part:
    piece, details, limits = path.piece, path.reading.details, list[Restriction]()
    by_kind = {
        "decision": _decided(induction, path, equilibrium.free),
        "payoff": _payoffs(induction, piece),
        "price": {f"shadow_price_{name}": price for name, price in piece.prices.items()},
    }
    for name, term in {} if isinstance(details, str) else details.items():
        formula = substituted(term.formula, piece.played, piece.point)
        guards = [Restriction(substituted(slack, piece.played, piece.point), strict) for slack, strict in term.guards]
        if not any(own.has(*piece.free) for own in (formula, *(guard.slack for guard in guards))):
            clashes = name in by_kind["decision"] or name in by_kind["payoff"]
            by_kind[f"detail {name}"] = {f"detail_{name}" if clashes else name: formula}
            limits += guards
    part = _part(induction, piece, by_kind, limits)
    return part._replace(
        notes=part.notes + [f"The details have no formulas, since {details}."] * isinstance(details, str)
    )


def of_optimum(planner: LocalInduction, path: Path, play: Part, free: list[str]) -> Part:
    sign, piece = int(planner.findings.evaluate.sign), path.piece
    total, best = sympy.Add(*_payoffs(planner, play.piece).values()), sign * piece.objectives[0]
    by_kind = {"decision": _decided(planner, path, free), "payoff": {"total": total, "optimum_total": best}}
    if side := piece.point.sign(best):
        by_kind["gap"] = {"gap": sign * side * (best - total) / best}
    each = {own: point for point in (play.piece.point, piece.point) for own in point.places}
    both = Point({own: at.value(own) for own, at in each.items()}, {own: at.doubt(own) for own, at in each.items()})
    return _part(planner, replace(piece, point=both, free=piece.free + play.piece.free), by_kind, [])


def is_free(induction: LocalInduction, symbol: Symbol, free: list[str]) -> bool:
    name = induction.decisions[induction.symbols.index(symbol)].name
    return name in free or name.partition("[")[0] in free


def _payoffs(induction: LocalInduction, piece: LocalPlay) -> Figures:
    evaluate = induction.findings.evaluate
    return {f"payoff_{name}": int(evaluate.sign) * piece.objectives[k] for k, name in enumerate(evaluate.game.players)}


def _decided(induction: LocalInduction, path: Path, free: list[str]) -> Figures:
    found: Figures = {}
    for dim, (name, own) in enumerate(zip(induction.names, induction.symbols, strict=True)):
        space, low = induction.decisions[dim].space, path.reading.branch.ends[dim][0]
        if not space.size:
            found |= {} if is_free(induction, own, free) else {name: path.piece.played.get(own, own)}
        elif isinstance(value := space.value(0), Real):
            found[name] = exact(float(value)) if low is None else low
    return found


def _part(induction: LocalInduction, piece: LocalPlay, by_kind: dict[str, Figures], limits: list[Restriction]) -> Part:
    """Without the figures that depend on a free decision."""
    every = {name: normal(formula) for own in by_kind.values() for name, formula in own.items()}
    figures = {name: formula for name, formula in every.items() if not formula.has(*piece.free)}
    chosen = [name for name, each in zip(induction.names, induction.decisions, strict=True) if not each.space.size]
    notes = []
    if left_open := [name for name in dict.fromkeys([*chosen, *every]) if name not in figures]:
        whose = "optimum" if induction.planner else "equilibrium"
        notes = [f"The {whose} leaves {listing(left_open)} open, so there is no formula for that."]
    defined = [limit for formula in figures.values() for limit in where_defined(formula, piece.point)]
    kinds = {name: kind for kind, own in by_kind.items() for name in own}
    return Part(piece, figures, kinds, [*piece.limits, *limits, *defined], notes)
