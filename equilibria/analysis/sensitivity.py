"""`sensitivity`: how each figure of each equilibrium responds to each parameter.

The equilibrium is followed two steps to each side. Each side gives a slope of its own, and only where
they agree is there a derivative.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from equilibria.analysis.figures import numbers
from equilibria.analysis.following import Follower
from equilibria.analysis.optimum import NOT_UNIQUE
from equilibria.analysis.variants import Variants
from equilibria.errors import InputError, NotUniqueError, enough_memory
from equilibria.game.deadline import OutOfTime
from equilibria.game.definition import Game, decisions, is_finite
from equilibria.results.records import Comparison, Equilibrium, Result
from equilibria.solvers.findings import Findings
from equilibria.solvers.options import Options
from equilibria.solvers.progress import ticking

_STEP = 1e-3  # As a share of the parameter.
_RETRY = 16  # Where the sides differ, a step this much shorter may pass a kink nearby, and one longer, noise.
_AGREE = 1e-3  # The share by which the two sides may differ.
_ERROR = {False: 2e-10, True: 1e-8}  # Of a figure, as a share of its scale, by whether the game has stages.
_FAINT = 1e-6  # A response below this share of every figure may be lost in their errors.
_ONE_SIDE = np.array([-11, 18, -9, 2]) / 6

STOPPED = "The time limit or Ctrl-C came first."
_FINITE = "Decisions are finite, so they move in jumps. Use a sweep."
_CONTINUUM = "The equilibrium is one of a continuum, so it has no one response. Use a sweep."
_VANISHES = "The equilibrium vanishes or jumps as the parameter moves. Use a sweep."
_KINK = "The slope differs on the two sides, as where a bound starts to bind. Use a sweep."
_SEVERAL = "The optimum is not unique, so its decisions have no one response. Use a sweep."


class Row(NamedTuple):
    equilibrium: int
    parameter: str
    figure: str
    value: float
    derivative: float
    elasticity: float
    note: str


def sensitivity(
    game: Callable[..., Game],
    parameters: Sequence[str] | str | None = None,
    *,
    fixed: Mapping[str, Any] | None = None,
    compare: bool = False,
    find: str = "auto",
    method: str | None = None,
    leader: str | list[str] | None = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
    start: Mapping[str, Any] | None = None,
) -> Any:
    """A pandas DataFrame: equilibrium, parameter, figure, value, derivative, elasticity and note.

    A figure is a numeric column of a sweep's table, and `value` is the figure's. Where there is no one
    derivative, it is NaN and the note says why. The last six options are those of `solve`.

    Args:
        game: A function from parameters to a `Game`.
        parameters: Those to vary. By default every real-valued one, parts of demands ("demand.sd") included.
        fixed: Values in place of the defaults.
        compare: Add the optimum's decisions, the totals and the gap to the figures.
    """
    import pandas as pd

    options = Options(find, method, leader, tolerance, time_limit, start)
    rows, _ = responses(Variants(game, fixed, options, compare=compare), parameters)
    return pd.DataFrame(rows, columns=Row._fields)


def responses(variants: Variants, parameters: Sequence[str] | str | None) -> tuple[list[Row], Result]:
    """The rows, and the result at the parameters' own values."""
    values, rows = _chosen(variants, parameters), list[Row]()
    with (
        enough_memory(),
        np.errstate(all="ignore"),
        ticking(variants.deadline, "Following", lambda: f"{variants.count:,} sets"),
    ):
        try:
            result = variants.answer(base := variants.begin({}))
        except OutOfTime:
            raise NotUniqueError(
                "The time limit came before the equilibria were found, so none was followed."
            ) from None
        if not result.equilibria:
            raise NotUniqueError(" ".join([f"{result.game} has no known equilibrium to follow.", *result.notes]))
        stopped = False
        for number, equilibrium in enumerate(result.equilibria, 1):
            study = _Study(variants, base, result, equilibrium)
            for name, value in values.items():
                try:
                    slopes = study.unknown(STOPPED) if stopped else study.slopes(name, float(value))
                except (OutOfTime, KeyboardInterrupt):
                    stopped, slopes = True, study.unknown(STOPPED)
                for (figure, level), (slope, note) in zip(study.levels.items(), slopes, strict=True):
                    rows.append(
                        Row(
                            number, name, figure, level, slope, slope * value / level + 0.0 if level else math.nan, note
                        )
                    )
    return rows, result


def _chosen(variants: Variants, parameters: Sequence[str] | str | None) -> dict[str, Any]:
    values = variants.numbers()
    if parameters is None:
        values = {name: value for name, value in values.items() if math.isfinite(value) and not variants.is_whole(name)}
        if not values:
            raise InputError(f"{variants.model.name} has no real-valued parameter to vary.")
        return values
    if not (names := [parameters] if isinstance(parameters, str) else list(parameters)):
        raise InputError("Name at least one parameter, or leave them out for all.")
    for name in names:
        if variants.is_whole(name):
            raise InputError(f"{name} takes only whole numbers, so it has no derivative. Use a sweep.")
        if name not in values:
            raise InputError(f"{name} has no single number as its value. Give it one, to vary from.")
    return {name: values[name] for name in names}


