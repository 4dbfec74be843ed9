"""A user's claim, as text or from SymPy, in one regime's own symbols and exact numbers."""

import ast
import itertools
import operator
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import sympy
from sympy import Expr, Symbol
from sympy.logic.boolalg import Boolean

from equilibria.errors import InputError, suggestion
from equilibria.formulas.domain import is_unknown
from equilibria.formulas.elimination import Coincidence
from equilibria.formulas.kinks import unfolded, with_sides
from equilibria.formulas.notation import Figure, Label
from equilibria.tracing.symbols.numbers import exact

_FUNCTIONS = {name: getattr(sympy, name) for name in ("sqrt", "exp", "log", "Abs", "Min", "Max", "Eq", "Ne")}
_FUNCTIONS |= {"abs": sympy.Abs, "min": sympy.Min, "max": sympy.Max}
_CONNECTIVES = {name: getattr(sympy, name) for name in ("And", "Or", "Not", "Implies")}
_WORDS = ("and", "or", "not", "diff", "True", "False")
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
_QUOTED = r"""'[^']*'|"[^"]*\""""
_NAME = r"[^\W\d]\w*(?:\.\w+|\[[\d,]+\])*"


class LeftOpen(InputError):
    """The claim names a figure that has no formula in this regime."""


class Statement(NamedTuple):
    """
    Attributes:
        shown: With figures and held parameters put in.
        logic: The same without kinks: `abs`, `max` and their slopes are taken case by case.
        divisors: All that it divides by, even where that cancels.
        pieces: For each `Piecewise` in it, that one of its pieces applies.
        meanings: The values that were put in for symbols, which in another derivation may be free parameters.
    """

    shown: Any
    logic: Any
    divisors: list[Expr]
    pieces: list[Any]
    meanings: list[Any]


class Vocabulary(NamedTuple):
    """
    Attributes:
        names: The formula of each figure and parameter. None is a figure that has none here.
        symbols: The parameters that slopes may be taken in.
        slope: Gives one, as the whole equilibrium moves.
        unknowns: The decisions without a closed form, as users get them.
        options: Those of the finite decisions.
    """

    names: Mapping[str, Expr | None]
    symbols: Collection[Symbol]
    slope: Callable[[Expr, Symbol], Expr] = sympy.diff
    unknowns: Collection[Symbol] = ()
    options: Collection[Any] = ()

    def read(self, claim: Any) -> Statement:
        if isinstance(claim, bool):
            raise InputError(
                f"The claim is just {claim}, since Python's == and != compare how formulas are written. "
                'Use sympy.Eq(a, b) or sympy.Ne(a, b), or text such as "q1 != q2".'
            )
        parser = _Parser(self)
        if not _is_statement(statement := parser.parsed(claim) if isinstance(claim, str) else claim):
            raise InputError(f'A claim is an inequality, such as found["q1"] >= found["q2"], not {claim!r:.60}.')
        if isinstance(claim, str):
            return Statement(statement, unfolded(statement), parser.divisors, [], [])
        values = self._values_in(claim)
        shown = claim.xreplace(values | {number: exact(float(number)) for number in claim.atoms(sympy.Float)})
        divisors = [power.base.xreplace(values) for power in sympy.ordered(_powers_in(claim)) if power.exp.is_negative]
        meanings = [
            sympy.Eq(old, new, evaluate=False)
            for old, new in values.items()
            if str(new) != old.name and not isinstance(old, Figure)
        ]
        pieces = [sympy.Or(*(case for _, case in part.args)) for part in sympy.ordered(shown.atoms(sympy.Piecewise))]
        return Statement(shown, unfolded(shown), divisors, [unfolded(case) for case in pieces], meanings)

    def formula(self, name: str) -> Expr:
        if (formula := self.names[name]) is None:
            raise LeftOpen(f"{name} has no formula")
        return formula

    def _values_in(self, claim: Any) -> dict[Symbol, Expr]:
        for symbol in filter(is_unknown, claim.free_symbols - set(self.unknowns)):
            raise InputError(
                f"The claim holds the {symbol} of another derivation, which has no closed form, and test cannot follow "
                "two sets of equations. Compare the two in numbers, with at or regions."
            )
        symbols = sorted((symbol for symbol in claim.free_symbols if not isinstance(symbol, Label)), key=str)
        return {s: self.formula(s.name) if s.name in self.names else Symbol(s.name, real=True) for s in symbols}


def as_written(claim: Any, names: Iterable[str]) -> Any:
    """The claim in SymPy, with names for its figures. It stays text if it compares labels, or would fold away."""
    if not isinstance(claim, str):
        return claim
    symbols = {name: Symbol(name) for name in names}
    try:
        statement = _Parser(Vocabulary(symbols, list(symbols.values()), sympy.Derivative)).parsed(claim)
    except InputError:
        return claim
    decimals = {sympy.Rational(text): sympy.Float(text) for text in re.findall(r"(?<![\w.])\d*\.\d+", claim)}
    typed = {number: decimal for number, decimal in decimals.items() if not number.is_Integer}
    return statement.xreplace(typed) if statement.free_symbols else claim


