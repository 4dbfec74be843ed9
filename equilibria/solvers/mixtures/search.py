"""One equilibrium of two players who mix on intervals, by the double oracle method.

Each round solves the finite game between two menus, and then refines each menu where a choice beside it would gain
most, and adds the best reply from the whole range (Adam, Horčík, Kasl and Kroupa, "Double Oracle Algorithm for
Computing Equilibria in Continuous Games"). A few atoms are placed exactly. A density is left on its menu.

Guarantee: the regret is that against the whole ranges. Unless it passes the verdict, the answer says "approximate".
Cost: some tens of finite games, the last with up to a thousand choices each.
"""

from typing import NamedTuple

import numpy as np

from equilibria.errors import InputError, assignments, listing
from equilibria.game.deadline import OutOfTime
from equilibria.game.definition import agents, decisions, strategy_counts
from equilibria.game.points import actions_at
from equilibria.numerics.ranges import NEAR, SAME
from equilibria.results.records import APPROXIMATE
from equilibria.solvers.continuous.multistart import multistart
from equilibria.solvers.continuous.problem import HORIZON, Problem
from equilibria.solvers.continuous.scaling import MARGIN, scaled, with_scale
from equilibria.solvers.continuous.verify import snapped
from equilibria.solvers.findings import Findings, Found, Mixture
from equilibria.solvers.mixed.one import one_equilibrium
from equilibria.solvers.mixed.scaling import scalings
from equilibria.solvers.mixtures.atoms import merged, polished
from equilibria.solvers.mixtures.menus import MOST_INTERVALS, Menu
from equilibria.solvers.mixtures.play import Duel, Mix, MixedPlay
from equilibria.solvers.notes import Note, NoteKind, without

METHOD = "double-oracle"
_LONGEST = {True: 1100, False: 200}  # Menu, by whether the payoff takes arrays.
_MOST_OPTIONS = 8  # Combinations of one player's finite decisions.
_ROUNDS = 60
_PATIENCE = 5  # Rounds without progress,
_PROGRESS = 0.9  # which is a regret below this share of the best.
_FINER = 1e-4  # The regret allowed within the menus, as a share of that outside them.
_MOST_ATOMS = 8
_WORTH_REFINING = 1 / 3  # Of the largest gain.
_ROUGHEST = 0.05  # The share of its stakes that a player may gain, in what is still called an approximation.
_ON_GRID = "Put the decisions on a Grid, where any game can mix"
_MAY_BE_NONE = f"Where payoffs jump or ranges have no end, there may be none. {_ON_GRID}."


class _Mixtures(NamedTuple):
    play: MixedPlay
    replies: list[np.ndarray]
    gains: np.ndarray

    @property
    def miss(self) -> float:
        """The largest gain, as a share of its player's stakes, which are not quite none for one who always loses."""
        duel = self.play.duel
        stakes = np.maximum(self.play.stakes, SAME * duel.problem.scaling.payoff[duel.movers])
        return float(np.where(self.gains > 0, self.gains / stakes, 0).max())

    def measured(self) -> "_Mixtures":
        replies, gains = zip(*(self.play.reply(side, self.replies[side], exact=True) for side in (0, 1)), strict=True)
        return _Mixtures(self.play, list(replies), np.maximum(gains, 0))


def unsuited(findings: Findings, method: str | None = None) -> str | None:
    """Why the game cannot mix on its intervals, and the way out."""
    game, every = findings.game, decisions(findings.game)
    movers = sorted({each.player for each in every})
    if method:
        return "it has a method of its own. Leave method out"
    if game.bargains:
        return "a bargain does not mix. Leave that option out"
    if findings.order:
        return f"this game has stages. {_ON_GRID}; only the stage that mixes needs one"
    if len(movers) != 2:
        return f"this game has {len(movers):,}. {_ON_GRID if len(movers) > 2 else 'Leave that option out'}"
    if game.constraints:
        return "this game has constraints. Write them into the ranges or the payoffs"
    for player in movers:
        intervals = sum(each.player == player and each.space.size is None for each in every)
        if intervals > MOST_INTERVALS or strategy_counts(game)[player] > (
            _MOST_OPTIONS if intervals else _LONGEST[False]
        ):
            return f"{agents(game)[player]} has over {MOST_INTERVALS} intervals, or too many finite choices. {_ON_GRID}"
    return None


def double_oracle(findings: Findings) -> None:
    search = _DoubleOracle(findings)
    try:
        search.run()
    except (OutOfTime, KeyboardInterrupt):
        if search.best and not findings.found:
            regret = f"{search.best.gains.max():.3g}"
            findings.notes.append(f"No mixture had been checked yet. The best so far has regret {regret} or more.")
        raise


