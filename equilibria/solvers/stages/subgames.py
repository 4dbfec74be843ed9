"""One answer to each of many subgames on intervals, by a coarse but global search: survey, polish and check.

Guarantee: each answer is a best reply on a scan of each mover's whole range, and ties go the last movers' way.
Several movers may have an equilibrium that the seeds miss, and that the last movers would like better.
Cost: some tens of utilities a subgame for one mover, and one or two hundred for two.
"""

import numpy as np

from equilibria.numerics.differences import CLEAR
from equilibria.numerics.ranges import NEAR, SAME, pairs, ranks
from equilibria.solvers.continuous.arena import Arena
from equilibria.solvers.continuous.conditions import NEARBY, by_slopes, tilted
from equilibria.solvers.continuous.effort import Effort
from equilibria.solvers.continuous.propose import Lattice, Seeds, has_lattices, next_door, replied, together
from equilibria.solvers.continuous.refine import settle
from equilibria.solvers.continuous.replies import Replies, best_replies, steadied
from equilibria.solvers.continuous.samples import lattice_of, scatter
from equilibria.solvers.continuous.verify import on_edges
from equilibria.solvers.stages.stage import Options, Stage
from equilibria.solvers.verdict import gain_of

_WAVES = 5
_BESIDE = 1.5  # A point that has been tried explains the seeds within so many cells of it.


def lone_answers(stage: Stage, games: np.ndarray, effort: Effort) -> Replies:
    """A lone mover's best replies. Its utility is −inf where it has none."""
    arena, [player] = stage.arena, stage.movers
    replies = best_replies(arena, games, [player], effort)
    if arena.favoured and len(rows := np.flatnonzero(replies.loose[:, player] & (replies.best[:, player] > -np.inf))):
        swayed = _level(arena, best_replies(tilted(arena), games[rows], [player], effort).points, replies.points[rows])
        before, after = arena.at(np.stack([replies.points[rows], swayed]))
        better = stage.tied(swayed, player, replies.best[rows, player], after[:, player])
        better &= arena.liking(after.T) > arena.liking(before.T)
        replies.points[rows[better]] = swayed[better]
        stage.induction.chose |= set(arena.sets(swayed))
    return replies


def _level(arena: Arena, points: np.ndarray, untilted: np.ndarray) -> np.ndarray:
    """Points of a tilted arena, less the tilt's slight pull on the decisions that were not tied."""
    points = steadied(arena, points, untilted)
    reached = by_slopes(arena, points, arena.free, NEARBY)
    return np.where((reached.converged & (arena.distance(reached.x, points) < NEAR))[:, None], reached.x, points)


def rival_answers(stage: Stage, games: np.ndarray, effort: Effort) -> Options:
    """Equilibria of several movers, in no order. Seeds go first that the last movers would like best."""
    arena, book = stage.arena, _Book(stage, games, effort)
    seeds = _seeds(arena, games, effort)
    seeds = seeds.only(np.lexsort((-seeds.hope, seeds.game)))
    spare, rough = seeds.only(ranks(seeds.game) == 0), seeds.only([])
    starts, game = games[:0], seeds.game[:0]
    for wave in range(_WAVES):
        due = (ranks(seeds.game) <= wave) | (seeds.hope == np.inf)
        tried, seeds = seeds.only(due), seeds.only(~due)
        if not len(starts := np.vstack([tried.points, starts])):
            break
        reached, game = by_slopes(arena, starts, arena.free, 2 * NEARBY), np.append(tried.game, game)
        rough, rows = together(rough, tried.only(~reached.converged[: len(tried.game)])), reached.converged
        starts, game = book.admit(reached.x[rows], game[rows], reached.regular[rows] | (wave > 1))
        seeds = _unexplained(arena, seeds.only(seeds.hope > book.liking[seeds.game]), book.seen, book.whose)
        seeds = _unexplained(arena, seeds, tried.points, tried.game)
    if len(rows := np.flatnonzero(book.liking == -np.inf)):  # A price war ends at the bottom.
        book.admit(games[rows], rows, rows >= 0, close=True)
    # Kinks defeat Newton's method. Where they may hide the only answer, or a better one, replies are settled.
    rough = _unexplained(arena, rough.only(rough.hope > book.liking[rough.game]), book.found.points, book.found.subgame)
    rough = together(rough, spare.only(book.liking[spare.game] == -np.inf))
    if len((rough := rough.only(ranks(rough.game) == 0)).game):
        points, _, rests = settle(arena, rough.points, nearby=True, effort=effort._replace(lean=False))
        book.admit(points[rests], rough.game[rests], rests[rests], close=True)
    return book.found