def _powers_in(formula: Any) -> set[Expr]:
    """Other than those within a Piecewise, whose conditions keep its formulas defined."""
    if isinstance(formula, sympy.Piecewise):
        return set()
    return set([formula] if formula.is_Pow else []).union(*map(_powers_in, formula.args))


class _Parser:
    """For one text."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary, self._aliases = vocabulary, dict[str, str]()
        self.divisors: list[Expr] = []

    def parsed(self, text: str) -> Any:
        """Names such as demand.sd and q[0] first get aliases that Python's grammar takes for one name."""
        known = "|".join(map(re.escape, sorted(self._vocabulary.names, key=len, reverse=True))) or "(?!)"
        words = rf"{_QUOTED}|(?<![\w.])(?:(?:{known})(?![\w.[])|{_NAME})|\^|(?<![<>=!])=(?!=)"
        try:
            return self._built(ast.parse(re.sub(words, self._in_python, text).strip(), mode="eval").body)
        except InputError:
            raise
        except (SyntaxError, LookupError, TypeError, ValueError, RecursionError):
            raise InputError(
                f'The claim "{text}" cannot be read, or is undefined in a whole regime. Write it as "q1 >= q2", and '
                'join several as "a > 1 and b < 2".'
            ) from None

    def _in_python(self, match: re.Match[str]) -> str:
        if (word := match[0]) in self._vocabulary.names:
            self._aliases[alias := f"x{len(self._aliases)}"] = word
            return alias
        if word[0] in "'\"^=" or word in (*_FUNCTIONS, *_CONNECTIVES, *_WORDS):
            return {"^": "**", "=": "=="}.get(word, word)
        hint = suggestion(word, self._vocabulary.names)
        raise InputError(f'The claim names "{word}", which is no figure or parameter. {hint}')

    def _built(self, node: ast.expr) -> Any:
        match node:
            case ast.Name(alias):
                return self._vocabulary.formula(self._aliases[alias])
            case ast.Constant(str() as option):
                return self._label(option)
            case ast.Constant(bool() as truth):
                return sympy.Integer(truth)
            case ast.Constant(int() | float() as number):
                return sympy.Rational(str(number))
            case ast.UnaryOp(sign, operand):
                return self._applied(_OPERATORS[type(sign)], operand)
            case ast.BinOp(left, sign, right):
                return self._applied(_OPERATORS[type(sign)], left, right)
            case ast.BoolOp(sign, operands):
                return self._connected(_OPERATORS[type(sign)], operands)
            case ast.Compare(first, signs, others):
                links = zip(signs, itertools.pairwise([first, *others]), strict=True)
                return sympy.And(*(self._applied(_OPERATORS[type(sign)], *pair) for sign, pair in links))
            case ast.Call(ast.Name(name), operands, []):
                return self._applied((_FUNCTIONS | _CONNECTIVES | {"diff": self._slope})[name], *operands)
        raise TypeError

    def _connected(self, connective: Any, operands: list[ast.expr]) -> Any:
        """As in Python, nothing is read after an operand that settles it, so "q == 0 or p/q > 1" is safe."""
        parts = []
        for operand in operands:
            parts.append(self._applied(connective, operand))
            if parts[-1] == ~connective.identity:
                break
        return connective(*parts)

    def _label(self, option: str) -> Label:
        known = [str(known) for known in self._vocabulary.options if not isinstance(known, Real)]
        if option not in known:
            raise InputError(
                f'The claim names "{option}", which is no option of a decision. {suggestion(option, known)}'
            )
        return Label(option)

    def _applied(self, function: Any, *operands: ast.expr) -> Any:
        parts = [self._built(operand) for operand in operands]
        if any(_is_statement(part) != (function in _CONNECTIVES.values()) for part in parts):
            raise TypeError  # As in a > 1 & b < 2, which joins 1 with b.
        are_labels = [isinstance(part, Label) for part in parts]
        has_numbers = any(isinstance(option, Real) for option in self._vocabulary.options)
        if any(are_labels) and not (function in (sympy.Eq, sympy.Ne) and (all(are_labels) or has_numbers)):
            raise InputError("A choice that is no number can only be compared with == or !=, as in mode == 'agency'.")
        if function is operator.truediv:
            self.divisors.append(parts[1])
        elif function is operator.pow and parts[1].is_negative:
            self.divisors.append(parts[0])
        if self.divisors and self.divisors[-1] == 0:
            raise ZeroDivisionError
        return function(*parts)

    def _slope(self, formula: Expr, first: Expr, *others: Expr) -> Expr:
        """The arguments are those of SymPy's `diff`."""
        symbols, formula = [first], with_sides(formula)
        for other in others:
            symbols += symbols[-1:] * (int(other) - 1) if other.is_Integer and other > 0 else [other]
        for symbol in symbols:
            if symbol not in self._vocabulary.symbols:
                raise InputError(
                    "diff takes a figure and a parameter that is a symbol, as in diff(q1, cost). "
                    + suggestion("", self._vocabulary.symbols)
                )
            try:
                formula = self._vocabulary.slope(formula, symbol)
            except Coincidence:
                raise InputError(f"The equations do not settle how the equilibrium moves with {symbol}.") from None
        return formula


def _is_statement(value: Any) -> bool:
    """To SymPy, a bare symbol is one too."""
    return isinstance(value, Boolean) and not value.is_Symbol
