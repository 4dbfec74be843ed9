"""Finite games: the same tables for every solver, and one judge for every answer."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from measure import Contestant

Pair = tuple[np.ndarray, np.ndarray]


def duopoly(prices: int, rationing: str) -> Pair:
    """The price duopoly's two whole tables, in plain NumPy, from the model's formulas for uniform demand."""
    price = np.linspace(0.5, 1, prices)
    wanted, scale = (1 - price) * (price - 0.5) / (price - 0.3), np.maximum(1 - price, 1e-100)[:, None]
    first = np.minimum(wanted, 0.07)
    half = 0.5 / scale

    def profit(order: np.ndarray, taken: Any) -> np.ndarray:
        sold = order * (1 - half * (order + 2 * taken))
        return (price[:, None] - 0.3) * sold - 0.2 * order

    ahead = profit(first[:, None], 0)
    behind = profit(np.clip(wanted[:, None] - first, 0, 0.07), first if rationing == "efficient" else 0)
    table = np.where(price[:, None] < price, ahead, behind)
    np.fill_diagonal(table, (ahead[:, 0] + behind.diagonal()) / 2)
    return table, table.T


def tables_of(kind: str, size: int, seed: int = 0) -> Pair:
    if kind in ("order", "efficient"):
        first, second = duopoly(size, kind)
        return first, second.copy()
    random = np.random.default_rng(seed)
    while True:
        a, b = (
            random.integers(3, size=(2, size, size)).astype(float) if kind == "tied" else random.random((2, size, size))
        )
        if kind != "random, no pure" or not pure_cells(a, b):
            return a, b


def pure_cells(a: np.ndarray, b: np.ndarray) -> list[tuple[int, ...]]:
    rows, columns = np.nonzero((a >= a.max(axis=0) - 1e-14) & (b >= b.max(axis=1, keepdims=True) - 1e-14))
    return list(zip(rows.tolist(), columns.tolist(), strict=True))


def is_equilibrium(a: np.ndarray, b: np.ndarray, x: np.ndarray, y: np.ndarray) -> bool:
    if x.shape + y.shape != a.shape or not all(z.min() > -1e-9 and abs(z.sum() - 1) < 1e-8 for z in (x, y)):
        return False
    return bool(max(((a @ y).max() - x @ a @ y) / np.ptp(a), ((x @ b).max() - x @ b @ y) / np.ptp(b)) <= 1e-8)


def _ours(a: np.ndarray, b: np.ndarray, find: str) -> Callable[[], Any]:
    import equilibria as eq

    game = eq.Game.from_arrays(a, b)
    return lambda: eq.solve(game, find=find)


def _our_mixtures(result: Any, shape: tuple[int, ...]) -> list[Pair]:
    def mixture(player: str, plays: list[dict[str, Any]], size: int) -> np.ndarray:
        return np.bincount([p["actions"][player] for p in plays], [p["probability"] for p in plays], size)

    return [
        tuple(mixture(*own, size) for own, size in zip(e.strategies.items(), shape, strict=True))
        for e in result.equilibria
    ]


def _quantecon(a: np.ndarray, b: np.ndarray, name: str, **options: Any) -> Callable[[], Any]:
    import quantecon.game_theory as gt

    game = gt.NormalFormGame([gt.Player(a), gt.Player(np.ascontiguousarray(b.T))])
    return lambda: getattr(gt, name)(game, **options)


def _gambit(a: np.ndarray, b: np.ndarray, name: str, **options: Any) -> Callable[[], Any]:
    import pygambit

    game = pygambit.Game.from_arrays(a, b)

    def run() -> list[Pair]:
        profiles = getattr(pygambit.nash, name)(game, **options).equilibria
        return [tuple(np.array([float(p[s]) for s in player.strategies]) for player in game.players) for p in profiles]

    return run


def _nashpy(a: np.ndarray, b: np.ndarray, find: str) -> Callable[[], Any]:
    import nashpy

    warnings.simplefilter("ignore")
    game = nashpy.Game(a, b)
    return (lambda: list(game.vertex_enumeration())) if find == "all" else lambda: [game.lemke_howson(0)]


def _solver(who: str, find: str, a: np.ndarray, b: np.ndarray) -> Callable[[], Any]:
    """Every solver gets its own kind of game object ready made."""
    if who == "Equilibria":
        return _ours(a, b, find)
    if who == "Nashpy":
        return _nashpy(a, b, find)
    if who.startswith("Gambit"):
        options = {"pure": {}, "auto": {"rational": "exact" in who, "stop_after": 1}, "all": {"rational": True}}[find]
        return _gambit(a, b, {"pure": "enumpure_solve", "auto": "lcp_solve", "all": "enummixed_solve"}[find], **options)
    if find != "auto":
        return _quantecon(a, b, "pure_nash_brute" if find == "pure" else "vertex_enumeration")
    solve = _quantecon(a, b, "lemke_howson", max_iter=10**9, capping=10 if who == "QuantEcon, capped" else None)
    return lambda: [solve()]


def on_tables(who: str, find: str, kind: str, size: int, games: int = 1) -> Contestant:
    """Solve so many games of one kind. A list of all must hold each equilibrium that we or QuantEcon find."""
    pairs = [tables_of(kind, size, seed) for seed in range(games)]
    solvers = [_solver(who, find, *pair) for pair in pairs]

    def judge(answers: list[Any]) -> str | None:
        for (a, b), answer in zip(pairs, answers, strict=True):
            if None in (found := _distinct(a, b, answer)):
                return "wrong"
            expected = len(pure_cells(a, b)) if find == "pure" else 1
            if find == "all":
                others = (
                    _distinct(a, b, _solver(other, find, a, b)()) for other in {"Equilibria", "QuantEcon"} - {who}
                )
                expected = len(found.union(*others) - {None})
            if len(found) != expected:
                return f"{len(found)} of {expected}"
        return None

    def warm_up() -> None:
        _solver(who, find, *tables_of("random, no pure", 3))()
        if who == "Equilibria":  # It has more than one path, each with its imports.
            _solver(who, find, *tables_of("efficient", 21))()

    return Contestant(lambda: [solve() for solve in solvers], judge, warm_up)


def _distinct(a: np.ndarray, b: np.ndarray, answer: Any) -> set[bytes | None]:
    """The equilibria in any solver's answer, with None for whatever is not one."""
    found = _our_mixtures(answer, a.shape) if hasattr(answer, "equilibria") else answer
    found = [tuple(np.eye(len(a))[own] if np.ndim(own) == 0 else own for own in pair) for pair in found]
    return {(np.concatenate(pair).round(7) + 0.0).tobytes() if is_equilibrium(a, b, *pair) else None for pair in found}


