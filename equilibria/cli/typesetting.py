"""The options that shape LaTeX."""

from typing import Annotated, Any

import typer

from equilibria.cli.arguments import pairs, split_names
from equilibria.errors import InputError

Names = Annotated[
    list[str] | None,
    typer.Option("--name", metavar="NAME=LATEX", help='Your own symbol, as in "w=w^*". May be repeated.'),
]
Rows = Annotated[
    list[str] | None, typer.Option("--rows", metavar="FIGURE,...", help="The rows of the tables of formulas.")
]


def latex_options(names: list[str] | None, rows: list[str] | None, *, latex: bool) -> dict[str, Any]:
    """The arguments of `latex()`."""
    if (names or rows) and not latex:
        raise InputError("--name and --rows shape the LaTeX, so they need --latex.")
    return {"names": pairs(names), "rows": split_names(rows)}
