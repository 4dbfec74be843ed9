"""What a referee can check of a proven inequality: the factored difference of its sides, and each factor's sign."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import sympy
from sympy import Expr

from equilibria.formulas.algebra import factors
from equilibria.formulas.notation import readable
from equilibria.formulas.prover import QUICK, Prover
from equilibria.results.layout import cell

# The strongest first. Each has the relation that denies it.
_SIGNS = {">": "<=", "<": ">=", ">=": "<", "<=": ">"}
NOT_BY_FACTORS = "The factors' signs alone do not settle it. Z3 proved the sign of the product."


@dataclass(frozen=True)
class ProofStep:
    """One inequality of a claim, within one regime.

    Attributes:
        regime: Which it is, in words. A claim that compares cases has one of each.
        difference: The side that is claimed to be the larger, less the other, as a product. None if the claim
            is evident once the formulas are put in.
        signs: A SymPy inequality for each factor whose sign is fixed there. Each of them is proven.
        follows: Whether these alone give the claim. If not, Z3 decided the product as a whole.
    """

    regime: str
    difference: Expr | None
    signs: list[Any]
    follows: bool

    @property
    def opening(self) -> str:
        """The words that come before the difference."""
        words = "claim is evident from the formulas." if self.difference is None else "difference is"
        return f"In {self.regime}, the {words}" if self.regime else f"The {words}"

    def lines(self) -> Iterator[str]:
        yield cell(self.opening + ("" if self.difference is None else f" {readable(self.difference)}"))
        yield from (f"  {readable(sign)}" for sign in self.signs)
        if not self.follows:
            yield f"  {NOT_BY_FACTORS}"


@dataclass(frozen=True, repr=False)
class Proof:
    """`Claim.proof`. It has `steps`: one for each inequality of the claim, in each regime."""

    steps: list[ProofStep]

    def __repr__(self) -> str:
        return "\n".join(line for step in self.steps for line in step.lines())


def steps_of(statement: Any, regime: str, premises: Sequence[Any], prover: Prover) -> list[ProofStep] | None:
    """For a statement that is proven under the premises. None unless it is one or more inequalities or equations."""
    if statement == sympy.true:  # SymPy saw it at once, as where both sides are the same formula.
        return [ProofStep(regime, None, [], follows=True)]
    relations = list(sympy.ordered(sympy.And.make_args(statement)))
    if not all(relation.is_Relational and relation.rel_op != "!=" for relation in relations):
        return None
    return [_step(relation, regime, premises, prover) for relation in relations]


def _step(relation: Any, regime: str, premises: Sequence[Any], prover: Prover) -> ProofStep:
    larger, smaller = (relation.rhs, relation.lhs) if "<" in relation.rel_op else relation.args
    number, powers = factors(larger - smaller)
    is_strict, follows = "=" not in relation.rel_op, relation.rel_op != "==" or not number
    product, signs = [], []
    for factor, power in powers:
        sign = _sign_of(factor, premises, prover)
        if sign and "<" in sign:  # It is turned round, so that a reader multiplies only positive factors.
            factor, sign, number = -factor, sign.replace("<", ">"), number * (-1) ** (power % 2)
        product.append(factor if power == 1 else sympy.Pow(factor, power, evaluate=False))
        signs += [sympy.Rel(factor, 0, sign, evaluate=False)] if sign and not factor.is_number else []
        follows &= sign == ">" or (not is_strict and (sign is not None or power % 2 == 0))
    return ProofStep(regime, _product(number, product), signs, bool(follows and number >= 0))


def _sign_of(factor: Expr, premises: Sequence[Any], prover: Prover) -> str | None:
    for sign, denial in _SIGNS.items():
        if prover.search([*premises, sympy.Rel(factor, 0, denial, evaluate=False)], QUICK) == "none":
            return sign
    return None


def _product(number: Expr, parts: list[Expr]) -> Expr:
    """Without multiplying the number into a sum."""
    parts = parts if number == 1 and parts else [number, *parts]
    return sympy.Mul(*parts, evaluate=False)
