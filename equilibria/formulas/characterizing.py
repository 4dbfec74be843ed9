"""The steps of `characterize`: each case of a model goes through the exact solver, and their answers are joined."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import sympy

from equilibria.analysis.variants import Variants
from equilibria.errors import InputError, enough_memory, listing
from equilibria.formulas.borders import printed
from equilibria.formulas.characterization import Characterization
from equilibria.formulas.clock import stopped_after
from equilibria.formulas.exact_derivation import ExactDerivation, doubt_note, require_comparable
from equilibria.formulas.notation import readable
from equilibria.formulas.regime_records import records_of
from equilibria.formulas.statements import Vocabulary
from equilibria.formulas.symbols import Parameters
from equilibria.game.deadline import OutOfTime
from equilibria.game.provenance import standing_notes
from equilibria.maps.sets import CASES
from equilibria.semialgebraic.polynomials import Unsupported
from equilibria.semialgebraic.sets import has_interior
from equilibria.solvers.progress import ticking
from equilibria.tracing.symbols.numbers import exact
from equilibria.tracing.symbols.symbolic import Hold
from equilibria.tracing.symbols.terms import Inequality

_MOST_BORDERS = 3  # That a note names.


class Uncovered(InputError):
    """The model is sound, but the exact solver does not cover it."""

    def __init__(self, subject: str, reason: str) -> None:
        super().__init__(subject, reason)
        self.reason = reason

    def __str__(self) -> str:
        return (
            f"characterize cannot solve {self.args[0]}, since {self.reason}. derive may give the formulas near one set "
            "of values, and regions maps the regimes in numbers."
        )


@dataclass(frozen=True)
class Question:
    """
    Attributes:
        names: The parameters that stay symbols, if the user chose them.
        fixed: The names that were given a value for all the cases.
        ranges: Ends for some parameters. They replace the assumption that such a one keeps its sign.
    """

    variants: Variants
    names: Sequence[str] | str | None
    given: Sequence[Any]
    fixed: Collection[str]
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def answer(self, cases: Any) -> Characterization:
        require_cases(cases)
        deadline, done = self.variants.deadline, dict[str, Characterization]()
        with enough_memory(), np.errstate(all="ignore"), ticking(deadline, "Solving exactly"):
            try:
                with stopped_after(deadline.remaining()):
                    for name, settings in (cases or {"": {}}).items():
                        done[name] = self._case(name, dict(settings))
            except (OutOfTime, KeyboardInterrupt) as stop:
                return self._stopped(done, interrupted=isinstance(stop, KeyboardInterrupt))
        return _joined(done, self.variants) if cases else done[""]

    def _case(self, name: str, settings: dict[str, Any]) -> Characterization:
        try:
            variants = self.variants.of_case(settings)
            parameters, notes = self._parameters(variants, settings), list[str]()
            while True:
                try:
                    return replace(self._solved(variants, parameters, notes), _settings=settings)
                except Hold as hold:
                    notes.append(parameters.hold(hold))
        except Unsupported as reason:
            raise Uncovered(f'the case "{name}"' if name else self.variants.model.name, str(reason)) from None
        except InputError as error:
            raise InputError(f'In the case "{name}": {error}') if name else error from None

    def _parameters(self, variants: Variants, settings: Collection[str]) -> Parameters:
        parameters = Parameters(variants, self.names)
        for name in self.ranges:
            parameters.require_real(name)
        if self.names is None:
            parameters.keep_as_numbers([*self.fixed, *settings])
        return parameters

    def _solved(self, variants: Variants, parameters: Parameters, notes: list[str]) -> Characterization:
        findings = variants.begin({})
        require_comparable(variants, findings.game)
        derivation = ExactDerivation(
            variants, parameters, findings, assumptions_of(parameters, self.given, self.ranges)
        )
        assumptions, gaps = printed(derivation.bare, derivation.assumed), derivation.gaps()
        borders, doubts = derivation.borders(), derivation.doubts(derivation.domain, on_completeness=True)
        caveats = _on_borders(borders)
        records = records_of(derivation, derivation.regimes)
        overlaps = _on_overlaps(derivation, [record.name for record in records])
        return Characterization(
            game=findings.game.name,
            status="ok",
            parameters=parameters.arguments | parameters.values,
            symbols=dict(parameters.symbols),
            assumptions=assumptions,
            regimes=records,
            gaps=[[*assumptions, *gap] for gap in gaps],
            complete=not doubts,
            notes=[*standing_notes(findings.game), *notes, *overlaps, *caveats, *map(doubt_note, doubts)],
            _own_gaps=gaps,
            _borders=[sympy.And(*border) for border in borders],
            _overlap=bool(overlaps),
            _caveats=caveats,
            _held=parameters.fixed,
            _variants=variants,
        )

    def _stopped(self, done: dict[str, Characterization], *, interrupted: bool) -> Characterization:
        cause, model = "Ctrl-C" if interrupted else "its time limit", self.variants.model
        return Characterization(
            game=model.name,
            status="timeout",
            parameters=dict(model.defaults),
            symbols={},
            assumptions=[],
            regimes=[],
            gaps=[],
            complete=False,
            notes=[f"It was stopped by {cause}. Fewer symbols, or narrower assumptions, are quicker."],
            cases=done,
            _interrupted=interrupted,
        )


def assumptions_of(
    parameters: Parameters, given: Sequence[Any], ranges: Mapping[str, tuple[float, float]]
) -> list[Any]:
    """The declared limits, the signs that are kept, the ranges without their ends, and what is given."""
    held = {name: exact(float(value)) for name, value in parameters.held.items()}
    vocabulary = Vocabulary(held | parameters.symbols, list(parameters.symbols.values()))
    try:
        statements = [vocabulary.read(statement).logic for statement in given]
    except InputError as error:
        raise InputError(str(error).replace("The claim", "The assumption")) from None
    if strangers := sympy.Tuple(*statements).free_symbols - set(parameters.symbols.values()):
        raise InputError(f"given takes only parameters, not {listing(sorted(map(str, strangers)))}.")
    ends = [
        Inequality(side * (parameters.symbols[name] - exact(end)), strict=True)
        for name, both in ranges.items()
        for side, end in zip((1, -1), both, strict=True)
        if name in parameters.symbols
    ]
    return [*parameters.ranges(), *parameters.signs_kept(but=ranges), *ends, *statements]


def require_cases(cases: Any) -> None:
    if cases is not None and not (isinstance(cases, Mapping) and cases and all(map(_is_case, cases.items()))):
        raise InputError(CASES)


def _is_case(item: tuple[Any, Any]) -> bool:
    name, settings = item
    return isinstance(name, str) and bool(name) and isinstance(settings, Mapping)


def _on_overlaps(derivation: ExactDerivation, names: list[str]) -> list[str]:
    overlapping = []
    for (name, regime), (other_name, other) in itertools.combinations(zip(names, derivation.regimes, strict=True), 2):
        if any(has_interior(derivation.space, ours & theirs) for ours in regime.regions for theirs in other.regions):
            overlapping += [name, other_name]
    quoted = listing(f'"{name}"' for name in dict.fromkeys(overlapping))
    return (
        [f"The regimes {quoted} overlap: there are several equilibria there, and at gives the first."] if quoted else []
    )


def _on_borders(borders: list[list[Any]]) -> list[str]:
    if not borders:
        return []
    places = listing((" and ".join(map(readable, conditions)) for conditions in borders[:_MOST_BORDERS]), "or where")
    more = ", among others" if len(borders) > _MOST_BORDERS else ""
    return [f"Just where {places}{more}, there are further equilibria. They are not listed, nor covered by claims."]


def _joined(cases: dict[str, Characterization], variants: Variants) -> Characterization:
    first, *others = parts = list(cases.values())
    symbols = {name: symbol for part in parts for name, symbol in part.symbols.items()}
    values = {name: part.parameters[name] for part in reversed(parts) for name in part.symbols}
    shared = [note for note in first.notes if all(note in other.notes for other in others)]
    return Characterization(
        game=first.game,
        status="ok",
        parameters=dict(variants.model.defaults) | values,
        symbols=symbols,
        assumptions=list(dict.fromkeys(assumption for part in parts for assumption in part.assumptions)),
        regimes=[regime for part in parts for regime in part.regimes],
        gaps=[gap for part in parts for gap in part.gaps],
        complete=all(part.complete for part in parts),
        notes=shared + [f"{name}: {note}" for name, part in cases.items() for note in part.notes if note not in shared],
        cases=cases,
        _borders=[border for part in parts for border in part._borders],
        _overlap=any(part._overlap for part in parts),
        _caveats=[f"{name}: {caveat}" for name, part in cases.items() for caveat in part._caveats],
        _held={k: v for k, v in first._held.items() if all(k in o._held and str(o._held[k]) == str(v) for o in others)},
        _variants=variants,
    )
