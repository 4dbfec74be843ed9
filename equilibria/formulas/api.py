"""`derive`: the equilibrium as formulas in the parameters."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from equilibria.analysis.variants import Variants
from equilibria.formulas.clock import TIME_LIMIT
from equilibria.game.definition import Game
from equilibria.solvers.options import Options

if TYPE_CHECKING:
    from equilibria.formulas.record import Formulas


def derive(
    game: Callable[..., Game],
    parameters: Sequence[str] | str | None = None,
    *,
    fixed: Mapping[str, Any] | None = None,
    compare: bool = False,
    leader: str | list[str] | None = None,
    start: Mapping[str, Any] | None = None,
    time_limit: float | None = TIME_LIMIT,
) -> "Formulas":
    """The closed form of an equilibrium, with the conditions under which it applies, compared with fresh solves.

    The game is first solved in numbers, which settles the bounds that bind, the branches and the roots.

    Args:
        game: A function from parameters to a `Game` on intervals.
        parameters: Those that stay symbols. By default every real one, parts of demands ("demand.sd") included.
        fixed: Values in place of the defaults. They choose the regime, and may still be symbols.
        compare: Add the optimum's decisions, the totals and the gap to the figures.
        leader: A player who commits first, or a list of them, as in `solve`.
        start: Values of some decisions. Of several equilibria, the nearest is taken; by default, the first.
        time_limit: Seconds after which to return what is done, with status "timeout". Ctrl-C does the same.
    """
    from equilibria.formulas.derivation import Derivation

    options = Options(leader=leader, time_limit=time_limit)
    return Derivation(Variants(game, fixed, options, compare=compare), parameters, start).run()
