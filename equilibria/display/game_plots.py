"""A picture of one game and its answer."""

from typing import Any

import numpy as np

from equilibria.analysis.comparison import compare
from equilibria.display.canvas import COLOUR_MAP, label, name_ticks, new_figure, styles, tidy, words
from equilibria.display.first_stage import first_stage
from equilibria.display.mixture_plots import distributions
from equilibria.display.time_plots import over_time
from equilibria.errors import InputError, listing
from equilibria.game.definition import Game, agents, decisions, require_game
from equilibria.game.evaluation import Evaluator
from equilibria.game.points import point_of
from equilibria.game.spaces import Choices
from equilibria.numerics.ranges import NEAR
from equilibria.results.records import Result
from equilibria.solvers.continuous.problem import Problem
from equilibria.solvers.continuous.replies.best import best_replies
from equilibria.solvers.continuous.samples import scatter, ticks_of
from equilibria.solvers.continuous.scaling import scaled
from equilibria.solvers.dispatch import solve

_EQUILIBRIUM = {"marker": "o", "markersize": 8, "color": "black", "markerfacecolor": "none", "markeredgewidth": 1.8}
_OPTIMUM = {"marker": "*", "markersize": 13, "color": "#009E73", "markeredgecolor": "black", "markeredgewidth": 0.5}
_MOST_NAMED = 12
_MOST_CURVES = 12
_MOST_COMPARED = 5000  # On a longer grid, one best response is drawn, and not all that tie.
_JUMP = 0.08  # A curve is broken where it moves by this share of the frame between neighbours.
_CROWDED = 0.03  # Marks closer than this share of the frame overlap.


def plot(game: Game, result: Result | None = None, *, ax: Any = None) -> Any:
    """Draw a game with the answer of `solve` or `compare`.

    Two players get their best-response curves, one player its payoff, and a mixed equilibrium each
    player's distribution. With more decisions, the plot shows what each player loses by deviating alone, or the
    level of each decision if they are vectors or a group's. For a game in stages it shows the first stage, with the
    later ones played in equilibrium. A game over time gets a panel for each policy and each path, beside the
    cooperative ones if the result is from `compare`.

    Args:
        game: The `Game`.
        result: The answer for that same game. By default the game is solved.
        ax: The matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The matplotlib axes; of several panels, the first.

    Raises:
        InputError: `result` is not an answer for this game.

    Examples:
        >>> eq.plot(eq.load("newsvendor")).figure.savefig("profit.png")
    """
    if require_game(game)._information:
        raise InputError("plot does not cover chance, hidden decisions or equations. Plot a sweep, or regions.")
    if result is None:
        result = compare(game) if game.dynamics else solve(game)
    if not isinstance(result, Result) or result.players != list(require_game(game).players):
        raise InputError("plot needs a game, and the result of solve or compare for that same game.")
    ax = ax or new_figure().add_subplot()
    if game.dynamics:
        return over_time(ax, game.dynamics, result)
    with np.errstate(all="ignore"):
        problem = None
        if result.stages and (len(decisions(game)) > 2 or game.bargains):
            game, result, problem = first_stage(game, result)
        if result.equilibria and all(equilibrium.kind == "mixed" for equilibrium in result.equilibria):
            distributions(ax, game, result.equilibria[0])
        else:
            _Picture(ax, game, result, problem or Problem.of(Evaluator(game, tolerance=result.tolerance))).draw()
    ax.legend(frameon=False, loc="upper center", bbox_to_anchor=(0.5, -0.16), ncols=3, fontsize="small")
    return ax


