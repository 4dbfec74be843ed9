"""Time contestants side by side, each in a process of its own, under a cap on time and memory."""

import contextlib
import json
import os
import resource
import select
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
    discount: Callable[[Any], float] = lambda _: 0  # Seconds of a run, by its answer, that are not counted.


class Timing(NamedTuple):
    seconds: float  # The median of the runs; after a time-out, the cap.
    fault: str | None = None
    megabytes: float = 0

    def __str__(self) -> str:
        if self.fault == "time-out":
            return f"> {self.seconds:g} s"
        shown = f"{self.seconds * 1000:.3g} ms" if self.seconds < 0.9995 else f"{self.seconds:.3g} s"
        return f"{shown}, {self.fault}" if self.fault and self.seconds else self.fault or shown


class _Process:
    def __init__(
        self, maker: Callable[..., Contestant], arguments: tuple[Any, ...], one_core: bool, cap: float
    ) -> None:
        request = json.dumps([maker.__module__, maker.__name__, arguments, one_core])
        self.child = subprocess.Popen(
            [sys.executable, str(Path(__file__).resolve()), request],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONDONTWRITEBYTECODE": ""} | (ONE_CORE if one_core else {}),  # As installed.
            bufsize=0,
        )
        self.patience = cap / 2
        self.times: list[float] = []
        self.outcome: Timing | None = None

    def ask(self, order: str, cap: float) -> Any:
        """The process's answer. If there is none in time, its outcome says why."""
        if self.outcome:
            return None
        with contextlib.suppress(BrokenPipeError):  # It has crashed, and so will not answer.
            self.child.stdin.write(order.encode() + b"\n")
        if not select.select([self.child.stdout], [], [], cap)[0]:
            self.outcome = Timing(cap, "time-out")
        elif line := self.child.stdout.readline():
            return json.loads(line)
        self.outcome = self.outcome or Timing(0, "crashed")
        self.child.kill()
        return None

    @property
    def wants_more(self) -> bool:
        """At least three runs, unless one alone takes half the cap; up to 21 of a quick one."""
        if self.outcome or not self.times:
            return not self.outcome
        return len(self.times) < (21 if sum(self.times) < 2 else 3 if self.times[0] < self.patience else 1)


def measure(
    maker: Callable[..., Contestant], *entries: tuple[Any, ...], cap: float = 60, one_core: bool = False
) -> list[Timing]:
    """`maker(*entry)` sets each contestant up, untimed. They run in turns, so that a busy moment hits all alike."""
    processes = [_Process(maker, entry, one_core, cap) for entry in entries]
    try:
        for process in processes:
            process.ask("prepare", 90)
        while runners := [process for process in processes if process.wants_more]:
            for process in runners:
                process.times.append(process.ask("run", cap))
        for process in processes:
            if verdict := process.ask("judge", 180):
                process.outcome = Timing(statistics.median(process.times), *verdict)
        return [process.outcome for process in processes]
    finally:
        for process in processes:
            process.child.kill()
            process.child.communicate()


def each_run(maker: Callable[..., Contestant], entry: tuple[Any, ...], runs: int, cap: float = 60) -> list[Timing]:
    """A timing for every run of one contestant, whose runs differ. They share its fault, if it has one."""
    process = _Process(maker, entry, False, cap)
    try:
        process.ask("prepare", 90)
        times = [process.ask("run", cap) or cap for _ in range(runs)]
        fault = (process.ask("judge", 180) or [process.outcome and process.outcome.fault])[0]
        return [Timing(seconds, fault) for seconds in times]
    finally:
        process.child.kill()
        process.child.communicate()


def _peak_megabytes() -> float:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux, that would count the memory of the process that started this one.
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1e3


def _serve(module: str, name: str, arguments: list[Any], one_core: bool) -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP, MEMORY_CAP))
    if one_core and hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    channel = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    contestant, answer = getattr(__import__(module), name)(*arguments), None
    for order in map(str.strip, sys.stdin):
        start = time.perf_counter()
        if order == "prepare":
            contestant.warm_up()
        elif order == "run":
            answer = contestant.run()
        reply: Any = time.perf_counter() - start - (contestant.discount(answer) if order == "run" else 0)
        if order == "judge":
            peak = _peak_megabytes()
            reply = [contestant.judge(answer), peak]
        print(json.dumps(reply), file=channel, flush=True)


if __name__ == "__main__":
    _serve(*json.loads(sys.argv[1]))