class _Estimate(NamedTuple):
    """One of each for each figure."""

    slopes: np.ndarray
    sound: np.ndarray
    note: str  # Why not, where it is not sound.
    faint: bool = False


class _Study:
    """The responses of one equilibrium."""

    def __init__(self, variants: Variants, base: Findings, result: Result, equilibrium: Equilibrium) -> None:
        self.variants, self.base, self.result, self.equilibrium = variants, base, result, equilibrium
        figures = numbers(result, equilibrium).items()
        self.levels = {name: value for name, value in figures if value is not None and math.isfinite(value)}
        self._follower: Follower | None = None
        self._centre: np.ndarray | None = None

    def unknown(self, note: str) -> list[tuple[float, str]]:
        return [(math.nan, note)] * len(self.levels)

    def slopes(self, name: str, value: float) -> list[tuple[float, str]]:
        if is_finite(self.base.game) or self.equilibrium.kind == "mixed":
            return self.unknown(_FINITE)
        if Counter(each.component for each in self.result.equilibria)[self.equilibrium.component] > 1:
            return self.unknown(_CONTINUUM)
        step = _STEP * (abs(value) or 1)
        slopes, sound, note, faint = self._estimate(name, value, step)
        # A value near zero says nothing about the parameter's scale.
        if faint and abs(value) < 1:
            wider = self._estimate(name, value, _STEP if value else 1)
            slopes, sound = np.where(wider.sound, wider.slopes, slopes), sound | wider.sound
        for other in (step / _RETRY, step * _RETRY):
            if not sound[~self._blocked()].all():
                again = self._estimate(name, value, other)
                slopes, sound = np.where(sound, slopes, again.slopes), sound | again.sound
        return [
            (math.nan, reason or note) if reason or not good else (float(slope), "")
            for slope, good, reason in zip(slopes, sound, self._reasons(), strict=True)
        ]

    def _reasons(self) -> Iterator[str]:
        """For each figure, why it has no derivative whatever the numbers say, if that is so."""
        finite = {
            decision.name for decision in decisions(self.base.game) if decision.space.size and decision.space.size > 1
        }
        best = self.result.optimum if isinstance(self.result, Comparison) else None
        several = best is not None and NOT_UNIQUE in best.notes
        for name in self.levels:
            loose = several and name.startswith("optimum_") and name != "optimum_total"
            yield _FINITE if name.removeprefix("optimum_") in finite else _SEVERAL if loose else ""

    def _blocked(self) -> np.ndarray:
        return np.array([bool(reason) for reason in self._reasons()])

    def _at(self, changes: dict[str, float]) -> np.ndarray | None:
        """The figures, NaN where the equilibrium has gone, or None if the set is not valid."""
        self._follower = self._follower or Follower(self.variants, self.base, self.result, self.equilibrium)
        try:
            figures = self._follower.figures(self.variants.begin(changes)) or {}
        except InputError:
            return None
        return np.array([figures.get(name) for name in self.levels], dtype=float)

    def _estimate(self, name: str, value: float, step: float) -> _Estimate:
        self._centre = centre = self._at({}) if self._centre is None else self._centre
        sides, nothing = dict[int, list[np.ndarray]](), np.full(len(self.levels), np.nan)
        for side in (-1, 1):
            tried = (centre, *(self._at({name: value + side * k * step}) for k in (1, 2)))
            if len(found := [each for each in tried if each is not None]) == len(tried):
                sides[side] = found
        if centre is None or not sides:
            return _Estimate(nothing, nothing > 0, "The game is not valid at any value nearby. Use a sweep.")
        slopes = [side * (4 * one - 3 * centre - two) / (2 * step) for side, (_, one, two) in sides.items()]
        if len(sides) == 1:  # At the end of its range, a third step shows whether the one side is smooth.
            [(side, found)] = sides.items()
            third = self._at({name: value + side * 3 * step})
            slope = side * _ONE_SIDE @ np.array([*found, nothing if third is None else third]) / step
            slopes.append(slope)
        else:
            slope = (8 * (sides[1][1] - sides[-1][1]) - sides[1][2] + sides[-1][2]) / (12 * step)
        error = self._errors() / step
        sound = np.abs(slopes[0] - slopes[1]) <= _AGREE * np.abs(slope) + 8 * error
        faint = not (np.abs(slope) * step > _FAINT * np.abs(centre) + error * step)[~self._blocked()].any()
        note = _VANISHES if np.isnan(slope).all() else _KINK
        return _Estimate(np.where(np.abs(slope) <= error, 0, slope), sound, note, faint)

    def _errors(self) -> np.ndarray:
        """A figure near zero carries the error of its kind."""
        assert self._follower
        names = [decision.name for decision in decisions(self.base.game)]
        scales = dict(zip(names, self._follower.arena.length(self._follower.point).tolist(), strict=True))
        payoffs = max(map(abs, self.equilibrium.payoffs.values()))
        scales |= {name: payoffs for name in self.levels if name.startswith("payoff_") or name.endswith("total")}
        sizes = [
            max(abs(level), scales.get(name.removeprefix("optimum_"), _FAINT)) for name, level in self.levels.items()
        ]
        return _ERROR[bool(self.base.order)] * np.where([name == "gap" for name in self.levels], 1, sizes)
