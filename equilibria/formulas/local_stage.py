"""One step of backward induction: the Karush–Kuhn–Tucker conditions of a stage, solved for its decisions.

The point says which limits hold the movers back. One that is reached but costs nothing may count or not, and each
choice gives a piece. That is how an earlier mover comes to stop at a follower's edge: there two pieces meet, and
its answer is the same in both, so it must gain in neither.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import sympy
from scipy.optimize import nnls
from sympy import Dummy, Expr, S, Symbol

from equilibria.formulas.algebra import Undefined, factors, normal, oriented
from equilibria.formulas.elimination import Coincidence, Solution, closed_form, eliminated, linearly, substituted
from equilibria.formulas.pieces import LocalPlay, Restriction, where_defined
from equilibria.game.deadline import OutOfTime

_MOST_LOOSE = 4  # Limits that are reached at no cost. Any beyond these are taken not to bind.


class Active(NamedTuple):
    """A limit that holds these players back."""

    limit: Restriction
    players: frozenset[int]


@dataclass(frozen=True)
class LocalStage:
    """
    Attributes:
        owners: The player who makes each of its decisions.
        isolated: Whether the equilibrium is known to be no part of a continuum.
        attempt: Bounds the time that the search for a closed form may take.
    """

    number: int
    owners: dict[Symbol, int]
    isolated: bool
    attempt: Callable[[], contextlib.AbstractContextManager[None]]

    def solved(self, pieces: Sequence[LocalPlay]) -> list[LocalPlay]:
        """The pieces from this stage on, the plainest first."""
        merged: dict[frozenset[tuple[Symbol, Expr]], LocalPlay] = {}
        found = [each for piece in pieces for each in self._answers(piece)]
        for _, piece in sorted(found, key=lambda each: each[0]):
            key = frozenset((own, piece.played.get(own, own)) for own in self.owners)
            first = merged.setdefault(key, piece)
            if first is not piece and set(piece.implicit + piece.free) <= set(first.implicit + first.free):
                merged[key] = replace(first, limits=list(dict.fromkeys(first.limits + piece.limits)))
        return list(merged.values())

    def _answers(self, piece: LocalPlay) -> Iterator[tuple[int, LocalPlay]]:
        with contextlib.suppress(Coincidence, Undefined):
            conditions = _Conditions(self, piece)
            firm, loose = conditions.holding()
            for count in range(len(loose) + 1):
                for more in itertools.combinations(loose, count):
                    with contextlib.suppress(Coincidence, Undefined):
                        yield count, conditions.answer([*firm, *more])


class _Conditions:
    def __init__(self, stage: LocalStage, piece: LocalPlay) -> None:
        self.stage, self.piece, self.point, self.owners = stage, piece, piece.point, stage.owners
        self.slopes = [normal(piece.slope(piece.objectives[player], own)) for own, player in self.owners.items()]
        self.limits = _distinct(piece)
        self.normals = {brake: self._normal(brake) for brake in self._reached()}

    def _reached(self) -> Iterator[Active]:
        for limit in self.limits:
            if self.point.is_zero(limit.slack):
                moves = {
                    p for own, p in self.owners.items() if not self.point.is_zero(self.piece.slope(limit.slack, own))
                }
                if limit.stage != self.stage.number:
                    yield from (Active(limit, frozenset([player])) for player in sorted(moves))
                elif moves & limit.players:
                    yield Active(limit, limit.players)

    def _normal(self, brake: Active) -> list[Expr]:
        slope, slack = self.piece.slope, brake.limit.slack
        return [normal(slope(slack, own)) if player in brake.players else S.Zero for own, player in self.owners.items()]

    def holding(self) -> tuple[list[Active], list[Active]]:
        """The limits that must bind for the movers to be at rest, and some that may."""
        brakes = list(self.normals)
        if not brakes:
            return [], []
        normals, slopes = self._numbers(brakes)
        both_ways = np.array([brake.limit.equal for brake in brakes])
        weights = nnls(np.hstack([normals[0], -normals[0] * both_ways]), -slopes[0])[0].reshape(2, -1).sum(axis=0)
        pressed = [brake for brake, weight in zip(brakes, weights, strict=True) if weight > 0]
        firm = [
            brake for brake, price in zip(pressed, self._prices(pressed), strict=True) if not self.point.is_zero(price)
        ]
        for brake in brakes:
            if brake.limit.equal and brake not in firm and self._are_independent([*firm, brake]):
                firm.append(brake)
        loose = [brake for brake in brakes if brake not in firm and self._are_independent([*firm, brake])]
        return firm, loose[:_MOST_LOOSE]

    def _numbers(self, brakes: list[Active]) -> tuple[np.ndarray, np.ndarray]:
        """The normals [errors, decisions, brakes] and the slopes [errors, decisions], per error of each decision."""
        errors = np.array([self.point.doubt(own) for own in self.owners])
        normals = np.array([[self.point(entry) for entry in self.normals[brake]] for brake in brakes]).T
        slopes = np.array([self.point(slope) for slope in self.slopes]).T
        if not (np.isfinite(normals[0]).all() and np.isfinite(slopes[0]).all()):
            raise Undefined
        normals, slopes = (np.where(np.isfinite(each), each, each[0]) for each in (normals, slopes))
        return normals * errors[:, None], slopes * errors

    def _are_independent(self, brakes: list[Active]) -> bool:
        distinct = len({brake.limit for brake in brakes}) == len(brakes)
        return distinct and len(eliminated([self.normals[h] for h in brakes], len(self.owners), self.point)) == len(
            brakes
        )

    def _prices(self, brakes: list[Active]) -> list[Symbol]:
        """A new symbol for each multiplier, whose value the point then knows."""
        prices = [Dummy("price", real=True) for _ in brakes]
        if brakes:
            normals, slopes = self._numbers(brakes)
            sizes = np.abs(normals[0]).max(axis=0)
            values = -(np.linalg.pinv(normals / sizes) @ slopes[..., None])[..., 0] / sizes
            self.point.known |= dict(zip(prices, values.T, strict=True))
        return prices

    def answer(self, brakes: list[Active]) -> LocalPlay:
        piece, point = self.piece, self.point
        if not self._are_independent(brakes):
            raise Coincidence
        prices = self._prices(brakes)
        at_rest = [
            slope + sum(price * self.normals[brake][place] for brake, price in zip(brakes, prices, strict=True))
            for place, slope in enumerate(self.slopes)
        ]
        unknowns = [*piece.implicit, *self.owners]
        equations = [*(brake.limit.slack for brake in brakes), *at_rest, *piece.equations]
        values, left = self._solved(equations, prices, unknowns)
        if any(
            price not in values or not (values[price] or h.limit.equal) for h, price in zip(brakes, prices, strict=True)
        ):
            raise Coincidence  # A limit that is never worth anything only picks one of many answers.
        implicit = [own for own in unknowns if any(own in each.free_symbols for each in left)]
        bound = {brake.limit for brake in brakes}
        limits = [
            *(limit for limit in self.limits if limit not in bound),
            *(Restriction(price) for brake, price in zip(brakes, prices, strict=True) if not brake.limit.equal),
            *self._curvatures(at_rest, brakes),
            *(limit for own in self.owners if own in values for limit in where_defined(values[own], point)),
        ]
        paid = {limit.price: S.Zero for limit in self.limits if limit.stage == self.stage.number and limit.price}
        for brake, price in zip(brakes, prices, strict=True):
            if brake.limit.stage == self.stage.number and brake.limit.price:
                paid[brake.limit.price] += price

        def put(formula: Expr) -> Expr:
            return substituted(formula, values, point)

        decided = {own: values[own] for own in unknowns if own in values}
        return LocalPlay(
            point,
            [put(objective) for objective in piece.objectives],
            [limit._replace(slack=put(limit.slack)) for limit in limits],
            played={own: put(value) for own, value in piece.played.items()} | decided,
            responses=piece.responses | {own: values[own] for own in self.owners if own in values},
            prices={name: put(price) for name, price in (piece.prices | paid).items()},
            implicit=implicit,
            equations=left,
            free=piece.free + [own for own in unknowns if own not in values and own not in implicit],
        )

    def _solved(self, equations: list[Expr], prices: list[Symbol], decisions: list[Symbol]) -> Solution:
        unknowns = [*prices, *decisions]
        with contextlib.suppress(OutOfTime), self.stage.attempt():
            twins = self._twins(equations, unknowns) if self.stage.isolated else {}
            rest = [own for own in unknowns if own not in twins]
            with contextlib.suppress(Coincidence):
                values = closed_form([equation.xreplace(twins) for equation in equations], rest, self.point)
                if values is not None:
                    return Solution(values | {own: values.get(twin, twin) for own, twin in twins.items()}, [])
        return linearly(equations, unknowns, self.point)

    def _twins(self, equations: list[Expr], unknowns: list[Symbol]) -> dict[Symbol, Symbol]:
        """Unknowns that are equal at the point stay so, if that makes as many of the equations the same."""
        twins = {}
        for place, own in enumerate(unknowns):
            alike = (
                other for other in unknowns[:place] if type(other) is type(own) and self.point.is_zero(own - other)
            )
            if twin := next(alike, None):
                twins[own] = twin
        if not twins:
            return {}
        distinct = {frozenset(factors(equation.xreplace(twins)).powers) for equation in equations}
        return twins if len(distinct) == len(unknowns) - len(twins) and frozenset() not in distinct else {}

    def _curvatures(self, at_rest: list[Expr], brakes: list[Active]) -> Iterator[Restriction]:
        """The second-order conditions: each player's Hessian, along what its limits leave it, is negative definite."""
        decisions = list(self.owners)
        for player in sorted(set(self.owners.values())):
            places = [place for place, own in enumerate(decisions) if self.owners[own] == player]
            normals = [[self.normals[brake][place] for place in places] for brake in brakes]
            tied = eliminated(normals, len(places), self.point)
            ways = sympy.Matrix(len(places), len(places), lambda i, k: -tied[i][k] if i in tied else int(i == k))  # noqa: B023
            if not (kept := [k for k in range(len(places)) if k not in tied]):
                continue
            hessian = sympy.Matrix([[self.piece.slope(at_rest[i], decisions[k]) for k in places] for i in places])
            rows = (ways[:, kept].T * hessian * ways[:, kept]).tolist()
            while rows:
                (pivot, *top), *rows = rows
                if self.point.is_zero(pivot := normal(pivot)):
                    rows = [row[1:] for row in rows]
                    continue
                yield Restriction(-pivot, strict=True)
                rows = [[entry - row[0] * own / pivot for entry, own in zip(row[1:], top, strict=True)] for row in rows]


def _distinct(piece: LocalPlay) -> list[Restriction]:
    """The limits, with each that is reached given once: by the factor that is zero. Two opposed make an equality."""
    point, limits, reached = piece.point, list[Restriction](), dict[Expr, Restriction]()
    for limit in sorted(piece.limits, key=lambda limit: limit.price is None):
        if limit.price or not point.is_zero(limit.slack):
            limits.append(limit)
            continue
        number, powers = oriented(limit.slack, point)
        zeros = [(factor, power) for factor, power in powers if point.is_zero(factor)]
        if len(odd := [factor for factor, power in zeros if power % 2]) != 1:
            limits += [limit._replace(strict=False)] if odd else []
            continue
        limits += [Restriction(factor, strict=power < 0) for factor, power in powers if power % 2 and factor not in odd]
        slack = odd[0] if number > 0 else -odd[0]
        if -slack in reached:
            reached[-slack] = Restriction(-slack, equal=True)
        else:
            reached.setdefault(slack, Restriction(slack, equal=limit.equal))
    return list(dict.fromkeys([*limits, *reached.values()]))
