"""The search of parameters' ranges for the set that best meets a goal.

The ranges are surveyed, by an even scan for one parameter and by DIRECT for more. The best few sets are
then refined: by least squares for a match, and otherwise by Brent's or Nelder and Mead's method. A best
value in a region narrower than the survey's spacing can escape. Whole numbers are all tried, if few.
"""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from equilibria.analysis.figures import numbers
from equilibria.analysis.variants import Range, Variants
from equilibria.errors import InputError, assignments, suggestion
from equilibria.results.records import Result

_SCAN = 17  # Sets in the survey of one parameter,
_SURVEY = 40  # and for each of several.
_HALVINGS = 14  # Sets within the first step of a scan whose best values tie.
_ALL = 64  # Whole numbers are all tried where there are at most this many sets for each parameter.
_REFINED = 3  # Separate valleys that are refined.
_PLACED = 1e-6  # As a share of a range.
MATCHED = 1e-6  # A relative miss that counts as a match,
_EXACT = 1e-9  # and one that needs no refining.


class Goal(NamedTuple):
    kind: str  # "minimize", "maximize" or "match".
    targets: dict[str, float]  # By figure. Only a match has values.


class _Trial(NamedTuple):
    place: np.ndarray  # The share of the way along each range.
    reached: np.ndarray  # [equilibria, figures]
    result: Result | None  # None for a set that is passed over.


class _Matched(Exception):
    pass


