"""A full-price sale and a markdown sale, with exponential demands: the paper's conditions and comparative statics."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import equilibria as eq
from equilibria.newsvendor import exponential
from equilibria_games import sequential_sales
from equilibria_games.studies._findings import Finding, always, moves

_MARKDOWN_MEANS = [25, 50, 100, 200]


def study() -> Iterator[Finding]:
    """Nam Ick-Hyun, "The Analysis on Newsvendor Problem with Sequential Sales".

    The paper prints no figures. Its first profit term misprints min(D1, q), and is read as that.
    """
    cases = [_case(mean, price) for mean, price in itertools.product(_MARKDOWN_MEANS, [3, 6, 9])]
    for claim in cases[0][1]:
        yield always(claim, ((case, checks[claim]) for case, checks in cases))
    others = {"markdown_demand.mean": _MARKDOWN_MEANS}
    for parameter, sign, values in (
        ("price", 1, [8, 10, 14]),
        ("markdown_price", 1, [2, 5, 8]),
        ("cost", -1, [2, 5, 8]),
    ):
        direction = "rises" if sign > 0 else "falls"
        yield always(
            f"The order {direction} with {parameter}",
            moves(sequential_sales, "order", sign, parameter, [*values], **others),
        )


def _case(mean: float, markdown: float) -> tuple[dict[str, Any], dict[str, bool]]:
    game = sequential_sales(markdown_price=markdown, markdown_demand=exponential(mean))
    equilibria = eq.solve(game).equilibria
    q, lam, mu = equilibria[0].actions["order"], 0.01, 1 / mean
    first, second = math.exp(-lam * q), math.exp(-mu * q)
    if lam == mu:
        marginal, leftover = (10 + markdown * lam * q) * first, q - 2 / lam + (q + 2 / lam) * first
    else:
        marginal = 10 * first + lam * markdown * (first - second) / (mu - lam)
        leftover = q - 1 / lam - 1 / mu - mu / (lam * (lam - mu)) * first - lam / (mu * (mu - lam)) * second
    bends = np.diff(game.payoffs(np.linspace(0, 600, 61))["seller"], 2)
    return {"markdown_demand.mean": mean, "markdown_price": markdown}, {
        "The best order meets the first-order condition": math.isclose(marginal, 5, rel_tol=1e-6),
        "The best order is unique": len(equilibria) == 1,
        "Expected profit is concave in the order": bool((bends < 0).all()),
        "The closed form for the expected leftover": math.isclose(
            leftover, equilibria[0].details["expected_leftover"], rel_tol=1e-6
        ),
    }
