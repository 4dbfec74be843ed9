"""Bounds on every player's utility and own slopes over boxes, from the unchanged payoff function."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from equilibria.errors import assignments, cause
from equilibria.game.arguments import arguments_at
from equilibria.game.points import actions_at
from equilibria.game.spaces import Interval
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.proof.boxes import EVERYONE, Boxes
from equilibria.tracing.enclosures.enclosure import BoxTrace, Enclosure
from equilibria.tracing.enclosures.jets import Jet
from equilibria.tracing.enclosures.spans import EPS, Span
from equilibria.tracing.standin import Unfollowable

MOST_WORK = 600_000_000  # Numbers that enclosures may work on in one proof: some tens of seconds.
_ORDINARY = 4  # What an ordinary evaluation counts for in that.
_HELD = 60_000  # Numbers in the largest enclosure of one call, so that it stays in the cache.
_FIRST = 2  # Boxes in the call that shows how large that is.
_COMPARED = 16  # Boxes of each batch in which the bounds are compared with an ordinary call.


class Stopped(Exception):
    """The proof cannot go on. The message says why, as the end of a sentence."""


class Enclosed(NamedTuple):
    utilities: Span  # [boxes, players]
    slopes: Span  # [boxes, decisions], each of its owner's utility. NaN for a finite decision.

    def only(self, rows: np.ndarray | slice) -> "Enclosed":
        return Enclosed(self.utilities[rows], self.slopes[rows])


class Bounds:
    """Calls the payoff on enclosures. Finite decisions keep their plain values, so each combination is a call."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.game = problem, problem.evaluator.game
        self.count = 0
        self._worked, self._evaluated = 0, problem.evaluator.count
        self._batch = _FIRST

    @property
    def exhausted(self) -> bool:
        return self._worked + _ORDINARY * (self.problem.evaluator.count - self._evaluated) > MOST_WORK

    def __call__(self, boxes: Boxes) -> Enclosed:
        """Once the effort is `exhausted`, nothing is known of the remaining boxes."""
        problem = self.problem
        utilities, slopes = (np.full((2, boxes.size, n), np.nan) for n in (len(self.game.players), len(problem.low)))
        for rows in self._by_choice(boxes):
            while len(rows) and not self.exhausted:
                problem.evaluator.deadline.check()
                part, rows = rows[: self._batch], rows[self._batch :]
                utilities[:, part], slopes[:, part] = self._call(boxes.only(part))
        # Code for single numbers that fails on one player's payoff gives no other's.
        undefined = np.isnan(utilities).any(axis=(0, 2))
        utilities[:, undefined] = slopes[:, undefined] = np.nan
        enclosed = Enclosed(Span(*utilities), Span(*slopes))
        enclosed = enclosed if problem.evaluator.sign > 0 else Enclosed(-enclosed.utilities, -enclosed.slopes)
        sample = slice(None, None, boxes.size // _COMPARED + 1)
        self._compare(boxes.only(sample).middle, enclosed.utilities[sample])
        return enclosed

    def moves(self, boxes: Boxes) -> np.ndarray:
        """Which intervals vary in each box."""
        mover = boxes.mover[:, None]
        return np.asarray(self.problem.is_variable & ((mover == self.problem.owner) | (mover == EVERYONE)))

    def past_faces(self, boxes: Boxes) -> Boxes:
        """Slightly larger boxes. A slope of one sign over these shows a gain even from a face of the given ones."""
        problem, moves = self.problem, self.moves(boxes)
        low, high = (EPS * (np.abs(end) + EPS * problem.scaling.play) * moves for end in (boxes.low, boxes.high))
        return Boxes(problem.inside(boxes.low - low), problem.inside(boxes.high + high), boxes.mover)

    def uphill(self, boxes: Boxes, slopes: Span) -> tuple[Boxes, np.ndarray]:
        """The boxes shrunk to the faces that their slopes point to, and which can still hold a best response."""
        moves = self.moves(boxes)
        up, down = moves & (slopes.low > 0), moves & (slopes.high < 0)
        beaten = (up & (boxes.high < self.problem.high)) | (down & (boxes.low > self.problem.low))
        faces = Boxes(np.where(up, boxes.high, boxes.low), np.where(down, boxes.low, boxes.high), boxes.mover)
        return faces, ~beaten.any(axis=1)

    def _by_choice(self, boxes: Boxes) -> list[np.ndarray]:
        if self.problem.is_variable.all():
            return [np.arange(boxes.size)]
        _, kinds, counts = np.unique(
            boxes.low[:, ~self.problem.is_variable], axis=0, return_inverse=True, return_counts=True
        )
        return np.split(np.argsort(kinds.ravel(), kind="stable"), np.cumsum(counts)[:-1])

    def _call(self, boxes: Boxes) -> tuple[np.ndarray, np.ndarray]:
        problem, trace = self.problem, BoxTrace()
        try:
            returned = self.game.payoffs(**self._arguments(boxes, trace))
            trace.finish()
            payoffs = self._by_player(returned, trace, boxes.size)
        except MemoryError:
            raise
        except Exception as error:
            if trace.refused or isinstance(error, Unfollowable):
                raise Stopped(f"interval arithmetic cannot follow the payoff's use of {trace.refused}") from None
            raise Stopped(f"the payoff failed on intervals ({cause(error)})") from None
        self._worked += trace.worked + payoffs.size
        self.count += boxes.size
        self._batch = max(1, _HELD * boxes.size // max(trace.largest, payoffs[0].size // len(self.game.players)))
        slopes = np.full((2, boxes.size, len(problem.low)), np.nan)
        slopes[..., problem.variables] = payoffs[
            :, problem.owner[problem.variables], 1 + np.arange(len(problem.variables))
        ].swapaxes(1, 2)
        return payoffs[:, :, 0].swapaxes(1, 2), slopes

    def _arguments(self, boxes: Boxes, trace: BoxTrace) -> dict[str, Any]:
        arguments = arguments_at(self.game, boxes.low[0])
        for name, (space, dims, _, fixed) in self.game._roster.arguments.items():
            if isinstance(space, Interval) and self.problem.is_variable[dims].any():
                offset = 0.0 if fixed is None else fixed[..., None, None]
                value = Span(boxes.low, boxes.high).map(lambda end: end.T[dims][..., None, :] + offset)  # noqa: B023
                slope = 1.0 * (dims[..., None] == self.problem.variables)[..., None]
                arguments[name] = Enclosure(trace, Jet(value, Span(slope, slope)))
        return arguments

    def _by_player(self, returned: Any, trace: BoxTrace, count: int) -> np.ndarray:
        """[low and high, players, the value and then each slope, boxes]."""
        payees, parts = self.game._roster.payees, []
        if type(returned) is Enclosure or not isinstance(returned, Mapping):
            returned = {next(iter(payees)): returned}
        for payee, members in payees.items():
            value, slope = jet = trace.content(returned[payee])
            part = np.empty((2, *jet.shape, 1 + len(self.problem.variables), count))
            part[0, ..., :1, :], part[1, ..., :1, :] = value.low, value.high
            part[0, ..., 1:, :], part[1, ..., 1:, :] = slope.low, slope.high
            parts.append(part.reshape(2, members or 1, *part.shape[-2:]))
        return np.concatenate(parts, axis=1)

    def _compare(self, points: np.ndarray, bounds: Span) -> None:
        """A guard against code that treats enclosures and numbers differently in some way that went unseen."""
        utilities = self.problem.at(points)
        if (outside := ((utilities < bounds.low) | (utilities > bounds.high)).any(axis=1)).any():
            at = assignments(actions_at(self.game, points[outside.argmax()]))
            raise Stopped(f"the payoff gives one thing on numbers and another on intervals, as at {at}")
