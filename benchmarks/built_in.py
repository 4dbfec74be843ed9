"""`compare` on each built-in game, at ordinary parameters and demands drawn at random."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from measure import Contestant

import equilibria as eq
import equilibria_games as games

Random = np.random.Generator
DRAWS = 20


def _demand(random: Random, mean: float) -> str:
    mean, spread = mean * random.uniform(0.5, 2), random.uniform(0.1, 0.6)
    families = [f"{name}({mean:.3f},{mean * spread:.3f})" for name in ("gamma", "lognormal")]
    families += [f"normal({mean:.3f},{mean * spread / 2:.3f})", f"uniform({mean * (1 - spread):.3f},{2 * mean:.3f})"]
    return str(random.choice([*families, f"exponential({mean:.3f})", f"poisson({mean:.3f})"]))


def _chain(random: Random) -> dict[str, Any]:
    return {
        "backorder_cost": random.uniform(1, 25),
        "retailer_share": random.uniform(0.1, 0.9),
        "supplier_holding": random.uniform(0.2, 0.9),
        "retailer_lead_time": int(random.integers(0, 11)),
        "supplier_lead_time": int(random.integers(1, 11)),
        "tracking": str(random.choice(["echelon", "local"])),
    }


def _rivalry(random: Random) -> dict[str, Any]:
    return {"switch_rate": random.uniform(0.1, 0.9), "correlation": random.choice([0, random.uniform(-0.8, 0.9)])}


def _rival_chain(random: Random) -> dict[str, Any]:
    return _chain(random) | _rivalry(random) | {"demand": f"normal(10,{random.uniform(1, 3):.3f})"}


PARAMETERS: dict[str, Callable[[Random], dict[str, Any]]] = {
    "price_duopoly": lambda r: {
        "cost": round(r.uniform(0.35, 0.7), 2),
        "capacity": r.uniform(0.02, 0.2),
        "rationing": str(r.choice(["order", "efficient", "proportional", "none"])),
    },
    "capacity_then_price": lambda r: {"cost": round(r.uniform(0.5, 0.7), 2), "capacity_cost": r.uniform(0.02, 0.15)},
    "echelon": lambda r: _chain(r) | {"demand": _demand(r, 5)},
    "outside_competition": _rival_chain,
    "chain_duopoly": _rival_chain,
    "newsvendor": lambda r: {
        "cost": r.uniform(20, 38),
        "demand": _demand(r, 800),
        "yield_rate": r.choice([1, r.uniform(0.7, 1)]),
        "balk_threshold": r.uniform(0, 200),
        "balk_sale_rate": r.uniform(0.5, 1),
    },
    "sequential_sales": lambda r: {
        "cost": r.uniform(2, 8),
        "demand": _demand(r, 100),
        "markdown_demand": _demand(r, 50),
        "correlation": _rivalry(r)["correlation"],
    },
    "returns": lambda r: {"cost": r.uniform(3, 8), "demand": _demand(r, 100), "return_rate": r.uniform(0, 0.3)},
    "pricing_newsvendor": lambda r: {
        "cost": r.uniform(0.35, 0.7),
        "curve": str(r.choice(["linear", "isoelastic"])),
        "slope": r.uniform(1.1, 1.3),
        "noise": _demand(r, 1),
    },
    "newsvendor_competition": lambda r: _rivalry(r) | {"cost": r.uniform(3, 9), "demand": _demand(r, 100)},
    "store_network": lambda r: {"cost": r.uniform(3, 9), "demand": _demand(r, 100), "correlation": r.uniform(0, 0.8)},
    "contract": lambda r: {"cost": r.uniform(1, 6), "demand": _demand(r, 100), "revenue_share": r.uniform(0, 0.4)},
}


def parameters(game: str, draw: int) -> dict[str, Any]:
    return PARAMETERS[game](np.random.default_rng([draw, *game.encode()]))


def comparisons(game: str) -> Contestant:
    """Each run is the next draw."""
    warnings.simplefilter("ignore", eq.EquilibriaWarning)
    draws, statuses = iter(range(DRAWS)), set()

    def run() -> None:
        statuses.add(eq.compare(getattr(games, game)(**parameters(game, next(draws)))).status)

    return Contestant(run, lambda _: None if statuses == {"ok"} else "no answer", lambda: eq.compare(games.echelon()))