def duopoly_from_parameters(who: str, prices: int, rationing: str = "order") -> Contestant:
    import equilibria as eq
    from equilibria_games import price_duopoly

    find = "pure" if rationing == "order" else "auto"

    def ours(prices: int) -> Any:
        return eq.solve(price_duopoly(step=0.5 / (prices - 1), rationing=rationing), find=find)

    def plain(prices: int) -> Any:
        """Both tables, as one must where the sellers may differ."""
        return pure_cells(duopoly(prices, rationing)[0], duopoly(prices, rationing)[1])

    def judge(answer: Any) -> str | None:
        if who != "Equilibria":
            return None if len(answer) == len(ours(prices).equilibria) else "wrong"
        if find == "pure":
            return (
                None if answer.complete and (prices > 6000 or len(answer.equilibria) == len(plain(prices))) else "wrong"
            )
        played = [
            np.bincount(
                [round((p["actions"][f"price{k}"] - 0.5) * 2 * (prices - 1)) for p in plays],
                [p["probability"] for p in plays],
                prices,
            )
            for k, plays in enumerate(answer.unique().strategies.values(), 1)
        ]
        return None if is_equilibrium(*duopoly(prices, rationing), *played) else "wrong"

    solve = ours if who == "Equilibria" else plain
    return Contestant(lambda: solve(prices), judge, lambda: solve(1001 if find == "pure" else 51))


def factorisation(size: int) -> Contestant:
    from scipy.linalg import lu_factor

    matrix = np.random.default_rng(0).random((size, size))
    return Contestant(lambda: lu_factor(matrix, check_finite=False), lambda _: None, lambda: lu_factor(matrix))
