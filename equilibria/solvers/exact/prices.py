"""Shadow prices: the multipliers of the constraints that are active in a profile.

Where several movers share a constraint, only the profiles in which they pay one price for it are kept. Those are the
variational equilibria.
"""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from equilibria.semialgebraic.cases import always, where
from equilibria.semialgebraic.polynomials import Quotient, Unsupported
from equilibria.semialgebraic.regions import ANY, NEGATIVE, NONNEGATIVE, NONPOSITIVE, NONZERO, ZERO, Region, Signs
from equilibria.semialgebraic.sets import difference, has_interior
from equilibria.semialgebraic.space import Space
from equilibria.solvers.exact.plays import Play, Requirement, formulas_at, restricted_to, with_equations_solved

Owners = Mapping[int, int]  # The player who chooses each of a stage's variables.


class _Inequality(NamedTuple):
    """A constraint, or a bound or kink that holds back one player."""

    name: str | None
    slack: Quotient
    signs: Signs
    players: frozenset[int]


class _Stationarity(NamedTuple):
    """slopes + gradients · multipliers = 0, with a row for each variable and a gradient for each active inequality."""

    profile: Play
    active: list[_Inequality]
    slopes: list[Quotient]
    gradients: list[list[Quotient]]


def _due(stage: int, source: Play) -> list[Requirement]:
    return [required for required in source.requirements if required.name and required.stage == stage]


def _payers(required: Requirement, owners: Owners) -> frozenset[int]:
    """The movers whom it binds, and whose choices change its slack."""
    return required.players & {owners[variable] for variable in required.slack.variables if variable in owners}


def shares_a_constraint(stage: int, owners: Owners, source: Play) -> bool:
    return any(len(_payers(required, owners)) > 1 for required in _due(stage, source))


def priced(space: Space, stage: int, owners: Owners, source: Play, profile: Play) -> Play:
    """The profile, which was found within the `source`, with the prices that its stationarity settles."""
    due = _due(stage, source)
    if not (due and profile.attained):
        return profile
    try:
        systems = list(_stationarity(space, stage, owners, source, profile))
    except ZeroDivisionError:  # A slope is infinite there.
        systems = []
    if len(systems) == 1:
        return replace(_with_prices(space, due, systems[0]), region=profile.region)
    return replace(profile, prices={**profile.prices, **{required.name: None for required in due if required.name}})


def variational(
    space: Space, stage: int, owners: Owners, source: Play, profile: Play, plays: Sequence[Play]
) -> Iterator[Play]:
    """The parts of a profile, or of a continuum of them, at which multipliers of the right signs exist.

    At a kink they must exist on each side of it, in all the `plays` that meet there.
    """
    others = [play for play in plays if play is not source and play.attained and play.choices == source.choices]
    for face in _faces(space, profile, sorted(owners)):
        for part in _with_multipliers(space, stage, owners, source, face):
            holes = [hole for other in others for hole in _contradicted(space, stage, owners, other, part)]
            yield from (replace(part, region=region) for region in difference(space, part.region, holes))


def _with_multipliers(space: Space, stage: int, owners: Owners, source: Play, profile: Play) -> Iterator[Play]:
    for system in _stationarity(space, stage, owners, source, profile):
        play = _with_prices(space, _due(stage, source), system)
        rank = len(_solved(system.gradients, system.slopes).pivots)
        for basis in itertools.combinations(range(len(system.active)), rank):
            yield from _supported(space, play, system, basis)


def _contradicted(space: Space, stage: int, owners: Owners, other: Play, profile: Play) -> Iterator[Region]:
    """Where the profile lies on the edge of another play too, with the same utilities, and has no multipliers in it."""
    values = {variable: value for variable, value in profile.values.items() if variable in owners}
    movers = sorted(set(owners.values()))
    theirs = [utility for player in movers if (utility := other.utilities[player])]
    for region, utilities in formulas_at(space, other.region & profile.region, theirs, values):
        same = [
            (ours - there, ZERO) for p, there in zip(movers, utilities, strict=True) if (ours := profile.utilities[p])
        ]
        for kink in restricted_to(space, replace(profile, region=region), *same):
            supported = list(_with_multipliers(space, stage, owners, other, kink))
            if None in profile.prices.values() and supported and has_interior(space, kink.region):
                raise Unsupported("a shared constraint binds where all whom it binds are at kinks or bounds")
            yield from difference(space, kink.region, [part.region for part in supported])


def _supported(space: Space, play: Play, system: _Stationarity, basis: Sequence[int]) -> list[Play]:
    """Multipliers exist if they do on some independent gradients alone (Carathéodory)."""
    solution = _solved([system.gradients[place] for place in basis], system.slopes)
    if len(solution.pivots) < len(basis):
        return []
    if not all(always(space, play.region, pivot, NONZERO) for pivot in solution.pivots):
        raise Unsupported("the gradient of a shared constraint can vanish")
    signs = [ANY if system.active[place].signs == ZERO else NONNEGATIVE for place in basis]
    conditions = [(value, sign) for value, sign in zip(solution.multipliers, signs, strict=True) if value]
    return restricted_to(space, play, *conditions, *((residual, ZERO) for residual in solution.residuals))


