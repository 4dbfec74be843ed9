"""The label of one point of a map, from the rows of its cases."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterable
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from equilibria.errors import InputError, listing, suggestion
from equilibria.numerics.ranges import NEAR
from equilibria.results.layout import cell
from equilibria.sweeps.job import Row
from equilibria.sweeps.table import SweepTable

Cases = dict[Any, list[Row]]  # Each case's rows, of which there is one for each equilibrium.

WITHOUT_ANSWER = {"error": "invalid", "none": "no equilibrium", "not_found": "no equilibrium found"}
DISAGREE = "several equilibria that disagree"
_MOST_COMBINATIONS = 10_000  # Of the cases' equilibria, for a user's function to label.
_TYPICAL = 90  # The percentile of a figure's sizes on the survey that says what is large for it.


class Mark(NamedTuple):
    """`text` is what readers see. A label that is `plain` says that there is no answer to give."""

    label: Hashable
    text: str
    plain: bool = False
    scores: tuple[list[float], ...] = ()  # For each figure, by case.
    winners: tuple[list[int], ...] = ()

    @property
    def is_tie(self) -> bool:
        return any(len(own) > 1 for own in self.winners)

    def crossing(self, other: "Mark") -> float:
        """The share of the way to another mark at which the label is likely to change."""
        for near, far, ours, theirs in zip(self.scores, other.scores, self.winners, other.winners, strict=False):
            if ours != theirs:
                first, second = min(ours, key=theirs.__contains__), min(theirs, key=ours.__contains__)
                lead, lag = abs(near[first] - near[second]), abs(far[first] - far[second])
                return lead / (lead + lag) if lead + lag else 0.5
        return 0.5

    def may_lose(self, before: "Mark", reach: float) -> bool:
        """Whether a winner would fall behind, going on for `reach` times the way from an earlier mark to this."""
        for here, there, won in zip(self.scores, before.scores, self.winners, strict=False):
            ahead = [now + reach * (now - then) for now, then in zip(here, there, strict=True)]
            if ahead.index(max(ahead)) not in won:
                return True
        return False


def plain(text: str) -> Mark:
    return Mark(text, text, plain=True)


class TableRow(dict[str, Any]):
    """One row of a sweep's table."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"there is no {name}")
        return self[name]


def columns(rows: list[Row]) -> list[TableRow]:
    table = SweepTable(lambda: [rows])
    return [TableRow(zip(table.header, values, strict=True)) for values in table]


class Labels:
    """The regime of each case. Subclasses label by the cases' figures."""

    def __init__(self, *, has_cases: bool) -> None:
        self.has_cases = has_cases

    def __call__(self, cases: Cases) -> Mark:
        for status, name in WITHOUT_ANSWER.items():
            if failed := [case for case, rows in cases.items() if rows[0]["outcome"]["status"] == status]:
                return plain(name if len(failed) == len(cases) else f"{name} ({listing(failed)})")
        return self._mark(cases)

    def learn(self, survey: list[Cases]) -> bool:
        """Look over the survey so far, and say whether its labels may change."""
        return False

    def _mark(self, cases: Cases) -> Mark:
        regimes = tuple(rows[0]["regime"]["name"] for rows in cases.values())
        if not self.has_cases:
            return Mark(regimes[0], regimes[0])
        return Mark(regimes, "; ".join(f"{case}: {regime}" for case, regime in zip(cases, regimes, strict=True)))


