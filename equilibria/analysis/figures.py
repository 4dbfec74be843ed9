"""The figures of an equilibrium, by the names that a sweep's table gives its columns."""

from numbers import Real
from typing import Any

from equilibria.results.names import elements
from equilibria.results.records import Comparison, Equilibrium, Members, Optimum, Result

Figures = dict[str, Any]


def by_kind(equilibrium: Equilibrium, groups: dict[str, Members]) -> dict[str, Figures]:
    """Its decisions, payoffs and details. A mixed decision is shown by its mean."""
    means = elements(equilibrium.actions)
    for player, plays in equilibrium.strategies.items() if equilibrium.kind == "mixed" else ():
        place = next((f"[{own.names.index(player)}]" for own in groups.values() if player in own.names), "")
        means |= {name + place: _mean(plays, name) for name in plays[0]["actions"]}
    prices = {f"shadow_price_{name}": price for name, price in elements(equilibrium.shadow_prices).items()}
    payoffs = {f"payoff_{player}": payoff for player, payoff in equilibrium.payoffs.items()}
    return {"decision": means, "payoff": payoffs, "detail": _steady(equilibrium) | prices | equilibrium.details}


def _steady(answer: Equilibrium | Optimum) -> Figures:
    return {f"steady_{name}": value for name, value in elements(answer.steady_state or {}).items()}


def beside_optimum(optimum: Optimum | None, equilibrium: Equilibrium | None) -> Figures:
    if optimum is None:
        return {}
    return {f"optimum_{name}": value for name, value in (elements(optimum.actions) | _steady(optimum)).items()} | {
        "total": equilibrium and equilibrium.total,
        "optimum_total": optimum.total,
        "gap": equilibrium and equilibrium.gap,
    }


def needs_optimum(figure: str) -> bool:
    return figure.startswith("optimum_") or figure in ("gap", "total")


def numbers(result: Result, equilibrium: Equilibrium) -> dict[str, float | None]:
    """Every figure that is a number, or None where it has no value here."""
    kinds = by_kind(equilibrium, result._groups)
    compared = beside_optimum(result.optimum, equilibrium) if isinstance(result, Comparison) else {}
    figures = kinds["decision"] | kinds["payoff"] | compared
    figures |= {f"detail_{name}" if name in figures else name: value for name, value in kinds["detail"].items()}
    return {
        name: None if value is None else float(value)
        for name, value in figures.items()
        if value is None or (isinstance(value, Real) and not isinstance(value, bool))
    }


def _mean(plays: list[dict[str, Any]], name: str) -> Any:
    values = [play["actions"][name] for play in plays]
    if all(value == values[0] for value in values):
        return values[0]
    if all(isinstance(value, Real) for value in values):
        return sum(value * play["probability"] for value, play in zip(values, plays, strict=True))
    return ", ".join(f"{value} ({play['probability']:.6g})" for value, play in zip(values, plays, strict=True))
