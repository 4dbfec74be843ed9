"""`report`: a model's results section."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from equilibria.game.definition import Game

if TYPE_CHECKING:
    from equilibria.reports.record import Report

TIME_LIMIT = 120.0


def report(
    game: Callable[..., Game] | Game,
    parameters: Sequence[str] | str | None = None,
    *,
    fixed: Mapping[str, Any] | None = None,
    cases: Mapping[str, Mapping[str, Any]] | None = None,
    given: Iterable[Any] | str = (),
    ranges: Mapping[str, tuple[float, float]] | None = None,
    best: str | Sequence[str] | None = None,
    claims: Iterable[Any] | str = (),
    solve_for: str | None = None,
    compare: bool = False,
    names: Mapping[str, str] | None = None,
    rows: Sequence[str] | None = None,
    leader: str | list[str] | None = None,
    time_limit: float | None = TIME_LIMIT,
) -> "Report":
    """A model's results as one document, to save as a web page or as LaTeX.

    It holds the model, the equilibrium beside the optimum, each regime's formulas, their signs, your claims as
    propositions, thresholds and maps, and how each result was checked. A built-in game, and any game without
    proven formulas, gets best responses and elasticities. A range that formulas do not cover is swept. A part that
    fails is named, and the rest is kept.

    Args:
        game: A function from parameters to a `Game`, or a `Game` itself.
        parameters: Those that stay symbols. By default every real one that `fixed` and the cases do not set.
        fixed: Values in place of the defaults.
        cases: `{name: values}`, to be shown side by side. A case sets parameters, or a "leader".
        given: Assumptions on the parameters, such as "c < a".
        ranges: `{parameter: (low, high)}`. Formulas are proven within them, and the first two are mapped.
        best: A figure, or a list of them. A map shows the case in which it is highest, or for "-gap" lowest.
        claims: Statements such as "direct.w <= alone.w". Each is proven, or else its condition is given.
        solve_for: The parameter whose thresholds are given. By default that of the first range.
        compare: Add the optimum and the gap to the formulas. The numbers always have them.
        names: Your own LaTeX for figures, parameters, players and cases, as in `{"w": "w^*"}`.
        rows: The figures that the tables of formulas and signs show, in order. By default all.
        leader: A player who commits first, or a list of them, as in `solve`.
        time_limit: Seconds for the whole report. No part takes more than half of what is left.

    Returns:
        A `Report`. Its `save` writes it, a notebook shows it, and `left_out` names the parts that failed.

    Raises:
        InputError: An argument is wrong, or the game cannot be built.

    Examples:
        >>> def duopoly(a: float = 90):
        ...     firms = {"one": {"x": eq.Interval(0, a)}, "two": {"y": eq.Interval(0, a)}}
        ...     return eq.Game(lambda x, y: {"one": (a - x - y) * x, "two": (a - x - y) * y}, firms)
        >>> paper = eq.report(duopoly, ranges={"a": (10, 100)}, claims=["x + y > a/2"])
        >>> paper.left_out
        {}
        >>> paper.save("results.html")
    """
    from equilibria.reports.answers import gathered
    from equilibria.reports.record import Report
    from equilibria.reports.request import Arguments, checked

    request = checked(
        Arguments(
            game,
            parameters,
            fixed,
            cases,
            given,
            ranges,
            best,
            claims,
            solve_for,
            compare,
            names,
            rows,
            leader,
            time_limit,
        )
    )
    return Report._of(request, gathered(request))
