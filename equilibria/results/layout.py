"""A printout is a list of paragraphs and tables, which can be written as plain text or HTML."""

import functools
import html
import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any


def cell(value: Any) -> str:
    """A value as readers see it: six significant digits, and no control characters."""
    if value is None:
        return "-"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e12 else f"{value + 0.0:.6g}"
    if isinstance(value, list):
        return f"[{','.join(map(cell, value))}]"
    return "".join(letter if letter.isprintable() else " " for letter in str(value))


def lined_up(header: list[str], rows: Callable[[], Iterable[list[Any]]], labels: int = 0) -> Iterator[str]:
    """The lines of a plain table. It goes through the rows twice, and keeps none. Messages align left."""
    widths = [len(cell(name)) for name in header]
    for row in rows():
        widths = [max(width, len(cell(value))) for width, value in zip(widths, row, strict=True)]
    pads = [str.ljust if k < labels or name == "message" else str.rjust for k, name in enumerate(header)]
    rule = ["-" * (len(name) if name == "message" else width) for name, width in zip(header, widths, strict=True)]
    for row in itertools.chain([header, rule], rows()):
        yield "  ".join(pad(cell(value), width) for pad, value, width in zip(pads, row, widths, strict=True)).rstrip()


@dataclass(frozen=True)
class Table:
    """Rows under a header. The first `labels` columns are text, and the rest align as numbers."""

    header: list[str]
    rows: list[list[Any]]
    labels: int = 1

    def cells(self) -> list[list[str]]:
        return [[cell(value) for value in row] for row in (self.header, *self.rows)]

    def text(self) -> str:
        return "\n".join(lined_up(self.header, lambda: self.rows, self.labels))

    def html(self) -> str:
        rows = (
            "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in row)
            for tag, row in zip(["th"] + ["td"] * len(self.rows), self.cells(), strict=True)
        )
        return "<table>" + "".join(f"<tr>{row}</tr>" for row in rows) + "</table>"


@dataclass(frozen=True)
class Printout:
    title: str
    parts: list[str | Table]

    def text(self) -> str:
        lines = [cell(self.title)]
        for part in self.parts:
            lines += ["", part.text(), ""] if isinstance(part, Table) else [cell(part)]
        return "\n".join(lines).replace("\n\n\n", "\n\n").rstrip()

    def html(self) -> str:
        parts = (part.html() if isinstance(part, Table) else f"<p>{html.escape(part)}</p>" for part in self.parts)
        return f"<p><b>{html.escape(self.title)}</b></p>" + "".join(parts)


@functools.singledispatch
def printout_of(record: Any) -> Printout:
    """What a record says to a reader. `printouts` registers each kind."""
    raise TypeError(f"A {type(record).__name__} has no printout.")
