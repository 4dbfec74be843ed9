"""The clock of one question: when time is up, and who hears that work goes on."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator


class OutOfTime(Exception):
    """The time limit has passed. `solve` turns this into a result with status "timeout"."""


class Deadline:
    """`listener`, if set, is told the seconds so far at each check."""

    def __init__(self, seconds: float | None = None) -> None:
        self._start = time.monotonic()
        self._limit = math.inf if seconds is None else seconds
        self.listener: Callable[[float], None] | None = None

    def __getstate__(self) -> dict[str, object]:
        """Processes on one machine share the clock, but not the terminal."""
        return vars(self) | {"listener": None}

    def restart(self) -> None:
        self._start = time.monotonic()

    @contextlib.contextmanager
    def shortened(self, seconds: float) -> Iterator[None]:
        """Within the block, time is up after so many seconds."""
        limit = self._limit
        self._limit = min(limit, self.elapsed() + seconds)
        try:
            yield
        finally:
            self._limit = limit

    @contextlib.contextmanager
    def watching(self, watch: Callable[[], None]) -> Iterator[None]:
        """Within the block, each check calls this too."""
        listener = self.listener

        def both(seconds: float) -> None:
            watch()
            if listener:
                listener(seconds)

        self.listener = both
        try:
            yield
        finally:
            self.listener = listener

    def elapsed(self) -> float:
        return time.monotonic() - self._start

    def remaining(self) -> float:
        return self._limit - self.elapsed()

    def check(self) -> None:
        elapsed = self.elapsed()
        if elapsed > self._limit:
            raise OutOfTime
        if self.listener:
            self.listener(elapsed)
