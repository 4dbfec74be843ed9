"""The blocks of a document in HTML."""

import itertools
from collections.abc import Sequence
from html import escape
from importlib import resources

from equilibria.formulas.typesetting.lines import lines_of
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
from equilibria.reports.web import mathml
from equilibria.reports.web.pictures import figure_of
from equilibria.reports.web.sliders import panel_of
from equilibria.results.layout import cell

_INDENT = 3.0  # Ems, of a display.
_SHORT = 16  # Characters in a cell that is kept on one line.
_INVITATION = "Move a slider, or type a value. The numbers come from the formulas above."


def html_of(document: Document) -> str:
    writer, title = _Writer(document), _text(document.title)
    body = "\n".join(map(writer.block, document.blocks))
    sections = [block.text for block in document.blocks if isinstance(block, Heading) and block.level == 1]
    links = "".join(f'<a href="#section{number}">{_text(text)}</a>' for number, text in enumerate(sections, 1))
    has_sliders = any(isinstance(block, Explorer) for block in document.blocks)
    links += '<a href="#sliders">Try other values</a>' if has_sliders else ""
    script = f"<script>\n{_asset('sliders.js')}</script>\n" if has_sliders else ""
    return (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        f'<meta name="viewport" content="width=device-width, initial-scale=1">\n<title>{title}</title>\n'
        f"<style>\n{_asset('page.css')}</style>\n</head>\n"
        f"<body>\n<h1>{title}</h1>\n<nav>{links}</nav>\n{body}\n{script}</body>\n</html>\n"
    )


def _asset(name: str) -> str:
    return resources.files(__package__).joinpath(name).read_text(encoding="utf-8")


def _text(text: str) -> str:
    return escape(cell(text))


def _style(table: Table, column: int, entry: Inline) -> str:
    if table.has_numbers and column >= table.labels:
        return ' class="number"'
    return ' class="short"' if isinstance(entry, str) and len(entry) <= _SHORT else ""


class _Writer:
    def __init__(self, document: Document) -> None:
        self._symbols = document.symbols(mathml.words)
        self._sections, self._figures = itertools.count(1), itertools.count(1)

    def block(self, block: Block) -> str:
        match block:
            case Heading(text, 1):
                return f'<h2 id="section{next(self._sections)}">{_text(text)}</h2>'
            case Heading():
                return f"<h3>{_text(block.text)}</h3>"
            case Paragraph():
                return self._paragraph(block)
            case Display(formulas):
                lines = "".join(self._in_lines(Math(formula), TEXT_WIDTH - _INDENT) for formula in formulas)
                return f'<div class="display scrolls">{lines}</div>'
            case Table():
                return "\n".join(map(self._table, fitted(block, self._symbols)))
            case Code(text):
                return f"<pre>{escape(text)}</pre>"
            case Picture():
                return figure_of(block, next(self._figures))
            case Explorer():
                return self._explorer(block)

    def _paragraph(self, paragraph: Paragraph) -> str:
        lead = f"<b>{_text(paragraph.lead)}</b> " if paragraph.lead else ""
        style = ' class="aside"' if paragraph.is_aside else ""
        return f"<p{style}>{lead}{''.join(map(self._in_text, paragraph.parts))}</p>"

    def _in_text(self, part: Inline) -> str:
        if not isinstance(part, Math):
            return _text(part)
        return " ".join(map(mathml.mathml, lines_of(part.formula, self._symbols, TEXT_WIDTH)))

    def _in_lines(self, part: Inline, width: float) -> str:
        if not isinstance(part, Math):
            return _text(part)
        lines = lines_of(part.formula, self._symbols, width)
        return "".join(f'<div class="line">{mathml.mathml(line, is_display=True)}</div>' for line in lines)

    def _table(self, fit: FittedTable) -> str:
        table, widths = fit

        def row(cells: Sequence[Inline], tag: str) -> str:
            styles = (_style(table, column, entry) for column, entry in enumerate(cells))
            written = zip(styles, map(self._in_lines, cells, widths), strict=True)
            return f"<tr>{''.join(f'<{tag}{style}>{text}</{tag}>' for style, text in written)}</tr>"

        style = ' class="words"' if table.labels == len(widths) else ""
        head, body = row(table.header, "th"), "\n".join(row(cells, "td") for cells in table.rows)
        return f'<div class="scrolls"><table{style}><thead>{head}</thead>\n<tbody>{body}</tbody></table></div>'

    def _explorer(self, explorer: Explorer) -> str:
        panel = panel_of(explorer, lambda name: mathml.mathml(self._symbols[name]))
        maps = "".join(map(self.block, explorer.pictures))
        return (
            f'<h3 id="sliders">Try other values</h3><p>{_INVITATION}</p>'
            f'<div class="explorer">{panel}<div class="maps">{maps}</div></div>'
        )
