"""`tune`: the parameter values at which a figure is least or greatest, or figures match given ones.

The ranges are surveyed, by an even scan for one parameter and by DIRECT for more. The best few sets are
then refined: by least squares for a match, and otherwise by Brent's or Nelder and Mead's method. A best
value in a region narrower than the survey's spacing can escape.
"""

import itertools
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from equilibria.analysis.figures import numbers
from equilibria.analysis.variants import Variants
from equilibria.errors import InputError, assignments, enough_memory, listing, suggestion
from equilibria.game.deadline import OutOfTime
from equilibria.game.definition import Game
from equilibria.game.spaces import finite_number
from equilibria.results.records import Result, Status, Tuning
from equilibria.solvers.options import Options
from equilibria.solvers.progress import ticking

MAX_PARAMETERS = 6
_SCAN = 17  # Sets in the survey of one parameter,
_SURVEY = 40  # and for each of several.
_REFINED = 3  # Separate valleys that are refined.
_PLACED = 1e-6  # As a share of a range.
_MATCHED = 1e-6  # A relative miss that counts as a match,
_EXACT = 1e-9  # and one that ends the search.
_DECADES = 1000  # A positive range whose ends are this many times apart is searched in ratios.
_COMPARED = ("gap", "total", "optimum_")


class Goal(NamedTuple):
    kind: str  # "minimize", "maximize" or "match".
    targets: dict[str, float]  # By figure. Only a match has values.


class _Trial(NamedTuple):
    loss: float  # Of the worst equilibrium; infinite for a set that is passed over.
    misses: np.ndarray
    result: Result | None


class _Matched(Exception):
    pass


def tune(
    game: Callable[..., Game],
    ranges: Mapping[str, tuple[float, float]],
    *,
    fixed: Mapping[str, Any] | None = None,
    minimize: str | None = None,
    maximize: str | None = None,
    match: Mapping[str, float] | None = None,
    find: str = "auto",
    method: str | None = None,
    leader: str | list[str] | None = None,
    tolerance: float | None = None,
    time_limit: float | None = None,
    start: Mapping[str, Any] | None = None,
) -> Tuning:
    """The values within `ranges` that give the least or greatest figure, or match the given figures.

    A figure is a numeric column of a sweep's table. A set with several equilibria is judged by the worst.
    The last six options are those of `solve`, and `time_limit` is for the whole search.

    Args:
        game: A function from parameters to a `Game`.
        ranges: `{parameter: (low, high)}`, for one to about four parameters.
        fixed: Values for other parameters.
        minimize, maximize: The name of a figure, such as "gap" or "payoff_retailer".
        match: `{figure: value}`.
    """
    goal = _goal(minimize, maximize, match)
    if not isinstance(ranges, Mapping) or not 0 < len(ranges) <= MAX_PARAMETERS:
        raise InputError(f'Give ranges for 1 to {MAX_PARAMETERS} parameters, as in {{"buyback": (0, 5)}}.')
    if twice := [name for name in ranges if name in (fixed or {})]:
        raise InputError(f"{listing(twice)} is given both a range and a fixed value.")
    compare = any(figure.startswith(_COMPARED[2]) or figure in _COMPARED for figure in goal.targets)
    variants = Variants(game, fixed, Options(find, method, leader, tolerance, time_limit, start), compare=compare)
    search, stopped = _Search(variants, ranges, goal), False
    with (
        enough_memory(),
        np.errstate(all="ignore"),
        ticking(variants.deadline, "Tuning", lambda: f"{variants.count:,} sets"),
    ):
        try:
            search.run()
        except _Matched:
            pass
        except (OutOfTime, KeyboardInterrupt):
            stopped = True
    return search.tuning(stopped)


def _goal(minimize: str | None, maximize: str | None, match: Mapping[str, float] | None) -> Goal:
    given = {kind: own for kind, own in (("minimize", minimize), ("maximize", maximize), ("match", match)) if own}
    if len(given) != 1:
        raise InputError("Give exactly one of minimize, maximize and match.")
    [(kind, own)] = given.items()
    if kind != "match" and isinstance(own, str):
        return Goal(kind, {own: math.nan})
    if kind != "match" or not isinstance(own, Mapping):
        raise InputError(
            'minimize and maximize take the name of one figure, and match takes values, as in {"order": 80}.'
        )
    return Goal(kind, {str(name): finite_number(value, f"The value of {name} to match") for name, value in own.items()})


