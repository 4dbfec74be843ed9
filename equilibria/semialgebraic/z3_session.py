"""Questions for Z3 about real numbers, in SMT-LIB text.

Z3 runs in a process of its own, one for each thread, so that a time limit or Ctrl-C can always end it. A question is
limited by Z3's count of its own steps, so that the answer does not depend on the speed of the machine.
"""

import contextlib
import importlib.util
import os
import re
import subprocess
import sys
import threading
import weakref
from collections.abc import Iterable
from fractions import Fraction
from pathlib import Path
from typing import Literal, NamedTuple

from equilibria.errors import EquilibriaError
from equilibria.game.deadline import Deadline

_STUCK = 20.0  # Seconds after which Z3 is taken to be in a step that it does not count.
_DIGITS = 40  # Of an irrational value.
FIRST_STEPS = 30_000
_GROWTH = 4
# The order of the variables decides whether a question takes a millisecond or an hour, so several are tried in turn.
_ORDERS = (":reorder true", ":reorder false", ":reorder false :shuffle_vars true :seed {seed}")
_TACTIC = "(then simplify purify-arith tseitin-cnf (using-params nlsat {order}))"


class Answer(NamedTuple):
    """With "sat", `values` is a point. An irrational coordinate is rounded."""

    status: Literal["sat", "unsat", "unknown"]
    values: dict[str, Fraction]


class _Process:
    def __init__(self) -> None:
        spec = importlib.util.find_spec("z3")
        if spec is None or spec.origin is None:
            raise EquilibriaError("Formulas need Z3, which is not installed: pip install z3-solver.")
        command = [
            sys.executable,
            "-P",
            str(Path(__file__).with_name("z3_worker.py")),
            str(Path(spec.origin).parents[1]),
        ]
        pipe = subprocess.PIPE
        self._child = subprocess.Popen(
            command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True, start_new_session=True
        )
        self._parent = os.getpid()
        self._end = weakref.finalize(self, _end, self._child, self._parent)
        self.session: object = None  # The one whose declarations it holds.
        if self.run('(echo "ready")', _STUCK) is None:
            raise EquilibriaError(f"Z3 could not be started with {sys.executable}. Try: pip install -U z3-solver.")

    @property
    def is_ready(self) -> bool:
        return self._end.alive and self._parent == os.getpid() and self._child.poll() is None

    def run(self, commands: str, seconds: float) -> str | None:
        """What Z3 prints, or None if it had to be ended."""
        assert self._child.stdin and self._child.stdout
        answer = ""
        try:
            with contextlib.suppress(OSError):
                self._child.stdin.write(f"{seconds} {commands}\n")
                self._child.stdin.flush()
                answer = self._child.stdout.readline()
        finally:
            if not answer:
                self._end()
        return answer or None


def _end(child: subprocess.Popen[str], parent: int) -> None:
    if os.getpid() == parent:  # A fork leaves it alone.
        child.kill()
        with contextlib.suppress(OSError), child:
            pass


_threads = threading.local()


class Session:
    """A run of questions, whose answers do not depend on what was asked before it.

    Attributes:
        steps: How many Z3 has taken.
    """

    def __init__(self, deadline: Deadline) -> None:
        self.deadline, self.steps = deadline, 0
        self._key, self._counted = object(), 0

    def ask(
        self, variables: Iterable[str], assertions: Iterable[str], most_steps: int, units: Iterable[str] = ()
    ) -> Answer:
        """Whether some real values of the variables make all the assertions true. The `units` are names for 1."""
        names = list(variables)
        problem = "".join(f"(declare-const {name} Real)" for name in names)
        problem += "".join(f"(define-fun {name} () Real 1.0)" for name in units)
        problem += "".join(f"(assert {assertion})" for assertion in assertions)
        allowed, spent, attempt = min(FIRST_STEPS, most_steps), 0, 0
        while spent < most_steps:
            order = _ORDERS[attempt % len(_ORDERS)].format(seed=attempt)
            answer = self._attempt(problem, names, order, allowed)
            if answer is None:
                break
            if answer.status != "unknown":
                return answer
            spent, attempt = spent + allowed, attempt + 1
            allowed *= 1 if attempt % len(_ORDERS) else _GROWTH
        return Answer("unknown", {})

    def _attempt(self, problem: str, names: list[str], order: str, allowed: int) -> Answer | None:
        check = f"(set-option :rlimit {allowed})(check-sat-using {_TACTIC.format(order=order)})(set-option :rlimit 0)"
        printed = self._run(f"(pop)(push){problem}{check}(get-info :rlimit)")
        if printed is None:
            return None
        if counted := re.search(r":rlimit (\d+)", printed):
            self.steps += max(int(counted[1]) - self._counted, 0)
            self._counted = int(counted[1])
        if printed.startswith("unsat"):
            return Answer("unsat", {})
        if not printed.startswith("sat"):
            return Answer("unknown", {})
        return self._point(names) if names else Answer("sat", {})

    def _point(self, names: list[str]) -> Answer | None:
        request = f"(get-value ({' '.join(names)}))"
        printed = self._run(request)
        if printed and "root-obj" in printed:
            decimals = self._run(f"(set-option :pp.decimal true){request}(set-option :pp.decimal false)")
            printed = decimals and printed + decimals
        if printed is None or "(error" in printed:
            return None
        return Answer("sat", {name: _value(name, printed) for name in names})

    def _run(self, commands: str) -> str | None:
        self.deadline.check()
        process = getattr(_threads, "process", None)
        if process is None or not process.is_ready:
            process = _threads.process = _Process()
        if process.session is not self._key:
            process.session, self._counted = self._key, 0
            commands = (
                f"(reset)(set-option :pp.decimal false)(set-option :pp.decimal_precision {_DIGITS})(push){commands}"
            )
        printed = process.run(commands, min(self.deadline.remaining(), _STUCK))
        if printed and "(error" in printed:  # Z3 would go on reporting it.
            process.session = None
        self.deadline.check()
        return printed


def _value(name: str, printed: str) -> Fraction:
    """The first that is given as a quotient or a decimal."""
    number = re.search(rf"\({name} (\(- )?(?:\(/ ([\d.]+) ([\d.]+)\)|([\d.]+))", printed)
    assert number, printed
    minus, above, below, decimal = number.groups()
    size = Fraction(decimal) if decimal else Fraction(above) / Fraction(below)
    return -size if minus else size
