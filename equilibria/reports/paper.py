"""A report in LaTeX, for pdflatex. Each picture is a PDF file beside it."""

import itertools
import math
import re
from collections.abc import Sequence

from equilibria.formulas.typesetting.lines import lines_of
from equilibria.formulas.typesetting.words import for_pdflatex, prose
from equilibria.reports.document import (
    TEXT_WIDTH,
    Block,
    Code,
    Display,
    Document,
    Explorer,
    Heading,
    Inline,
    Math,
    Paragraph,
    Picture,
    Table,
)
from equilibria.reports.fitting import FittedTable, fitted

_PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[hmargin=1.9cm,vmargin=2.6cm]{geometry}
\usepackage{amsmath,amssymb,array,booktabs,graphicx,longtable}
\allowdisplaybreaks
\raggedright
\setlength{\parskip}{0.6em}
\setlength{\LTpre}{0.4em}
\setlength{\LTpost}{0.2em}"""
_SECTIONS = {1: "section", 2: "subsection*"}
_UNBROKEN = re.compile(r"\S{1,12}?[_,/(=]|\S{1,13}\s*|\s+")  # A long word may break after each of these.
_POINTS_IN_INCH, _POINTS_IN_EM = 72, 10
_TALLEST = 8.0  # Inches.
_DISPLAY_WIDTH = TEXT_WIDTH - 2


def latex_of(document: Document, picture_files: Sequence[str]) -> str:
    writer = _Writer(document, picture_files)
    title = rf"\begin{{center}}\LARGE {_text(document.title)}\end{{center}}"
    # A display goes on from the paragraph before it.
    body = "".join(("\n" if isinstance(block, Display) else "\n\n") + writer.block(block) for block in document.blocks)
    return "\n\n".join([_PREAMBLE, r"\begin{document}", title + body, "\\end{document}\n"])


def _text(text: str) -> str:
    def breakable(word: re.Match[str]) -> str:
        return r"\allowbreak{}".join(map(prose, _UNBROKEN.findall(word[0])))

    pieces = re.finditer(r"(?P<long>\S{20,})|\S+|\s+", text)
    return "".join(breakable(piece) if piece["long"] else prose(piece[0]) for piece in pieces)


class _Writer:
    def __init__(self, document: Document, picture_files: Sequence[str]) -> None:
        self._symbols = document.symbols(for_pdflatex)
        self._files = dict(zip(map(id, document.pictures()), picture_files, strict=True))
        self._numbers = itertools.count(1)

    def block(self, block: Block) -> str:
        match block:
            case Heading(text, level):
                return rf"\{_SECTIONS[level]}{{{_text(text)}}}"
            case Paragraph():
                return self._paragraph(block)
            case Display(formulas):
                lines = (line for formula in formulas for line in lines_of(formula, self._symbols, _DISPLAY_WIDTH))
                return "\\begin{align*}\n" + " \\\\\n".join(f"& {line}" for line in lines) + "\n\\end{align*}"
            case Table():
                return "\n\n".join(map(self._table, fitted(block, self._symbols)))
            case Code(text):
                return _code(text)
            case Picture():
                return self._picture(block)
            case Explorer():
                return "\n\n".join(map(self._picture, block.pictures))

    def _paragraph(self, paragraph: Paragraph) -> str:
        lead = rf"\textbf{{{_text(paragraph.lead)}}} " if paragraph.lead else ""
        text = lead + "".join(self._inline(part, TEXT_WIDTH, " ") for part in paragraph.parts)
        return rf"{{\small {text}\par}}" if paragraph.is_aside else text

    def _inline(self, part: Inline, width: float, between: str, style: str = "") -> str:
        if not isinstance(part, Math):
            return _text(part)
        return between.join(f"${style}{line}$" for line in lines_of(part.formula, self._symbols, width))

    def _table(self, fit: FittedTable) -> str:
        table, widths = fit
        sides = ("raggedleft" if table.has_numbers and k >= table.labels else "raggedright" for k in range(len(widths)))
        columns = "".join(rf">{{\{side}\arraybackslash}}p{{{w:.2f}em}}" for side, w in zip(sides, widths, strict=True))

        def row(cells: Sequence[Inline]) -> str:
            written = (self._inline(c, w, r"\newline ", r"\displaystyle ") for c, w in zip(cells, widths, strict=True))
            return (line := " & ".join(written)) + (r" \\ \addlinespace" if r"\frac" in line else r" \\")

        head = [rf"\begin{{longtable}}[l]{{@{{}}{columns}@{{}}}}", r"\toprule", row(table.header), r"\midrule\endhead"]
        return "\n".join([*head, *map(row, table.rows), r"\bottomrule", r"\end{longtable}"])

    def _picture(self, picture: Picture) -> str:
        width, height = picture.figure.get_size_inches()
        scale = min(0.8, TEXT_WIDTH * _POINTS_IN_EM / _POINTS_IN_INCH / width, _TALLEST / height)
        return "\n".join(
            [
                r"\begin{center}\begin{minipage}{\linewidth}\centering",
                rf"\includegraphics[scale={math.floor(100 * scale) / 100}]{{{self._files[id(picture)]}}}\par",
                rf"{{\small Figure {next(self._numbers)}: {_text(picture.caption)}\par}}",
                r"\end{minipage}\end{center}",
            ]
        )


def _code(text: str) -> str:
    """Each line keeps its indent, and may wrap."""
    lines = (
        rf"\hspace*{{{(len(line) - len(line.lstrip())) / 2:g}em}}{_text(line.strip())}" for line in text.splitlines()
    )
    return "{\\small\\ttfamily\n" + "\\newline\n".join(lines) + "\\par}"
