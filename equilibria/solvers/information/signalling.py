"""Signalling by one sender with two types, from ordinary games in which the receivers' belief is settled.

Call *low* the type that would like to be mistaken for the other, and *high* the one that wants to be recognised.

1. Low takes the signal that is best for it when it is known.
2. High takes the best of those that low would not copy. That is the least-cost separating equilibrium, which the
   intuitive criterion selects (Cho and Kreps, "Signaling Games and Stable Equilibria").
3. If that is no equilibrium, both take the signal that is best for high under the prior, among those that low accepts.
   The undefeated refinement also takes this pooling one if high prefers it (Mailath, Okuno-Fujiwara and Postlewaite,
   "Belief-Based Refinements in Signalling Games").

Guarantee: neither type gains by any other signal, the other's included, if that is taken to come from low.
Cost: four or five ordinary games, or twice that where it is unclear which type is low.
"""

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from equilibria.errors import InputError, PayoffError, listing
from equilibria.game.arguments import arguments_at
from equilibria.game.definition import Game, agents, decisions
from equilibria.game.points import coordinates_of
from equilibria.numerics.ranges import SAME
from equilibria.solvers.findings import Findings, Found, utilities_at
from equilibria.solvers.information.beliefs import Belief, Incentive, Types, UnderBelief

Solve = Callable[[Game], Findings]

NONE_FOUND = "No separating or pooling equilibrium was found in which any other signal is taken to come from one type."
_TIE = SAME / 10  # A gain below this share of the sender's utilities is the error of the searches.


class Choice(NamedTuple):
    """One type's best signal under one belief, and what follows it. `utilities` has both types'."""

    form: UnderBelief
    found: Found
    utilities: dict[Any, float]

    @property
    def coordinates(self) -> dict[str, float]:
        point = self.found.point or []
        return {decision.name: x for decision, x in zip(decisions(self.form.ordinary), point, strict=True)}


class _Candidate(NamedTuple):
    kind: str
    low: Any
    choices: dict[Any, Choice]  # By type.

    def utility(self, label: Any) -> float:
        return self.choices[label].utilities[label]


class Senders:
    """What each type can get under each belief. `notes` gathers those of the searches."""

    def __init__(self, types: Types, solve: Solve) -> None:
        self.types, self._solve, self.notes = types, solve, list[str]()
        self.taken_for = functools.cache(self._taken_for)

    def _taken_for(self, believed: Any, chooser: Any) -> Choice | None:
        return self.best(self.types.certain(believed), chooser)

    def best(self, belief: Belief, chooser: Any, limit: Incentive | None = None) -> Choice | None:
        form = UnderBelief(self.types, belief, chooser, limit)
        try:
            findings = self._solve(form.ordinary)
        except InputError as error:
            if limit is None or isinstance(error, PayoffError):
                raise
            return None  # No signal meets the limit.
        if limit is None:
            self.notes += findings.notes
        if not findings.found:
            return None
        return Choice(form, findings.found[0], utilities_of(form, self.types, findings.found[0].utilities))


def utilities_of(form: UnderBelief, types: Types, utilities: Any) -> dict[Any, float]:
    return {label: float(utilities[agents(form.ordinary).index(form.sender(label))]) for label in types.labels}


def gains(better: float, present: float, utilities: Mapping[Any, float]) -> bool:
    return better - present > _TIE * max(abs(better), *(abs(u) for u in utilities.values() if np.isfinite(u)), 0)


def selected_equilibrium(findings: Findings, types: Types, solve: Solve) -> tuple[Found | None, list[str]]:
    """The one that the game's refinement selects, with the notes on it."""
    senders = Senders(types, solve)
    if (chosen := _selected(senders, types.reduction.original.refinement)) is None:
        return None, senders.notes
    return _found(findings, senders, chosen), [*senders.notes, _on_beliefs(types, chosen)]


def _selected(senders: Senders, refinement: str) -> _Candidate | None:
    lows = _by_envy(senders)
    separating = next(filter(None, (_separating(senders, low) for low in lows)), None)
    if separating is None:
        return next(filter(None, (_pooling(senders, low) for low in lows)), None)
    pooling = _pooling(senders, separating.low) if refinement == "undefeated" else None
    high = senders.types.other(separating.low)
    is_preferred = pooling and gains(pooling.utility(high), separating.utility(high), pooling.choices[high].utilities)
    return pooling if is_preferred else separating


def _by_envy(senders: Senders) -> list[Any]:
    """The types, with that first which gains most by copying the other's signal under full information."""
    known = {label: choice for label in senders.types.labels if (choice := senders.taken_for(label, label))}
    if len(known) < 2:
        return []
    return sorted(known, key=lambda t: known[t].utilities[t] - known[senders.types.other(t)].utilities[t])


