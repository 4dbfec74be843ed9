"""Putting the rest points, their basins and their conditions together."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from equilibria.analysis.variants import Variants
from equilibria.errors import InputError
from equilibria.evolution.in_symbols import Symbolic, in_numbers, in_parameters
from equilibria.evolution.paths import basins
from equilibria.evolution.populations import Contest, contest_of
from equilibria.evolution.record import Evolution, RestPoint
from equilibria.evolution.rest_points import Field, State, stability_of
from equilibria.formulas.symbols import Parameters
from equilibria.game.definition import Game
from equilibria.solvers.findings import plain_parameters
from equilibria.solvers.options import Options

_NOTABLE = 0.005  # A smaller share of the starts is printed as none.


def evolution_of(
    model: Any, names: Sequence[str] | str | None, fixed: Mapping[str, Any] | None, *, one_population: bool
) -> Evolution:
    if isinstance(model, Game):
        if names or fixed:
            raise InputError("To name or fix parameters, give the function that makes the game, not the game itself.")
        game, contest = model, contest_of(model, one_population=one_population)
        symbolic = in_numbers(contest)
    else:
        variants = Variants(model, fixed, Options(), compare=False)
        game = variants.model.build_or_explain({})
        contest = contest_of(game, one_population=one_population)
        symbolic = in_parameters(contest, Parameters(variants, names))
    field = Field(contest)
    points = _with_basins(contest, [_rest_point(field, symbolic, state) for state in field.rest_points()])
    notes = [*_caveats(points, field, symbolic), *symbolic.notes]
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


def _with_basins(contest: Contest, points: list[RestPoint]) -> list[RestPoint]:
    if not (stable := [place for place, point in enumerate(points) if point.stability == "stable"]):
        return points
    states = np.array([point._state for point in points])
    slowest = min(abs(value.real) for place in stable for value in points[place].eigenvalues)
    shares = dict(zip(stable, basins(contest, states[stable], states, slowest).tolist(), strict=True))
    return [replace(point, basin=shares.get(place, point.basin)) for place, point in enumerate(points)]


def _caveats(points: list[RestPoint], field: Field, symbolic: Symbolic) -> Iterator[str]:
    if field.has_continuum:
        yield "There is a continuum of rest points. Only its corners are listed, and stability may change along it."
    if any(point.stability == "neutral" for point in points):
        yield "The eigenvalues do not decide whether a neutral point attracts. Paths may circle it, or creep."
    has_stable = any(point.stability == "stable" for point in points)
    if has_stable and (lost := 1 - sum(point.basin or 0 for point in points)) > _NOTABLE:
        yield f"From {lost:.0%} of the starts, no stable point was reached in the time that they were followed."
    if symbolic.assumptions:
        yield "The payoffs branch on the parameters, so the equations and conditions are for the present branch alone."
