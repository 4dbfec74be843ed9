"""Formulas as plain text: to read, and for `sympify`."""

import builtins
import keyword
from collections.abc import Iterable
from typing import Any

import sympy
from sympy.printing.str import StrPrinter


class Label(sympy.Symbol):
    """A choice that is no number."""

    def _eval_Eq(self, other: Any) -> Any:
        return sympy.true if self == other else sympy.false


class Figure(sympy.Symbol):
    """Stands in a claim for whichever formula the figure of that name has in each regime."""


class PlusFirst:
    """Writes a - 2*c, where SymPy's order would give -2*c + a."""

    def _as_ordered_terms(self, expr: Any, order: Any = None) -> list[Any]:
        terms = expr.as_ordered_terms()
        first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
        return [first, *(term for term in terms if term is not first)]


class _Readable(PlusFirst, StrPrinter):
    def _print_Relational(self, relation: Any) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op.replace('==', '=')} {self._print(relation.rhs)}"

    def _print_And(self, statement: Any) -> str:
        return self._joined(statement, " and ")

    def _print_Or(self, statement: Any) -> str:
        return self._joined(statement, " or ")

    def _joined(self, statement: Any, word: str) -> str:
        parts = in_reading_order(statement)
        return word.join(self._print(part) if part.is_Relational else f"({self._print(part)})" for part in parts)


def in_reading_order(statement: Any) -> list[Any]:
    """The parts of an `And` or an `Or`."""
    return sorted(sympy.ordered(statement.args), key=_reading_order)


def _reading_order(statement: Any) -> tuple[bool, str, bool]:
    """Bounds on one symbol come last, together, and the lower first."""
    is_bound = statement.is_Relational and statement.lhs.is_Symbol
    return is_bound, statement.lhs.name if is_bound else "", is_bound and "<" in statement.rel_op


class _Exchangeable(PlusFirst, StrPrinter):
    def _print_Symbol(self, symbol: Any) -> str:
        """To `sympify`, beta, gamma and N are functions, and q[0] is an index."""
        name = symbol.name
        taken = keyword.iskeyword(name) or name in sympy.__all__ or hasattr(builtins, name)
        return name if name.isidentifier() and name.isascii() and not taken else f"Symbol({name!r})"


def readable(formula: Any) -> str:
    return str(_Readable().doprint(formula)).replace("**", "^")


def all_of(statements: Iterable[Any]) -> str:
    """As a list in one line."""
    return ", ".join(f"({readable(s)})" if isinstance(s, sympy.Or) else readable(s) for s in statements)


def exchangeable(formula: Any) -> str:
    """In SymPy's own functions, so that `sympify` reads it back."""
    plain = formula.replace(lambda part: hasattr(part, "notation"), lambda part: part.rewrite(sympy.erf, deep=False))
    return str(_Exchangeable().doprint(plain))
