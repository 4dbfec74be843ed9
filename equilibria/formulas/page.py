"""One regime's formulas as they are shown. Where some would not fit a line, long recurring parts get letters."""

import itertools
import textwrap
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy
from sympy import Expr, Symbol

from equilibria.formulas.notation import Label, readable
from equilibria.results.layout import cell

WIDTH = 100
_LONG = 16  # Characters, from which a part is worth a letter if it recurs
_OFTEN = 3  # so many times.
_LONGEST_VALUE = 60
_LETTERS = "ABDGHJKMRT"


@dataclass(frozen=True)
class Page:
    figures: dict[str, Expr]
    equations: list[Any]
    responses: dict[str, Expr]
    conditions: list[Any]
    held: dict[str, Any]
    in_states: dict[str, Expr] = field(default_factory=dict)  # The policies and values of a game over time.

    def formulas(self) -> list[Any]:
        functions = *self.in_states.values(), *self.responses.values()
        return [*self.figures.values(), *self.equations, *functions, *self.conditions]

    def names(self) -> list[str]:
        return [*self.figures, *self.in_states, *self.responses, *self.held]

    def with_only(self, rows: Sequence[str] | None) -> "Page":
        """With these figures, in this order, and their responses. None stands for all."""
        if rows is None:
            return self
        figures = {name: self.figures[name] for name in rows if name in self.figures}
        responses = {name: self.responses[name] for name in rows if name in self.responses}
        in_states = {name: self.in_states[name] for name in rows if name in self.in_states}
        return replace(self, figures=figures, responses=responses, in_states=in_states)

    def with_letter(self, letter: Symbol, part: Expr) -> "Page":
        return Page(
            {name: _replaced(formula, part, letter) for name, formula in self.figures.items()},
            [_replaced(equation, part, letter) for equation in self.equations],
            {name: _replaced(formula, part, letter) for name, formula in self.responses.items()},
            [_replaced(condition, part, letter) for condition in self.conditions],
            self.held,
            {name: _replaced(formula, part, letter) for name, formula in self.in_states.items()},
        )

    def for_terminal(self) -> tuple["Page", dict[str, Expr]]:
        """With letters for its long parts, and what those stand for."""
        room = WIDTH - _name_width(self.figures) - len("   = ")
        [page], letters = abbreviated([self], lambda formula: len(readable(formula)) <= room, ())
        return page, letters

    def text(self) -> list[str]:
        page, letters = self.for_terminal()
        sections = {
            "": _equalities(page.figures),
            "At any state:\n": _equalities(page.in_states),
            "Where:\n": _equalities(letters) + _statements(page.equations),
            "Responses to earlier decisions:\n": _equalities(page.responses),
            "Conditions:\n": _statements(page.conditions),
        }
        return [title + "\n".join(lines) for title, lines in sections.items() if lines] + held_lines(self.held)


def _name_width(names: Iterable[str]) -> int:
    return min(max(map(len, names), default=0), WIDTH // 3)


def _equalities(formulas: dict[str, Expr]) -> list[str]:
    width = _name_width(formulas)
    return [_wrapped(f"  {cell(name):{width}} = ", readable(formula)) for name, formula in formulas.items()]


def _statements(given: list[Any]) -> list[str]:
    return [_wrapped("  ", readable(formula), hanging=4) for formula in given]


def as_held(name: str, value: Any) -> Any:
    """The statement that a parameter has this value, or the same in words if the value is long."""
    written = _written(value)
    if len(written) > _LONG:
        return f"{name} = {written}"
    return sympy.Eq(Symbol(name), Label(written), evaluate=False)


def as_assigned(held: dict[str, Any]) -> str:
    return ", ".join(f"{name}={_written(value)}" for name, value in held.items())


def held_lines(held: dict[str, Any]) -> list[str]:
    return [textwrap.fill(cell(f"Held fixed: {as_assigned(held)}"), WIDTH, subsequent_indent="  ")] if held else []


def _written(value: Any) -> str:
    return "none" if value is None else f"{value:.12g}" if isinstance(value, float) else cell(value)[:_LONGEST_VALUE]


def note_lines(notes: list[str]) -> str:
    return "\n".join(textwrap.fill(f"Note: {cell(note)}", WIDTH, subsequent_indent=" " * 6) for note in notes)


def abbreviated(
    pages: Sequence[Page], fits: Callable[[Any], bool], taken: Iterable[str]
) -> tuple[list[Page], dict[str, Expr]]:
    """Letters go to the parts that save the most, until every figure fits. Each means the same on all the pages."""
    taken = {*taken, *(name for page in pages for name in page.names())}
    taken |= {symbol.name for page in pages for formula in page.formulas() for symbol in formula.free_symbols}
    letters: dict[str, Expr] = {}
    for letter in (letter for letter in _LETTERS if letter not in taken):
        if all(fits(formula) for page in pages for formula in page.figures.values()):
            break
        if (part := _most_worth_a_letter([formula for page in pages for formula in page.formulas()])) is None:
            break
        letters[letter] = part
        pages = [page.with_letter(Symbol(letter), part) for page in pages]
    return list(pages), letters


def _most_worth_a_letter(formulas: list[Any]) -> Expr | None:
    parts = Counter(
        part
        for formula in formulas
        for part in sympy.preorder_traversal(formula)
        if part.is_Add or (part.is_Function and isinstance(part, Expr))
    )
    sizes = {part: len(readable(part)) for part, count in parts.items() if count >= _OFTEN}
    worth = [part for part, size in sizes.items() if size >= _LONG]
    return max(worth, key=lambda part: (parts[part] - 1) * sizes[part], default=None)


def _replaced(formula: Any, part: Expr, letter: Symbol) -> Any:
    """Without multiplying anything out again."""
    if formula == part:
        return letter
    if not formula.has_free(part):
        return formula
    return formula.func(*(_replaced(argument, part, letter) for argument in formula.args), evaluate=False)


def _wrapped(lead: str, text: str, hanging: int = 0) -> str:
    """Each line ends late, and inside as few brackets as it can."""
    lines, text = [], cell(text)
    depths = list(itertools.accumulate((letter == "(") - (letter == ")") for letter in text))
    while len(text) > (room := WIDTH - len(lead)):
        places = [k for k in range(room // 3, room) if text[k] in "*/" or text[k - 1 : k + 2] in (" + ", " - ")]
        end = min(places, key=lambda k: (depths[k], text[k] == "*", -k), default=room)
        lines.append(lead + text[:end].rstrip())
        lead, hanging, text, depths = " " * (len(lead) + hanging), 0, text[end:], depths[end:]
    return "\n".join([*lines, lead + text])
