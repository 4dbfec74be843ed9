"""Games on intervals, sweeps and whole processes."""

import itertools
import math
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from measure import Contestant
from scipy import integrate, optimize, special

import equilibria as eq
from equilibria.newsvendor import gamma, history, normal
from equilibria_games import echelon
from equilibria_games.studies.outside_competition import SETS


def _loss(z: float) -> float:
    return np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * special.ndtr(-z)


def by_hand(
    retailer_share: float,
    backorder_cost: float,
    retailer_lead_time: int,
    supplier_lead_time: int,
    supplier_holding: float,
) -> list[float]:
    """The loop that a SciPy user writes: `quad` for the backorders, and bounded minimisation in turns."""
    means = np.array([retailer_lead_time + 1, supplier_lead_time])
    (mean_y, mean_x), (sd_y, sd_x) = means.tolist(), (0.25 * np.sqrt(means)).tolist()

    def cost(firm: int, retailer: float, supplier: float) -> float:
        gap = (supplier - retailer - mean_x) / sd_x
        short = (supplier - mean_x - mean_y) / sd_y

        def starved(z: float) -> float:
            return np.exp(-z * z / 2) / np.sqrt(2 * np.pi) * _loss(short - z * sd_x / sd_y)

        tail = integrate.quad(starved, min(max(gap, -10), 10), 10, epsabs=1e-12)[0]
        backorders, owed = sd_y * (special.ndtr(gap) * _loss((retailer - mean_y) / sd_y) + tail), sd_x * _loss(gap)
        if firm == 0:
            return retailer - mean_y - owed + (1 + retailer_share * backorder_cost) * backorders
        return supplier_holding * (gap * sd_x + owed) + (1 - retailer_share) * backorder_cost * backorders

    levels, reach = [mean_y, mean_y + mean_x], [5 * sd_y, 9 * (sd_y + sd_x)]
    bounds = [(level - own, level + own) for level, own in zip(levels, reach, strict=True)]
    moved = math.inf
    while moved > 1e-5:
        moved = 0
        for firm in (0, 1):

            def own_cost(level: float, firm: int = firm) -> float:
                return cost(firm, *levels[:firm], level, *levels[firm + 1 :])

            best = optimize.minimize_scalar(own_cost, bounds=bounds[firm], options={"xatol": 1e-7}).x
            moved, levels[firm] = max(moved, abs(best - levels[firm])), best
    return levels


def _by_engine(**parameters: Any) -> list[float]:
    return list(eq.solve(echelon(**parameters)).unique().actions.values())


def paper_sets(who: str) -> Contestant:
    sets = [dict(zip(SETS, values, strict=True)) for values in itertools.product(*SETS.values())]
    solve, other = (by_hand, _by_engine) if who == "SciPy loop" else (_by_engine, by_hand)

    def judge(levels: list[list[float]]) -> str | None:
        return None if np.allclose(levels, [other(**each) for each in sets], atol=1e-4, rtol=0) else "wrong"

    def swept(vary: dict[str, Any] = SETS) -> Any:
        return eq.sweep(echelon, vary, workers=1)[["retailer_stock", "supplier_stock"]].to_numpy()

    if who == "sweep":
        return Contestant(swept, judge, lambda: swept({"backorder_cost": [1, 2, 3, 4]}))
    return Contestant(lambda: [solve(**each) for each in sets], judge, lambda: solve(**sets[0]))


def _checked(make: Any) -> Contestant:
    def judge(result: eq.Result) -> str | None:
        return (
            None
            if result.equilibria and all(eq.check(make(), e.actions).is_equilibrium for e in result.equilibria)
            else "wrong"
        )

    return Contestant(lambda: eq.solve(make()), judge, lambda: eq.solve(make()))


def echelon_on(kind: str, days: int = 0) -> Contestant:
    sales = np.random.default_rng(0).poisson(20, days)
    demands = {"normal": lambda: normal(20, 4.5), "gamma": lambda: gamma(20, 4.5), "history": lambda: history(sales)}
    return _checked(lambda: echelon(demand=demands[kind]()))


def cournot(firms: int) -> Contestant:
    def profits(**quantities: Any) -> dict[str, Any]:
        margin = 90 - sum(quantities.values())
        return {name: margin * quantity for name, quantity in quantities.items()}

    def solve() -> eq.Result:
        return eq.solve(eq.Game(profits, {f"q{k}": {f"q{k}": eq.Interval(0, 100)} for k in range(firms)}))

    def judge(result: eq.Result) -> str | None:
        return (
            None
            if np.allclose([list(e.actions.values()) for e in result.equilibria], 90 / (firms + 1), rtol=1e-7)
            and result.equilibria
            else "wrong"
        )

    return Contestant(solve, judge)


def sweep(sets: int, where: int | str) -> Contestant:
    """A cluster is running before the clock starts, as it would be; local processes start on the clock."""
    options: dict[str, Any] = {"workers": where}
    if where == "dask":
        from distributed import Client, LocalCluster

        cluster = LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
        options = {"executor": Client(cluster)}

    def judge(table: Any) -> str | None:
        if where == "dask":
            options["executor"].close()
            cluster.close()
        ratio = table["retailer_share"] * table["backorder_cost"]
        expected = 6 + 0.25 * 6**0.5 * special.ndtri(ratio / (1 + ratio))
        return None if len(table) == sets and np.allclose(table["retailer_stock"], expected, rtol=1e-6) else "wrong"

    vary = {"backorder_cost": np.linspace(1, 25, sets // 100), "retailer_share": np.linspace(0.1, 0.9, 100)}
    return Contestant(
        lambda: eq.sweep(echelon, vary, **options),
        judge,
        lambda: eq.sweep(echelon, {"backorder_cost": [1, 2, 3, 4]}, **options),
    )


def process(who: str) -> Contestant:
    ours = [str(Path(sys.executable).with_name("equilibria")), "solve", "price-duopoly"]
    command = ours if who == "Equilibria" else [sys.executable, "-c", "import nashpy"]

    def run() -> str:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    return Contestant(run, lambda out: None if who != "Equilibria" or "2 pure equilibria" in out else "wrong", run)
