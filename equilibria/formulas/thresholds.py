"""`when`: the parameters for which a claim holds, as one condition, and the values of one parameter at its edges."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy
from sympy import Expr, Symbol

from equilibria.errors import InputError, listing, plural, suggestion
from equilibria.formulas.borders import Edge, edges, factored, point_in, printed
from equilibria.formulas.clock import stopped_after
from equilibria.formulas.kinks import unfolded
from equilibria.formulas.notation import all_of, exchangeable, readable
from equilibria.formulas.page import WIDTH
from equilibria.formulas.scopes import Scope, held_values
from equilibria.formulas.statements import LeftOpen
from equilibria.formulas.typesetting.symbols import require_symbols
from equilibria.formulas.typesetting.tables import as_latex, in_lines, symbols_for
from equilibria.formulas.typesetting.words import for_pdflatex
from equilibria.game.deadline import Deadline, OutOfTime
from equilibria.results.layout import cell
from equilibria.semialgebraic.logic import space_of, where_true
from equilibria.semialgebraic.polynomials import Unsupported
from equilibria.semialgebraic.regions import EVERYWHERE, Region
from equilibria.semialgebraic.sets import difference, union
from equilibria.semialgebraic.space import Space


@dataclass(frozen=True, repr=False)
class When:
    """The answer of `when`: a necessary and sufficient condition for a claim.

    Attributes:
        claim: The statement that was asked about.
        condition: A SymPy statement that, under the `assumptions`, is true if and only if the claim is.
        assumptions: What is assumed of the parameters.
        solve_for: The parameter whose thresholds were asked for, or None.
        thresholds: Its values at the boundary of the condition, other than the ends of its assumed range.
        notes: Remarks and caveats on this answer.

    Examples:
        >>> def monopoly(a: float = 1):
        ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, a)}})
        >>> answer = eq.characterize(monopoly).when("payoff_firm > 1", solve_for="a")
        >>> answer.condition, answer.thresholds
        (a > 2, [2])
    """

    claim: Any
    condition: Any
    assumptions: list[Any]
    solve_for: str | None = None
    thresholds: list[Expr] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """The same data that the command line prints with `--json`.

        Returns:
            A dict of plain values. Formulas are text that `sympify` reads.

        Examples:
            >>> def monopoly(a: float = 1):
            ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, a)}})
            >>> eq.characterize(monopoly).when("q > 1", solve_for="a").to_dict()["thresholds"]
            ['2']
        """
        return {
            "claim": self.claim if isinstance(self.claim, str) else exchangeable(self.claim),
            "condition": exchangeable(self.condition),
            "assumptions": [exchangeable(assumption) for assumption in self.assumptions],
            "solve_for": self.solve_for,
            "thresholds": [exchangeable(threshold) for threshold in self.thresholds],
            "notes": self.notes,
        }

    def __repr__(self) -> str:
        claim = cell(readable(self.claim))
        if self.condition in (sympy.true, sympy.false):
            lines = [f"{claim} {'always' if self.condition else 'never'} holds."]
        else:
            ways = sympy.Or.make_args(self.condition)
            lines = [f"{claim} just when"]
            lines += [_wrapped(f"{'or ' if k else ''}{readable(way)}") for k, way in enumerate(sympy.ordered(ways))]
        if self.thresholds:
            lines += ["", f"{plural('Threshold', len(self.thresholds))} of {cell(self.solve_for)}:"]
            lines += [
                _wrapped(readable(value) + (f" = {float(value):.6g}" if _is_irrational(value) else ""))
                for value in self.thresholds
            ]
        if self.assumptions:
            lines += ["", textwrap.fill(f"Assumed: {all_of(self.assumptions)}", WIDTH)]
        return "\n".join(lines + [textwrap.fill(f"Note: {cell(note)}", WIDTH) for note in self.notes])

    def latex(self, *, names: Mapping[str, str] | None = None) -> str:
        """Typeset the condition.

        Args:
            names: Your own LaTeX for parameters, as in `{"c": "c_d"}`.

        Returns:
            The LaTeX.

        Raises:
            InputError: A symbol is malformed or given twice.

        Examples:
            >>> def monopoly(a: float = 1):
            ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, a)}})
            >>> "a_0 > 2" in eq.characterize(monopoly).when("q > 1").latex(names={"a": "a_0"})
            True
        """
        symbols = symbols_for([self.condition], (), require_symbols(names), "", for_pdflatex)
        return as_latex([in_lines(self.condition, symbols)])


def _is_irrational(value: Expr) -> bool:
    return bool(value.is_number and not value.is_Rational)


def _wrapped(text: str) -> str:
    return textwrap.fill(text, WIDTH, initial_indent="  ", subsequent_indent="      ", break_long_words=False)


def when(
    scopes: Sequence[Scope],
    centre: dict[Symbol, float],
    claim: Any,
    solve_for: str | None,
    assumed: list[Any],
    deadline: Deadline,
) -> When:
    """Over all the scopes, within what is `assumed`. `centre` has a value for each symbol."""
    symbols = {symbol.name: symbol for symbol in centre}
    if solve_for is not None and solve_for not in symbols:
        raise InputError(f'"{solve_for}" is no symbol of these formulas. {suggestion(solve_for, symbols)}')
    try:
        with stopped_after(deadline.remaining()):
            space = space_of(centre, deadline)
            condition, found = _solved(space, scopes, claim, symbols.get(solve_for or ""), assumed)
    except OutOfTime:
        raise InputError("when was stopped by its time limit. Give it more time, or use fewer symbols.") from None
    except Unsupported as reason:
        raise InputError(
            f"when cannot solve this claim, since {reason}. regions finds thresholds in numbers."
        ) from None
    except LeftOpen as missing:
        raise InputError(f"In some regime {missing}, since the equilibrium leaves it open there.") from None
    except ZeroDivisionError:
        raise InputError("The claim divides by zero throughout a regime.") from None
    implicit = [f"{readable(edge.polynomial)} = 0" for edge in found if edge.value is None]
    notes = [f"There is no closed form for the {solve_for} at which {listing(implicit, 'or')}."] if implicit else []
    notes += ["Z3 left some questions open, so a part of this may be empty."] if space.undecided else []
    thresholds = [edge.value for edge in found if edge.value is not None]
    return When(claim, condition, [*assumed, *held_values(scopes)[0]], solve_for, thresholds, notes)


def _solved(
    space: Space, scopes: Sequence[Scope], claim: Any, symbol: Symbol | None, assumed: list[Any]
) -> tuple[Any, list[Edge]]:
    domain = where_true(space, EVERYWHERE, assumed)
    context = factored(space, domain).common
    inside = _where_it_holds(space, scopes, claim, context)
    if not inside:
        return sympy.false, []
    outside = [part for region in domain for part in difference(space, region & context, inside)]
    if not outside:
        return sympy.true, []
    variable = None if symbol is None else space.ring.symbols.index(symbol)
    found = [] if variable is None else edges(space, inside, outside, variable, context)
    somewhere = point_in(space, [context & region for region in inside])
    found.sort(key=lambda edge: 0 if edge.value is None else somewhere.value(edge.value.evalf()))
    ways = (sympy.And(*printed(space, factored(space, [region], context), context, variable)) for region in inside)
    return sympy.Or(*ways), found


def _where_it_holds(space: Space, scopes: Sequence[Scope], claim: Any, context: Region) -> list[Region]:
    """In every equilibrium, where there are several. It does not hold where it is undefined."""
    holding, failing = list[Region](), list[Region]()
    for scope in scopes:
        for region in where_true(space, context, scope.premises()):
            statement = scope.vocabulary.read(claim)
            if strangers := statement.logic.free_symbols - set(space.ring.symbols):
                raise InputError(f"The claim names {listing(sorted(map(str, strangers)))}, which is no symbol here.")
            defined = [unfolded(sympy.Ne(divisor, 0)) for divisor in statement.divisors] + statement.pieces
            parts = [region & case for case in where_true(space, context & region, [*defined, statement.logic])]
            holding += parts
            failing += difference(space, context & region, parts)
    parts = union(space, holding, context)
    return union(space, (piece for part in parts for piece in difference(space, context & part, failing)), context)
