"""One formula in LaTeX, on one line."""

from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter, accepted_latex_functions

from equilibria.formulas.notation import Label, PlusFirst, in_reading_order
from equilibria.formulas.typesetting.symbols import Symbols

CONNECTIVES = {sympy.And: "and", sympy.Or: "or"}


class Printer(PlusFirst, LatexPrinter):
    """For a formula and its parts. Where one of its symbols is a word, a dot stands between all factors."""

    def __init__(self, symbols: Symbols, formula: Any) -> None:
        has_words = any(symbols.is_word(s.name) for s in formula.free_symbols if not isinstance(s, Label))
        super().__init__({"ln_notation": True, "inv_trig_style": "full", "mul_symbol": "dot" if has_words else None})
        self.symbols = symbols

    def __call__(self, formula: Any) -> str:
        return str(self.doprint(formula))

    def connective(self, word: str) -> str:
        return rf"\;\;{self.symbols.words(word, 'rm')}\;\;"

    def function_name(self, function: Any) -> str:
        names = {sympy.log: "ln", sympy.atan: "arctan", sympy.Max: "max", sympy.Min: "min", sympy.Abs: "abs"}
        name = names.get(function.func, function.func.__name__)
        return str(getattr(function, "notation", None) or self._hprint_Function(name))

    def _hprint_Function(self, name: str) -> str:
        return rf"\{name}" if name in (*accepted_latex_functions, "exp", "ln", "max", "min") else rf"\mathrm{{{name}}}"

    def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
        return self.symbols.words(symbol.name, "rm") if isinstance(symbol, Label) else self.symbols[symbol.name]

    def _print_ExpBase(self, power: Any, exp: str | None = None) -> str:
        """Euler's number gets no letter, since e is often a parameter."""
        return self._do_exponent(rf"\exp\left({self._print(power.exp)}\right)", exp)

    def _print_Exp1(self, number: Any, exp: str | None = None) -> str:
        return self._do_exponent(r"\exp\left(1\right)", exp)

    def _print_And(self, statement: Any) -> str:
        parts = in_reading_order(statement)
        written = (rf"\left({self._print(p)}\right)" if p.func in CONNECTIVES else self._print(p) for p in parts)
        return self.connective(CONNECTIVES[statement.func]).join(written)

    _print_Or = _print_And

    def _print_Derivative(self, slope: Any) -> str:
        below = " ".join(rf"\partial {self._print(symbol)}" for symbol in slope.variables)
        order = f"^{{{len(slope.variables)}}}" if len(slope.variables) > 1 else ""
        above = self._print(slope.expr) if slope.expr.is_Symbol else rf"\left({self._print(slope.expr)}\right)"
        return rf"\frac{{\partial{order} {above}}}{{{below}}}"

    def _print_BooleanTrue(self, truth: Any) -> str:
        return self.symbols.words("always" if truth else "never", "rm")

    _print_BooleanFalse = _print_BooleanTrue
