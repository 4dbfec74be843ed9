"""`characterize` on five textbook models, and its map beside that of `regions`, which solves each point in numbers."""

import math
from typing import Annotated, Any

import numpy as np
import sympy
from measure import Contestant

import equilibria as eq
from equilibria.formulas.algebra import factors

Share = Annotated[float, eq.Param("between 0 and 1", gt=0, lt=1)]
UNIT, ANY = eq.Interval(0, 1), eq.Interval(0, math.inf)


def encroachment(c: Share = 0.4, k: Share = 0.8, direct: bool = True) -> eq.Game:
    def profits(w: Any, q: Any, s: Any) -> Any:
        return {"maker": w * q + (1 - s - k * q - c) * s, "retailer": (1 - q - k * s - w) * q}

    players = {"maker": {"w": UNIT, "s": eq.Interval(0, int(direct))}, "retailer": {"q": UNIT}}
    return eq.Game(profits, players, stages=[["w"], ["q"], ["s"]])


def deterrence(fee: float = 0.01) -> eq.Game:
    def profits(lead: Any, follow: Any) -> Any:
        price = 1 - lead - follow
        return {"first": price * lead, "second": price * follow - np.where(follow > 0, fee, 0)}

    return eq.Game(profits, {"first": {"lead": UNIT}, "second": {"follow": UNIT}}, leader="first")


def inventory(a: float = 10, h: float = 1) -> eq.Game:
    def profits(w1: Any, sold: Any, kept: Any, w2: Any, more: Any) -> Any:
        paid = w1 * (sold + kept) + w2 * more
        return {"supplier": paid, "buyer": (a - sold) * sold + (a - kept - more) * (kept + more) - paid - h * kept}

    players = {"supplier": {"w1": ANY, "w2": ANY}, "buyer": {"sold": ANY, "kept": ANY, "more": ANY}}
    return eq.Game(profits, players, stages=[["w1"], ["sold", "kept"], ["w2"], ["more"]])


def rival_chains(g: Share = 0.5, c1: Share = 0.1, c2: Share = 0.2) -> eq.Game:
    costs = np.array([c1, c2])

    def profits(w: Any, q: Any) -> Any:
        return {"maker": (w - costs) * q, "dealer": (1 - q - g * q[..., ::-1] - w) * q}

    players = {"maker": eq.Group(2, {"w": eq.Interval(costs, 1)}), "dealer": eq.Group(2, {"q": ANY})}
    return eq.Game(profits, players, stages=[["w"], ["q"]])


def remanufacturing(new: Share = 0.35, saving: Share = 0.5, worth: Share = 0.6, returns: Share = 0.5) -> eq.Game:
    def profits(wn: Any, wr: Any, qn: Any, qr: Any) -> Any:
        revenue = (1 - qn - worth * qr) * qn + worth * (1 - qn - qr) * qr
        return {"maker": (wn - new) * qn + (wr - (1 - saving) * new) * qr, "retailer": revenue - wn * qn - wr * qr}

    players = {"maker": {"wn": UNIT, "wr": UNIT}, "retailer": {"qn": UNIT, "qr": UNIT}}
    limit = {"returns": eq.Constraint(lambda qn, qr: qr - returns * qn, high=0)}
    return eq.Game(profits, players, stages=[["wn", "wr"], ["qn", "qr"]], constraints=limit)


MODELS = {  # With the number of regimes that each has.
    "Entry deterrence, 1 symbol": (deterrence, 3),
    "Encroachment, 3 stages, 2 symbols": (encroachment, 3),
    "Strategic inventory, 4 stages, 2 symbols": (inventory, 2),
    "Rival chains with unequal costs, 3 symbols": (rival_chains, 5),
    "Remanufacturing, 4 symbols": (remanufacturing, 3),
}
CASES = {"direct": {"direct": True}, "alone": {"direct": False}}
RANGES = {"c": (0.4, 0.75), "k": (0.6, 0.99)}


def _forget() -> None:
    sympy.core.cache.clear_cache()
    factors.cache_clear()


def characterizing(who: str, name: str) -> Contestant:
    model, count = MODELS[name]

    def run() -> Any:
        _forget()
        return eq.characterize(model)

    def judge(found: Any) -> str | None:
        return None if found.complete and not found.gaps and len(found.regimes) == count else "wrong"

    return Contestant(run, judge, lambda: eq.characterize(deterrence))


def mapping(who: str) -> Contestant:
    """Where the retailer gains from encroachment. The map in numbers has a coarser survey."""

    def run() -> Any:
        _forget()
        if who == "Equilibria":
            return eq.characterize(encroachment, cases=CASES).regions(RANGES, best="payoff_retailer")
        return eq.regions(encroachment, RANGES, cases=CASES, best="payoff_retailer", steps=8, workers=1)

    def judge(found: Any) -> str | None:
        return None if [found.at(c=c, k=0.99) for c in (0.5, 0.58, 0.7)] == ["alone", "direct", "alone"] else "wrong"

    return Contestant(run, judge, lambda: eq.characterize(deterrence))
