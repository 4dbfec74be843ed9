"""`derive`, beside the backward induction that a SymPy user would write, which assumes an interior answer."""

import inspect
from collections.abc import Callable
from typing import Any, NamedTuple

import sympy
from measure import Contestant

import equilibria as eq
from equilibria.formulas.algebra import factors


class Case(NamedTuple):
    payoffs: Callable[..., dict[str, Any]]  # Of the parameters and the decisions.
    values: dict[str, float]
    stages: list[dict[str, str]]  # Each decision's owner.
    first: str  # The first decision's printed formula.


def _cournot(a: Any, c1: Any, c2: Any, x: Any, y: Any) -> dict[str, Any]:
    return {"one": (a - c1 - x - y) * x, "two": (a - c2 - x - y) * y}


def _encroachment(a: Any, c: Any, w: Any, q: Any, s: Any) -> dict[str, Any]:
    return {"maker": w * q + (a - c - q - s) * s, "shop": (a - w - q - s) * q}


def _chains(a: Any, g: Any, k: Any, **x: Any) -> dict[str, Any]:
    paid = {}
    for own, other in "12", "21":
        e, w, q = (x[name + own] for name in "ewq")
        paid |= {f"maker{own}": w * q - k * e**2, f"shop{own}": (a + e - q - g * x[f"q{other}"] - w) * q}
    return paid


def _contest(u: Any, v: Any, x: Any, y: Any) -> dict[str, Any]:
    return {"one": u * x / (x + y) - x, "two": v * y / (x + y) - y}


CASES = {
    "Cournot duopoly": Case(_cournot, {"a": 9, "c1": 1, "c2": 2}, [{"x": "one", "y": "two"}], "(a - 2*c1 + c2)/3"),
    "Contest": Case(_contest, {"u": 10, "v": 6}, [{"x": "one", "y": "two"}], "u**2*v/(u + v)**2"),
    "Encroachment, 3 stages": Case(
        _encroachment, {"a": 10, "c": 4}, [{"w": "maker"}, {"q": "shop"}, {"s": "maker"}], "a/2 - c/6"
    ),
    "Rivals in 3 stages": Case(
        _chains,
        {"a": 10, "g": 0.5, "k": 1},
        [
            {f"{name}{k}": f"{owner}{k}" for k in "12"}
            for name, owner in (("e", "maker"), ("w", "maker"), ("q", "shop"))
        ],
        "2*a*(8 - g**2)/(k*(4 - g)**2*(2 + g)*(4 + g) - 2*(8 - g**2))",
    ),
}


def _by_engine(case: Case) -> Any:
    def model(**values: float) -> eq.Game:
        players: dict[str, Any] = {}
        for name, owner in (each for stage in case.stages for each in stage.items()):
            players.setdefault(owner, {})[name] = eq.Interval(0, 15)
        return eq.Game(lambda **x: case.payoffs(**values, **x), players, stages=[list(own) for own in case.stages])

    kind = inspect.Parameter.KEYWORD_ONLY
    model.__signature__ = inspect.Signature([inspect.Parameter(k, kind, default=v) for k, v in case.values.items()])
    return eq.derive(model)[next(iter(case.stages[0]))]


def _by_hand(case: Case) -> Any:
    names = [*case.values, *(name for stage in case.stages for name in stage)]
    symbols = {name: sympy.Symbol(name, real=True) for name in names}
    payoffs = case.payoffs(**symbols)
    for stage in reversed(case.stages):
        slopes = [payoffs[owner].diff(symbols[name]) for name, owner in stage.items()]
        answer = sympy.solve(slopes, [symbols[name] for name in stage], dict=True)[-1]
        payoffs = {owner: sympy.factor(payoff.subs(answer)) for owner, payoff in payoffs.items()}
    return sympy.factor(answer[symbols[next(iter(case.stages[0]))]])


def deriving(who: str, name: str) -> Contestant:
    case, derive = CASES[name], _by_engine if who == "Equilibria" else _by_hand

    def run() -> Any:
        sympy.core.cache.clear_cache()
        factors.cache_clear()
        return derive(case)

    def judge(formula: Any) -> str | None:
        wanted = sympy.sympify(case.first, {name: sympy.Symbol(name, real=True) for name in case.values})
        return "wrong" if sympy.cancel(formula - wanted) else None

    return Contestant(run, judge, lambda: derive(CASES["Cournot duopoly"]))
