"""The two-stage chain: its four tables, its 162 parameter sets, and what outside competition does."""

import itertools
from collections.abc import Iterator
from typing import Any

import equilibria as eq
from equilibria_games import echelon, outside_competition
from equilibria_games.studies._findings import Finding, always, figure, moves, observation

SETS: dict[str, list[Any]] = {
    "retailer_share": [0.1, 0.5, 0.9],
    "backorder_cost": [1, 5, 25],
    "retailer_lead_time": [1, 5, 10],
    "supplier_lead_time": [1, 5, 10],
    "supplier_holding": [0.7, 0.3],
}
_CASES = [(1, 1), (5, 5), (25, 10)]  # The backorder cost, and both lead times.
_TABLE_1 = "2.36, 3.47; 6.93, 12.4; 12.2, 23.3"
_TABLE_2 = (
    "1.51, 2.54; 5.73, 11.27; 11.45, 22.63; "
    "1.84, 2.76; 6.32, 11.54; 11.93, 22.66; "
    "1.97, 2.65; 6.51, 11.17; 12.03, 22.09"
)
_TABLE_3 = (
    "1.53, 2.83; 5.72, 11.74; 11.94, 23.77; "
    "1.88, 2.88; 6.63, 11.98; 13.26, 24.14; "
    "2.04, 2.63; 6.96, 11.43; 13.66, 23.37"
)
_TABLE_4 = (
    "6.34, 11.57; 6.42, 11.72; 6.55, 11.94; 6.36, 11.6; 6.5, 11.84; 6.7, 12.14; 6.38, 11.62; 6.63, 11.98; 6.91, 12.36"
)
_CLOSE = 0.05
_LEVELS = ["retailer_stock", "supplier_stock"]


def study() -> Iterator[Finding]:
    """Kim Nam Young, "Echelon Base Stock Policy with Outside Competition in a Two-Stage Supply Chain".

    The paper does not state its demand; normal(1, 0.25) fits. Figures are S1, S2, and agree if within 0.05.
    """
    yield from _tables()
    yield from _sets()
    yield from _outside()


def _levels(game: eq.Game) -> list[float]:
    return list(eq.solve(game).unique().actions.values())


def _tables() -> Iterator[Finding]:
    for (p, lead), printed in zip(_CASES, _TABLE_1.split("; "), strict=True):
        best = eq.optimum(echelon(p, retailer_lead_time=lead, supplier_lead_time=lead)).actions.values()
        reason = "The paper's condition for the optimal S2 is wrong, and its S1 has the error of a coarse integration."
        yield figure(f"Table 1: p={p}, L={lead}", printed, list(best), reason, _CLOSE)
    unstated = "The paper does not state the rival's stock; ours is its mean demand over the lead time."
    coarse = "A 10-interval Simpson rule gives errors like these, which grow with the lead time."
    for number, game, table, reason in ((2, echelon, _TABLE_2, coarse), (3, outside_competition, _TABLE_3, unstated)):
        for (share, (p, lead)), printed in zip(
            itertools.product([0.1, 0.5, 0.9], _CASES), table.split("; "), strict=True
        ):
            ours = _levels(game(p, share, retailer_lead_time=lead, supplier_lead_time=lead))
            yield figure(f"Table {number}: alpha={share}, p={p}, L={lead}", printed, ours, reason, _CLOSE)
    for (rho, b), printed in zip(itertools.product([0, 0.5, 1], [0.1, 0.5, 0.9]), _TABLE_4.split("; "), strict=True):
        ours = _levels(outside_competition(switch_rate=b, correlation=rho))
        yield figure(f"Table 4: rho={rho}, b={b}", printed, ours, unstated, _CLOSE)


def _sets() -> Iterator[Finding]:
    table = eq.sweep(echelon, SETS, compare=True, prove=True)
    rows = table.to_dict("records")
    yield always(
        "The 162 sets: competition lowers both levels",
        (({name: row[name] for name in SETS}, all(row[s] < row[f"optimum_{s}"] for s in _LEVELS)) for row in rows),
    )
    proven = table.assign(proven=table["complete"] & table["status"].eq("ok")).groupby(list(SETS))["proven"]
    alone = proven.all() & proven.size().eq(1)
    claim = "The 162 sets: exactly one equilibrium, by interval arithmetic"
    yield observation(claim, f"proven in {alone.sum()} of {len(alone)} cases")
    gaps = ", ".join(f"{gap:.4f}" for gap in table["gap"].quantile([0, 0.5, 1]))
    yield observation("The 162 sets: least, median and largest gap in cost", gaps)


def _outside() -> Iterator[Finding]:
    reason = "Where alpha*p < h the retailer stocks less than mean demand, so more variable demand lowers its level."
    for parameter, values in (("switch_rate", [0.1, 0.5, 0.9]), ("correlation", [0, 0.5, 1])):
        for costs, where in (([5, 25], "alpha*p > h"), ([1], "alpha*p < h")):
            cases = moves(
                outside_competition,
                "retailer_stock",
                1,
                parameter,
                values,
                backorder_cost=costs,
                retailer_share=[0.5, 0.9],
            )
            yield always(f"S1 rises with {parameter}, where {where}", cases, reason)
    varied = {name: SETS[name] for name in ("retailer_share", "backorder_cost")}
    usual = eq.sweep(outside_competition, varied, fixed={"switch_rate": 0.9}).to_dict("records")
    best = {p: eq.optimum(echelon(p)).actions for p in SETS["backorder_cost"]}
    passing = sum(all(row[s] > best[row["backorder_cost"]][s] for s in _LEVELS) for row in usual)
    claim = "At b=0.9, both levels can pass the optimum without outside competition"
    yield Finding(claim, "holds", f"in {passing} of {len(usual)} cases", "holds" if passing else "fails")
