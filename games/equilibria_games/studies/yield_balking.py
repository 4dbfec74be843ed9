"""Random yield and balking: what it costs to know only the mean and sd of demand."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import equilibria as eq
from equilibria.newsvendor import moments, normal
from equilibria_games import newsvendor
from equilibria_games.studies._findings import Finding, figure

_YIELD, _BALKING = {"yield_rate": 0.7}, {"balk_threshold": 200, "balk_sale_rate": 0.8}
_WRONG_COST = "The paper's robust order takes cost / 0.7 = 50 as the unit cost, though the yield here is 1."
_IMPOSSIBLE = "The printed profit is impossible: balking cannot raise it above that of yield alone."
_SLIGHT = "The printed figure is about 0.2% above the expected profit at the printed order."
# The parameters, the printed order and profit for normal and for moments demand, and why they differ from ours.
_TABLE_1: dict[str, tuple[dict[str, Any], str, str]] = {
    "both effects": (_YIELD | _BALKING, "911 957 8633 8500", _IMPOSSIBLE),
    "classical": ({}, "821 700 17333 16477", _WRONG_COST),
    "yield only": (_YIELD, "979 999 5990 5981", _SLIGHT),
    "balking only": (_BALKING, "814 671 16781 15741", _WRONG_COST),
}
_FIGURES = ["order, normal", "order, moments", "profit, normal order", "profit, moments order"]


def study() -> Iterator[Finding]:
    """Jung and Lee, "Robust Newsvendor Model With Random Yield and Customer Balking".

    Profits are under normal demand. Figures of Table 1 agree if within 1. Table 3 draws 500 problems of
    its own from the paper's ranges, so its figures agree if within 0.0005.
    """
    for model, (parameters, printed, reason) in _TABLE_1.items():
        known, robust = (newsvendor(demand=kind(800, 150), **parameters) for kind in (normal, moments))
        orders = [eq.solve(game).unique().actions["order"] for game in (known, robust)]
        ours = [*orders, *(known.payoffs(order)["seller"] for order in orders)]
        for name, text, value in zip(_FIGURES, printed.split(), ours, strict=True):
            yield figure(f"Table 1, {model}: {name}", text, value, reason, within=1)
    ratios = [_profit_ratio(draw) for draw in np.random.default_rng(0).random((500, 8))]
    reason = "These problems have both effects, and the paper's profits for that model are wrong in Table 1 too."
    for name, text, value in (
        ("least", "1.0000", min(ratios)),
        ("mean", "1.0013", np.mean(ratios)),
        ("largest", "1.0289", max(ratios)),
    ):
        yield figure(f"Table 3: {name} ratio of the two profits", text, float(value), reason, within=0.0005)


def _profit_ratio(draw: np.ndarray) -> float:
    low, high = np.transpose(
        [(600, 800), (100, 200), (0.8, 1), (40, 60), (0.1, 0.5), (0.1, 0.5), (301, 400), (0.71, 0.9)]
    )
    mean, sd, rate, cost, markup, discount, threshold, sale_rate = low + draw * (high - low)
    known, robust = (
        newsvendor(
            cost / rate * (1 + markup),
            cost,
            cost / rate * (1 - discount),
            kind(mean, sd),
            0,
            rate,
            threshold,
            sale_rate,
        )
        for kind in (normal, moments)
    )
    order = eq.solve(robust).equilibria[0].actions["order"]
    return float(eq.solve(known).equilibria[0].payoffs["seller"] / known.payoffs(order)["seller"])
