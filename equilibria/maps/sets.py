"""The parameter sets behind a map: each case, at each point of one or two ranges."""

import contextlib
import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from equilibria.analysis.variants import Range, Variants
from equilibria.errors import InputError, assignments, listing
from equilibria.game.deadline import Deadline, OutOfTime
from equilibria.game.models import Model
from equilibria.game.order import Leader
from equilibria.game.parameters import REQUIRED
from equilibria.maps.cells import Point
from equilibria.maps.labels import Cases
from equilibria.maps.regimes import RegimeJob
from equilibria.results.records import jsonable
from equilibria.sweeps.crew import Crew
from equilibria.sweeps.job import Row
from equilibria.sweeps.plan import ParameterSet
from equilibria.usercode.fingerprint import Closure

_FIRST_BLOCK = 5  # Points.
CASES = 'cases must map each name to its values, as in {"shops": {"dealers": 0}, "first": {"leader": "firm1"}}.'


Key = tuple[Any, tuple[tuple[str, float], ...]]  # A case, and the values that it takes from the ranges.


class Axis(NamedTuple):
    """Each whole number gets the stretch that rounds to it."""

    range: Range

    @property
    def ends(self) -> tuple[float, float]:
        return self.range.low - self.range.whole / 2, self.range.high + self.range.whole / 2

    def place(self, share: float) -> float:
        return (1 - share) * self.ends[0] + share * self.ends[1]

    def share(self, place: float) -> float:
        return (place - self.ends[0]) / (self.ends[1] - self.ends[0])

    def value(self, share: float) -> float:
        """Fifteen digits drop the dust from a value that is meant to be round."""
        value = round(self.place(share)) if self.range.whole else float(f"{self.place(share):.15g}")
        return min(max(value, self.range.low), self.range.high)


class MappedCase(NamedTuple):
    given: dict[str, Any]  # What it sets, in place of any fixed value or range.
    model: Model
    leader: Leader


class Sets(ABC):
    """`solved` holds the rows at each point, by the values of the ranges. Without cases, the one case is None."""

    def __init__(
        self, model: Model, deadline: Deadline, ranges: Any, cases: Any, is_whole: Callable[[str], bool]
    ) -> None:
        if not isinstance(ranges, Mapping) or len(ranges) not in (1, 2):
            raise InputError('Give ranges for one or two parameters, as in {"theta": (0, 0.99)}.')
        if cases is not None and not (isinstance(cases, Mapping) and cases):
            raise InputError(CASES)
        self.model, self.deadline = model, deadline
        self.axes = {name: Axis(Range(name, ends, whole=is_whole(name))) for name, ends in ranges.items()}
        self.cases = {name: self._case(name, given) for name, given in (cases or {None: {}}).items()}
        if idle := [name for name in ranges if all(name in case.given for case in self.cases.values())]:
            raise InputError(f"{listing(idle)} has a range, but every case sets it. Leave it out of one.")
        self.solved: dict[tuple[float, ...], Cases] = {}
        self._rows: dict[Key, list[Row]] = {}

    def _case(self, name: Any, given: Any) -> MappedCase:
        if not isinstance(given, Mapping) or not all(isinstance(key, str) for key in given):
            raise InputError(CASES)
        values = dict(given)
        leader = None if "leader" in self.model.parameters else values.pop("leader", None)
        try:
            model = self.model.with_defaults(values)
        except InputError as error:
            raise InputError(f'In the case "{name}": {error}') from None
        if missing := [
            key for key, own in model.parameters.items() if own.default is REQUIRED and key not in self.axes
        ]:
            raise InputError(f"{model.name} needs a value for {listing(missing)}.")
        return MappedCase(dict(given), model, leader)

    @property
    def count(self) -> int:
        return len(self._rows)

    def values(self, point: Point) -> tuple[float, ...]:
        return tuple(axis.value(share) for axis, share in zip(self.axes.values(), point, strict=True))

    def where(self, values: tuple[float, ...]) -> str:
        return assignments({name: float(f"{x:.6g}") for name, x in zip(self.axes, values, strict=True)})

    def solve(self, places: list[tuple[float, ...]]) -> Generator[Cases, None, None]:
        """The rows at each of these values of the ranges, in order. No set is solved twice."""
        # Sets of one case share a batch, so the points go in blocks, case by case.
        blocks = (places[start:end] for start, end in itertools.pairwise(_block_ends(len(places))))
        keys = dict.fromkeys(self._key(name, values) for block in blocks for name in self.cases for values in block)
        sets = [key for key in keys if key not in self._rows]
        answers = self._answers(sets)
        with contextlib.closing(answers):
            coming = zip(sets, answers, strict=True)
            for values in places:
                while any(self._key(name, values) not in self._rows for name in self.cases):
                    self.deadline.check()
                    key, rows = next(coming)
                    if rows[0]["outcome"]["status"] == "timeout":
                        raise OutOfTime
                    self._rows[key] = rows
                self.solved[values] = {name: self._shown(name, values) for name in self.cases}
                yield self.solved[values]

    def _key(self, case: Any, values: tuple[float, ...]) -> Key:
        return case, tuple(
            item for item in zip(self.axes, values, strict=True) if item[0] not in self.cases[case].given
        )

    @abstractmethod
    def _answers(self, keys: Sequence[Key]) -> Generator[list[Row], None, None]:
        """The rows of each set, in order."""

    def _shown(self, name: Any, values: tuple[float, ...]) -> list[Row]:
        shown: dict[str, Any] = dict(zip(self.axes, values, strict=True))
        if list(self.cases) != [None]:
            own = {f"case_{key}" if key in shown else key: value for key, value in self.cases[name].given.items()}
            shown |= {"case_" if "case" in shown | own else "case": name} | own
        return [row | {"input": jsonable(shown)} for row in self._rows[self._key(name, values)]]


class SearchedSets(Sets):
    """Each is solved in numbers, by the `crew`."""

    def __init__(self, variants: Variants, ranges: Any, cases: Any, workers: int | None) -> None:
        super().__init__(variants.model, variants.deadline, ranges, cases, variants.is_whole)
        named = [*ranges, *(name for case in self.cases.values() for name in case.given)]
        self._changing = self.model.parameters.keys() & {name.partition(".")[0] for name in named}
        fixed = {name: own.default for name, own in self.model.parameters.items() if name not in self._changing}
        job = RegimeJob(self.model.function, self.model.name, fixed, variants.options, variants.compare, self.deadline)
        values = [case.model.defaults for case in self.cases.values()]
        self.crew = Crew(job, lambda: Closure(self.model.function, *values), workers)

    def _answers(self, keys: Sequence[Key]) -> Generator[list[Row], None, None]:
        sets = [self._set(*key) for key in keys]
        return self.crew.solve(lambda done: itertools.islice(sets, done, None), len(sets))

    def _set(self, name: Any, changes: tuple[tuple[str, float], ...]) -> ParameterSet:
        case = self.cases[name]
        try:
            values = case.model.resolve(dict(changes))
        except InputError as error:
            return ParameterSet({}, str(error))
        return ParameterSet({}, {key: values[key] for key in self._changing}, case.leader)


def _block_ends(count: int) -> Iterator[int]:
    """Each block is as long as all before it, so that a time limit loses at most half of the work."""
    yield from (0, *(_FIRST_BLOCK << doublings for doublings in range(count.bit_length())))
