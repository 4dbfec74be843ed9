"""`check` for a signalling game: whether a profile is a perfect Bayesian equilibrium, with no refinement.

The receivers must answer well by Bayes' rule. No type may gain by the other's signal, nor by any new one if that is
taken to come from one and the same type.
"""

from typing import Any

import numpy as np

from equilibria.errors import InputError
from equilibria.game.arguments import arguments_at
from equilibria.game.definition import agents, decisions
from equilibria.solvers.dispatch import searched
from equilibria.solvers.findings import Findings, utilities_at
from equilibria.solvers.information.before_signal import earlier_dims
from equilibria.solvers.information.beliefs import Belief, Types, UnderBelief
from equilibria.solvers.information.outcomes import first_games
from equilibria.solvers.information.signalling import Senders, gains, sources, utilities_of
from equilibria.solvers.options import Options
from equilibria.solvers.standing import Standing, standing_at


def standing_of_signals(findings: Findings, options: Options, point: np.ndarray) -> Standing:
    if first_games(findings.game) or earlier_dims(findings.game):
        raise InputError("check does not cover a signal that follows other decisions, or a public chance move.")
    return _SignalCheck(findings, Options(tolerance=options.tolerance), point).run()


class _SignalCheck:
    """It fills in the standing of each type's receivers, and then of the types themselves."""

    def __init__(self, findings: Findings, options: Options, point: np.ndarray) -> None:
        assert findings.game._reduction
        self._findings, self._options, self._point = findings, options, point
        self._types, count = Types(findings.game._reduction), len(agents(findings.game))
        self._owner = [decision.player for decision in decisions(findings.game)]
        self._is_signal = [d.name.partition("[")[0] in self._types.signal.decisions for d in decisions(findings.game)]
        utilities = utilities_at(findings.evaluate, point)
        self._standing = Standing(utilities, np.zeros(count), np.ones(count, dtype=bool), point.copy())
        forms = {label: UnderBelief(self._types, self._types.prior, label) for label in self._types.labels}
        self._sources = [source for _, source in sources(findings.game, self._types, forms)]

    def run(self) -> Standing:
        types = self._types
        is_pooling = self._signal_of(types.labels[0]) == self._signal_of(types.labels[1])
        utilities = {label: self._at_signal(label, is_pooling=is_pooling) for label in types.labels}
        senders = self._senders(types)
        believed = min(types.labels, key=lambda label: self._largest_gain(senders, label, utilities))
        for label in types.labels:
            self._deviate(
                label, utilities[types.other(label)][label], utilities[label], self._signal_of(types.other(label))
            )
            if choice := senders.taken_for(believed, label):
                signal = [choice.coordinates[self._sources[dim][1]] for dim in self._signal_dims(label)]
                self._deviate(label, choice.utilities[label], utilities[label], signal)
        self._findings.notes.append(
            f"Any other signal is taken to come from {types.named(believed)}, with no refinement."
        )
        return self._standing

    def _signal_dims(self, label: Any) -> list[int]:
        return [dim for dim, (follows, _) in enumerate(self._sources) if follows == label and self._is_signal[dim]]

    def _signal_of(self, label: Any) -> list[float]:
        return list(self._point[self._signal_dims(label)].tolist())

    def _at_signal(self, label: Any, *, is_pooling: bool) -> dict[Any, float]:
        """Both types' utilities at this one's signal, where the other makes its later decisions as well as it can."""
        belief: Belief = self._types.prior if is_pooling else self._types.certain(label)
        form = UnderBelief(self._types, belief, label)
        part = self._options.begin(form.ordinary, self._findings.evaluate.deadline)
        places = {decision.name: dim for dim, decision in enumerate(decisions(part.game))}
        own = {dim: places[name] for dim, (follows, name) in enumerate(self._sources) if follows == label}
        point = np.zeros(len(places))
        point[[places[name] for _, name in self._sources]] = self._point
        point[list(own.values())] = self._point[list(own)]  # Where the two types' decisions share a place.
        standing = standing_at(part, point)
        for dim, place in own.items():
            if not self._is_signal[dim]:
                agent = decisions(part.game)[place].player
                self._note(dim, standing.gains[agent], standing.content[agent], standing.replies[place])
        utilities = utilities_of(form, self._types, utilities_at(part.evaluate, point))
        if is_pooling or len(own) == len(places):
            return utilities
        other, arguments = self._types.other(label), part.game._roster.arguments
        actions, held = arguments_at(part.game, point), set(own.values())
        made = {name: actions[name] for name, given in arguments.items() if held.issuperset(given.dims.flat)}
        return utilities | {other: self._as_mimic(other, made)}

    def _as_mimic(self, label: Any, made: dict[str, Any]) -> float:
        """What this type gets once those who know it have adapted to the decisions `made` for the other."""
        types = Types(self._types.reduction, made)
        if (choice := self._senders(types).taken_for(types.other(label), types.other(label))) is None:
            raise InputError(f"check found no equilibrium to follow if {types.named(label)} copies the other's signal.")
        return choice.utilities[label]

    def _senders(self, types: Types) -> Senders:
        return Senders(types, lambda game: searched(game, self._findings, self._options))

    def _largest_gain(self, senders: Senders, believed: Any, utilities: dict[Any, dict[Any, float]]) -> float:
        choices = {label: senders.taken_for(believed, label) for label in self._types.labels}
        return max(c.utilities[label] - utilities[label][label] if c else np.inf for label, c in choices.items())

    def _deviate(self, label: Any, utility: float, present: dict[Any, float], signal: list[float]) -> None:
        for dim, x in zip(self._signal_dims(label), signal, strict=True):
            self._note(dim, max(utility - present[label], 0), not gains(utility, present[label], present), x)

    def _note(self, dim: int, gain: float, is_content: bool, reply: float) -> None:
        standing, agent = self._standing, self._owner[dim]
        if not is_content and gain >= standing.gains[agent]:
            standing.replies[dim] = reply
        standing.gains[agent] = max(standing.gains[agent], gain)
        standing.content[agent] &= is_content
