"""Printouts on the terminal. Every text is passed as plain `Text`, so a label is never read as markup."""

import rich.box
import rich.table
from rich.console import Console
from rich.text import Text

from equilibria.results.layout import Printout, Table, cell

_UNWRAPPED = 10_000


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """Rich would end the program, which may still have a file to write."""
        raise BrokenPipeError


def show(printout: Printout) -> None:
    console = _Console(highlight=False)
    width = console.width if console.is_terminal else 100
    console.print(Text(cell(printout.title), style="bold"), soft_wrap=True)
    spaced = False
    for part in printout.parts:
        if isinstance(part, Table):
            console.print(end="" if spaced else "\n")
            # Text may wrap; figures never do, since a number cut in two misleads.
            _Console(width=width if part.labels == len(part.header) else _UNWRAPPED).print(_table(part))
            console.print()
        else:
            console.print(Text(cell(part)), soft_wrap=True)
        spaced = isinstance(part, Table)


def _table(table: Table) -> rich.table.Table:
    header, *rows = table.cells()
    drawn = rich.table.Table(box=rich.box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
    for index, name in enumerate(header):
        single_words = not any(" " in row[index] for row in rows)
        drawn.add_column(
            Text(name), justify="left" if index < table.labels else "right", overflow="fold", no_wrap=single_words
        )
    for row in rows:
        drawn.add_row(*map(Text, row))
    return drawn
