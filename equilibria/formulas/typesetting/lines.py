"""A formula broken into lines of a given width, at its outermost operators."""

from collections.abc import Iterable, Iterator
from typing import Any

import sympy

from equilibria.formulas.notation import in_reading_order
from equilibria.formulas.typesetting.printer import CONNECTIVES, Printer
from equilibria.formulas.typesetting.symbols import Symbols
from equilibria.formulas.typesetting.widths import width_of

_RELATIONS = {"==": "=", "!=": r"\neq", "<": "<", "<=": r"\leq", ">": ">", ">=": r"\geq"}
_INDENT = r"\quad {}"  # The empty group makes a leading sign an operator.
_MARGIN = 3.5  # Ems that a piece leaves for the indent, an operator and brackets.


def lines_of(formula: Any, symbols: Symbols, width: float) -> list[str]:
    printer = Printer(symbols, formula)
    if width_of(whole := printer(formula)) <= width:
        return [whole]
    first, *others = _Pieces(printer, width - _MARGIN).of(formula)
    lines = [first]
    for piece in others:
        if width_of(longer := f"{lines[-1]} {piece}") <= width:
            lines[-1] = longer
        else:
            lines.append(f"{_INDENT} {piece}")
    return lines


class _Pieces:
    """Cuts a formula until each piece fits. A piece starts with the operator that joins it to the one before."""

    def __init__(self, printer: Printer, width: float) -> None:
        self._printer, self._width = printer, width

    def of(self, formula: Any) -> list[str]:
        if width_of(whole := self._printer(formula)) <= self._width or not formula.args:
            return [whole]
        if formula.is_Relational:
            return [*self.of(formula.lhs), *_after(_RELATIONS[formula.rel_op], self.of(formula.rhs))]
        if formula.func in CONNECTIVES:
            word = self._printer.connective(CONNECTIVES[formula.func])
            return _joined(word, map(self._of_statement, in_reading_order(formula)))
        if formula.is_Add:
            return list(self._of_sum(formula))
        if formula.is_Mul or (formula.is_Pow and formula.exp.is_negative):
            return self._of_product(formula)
        if formula.is_Pow:
            return _bracketed(self.of(formula.base), after=f"^{{{self._exponent(formula.exp)}}}")
        if formula.is_Function:
            return _after(self._printer.function_name(formula), _bracketed(_joined(",", map(self.of, formula.args))))
        return [whole]

    def _of_statement(self, statement: Any) -> list[str]:
        return _bracketed(self.of(statement)) if statement.func in CONNECTIVES else self.of(statement)

    def _of_sum(self, formula: Any) -> Iterator[str]:
        for place, term in enumerate(self._printer._as_ordered_terms(formula)):
            if term.could_extract_minus_sign():
                yield from _after("-", self._of_factor(-term))
            else:
                yield from _after("+" if place else "", self._of_factor(term))

    def _of_product(self, formula: Any) -> list[str]:
        """A fraction too wide for its bar is written with a slash."""
        number, factors = formula.as_coeff_mul()
        above, below = [sympy.Integer(abs(number.p))], [sympy.Integer(number.q)]
        for factor in factors:
            if factor.is_Pow and factor.exp.is_negative:
                below.append(factor.base**-factor.exp)
            else:
                above.append(factor)
        pieces = _after("-" if number < 0 else "", self._of_factors(above))
        if below := [factor for factor in below if factor != 1]:
            divisor = self._of_factors(below)
            pieces += _after(r"\big/", _bracketed(divisor) if len(below) > 1 else divisor)
        return pieces

    def _of_factors(self, factors: list[Any]) -> list[str]:
        shown = [factor for factor in factors if factor != 1] or [sympy.S.One]
        return _joined(r"\cdot", map(self._of_factor, shown))

    def _of_factor(self, factor: Any) -> list[str]:
        return _bracketed(self.of(factor)) if factor.is_Add else self.of(factor)

    def _exponent(self, exponent: Any) -> str:
        return str(exponent) if exponent.is_Rational else self._printer(exponent)


def _after(operator: str, pieces: list[str]) -> list[str]:
    return [f"{operator} {pieces[0]}".strip(), *pieces[1:]]


def _joined(operator: str, parts: Iterable[list[str]]) -> list[str]:
    first, *others = parts
    return [*first, *(piece for part in others for piece in _after(operator, part))]


def _bracketed(pieces: list[str], after: str = "") -> list[str]:
    """With brackets that need not close on the line on which they open."""
    *opened, last = _after(r"\bigl(", pieces)
    return [*opened, rf"{last} \bigr){after}"]
