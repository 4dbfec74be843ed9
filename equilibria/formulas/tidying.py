"""A formula as a paper would print it: factored, with each factor positive, and long ones collected."""

import functools
import itertools
from collections.abc import Iterable

import sympy
from sympy import Expr, S

from equilibria.formulas.algebra import Factors, has_kernel, normal, oriented, polynomials
from equilibria.tracing.symbols.numbers import Point
from equilibria.tracing.symbols.terms import Inequality

_DEPTH = 2  # Of brackets within a factor.
_MOST_TERMS = 150  # No grouping makes a longer factor readable.


class Tidier:
    def __init__(self, point: Point) -> None:
        self.point, self._sum, self._tidied = point, functools.cache(self._collected), functools.cache(self._shortest)

    def __call__(self, formula: Expr, depth: int = _DEPTH) -> Expr:
        return self._tidied(formula, depth)

    def _shortest(self, formula: Expr, depth: int) -> Expr:
        number, powers = oriented(formula, self.point)
        if surd := _as_one_surd(number, powers):
            rest = Factors(S.One, tuple((factor, power) for factor, power in powers if not _is_surd(factor)))
            above, below = surd.as_numer_denom()
            return _scaled(1 / below, above * self(rest.formula, depth))
        parts = [self._sum(factor, depth) ** power if factor.is_Add else factor**power for factor, power in powers]
        forms = [_scaled(number, self._product(parts))]
        if depth == _DEPTH and len(terms := _by_kernels(Factors(number, powers))) > 1:
            forms.append(sympy.Add(*(self(term, depth - 1) for term in terms)))
        return min(forms, key=sympy.count_ops) if len(forms) > 1 else forms[0]

    def condition(self, inequality: Inequality) -> Expr:
        """With each term on the side where it is added."""
        slack = _without_functions(inequality.slack)
        if len(slack.free_symbols) == 1 and (slope := slack.diff(*slack.free_symbols)).is_number:
            slack /= abs(slope)
            forms = [_sides(slack.expand())]
        else:
            forms = [tuple(map(self, _sides(slack))), _sides(self._sum(slack, _DEPTH))]
            if (
                slack.is_Add
                and len(slack.args) == 2
                and any(not power.exp.is_number for power in slack.atoms(sympy.Pow))
            ):
                more, less = _sides(slack)
                forms += [(self(more / less), S.One), (S.One, self(less / more))] * (self.point.sign(less) > 0)
        more, less = min(forms, key=lambda sides: sum(map(sympy.count_ops, sides)))
        if more.is_number:
            return (sympy.Lt if inequality.strict else sympy.Le)(less, more, evaluate=False)
        return (sympy.Gt if inequality.strict else sympy.Ge)(more, less, evaluate=False)

    def _collected(self, factor: Expr, depth: int) -> Expr:
        """The shortest of its groupings by the powers of one variable."""
        terms = sympy.Add.make_args(factor)
        forms = [sympy.Add(*(self(term, 0) for term in terms))]
        if len(logarithms := [term for term in terms if _is_logarithm(term)]) > 1:
            others = [self(term, 0) for term in terms if term not in logarithms]
            forms = [sympy.Add(sympy.log(self(_product_of(logarithms)), evaluate=False), *others)]
        if depth and 2 < len(terms) <= _MOST_TERMS:
            [whole] = polynomials(factor)
            for place, (variable, degree) in enumerate(zip(whole.ring.symbols, whole.degrees(), strict=True)):
                parts = [whole.coeff_wrt(place, power).as_expr() * variable**power for power in range(degree + 1)]
                if 1 < len(parts := [part for part in parts if part]) < len(terms):
                    forms.append(sympy.Add(*(self(part, depth - 1) for part in parts)))
        return min(forms, key=sympy.count_ops) if len(forms) > 1 else forms[0]

    def _product(self, parts: Iterable[Expr]) -> Expr:
        """With the powers of one base joined, and then the bases of one power."""
        plain, exponents = list[Expr](), dict[Expr, Expr]()
        for part in parts:
            base, exponent = part.as_base_exp()
            if not exponent.is_Integer:
                base = self(base)
                exponents[base] = exponents.get(base, S.Zero) + exponent
            elif base.is_Function:
                plain.append(base.func(*map(self, base.args)) ** exponent)
            else:
                plain.append(part)
        for part in list(plain):
            base, exponent = part.as_base_exp()
            joins = base in exponents and (not exponents[base].is_Rational or exponents[base] * exponent < 0)
            if (
                joins
                and sympy.count_ops(self(exponents[base] + exponent)) <= sympy.count_ops(self(exponents[base])) + 2
            ):
                exponents[base] += exponent
                plain.remove(part)
        bases: dict[Expr, Expr] = {}
        for base, exponent in exponents.items():
            sign = 1 if base == S.Exp1 else self.point.sign(exponent) or 1
            size = normal(sign * exponent)
            bases[size] = bases.get(size, S.One) * base**sign
        return sympy.Mul(*plain, *(self._power(base, self(size)) for size, base in bases.items()))

    @staticmethod
    def _power(base: Expr, exponent: Expr) -> Expr:
        if all(part.is_Pow and part.exp == -1 for part in sympy.Mul.make_args(base)):
            return Tidier._power(1 / base, -exponent)
        return sympy.Pow(base, exponent, evaluate=not base.is_Mul)


