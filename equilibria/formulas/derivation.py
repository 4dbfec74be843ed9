"""The steps of `derive`: the exact solver's regime at the model's own values, or else a local derivation."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from equilibria.analysis.variants import Variants
from equilibria.errors import InputError, enough_memory
from equilibria.formulas.clock import stopped_after
from equilibria.formulas.exact_derivation import require_comparable
from equilibria.formulas.local_derivation import LocalDerivation
from equilibria.formulas.over_time.derivation import DerivationOverTime
from equilibria.formulas.own_regime import OwnRegimes
from equilibria.formulas.record import Formulas
from equilibria.formulas.symbols import Parameters
from equilibria.game.deadline import OutOfTime
from equilibria.game.definition import decisions
from equilibria.game.points import coordinates_of
from equilibria.game.provenance import standing_notes
from equilibria.game.symbolic import place_of
from equilibria.results.records import Result
from equilibria.semialgebraic.polynomials import Unsupported
from equilibria.solvers.progress import ticking
from equilibria.tracing.symbols.symbolic import Hold

_EXACT_WORK = 3_000_000  # About two seconds, after which the exact solver gives way to a local derivation,
_EXACT_SHARE = 1 / 3  # as it does after this share of the time limit.
_SEARCH_SECONDS = 10  # For the answer in numbers that goes with proven formulas, which do not need it.


class Derivation:
    """What it has so far is in its attributes, so that a time limit loses none of it."""

    def __init__(
        self,
        variants: Variants,
        names: Sequence[str] | str | None,
        start: Mapping[str, Any] | None,
        as_numbers: Collection[str] = (),
    ) -> None:
        self.variants, self.parameters, self.start = variants, Parameters(variants, names), start
        if names is None:
            self.parameters.keep_as_numbers(as_numbers)
        self.findings = variants.begin({})
        require_comparable(variants, self.findings.game)
        coordinates_of(self.findings.game, start or {})  # So that a wrong start is refused at once.
        self.notes = standing_notes(self.findings.game)
        self.result: Result | None = None
        self.proven: Formulas | None = None
        self.local = (DerivationOverTime if self.findings.game._over_time else LocalDerivation)(
            variants, self.parameters, self.findings, start
        )
        self._finite = [name for name, space, _ in decisions(self.findings.game) if (space.size or 1) > 1]
        if self._finite and self.findings.game._over_time:
            raise InputError(f"Over time, derive needs each decision on an Interval, and {self._finite[0]} is not.")

    def run(self) -> Formulas:
        deadline, stopped = self.variants.deadline, None
        with (
            enough_memory(),
            np.errstate(all="ignore"),
            ticking(deadline, "Deriving", lambda: f"{self.variants.count:,} sets"),
        ):
            try:
                with stopped_after(deadline.remaining()):
                    self._work()
            except (OutOfTime, KeyboardInterrupt) as stop:
                stopped = "its time limit" if isinstance(stop, OutOfTime) else "Ctrl-C"
        found = self.proven or self.local.record(stopped)
        return replace(found, notes=list(dict.fromkeys([*self.notes, *found.notes])), result=self.result)

    def _work(self) -> None:
        while True:
            try:
                if (reason := "" if self.findings.game._over_time else self._prove()) is None:
                    return
                self.result = self.result or self.variants.answer(self.findings)
                checker = self.local.derived(self.result)
                break
            except Hold as hold:
                self.notes.append(self.parameters.hold(hold))
        self.local.notes += [f"The conditions are local, since {reason}."] if reason else []
        self.local.finish(checker)

    def _prove(self) -> str | None:
        """Why the exact solver failed, if it did and a local derivation can take its place."""
        try:
            regimes = self._own_regimes()
            self.result = self.result or self._searched_briefly()
            self.proven = regimes.formulas(self.result, self.start)
        except Hold as hold:
            if self._finite:
                raise
            return f"the exact solver cannot follow {place_of(hold.stack)}, which needs a plain number"
        except Unsupported as reason:
            if self._finite:
                raise InputError(
                    f"derive cannot solve {self.findings.game.name}. Only the exact solver takes a decision on a Grid "
                    f"or among Choices, such as {self._finite[0]}, and it fails here, since {reason}. Use an Interval; "
                    "or make it a parameter, derive each case, and compare them with test."
                ) from None
            return f"the exact solver cannot prove global ones here: {reason}"
        return None

    def _own_regimes(self) -> OwnRegimes:
        """With an effort that leaves time for a local derivation, unless there can be none."""
        deadline = self.variants.deadline
        seconds = deadline.remaining() * (1 if self._finite else _EXACT_SHARE)
        try:
            with deadline.shortened(seconds), stopped_after(seconds):
                return OwnRegimes(
                    self.variants, self.parameters, self.findings, math.inf if self._finite else _EXACT_WORK
                )
        except OutOfTime:
            deadline.check()
            raise Unsupported("it would take too much of the time limit") from None

    def _searched_briefly(self) -> Result | None:
        deadline = self.variants.deadline
        try:
            with deadline.shortened(min(_SEARCH_SECONDS, deadline.remaining() / 2)):
                return self.variants.answer(self.variants.begin({}))
        except OutOfTime:
            return None
