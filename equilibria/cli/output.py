"""Standard output holds the answer alone; warnings and errors go to standard error."""

import contextlib
import json
import os
import sys
import warnings
from collections.abc import Iterator
from typing import Any

import typer

from equilibria.errors import EquilibriaError, enough_memory
from equilibria.results.layout import Printout

_MOST_WARNINGS = 5


@contextlib.contextmanager
def working() -> Iterator[None]:
    """Turn a user's mistake into a message and exit status 2, and keep a game's own prints off stdout."""
    shown: set[str] = set()

    def warn(message: Any, *_: Any, **__: Any) -> None:
        if str(message) not in shown and len(shown) <= _MOST_WARNINGS:
            shown.add(str(message))
            remark(f"Warning: {message if len(shown) <= _MOST_WARNINGS else 'more are not shown.'}")

    try:
        with warnings.catch_warnings(), contextlib.redirect_stdout(sys.stderr), enough_memory():
            warnings.showwarning = warn
            yield
    except EquilibriaError as error:
        print(f"Error: {error}", file=sys.stderr)
        raise typer.Exit(2) from None


def remark(text: str) -> None:
    """Write to standard error, whose reader may have gone as well."""
    try:
        print(text, file=sys.stderr)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


@contextlib.contextmanager
def printing() -> Iterator[None]:
    """Any label can be printed, and a reader that stops early, such as `head`, is no error."""
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if not isinstance(error, BrokenPipeError):
            print(f"Error: the output cannot be written: {error.strerror}.", file=sys.stderr)
            raise typer.Exit(2) from None


def emit(data: Any, printout: Printout, as_json: bool) -> None:
    with printing():
        if as_json:
            print(json.dumps(data, indent=2, allow_nan=False))
        else:
            from equilibria.display.terminal import show

            show(printout)


def print_notes(notes: list[str], as_json: bool) -> None:
    """Under an answer made of rows, which have no place for them."""
    for note in notes:
        if as_json:
            remark(f"Note: {note}")
        else:
            with printing():
                print(f"Note: {note}")
