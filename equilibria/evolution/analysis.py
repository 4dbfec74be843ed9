"""Putting the rest points, their basins and their conditions together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from equilibria.analysis.variants import Variants
from equilibria.errors import InputError, listing
from equilibria.evolution.in_symbols import Symbolic, in_numbers, in_parameters
from equilibria.evolution.paths import NOTABLE, Basins, basins
from equilibria.evolution.populations import Contest, contest_of
from equilibria.evolution.record import Evolution, RestPoint
from equilibria.evolution.rest_points import Field, State, stability_of
from equilibria.formulas.symbols import Parameters
from equilibria.game.definition import Game
from equilibria.solvers.findings import plain_parameters
from equilibria.solvers.options import Options


def evolution_of(
    model: Any, names: Sequence[str] | str | None, fixed: Mapping[str, Any] | None, *, one_population: bool
) -> Evolution:
    if isinstance(names, Mapping):
        raise InputError('parameters names those that stay symbols. Give values as in fixed={"cost": 10}.')
    if isinstance(model, Game):
        if names or fixed:
            raise InputError("To name or fix parameters, give the function that makes the game, not the game itself.")
        game, contest = model, contest_of(model, one_population=one_population)
        symbolic = in_numbers(contest)
    else:
        variants = Variants(model, fixed, Options(), compare=False)
        game = variants.model.build_or_explain({})
        contest = contest_of(game, one_population=one_population)
        symbolic = in_parameters(game, contest, Parameters(variants, names))
    field = Field(contest)
    states = field.rest_points()
    points, on_basins = _with_basins(contest, [_rest_point(field, symbolic, state) for state in states])
    notes = [*_caveats(points, states, field, symbolic), *on_basins, *symbolic.notes]
    return Evolution(game.name, plain_parameters(game), points, symbolic.equations(), notes, contest, symbolic)


def _rest_point(field: Field, symbolic: Symbolic, state: State) -> RestPoint:
    eigenvalues = [value if value.imag else value.real for value in field.eigenvalues(state)]
    stability, is_corner = stability_of(eigenvalues), all(share in (0, 1) for share in state)
    return RestPoint(
        shares=field.contest.named(state),
        eigenvalues=eigenvalues,
        stability=stability,
        basin=None if stability == "neutral" else 0.0,
        conditions=symbolic.conditions(state) if is_corner else None,
    )


def _with_basins(contest: Contest, points: list[RestPoint]) -> tuple[list[RestPoint], list[str]]:
    """And the notes on them."""
    if not (stable := [place for place, point in enumerate(points) if point.stability == "stable"]):
        return points, []
    states = np.array([point._state for point in points])
    slowest = min(abs(value.real) for place in stable for value in points[place].eigenvalues)
    found = basins(contest, states[stable], states, slowest)
    shares = {place: None if found.was_cut_short else share for place, share in zip(stable, found.shares, strict=True)}
    measured = [replace(point, basin=shares.get(place, point.basin)) for place, point in enumerate(points)]
    return measured, _on_basins(found)


def _on_basins(found: Basins) -> list[str]:
    if (lost := 1 - sum(found.shares)) <= NOTABLE:
        return []
    if not found.was_cut_short:
        return [f"From {lost:.0%} of the starts, the shares come to no stable point."]
    least = listing(f"{share:.0%}" for share in found.shares)
    return [
        f"The basins are not known, since {lost:.0%} of the starts were still moving when the work ran out. They may "
        f"cycle, or settle slowly. Of all the starts, at least {least} lead to the stable points, in their order."
    ]


def _caveats(points: list[RestPoint], states: list[State], field: Field, symbolic: Symbolic) -> Iterator[str]:
    if any(map(field.has_near_tie, states)):
        yield "Some payoffs tie but for rounding, so the neutral points may lie on a continuum of rest points."
    if field.has_continuum:
        yield "There is a continuum of rest points. Only its corners are listed, and stability may change along it."
    if any(point.stability == "neutral" for point in points):
        yield "The eigenvalues do not decide whether a neutral point attracts. Paths may circle it, or creep."
    if symbolic.assumptions:
        yield "The payoffs branch on the parameters, so the equations and conditions are for the present branch alone."
