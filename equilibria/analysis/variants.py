"""One model at many nearby parameter sets, under one clock."""

import contextlib
import math
from collections.abc import Hashable, Mapping
from numbers import Real
from typing import Any

import numpy as np

from equilibria.analysis.comparison import run_comparison
from equilibria.errors import InputError, listing, suggestion
from equilibria.game.deadline import Deadline, OutOfTime
from equilibria.game.definition import Game
from equilibria.game.models import as_model
from equilibria.game.spaces import finite_number
from equilibria.results.records import Result
from equilibria.solvers.batch import Batch
from equilibria.solvers.dispatch import run
from equilibria.solvers.findings import Findings
from equilibria.solvers.options import Options

_DECADES = 1000  # A positive range whose ends are this many times apart is searched in ratios.


class Range:
    """Maps a share of the way, from 0 to 1, to a parameter's value."""

    def __init__(self, name: str, ends: Any, *, whole: bool) -> None:
        if np.array(ends, dtype=object).shape != (2,):
            raise InputError(f"The range of {name} must be (low, high), not {ends!r:.60}.")
        self.low, self.high = (finite_number(end, f"Each end of the range of {name}") for end in ends)
        if whole:
            self.low, self.high = math.ceil(self.low), math.floor(self.high)
        if not self.low < self.high:
            raise InputError(
                f"The range of {name} must run from a lower value to a higher, not {ends[0]} to {ends[1]}."
            )
        self.whole, self.in_ratios = whole, 0 < _DECADES * self.low <= self.high
        self.count = int(self.high - self.low) + 1 if whole else math.inf

    def __call__(self, share: float) -> float:
        if not 0 < share < 1:
            return self.low if share <= 0 else self.high
        if self.in_ratios:
            value = self.low * (self.high / self.low) ** share
        else:
            value = self.low + share * (self.high - self.low)
        return round(value) if self.whole else float(value)


def require_not_fixed(ranges: Mapping[str, Any], fixed: Mapping[str, Any] | None) -> None:
    if twice := [name for name in ranges if name in (fixed or {})]:
        raise InputError(f"{listing(twice)} is given both a range and a fixed value.")


class Variants:
    """`count` is the number of sets built so far."""

    def __init__(self, game: Any, fixed: Mapping[str, Any] | None, options: Options, *, compare: bool) -> None:
        if isinstance(game, Game):
            raise InputError("Give the function that makes the game from its parameters, not the game itself.")
        if not isinstance(fixed or {}, Mapping):
            raise InputError('Give the fixed parameters by name, as in {"cost": 10}.')
        self.model, self.options, self.compare = as_model(game).with_defaults(fixed or {}), options, compare
        self.deadline, self.count = Deadline(options.time_limit and float(options.time_limit)), 0
        self._ahead: dict[Hashable, Findings] = {}

    def of_case(self, settings: Mapping[str, Any]) -> "Variants":
        """With other values, or another "leader", under the same clock."""
        values = dict(settings)
        leader = None if "leader" in self.model.parameters else values.pop("leader", None)
        case = Variants(self.model, values, self.options.led_by(leader), compare=self.compare)
        case.deadline = self.deadline
        return case

    def numbers(self) -> dict[str, Any]:
        """The value of each parameter, and of each part of one, that is a number."""
        values: dict[str, Any] = {}
        for name, parameter in self.model.parameters.items():
            parts = getattr(parameter.default, "_parts", {})
            values |= {name: parameter.default} | {f"{name}.{part}": value for part, value in parts.items()}
        return {
            name: value for name, value in values.items() if isinstance(value, Real) and not isinstance(value, bool)
        }

    def is_whole(self, name: str) -> bool:
        """Whether a parameter takes only whole numbers. It is an error if it takes no numbers at all."""
        whole, dot, _ = str(name).partition(".")
        kinds = self.model.parameter(whole).kinds
        if dot and name not in self.numbers():
            raise InputError(f'{self.model.name} has no part "{name}". {suggestion(name, self.numbers())}')
        if not (dot or float in kinds or Any in kinds or int in kinds):
            parts = [each for each in self.numbers() if each.startswith(f"{name}.")]
            advice = f"Name a part of it, such as {parts[0]}." if parts else "Use a sweep to compare its values."
            raise InputError(f"{name} is not a number, so it cannot be varied smoothly. {advice}")
        return not (dot or float in kinds or Any in kinds)

    def ahead(self, sets: list[dict[str, Any]]) -> None:
        """Search these sets as one batch, for `begin` to hand out."""
        batch, games = Batch(self.options, self.deadline), {}
        for changes in sets:
            with contextlib.suppress(InputError):  # It is raised again when the set is asked for.
                games[tuple(changes.items())] = game = self.model.build_or_explain(changes)
                if not batch.add(game):
                    break
        settled = batch.settle()
        self._ahead = {key: settled[id(game)] for key, game in games.items() if id(game) in settled}

    def begin(self, changes: Mapping[str, Any]) -> Findings:
        self.deadline.check()
        self.count += 1
        findings = self._ahead.pop(tuple(changes.items()), None)
        return findings or self.options.begin(self.model.build_or_explain(changes), self.deadline)

    def answer(self, findings: Findings) -> Result:
        """The full result. A search that was stopped stops the whole question."""
        result = (run_comparison if self.compare else run)(findings, self.options)
        if findings.interrupted:
            raise KeyboardInterrupt
        if result.status == "timeout":
            raise OutOfTime
        return result
