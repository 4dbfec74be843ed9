"""Making a map: sets are solved and labelled as its chart asks, and what was found becomes the record."""

import contextlib
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from typing import Any

from equilibria.errors import InputError, listing
from equilibria.game.deadline import OutOfTime
from equilibria.game.spaces import finite_number
from equilibria.maps.cells import Piece, Point
from equilibria.maps.chart import BESIDE, PLACED, Chart, Ragged
from equilibria.maps.labels import WITHOUT_ANSWER, Best, Cases, Labels, Mark
from equilibria.maps.sets import Sets
from equilibria.results.records import jsonable
from equilibria.results.regions import Drawing, Regions
from equilibria.sweeps.table import SweepTable

_MOST_LABELS = 200
_ENOUGH = 9  # Points of the survey, from which on a figure that none of them has is taken for a mistake.
_MOST_THIN = 3  # Labels that a note names.


class Map:
    def __init__(self, sets: Sets, labels: Labels) -> None:
        self._sets, self._labels = sets, labels
        self._chart = Chart(len(sets.axes), self._marks)
        self._seen: dict[Hashable, Mark] = {}
        self._stopped: str | None = None  # Why.
        self._interrupted = False

    def make(self, steps: int) -> None:
        chart, sets = self._chart, self._sets
        try:
            for _ in chart.survey(steps):
                enough = len(chart.marks) >= _ENOUGH or chart.step <= 1 / steps
                if enough and self._labels.learn(list(sets.solved.values())):
                    chart.marks = {point: self._mark(sets.values(point)) for point in chart.marks}
            self._require_valid()
            chart.refine()
        except OutOfTime:
            self._stopped = "The time limit came before the map was finished"
        except KeyboardInterrupt:
            self._stopped, self._interrupted = "Ctrl-C came before the map was finished", True
        except Ragged:
            self._stopped = "The borders are too many or too ragged to follow, as where the label depends on noise"

    def _marks(self, points: list[Point]) -> Iterator[Mark]:
        places = list(map(self._sets.values, points))
        with contextlib.closing(self._sets.solve(places)) as answers:
            for values, _ in zip(places, answers, strict=True):
                yield self._mark(values)

    def _mark(self, values: tuple[float, ...]) -> Mark:
        try:
            mark = self._labels(self._sets.solved[values])
        except InputError as error:
            raise InputError(f"At {self._sets.where(values)}, {error}") from error.__cause__
        self._seen.setdefault(mark.label, mark)
        if len(self._seen) > _MOST_LABELS:
            raise InputError(
                f"There are over {_MOST_LABELS} different labels, such as {mark.text:.60}. A map needs a few: "
                "let label return a comparison or a name, and sweep to see a figure itself."
            )
        return mark

    def _require_valid(self) -> None:
        for name in self._sets.cases:
            outcomes = {values: cases[name][0]["outcome"] for values, cases in self._sets.solved.items()}
            if all(outcome["status"] == "error" for outcome in outcomes.values()):
                values, outcome = next(iter(outcomes.items()))
                subject = "No set within the ranges" + ("" if name is None else f' of the case "{name}"')
                raise InputError(f"{subject} is valid. At {self._sets.where(values)}: {outcome['message']}")

    def label_at(self, given: Mapping[str, Any]) -> Any:
        """Near a border, or on a map that is not finished, the point is solved."""
        axes, values = self._sets.axes, []
        if given.keys() != axes.keys():
            raise InputError(f"at takes a value for {listing(axes)}, not for {listing(given) or 'nothing'}.")
        for name, (own,) in axes.items():
            value = finite_number(given[name], name)
            if not own.low <= value <= own.high or (own.whole and not value.is_integer()):
                kind = "a whole number " if own.whole else ""
                raise InputError(f"{name} ({value:g}) must be {kind}within the map, from {own.low:g} to {own.high:g}.")
            values.append(int(value) if own.whole else value)
        point = tuple(axis.share(value) for axis, value in zip(axes.values(), values, strict=True))
        if not self._stopped and (mark := self._chart.known(point)):
            return mark.label
        self._sets.deadline.restart()
        try:
            [cases] = self._sets.solve([tuple(values)])
        except OutOfTime:
            raise InputError(f"The time limit is too short to solve {self._sets.where(tuple(values))}.") from None
        return self._labels(cases).label

    def record(self) -> Regions:
        sets, is_line = self._sets, len(self._sets.axes) == 1
        pieces, borders = (self._chart.stretches(), []) if is_line else self._chart.polygons()
        shares = Counter[Hashable]()
        for piece in pieces:
            shares[piece.label] += piece.length() if is_line else piece.area()  # type: ignore[assignment]
        texts = {sets.values(point): mark.text for point, mark in self._chart.marks.items()}
        rows = [own for values in sorted(texts) for own in _labelled(sets.solved[values], texts[values])]
        drawing = Drawing(
            ends=[axis.ends for axis in sets.axes.values()],
            pieces=[(label, list(map(self._place, points))) for label, points in pieces],
            borders=[(self._place(start), self._place(end)) for start, end in borders],
            texts={label: self._seen[label].text for label in shares},
            plain={label for label in shares if self._seen[label].plain},
        )
        return Regions(
            game=sets.model.name,
            ranges={name: (axis.range.low, axis.range.high) for name, axis in sets.axes.items()},
            cases={name: jsonable(case.given) for name, case in sets.cases.items() if self._labels.has_cases},
            best=self._labels.asked if isinstance(self._labels, Best) else None,
            status="timeout" if self._stopped else "ok",
            thresholds=list(map(self._threshold, pieces[1:])) if is_line else [],
            shares=dict(shares if is_line else shares.most_common()),
            sets=sets.count,
            notes=[
                *self._on_accuracy(),
                *self._on_checks(),
                *self._on_thin(shares),
                *self._on_ties(shares),
                *self._on_failures(),
                *self._on_costs(),
            ],
            _drawing=drawing,
            _table=SweepTable(lambda: rows),
            _label_at=self.label_at,
            _interrupted=self._interrupted,
        )

    def _place(self, point: Point) -> tuple[float, ...]:
        return tuple(axis.place(share) for axis, share in zip(self._sets.axes.values(), point, strict=True))

    def _threshold(self, after: Piece) -> float:
        [axis], [place] = self._sets.axes.values(), self._place(after.points[0])
        return round(place - 0.5) + 0.5 if axis.range.whole else float(f"{place:.10g}")

    def _lengths(self, share: float) -> str:
        """A share of each range, for those that it can hide something in."""
        lengths = {name: share * (axis.ends[1] - axis.ends[0]) for name, axis in self._sets.axes.items()}
        hiding = (name for name, axis in self._sets.axes.items() if not axis.range.whole or lengths[name] > 1)
        return listing((f"{lengths[name]:.2g} in {name}" for name in hiding), "or")

    def _on_accuracy(self) -> Iterator[str]:
        chart, is_line = self._chart, len(self._sets.axes) == 1
        if chart.step > 1:
            yield f"{self._stopped}, or even the ends of its ranges solved."
            return
        error = max(chart.widest(), PLACED[1] if is_line else chart.step if self._stopped else BESIDE)
        placed = self._lengths(error)
        if self._stopped:
            yield f"{self._stopped}." + (f" What is shown may be off by {placed}." if placed else "")
        if thin := self._lengths(chart.step):
            yield f"A region narrower than {thin} could have been missed." + (
                "" if self._stopped else " More steps would look closer."
            )

    def _on_checks(self) -> Iterator[str]:
        """A label is only as sure as the list of equilibria behind it."""
        solved = [(values, rows[0]) for values, cases in self._sets.solved.items() for rows in cases.values()]
        if any(row["outcome"]["status"] == "ok" and not row["outcome"]["complete"] for _, row in solved):
            yield (
                "The points were solved by a search, so equilibria may be missing, and could change a label. "
                "If the payoffs are formulas, characterize proves the regimes."
            )
        if partial := [values for values, row in solved if row.get("regime", {}).get("is_partial")]:
            where = self._sets.where(partial[0])
            yield f"Some points have only a partial check, as at {where}. Solve there to see why."

    def _on_thin(self, shares: Mapping[Hashable, float]) -> Iterator[str]:
        marks = reversed(self._chart.marks.items())
        thin = {mark.text: point for point, mark in marks if mark.label not in shares and not mark.is_tie}
        named = [f'"{text}" at {self._sets.where(self._sets.values(point))}' for text, point in thin.items()]
        if named and shares:
            more = [f"{len(named) - _MOST_THIN:,} more"] if len(named) > _MOST_THIN else []
            yield f"Found only on a border, or too thin to map: {listing([*named[:_MOST_THIN], *more])}."

    def _on_ties(self, shares: Mapping[Hashable, float]) -> Iterator[str]:
        if len(shares) > 1 and any(self._seen[label].is_tie for label in shares):
            yield (
                "Cases tie where they differ by less than the solver's accuracy. Where they part slowly, "
                "a tie therefore reaches a little too far."
            )

    def _on_failures(self) -> Iterator[str]:
        """One reason for each region that has no answer."""
        told = set[Hashable]()
        for point, mark in self._chart.marks.items():
            if mark.plain and mark.label not in told:
                told.add(mark.label)
                outcomes = (rows[0]["outcome"] for rows in self._sets.solved[self._sets.values(point)].values())
                failed = (own for own in outcomes if mark.text.startswith(WITHOUT_ANSWER.get(own["status"], "\0")))
                if message := next((own["message"] for own in failed), None):
                    yield f"{mark.text.capitalize()}, as at {self._sets.where(self._sets.values(point))}: {message}"

    def _on_costs(self) -> Iterator[str]:
        firsts = (rows[0] for cases in self._sets.solved.values() for rows in cases.values())
        if isinstance(self._labels, Best) and any(row.get("regime", {}).get("objective") == "cost" for row in firsts):
            for name in self._labels.asked:
                if name.startswith("payoff_") or name in ("total", "optimum_total"):
                    yield f"{name} is a cost, so the case where it is highest is the worst. Ask for -{name} instead."


def _labelled(cases: Cases, text: str) -> Iterator[list[dict[str, Any]]]:
    for rows in cases.values():
        yield [row | {"comparison": row.get("comparison", {}) | {"label": text}} for row in rows]
