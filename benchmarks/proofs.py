"""What a proof costs beside a plain solve, and how far it reaches as decisions are added."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from measure import Contestant, Timing, measure

import equilibria as eq
import equilibria_games as games


def _cournot(firms: int) -> eq.Game:
    def profits(q: Any) -> dict[str, Any]:
        return {"firm": (100 - q.sum(axis=-1, keepdims=True)) * q}

    return eq.Game(profits, {"firm": eq.Group(firms, {"q": eq.Interval(0, 100)})})


def _logit(firms: int) -> eq.Game:
    def profits(price: Any) -> dict[str, Any]:
        appeal = np.exp(2 - price)
        return {"firm": (price - 1) * appeal / (1 + appeal.sum(axis=-1, keepdims=True))}

    return eq.Game(profits, {"firm": eq.Group(firms, {"price": eq.Interval(1, 6)})})


MARKETS = {"Cournot": _cournot, "Logit": _logit}


def solving(name: str, firms: int, prove: bool) -> Contestant:
    game = MARKETS[name](firms) if firms else getattr(games, name.replace("-", "_"))()

    def judge(result: eq.Result) -> str | None:
        return "wrong" if len(result.equilibria) != 1 else "declined" if prove and not result.complete else None

    return Contestant(lambda: eq.solve(game, prove=prove), judge, lambda: eq.solve(game))


def proofs() -> Iterator[tuple[str, Timing, dict[str, Timing], str]]:
    cases = [(name, 0) for name in ("echelon", "newsvendor-competition", "pricing-newsvendor", "chain-duopoly")]
    cases += [("Cournot", firms) for firms in (2, 3, 4, 5, 6, 8)] + [("Logit", firms) for firms in (2, 4, 6, 8)]
    for name, firms in cases:
        ours, plain = measure(solving, (name, firms, True), (name, firms, False), cap=60)
        remark = "failed" if ours.fault or plain.fault else f"{ours.seconds / plain.seconds:,.0f} times as long"
        if ours.fault == "declined":  # It is an allowed answer, and marks how far a proof reaches.
            ours, remark = ours._replace(fault=None), "declined, at its limit of effort"
        yield f"Proof, {name}{f', {firms} firms' if firms else ''}", ours, {"plain solve": plain}, remark