class ParameterSearch:
    def __init__(self, variants: Variants, ranges: Mapping[str, Any], goal: Goal) -> None:
        self.variants, self.goal = variants, goal
        self.ranges = {name: Range(name, ends, whole=variants.is_whole(name)) for name, ends in ranges.items()}
        self.trials: dict[tuple[float, ...], _Trial] = {}
        self.refusals: list[str] = []
        self.reach = 1 / (_SCAN - 1) if len(ranges) == 1 else 1 / 6  # About the survey's spacing.
        self.wanted = np.array(list(goal.targets.values()))
        self.units = np.where(self.wanted == 0, 1, np.abs(self.wanted))  # What each miss is a share of.
        self._figures: dict[str, None] = {}  # The names seen so far, in order.
        self._refining = False
        self.unsettled = False

    def run(self) -> None:
        counts = [own.count for own in self.ranges.values()]
        exhaustive = math.prod(counts) <= _ALL * len(counts)
        if exhaustive:
            self._try_all(itertools.product(*(np.linspace(0, 1, int(count)) for count in counts)))
        else:
            self._survey()
        self._require_figures()
        self._measure_zeros()
        self._refining = True
        for start in [] if exhaustive else self._valleys():
            with contextlib.suppress(_Matched):
                self._refine(start)

    def _survey(self) -> None:
        size = len(self.ranges)
        if size == 1:
            self._try_all([share] for share in sorted(np.linspace(0, 1, _SCAN), key=lambda share: abs(share - 0.5)))
            # A generous range is mostly flat, as where a tax has closed the market, and all happens near its start.
            if len(self.ties()) != 1:
                self._try_all(self.reach / 2 ** np.arange(1, _HALVINGS + 1)[:, None])
        else:
            _direct(self._height, size)
            self._try_all(itertools.product((0.0, 1.0), repeat=size))

    def _try_all(self, places: Iterable[Any]) -> None:
        """The first goes alone, so that a time limit leaves something, and the rest as one batch."""
        first, *rest = map(np.array, places)
        self._trial(first)
        self.variants.ahead([dict(zip(self.ranges, self._key(shares), strict=True)) for shares in rest])
        for shares in rest:
            self._trial(shares)

    def _key(self, shares: np.ndarray) -> tuple[float, ...]:
        return tuple(own(share) for own, share in zip(self.ranges.values(), shares.tolist(), strict=True))

    def _measure_zeros(self) -> None:
        """A miss of 0 is a share of the figure's typical size. The gap is a share already."""
        for column, (name, value) in enumerate(self.goal.targets.items()):
            sizes = [np.abs(trial.reached[:, column]).max() for trial in self.trials.values() if trial.result]
            if value == 0 and name != "gap" and any(sizes):
                self.units[column] = np.median([size for size in sizes if size])

    def _refine(self, start: np.ndarray) -> None:
        from scipy import optimize

        size, reach, matching = len(start), self.reach, self.goal.kind == "match"
        if matching:
            optimize.least_squares(
                self._misses, start, bounds=(0, 1), jac=self._slopes, xtol=1e-12, ftol=_EXACT, gtol=None, max_nfev=30
            )
        if size == 1:
            reach = min(reach, start[0]) or reach
            bounds = max(start[0] - reach, 0), min(start[0] + reach, 1)
            closeness = (_EXACT if matching else _PLACED) * reach / self.reach
            optimize.minimize_scalar(self._height, bounds=bounds, options={"xatol": closeness})
            return
        simplex = np.vstack([start, start + np.diag(np.where(start < 0.5, reach, -reach) / 2)])
        options = {"initial_simplex": simplex, "xatol": 10 * _PLACED, "fatol": np.inf, "maxfev": 100 * size**2}
        end = optimize.minimize(self._height, start, method="Nelder-Mead", bounds=[(0, 1)] * size, options=options)
        if end.fun <= min(map(self.loss, self.trials.values())):
            self.unsettled = not end.success

    def ranked(self) -> list[tuple[float, ...]]:
        """The sets that were not passed over, best first. Of two that differ by rounding, one on an end is."""
        losses = {key: self.loss(trial) for key, trial in self.trials.items() if trial.result}
        on_end = {key: np.isin(self.trials[key].place, (0, 1)).any() for key in losses}
        return sorted(losses, key=lambda key: losses[key] - on_end[key] * _EXACT / 10 * abs(losses[key]))

    def ties(self) -> list[tuple[float, ...]]:
        """The best set, and those as good."""
        losses = {key: self.loss(self.trials[key]) for key in self.ranked()}
        least = min(losses.values(), default=0)
        matched = self.goal.kind == "match" and least <= MATCHED
        return [key for key, loss in losses.items() if loss <= (MATCHED if matched else least + _EXACT * abs(least))]

    def _valleys(self) -> list[np.ndarray]:
        """The best sets that have no better one within reach."""
        places = [self.trials[key].place for key in self.ranked()]
        alone = (
            place
            for k, place in enumerate(places)
            if all(np.abs(place - other).max() > 1.5 * self.reach for other in places[:k])
        )
        return list(itertools.islice(alone, _REFINED))

    def _worst(self, trial: _Trial) -> np.ndarray:
        """The relative misses of the worst equilibrium, or its one figure with the sign that makes less better."""
        if trial.result is None:
            return np.full(len(self.wanted), np.nan)
        if self.goal.kind != "match":
            return (trial.reached if self.goal.kind == "minimize" else -trial.reached).max(axis=0)
        misses = (trial.reached - self.wanted) / self.units
        return misses[np.abs(misses).max(axis=1).argmax()]

    def loss(self, trial: _Trial) -> float:
        worst = self._worst(trial)
        return float(np.abs(worst).max() if self.goal.kind == "match" else worst[0]) if trial.result else math.inf

    def _height(self, shares: Any) -> float:
        """The loss for SciPy's optimisers, to which a set that is passed over is worse than any other so far."""
        if (trial := self._trial(np.atleast_1d(shares))).result:
            return self.loss(trial)
        losses = [self.loss(trial) for trial in self.trials.values() if trial.result] or [0, 1]
        return 2 * max(losses) - min(losses) + abs(max(losses))

    def _misses(self, shares: np.ndarray) -> np.ndarray:
        return np.nan_to_num(self._worst(self._trial(shares)), nan=1 / MATCHED)

    def _slopes(self, shares: np.ndarray) -> np.ndarray:
        """By steps long enough to rise above an equilibrium's own error."""
        steps = np.where(shares < 0.5, 100, -100) * _PLACED
        here, *moved = (self._worst(self._trial(shares + step)) for step in (0, *np.diag(steps)))
        return np.nan_to_num(np.transpose(moved - here) / steps)

    def _trial(self, shares: np.ndarray) -> _Trial:
        key = self._key(shares)
        if key not in self.trials:
            self.trials[key] = self._solved(dict(zip(self.ranges, key, strict=True)), shares.copy())
        if self._refining and self.goal.kind == "match" and self.loss(self.trials[key]) < _EXACT:
            raise _Matched
        return self.trials[key]

    def _solved(self, values: dict[str, float], place: np.ndarray) -> _Trial:
        try:
            result = self.variants.answer(self.variants.begin(values))
        except InputError as error:
            self.refusals.append(f"at {assignments(values)}: {error}")
            return _Trial(place, np.zeros(0), None)
        figures = [numbers(result, equilibrium) for equilibrium in result.equilibria]
        if figures and result.equilibria[0].kind == "pure":
            self._figures |= dict.fromkeys(figures[0])
            # A whole number, such as that of firms, may change which figures there are.
            if not any(own.whole for own in self.ranges.values()):
                self._require_figures()
        reached = np.array([[own.get(name) for name in self.goal.targets] for own in figures], dtype=float)
        return _Trial(place, reached, result if reached.size and np.isfinite(reached).all() else None)

    def _require_figures(self) -> None:
        known = dict.fromkeys([*self._figures, "total", "gap"])
        for name in self.goal.targets if self._figures else ():
            if name not in known and not (name.startswith("optimum_") and "gap" not in self._figures):
                raise InputError(f'{self.variants.model.name} has no figure "{name}". {suggestion(name, known)}')


def _direct(height: Callable[[np.ndarray], float], size: int) -> None:
    """Surveys the unit cube. Before SciPy 1.17.1, an exception that passes through DIRECT becomes a SystemError."""
    from scipy import optimize

    raised: list[BaseException] = []

    def guarded(shares: np.ndarray) -> float:
        try:
            return 0.0 if raised else height(shares)
        except BaseException as error:
            raised.append(error)
            return 0.0

    optimize.direct(guarded, [(0, 1)] * size, maxfun=_SURVEY * size, locally_biased=False)
    if raised:
        raise raised[0]
