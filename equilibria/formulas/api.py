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
    """Every regime of a model: its pure equilibria in closed form, for all values of the parameters.

    A regime is one set of formulas, with the conditions on the parameters under which it holds. Where the answer is
    `complete`, it is proven that the regimes are right and that none is missing.

    Args:
        game: A function from parameters to a `Game` whose payoffs are piecewise polynomial or rational.
        parameters: Those that stay symbols. By default every real one that `fixed` and the cases do not set.
        given: Assumptions on the parameters, such as "c < a", in addition to their declared ranges. A parameter
            without a range is assumed to have the sign of its default.
        fixed: Values in place of the defaults.
        cases: `{name: values}`: variants to solve side by side. A case sets parameters, or a "leader".
        compare: Also give formulas for the optimum's decisions, the totals and the gap.
        leader: A player who commits first, or a list of them, as in `solve`.
        time_limit: Seconds after which to stop, with status "timeout". Ctrl-C does the same.

    Returns:
        A `Characterization`, with `regimes` and `gaps`. Its `at` evaluates the formulas, `test` proves or refutes a
        claim, `signs` gives comparative statics, `when` thresholds, `regions` a map, and `latex` tables.

    Raises:
        InputError: An argument is wrong, or the exact solver does not cover the model. The message says why.

    Examples:
        >>> def monopoly(a: float = 10, k: float = 3):
        ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, k)}})
        >>> found = eq.characterize(monopoly)
        >>> found.complete, [regime["q"] for regime in found.regimes]
        (True, [a/2, k])
        >>> found.at(a=4)["q"], found.test("q <= a/2").status
        (2.0, 'proven')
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

    Returns:
        A `Formulas`, in which `found["q"]` is a SymPy expression. Its `at` evaluates the formulas, `test` proves or
        refutes a claim, `signs` gives comparative statics, `when` thresholds, and `latex` a table.

    Raises:
        InputError: An argument is wrong, no pure equilibrium is found, or the payoffs cannot be read as formulas.

    Examples:
        >>> def duopoly(a: float = 90):
        ...     firms = {"one": {"x": eq.Interval(0, a)}, "two": {"y": eq.Interval(0, a)}}
        ...     return eq.Game(lambda x, y: {"one": (a - x - y) * x, "two": (a - x - y) * y}, firms)
        >>> found = eq.derive(duopoly)
        >>> found["x"], found.at(a=30)["x"], found.test("x + y > a/2").status
        (a/3, 10.0, 'proven')
    """
    from equilibria.formulas.derivation import Derivation

    options = Options(leader=leader, time_limit=time_limit)
    return Derivation(Variants(game, fixed, options, compare=compare), parameters, start).run()