def _seeds(arena: Arena, games: np.ndarray, effort: Effort) -> Seeds:
    """The crossings of a lattice. Without any, the middle after a round of replies and, for a few, two corners."""
    dims, parts, rest = np.flatnonzero(arena.owner >= 0), [], np.arange(len(games))
    if ticks := has_lattices(arena) and lattice_of(arena, games, dims, effort.box):
        parts.append(Lattice(arena, games, ticks).starts())
        rest = np.setdiff1d(rest, parts[0].game)
    if len(rest):
        starts = scatter(arena, 3 if len(dims) <= NEARBY else 1, games[rest])
        starts[:, 0] = replied(arena, starts[:, 0], effort._replace(peaks=0))
        game, starts = rest.repeat(starts.shape[1]), starts.reshape(-1, games.shape[1])
        parts.append(Seeds(starts, 0 * starts, game, np.full(len(game), np.inf)))
    return together(*parts)


def _unexplained(arena: Arena, seeds: Seeds, points: np.ndarray, game: np.ndarray) -> Seeds:
    """The seeds that have none of their game's points beside them. Any at all explains one that has no cell."""
    seed, point = pairs(seeds.game, game)
    for dim in np.flatnonzero(arena.owner >= 0).tolist():
        close = np.abs(seeds.points[seed, dim] - points[point, dim]) <= _BESIDE * seeds.cells[seed, dim]
        seed, point = (each[close | (seeds.hope[seed] == np.inf)] for each in (seed, point))
    return seeds.only(np.bincount(seed, minlength=len(seeds.game)) == 0)


class _Book:
    """The points `seen` so far and `whose` they are, those `found` to be equilibria, and each game's best `liking`."""

    def __init__(self, stage: Stage, games: np.ndarray, effort: Effort) -> None:
        self.stage, self.arena, self.effort = stage, stage.arena, effort._replace(polish=False)
        self.seen, self.whose = games[:0], np.zeros(0, dtype=int)
        self.found = Options(self.whose, games[:0], np.zeros((0, self.arena.players)))
        self.liking = np.full(len(games), -np.inf)

    def admit(
        self, points: np.ndarray, game: np.ndarray, isolated: np.ndarray, *, close: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Check the points that are new. Gives the starts that they suggest, and their games."""
        arena, known = self.arena, len(self.whose)
        seen, whose = np.vstack([self.seen, points]), np.append(self.whose, game)
        own, other = pairs(game, whose)
        own, other = own[other < own + known], other[other < own + known]
        new = np.bincount(own[arena.distance(points[own], seen[other]) < SAME], minlength=len(game)) == 0
        if not len(points := points[new]):
            return points, game[new]
        game, isolated = game[new], isolated[new]
        self.seen, self.whose = np.vstack([self.seen, points]), np.append(self.whose, game)
        # Ties get no more than rounding here, since an earlier mover would go to the very edge of any allowance.
        points = on_edges(arena, points, self.stage.tolerance)
        replies = best_replies(arena, points, arena.movers, self.effort._replace(close=close or self.effort.close))
        passed = self.stage.content(points, replies, SAME / CLEAR * close).all(axis=1)
        found = Options(game[passed], *self.stage.after(points[passed]))
        self.found = Options(*map(np.concatenate, zip(self.found, found, strict=True)))
        np.maximum.at(self.liking, found.subgame, np.nan_to_num(arena.liking(found.utilities.T)))

        # Where the check failed, the mover who gains most moves.
        mover = arena.owner == np.nan_to_num(gain_of(replies.best, replies.present)).argmax(axis=1)[:, None]
        starts, games = [np.where(mover, replies.points, points)[~passed]], [game[~passed]]
        if len(rows := np.flatnonzero(passed & ~replies.alone.all(axis=1))) and not arena.is_large:
            hops, source = next_door(arena, points[rows], self.effort._replace(peaks=1))
            starts, games = [*starts, hops], [*games, game[rows[source]]]
        if len(rows := np.flatnonzero(passed & ~isolated)):  # Of a continuum, the last movers may like another point.
            starts, games = (
                [*starts, by_slopes(tilted(arena), points[rows], arena.free, 2 * NEARBY).x],
                [*games, game[rows]],
            )
        return np.vstack(starts), np.concatenate(games)
