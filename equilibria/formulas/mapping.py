"""A map from formulas: the rows that a sweep would give, without solving anything."""

from collections.abc import Generator, Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import sympy
from sympy import Symbol

from equilibria.analysis.figures import needs_optimum
from equilibria.analysis.variants import Variants, require_not_fixed
from equilibria.errors import InputError
from equilibria.formulas.evaluation import Columns, RegimeValues, columns_of, figures_at
from equilibria.formulas.record import Formulas
from equilibria.game.deadline import Deadline
from equilibria.game.spaces import finite_number
from equilibria.maps.api import labels_of, require_steps
from equilibria.maps.mapping import Map
from equilibria.maps.sets import Key, Sets
from equilibria.results.regions import Regions
from equilibria.sweeps.job import Row
from equilibria.tracing.symbols.numbers import Values

_STEPS = {1: 512, 2: 32}  # By the number of ranges.
_ACCURACY = 1e-11  # The share of a figure that rounding may change.
_INSIDE = 1e-9  # A range's end may be one that the assumptions leave out, so it is valued this share of the way in.
_CLEAR = 10  # Roundings by which a set lies within a regime, if it is not on its border.


class Case(Protocol):
    @property
    def symbols(self) -> dict[str, Symbol]: ...
    @property
    def parameters(self) -> dict[str, Any]: ...
    @property
    def assumptions(self) -> list[Any]: ...
    @property
    def regimes(self) -> list[Formulas]: ...
    @property
    def complete(self) -> bool: ...
    @property
    def _settings(self) -> dict[str, Any]: ...
    @property
    def _variants(self) -> Variants: ...


def mapped(
    whole: Case, cases: Mapping[Any, Case], ranges: Any, best: Any, label: Any, fixed: Any, steps: Any
) -> Regions:
    named = None if None in cases else {name: case._settings for name, case in cases.items()}
    labels = labels_of(named, best, label)
    sets = _FormulaSets(
        whole, cases, ranges, named, {name: finite_number(x, name) for name, x in (fixed or {}).items()}
    )
    require_not_fixed(ranges, fixed)
    require_steps(steps, ranges)
    found = Map(sets, labels)
    found.make(steps or _STEPS[len(ranges)])
    record = found.record()
    record.notes.extend([] if whole.complete else ["The regimes are not proven to be right and complete."])
    return record


class _FormulaSets(Sets):
    def __init__(
        self, whole: Case, cases: Mapping[Any, Case], ranges: Any, named: Any, fixed: dict[str, float]
    ) -> None:
        if not isinstance(ranges, Mapping):
            raise InputError('Give ranges for one or two parameters, as in {"theta": (0, 0.99)}.')
        columns_of(dict.fromkeys([*ranges, *fixed], 0), whole.symbols, whole.parameters, "characterize")
        super().__init__(whole._variants.model, Deadline(), ranges, named, lambda name: False)
        self._whole, self._formulas, self._fixed = whole, cases, fixed

    def _key(self, case: Any, values: tuple[float, ...]) -> Key:
        return case, tuple(zip(self.axes, values, strict=True))

    def _answers(self, keys: Sequence[Key]) -> Generator[list[Row], None, None]:
        rows: dict[Key, list[Row]] = {}
        for name, case in self._formulas.items():
            if asked := [key for key in keys if key[0] == name]:
                rows |= zip(asked, _rows(case, self._columns(asked)), strict=True)
        yield from (rows[key] for key in keys)

    def _columns(self, keys: list[Key]) -> Columns:
        given: dict[str, Any] = dict(self._fixed)
        for place, (name, axis) in enumerate(self.axes.items()):
            given[name] = np.clip([key[1][place][1] for key in keys], axis.place(_INSIDE), axis.place(1 - _INSIDE))
        return columns_of(given, self._whole.symbols, self._whole.parameters, "characterize")[0]


def _rows(case: Case, columns: Columns) -> list[list[Row]]:
    """For each set, one for each of its equilibria."""
    there = RegimeValues(case.regimes, columns)
    figures = [{name: x.tolist() for name, x in figures_at(regime, there.values).items()} for regime in case.regimes]
    clear = np.array([regime._confirmed.domain.meets(there.values, _CLEAR) for regime in case.regimes], dtype=bool)
    is_assumed = np.all([np.ones(there.values.shape), *(_truth(a, there.values) for a in case.assumptions)], axis=0)
    found = []
    for place, first in enumerate(there.first.tolist()):
        if first < 0:
            found.append([_without_answer(case, is_assumed=is_assumed[place])])
            continue
        holding = np.flatnonzero(clear[:, place]).tolist() or [first]
        name = "; ".join(case.regimes[number].name for number in holding)
        name = f"{len(holding)} equilibria: {name}" if len(holding) > 1 else name
        found.append([_row(case.regimes[k], {n: x[place] for n, x in figures[k].items()}, name) for k in holding])
    return found


def _row(regime: Formulas, figures: dict[str, Any], name: str) -> Row:
    row: Row = {"outcome": {"status": "ok", "message": "", "complete": regime.checked == "proven", "kind": "pure"}}
    for figure, value in figures.items():
        kind = regime._confirmed.kinds.get(figure, "decision")
        group = "comparison" if needs_optimum(figure) else kind if kind in ("decision", "payoff") else "detail"
        row.setdefault(group, {})[figure] = value
    return row | {"regime": {"name": name, "accuracy": _ACCURACY, "objective": regime._objective}}


def _without_answer(case: Case, *, is_assumed: bool) -> Row:
    status = "error" if not is_assumed else "none" if case.complete else "not_found"
    message = "" if is_assumed else "It lies outside the assumptions of the formulas."
    return {"outcome": {"status": status, "message": message, "complete": case.complete, "kind": None}}


def _truth(statement: Any, values: Values) -> np.ndarray:
    if statement.is_Relational:
        return np.asarray(_COMPARISONS[statement.rel_op](values(statement.lhs), values(statement.rhs)))
    join = np.any if isinstance(statement, sympy.Or) else np.all
    return np.asarray(join([_truth(part, values) for part in statement.args], axis=0))


_COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
