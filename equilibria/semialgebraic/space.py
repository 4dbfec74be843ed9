"""The points that meet some standing assumptions, and whether a region of them is empty.

A region is called empty only where Z3 has proven it. One that Z3 cannot decide counts as not empty, and is tallied.
"""

import functools
import itertools
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from equilibria.game.deadline import Deadline
from equilibria.semialgebraic.polynomials import Factor, Ring, Unsupported
from equilibria.semialgebraic.regions import (
    ANY,
    EVERYWHERE,
    NEGATIVE,
    NONNEGATIVE,
    NONPOSITIVE,
    NONZERO,
    POSITIVE,
    ZERO,
    Region,
    Signs,
)
from equilibria.semialgebraic.samples import RandomPoints, RationalPoint, RecentPoints
from equilibria.semialgebraic.scaling import scalable
from equilibria.semialgebraic.z3_session import FIRST_STEPS, Answer, Session

_STEPS = 3_000_000  # Of Z3, for a question that an answer rests on,
_FEW_STEPS = 90_000  # and for one that would only shorten it.
_OVERHEAD = 2000  # The steps that putting a question counts for.
_RELATIONS = {
    NEGATIVE: "(< {} 0)",
    ZERO: "(= {} 0)",
    POSITIVE: "(> {} 0)",
    NONPOSITIVE: "(<= {} 0)",
    NONNEGATIVE: "(>= {} 0)",
    NONZERO: "(not (= {} 0))",
}


