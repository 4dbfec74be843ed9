"""Time one contestant in a process of its own, under a cap on time and memory."""

import json
import os
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

MEMORY_CAP = 8 * 2**30
ONE_CORE = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")


class Contestant(NamedTuple):
    """`run` is timed, and `judge` then says what is wrong with its answer, if anything."""

    run: Callable[[], Any]
    judge: Callable[[Any], str | None]
    warm_up: Callable[[], Any] = lambda: None


class Timing(NamedTuple):
    seconds: float  # The median of the runs; after a time-out, the cap.
    fault: str | None = None
    megabytes: float = 0

    def __str__(self) -> str:
        if self.fault == "time-out":
            return f"> {self.seconds:g} s"
        shown = f"{self.seconds * 1000:.3g} ms" if self.seconds < 0.9995 else f"{self.seconds:.3g} s"
        return f"{shown}, {self.fault}" if self.fault and self.seconds else self.fault or shown


def measure(maker: Callable[..., Contestant], *arguments: Any, cap: float = 10, one_core: bool = False) -> Timing:
    """`maker(*arguments)` sets the contestant up, untimed. `cap` limits each run, in seconds."""
    request = json.dumps([maker.__module__, maker.__name__, arguments, one_core])
    command = [sys.executable, str(Path(__file__).resolve()), request]
    times, last = [], {}
    environment = os.environ | (ONE_CORE if one_core else {})
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment, bufsize=0
    ) as child:
        try:
            _next_line(child, 120)
            while last := _next_line(child, cap) or {}:
                times.append(last["seconds"])
                if not last["more"]:
                    last = _next_line(child, 120) or {}
                    break
        except TimeoutError:
            return Timing(cap, "time-out")
        finally:
            child.kill()
    if "fault" not in last:
        return Timing(0, "crashed")
    return Timing(statistics.median(times), last["fault"], last["megabytes"])


def _next_line(child: Any, seconds: float) -> Any:
    import select

    if not select.select([child.stdout], [], [], seconds)[0]:
        raise TimeoutError
    return json.loads(child.stdout.readline() or "null")


def _serve(module: str, name: str, arguments: list[Any], one_core: bool) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    if one_core and hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    channel, sys.stdout = sys.stdout, sys.stderr

    def say(**message: Any) -> None:
        print(json.dumps(message), file=channel, flush=True)

    contestant = getattr(__import__(module), name)(*arguments)
    contestant.warm_up()
    say(ready=True)
    spent, runs, more = 0.0, 0, True
    while more:
        start = time.perf_counter()
        answer = contestant.run()
        seconds = time.perf_counter() - start
        spent, runs = spent + seconds, runs + 1
        # At least three runs, unless one alone takes long; quick ones get up to 31.
        more = (runs < 3 and seconds < 6) or (runs < 31 and spent < 0.7)
        say(seconds=seconds, more=more)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    say(fault=contestant.judge(answer), megabytes=peak)


if __name__ == "__main__":
    _serve(*json.loads(sys.argv[1]))