def _is_surd(factor: Expr) -> bool:
    return bool(factor.is_number and factor.is_algebraic)


def _as_one_surd(number: Expr, powers: Iterable[tuple[Expr, int]]) -> Expr | None:
    """The factors that are sums of roots of numbers, multiplied out, if that is shorter."""
    surds = [(factor, power) for factor, power in powers if _is_surd(factor)]
    if not any(factor.has(sympy.Add) for factor, _ in surds):
        return None
    product = Factors(number, tuple(surds)).formula
    denested = number * sympy.Mul(*(sympy.radsimp(sympy.sqrtdenest(factor) ** power) for factor, power in surds))
    joined = sympy.together(sympy.expand(denested))
    return joined if sympy.count_ops(joined) < sympy.count_ops(product) else None


def _by_kernels(whole: Factors) -> list[Expr]:
    """A term for each product of kernels, as in mean + sd·Φ⁻¹(chance), where one factor is a sum of such."""
    sums = [(factor, power) for factor, power in whole.powers if factor.is_Add and has_kernel(factor)]
    if len(sums) != 1 or sums[0][1] != 1:
        return []
    rest = whole._replace(powers=tuple(pair for pair in whole.powers if pair not in sums)).formula
    grouped: dict[Expr, Expr] = {}
    for term in sums[0][0].args:
        functions = sympy.Mul(*(part for part in sympy.Mul.make_args(term) if has_kernel(part)))
        grouped[functions] = grouped.get(functions, S.Zero) + term
    for first, second in itertools.combinations([kernel for kernel in grouped if isinstance(kernel, sympy.log)], 2):
        if {first, second} <= grouped.keys() and normal(grouped[first] / first + grouped[second] / second) == 0:
            grouped[first] += grouped.pop(second)  # They make the logarithm of a ratio.
    return [rest * part for part in grouped.values()]


def _is_logarithm(term: Expr) -> bool:
    return isinstance(term, sympy.log) or isinstance(-term, sympy.log)


def _product_of(logarithms: Iterable[Expr]) -> Expr:
    return sympy.Mul(*(logarithm.args[0] ** sign for sign, logarithm in (term.as_coeff_Mul() for term in logarithms)))


def _sides(slack: Expr) -> tuple[Expr, Expr]:
    terms = sympy.Add.make_args(slack)
    less = [term for term in terms if term.as_coeff_Mul()[0] < 0]
    negated = (_scaled(-number, rest) for number, rest in (term.as_coeff_Mul() for term in less))
    return sympy.Add(*(term for term in terms if term not in less)), sympy.Add(*negated)


def _without_functions(slack: Expr) -> Expr:
    """Something of the same sign, where logarithms are compared, or square roots."""
    terms = sympy.Add.make_args(slack)
    if all(map(_is_logarithm, terms)):
        more, less = _product_of(terms).as_numer_denom()
        return sympy.expand(more - less)
    parts = [part for term in terms for part in sympy.Mul.make_args(term) if not part.is_Rational]
    if len(terms) == 2 and all(part.is_Pow and part.exp == S.Half for part in parts):
        more, less = _sides(slack)
        return sympy.expand(more**2 - less**2)
    return slack


def _scaled(number: Expr, rest: Expr) -> Expr:
    """SymPy would multiply a number into a sum."""
    return sympy.Mul(number, rest, evaluate=False) if rest.is_Add and abs(number) != 1 else number * rest
