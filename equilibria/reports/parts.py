"""The parts of a report, under one clock. One that fails is named, and the others go on."""

import math
from collections.abc import Callable
from typing import TypeVar

from equilibria.errors import cause, enough_memory
from equilibria.formulas.clock import stopped_after
from equilibria.game.deadline import Deadline, OutOfTime

Answer = TypeVar("Answer")

_SHARE = 1 / 2  # Of the time that is left, for any one part.
_GRACE = 1.1  # A part that heeds its limit keeps what it has found, so it is ended only this much later.
_OUT_OF_TIME = "It ran out of time. Give a longer time limit."
_INTERRUPTED = "It was stopped by Ctrl-C."


class Parts:
    """`left_out` says of each part that is missing or unfinished why it is."""

    def __init__(self, time_limit: float | None) -> None:
        self._deadline = Deadline(time_limit and float(time_limit))
        self.left_out: dict[str, str] = {}
        self.interrupted = False

    def attempt(self, name: str, work: Callable[[float | None], Answer], *fatal: type[Exception]) -> Answer | None:
        """`work` is told its seconds. An answer whose status is "timeout" is kept, and named as unfinished."""
        seconds = self._deadline.remaining() * _SHARE
        if self.interrupted or seconds <= 0:
            self.left_out[name] = _INTERRUPTED if self.interrupted else _OUT_OF_TIME
            return None
        clock, answer = Deadline(seconds), None
        try:
            with enough_memory(), stopped_after(seconds * _GRACE):
                answer = work(seconds if math.isfinite(seconds) else None)
            if getattr(answer, "status", None) == "timeout":
                raise OutOfTime
        except (OutOfTime, KeyboardInterrupt) as stop:
            # The solvers turn Ctrl-C into an early "timeout".
            self.interrupted = isinstance(stop, KeyboardInterrupt) or clock.remaining() > 0
            self.left_out[name] = _INTERRUPTED if self.interrupted else _OUT_OF_TIME
        except fatal:
            raise
        except Exception as error:
            self.left_out[name] = cause(error)
        return answer
