"""What `derive` returns."""

import dataclasses
import functools
import textwrap
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from sympy import Expr, Symbol

from equilibria.errors import InputError, assignments, listing, suggestion, warn
from equilibria.formulas import notation
from equilibria.formulas.checking import Checker
from equilibria.formulas.claims import Claim, Decider
from equilibria.formulas.clock import TIME_LIMIT
from equilibria.formulas.page import WIDTH, Page
from equilibria.formulas.region import is_unknown
from equilibria.results.layout import cell
from equilibria.results.records import Result, jsonable
from equilibria.solvers.options import Options

_TITLES = {
    "ok": "formulas",
    "implicit": "no closed form was found, so some decisions are given by equations",
    "timeout": "stopped before the end",
}


def _caveat(exceptions: list[dict[str, float]]) -> str | None:
    if not exceptions:
        return None
    return (
        "This holds of the formulas, but they have exceptions within their conditions: they do not give the "
        f"equilibrium at {assignments(exceptions[0])}."
    )


class _Missing(InputError, KeyError):
    __str__ = InputError.__str__


class Latex(str):
    """Text that a notebook typesets."""

    def _repr_latex_(self) -> str:
        return str(self)


@dataclass(frozen=True, repr=False, eq=False)
class Formulas:
    """The answer of `derive`. `found["q1"]` is a figure's formula.

    Attributes:
        status: "ok"; "implicit" where some decisions stay in the figures, and solve the `equations`; or "timeout".
        parameters: The values at which it was solved. `symbols` has those that stay symbols.
        figures: SymPy expressions, by the names of a sweep's columns.
        responses: Each later decision in terms of the earlier ones.
        conditions: Inequalities under which the formulas apply. They are local.
        exceptions: Parameter sets that meet the conditions, at which the solver finds otherwise.
        result: The answer in numbers. It is None only if time ran out before that.
    """

    game: str
    status: Literal["ok", "implicit", "timeout"]
    parameters: dict[str, Any]
    symbols: dict[str, Symbol]
    figures: dict[str, Expr]
    responses: dict[str, Expr]
    equations: list[Any]
    conditions: list[Any]
    exceptions: list[dict[str, float]]
    notes: list[str]
    result: Result | None
    _checker: Checker | None = field(kw_only=True)

    def __getitem__(self, name: str) -> Expr:
        if name not in self.figures:
            reasons = [note for note in self.notes if str(name) in note.replace(",", "").split() or not self.figures]
            raise _Missing(f'There is no formula for "{name}". {" ".join(reasons) or suggestion(name, self.figures)}')
        return self.figures[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.figures)

    @property
    def _confirmed(self) -> Checker:
        if self._checker is None:
            raise InputError("There are no formulas, since derive was stopped. Give it more time, or fewer symbols.")
        return self._checker

    def at(self, **values: Any) -> dict[str, Any]:
        """The figures as numbers, with some parameters changed. Arrays broadcast. It warns outside the conditions."""
        region = self._confirmed.region
        for name in values.keys() - self.symbols.keys():
            hint = (
                "Derive again with it among the parameters."
                if name in self.parameters
                else suggestion(name, self.symbols)
            )
            raise InputError(f'"{name}" is not a symbol in these formulas. {hint}')
        try:
            columns = np.broadcast_arrays(
                0, *(np.asarray(values.get(n, self.parameters[n]), dtype=float) for n in self.symbols)
            )
        except (TypeError, ValueError):
            raise InputError(f"Give {listing(values)} as numbers, or as arrays whose shapes broadcast.") from None
        sets = np.stack([column.ravel() for column in columns], axis=1)[:, 1:]
        there = region.values(sets)
        if len(outside := np.flatnonzero(~region.meets(there).all(axis=0))):
            first = assignments(
                {name: own for name, own in self._confirmed.named(sets[outside[0]]).items() if name in values}
            )
            count = f" and {len(outside) - 1:,} more" if len(outside) > 1 else ""
            warn(f"The conditions do not hold at {first}{count}, so the formulas need not give the equilibrium there.")
        elif values:
            self._warn_of_exceptions()
        figures = {name: there(formula).reshape(columns[0].shape) for name, formula in self._confirmed.figures.items()}
        return {name: own.copy() if own.ndim else float(own) for name, own in figures.items()}

    def signs(self, *, time_limit: float | None = TIME_LIMIT) -> Any:
        """A pandas DataFrame of how each figure moves with each parameter, wherever the conditions hold.

        "+" is proven never to fall, "-" never to rise, and "0" not to move. "±" does both, and "?" is undecided.
        """
        import pandas as pd

        found = self._decider(time_limit).signs()
        self._warn_of_exceptions()
        rows = [[found.get((figure, name), "?") for name in self.symbols] for figure in self.figures]
        columns = pd.Index(list(self.symbols), name="under the conditions")
        return pd.DataFrame(rows, index=list(self.figures), columns=columns, dtype=object)

    def test(self, claim: Any, given: Iterable[Any] = (), *, time_limit: float | None = TIME_LIMIT) -> Claim:
        """Decide a claim wherever the conditions, and those `given`, hold.

        Each is a SymPy inequality, `Eq`, or a logical combination; or text such as "payoff_firm1 > payoff_firm2".
        """
        decider = self._decider(time_limit)
        answer = decider.test(claim, given, self.conditions)
        if answer.status != "proven":
            return answer
        local = "The conditions are local: they do not rule out that a far deviation pays."
        return dataclasses.replace(answer, notes=[_caveat([*decider.exceptions, *self.exceptions]) or local])

    def _warn_of_exceptions(self) -> None:
        if caveat := _caveat(self.exceptions):
            warn(caveat)

    def _decider(self, time_limit: float | None) -> Decider:
        return Decider(self._confirmed, Options(time_limit=time_limit).time_limit and float(time_limit or 0))

    @functools.cached_property
    def _page(self) -> Page:
        # An implicit decision is its own formula.
        figures = {
            name: own
            for name, own in self.figures.items()
            if not (own.is_Symbol and is_unknown(own) and own.name == name)
        }
        return Page(figures, self.equations, self.responses, self.conditions)

    def latex(self) -> str:
        """The table of formulas, with the responses, equations and conditions. It needs no package."""
        return Latex(rf"\[{self._table}\]")

    @property
    def _table(self) -> str:
        return self._page.latex("C" if self.result and self.result.objective == "cost" else r"\pi", self.exceptions)

    def to_dict(self) -> dict[str, Any]:
        """The same data that the command line prints with `--json`. Formulas are text that `sympify` reads."""
        text = notation.exchangeable
        return {
            "game": self.game,
            "status": self.status,
            "parameters": jsonable(self.parameters),
            "symbols": list(self.symbols),
            "figures": {name: text(formula) for name, formula in self.figures.items()},
            "responses": {name: text(formula) for name, formula in self.responses.items()},
            "equations": [text(each) for each in self.equations],
            "conditions": [text(each) for each in self.conditions],
            "exceptions": self.exceptions,
            "notes": self.notes,
            "result": jsonable(self.result),
        }

    def __repr__(self) -> str:
        notes = "\n".join(textwrap.fill(f"Note: {cell(note)}", WIDTH, subsequent_indent=" " * 6) for note in self.notes)
        return "\n\n".join([f"{cell(self.game)}: {_TITLES[self.status]}", *self._page.text(), notes])

    def _repr_latex_(self) -> str:
        return str(self.latex())

    def _repr_markdown_(self) -> str:
        notes = (f"Note: {note}" for note in self.notes)
        return "\n\n".join([f"**{self.game}: {_TITLES[self.status]}**", f"$${self._table}$$", *notes])
