"""Stopping SymPy, which never looks at a clock."""

import contextlib
import ctypes
import math
import threading
from collections.abc import Iterator

from equilibria.game.deadline import Deadline, OutOfTime
from equilibria.solvers.options import Options

TIME_LIMIT = 60.0  # Seconds, unless the user gives another. Algebra can go on for ever.
_GRACE = 0.25  # Seconds in which code that does look can stop by itself, and between reminders.


def deadline_of(time_limit: float | None) -> Deadline:
    return Deadline(Options(time_limit=time_limit).time_limit and float(time_limit or 0))


@contextlib.contextmanager
def stopped_after(seconds: float) -> Iterator[None]:
    """Raise `OutOfTime` out of the block once the time is up. Unlike a signal, this works in any thread."""
    if seconds == math.inf:
        yield
        return

    class Expired(BaseException):
        """Each block has its own, so that they can be nested, and no `except Exception` swallows it."""

    done, lock, thread = threading.Event(), threading.Lock(), ctypes.c_ulong(threading.get_ident())

    def remind() -> None:
        done.wait(min(max(seconds, 0), threading.TIMEOUT_MAX))
        while not done.wait(_GRACE):
            with lock:
                if not done.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, ctypes.py_object(Expired))

    try:
        try:
            threading.Thread(target=remind, daemon=True).start()
            yield
        finally:
            with lock:
                done.set()
    except Expired:
        done.set()
        raise OutOfTime from None