class _Range:
    """Maps a share of the way, from 0 to 1, to a parameter's value."""

    def __init__(self, name: str, ends: Any, *, whole: bool) -> None:
        if isinstance(ends, str) or np.shape(ends) != (2,):
            raise InputError(f"The range of {name} must be (low, high), not {ends!r:.60}.")
        self.low, self.high = (finite_number(end, f"Each end of the range of {name}") for end in ends)
        if whole:
            self.low, self.high = math.ceil(self.low), math.floor(self.high)
        if not self.low < self.high:
            raise InputError(
                f"The range of {name} must run from a lower value to a higher, not {ends[0]} to {ends[1]}."
            )
        self.whole = whole

    def __call__(self, share: float) -> float:
        if not 0 < share < 1:
            return self.low if share <= 0 else self.high
        in_ratios = 0 < _DECADES * self.low <= self.high
        value = self.low * (self.high / self.low) ** share if in_ratios else self.low + share * (self.high - self.low)
        return round(value) if self.whole else float(value)


class _Search:
    def __init__(self, variants: Variants, ranges: Mapping[str, Any], goal: Goal) -> None:
        self.variants, self.goal = variants, goal
        self.ranges = {name: _Range(name, ends, whole=variants.is_whole(name)) for name, ends in ranges.items()}
        self.trials: dict[tuple[float, ...], _Trial] = {}
        self.refusals: list[str] = []
        self._places: dict[tuple[float, ...], np.ndarray] = {}

    def run(self) -> None:
        from scipy import optimize

        size = len(self.ranges)
        if size == 1:
            for share in sorted(np.linspace(0, 1, _SCAN), key=lambda share: abs(share - 0.5)):
                self._trial(np.array([share]))
        else:
            optimize.direct(self._loss, [(0, 1)] * size, maxfun=_SURVEY * size, locally_biased=False)
            for corner in itertools.product((0.0, 1.0), repeat=size):
                self._trial(np.array(corner))
        reach = 1 / (_SCAN - 1) if size == 1 else 1 / 6
        for start in self._valleys(reach):
            if self.goal.kind == "match":
                optimize.least_squares(
                    self._misses,
                    start,
                    bounds=(0, 1),
                    jac=self._slopes,
                    xtol=1e-12,
                    ftol=_EXACT,
                    gtol=None,
                    max_nfev=30,
                )
            if size == 1:
                bounds = max(start[0] - reach, 0), min(start[0] + reach, 1)
                optimize.minimize_scalar(
                    self._loss, bounds=bounds, options={"xatol": _PLACED / (1000 if self.goal.kind == "match" else 1)}
                )
            else:
                simplex = np.vstack([start, start + np.diag(np.where(start < 0.5, reach, -reach) / 2)])
                options = {"initial_simplex": simplex, "xatol": 10 * _PLACED, "fatol": np.inf, "maxfev": 100 * size}
                optimize.minimize(self._loss, start, method="Nelder-Mead", bounds=[(0, 1)] * size, options=options)

    def _valleys(self, reach: float) -> list[np.ndarray]:
        """The best sets that have no better one within reach."""
        ranked = sorted((trial.loss, key) for key, trial in self.trials.items() if trial.loss < np.inf)
        places = [self._places[key] for _, key in ranked]
        alone = (
            place
            for k, place in enumerate(places)
            if all(np.abs(place - other).max() > 1.5 * reach for other in places[:k])
        )
        return list(itertools.islice(alone, _REFINED))

    def _loss(self, shares: Any) -> float:
        """For SciPy's optimisers, to which a set that is passed over is worse than any other so far."""
        if (loss := self._trial(np.atleast_1d(shares)).loss) < np.inf:
            return loss
        losses = [trial.loss for trial in self.trials.values() if trial.loss < np.inf] or [0, 1]
        return 2 * max(losses) - min(losses) + abs(max(losses))

    def _misses(self, shares: np.ndarray) -> np.ndarray:
        return np.nan_to_num(self._trial(shares).misses, nan=1 / _MATCHED)

    def _slopes(self, shares: np.ndarray) -> np.ndarray:
        """By steps long enough to rise above an equilibrium's own error."""
        steps = np.where(shares < 0.5, 100, -100) * _PLACED
        changes = [self._trial(shares + step).misses - self._trial(shares).misses for step in np.diag(steps)]
        return np.nan_to_num(np.transpose(changes) / steps)

    def _trial(self, shares: np.ndarray) -> _Trial:
        key = tuple(own(share) for own, share in zip(self.ranges.values(), shares.tolist(), strict=True))
        if key not in self.trials:
            self._places[key], self.trials[key] = shares.copy(), self._solved(dict(zip(self.ranges, key, strict=True)))
            if self.goal.kind == "match" and self.trials[key].loss < _EXACT:
                raise _Matched
        return self.trials[key]

    def _solved(self, values: dict[str, float]) -> _Trial:
        kind, targets = self.goal
        passed_over = _Trial(np.inf, np.full(len(targets), np.nan), None)
        try:
            result = self.variants.answer(self.variants.begin(values))
        except InputError as error:
            self.refusals.append(f"at {assignments(values)}: {error}")
            return passed_over
        figures = [numbers(result, equilibrium) for equilibrium in result.equilibria]
        for name in targets:
            known = [*figures[0], "total", "gap"] if figures and result.equilibria[0].kind == "pure" else None
            if known and name not in known and not (name.startswith("optimum_") and "gap" not in figures[0]):
                raise InputError(f'{result.game} has no figure "{name}". {suggestion(name, dict.fromkeys(known))}')
        reached = np.array([[own.get(name) for name in targets] for own in figures], dtype=float)
        if not reached.size or not np.isfinite(reached).all():
            return passed_over
        if kind == "match":
            wanted = np.array(list(targets.values()))
            reached = (reached - wanted) / np.where(wanted == 0, 1, np.abs(wanted))
        losses = np.abs(reached).max(axis=1) if kind == "match" else reached[:, 0] * (1 if kind == "minimize" else -1)
        return _Trial(float(losses.max()), reached[losses.argmax()], result)

    def tuning(self, stopped: bool) -> Tuning:
        kind, targets = self.goal
        tried, skipped = len(self.trials), sum(trial.result is None for trial in self.trials.values())
        if tried and len(self.refusals) == tried:
            raise InputError(f"No set within the ranges is valid. The first was refused {self.refusals[0]}")
        key = min(self.trials, key=lambda key: self.trials[key].loss, default=None)
        best = self.trials[key] if key and skipped < tried else _Trial(np.inf, np.zeros(0), None)
        values = dict(zip(self.ranges, key or (), strict=True)) if best.result else {}
        ends = [name for name, value in values.items() if value in (self.ranges[name].low, self.ranges[name].high)]
        missed = kind == "match" and best.loss > _MATCHED
        status: Status = "timeout" if stopped else "not_found" if missed or not best.result else "ok"
        return Tuning(
            game=self.variants.model.name,
            goal={kind: dict(targets) if kind == "match" else next(iter(targets))},
            status=status,
            parameters=values,
            value=None if best.result is None else best.loss if kind == "match" else float(best.misses[0]),
            at_bound=ends,
            tried=tried,
            skipped=skipped,
            notes=self._notes(status, best, ends, skipped),
            result=best.result,
        )

    def _notes(self, status: Status, best: _Trial, ends: list[str], skipped: int) -> list[str]:
        notes, losses = [], [trial.loss for trial in self.trials.values() if trial.result]
        if status == "timeout":
            notes.append("The search was stopped before it finished, so better values may exist.")
        elif status == "not_found" and best.result:
            notes.append("No values within the ranges were found that match. This is the nearest miss.")
        if len(losses) > 1 and max(losses) - best.loss <= _EXACT * abs(best.loss):
            notes.append(f"{listing(self.goal.targets)} did not change with {listing(self.ranges)}.")
        elif ends and not (self.goal.kind == "match" and status == "ok"):
            notes.append(
                f"The best value of {listing(ends)} lies on the end of its range, so one beyond it may be better."
            )
        if any(trial.result and len(trial.result.equilibria) > 1 for trial in self.trials.values()):
            notes.append("Some sets have several equilibria. Each was judged by its worst.")
        if skipped:
            example = f" One was refused {self.refusals[0]}" if self.refusals else ""
            notes.append(
                f"{skipped:,} of {len(self.trials):,} sets were passed over: they are invalid, or have no equilibrium "
                f"with a value for {listing(self.goal.targets)}.{example}"
            )
        return notes