def _faces(space: Space, profile: Play, variables: list[int]) -> Iterator[Play]:
    """The profile itself and, if it is a continuum, each part of its edge."""
    yield profile
    unsolved = [variable for variable in variables if variable not in profile.values]
    for factor, signs in profile.region.split(unsolved)[0]:
        if signs in (NONNEGATIVE, NONPOSITIVE) and space.exists(edge := profile.region.setting(factor, ZERO)):
            for face in with_equations_solved(space, replace(profile, region=edge), unsolved):
                yield from _faces(space, face, variables)
            profile = replace(profile, region=profile.region.setting(factor, signs & NONZERO))


def _inequalities(space: Space, stage: int, owners: Owners, source: Play) -> list[_Inequality]:
    ring, due = space.ring, _due(stage, source)
    found = [_Inequality(required.name, required.slack, required.signs, _payers(required, owners)) for required in due]
    named = {factor for required in due for factor, _ in ring.factored(required.slack.numerator)[1]}
    others = [(ring.polynomial(factor.raw), signs) for factor, signs in source.region if factor not in named]
    for slack, signs in [*others, *source.freedom]:
        if signs & ZERO:
            slack, signs = (-slack, NONNEGATIVE) if signs & NEGATIVE else (slack, signs)
            players = sorted({owners[variable] for variable in slack.variables if variable in owners})
            found += [_Inequality(None, slack, signs, frozenset([player])) for player in players]
    return [inequality for inequality in found if inequality.players]


def _stationarity(space: Space, stage: int, owners: Owners, source: Play, profile: Play) -> Iterator[_Stationarity]:
    values = {variable: value for variable, value in profile.values.items() if variable in owners}

    inequalities, zero = _inequalities(space, stage, owners, source), space.ring.number(0)
    for part, slacks in formulas_at(space, profile.region, [inequality.slack for inequality in inequalities], values):
        active = [
            inequality
            for inequality, slack in zip(inequalities, slacks, strict=True)
            if not where(space, part, (slack, NONZERO))
        ]
        formulas = [(source.utilities[player] or zero).derivative(variable) for variable, player in owners.items()]
        for inequality in active:
            formulas += [inequality.slack.derivative(v) if p in inequality.players else zero for v, p in owners.items()]
        for case, numbers in formulas_at(space, part, formulas, values):
            slopes, *gradients = (numbers[start : start + len(owners)] for start in range(0, len(numbers), len(owners)))
            yield _Stationarity(replace(profile, region=case), active, slopes, gradients)


class _Multipliers(NamedTuple):
    multipliers: list[Quotient | None]  # None where the equations leave one open.
    pivots: list[Quotient]
    residuals: list[Quotient]  # They must be zero for any to exist.


def _solved(gradients: list[list[Quotient]], slopes: list[Quotient]) -> _Multipliers:
    """By Gauss–Jordan elimination."""
    rows = [[*(gradient[place] for gradient in gradients), -slope] for place, slope in enumerate(slopes)]
    reduced: dict[int, list[Quotient]] = {}
    pivots = []
    for column in range(len(gradients)):
        usable = [row for row in rows if not row[column].is_zero]
        if not usable:
            continue
        chosen = min(usable, key=lambda row: len(row[column].variables))
        rows = [row for row in rows if row is not chosen]
        pivots.append(chosen[column])
        unit = [entry / chosen[column] for entry in chosen]
        for row in [*rows, *reduced.values()]:
            row[:] = [entry - row[column] * step for entry, step in zip(row, unit, strict=True)]
        reduced[column] = unit
    left_open = [column for column in range(len(gradients)) if column not in reduced]
    settled = {column: row[-1] for column, row in reduced.items() if all(row[other].is_zero for other in left_open)}
    return _Multipliers([settled.get(column) for column in range(len(gradients))], pivots, [row[-1] for row in rows])


def _with_prices(space: Space, due: list[Requirement], system: _Stationarity) -> Play:
    prices: dict[str, Quotient | None] = {required.name: space.ring.number(0) for required in due if required.name}
    multipliers, profile = _solved(system.gradients, system.slopes).multipliers, system.profile
    for inequality, multiplier in zip(system.active, multipliers, strict=True):
        if inequality.name:
            before = prices[inequality.name]
            prices[inequality.name] = before + multiplier if before and multiplier else None
    active = tuple(inequality.name for inequality in system.active if inequality.name and inequality.signs != ZERO)
    return replace(profile, prices={**profile.prices, **prices}, active=active + profile.active)