class Space:
    """
    Args:
        samples: Coordinates [variables, points], spread over where regions are likely to lie.
        most_work: The `work` at which to give up.

    Attributes:
        questions: How many were put to Z3.
        undecided: How many that mattered it could not answer.
    """

    def __init__(
        self,
        ring: Ring,
        samples: np.ndarray,
        deadline: Deadline,
        assumptions: Region = EVERYWHERE,
        most_work: float = np.inf,
    ) -> None:
        self.ring, self.assumptions, self.deadline, self._most_work = ring, assumptions, deadline, most_work
        self.samples, self._recent, self._z3 = RandomPoints(samples), RecentPoints(), Session(deadline)
        self._allowed = self.samples.within(assumptions, self.samples.all)
        self._assumed_variables = assumptions.variables
        self._answers: dict[tuple[Region, tuple[Region, ...]], bool] = {}
        self._written = functools.cache(_written)
        self.assumed_signs = functools.cache(self._assumed_signs)
        self.questions = self.undecided = 0

    def assuming(self, assumptions: Region) -> "Space":
        return Space(self.ring, self.samples.coordinates, self.deadline, assumptions, self._most_work)

    @property
    def work(self) -> int:
        """A measure of effort that is the same on every machine."""
        return self._z3.steps + _OVERHEAD * self.questions

    def exists(self, region: Region, avoiding: Sequence[Region] = ()) -> bool:
        """Whether some point lies in the region, and in none of those to avoid."""
        answer = self._decided(region, avoiding, _STEPS)
        if answer is None:
            self.undecided += 1
            self._answers[region, tuple(avoiding)] = True
        return answer is not False

    def is_plainly_empty(self, region: Region, avoiding: Sequence[Region] = ()) -> bool:
        """The opposite, with little effort, for where "no" only leaves a result longer than it could be."""
        return self._decided(region, avoiding, _FEW_STEPS) is False

    def sampled(self, region: Region, avoiding: Sequence[Region] = ()) -> int:
        """The random points that are sure to lie there."""
        points = self.samples.within(region, self._allowed)
        for other in avoiding:
            points = self.samples.outside(other, points)
        return points

    def point(self, region: Region) -> list[Fraction] | None:
        """One that Z3 finds in the region. An irrational coordinate is rounded."""
        answer = self._asked(region, [], _STEPS)
        return self._coordinates(answer) if answer.status == "sat" else None

    def _assumed_signs(self, factor: Factor) -> Signs:
        """Those that the assumptions leave to a factor in their own variables."""
        if not self._assumed_variables.issuperset(factor.degrees):
            return ANY
        if self.assumptions[factor] in (NEGATIVE, POSITIVE):
            return self.assumptions[factor]
        signs = sum(sign for sign in (NEGATIVE, POSITIVE) if not self.is_plainly_empty(Region({factor: sign})))
        return signs | (ZERO if signs == NONZERO or not self.is_plainly_empty(Region({factor: ZERO})) else 0)

    def _decided(self, region: Region, avoiding: Sequence[Region], most_steps: int) -> bool | None:
        if region.is_contradictory or any(map(region.plainly_within, avoiding)):
            return False
        key = region, tuple(avoiding)
        if key not in self._answers:
            self.deadline.check()
            if self.sampled(region, avoiding) or self._recent.find(region, avoiding):
                return True
            status = self._asked(region, avoiding, FIRST_STEPS if avoiding else most_steps).status
            answer = None if status == "unknown" else status == "sat"
            if answer is None and avoiding:
                answer = self._by_conjunctions(region, avoiding, most_steps)
            if answer is None:
                return None
            self._answers[key] = answer
        return self._answers[key]

    def _by_conjunctions(self, region: Region, avoiding: Sequence[Region], most_steps: int) -> bool | None:
        """Z3 is far quicker on these than on alternatives, so each way out of one region to avoid is asked apart."""
        met = [other for other in avoiding if self._decided(region & other, (), _FEW_STEPS) is not False]
        if len(met) < len(avoiding):
            return self._decided(region, met, most_steps)
        largest = max(met, key=lambda other: (self.sampled(region & other).bit_count(), -len(other)))
        rest = [other for other in met if other is not largest]
        answer: bool | None = False
        for factor, signs in sorted(largest, key=lambda condition: condition[0].complexity):
            way_out = region & Region({factor: ANY ^ signs})
            found = self._decided(way_out, (), most_steps)
            if found is not False and (found := self._decided(way_out, rest, most_steps)):
                return True
            if found is None and most_steps == _FEW_STEPS:
                return None
            answer = None if found is None else answer
        return answer

    def _asked(self, region: Region, avoiding: Sequence[Region], most_steps: int) -> Answer:
        if self.work > self._most_work:
            raise Unsupported("it has too many regimes, or too long formulas, to be solved in good time")
        region &= self.assumptions
        if region.is_contradictory:
            return Answer("unsat", {})
        assertions = [self._condition(factor, signs) for factor, signs in region]
        factors = {factor for factor, _ in region}
        for other in avoiding:
            if not (other & region).is_contradictory:
                failures = [(factor, ANY ^ signs) for factor, signs in other if region[factor] & ~signs]
                assertions.append(f"(or false {' '.join(itertools.starmap(self._condition, failures))})")
                factors.update(factor for factor, _ in failures)
        units = scalable(factors, region)
        variables = sorted({variable for factor in factors for variable in factor.degrees} - units)
        self.questions += 1
        answer = self._z3.ask([f"x{v}" for v in variables], assertions, most_steps, [f"x{v}" for v in sorted(units)])
        if answer.status == "sat" and (point := RationalPoint(self._coordinates(answer))).is_in(self.assumptions):
            self._recent.add(point)
        return answer

    def _coordinates(self, answer: Answer) -> list[Fraction]:
        return [answer.values.get(f"x{variable}", Fraction(1)) for variable in range(len(self.ring.symbols))]

    def _condition(self, factor: Factor, signs: Signs) -> str:
        return _RELATIONS[signs].format(self._written(factor))


def _written(factor: Factor) -> str:
    terms = []
    for coefficient, powers in factor.terms:
        number = str(coefficient) if coefficient > 0 else f"(- {-coefficient})"
        variables = "".join(f" x{variable}" * power for variable, power in powers)
        terms.append(f"(* {number}{variables})" if variables else number)
    return f"(+ {' '.join(terms)})"
