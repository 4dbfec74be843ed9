"""Formulas laid out for a terminal or a paper. Where some would not fit a line, long recurring parts get letters."""

import itertools
import textwrap
from collections import Counter
from typing import Any

import sympy
from sympy import Expr, Symbol

from equilibria.formulas.notation import latex, latex_name, latex_words, readable
from equilibria.results.layout import cell

WIDTH = 100
_LONG = 16  # Characters, from which a part is worth a letter if it recurs
_OFTEN = 3  # so many times.
_LONGEST_VALUE = 60
_LETTERS = "ABDGHJKMRT"


class Page:
    def __init__(
        self,
        figures: dict[str, Expr],
        equations: list[Any],
        responses: dict[str, Expr],
        conditions: list[Any],
        held: dict[str, Any],
    ) -> None:
        self.held = held
        self._indent = min(max(map(len, figures), default=0), WIDTH // 3)
        every = [*figures.values(), *equations, *responses.values(), *conditions]
        every, self.letters = _abbreviated(every, len(figures), WIDTH - self._indent - 5, set(figures))
        remaining = iter(every)
        self.figures, self.equations = {name: next(remaining) for name in figures}, [next(remaining) for _ in equations]
        self.responses, self.conditions = {name: next(remaining) for name in responses}, list(remaining)

    def text(self) -> list[str]:
        def equalities(formulas: dict[str, Expr]) -> list[str]:
            width = min(max(map(len, formulas), default=0), WIDTH // 3)
            return [_wrapped(f"  {cell(name):{width}} = ", readable(formula)) for name, formula in formulas.items()]

        def statements(given: list[Any]) -> list[str]:
            return [_wrapped("  ", readable(formula), hanging=4) for formula in given]

        sections = {
            "": equalities(self.figures),
            "Where:\n": equalities(self.letters) + statements(self.equations),
            "Responses to earlier decisions:\n": equalities(self.responses),
            "Conditions:\n": statements(self.conditions),
        }
        return [title + "\n".join(lines) for title, lines in sections.items() if lines] + held_lines(self.held)

    def latex(self, payoff: str, exceptions: list[dict[str, float]], title: str = "") -> str:
        def titled(title: str, statements: list[Any]) -> list[tuple[str, Any]]:
            return list(zip(itertools.chain([rf"\mathrm{{{title}}}"], itertools.repeat("")), statements, strict=False))

        letters = [sympy.Eq(Symbol(name), formula, evaluate=False) for name, formula in self.letters.items()]
        blocks = [
            [(latex_name(name, payoff), formula) for name, formula in self.figures.items()],
            titled("where", letters + self.equations),
            [(rf"{latex_name(name)}(\cdot)", formula) for name, formula in self.responses.items()],
            titled("if", self.conditions),
        ]
        lines = [r"\begin{array}{ll}", *([rf"\hline & {latex_words(title)} \\[1ex]"] if title else [])]
        for block in filter(None, blocks):
            lines += [r"\hline", *(rf"{label} & \displaystyle {latex(formula)} \\[2ex]" for label, formula in block)]
        for place, (name, value) in enumerate(self.held.items()):
            label = "" if place else r"\mathrm{for}"
            lines.append(rf"{label} & {latex_name(name)} = {latex_words(_written(value))} \\[1ex]")
        for exception in exceptions[:1]:
            values = r",\ ".join(f"{latex_name(name)} = {value:g}" for name, value in exception.items())
            lines.append(rf"\mathrm{{but}} & \mathrm{{not\ at\ every\ such\ point,\ as\ at\ }} {values} \\[2ex]")
        return "\n".join(["", *lines, r"\hline", r"\end{array}", ""])


def held_lines(held: dict[str, Any]) -> list[str]:
    values = ", ".join(f"{name}={_written(value)}" for name, value in held.items())
    return [textwrap.fill(cell(f"Held fixed: {values}"), WIDTH, subsequent_indent="  ")] if held else []


def _written(value: Any) -> str:
    return "none" if value is None else f"{value:.12g}" if isinstance(value, float) else cell(value)[:_LONGEST_VALUE]


def note_lines(notes: list[str]) -> str:
    return "\n".join(textwrap.fill(f"Note: {cell(note)}", WIDTH, subsequent_indent=" " * 6) for note in notes)


def _abbreviated(formulas: list[Any], figures: int, width: int, names: set[str]) -> tuple[list[Any], dict[str, Expr]]:
    """Letters go to the parts that save the most, until the first so many formulas fit."""
    taken = names | {symbol.name for formula in formulas for symbol in formula.free_symbols}
    letters: dict[str, Expr] = {}
    for letter in (letter for letter in _LETTERS if letter not in taken):
        if all(len(readable(formula)) <= width for formula in formulas[:figures]):
            break
        parts = Counter(
            part
            for formula in formulas
            for part in sympy.preorder_traversal(formula)
            if part.is_Add or (part.is_Function and isinstance(part, Expr))
        )
        sizes = {part: len(readable(part)) for part, count in parts.items() if count >= _OFTEN}
        if not (worth := [part for part, size in sizes.items() if size >= _LONG]):
            break
        letters[letter] = best = max(worth, key=lambda part: (parts[part] - 1) * sizes[part])
        formulas = [_replaced(formula, best, Symbol(letter)) for formula in formulas]
    return formulas, letters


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
