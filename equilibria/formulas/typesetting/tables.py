"""What `latex()` gives: an array for each regime, under one set of symbols and abbreviations."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import sympy

from equilibria.errors import InputError, suggestion
from equilibria.formulas.page import Page, abbreviated, as_held
from equilibria.formulas.typesetting.lines import lines_of
from equilibria.formulas.typesetting.printer import Printer
from equilibria.formulas.typesetting.symbols import Symbols, require_symbols
from equilibria.formulas.typesetting.widths import width_of
from equilibria.formulas.typesetting.words import WordWriter, for_pdflatex

_PAGE_WIDTH = 32.0  # Ems: the text of LaTeX's article class, at any of its sizes.
_PADDING = 2.0  # Around the two columns.
_WIDEST_LABEL = 14.0  # A longer one gets a line to itself.
_RULE = r"\hline \\[-1.5ex]"  # With room for a fraction below it.
_MOST_LINES = 13  # In one array, which TeX cannot break across pages.
_LETTERS_IN_A_LINE = 32


class Latex(str):
    """Text that a notebook typesets."""

    def _repr_latex_(self) -> str:
        return str(self)


class Row(NamedTuple):
    """`label` is LaTeX, and `entry` a formula, or else plain words."""

    label: str
    entry: Any


def payoff_letter(objective: str) -> str:
    return "C" if objective == "cost" else r"\pi"


def symbols_for(
    formulas: Sequence[Any], names: Iterable[str], chosen: Any, objective: str, words: WordWriter, cases: Any = ()
) -> Symbols:
    """For these formulas and further names, which appear together."""
    every = {*names, *(symbol.name for formula in formulas for symbol in formula.free_symbols)}
    constants = [r"\pi"] if any(formula.has(sympy.pi) for formula in formulas) else []
    return Symbols(every, chosen, cases=cases, payoff=payoff_letter(objective), constants=constants, words=words)


def nameable(names: Iterable[str]) -> set[str]:
    """What a user may give a symbol to: these names, their players, and the arrays of which they are elements."""
    bare = {*names, *(name.removeprefix("payoff_").removeprefix("shadow_price_") for name in names)}
    return bare | {name.partition("[")[0] for name in bare}


def require_rows(rows: Any, figures: Iterable[str]) -> list[str] | None:
    if rows is None:
        return None
    known, chosen = list(dict.fromkeys(figures)), [rows] if isinstance(rows, str) else rows
    if not isinstance(chosen, list | tuple) or not chosen:
        raise InputError(f'rows must be a list of figures, such as ["w", "payoff_maker"], not {rows!r:.60}.')
    for name in chosen:
        if name not in known:
            raise InputError(f'rows has "{name}", for which there is no formula. {suggestion(name, known)}')
    return list(chosen)


def shortened(pages: Sequence[Page], symbols: Symbols, width: float, taken: Iterable[str]) -> tuple[list[Page], Any]:
    """The pages with letters for their long recurring parts, until every figure fits the width, and those letters."""
    return abbreviated(pages, lambda formula: width_of(Printer(symbols, formula)(formula)) <= width, taken)


class Tables:
    """
    Args:
        pages: One for each regime.
        statements: Others that will be shown with them.
        names, rows: As the user gave them to `latex`.
    """

    def __init__(
        self,
        pages: Sequence[Page],
        statements: Sequence[Any],
        objective: str,
        names: Any = None,
        rows: Any = None,
        words: WordWriter = for_pdflatex,
    ) -> None:
        formulas = [*statements, *(formula for page in pages for formula in page.formulas())]
        known = {name for page in pages for name in page.names()} | {s.name for f in formulas for s in f.free_symbols}
        chosen = require_symbols(names, nameable(known))
        rows = require_rows(rows, (name for page in pages for name in page.figures))
        self.symbols = symbols_for(formulas, known, chosen, objective, words)
        pages = [page.with_only(rows) for page in pages]
        labels = [width_of(rf"{self.symbols[name]}(\cdot)") for page in pages for name in page.names()]
        labels += [width_of(self._at_any_state(name)) for page in pages for name in page.in_states]
        widest = max((width for width in labels if width <= _WIDEST_LABEL), default=0)
        self._room = _PAGE_WIDTH - _PADDING - max(widest, width_of(r"\mathrm{assuming}"))
        self.pages, self.letters = shortened(pages, self.symbols, self._room, [*known, *chosen.values()])

    def titled(self, title: str, entries: Iterable[Any]) -> list[Row]:
        return [Row("" if place else rf"\mathrm{{{title}}}", entry) for place, entry in enumerate(entries)]

    def definitions(self) -> list[Any]:
        return [sympy.Eq(sympy.Symbol(name), part, evaluate=False) for name, part in self.letters.items()]

    def _at_any_state(self, name: str) -> str:
        """The star tells a policy from a response to earlier decisions."""
        return rf"{{{self.symbols[name]}}}^{{*}}(\cdot)"

    def blocks(self, page: Page, definitions: Sequence[Any] = ()) -> list[list[Row]]:
        return [
            [Row(self.symbols[name], formula) for name, formula in page.figures.items()],
            [Row(self._at_any_state(name), formula) for name, formula in page.in_states.items()],
            self.titled("where", [*definitions, *page.equations]),
            [Row(rf"{self.symbols[name]}(\cdot)", formula) for name, formula in page.responses.items()],
            self.titled("if", page.conditions),
            self.titled("for", map(as_held, page.held, page.held.values())),
        ]

    def arrays(self, blocks: Iterable[list[Row]], title: str = "") -> list[str]:
        """With a rule above each block. There are several where one would be taller than a page."""
        arrays, height = list[list[str]](), _MOST_LINES
        for block in [[Row("", title)] if title else [], *blocks]:
            for place, row in enumerate(block):
                for lines in _in_parts(list(self._lines(row))):
                    if height + len(lines) > _MOST_LINES:
                        arrays, height = [*arrays, []], 0
                    arrays[-1] += [_RULE, *lines] if place == 0 or height == 0 else lines
                    height += len(lines)
        return ["\n".join(["", r"\begin{array}{ll}", *lines, r"\hline", r"\end{array}", ""]) for lines in arrays]

    def _lines(self, row: Row) -> Iterator[str]:
        label = row.label
        if width_of(label) > _WIDEST_LABEL:
            yield rf"\multicolumn{{2}}{{l}}{{{label}}} \\"
            label = ""
        for line in self._of_words(row.entry) if isinstance(row.entry, str) else self._of_formula(row.entry):
            yield rf"{label} & {line} \\[2ex]"
            label = ""

    def _of_formula(self, formula: Any) -> list[str]:
        return [rf"\displaystyle {line}" for line in lines_of(formula, self.symbols, self._room)]

    def _of_words(self, text: str) -> list[str]:
        lines = [""]
        for word in text.split():
            for start in range(0, len(word), _LETTERS_IN_A_LINE):
                part = word[start : start + _LETTERS_IN_A_LINE]
                longer = f"{lines[-1]} {part}".strip()
                if lines[-1] and width_of(self.symbols.words(longer, "rm")) > self._room:
                    lines.append(part)
                else:
                    lines[-1] = longer
        return [self.symbols.words(line, "rm") for line in lines]


def _in_parts(lines: list[str]) -> list[list[str]]:
    return [lines[start : start + _MOST_LINES] for start in range(0, len(lines), _MOST_LINES)]


def in_lines(formula: Any, symbols: Symbols) -> str:
    """One formula, as a display."""
    lines = lines_of(formula, symbols, _PAGE_WIDTH - _PADDING)
    rows = "\\\\[2ex]\n".join(rf"\displaystyle {line}" for line in lines)
    return lines[0] if len(lines) == 1 else f"\\begin{{array}}{{l}}\n{rows}\n\\end{{array}}"


def as_latex(arrays: Iterable[str]) -> Latex:
    return Latex("\n".join(rf"\[{array}\]" for array in arrays))
