"""A game's constraints as rows, each of which must be at most 0, or equal to 0."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from equilibria.errors import InputError, PayoffError, assignments, listing
from equilibria.game.calling import Caller
from equilibria.game.columns import Columns, packed
from equilibria.game.constraints import bound
from equilibria.game.deadline import Deadline
from equilibria.game.definition import Game, decisions
from equilibria.game.outputs import ConstraintValues, Shape
from equilibria.game.points import actions_at
from equilibria.game.spaces import Interval

MAX_ROWS = 2000
_ROUNDING = 16 * float(np.finfo(float).eps)
_SAMPLED = 24
_MODEST = 10  # How far the sample reaches where a range holds zero.


@dataclass(frozen=True, eq=False)
class ConstraintRows:
    """
    Attributes:
        values: Gives the numbers of all the constraints in turn, along a first axis.
        shapes: The shape of each constraint's numbers.
        number, sign, edge: Each row is `sign * (values[number] - edge)`.
        binds: Whether each row binds each player [players, rows]. There is one line only, if all bind all.
        slack: How far a row may stray through rounding.
    """

    values: Callable[[Columns], np.ndarray]
    shapes: dict[str, Shape]
    number: np.ndarray
    sign: np.ndarray
    edge: np.ndarray
    equal: np.ndarray
    binds: np.ndarray
    slack: np.ndarray

    def rows(self, columns: Columns) -> np.ndarray:
        """Their values, with the rows along a new last axis."""
        return (np.moveaxis(self.values(columns), 0, -1)[..., self.number] - self.edge) * self.sign

    def violation(self, rows: np.ndarray) -> np.ndarray:
        return np.where(self.equal, np.abs(rows), np.maximum(rows, 0))

    def broken(self, columns: Columns) -> np.ndarray:
        """Whether each player is bound by a row that is not met. The first axis is that of `binds`."""
        unmet = ~(self.violation(self.rows(columns)) <= self.slack)
        if len(self.binds) == 1:
            return np.asarray((unmet & self.binds).any(axis=-1))[None]
        return np.moveaxis(unmet.astype(np.float32) @ self.binds.T.astype(np.float32), -1, 0) > 0

    def reached(self, columns: Columns) -> np.ndarray:
        """Whether some equality is missed, or some other row is at its edge or beyond."""
        rows = self.rows(columns)
        return np.asarray(~np.where(self.equal, np.abs(rows) <= self.slack, rows < -self.slack).all(axis=-1))

    def forbid(self, utilities: Any, columns: Columns) -> np.ndarray:
        return np.where(self.broken(columns), -np.inf, utilities)

    def only(self, rows: np.ndarray) -> "ConstraintRows":
        number, sign, edge, equal, slack = (
            own[rows] for own in (self.number, self.sign, self.edge, self.equal, self.slack)
        )
        return ConstraintRows(self.values, self.shapes, number, sign, edge, equal, self.binds[:, rows], slack)

    def prices(self, multipliers: np.ndarray) -> dict[str, Any]:
        """Each constraint's shadow prices in its own shape, from one for each row."""
        sizes = [math.prod(shape) for shape in self.shapes.values()]
        parts = np.split(np.bincount(self.number, multipliers, sum(sizes)) + 0.0, np.cumsum(sizes))
        return {name: part.reshape(shape).tolist() for (name, shape), part in zip(self.shapes.items(), parts)}  # noqa: B905

    def owners(self) -> np.ndarray:
        """The name of each row's constraint."""
        return np.repeat(list(self.shapes), [math.prod(shape) for shape in self.shapes.values()])[self.number]

    def names(self, rows: np.ndarray) -> list[str]:
        """The constraints that these rows belong to."""
        return [name for name in self.shapes if name in self.owners()[rows]]

    def unmet(self, rows: np.ndarray) -> InputError:
        names = self.names(rows)
        subject = f"constraint {names[0]}" if len(names) == 1 else f"constraints {listing(names)} together"
        return InputError(f"No profile was found that meets the {subject}. Loosen a limit, or widen a range.")


def constraint_rows(game: Game, deadline: Deadline, on_edge: Callable[[Any], np.ndarray]) -> ConstraintRows | None:
    """A constraint that is undefined on the edge of a range, or far along an infinite one, is not met there."""
    if not game.constraints:
        return None
    sample = _modest_points(game)
    outputs = [ConstraintValues(game, name) for name in game.constraints]
    callers = [Caller(game, own, deadline, None, lambda point, _: bool(on_edge(point))) for own in outputs]
    with np.errstate(all="ignore"):
        for caller in callers:
            caller.at(sample[0])

    def values(columns: Columns) -> np.ndarray:
        deadline.check()
        flat, shape = packed(columns)
        with np.errstate(all="ignore"):
            parts = [caller(flat, flat.shape[1:]) for caller in callers]
        for own, part in zip(outputs, parts, strict=True):
            if np.isnan(part).any() and (wrong := np.isnan(part).any(axis=0) & ~on_edge(flat)).any():
                point = flat[:, np.where(wrong, np.abs(flat).max(axis=0), np.inf).argmin()]
                if not any(np.isinf(d.space.high - d.space.low) for d in decisions(game) if d.space.size is None):
                    raise PayoffError(f"The {own.title} is NaN at {assignments(actions_at(game, point))}.")
        return np.concatenate(parts).reshape(-1, *shape)

    shapes = {name: own.shape or () for name, own in zip(game.constraints, outputs, strict=True)}
    ends = [[np.broadcast_to(end, shapes[k]).ravel() for end in (c.low, c.high)] for k, c in game.constraints.items()]
    low, high = np.concatenate(ends, axis=1)
    upper, lower = np.flatnonzero(high < np.inf), np.flatnonzero((low > -np.inf) & (low < high))
    number, edge = np.concatenate([upper, lower]), np.concatenate([high[upper], low[lower]])
    if len(number) > MAX_ROWS:
        raise InputError(
            f"The constraints set {len(number):,} limits, and the most is {MAX_ROWS:,}. "
            "Put limits on single decisions into the ends of their intervals."
        )
    binds = np.array([bound(name, own, game._roster, game._deals) for name, own in game.constraints.items()])
    binds = binds.repeat([math.prod(shape) for shape in shapes.values()], axis=0)[number].T
    typical = np.median(np.abs(np.nan_to_num(values(sample.T), posinf=0, neginf=0)), axis=1)[number]
    sign = np.repeat([1.0, -1.0], [len(upper), len(lower)])
    slack = _ROUNDING * (np.abs(edge) + typical)
    return ConstraintRows(
        values, shapes, number, sign, edge, (low == high)[number], binds[: 1 if binds.all() else None], slack
    )


def _modest_points(game: Game) -> np.ndarray:
    """Points inside the ranges, but within reach of zero, so that a very wide range does not pass for rounding."""
    shares = np.random.default_rng(0).uniform(0.1, 0.9, (len(decisions(game)), _SAMPLED))
    columns = []
    for share, (_, space, _) in zip(shares, decisions(game), strict=True):
        if space.size:
            columns.append(np.floor(share * space.size))
            continue
        assert isinstance(space, Interval)
        origin = min(max(space.low, 0), space.high)
        low, high = max(space.low, origin - abs(origin) - _MODEST), min(space.high, origin + abs(origin) + _MODEST)
        columns.append(low + share * (high - low))
    return np.array(columns).T
