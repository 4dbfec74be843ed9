"""`evolve` and `plot_evolution`. What they need is imported on first use, since SymPy is slow to load."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from equilibria.game.definition import Game

if TYPE_CHECKING:
    from equilibria.evolution.record import Evolution


def evolve(
    game: Game | Callable[..., Game],
    parameters: Sequence[str] | str | None = None,
    *,
    fixed: Mapping[str, Any] | None = None,
    one_population: bool = False,
) -> "Evolution":
    """Where populations end up if the choices that pay spread: the rest points of the replicator dynamic.

    Args:
        game: A finite `Game`, or a function that makes one from its parameters. Each player is a population.
        parameters: Those that stay symbols in the equations and conditions. By default, all that are real numbers.
        fixed: Values in place of the function's defaults.
        one_population: Play a symmetric game of two within one population, under the first player's names.

    Returns:
        An `Evolution`, with `rest_points`, `stable`, `equations`, `path` and `latex`.

    Raises:
        InputError: The game is not finite and simultaneous, or is too large: one or two populations may have 10
            choices in all, and three or four may have 4 beyond each one's first.
        PayoffError: The payoff function fails.

    Examples:
        >>> hawks = eq.Game.from_arrays([[-1, 4], [0, 2]], [[-1, 0], [4, 2]])
        >>> [mixed] = eq.evolve(hawks, one_population=True).stable
        >>> print(f"{mixed.shares['player1'][0]:.3f}")
        0.667
    """
    from equilibria.evolution.analysis import evolution_of

    return evolution_of(game, parameters, fixed, one_population=one_population)


def plot_evolution(
    found: "Evolution",
    *,
    start: Mapping[str, Mapping[Any, float]] | None = None,
    until: float | None = None,
    ax: Any = None,
) -> Any:
    """Draw the answer of `evolve`: a phase portrait of two or three shares, or else the shares over time.

    Args:
        found: The `Evolution`.
        start: Draw the shares over time from here, as `path` takes it. Where there is no portrait, it is even shares.
        until: The last time.
        ax: The matplotlib axes to draw on. A portrait of three shares puts three-dimensional axes in their place.

    Returns:
        The matplotlib axes.

    Raises:
        InputError: `found` is not an `Evolution`, or `start` is not its shares.

    Examples:
        >>> found = eq.evolve(eq.Game.from_arrays([[2, 0], [0, 1]], [[2, 0], [0, 1]]))
        >>> eq.plot_evolution(found).figure.savefig("portrait.png")
    """
    from equilibria.evolution.plots import draw

    return draw(found, start, until, ax)
