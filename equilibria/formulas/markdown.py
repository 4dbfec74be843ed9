"""Formulas in a notebook's Markdown. A user's words stay text there."""

import re
from collections.abc import Iterable

from equilibria.results.layout import cell

_MARKUP = re.compile(r"[&<>`*_\[\]#|~$\\]")


def as_markdown(title: str, arrays: Iterable[str], notes: Iterable[str]) -> str:
    displays = (f"$${array}$$" for array in arrays)
    return "\n\n".join([f"**{_plain(title)}**", *displays, *(_plain(f"Note: {note}") for note in notes)])


def _plain(text: str) -> str:
    return _MARKUP.sub(lambda match: _entity(match[0]), cell(text))


def _entity(sign: str) -> str:
    """MathJax reads the finished page, entities and all, but starts no formula across elements."""
    return f"<span>&#{ord(sign)};</span>" if sign in "$\\" else f"&#{ord(sign)};"
