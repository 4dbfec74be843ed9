"""`sensitivity`: how each figure of each equilibrium responds to each parameter.

The equilibrium is followed to each side. Each side gives a slope of its own, and only where they agree is
there a derivative.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from equilibria.analysis.figures import numbers
from equilibria.analysis.following import Follower, is_searched_in_full
from equilibria.analysis.slopes import Accuracy, Ladder
from equilibria.analysis.variants import Variants
from equilibria.errors import InputError, NotUniqueError, enough_memory, quietly
from equilibria.game.deadline import OutOfTime
from equilibria.game.definition import Game, decisions, is_finite
from equilibria.results.records import Comparison, Equilibrium, Result
from equilibria.solvers.findings import Findings
from equilibria.solvers.options import Options
from equilibria.solvers.progress import ticking

# By whether the game has stages or dynamics, whose decisions are less exact.
_ACCURACY = {
    False: Accuracy(step=1e-3, sought=1e-5, noise=1e-9, felt=1e-5),
    True: Accuracy(step=4e-3, sought=1e-4, noise=1e-6, felt=1e-4),
}
_MOST_ELASTIC = 1e8  # Beyond this, the figure is 0 but for its error.
_LEAST_SCALE = 1e-6  # Of a figure that is 0, with nothing else to measure it by.

STOPPED = "The time limit or Ctrl-C came first."
_FINITE = "Decisions are finite, so they move in jumps. Use a sweep."
_MIXED = "The equilibrium is mixed, so it has no one point to follow. Use a sweep."
_CONTINUUM = "The equilibrium is one of a continuum, or too flat to place, so it has no one response. Use a sweep."
_ROUGH = "The payoffs are too rough to follow the equilibrium, as averages over draws can be. Use a sweep."
_SEVERAL = "The optimum is not unique, so its decisions have no one response. Use a sweep."


class Response(NamedTuple):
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
    """Numerical comparative statics: the derivative and elasticity of each output with respect to each parameter.

    An output, or "figure", is a numeric column of a sweep's table, such as a decision or "payoff_retailer".

    Args:
        game: A function from parameters to a `Game`.
        parameters: Those to vary. By default every real-valued one, parts of demands ("demand.sd") included.
        fixed: Values in place of the defaults.
        compare: Add the optimum's decisions, the totals and the gap to the outputs.
        find: Which equilibria to look for, as in `solve`.
        method: The algorithm, as in `solve`.
        leader: A player who commits first, or a list of them, as in `solve`.
        tolerance: The largest gain from deviating that is ignored, as in `solve`.
        time_limit: Seconds after which to stop, as in `solve`.
        start: Values of decisions from which the search sets out first, as in `solve`.

    Returns:
        A pandas DataFrame with the columns equilibrium, parameter, figure, value (the figure's), derivative,
        elasticity and note. Where there is no single derivative, it is NaN and the note says why.

    Raises:
        InputError: A parameter or option is wrong, or the game cannot be built.

    Examples:
        >>> from equilibria_games import newsvendor
        >>> table = eq.sensitivity(newsvendor, "demand.mean").set_index("figure")
        >>> round(float(table.derivative["order"]), 3)
        1.0
    """
    import pandas as pd

    options = Options(find, method, leader, tolerance, time_limit, start)
    rows, _ = responses(Variants(game, fixed, options, compare=compare), parameters)
    return pd.DataFrame(rows, columns=Response._fields)


def responses(variants: Variants, parameters: Sequence[str] | str | None) -> tuple[list[Response], Result]:
    """The rows, and the result at the parameters' own values."""
    values, rows = _chosen(variants, parameters), list[Response]()
    with (
        enough_memory(),
        np.errstate(all="ignore"),
        ticking(variants.deadline, "Following", lambda: f"{variants.count:,} sets"),
    ):
        try:
            base = variants.begin({})
            result = variants.answer(base)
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
                    rows.append(Response(number, name, figure, level, slope, _elasticity(slope, value, level), note))
    return rows, result


def _elasticity(slope: float, value: float, level: float) -> float:
    return slope * value / level + 0.0 if abs(slope * value) < _MOST_ELASTIC * abs(level) else math.nan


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
        if not math.isfinite(values.get(name, math.nan)):
            raise InputError(f"{name} has no single finite number as its value. Give it one, to vary from.")
    return {name: values[name] for name in names}


class _Study:
    """The responses of one equilibrium."""

    def __init__(self, variants: Variants, base: Findings, result: Result, equilibrium: Equilibrium) -> None:
        self.variants, self.base, self.result, self.equilibrium = variants, base, result, equilibrium
        figures = numbers(result, equilibrium).items()
        self.levels = {name: value for name, value in figures if value is not None and math.isfinite(value)}

    def unknown(self, note: str) -> list[tuple[float, str]]:
        return [(math.nan, note)] * len(self.levels)

    def slopes(self, name: str, value: float) -> list[tuple[float, str]]:
        if self.equilibrium.kind == "mixed" and not is_finite(self.base.game):
            return self.unknown(_MIXED)
        if self.equilibrium.kind == "mixed" or (is_finite(self.base.game) and self._finite):
            return self.unknown(_FINITE)
        if self._in_continuum:
            return self.unknown(_CONTINUUM)
        if (centre := self._centre) is None or np.isnan(centre).all():
            return self.unknown(_ROUGH)
        accuracy, reasons = _ACCURACY[is_searched_in_full(self.base)], list(self._reasons())
        sizes = [abs(size) for size in (*self.variants.numbers().values(), *self.levels.values())]
        # The jumps of a figure that has no slope must not pass for a response.
        centre = np.where([bool(reason) for reason in reasons], np.nan, centre)
        largest = max(filter(math.isfinite, sizes))

        def ahead(values: list[float]) -> None:
            if self.base.order:  # Then each set is searched in full.
                with quietly():
                    self.variants.ahead([{name: moved} for moved in values])

        ladder = Ladder(lambda moved: self._at({name: moved}), ahead, value, centre, self._scales(), accuracy, largest)
        return [(math.nan, reason) if reason else ladder.slope(figure) for figure, reason in enumerate(reasons)]

    @cached_property
    def _follower(self) -> Follower:
        return Follower(self.variants, self.base, self.result, self.equilibrium)

    @cached_property
    def _centre(self) -> np.ndarray | None:
        return self._at({})

    @cached_property
    def _finite(self) -> set[str]:
        """The decisions with a finite choice to make."""
        return {decision.name for decision in decisions(self.base.game) if (decision.space.size or 0) > 1}

    @cached_property
    def _in_continuum(self) -> bool:
        ends = Counter(each.component for each in self.result.equilibria)[self.equilibrium.component]
        return ends > 1 or self._follower.slides()

    def _reasons(self) -> Iterator[str]:
        """For each figure, why it has no derivative whatever the numbers say, if that is so."""
        best = self.result.optimum if isinstance(self.result, Comparison) else None
        several = best is not None and not best._unique
        for name in self.levels:
            loose = several and name.startswith("optimum_") and name != "optimum_total"
            yield _FINITE if name.removeprefix("optimum_") in self._finite else _SEVERAL if loose else ""

    def _at(self, changes: dict[str, float]) -> np.ndarray | None:
        """The figures, NaN where the equilibrium has gone, or None if the set is not valid."""
        try:
            with quietly():
                figures = self._follower.figures(self.variants.begin(changes)) or {}
        except InputError:
            return None
        return np.array([figures.get(name) for name in self.levels], dtype=float)

    def _scales(self) -> np.ndarray:
        """A figure near zero is measured by others of its kind."""
        names = [decision.name for decision in decisions(self.base.game)]
        scales = dict(zip(names, self._follower.problem.step_scale(self._follower.point).tolist(), strict=True))
        payoffs = max(map(abs, self.equilibrium.payoffs.values()))
        scales |= {name: payoffs for name in self.levels if name.startswith("payoff_") or name.endswith("total")}
        scales["gap"] = 1
        if answers := self.equilibrium._policies:
            scales |= dict(zip(answers.dynamics.states, answers.solution.course.extent().tolist(), strict=True))
            scales |= {f"steady_{name}": scale for name, scale in scales.items()}
        sizes = [max(abs(level), scales.get(name.removeprefix("optimum_"), 0)) for name, level in self.levels.items()]
        return np.maximum(sizes, _LEAST_SCALE)