class Best(Labels):
    """The case in which each figure is highest, or lowest if its name follows a minus sign."""

    def __init__(self, best: Any) -> None:
        super().__init__(has_cases=True)
        self._is_one = isinstance(best, str)
        self.asked = list(best) if isinstance(best, list | tuple) else [best]
        if not self.asked or not all(isinstance(name, str) for name in self.asked):
            raise InputError(f"best takes the name of a figure, or a list of them, not {best!r:.60}.")
        self.figures = [name.removeprefix("-") for name in self.asked]
        self._typical = dict.fromkeys(self.figures, 0.0)

    def learn(self, survey: list[Cases]) -> bool:
        sizes: dict[str, list[float]] = {figure: [] for figure in self.figures}
        for case in survey[0]:
            rows = [row for cases in survey for row in columns(cases[case]) if row["status"] == "ok"]
            known = dict.fromkeys(name for row in rows for name, value in row.items() if _is_number(value))
            for figure in self.figures:
                if any(row["kind"] == "pure" for row in rows) and not any(_may_be_number(row, figure) for row in rows):
                    raise InputError(f'The case "{case}" has no figure "{figure}". {suggestion(figure, known)}')
                sizes[figure] += [abs(row[figure]) for row in rows if _is_number(row.get(figure))]
        self._typical = {figure: float(np.percentile(own or [0], _TYPICAL)) for figure, own in sizes.items()}
        return True

    def _mark(self, cases: Cases) -> Mark:
        flat, names, scores, winners = list(map(columns, cases.values())), list(cases), [], []
        noise = max(rows[0]["regime"]["accuracy"] for rows in cases.values())
        for asked, figure in zip(self.asked, self.figures, strict=True):
            if empty := [case for case, rows in zip(names, flat, strict=True) if not _has_value(rows, figure)]:
                return plain(f"no value of {figure}" + (f" ({listing(empty)})" if len(empty) < len(names) else ""))
            values = [[row[figure] if asked == figure else -row[figure] for row in rows] for rows in flat]
            lows, highs = np.array([(min(own), max(own)) for own in values], dtype=float).T
            error = noise * max(abs(lows.max()), NEAR * self._typical[figure])
            won = lows >= lows.max() - error
            if (highs[~won] >= lows.max() - error).any() or (won.sum() > 1 and (highs - lows)[won].max() > error):
                return plain(DISAGREE)
            scores.append(lows.tolist())
            winners.append(np.flatnonzero(won).tolist())
        labels = tuple(
            names[own[0]] if len(own) == 1 else f"tie of {listing(names[k] for k in own)}" for own in winners
        )
        return Mark(labels[0] if self._is_one else labels, self._text(labels), False, tuple(scores), tuple(winners))

    def _text(self, labels: tuple[Any, ...]) -> str:
        if len(set(labels)) == 1:
            return f"{labels[0]}{['', ' for both', ' for all'][min(len(labels), 3) - 1]}"
        pairs = zip(labels, self.figures, strict=True)
        return ", ".join(f"{label} for {figure.removeprefix('payoff_')}" for label, figure in pairs)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _may_be_number(row: TableRow, figure: str) -> bool:
    return figure in row and (row[figure] is None or _is_number(row[figure]))


def _has_value(rows: Iterable[TableRow], figure: str) -> bool:
    return all(_is_number(row.get(figure)) and figure not in str(row.get("free", "")).split(" ") for row in rows)


class ByFunction(Labels):
    """Whatever the user's function says, if it says the same of every equilibrium."""

    def __init__(self, function: Callable[[Any], Any], *, has_cases: bool) -> None:
        if not callable(function):
            raise InputError(f"label must be a function of a sweep's row, not a {type(function).__name__}.")
        super().__init__(has_cases=has_cases)
        self._function = function

    def _mark(self, cases: Cases) -> Mark:
        if math.prod(map(len, cases.values())) > _MOST_COMBINATIONS:
            return plain("too many equilibria to compare")
        first, *rest = {
            self._called(TableRow(zip(cases, rows, strict=True)))
            for rows in itertools.product(*map(columns, cases.values()))
        }
        return plain(DISAGREE) if rest else Mark(first, self._text(first))

    def _called(self, rows: TableRow) -> Hashable:
        try:
            label = _hashable(self._function(rows if self.has_cases else next(iter(rows.values()))))
        except KeyError as error:
            raise InputError(f"label asked for {error}, {self._lacking(error.args[0], rows)}") from error
        except Exception as error:
            raise InputError(f"label failed: {type(error).__name__}: {error}.") from error
        if not isinstance(label, Hashable) or label != label:
            raise InputError(f"label must return text, true or false, or a tuple of such, not {label!r:.60}.")
        return label

    def _lacking(self, name: Any, rows: TableRow) -> str:
        without = [case for case, row in rows.items() if name not in row]
        if self.has_cases and not without:
            return f"but with cases it gets a row for each, as in rows[{next(iter(rows))!r}][{name!r}]."
        known = [*(rows if self.has_cases else ()), *rows[next(iter(without or rows))]]
        some = self.has_cases and len(without) < len(rows)
        return f"which {f'{listing(without)} does not have' if some else 'is not there'}. {suggestion(name, known)}"

    def _text(self, label: Hashable) -> str:
        name = getattr(self._function, "__name__", "")
        if isinstance(label, bool) and name.isidentifier() and name != "label":
            return ("" if label else "not ") + name.replace("_", " ")
        return ", ".join(map(cell, label)) if isinstance(label, tuple) else cell(label)


def _hashable(label: Any) -> Any:
    label = label.tolist() if isinstance(label, np.generic | np.ndarray) else label
    return tuple(map(_hashable, label)) if isinstance(label, list | tuple) else label
