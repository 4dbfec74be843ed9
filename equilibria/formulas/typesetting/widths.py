"""How wide TeX will set a formula, in ems of Computer Modern. The estimate errs on the wide side."""

import re
from collections.abc import Iterator

from equilibria.formulas.typesetting.words import for_pdflatex

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_SCRIPT = 0.8  # The size of a subscript.
_LETTER = 0.53
_WIDTHS = dict.fromkeys([*"+-", r"\pm", r"\times"], 1.25)
_WIDTHS |= dict.fromkeys([*"=<>", r"\leq", r"\geq", r"\neq", r"\Rightarrow"], 1.4)
_WIDTHS |= dict.fromkeys([*"()[]|.,ijlft", r"\ ", r"\;", r"\_"], 0.38) | dict.fromkeys("cers", 0.46)
_WIDTHS |= dict.fromkeys([*"mwABCDEFGHKLNOPQRTUVXYZ", r"\Phi", r"\%", r"\&"], 0.85)
_WIDTHS |= dict.fromkeys("MW", 1.08) | dict.fromkeys("0123456789", 0.5)
_WIDTHS |= dict.fromkeys([r"\left", r"\right", r"\bigl", r"\bigr", r"\big"], 0.14)
_WIDTHS |= dict.fromkeys([r"\mathit", r"\mathrm", r"\textit", r"\textrm", r"\displaystyle"], 0.0)
_WIDTHS |= {
    r"\cdot": 0.73,
    r"\sqrt": 1.1,
    r"\quad": 1.0,
    r"\exp": 1.8,
    r"\max": 2.1,
    r"\min": 1.9,
    r"\ln": 1.1,
    r"\arctan": 3.0,
}
_WIDTHS |= dict.fromkeys([r"\sin", r"\cos", r"\tanh"], 2.2)
_FRACTION = 0.3  # The space on both sides of its bar.


def width_of(latex: str) -> float:
    return _of_group(iter(_TOKEN.findall(latex)))


def width_of_words(text: str) -> float:
    """As `prose` writes them."""
    return width_of(for_pdflatex(text, "rm"))


def _of_group(tokens: Iterator[str]) -> float:
    """Up to the brace that closes it."""
    width = 0.0
    for token in tokens:
        if token == "}":
            break
        width += _of_item(token, tokens)
    return width


def _of_item(token: str, following: Iterator[str]) -> float:
    if token == "{":
        return _of_group(following)
    if token in ("^", "_"):
        return _SCRIPT * _of_argument(following)
    if token == r"\frac":
        return max(_of_argument(following), _of_argument(following)) + _FRACTION
    return _WIDTHS.get(token, _LETTER)


def _of_argument(following: Iterator[str]) -> float:
    return _of_item(next(following, ""), following)
