"""A line on the terminal that shows a slow question being worked on."""

import contextlib
import sys
from collections.abc import Iterator

from equilibria.game.evaluation import Evaluator

_QUIET = 1.5  # Seconds before anything is shown,
_PAUSE = 0.2  # and between updates.


@contextlib.contextmanager
def progress(evaluate: Evaluator, doing: str) -> Iterator[None]:
    """It goes to standard error, only if that is a terminal, and is wiped at the end."""
    stream, due, width = sys.stderr, _QUIET, 0

    def show(seconds: float) -> None:
        nonlocal due, width
        if seconds >= due:
            line = f"{doing}: {seconds:.0f} s, {evaluate.count:,} profiles tried. Ctrl-C stops."
            due, width = seconds + _PAUSE, len(line)
            print(f"\r{line}", end="", file=stream, flush=True)

    evaluate.deadline.listener = show if stream and stream.isatty() else None
    try:
        yield
    finally:
        evaluate.deadline.listener = None
        if width:
            print(f"\r{' ' * (width + 2)}\r", end="", file=stream, flush=True)  # Two more for the terminal's own ^C.
