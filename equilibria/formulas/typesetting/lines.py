"""A formula broken into lines of a given width, at its outermost operators."""

from typing import Any

import sympy

from equilibria.formulas.notation import in_reading_order
from equilibria.formulas.typesetting.printer import CONNECTIVES, Printer
from equilibria.formulas.typesetting.symbols import Symbols
from equilibria.formulas.typesetting.widths import width_of

_RELATIONS = {"==": "=", "!=": r"\neq", "<": "<", "<=": r"\leq", ">": ">", ">=": r"\geq"}
_INDENT = r"\quad {}"  # The empty group makes a leading sign an operator.
_OPEN, _CLOSE = r"\bigl(", r"\bigr)"  # Unlike \left and \right, they need not be on one line.


def lines_of(formula: Any, symbols: Symbols, width: float) -> list[str]:
    printer = Printer(symbols, formula)
    if width_of(whole := printer(formula)) <= width:
        return [whole]
    first, *others = _Pieces(printer, width - width_of(_INDENT)).of(formula, "", "")
    lines = [first]
    for piece in others:
        if width_of(longer := f"{lines[-1]} {piece}") <= width:
            lines[-1] = longer
        else:
            lines.append(f"{_INDENT} {piece}")
    return lines


class _Pieces:
    """Cuts a formula until each piece fits. `before` and `after` are the operators and brackets that go with it."""

    def __init__(self, printer: Printer, width: float) -> None:
        self._printer, self._width = printer, width

    def of(self, formula: Any, before: str, after: str) -> list[str]:
        whole = f"{before} {self._printer(formula)} {after}".strip()
        if width_of(whole) <= self._width:
            return [whole]
        if formula.is_Relational:
            return [*self.of(formula.lhs, before, ""), *self.of(formula.rhs, _RELATIONS[formula.rel_op], after)]
        if formula.func in CONNECTIVES:
            word = self._printer.connective(CONNECTIVES[formula.func])
            return self._in_a_row([(word, part) for part in in_reading_order(formula)], before, after)
        if formula.is_Add:
            return self._of_sum(formula, before, after)
        if formula.is_Mul or (formula.is_Pow and formula.exp.is_negative):
            return self._of_product(formula, before, after)
        if formula.is_Pow:
            exponent = str(formula.exp) if formula.exp.is_Rational else self._printer(formula.exp)
            return self.of(formula.base, f"{before} {_OPEN}", f"{_CLOSE}^{{{exponent}}} {after}")
        if formula.is_Function:
            opening = f"{before} {self._printer.function_name(formula)} {_OPEN}"
            return self._in_a_row([(",", argument) for argument in formula.args], opening, f"{_CLOSE} {after}")
        return [whole]

    def _in_a_row(self, operands: list[tuple[str, Any]], before: str, after: str) -> list[str]:
        """Each comes with the operator that joins it to the one before. The first one's is not written."""
        pieces = []
        for place, (operator, operand) in enumerate(operands):
            opening, closing = operator if place else before, after if place == len(operands) - 1 else ""
            if len(operands) > 1 and (operand.is_Add or operand.func in CONNECTIVES):
                opening, closing = f"{opening} {_OPEN}", f"{_CLOSE} {closing}"
            pieces += self.of(operand, opening, closing)
        return pieces

    def _of_sum(self, formula: Any, before: str, after: str) -> list[str]:
        terms = self._printer._as_ordered_terms(formula)
        signed = [("-", -term) if term.could_extract_minus_sign() else ("+", term) for term in terms]
        return self._in_a_row(signed, f"{before} -" if signed[0][0] == "-" else before, after)

    def _of_product(self, formula: Any, before: str, after: str) -> list[str]:
        """A fraction too wide for its bar is written with a slash."""
        number, factors = formula.as_coeff_mul()
        divisors = [factor for factor in factors if factor.is_Pow and factor.exp.is_negative]
        above = [sympy.Integer(abs(number.p)), *(factor for factor in factors if factor not in divisors)]
        below = [sympy.Integer(number.q), *(divisor.base**-divisor.exp for divisor in divisors)]
        before = f"{before} -" if number < 0 else before
        if below == [1]:
            return self._of_factors(above, before, after)
        is_one_factor = len([factor for factor in below if factor != 1]) == 1
        slash, end = (r"\big/", after) if is_one_factor else (rf"\big/ {_OPEN}", f"{_CLOSE} {after}")
        return [*self._of_factors(above, before, ""), *self._of_factors(below, slash, end)]

    def _of_factors(self, factors: list[Any], before: str, after: str) -> list[str]:
        shown = [factor for factor in factors if factor != 1] or [sympy.S.One]
        if len(shown) == 1 and shown[0].is_Add:
            return self.of(shown[0], f"{before} {_OPEN}", f"{_CLOSE} {after}")
        return self._in_a_row([(r"\cdot", factor) for factor in shown], before, after)
