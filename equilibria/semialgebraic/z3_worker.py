"""The program in which Z3 runs. It reads one request from each line, and answers on one line.

A request is the seconds allowed, a space, and SMT-LIB commands. Z3 does not always heed its own time-out, so the
program ends itself once those seconds have passed, or when the process that started it has gone.
"""

import math
import os
import sys
import threading
import time

_POLL = 0.05  # Seconds.


class _Watchdog(threading.Thread):
    due = math.inf

    def run(self) -> None:
        parent = os.getppid()
        while time.monotonic() < self.due and os.getppid() == parent:
            time.sleep(_POLL)
        os._exit(1)


def serve() -> None:
    import z3

    context, watchdog = z3.Context(), _Watchdog(daemon=True)
    watchdog.start()
    for request in sys.stdin:
        seconds, _, commands = request.partition(" ")
        watchdog.due = time.monotonic() + float(seconds)
        if commands.startswith("(reset)"):  # That alone would keep the count of steps, and the numbers of terms.
            context = z3.Context()
        try:
            answer = z3.Z3_eval_smtlib2_string(context.ref(), commands)
        except z3.Z3Exception as error:  # Its text is all that was printed, the error included.
            answer = error.value.decode() if isinstance(error.value, bytes) else str(error.value)
        watchdog.due = math.inf
        print(" ".join(answer.split()), flush=True)


if __name__ == "__main__":
    sys.path.append(sys.argv[1])
    serve()
