"""Formulas as text: to read, for `sympify`, and in LaTeX."""

import builtins
import keyword
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter, greek_letters_set
from sympy.printing.str import StrPrinter

_GREEK = {name: rf"\{name}" for name in greek_letters_set - {"omicron"}} | {"lam": r"\lambda", "eps": r"\epsilon"}
_GREEK |= {name: rf"\{name}" for name in ("Gamma", "Delta", "Theta", "Lambda", "Pi", "Sigma", "Phi", "Psi", "Omega")}
_GREEK |= {
    unicodedata.lookup(
        f"GREEK {'SMALL' if name.islower() else 'CAPITAL'} LETTER {name.upper().replace('MBD', 'MD')}"
    ): own
    for name, own in _GREEK.items()
    if own[1:] == name
}


class Label(sympy.Symbol):
    """A choice that is no number."""

    def _eval_Eq(self, other: Any) -> Any:
        return sympy.true if self == other else sympy.false


class Figure(sympy.Symbol):
    """Stands in a claim for whichever formula the figure of that name has in each regime."""


class _PlusFirst:
    """Writes a - 2*c, where SymPy's order would give -2*c + a."""

    def _as_ordered_terms(self, expr: Any, order: Any = None) -> list[Any]:
        terms = expr.as_ordered_terms()
        first = next((term for term in terms if not term.could_extract_minus_sign()), terms[0])
        return [first, *(term for term in terms if term is not first)]


class _Readable(_PlusFirst, StrPrinter):
    def _print_Relational(self, relation: Any) -> str:
        return f"{self._print(relation.lhs)} {relation.rel_op.replace('==', '=')} {self._print(relation.rhs)}"

    def _print_And(self, statement: Any) -> str:
        return self._joined(statement, " and ")

    def _print_Or(self, statement: Any) -> str:
        return self._joined(statement, " or ")

    def _joined(self, statement: Any, word: str) -> str:
        parts = sorted(sympy.ordered(statement.args), key=_reading_order)
        return word.join(self._print(part) if part.is_Relational else f"({self._print(part)})" for part in parts)


def _reading_order(statement: Any) -> tuple[bool, str, bool]:
    """Bounds on one symbol come last, together, and the lower first."""
    is_bound = statement.is_Relational and statement.lhs.is_Symbol
    return is_bound, statement.lhs.name if is_bound else "", is_bound and "<" in statement.rel_op


class _Exchangeable(_PlusFirst, StrPrinter):
    def _print_Symbol(self, symbol: Any) -> str:
        """To `sympify`, beta, gamma and N are functions, and q[0] is an index."""
        name = symbol.name
        taken = keyword.iskeyword(name) or name in sympy.__all__ or hasattr(builtins, name)
        return name if name.isidentifier() and name.isascii() and not taken else f"Symbol({name!r})"


class _LatexPrinter(_PlusFirst, LatexPrinter):
    def _print_Symbol(self, symbol: Any, style: str = "plain") -> str:
        return latex_words(symbol.name) if isinstance(symbol, Label) else latex_name(symbol.name)


def readable(formula: Any) -> str:
    return str(_Readable().doprint(formula)).replace("**", "^")


def all_of(statements: Iterable[Any]) -> str:
    """As a list in one line."""
    return ", ".join(f"({readable(s)})" if isinstance(s, sympy.Or) else readable(s) for s in statements)


def exchangeable(formula: Any) -> str:
    """In SymPy's own functions, so that `sympify` reads it back."""
    plain = formula.replace(lambda part: hasattr(part, "notation"), lambda part: part.rewrite(sympy.erf, deep=False))
    return str(_Exchangeable().doprint(plain))


def latex(formula: Any) -> str:
    return str(_LatexPrinter({"ln_notation": True}).doprint(formula))


def latex_name(name: str, payoff: str = r"\pi") -> str:
    r"""theta_1 and theta1 are \theta_{1}, q[0] is q_{0}, and a word is set as one."""
    if name.startswith("optimum_"):
        return rf"{{{latex_name(name.removeprefix('optimum_'))}}}^{{\circ}}"
    for prefix, letter in ("payoff_", payoff), ("shadow_price_", r"\lambda"):
        if name.startswith(prefix):
            return f"{letter}_{{{_subscript(re.findall(r'[^][_,]+', name.removeprefix(prefix)))}}}"
    stem, tail = re.fullmatch(r"(.*?)_?(\d*(?:\[.*\]|\..*)?)", name, re.DOTALL).groups()  # type: ignore[union-attr]
    head, *rest = [word for word in stem.split("_") if word] or [name]
    if len(head) > 1 and head not in _GREEK:
        head, rest = rf"\mathit{{{_escaped(' '.join([head, *rest]))}}}", []
    rest += re.findall(r"[^][.,]+", tail) if stem else []
    return _GREEK.get(head, head) + (f"_{{{_subscript(rest)}}}" if rest else "")


def latex_words(text: str) -> str:
    return rf"\mathrm{{{_escaped(text)}}}"


def _subscript(words: list[str]) -> str:
    def written(word: str) -> str:
        return _GREEK.get(word) or (
            word if word.isdigit() or (len(word) == 1 and word.isalpha()) else rf"\mathrm{{{_escaped(word)}}}"
        )

    return ",".join(map(written, words))


def _escaped(text: str) -> str:
    return re.sub(r"[ #$%&_{}]", r"\\\g<0>", re.sub(r"[\\^~]", " ", text))
