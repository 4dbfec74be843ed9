"""The symbol of each name, as a paper would choose it. No two names share one."""

import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from equilibria.errors import InputError, listing, suggestion
from equilibria.formulas.typesetting.words import GREEK, WordWriter, for_pdflatex

_PARTS = re.compile(r"(?P<stem>.*?)_?(?P<indices>[0-9]*(?:\[.*\]|\..*)?)", re.DOTALL)
_SUBSCRIPTED = ("payoff_", "shadow_price_")


class Symbols:
    r"""theta_1 and theta1 are \theta_{1}, q[0] is q_{0}, and a word is set as one.

    Args:
        names: All that appear together. Of those that would look alike, all but one are spelled out.
        chosen: The user's own LaTeX for some of them, or for a player or a case.
        cases: What the name of a figure may start with, as in "direct.w".
        payoff: The letter of a payoff.
        constants: Symbols that the formulas need for something else.
    """

    def __init__(
        self,
        names: Iterable[str],
        chosen: Mapping[str, str] | None = None,
        *,
        cases: Collection[str] = (),
        payoff: str = r"\pi",
        constants: Collection[str] = (),
        words: WordWriter = for_pdflatex,
    ) -> None:
        self.words, self._chosen, self._cases, self._payoff = words, dict(chosen or {}), cases, payoff
        self._spelled: set[str] = set()
        taken = {*constants, *self._chosen.values()}
        for name in sorted(set(names) - set(self._chosen), key=_claim_to_its_symbol):
            if (symbol := self[name]) in taken:
                self._spelled.add(name)
            taken.add(symbol)

    def __getitem__(self, name: str) -> str:
        if name in self._chosen:
            return self._chosen[name]
        if name in self._spelled:
            return self.words(name, "it" if len(name) > 1 else "rm")
        for case in self._cases:
            if name.startswith(f"{case}."):
                return _raised(self[name.removeprefix(f"{case}.")], self._script([case]))
        if name.startswith("optimum_"):
            return _raised(self[name.removeprefix("optimum_")], r"\circ")
        for prefix, letter in zip(_SUBSCRIPTED, (self._payoff, r"\lambda"), strict=True):
            if name.startswith(prefix):
                return f"{letter}_{{{self._script(re.findall(r'[^][,]+', name.removeprefix(prefix)))}}}"
        return self._with_subscripts(name)

    def is_word(self, name: str) -> bool:
        """Whether its letters could pass for factors."""
        return self[name].startswith((r"\mathit", r"\textit", r"\mathrm", r"\text"))

    def _with_subscripts(self, name: str) -> str:
        stem, indices = _PARTS.fullmatch(name).groups()  # type: ignore[union-attr]
        if not stem.strip("_"):
            return self.words(name, "it")
        head, *rest = filter(None, stem.split("_"))
        if stem in self._chosen:
            symbol, rest = f"{{{self._chosen[stem]}}}", []
        elif head in GREEK or _is_letter(head):
            symbol = GREEK.get(head, head)
        else:
            symbol, rest = self.words("_".join([head, *rest]), "it"), []
        subscripts = [*rest, *re.findall(r"[^][.,]+", indices)]
        return f"{symbol}_{{{self._script(subscripts)}}}" if subscripts else symbol

    def _script(self, parts: list[str]) -> str:
        def written(part: str) -> str:
            is_plain = _is_letter(part) or (part.isascii() and part.isdigit())
            return self._chosen.get(part) or GREEK.get(part) or (part if is_plain else self.words(part, "rm"))

        return ",".join(map(written, parts))


def _raised(symbol: str, superscript: str) -> str:
    base = f"{{{symbol}}}" if "^" in symbol or "'" in symbol else symbol
    return f"{base}^{{{superscript}}}"


def _is_letter(word: str) -> bool:
    return len(word) == 1 and word.isascii() and word.isalpha()


def _claim_to_its_symbol(name: str) -> tuple[bool, bool, str]:
    """The strongest comes first: a name that is the letter itself, and then c_1 before c1."""
    return len(name) > 1, "_" not in name, name


def require_symbols(chosen: Any, known: Collection[str] | None = None) -> dict[str, str]:
    """The user's `names`, if each is LaTeX that can stand in a formula, for one of the `known` names."""
    chosen = {} if chosen is None else chosen
    if not isinstance(chosen, Mapping) or not all(isinstance(x, str) for item in chosen.items() for x in item):
        raise InputError('names must map names to their LaTeX, as in {"w": "w^*"}.')
    for name, symbol in chosen.items():
        if known is not None and name not in known:
            raise InputError(f'names has "{name}", which is no figure, parameter or player. {suggestion(name, known)}')
        if not _is_well_formed(_in_ascii(symbol)):
            raise InputError(
                f'The symbol for {name}, "{symbol}", cannot stand in a formula. Write it as "w^*" or "\\bar{{c}}", '
                "with matching braces, one subscript and one superscript at most, no $, and Latin or Greek letters."
            )
        if len(sharing := [other for other in chosen if chosen[other] == symbol]) > 1:
            raise InputError(f"names gives {listing(sharing)} the same symbol, {symbol}.")
    return {name: _in_ascii(symbol) for name, symbol in chosen.items()}


def _in_ascii(symbol: str) -> str:
    """pdflatex takes a Greek letter only as a command."""
    return re.sub(r"[^ -~]", lambda letter: f"{{{GREEK[letter[0]]}}}" if letter[0] in GREEK else letter[0], symbol)


def _is_well_formed(symbol: str) -> bool:
    bare = re.sub(r"\\[A-Za-z]+|\\.", "x", symbol).strip()
    while (inner := re.sub(r"\{[^{}$%#&]*\}", "x", bare)) != bare:
        bare = inner
    is_plain = symbol.isascii() and symbol.isprintable()
    return bool(bare) and is_plain and not re.search(r"[{}$%#&\\]|[_^]$|_.(\^.)?_|\^.(_.)?\^", bare)