class _DoubleOracle:
    def __init__(self, findings: Findings) -> None:
        self.findings, self.duel = findings, Duel(scaled(Problem.of(findings.evaluate)))
        self.menus = [Menu(self.duel, side) for side in (0, 1)]
        self.best: _Mixtures | None = None
        self._tried_pure = False

    def run(self) -> None:
        longest, idle = _LONGEST[self.findings.evaluate.vectorised], 0
        for _ in range(_ROUNDS):
            if (chances := self._solved()) is None:
                break
            mixes = [Mix(menu.choices[own > 0], own[own > 0]) for menu, own in zip(self.menus, chances, strict=True)]
            if self._is_exact(mixes, [menu.spacing[own > 0] for menu, own in zip(self.menus, chances, strict=True)]):
                return
            play, sizes = MixedPlay(self.duel, mixes), list(map(len, self.menus))
            local = [self._local_gains(play, side) for side in (0, 1)]
            replies, gains = zip(*(play.reply(side, local[side][1]) for side in (0, 1)), strict=True)
            answer = _Mixtures(play, list(replies), np.array(gains))
            if self._widened(answer):
                continue
            idle = idle + 1 if self.best and answer.gains.max() > _PROGRESS * self.best.gains.max() else 0
            self.best = answer if not self.best or answer.gains.max() < self.best.gains.max() else self.best
            if idle > _PATIENCE:
                break
            for side in (0, 1):
                self._grow(play, side, local[side][0], replies[side], gains[side])
            if sizes == list(map(len, self.menus)) or max(map(len, self.menus)) > longest:
                break
        self._report()

    def _widened(self, answer: _Mixtures) -> bool:
        """Where each would outbid the other past the edge of the scale of play, start again on a wider one."""
        problem = self.duel.problem
        for side, (dims, reply) in enumerate(zip(self.duel.dims, answer.replies, strict=True)):
            played = np.abs(answer.play.mixes[side].choices - problem.origin[dims]).max(axis=0)
            reach = np.minimum(played, np.abs(reply - problem.origin[dims]))
            if (
                answer.gains[side] > 0
                and ((reach >= problem.scaling.play[dims]) & (problem.scaling.play < problem.width / 2)[dims]).any()
            ):
                self.duel = Duel(with_scale(problem, 2 * MARGIN * problem.scaling.play))
                self.menus, self.best = [Menu(self.duel, each) for each in (0, 1)], None
                return True
        return False

    def _solved(self) -> list[np.ndarray] | None:
        """The chances of the choices on each menu, in an equilibrium between them."""
        enough = _FINER * min(self.best.miss if self.best else 1, 1)
        for game in scalings(list(self._table())):
            if answer := one_equilibrium(game, self.findings.evaluate.deadline, "barrier", enough):
                return game.split(answer[1])
        return None

    def _table(self) -> np.ndarray:
        """The menus lose any choice that is always forbidden, or on an edge where the payoff is undefined."""
        duel, problem = self.duel, self.duel.problem
        table = duel.table(self.menus[0].choices, self.menus[1].choices, duel.movers)
        if not (barred := table.min(axis=0) == -np.inf).any():
            return table
        kept = [~barred.all(axis=1), ~barred.all(axis=0)]
        left = barred & np.outer(*kept)
        for side, (menu, dims) in enumerate(zip(self.menus, duel.dims, strict=True)):
            on_edge = (
                ((menu.choices == problem.low[dims]) | (menu.choices == problem.high[dims])) & problem.is_variable[dims]
            ).any(axis=1)
            kept[side] &= ~(on_edge & left.any(axis=1 - side) & (problem.evaluator.undefined is not None))
        if len(cells := np.argwhere(barred & np.outer(*kept) if all(map(np.any, kept)) else barred)):
            point = np.concatenate([menu.choices[k] for menu, k in zip(self.menus, cells[0], strict=True)])
            at = assignments(actions_at(self.findings.game, point))
            raise InputError(f"Mixed play needs a payoff at every profile, but the game forbids {at}.")
        for menu, own in zip(self.menus, kept, strict=True):
            menu.keep(own)
        return table[:, kept[0]][:, :, kept[1]]

    def _local_gains(self, play: MixedPlay, side: int) -> tuple[np.ndarray, np.ndarray]:
        """The most that is to be gained near each choice on the menu, and the best of all that were tried."""
        menu, beside = self.menus[side], play.beside_rival(side)
        around = menu.around()
        choices, which = np.unique(np.vstack([*around, beside]), axis=0, return_inverse=True)
        gains = play.gains(side, choices)
        local = np.full(len(menu), -np.inf)
        owners = np.append(np.arange(len(menu)).repeat(around.shape[1]), menu.nearest(beside))
        np.maximum.at(local, owners, gains[which.ravel()])
        return local, choices[gains.argmax()]

    def _grow(self, play: MixedPlay, side: int, local: np.ndarray, reply: np.ndarray, gain: float) -> None:
        """A best reply is added if it may be an atom, or is far better than all near the menu.

        One that only just undercuts would be undercut in turn.
        """
        menu, rows = self.menus[side], np.flatnonzero(local > max(_WORTH_REFINING * local.max(), 0))
        near = SAME * self.duel.lengths(side, reply[None])[0]
        undercuts = (np.abs(play.beside_rival(side) - reply) <= near).all(axis=1).any()
        is_atom = len(play.mixes[side].chances) <= 2 * _MOST_ATOMS and not undercuts
        menu.refine(rows, reply if gain > 0 and (is_atom or local.max() < _WORTH_REFINING * gain) else None)

    def _is_exact(self, mixes: list[Mix], spacings: list[np.ndarray]) -> bool:
        """List an equilibrium with a few atoms, if there is one near these mixtures."""
        if max(len(mix.chances) for mix in mixes) > 4 * _MOST_ATOMS:
            return False
        atoms = list(map(merged, mixes, spacings))
        most = max(len(mix.chances) for mix in atoms)
        if any(
            len(mix.chances) > 3 ** mix.choices.shape[1] * len(own.chances)
            for mix, own in zip(mixes, atoms, strict=True)
        ):
            return False
        for candidate in [polished(self.duel, atoms), atoms, mixes] if most <= _MOST_ATOMS else ():
            if candidate and self._passes(play := MixedPlay(self.duel, self._tidied(candidate))):
                self._add(_Mixtures(play, [mix.choices[0] for mix in play.mixes], np.zeros(2)).measured(), None)
                return True
        is_point = all(
            (own <= NEAR * self.duel.lengths(side, mixes[side].choices)).all() for side, own in enumerate(spacings)
        )
        return most == 1 and is_point and self._is_pure(np.concatenate([mix.choices[0] for mix in atoms]))

    def _tidied(self, mixes: list[Mix]) -> list[Mix]:
        duel = self.duel
        exact = (
            snapped(duel.problem, duel.points(side, mix.choices))[:, duel.dims[side]] for side, mix in enumerate(mixes)
        )
        return [mix._replace(choices=own) for mix, own in zip(mixes, exact, strict=True)]

    def _passes(self, play: MixedPlay) -> bool:
        """A glance first, since most candidates fail by far."""
        if play.utilities.min() == -np.inf:
            return False
        for side, menu in enumerate(self.menus):
            gains = play.gains(side, np.vstack([menu.choices, play.beside_rival(side)]))
            size = max(play.stakes[side], self.duel.problem.scaling.payoff[self.duel.movers[side]])
            if gains.max() > max(SAME, self.findings.tolerance.share) * size:
                return False
        return play.passes(self.findings.tolerance) and not self._runs_away(play)

    def _runs_away(self, play: MixedPlay) -> bool:
        """Whether play reaches so far along an infinite range that only the search's horizon holds it."""
        points = np.vstack([self.duel.points(side, mix.choices) for side, mix in enumerate(play.mixes)])
        return bool((np.abs(points) > NEAR * HORIZON)[:, self.duel.problem.is_infinite].any())

    def _is_pure(self, point: np.ndarray) -> bool:
        """Play has closed in on one profile. At a kink or a jump, the search for pure equilibria places that best."""
        findings, tried, self._tried_pure = self.findings, self._tried_pure, True
        if not tried:
            findings.start = dict(enumerate(point.tolist()))
            multistart(findings, "one")
            findings.notes = without(findings.notes, NoteKind.EMPTY)
        return bool(findings.found)

    def _report(self) -> None:
        notes = self.findings.notes
        if self.best is None or self._runs_away(self.best.play):
            notes.append(Note(f"No mixed equilibrium was found. {_MAY_BE_NONE}", NoteKind.EMPTY))
        elif (answer := self.best.measured()).miss <= _ROUGHEST:
            self._add(answer, APPROXIMATE)
            notes.append(
                "This is an approximation on finitely many choices, as of a density, or of play just beside a jump. "
                "Its regret is measured against the whole ranges. Where payoffs jump, no exact equilibrium need exist."
            )
        else:
            gaining = [agents(self.findings.game)[self.duel.movers[int(answer.gains.argmax())]]]
            text = (
                f"No mixed equilibrium was found: against the nearest miss, {listing(gaining)} could still gain "
                f"{answer.gains.max():.3g}. {_MAY_BE_NONE}"
            )
            notes.append(Note(text, NoteKind.EMPTY))

    def _add(self, answer: _Mixtures, checked: str | None) -> None:
        mixtures: list[Mixture] = [[([], 1.0)] for _ in range(self.duel.problem.players)]
        for player, (choices, chances) in zip(self.duel.movers, answer.play.mixes, strict=True):
            mixtures[player] = sorted(zip(choices.tolist(), chances.tolist(), strict=True))
        self.findings.found.append(Found(mixtures, answer.play.utilities, answer.gains.max(), None, checked=checked))
