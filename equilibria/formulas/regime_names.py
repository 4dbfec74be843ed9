"""Short names for regimes, such as "s = 0", from what binds in them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from sympy import Expr

from equilibria.errors import listing
from equilibria.formulas.algebra import normal
from equilibria.formulas.notation import readable
from equilibria.game.definition import decisions
from equilibria.semialgebraic.polynomials import Quotient
from equilibria.solvers.exact.problem import SymbolicProblem
from equilibria.solvers.exact.regimes import Option, Regime

_LONGEST = 16  # Letters of a formula in a name.


def name_of(problem: SymbolicProblem, regime: Regime, ends: Mapping[int, set[Expr]], shown: Mapping[str, Expr]) -> str:
    """`ends` are the bounds of each decision, and `shown` the regime's formulas."""
    name = ", ".join(_binding(problem, regime, ends, shown, "")) or "interior"
    at_optimum = ", ".join(_binding(problem, regime, ends, shown, "optimum_"))
    return f"{name}; {at_optimum}" if at_optimum else name


def _binding(
    problem: SymbolicProblem, regime: Regime, ends: Mapping[int, set[Expr]], shown: Mapping[str, Expr], prefix: str
) -> Iterator[str]:
    for dim, decision in enumerate(decisions(problem.game)):
        figure = regime.figures.get(name := prefix + decision.name)
        if decision.space.size == 1:
            continue
        if isinstance(figure, Option):
            yield f"{name} = {figure.value}"
        elif isinstance(figure, Quotient) and any(_is_same(shown[name], end) for end in ends.get(dim, ())):
            yield f"{name} = {text}" if len(text := readable(shown[name])) <= _LONGEST else f"{name} at its bound"
    active = [name for name in regime.plays[0].active if all(name in play.active for play in regime.plays)]
    if active and not prefix:
        yield f"{listing(active)} {'binds' if len(active) == 1 else 'bind'}"


def _is_same(formula: Expr, end: Expr) -> bool:
    return formula.free_symbols <= end.free_symbols and normal(formula - end) == 0


def distinct(names: Sequence[str], figures: Sequence[Mapping[str, Expr]], decided: Sequence[str]) -> list[str]:
    """Those that are alike gain a decision in which they differ, or else a number."""
    found = list(names)
    for name in (name for name, count in Counter(names).items() if count > 1):
        alike = [place for place, other in enumerate(names) if other == name]
        telling = _telling([figures[place] for place in alike], decided)
        for number, place in enumerate(alike):
            found[place] = f"{name}, {telling[number]}" if telling else f"{name} ({number + 1})"
    return found


def _telling(figures: Sequence[Mapping[str, Expr]], decided: Sequence[str]) -> list[str]:
    """The shortest decision that has another short formula in each regime, if there is one."""
    options = []
    for decision in decided:
        texts = [readable(formulas[decision]) for formulas in figures if decision in formulas]
        if len(set(texts)) == len(figures) and max(map(len, texts)) <= _LONGEST:
            options.append([f"{decision} = {text}" for text in texts])
    return min(options, key=lambda texts: sum(map(len, texts)), default=[])
