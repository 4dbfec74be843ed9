"""A line on the terminal that shows a slow question being worked on."""

import contextlib
import sys
from collections.abc import Callable, Iterator

from equilibria.game.deadline import Deadline
from equilibria.game.evaluation import Evaluator

_QUIET = 1.5  # Seconds before anything is shown,
_PAUSE = 0.2  # and between updates.


def progress(evaluate: Evaluator, doing: str) -> contextlib.AbstractContextManager[None]:
    return ticking(evaluate.deadline, doing, lambda: f"{evaluate.count:,} profiles")


@contextlib.contextmanager
def ticking(deadline: Deadline, doing: str, tried: Callable[[], str] | None = None) -> Iterator[None]:
    """It goes to standard error, only if that is a terminal, and is wiped at the end."""
    stream, due, width = sys.stderr, _QUIET, 0

    def show(seconds: float) -> None:
        nonlocal due, width
        if seconds >= due:
            line = f"{doing}: {seconds:.0f} s{f', {tried()} tried' if tried else ''}. Ctrl-C stops."
            due, width = seconds + _PAUSE, len(line)
            print(f"\r{line}", end="", file=stream, flush=True)

    deadline.listener = show if stream and stream.isatty() else None
    try:
        yield
    finally:
        deadline.listener = None
        if width:
            print(f"\r{' ' * (width + 2)}\r", end="", file=stream, flush=True)  # Two more for the terminal's own ^C.