def _separating(senders: Senders, low: Any) -> _Candidate | None:
    types, high = senders.types, senders.types.other(low)
    of_low, of_high = senders.taken_for(low, low), senders.taken_for(high, high)
    assert of_low and of_high
    incentive = Incentive(high=of_low.utilities[low], unlike=_finite_signal(types, of_low))
    is_copied = gains(of_high.utilities[low], of_low.utilities[low], of_low.utilities)
    if is_copied or (incentive.unlike and _is_same_signal(types, of_low, of_high)):
        of_high = senders.best(types.certain(high), high, incentive)
    if of_high is None or _is_same_signal(types, of_low, of_high):
        return None
    return _if_high_stays(senders, _Candidate("separating", low, {low: of_low, high: of_high}))


def _pooling(senders: Senders, low: Any) -> _Candidate | None:
    types, high, alone = senders.types, senders.types.other(low), senders.taken_for(low, low)
    assert alone
    pooled = senders.best(types.prior, high)
    if pooled and gains(alone.utilities[low], pooled.utilities[low], alone.utilities):
        pooled = senders.best(types.prior, high, Incentive(low=alone.utilities[low]))
    return pooled and _if_high_stays(senders, _Candidate("pooling", low, {low: pooled, high: pooled}))


def _if_high_stays(senders: Senders, candidate: _Candidate) -> _Candidate | None:
    """Low stays by construction."""
    high = senders.types.other(candidate.low)
    deviation = senders.taken_for(candidate.low, high)
    is_content = deviation and not gains(deviation.utilities[high], candidate.utility(high), deviation.utilities)
    return candidate if is_content else None


def _finite_signal(types: Types, choice: Choice) -> dict[str, Any] | None:
    """By name, if it consists of single finite decisions. On an interval, no other signal is the next best."""
    game = choice.form.ordinary
    actions = arguments_at(game, choice.found.point)
    signal = {name: x for name, x in actions.items() if name.partition("[")[0] in types.signal.decisions}
    arguments = [game._roster.arguments[name] for name in signal]
    return signal if all(given.space.size and not given.dims.ndim for given in arguments) else None


def _is_same_signal(types: Types, first: Choice, second: Choice) -> bool:
    def signal(choice: Choice) -> list[float]:
        return [x for name, x in choice.coordinates.items() if name.partition("[")[0] in types.signal.decisions]

    return bool(np.allclose(signal(first), signal(second), rtol=SAME, atol=0))


def _found(findings: Findings, senders: Senders, chosen: _Candidate) -> Found:
    names = dict(sources(findings.game, senders.types, {t: choice.form for t, choice in chosen.choices.items()}))
    coordinates = {label: choice.coordinates for label, choice in chosen.choices.items()}
    point = [coordinates[label][name] for label, name in names.values()]
    for dim, x in coordinates_of(findings.game, senders.types.made).items():
        point[dim] = x
    parts = [*chosen.choices.values(), *(senders.taken_for(chosen.low, label) for label in senders.types.labels)]
    regret = max(_regrets(chosen, [part for part in parts if part]))
    found = findings.pure(point, utilities_at(findings.evaluate, point), regret)
    return found._replace(
        checked=next((part.found.checked for part in parts if part and part.found.checked), None),
        free=[
            decision for decision, (label, name) in names.items() if name in (chosen.choices[label].found.free or ())
        ],
        signalling=chosen.kind,
    )


def _regrets(chosen: _Candidate, parts: list[Choice]) -> Iterator[float]:
    """Those of the searches, and each type's gain by any signal that they chose."""
    for part in parts:
        yield part.found.regret
        yield from (utility - chosen.utility(label) for label, utility in part.utilities.items())


def sources(game: Game, types: Types, forms: Mapping[Any, UnderBelief]) -> Iterator[tuple[str, tuple[Any, str]]]:
    """For each decision of the whole game: the type that it follows, and its name in that type's ordinary game."""
    for decision in decisions(game):
        argument = next(name for name in types.reduction.copies if f"{decision.name}[".startswith(f"{name}["))
        label = types.of(copy := types.reduction.copies[argument])
        yield decision.name, (label, forms[label].name_of(copy) + decision.name.removeprefix(argument))


def _on_beliefs(types: Types, chosen: _Candidate) -> str:
    signal, low = listing(types.signal.decisions), types.named(chosen.low)
    high = types.named(types.other(chosen.low))
    what = (
        f"The signal {signal} reveals {types.signal.secret}: this is the least-cost separating equilibrium."
        if chosen.kind == "separating"
        else f"Both types choose the same {signal}: this is the pooling equilibrium that is best for {high}."
    )
    return f"{what} Any other signal is taken to come from {low}."
