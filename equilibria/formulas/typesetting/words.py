"""A user's words in LaTeX. They stay text: nothing in them is read as a command."""

import itertools
import unicodedata
from collections.abc import Callable

from sympy.printing.latex import greek_letters_set

# Writes words within a formula, given the style: "it" for italic, or "rm" for upright.
WordWriter = Callable[[str, str], str]

_CAPITALS = ("Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega")
_SPELLED = [name for name in (*greek_letters_set, *_CAPITALS) if name != "omicron"]


def _letter(name: str) -> str | None:
    case, spelling = "SMALL" if name.islower() else "CAPITAL", name.upper().replace("LAMBDA", "LAMDA")
    return None if name.startswith("var") else unicodedata.lookup(f"GREEK {case} LETTER {spelling}")


_GREEK_LETTERS = {letter: rf"\{name}" for name in _SPELLED if (letter := _letter(name))}
GREEK = {name: rf"\{name}" for name in _SPELLED} | {"lam": r"\lambda", "eps": r"\epsilon"} | _GREEK_LETTERS

_SIGNS = {sign: "\\" + sign for sign in "#$%&_{} "}
_SIGNS |= {"\\": r"\backslash", "^": r"\hat{\ }", "~": r"\sim", "<": "<", ">": ">", "|": "|", '"': "''"}
_SIGNS |= {"±": r"\pm", "×": r"\times", "≤": r"\leq", "≥": r"\geq", "−": "-", "·": r"\cdot", "ς": r"\varsigma"}
_SIGNS |= _GREEK_LETTERS
_LACKING = "«»ÐÞðþĄąĐđĘęĦħĮįĸĿŀŉŊŋŦŧŲųſ"  # The Latin letters that LaTeX's default fonts do not have.
_PUNCTUATION = "–—‘’“”†•…‰€"


def _in_default_fonts(character: str) -> bool:
    return ("\xa1" <= character <= "\u017f" and character not in _LACKING) or character in _PUNCTUATION


def _printable(text: str) -> str:
    """With only what pdflatex can set. Another letter loses its accents or, failing that, is given by its number."""

    def substitute(character: str) -> str:
        if character.isascii() or character in _SIGNS or _in_default_fonts(character):
            return character
        bare = "".join(part for part in unicodedata.normalize("NFKD", character) if not unicodedata.combining(part))
        is_known = bare and all(part.isascii() or part in _SIGNS for part in bare)
        return bare if is_known else f"[U+{ord(character):04X}]"

    return "".join(map(substitute, on_one_line(text)))


def on_one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in unicodedata.normalize("NFC", text))


def for_mathjax(text: str, style: str) -> str:
    """Words within a formula, in a notebook, which shows any letter."""

    def is_mathematics(character: str) -> bool:
        return character in _SIGNS or (character.isascii() and character not in "-'")

    runs = itertools.groupby(on_one_line(text), is_mathematics)
    return "".join(
        rf"\math{style}{{{''.join(map(_in_formula, run))}}}" if is_math else rf"\text{style}{{{''.join(run)}}}"
        for is_math, run in runs
    )


def for_pdflatex(text: str, style: str) -> str:
    """Words within a formula, on paper."""
    return for_mathjax(_printable(text), style)


def _in_formula(character: str) -> str:
    """Braces end a command, and keep a sign from being spaced as an operator."""
    if character.isascii() and (character.isalnum() or character in ".()"):
        return character
    sign = _SIGNS.get(character, character)
    return sign if sign == "\\" + character else f"{{{sign}}}"


def prose(text: str) -> str:
    """Words outside a formula, on paper."""
    return "".join(map(_in_prose, _printable(text)))


def _in_prose(character: str) -> str:
    if character in "[]*-`'!?":  # After a command, or beside each other, these would mean something else.
        return f"{{{character}}}"
    if character == " " or character not in _SIGNS:
        return character
    return _SIGNS[character] if character in '#$%&_{}"' else f"${{{_SIGNS[character]}}}$"
