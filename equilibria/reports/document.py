"""A document as a list of blocks, which are written as HTML or as LaTeX. A plain string is always mere text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from sympy import Symbol

from equilibria.formulas.typesetting.symbols import Symbols
from equilibria.formulas.typesetting.tables import symbols_for
from equilibria.formulas.typesetting.words import WordWriter
from equilibria.results import layout

TEXT_WIDTH = 48.0  # Ems.


@dataclass(frozen=True)
class Math:
    formula: Any


def named(name: str) -> Math:
    """The symbol of a figure or a parameter."""
    return Math(Symbol(name))


Inline = str | Math


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 1


@dataclass(frozen=True)
class Paragraph:
    """`lead` is set in bold before it."""

    parts: Sequence[Inline]
    lead: str = ""
    is_aside: bool = False


def said(*parts: Inline, lead: str = "") -> Paragraph:
    return Paragraph(parts, lead)


def aside(*parts: Inline, lead: str = "") -> Paragraph:
    return Paragraph(parts, lead, is_aside=True)


def in_a_row(formulas: Sequence[Any]) -> list[Inline]:
    """With commas between them."""
    return [part for formula in formulas for part in (", ", Math(formula))][1:]


@dataclass(frozen=True)
class Display:
    """Formulas or statements, each on a line of its own."""

    formulas: Sequence[Any]


@dataclass(frozen=True)
class Table:
    """The first `labels` columns say what a row is about, and are repeated if the table is split."""

    header: Sequence[Inline]
    rows: Sequence[Sequence[Inline]]
    labels: int = 1
    has_numbers: bool = False


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Picture:
    """`across` has the parameters on the axes of a map."""

    figure: Any
    caption: str
    across: Sequence[str] = ()


@dataclass(frozen=True)
class Slider:
    name: str
    low: float
    high: float
    value: float


@dataclass(frozen=True)
class Explorer:
    """Maps, and on a screen the sliders that move a point on them. `regimes` are `Formulas`, by case."""

    sliders: Sequence[Slider]
    regimes: dict[str, Any]
    figures: Sequence[str]
    pictures: Sequence[Picture]


Block = Heading | Paragraph | Display | Table | Code | Picture | Explorer


def printed(parts: Sequence[str | layout.Table]) -> Iterator[Block]:
    """The parts of a printout."""
    for part in parts:
        if isinstance(part, layout.Table):
            header, *rows = part.cells()
            yield Table(header, rows, part.labels, has_numbers=True)
        elif part:
            yield aside(part)


@dataclass(frozen=True)
class Document:
    """`names` are the user's symbols, and `cases` what a figure's name may start with."""

    title: str
    blocks: Sequence[Block]
    objective: str
    names: dict[str, str] = field(default_factory=dict)
    cases: Sequence[str] = ()

    def symbols(self, words: WordWriter) -> Symbols:
        formulas = [formula for block in self.blocks for formula in _formulas_in(block)]
        figures = [name for block in self.blocks if isinstance(block, Explorer) for name in block.figures]
        return symbols_for(formulas, figures, self.names, self.objective, words, self.cases)

    def pictures(self) -> list[Picture]:
        nested = (block.pictures if isinstance(block, Explorer) else [block] for block in self.blocks)
        return [block for blocks in nested for block in blocks if isinstance(block, Picture)]


def _formulas_in(block: Block) -> list[Any]:
    match block:
        case Display(formulas):
            return list(formulas)
        case Paragraph(parts):
            return [part.formula for part in parts if isinstance(part, Math)]
        case Table(header, rows):
            return [cell.formula for row in (header, *rows) for cell in row if isinstance(cell, Math)]
    return []
