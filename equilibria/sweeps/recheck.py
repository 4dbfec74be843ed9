"""A few finished sets are solved again before a sweep resumes, which shows changes that no fingerprint sees."""

import math
from collections.abc import Iterable
from typing import Any

from equilibria.sweeps.job import FAILURES, Row

_SETS = 3
_ROUNDING = 1e-6  # Machines' answers differ by less than this share of a row's largest decision, or payoff.


def sample(finished: Iterable[list[Row]], count: int) -> dict[int, list[Row]]:
    """By their numbers: the first set with an answer, and the last in each further part of the `count`."""
    chosen: dict[int, tuple[int, list[Row]]] = {}
    for number, rows in enumerate(finished):
        if rows[0]["outcome"]["status"] not in FAILURES:
            chosen[number * (_SETS - 1) // count if chosen else -1] = number, rows
    return dict(chosen.values())


def difference(then: list[Row], now: list[Row]) -> str | None:
    """How a set's answer has changed. One that runs out of time this once says nothing."""
    if (outcome := now[0]["outcome"])["status"] == "timeout":
        return None
    if outcome["status"] == "error":
        return f"it now fails: {outcome['message'].rstrip('.')}"
    if (outcome["status"], len(now)) != (then[0]["outcome"]["status"], len(then)):
        return "it has other equilibria now"
    for old, new in zip(then, now, strict=True):
        for group in ("decision", "payoff"):
            before, after = old.get(group, {}), new.get(group, {})
            scale = max((abs(value) for value in before.values() if isinstance(value, int | float)), default=0)
            for name in before | after:
                if not _is_same(before.get(name), after.get(name), scale):
                    return f"{name} was {_shown(before.get(name))}, and is now {_shown(after.get(name))}"
    return None


def _is_same(old: Any, new: Any, scale: float) -> bool:
    if isinstance(old, int | float) and isinstance(new, int | float):
        return math.isclose(old, new, abs_tol=_ROUNDING * scale)
    return bool(old == new)


def _shown(value: Any) -> str:
    return f"{value:.8g}" if isinstance(value, float) else "missing" if value is None else str(value)
