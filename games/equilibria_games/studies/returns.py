"""Customer returns, with exponential demand: the paper's closed forms, and when a returns policy pays."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import equilibria as eq
from equilibria_games import returns
from equilibria_games.studies._findings import Finding, always, figure, moves

_PRICE, _COST, _SALVAGE, _MEAN = 10, 5, 2, 100
_UNDER, _OVER, _PER_RETURN = _PRICE - _COST, _COST - _SALVAGE, 1 + _PRICE - _SALVAGE


def study() -> Iterator[Finding]:
    """Nam Ick-Hyun, "The Analysis on Customer Returns in Newsvendor Problem".

    The paper prints no figures, so its formulas are evaluated at the game's defaults and around them.
    """
    cases = [_case(rate, extra) for rate, extra in itertools.product([0.02, 0.1, 0.4], [5, 20, 80])]
    for claim in cases[0][1]:
        yield always(claim, ((case, checks[claim]) for case, checks in cases))
    best = eq.solve(returns(return_rate=0.02)).unique()
    # As printed, the equation has the critical ratio r where the return rate b belongs.
    q, sales = best.actions["order"], best.details["expected_sales"]
    printed = (_PRICE - _SALVAGE - _UNDER / (_UNDER + _OVER) * _PER_RETURN) * sales - _OVER * q
    yield figure(
        "Equation (6), the profit, at b=0.02", f"{printed:.2f}", best.payoffs["seller"], "It misprints r for b."
    )
    rates, extras = [0.02, 0.1, 0.3], [5.0, 20, 80]
    for column, name in (("order", "order"), ("payoff_seller", "profit")):
        yield always(
            f"The {name} rises with extra demand", moves(returns, column, 1, "extra_demand", extras, return_rate=rates)
        )
        yield always(
            f"The {name} falls with the return rate",
            moves(returns, column, -1, "return_rate", rates, extra_demand=extras),
        )
    yield always(
        "More extra demand bears a higher return rate",
        moves(returns, "break_even_return_rate", 1, "extra_demand", extras, return_cost=[0, 1, 4]),
    )


def _case(rate: float, extra: float) -> tuple[dict[str, Any], dict[str, bool]]:
    best = eq.solve(returns(return_rate=rate, extra_demand=extra)).unique()
    without, even = best.details["profit_without_returns"], best.details["break_even_return_rate"]

    def profit(alpha: float, extra: float) -> float:
        return _MEAN * (_UNDER - alpha + _OVER * math.log(_OVER / (_UNDER + _OVER - alpha))) + (_UNDER - alpha) * extra

    alpha = rate * _PER_RETURN
    pairs = {
        "Equation (5), the best order": (
            best.actions["order"],
            extra - _MEAN * math.log(_OVER / (_UNDER + _OVER - alpha)),
        ),
        "The profit without returns, R1": (without, profit(0, 0)),
        "The profit with returns, R2": (best.payoffs["seller"], profit(alpha, extra)),
        "There is a return rate at which the two are equal": (without, profit(even * _PER_RETURN, extra)),
    }
    checks = {claim: math.isclose(*pair, rel_tol=1e-6) for claim, pair in pairs.items()}
    return {"return_rate": rate, "extra_demand": extra}, checks