class _Picture:
    def __init__(self, ax: Any, game: Game, result: Result, whole: Problem) -> None:
        self.ax, self.game, self.decisions = ax, game, decisions(game)
        self._is_bargain = self._owner(0) in game.bargains
        self._measure = "mean gain over the fallbacks" if self._is_bargain else game.objective
        self.first = result.stages[0] if result.stages else []
        best = getattr(result, "optimum", None)
        self.equilibria = self._points([e.actions for e in result.equilibria if e.kind == "pure"])
        self.components = np.array([e.component for e in result.equilibria if e.kind == "pure"])
        self.optimum, self.cycle = self._points([best.actions] if best else []), self._points(result.cycle or [])
        pure = [e for e in result.equilibria if e.kind == "pure"]
        free = {"equilibrium": pure[0].free if pure else [], "optimum": best.free if best else []}
        self.free = {kind: [each.name for each in self.decisions if each.name in own] for kind, own in free.items()}
        self.whole = scaled(whole) if len(whole.variables) else whole
        self.problem = _framed(self.whole, np.vstack([self.equilibria, self.optimum]))

    def _owner(self, dim: int) -> str:
        return agents(self.game)[self.decisions[dim].player]

    def _as_stated(self, utilities: np.ndarray) -> np.ndarray:
        """Those of the one mover. Terms that are no deal are left blank."""
        if self._is_bargain:
            return np.where(utilities >= 0, utilities, np.nan)
        return self.problem.evaluator.sign * utilities

    def _points(self, profiles: list[dict[str, Any]]) -> np.ndarray:
        points = [point_of(self.game, actions) for actions in profiles]
        return np.array(points, dtype=float).reshape(-1, len(self.decisions))

    def _shown(self, dim: int, coordinates: np.ndarray) -> np.ndarray:
        """Positions on an axis: a grid's values, and a list's places."""
        space = self.decisions[dim].space
        return space.values[coordinates.astype(int)] if space.size and not isinstance(space, Choices) else coordinates

    def _axis(self, axis: Any, dim: int) -> None:
        space = self.decisions[dim].space
        if isinstance(space, Choices):
            name_ticks(axis, list(space.options))
        elif space.size and space.values.dtype.kind == "i":
            axis.get_major_locator().set_params(integer=True)

    def _mark(self, x: Any, y: Any) -> None:
        sets = [self.equilibria[self.components == number] for number in np.unique(self.components)]
        for count, ends in enumerate(own for own in sets if len(own) > 1 and self.problem.is_variable.all()):
            around = np.argsort(np.arctan2(y(ends) - y(ends).mean(), x(ends) - x(ends).mean()))
            name = None if count else "corners of one continuum"
            self.ax.fill(x(ends)[around], y(ends)[around], color="0.82", linewidth=5, label=name, zorder=0)
        for points, name, style in self._answers():
            if name == "optimum" and len(self.free[name]) == 1:  # It is a whole line, of which no point is special.
                dim = [each.name for each in self.decisions].index(self.free[name][0])
                ends = np.where(np.arange(len(self.decisions)) == dim, [self.problem.low, self.problem.high], points)
                self.ax.plot(x(ends), y(ends), color=style["color"], linestyle=":", label=name)
                continue
            self.ax.plot(x(points), y(points), linestyle="none", label=name, zorder=5, clip_on=False, **style)

    def _answers(self) -> list[tuple[np.ndarray, str, dict[str, Any]]]:
        """Each kind of answer that there is to mark: its points, name and style."""
        kinds = [(self.optimum, "optimum", _OPTIMUM), (self.equilibria, "equilibrium", _EQUILIBRIUM)]
        return [(points, name, style) for points, name, style in kinds if len(points)]

    def draw(self) -> None:
        if len(self.decisions) > 2 and self.game._roster.packed and len(self.equilibria):
            self._levels()
        elif len(self.decisions) == 1:
            self._payoff_curve()
        elif len(self.decisions) == 2:
            (self._best_responses if len(self.problem.movers) == 2 else self._payoff_map)()
            self._shade_forbidden()
            self._mark(lambda points: self._shown(0, points[:, 0]), lambda points: self._shown(1, points[:, 1]))
            self._axis(self.ax.xaxis, 0)
            self._axis(self.ax.yaxis, 1)
        else:
            self._deviations()

    def _shade_forbidden(self) -> None:
        """Where an inequality is broken, and the line that an equality keeps to."""
        if (constraints := self.problem.constraints) is None:
            return
        ticks = [ticks_of(self.problem, dim, 200) for dim in (0, 1)]
        if min(map(len, ticks)) < 2:
            return
        axes, rows = (
            list(map(self._shown, (0, 1), ticks)),
            np.nan_to_num(constraints.rows(np.ix_(*ticks))) - constraints.slack,
        )
        if (excess := rows[..., ~constraints.equal].max(axis=-1, initial=-1e300).T).max() > 0:
            self.ax.contourf(*axes, excess, levels=[0, np.inf], colors="0.92", zorder=0)
            self.ax.fill([], [], color="0.92", label="breaks a constraint")
        for row in np.flatnonzero(constraints.equal):
            self.ax.contour(*axes, rows[..., row].T, levels=[0], colors="0.6", linewidths=4, zorder=0)
            self.ax.plot([], [], color="0.6", linewidth=4, label=label(constraints.names(np.array([row]))[0]))

    def _payoff_curve(self) -> None:
        def payoff(points: np.ndarray) -> np.ndarray:
            return self._as_stated(self.problem.at(points)[:, self.decisions[0].player])

        ticks, name = ticks_of(self.problem, 0, 600), self._owner(0) + ("" if self._is_bargain else f" {self._measure}")
        style = {"marker": ".", "linestyle": "none"} if len(ticks) < 80 else {}
        self.ax.plot(self._shown(0, ticks), payoff(ticks[:, None]), label=label(name), **next(styles()) | style)
        self._mark(lambda points: self._shown(0, points[:, 0]), payoff)
        self._axis(self.ax.xaxis, 0)
        tidy(self.ax, self.decisions[0].name, self._measure, self.game.name)

    def _payoff_map(self) -> None:
        ticks = [ticks_of(self.problem, dim, 150 if self.problem.is_cheap else 50) for dim in (0, 1)]
        utility = self.problem.utilities(np.ix_(*ticks))[self.decisions[0].player]
        # Ruinous corners would use up the colours.
        floor = np.median(utility[utility > -np.inf]) if utility.max() > -np.inf and not self._is_bargain else 0
        sign = 1 if self._is_bargain else self.problem.evaluator.sign
        limit = {"vmin" if sign > 0 else "vmax": sign * floor}
        mesh = self.ax.pcolormesh(
            *map(self._shown, (0, 1), ticks),
            self._as_stated(utility.T),
            cmap=COLOUR_MAP,
            shading="nearest",
            rasterized=True,
            **limit,
        )
        self.ax.figure.colorbar(mesh, ax=self.ax, label=self._measure, extend="min" if sign > 0 else "max")
        tidy(self.ax, self.decisions[0].name, self.decisions[1].name, self.game.name)

    def _best_responses(self) -> None:
        for player, name, style in zip((0, 1), map(self._owner, (0, 1)), styles(), strict=False):
            if self.decisions[player].name in self.first:  # It moves first, and responds to nothing.
                continue
            x, y = (self._shown(dim, own) for dim, own in enumerate(self._replies(player).T))
            if self.problem.is_variable.all():
                jumps = np.flatnonzero(np.abs(np.diff((x, y)[player])) > _JUMP * self.problem.width[player]) + 1
                x, y = np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)
            else:
                size = 10 if len(x) < 30 else 4 if len(x) < 200 else 2
                style |= {"linestyle": "none", "marker": "x+"[player], "markersize": size * (1 + 0.3 * player)}
            self.ax.plot(x, y, label=label(f"{name}'s best response"), **style)
        if len(self.cycle):
            x, y = (self._shown(dim, np.append(own, own[0])) for dim, own in enumerate(self.cycle.T))
            self.ax.plot(x, y, color="0.35", linewidth=0.9, label="cycle", zorder=1)
            longest = int(np.hypot(np.diff(x), np.diff(y)).argmax())
            tail, head = (
                (x[longest] + share * np.diff(x)[longest], y[longest] + share * np.diff(y)[longest])
                for share in (0.4, 0.6)
            )
            self.ax.annotate("", head, tail, arrowprops={"arrowstyle": "-|>", "color": "0.35"})
        tidy(self.ax, self.decisions[0].name, self.decisions[1].name, self.game.name)

    def _replies(self, player: int) -> np.ndarray:
        """Points at which the player's decision is a best response to the other's. On a grid, all that tie."""
        problem, rival, owner = self.problem, 1 - player, self.decisions[player].player
        ticks = ticks_of(problem, rival, 40 if problem.payoff_cost and problem.is_variable[player] else 300)
        points = np.repeat(scatter(problem, 1), len(ticks), axis=0)
        points[:, rival] = ticks
        if problem.is_variable[player] or problem.high[player] > _MOST_COMPARED:
            # On a plateau, the reply nearest the equilibrium is the one drawn.
            points[:, player] = self.equilibria[-1, player] if len(self.equilibria) else points[:, player]
            found = best_replies(self.whole, points, [owner])
            in_frame = (found.points == problem.inside(found.points)).all(axis=1)
            return found.points[in_frame & (found.best[:, owner] > -np.inf)]
        own = np.arange(problem.high[player] + 1)
        utilities = self._along(points, player, own)
        top = utilities.max(axis=1, keepdims=True)
        tie = 4 * problem.rounding(points, owner, top)
        rows, best = np.nonzero((utilities >= top - tie) & (utilities > -np.inf))
        replies = points[rows]
        replies[:, player] = best
        return replies

    def _along(self, points: np.ndarray, dim: int, values: np.ndarray) -> np.ndarray:
        """The utility of a decision's owner at each point, as that decision takes each of the values."""
        dims = np.full((len(points), 1), dim)
        choices = np.broadcast_to(values[:, None], (len(points), len(values), 1))
        return self.problem.along(points, dims, choices)

    def _levels(self) -> None:
        """Each element of the arrays, at the first equilibrium and at the optimum."""
        arguments = self.game._roster.arguments
        dims = np.concatenate([argument.dims.ravel() for argument in arguments.values()])
        named = len(dims) <= _MOST_NAMED
        for points, name, style in self._answers():
            levels = [
                np.nan if self.decisions[dim].name in self.free[name] else self._shown(dim, points[:1, dim])[0]
                for dim in dims
            ]
            dots = {"marker": ".", "markersize": 5, "color": style["color"]}
            self.ax.plot(levels, linestyle="none", label=name, **(style if named else dots))
        by_member = len(arguments) == 1 and len(self.game.players) == len(dims)
        if named:
            name_ticks(
                self.ax.xaxis, list(self.game.players) if by_member else [self.decisions[dim].name for dim in dims]
            )
        title = self.game.name + (f": equilibrium 1 of {len(self.equilibria)}" if len(self.equilibria) > 1 else "")
        tidy(self.ax, "" if named else "member" if by_member else "element, in order", listing(arguments), title)

    def _deviations(self) -> None:
        if not len(self.equilibria):
            raise InputError(
                f"There is nothing to plot: {self.game.name} has many decisions, and no equilibrium was found."
            )
        problem, point = self.problem, self.equilibria[:1]
        dims = [dim for dim, each in enumerate(self.decisions) if each.name not in self.free["equilibrium"]]
        for dim, style in zip(dims[:_MOST_CURVES], styles(), strict=False):
            ticks, player = np.union1d(ticks_of(problem, dim, 200), point[:, dim]), int(problem.owner[dim])
            change = self._along(point, dim, ticks)[0] - problem.at(point)[0, player]
            moves = 100 * (ticks - point[0, dim]) / problem.width[dim]
            self.ax.plot(moves, problem.evaluator.sign * change, label=words(self.decisions[dim].name), **style)
        self.ax.plot(0, 0, linestyle="none", label="equilibrium", **_EQUILIBRIUM)
        tidy(
            self.ax,
            "move from the equilibrium (% of the range)",
            f"change in own {self.game.objective}",
            self.game.name,
        )


def _framed(problem: Problem, marks: np.ndarray) -> Problem:
    """The problem with each interval cut to where the game is played, and closer still if its marks would overlap."""
    reach = 2 * np.abs(marks - problem.origin).max(axis=0, initial=0)
    modest = (reach > 0) & (reach < _CROWDED * 8 * problem.scaling.play)
    reach = np.where(modest, 1.5 * reach, np.maximum(problem.scaling.play, reach))
    low, high = (problem.inside(problem.origin + side * reach) for side in (-1, 1))
    spread = (np.ptp(marks, axis=0) / (high - low))[problem.variables].max(initial=0) if len(marks) > 1 else 0
    if NEAR < spread < _CROWDED:
        low, high = (problem.inside(marks.mean(axis=0) + side * (high - low) * 4 * spread) for side in (-1, 1))
    return problem.within(low, high)
