"""A user's claim, as text or from SymPy, in one derivation's own symbols and exact numbers."""

import ast
import itertools
import operator
import re
from typing import Any

import sympy
from sympy import Expr, Symbol
from sympy.logic.boolalg import Boolean

from equilibria.errors import InputError, suggestion
from equilibria.formulas.elimination import Coincidence
from equilibria.formulas.region import Region, is_unknown
from equilibria.tracing.symbols.numbers import exact

_FUNCTIONS = {name: getattr(sympy, name) for name in ("sqrt", "exp", "log", "Abs", "Min", "Max", "Eq", "Ne")}
_FUNCTIONS |= {"abs": sympy.Abs, "min": sympy.Min, "max": sympy.Max}
_CONNECTIVES = {name: getattr(sympy, name) for name in ("And", "Or", "Not", "Implies")}
_WORDS = ("and", "or", "not", "diff")
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
    ast.Lt: sympy.Lt,
    ast.LtE: sympy.Le,
    ast.Gt: sympy.Gt,
    ast.GtE: sympy.Ge,
    ast.Eq: sympy.Eq,
    ast.NotEq: sympy.Ne,
    ast.And: sympy.And,
    ast.Or: sympy.Or,
    ast.Not: sympy.Not,
    ast.BitAnd: sympy.And,
    ast.BitOr: sympy.Or,
    ast.Invert: sympy.Not,
}


class Statements:
    """`meanings` are the values that were put in for symbols, which in another derivation may be free parameters."""

    def __init__(self, region: Region, figures: dict[str, Expr]) -> None:
        parameters, self._region = region.parameters, region
        self.meanings: list[Any] = []
        self._names = {name: exact(float(value)) for name, value in parameters.values.items()} | figures
        self._names |= parameters.symbols | {own.name: own for own in region.implicit}

    def read(self, claim: Any) -> Any:
        """With figures and held parameters put in."""
        if isinstance(claim, bool):
            raise InputError(
                f"The claim is just {claim}, since Python's == and != compare how formulas are written. "
                'Use sympy.Eq(a, b) or sympy.Ne(a, b), or text such as "q1 != q2".'
            )
        if not _is_statement(statement := self._parsed(claim) if isinstance(claim, str) else claim):
            raise InputError(f'A claim is an inequality, such as found["q1"] >= found["q2"], not {claim!r:.60}.')
        if isinstance(claim, str):
            return statement
        for own in filter(is_unknown, claim.free_symbols - set(self._region.unknowns.values())):
            raise InputError(
                f"The claim holds the {own} of another derivation, which has no closed form, and test cannot follow "
                "two sets of equations. Compare the two in numbers, with at or regions."
            )
        symbols = {own: self._names.get(own.name, Symbol(own.name, real=True)) for own in claim.free_symbols}
        self.meanings += [
            sympy.Eq(own, symbols[own], evaluate=False)
            for own in sorted(symbols, key=str)
            if str(symbols[own]) != own.name
        ]
        return claim.xreplace(symbols | {number: exact(float(number)) for number in claim.atoms(sympy.Float)})

    def _parsed(self, text: str) -> Any:
        """Names such as demand.sd and q[0] first get aliases that Python's grammar takes for one name."""
        known: dict[str, Expr] = {}

        def aliased(match: re.Match[str]) -> str:
            if (name := match[0]) in self._names:
                known[alias := f"x{len(known)}"] = self._names[name]
                return alias
            if name not in (*_FUNCTIONS, *_CONNECTIVES, *_WORDS):
                hint = suggestion(name, self._names)
                raise InputError(f'The claim names "{name}", which is no figure or parameter. {hint}')
            return name

        plain = re.sub(r"(?<![\w.])[^\W\d]\w*(?:\.\w+|\[[\d,]+\])?", aliased, text.replace("^", "**"))
        try:
            return self._built(ast.parse(re.sub(r"(?<![<>=!])=(?!=)", "==", plain).strip(), mode="eval").body, known)
        except InputError:
            raise
        except (SyntaxError, LookupError, TypeError, ValueError, RecursionError):
            raise InputError(
                f'The claim "{text}" cannot be read. Write it as "q1 >= q2", and join several as "a > 1 and b < 2".'
            ) from None

    def _built(self, node: ast.expr, known: dict[str, Expr]) -> Any:
        def applied(function: Any, *operands: ast.expr) -> Any:
            parts = [self._built(operand, known) for operand in operands]
            if any(_is_statement(part) != (function in _CONNECTIVES.values()) for part in parts):
                raise TypeError  # As in a > 1 & b < 2, which joins 1 with b.
            return function(*parts)

        match node:
            case ast.Name(name):
                return known[name]
            case ast.Constant(int() | float() as number):
                return sympy.Rational(str(number))
            case ast.UnaryOp(sign, operand):
                return applied(_OPERATORS[type(sign)], operand)
            case ast.BinOp(left, sign, right):
                return applied(_OPERATORS[type(sign)], left, right)
            case ast.BoolOp(sign, operands):
                return applied(_OPERATORS[type(sign)], *operands)
            case ast.Compare(first, signs, others):
                links = zip(signs, itertools.pairwise([first, *others]), strict=True)
                return sympy.And(*(applied(_OPERATORS[type(sign)], *pair) for sign, pair in links))
            case ast.Call(ast.Name(name), operands, []):
                return applied((_FUNCTIONS | _CONNECTIVES | {"diff": self._slope})[name], *operands)
        raise TypeError

    def _slope(self, formula: Expr, first: Expr, *others: Expr) -> Expr:
        """As the whole equilibrium moves. The arguments are those of SymPy's `diff`."""
        symbols = [first]
        for own in others:
            symbols += symbols[-1:] * (int(own) - 1) if own.is_Integer and own > 0 else [own]
        for own in symbols:
            if own not in self._region.symbols:
                raise InputError(
                    "diff takes a figure and a parameter that is a symbol, as in diff(q1, cost). "
                    + suggestion("", self._region.parameters.symbols)
                )
            try:
                formula = self._region.piece.slope(formula, own)
            except Coincidence:
                raise InputError(f"The equations do not settle how the equilibrium moves with {own}.") from None
        return formula


def _is_statement(value: Any) -> bool:
    """To SymPy, a bare symbol is one too."""
    return isinstance(value, Boolean) and not value.is_Symbol
