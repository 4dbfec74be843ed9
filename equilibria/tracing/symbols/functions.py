"""The standard normal distribution as a paper writes it: Φ, its density φ, and its inverse."""

import math
from typing import Any

import sympy
from scipy import special


class _NormalFunction(sympy.Function):
    """Each is another name for an expression in erf, which serves for text that other programs read."""

    is_real = True
    notation: str

    def _eval_evalf(self, precision: int) -> Any:
        return self.rewrite(sympy.erf)._eval_evalf(precision)

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        text = rf"{self.notation}\left({printer._print(self.args[0])}\right)"
        return text if exp is None else f"{text}^{{{exp}}}"


class Phi(_NormalFunction):
    notation, _imp_ = r"\Phi", staticmethod(special.ndtr)

    @classmethod
    def eval(cls, z: Any) -> Any:
        if z == 0:
            return sympy.S.Half
        if isinstance(z, Phi_inverse):
            return z.args[0]
        return 1 - cls(-z) if z.could_extract_minus_sign() else None

    def fdiff(self, argindex: int = 1) -> Any:
        return phi(self.args[0])

    def _eval_rewrite_as_erf(self, z: Any, **hints: Any) -> Any:
        return (1 + sympy.erf(z / sympy.sqrt(2))) / 2


class phi(_NormalFunction):
    notation = r"\varphi"

    @staticmethod
    def _imp_(z: Any) -> Any:
        return math.e ** (-z * z / 2) / math.sqrt(2 * math.pi)

    @classmethod
    def eval(cls, z: Any) -> Any:
        if z == 0:
            return 1 / sympy.sqrt(2 * sympy.pi)
        return cls(-z) if z.could_extract_minus_sign() else None

    def fdiff(self, argindex: int = 1) -> Any:
        return -self.args[0] * self

    def _eval_rewrite_as_erf(self, z: Any, **hints: Any) -> Any:
        return sympy.exp(-(z**2) / 2) / sympy.sqrt(2 * sympy.pi)


class Phi_inverse(_NormalFunction):
    notation, _imp_ = r"\Phi^{-1}", staticmethod(special.ndtri)

    @classmethod
    def eval(cls, chance: Any) -> Any:
        if chance == sympy.S.Half:
            return sympy.S.Zero
        return chance.args[0] if isinstance(chance, Phi) else None

    def fdiff(self, argindex: int = 1) -> Any:
        return 1 / phi(self)

    def _eval_rewrite_as_erf(self, chance: Any, **hints: Any) -> Any:
        return sympy.sqrt(2) * sympy.erfinv(2 * chance - 1)


def with_densities(formula: Any) -> Any:
    """With φ(z) for an exponential that spells it out beside Φ(z). Otherwise their slopes would not cancel."""
    written = {
        power: sympy.sqrt(2 * sympy.pi) * phi(z)
        for z in (own.args[0] for own in formula.atoms(Phi))
        for power in formula.atoms(sympy.exp)
        if sympy.cancel(power.exp + z**2 / 2) == 0
    }
    return formula.xreplace(written)
