"""`characterize` and `derive`: the equilibrium as formulas in the parameters."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from equilibria.analysis.variants import Variants
from equilibria.formulas.clock import TIME_LIMIT
from equilibria.game.definition import Game
from equilibria.solvers.options import Options

if TYPE_CHECKING:
    from equilibria.formulas.characterization import Characterization
    from equilibria.formulas.record import Formulas


def characterize(
    game: Callable[..., Game],
    parameters: Sequence[str] | str | None = None,
    *,
    given: Iterable[Any] | str = (),
    fixed: Mapping[str, Any] | None = None,
    cases: Mapping[str, Mapping[str, Any]] | None = None,
    compare: bool = False,
    leader: str | list[str] | None = None,
    time_limit: float | None = TIME_LIMIT,
) -> "Characterization":
    """Every regime of a model: its pure equilibria in closed form, for all values of the parameters, proven.

    The answer has `regimes` and `gaps`, and the methods `at`, `test`, `signs`, `when`, `regions` and `latex`.

    Args:
        game: A function from parameters to a `Game` whose payoffs are polynomial or rational in each branch.
        parameters: Those that stay symbols. By default every real one that `fixed` and the cases do not set.
        given: Assumptions on the parameters, such as "c < a", beside their declared ranges. A parameter without a
            range keeps the sign of its default.
        fixed: Values in place of the defaults.
        cases: `{name: values}`, to be solved side by side. A case sets parameters, or a "leader".
        compare: Add the optimum's decisions, the totals and the gap to the figures.
        leader: A player who commits first, or a list of them, as in `solve`.
        time_limit: Seconds after which to stop, with status "timeout". Ctrl-C does the same.

    Raises:
        InputError: The exact solver does not cover the model. The message says why.
    """
    return characterize_within({}, game, parameters, given, fixed, cases, compare, leader, time_limit)


def characterize_within(
    ranges: Mapping[str, tuple[float, float]],
    game: Any,
    parameters: Sequence[str] | str | None,
    given: Any,
    fixed: Mapping[str, Any] | None,
    cases: Any,
    compare: bool,
    leader: str | list[str] | None,
    time_limit: float | None,
) -> "Characterization":
    """The same, with some parameters between the ends that the command line gives them."""
    from equilibria.formulas.characterizing import Question
    from equilibria.formulas.claims import as_list

    variants = Variants(game, fixed, Options(leader=leader, time_limit=time_limit), compare=compare)
    return Question(variants, parameters, as_list(given), list(fixed or ()), ranges).answer(cases)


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
    """The closed form of an equilibrium, with the conditions under which it applies.

    It is the regime that holds at the parameters' values. Where the exact solver covers the model, its conditions are
    global, and `checked` is "proven". Otherwise they are "local", and the formulas are compared with fresh solves.

    Args:
        game: A function from parameters to a `Game`.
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
