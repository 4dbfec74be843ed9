"""What `derive` returns."""

import dataclasses
import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from sympy import Expr, Symbol

from equilibria.errors import InputError, assignments, suggestion, warn
from equilibria.formulas import notation, signs, thresholds
from equilibria.formulas.checking import Checker
from equilibria.formulas.claims import Claim, caveat, decided
from equilibria.formulas.clock import TIME_LIMIT, deadline_of
from equilibria.formulas.domain import is_unknown
from equilibria.formulas.evaluation import columns_of, figures_at, first_of
from equilibria.formulas.markdown import as_markdown
from equilibria.formulas.page import Page, note_lines
from equilibria.formulas.scopes import Scope
from equilibria.formulas.thresholds import When
from equilibria.formulas.typesetting.tables import Tables, as_latex
from equilibria.formulas.typesetting.words import WordWriter, for_mathjax, for_pdflatex
from equilibria.results.layout import cell
from equilibria.results.records import Result, jsonable

_TITLES = {
    "ok": "formulas",
    "implicit": "no closed form was found, so some decisions are given by equations",
    "timeout": "stopped before the end",
}


class Missing(InputError, KeyError):
    __str__ = InputError.__str__


@dataclass(frozen=True, repr=False, eq=False)
class Formulas:
    """The answer of `derive`, or one regime of `characterize`. `found["q1"]` is a figure's formula.

    Attributes:
        status: "ok"; "implicit" where some decisions stay in the figures, and solve the `equations`; or "timeout".
        parameters: Values at which it holds. `symbols` has those that stay symbols.
        figures: SymPy expressions, by the names of a sweep's columns.
        responses: Each later decision in terms of the earlier ones.
        conditions: SymPy statements under all of which the formulas apply. One may be an `Or`.
        exceptions: Parameter sets that meet the conditions, at which the solver finds otherwise.
        result: The answer in numbers. It is None in a regime of `characterize`, or if time ran out first.
        name: What binds in the regime, such as "s = 0", if the exact solver found it.
        checked: "proven" if the conditions are global, and "local" if a far deviation may pay although they hold.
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
    name: str = field(default="", kw_only=True)
    checked: Literal["proven", "local"] = field(default="local", kw_only=True)
    _checker: Checker | None = field(kw_only=True)
    _own_conditions: list[Any] = field(default_factory=list, kw_only=True)  # Those that are not assumptions.
    _objective: str = field(default="profit", kw_only=True)

    def __getitem__(self, name: str) -> Expr:
        if name not in self.figures:
            reasons = [note for note in self.notes if str(name) in note.replace(",", "").split() or not self.figures]
            raise Missing(f'There is no formula for "{name}". {" ".join(reasons) or suggestion(name, self.figures)}')
        return self.figures[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.figures)

    @property
    def _confirmed(self) -> Checker:
        if self._checker is None:
            raise InputError("There are no formulas, since derive was stopped. Give it more time, or fewer symbols.")
        return self._checker

    def at(self, /, **values: Any) -> dict[str, Any]:
        """The figures as numbers, with some parameters changed. Arrays broadcast. It warns outside the conditions."""
        columns, shape = columns_of(values, self.symbols, self.parameters, "derive")
        there = self._scope.values(columns)
        if len(outside := np.flatnonzero(~self._scope.meets(there))):
            where = first_of(outside, columns, values)
            warn(f"The conditions do not hold at {where}, so the formulas need not give the equilibrium there.")
        elif values:
            self._warn_of_exceptions()
        return {
            name: column.reshape(shape) if shape else column.item() for name, column in figures_at(self, there).items()
        }

    def signs(self, *, time_limit: float | None = TIME_LIMIT) -> Any:
        """A pandas DataFrame of how each figure moves with each parameter, wherever the conditions hold.

        "+" is proven never to fall, "-" never to rise, and "0" not to move. "±" does both, and "?" is undecided.
        """
        found = signs.signs_of([self._confirmed], deadline_of(time_limit))
        self._warn_of_exceptions()
        return signs.table(found, self._confirmed.figures, self.symbols, "under the conditions")

    def test(self, claim: Any, given: Iterable[Any] = (), *, time_limit: float | None = TIME_LIMIT) -> Claim:
        """Decide a claim wherever the conditions, and those `given`, hold.

        Each is a SymPy inequality, `Eq`, or a logical combination; or text such as "payoff_firm1 > payoff_firm2".
        """
        answer = decided([self._scope], claim, given, self.conditions, deadline_of(time_limit), self.exceptions)
        return dataclasses.replace(answer, notes=[*self._caveats, *answer.notes]) if answer else answer

    def when(self, claim: Any, solve_for: str | None = None, *, time_limit: float | None = TIME_LIMIT) -> When:
        """Where within the conditions a claim holds, and with `solve_for` that parameter's thresholds."""
        if self.equations:
            raise InputError("when needs closed forms, and some decisions here have none. regions finds thresholds.")
        scope = self._scope
        answer = thresholds.when([scope], scope.centre, claim, solve_for, self.conditions, deadline_of(time_limit))
        return dataclasses.replace(answer, notes=[*self._caveats, *answer.notes])

    @functools.cached_property
    def _scope(self) -> Scope:
        return Scope({"": self._confirmed})

    @property
    def _caveats(self) -> list[str]:
        local = "The conditions are local: they do not rule out that a far deviation pays."
        return [] if self.checked == "proven" else [caveat(self.exceptions) or local]

    def _warn_of_exceptions(self) -> None:
        if warning := caveat(self.exceptions):
            warn(warning)

    @functools.cached_property
    def _page(self) -> Page:
        # An implicit decision is its own formula.
        figures = {
            name: formula
            for name, formula in self.figures.items()
            if not (formula.is_Symbol and is_unknown(formula) and formula.name == name)
        }
        held = self._checker.domain.parameters.fixed if self._checker else {}
        return Page(figures, self.equations, self.responses, self.conditions, held)

    @functools.cached_property
    def _brief(self) -> Page:
        """As one of several regimes, under assumptions that they share."""
        return Page(self.figures, [], {}, self._own_conditions, {})

    def latex(self, *, names: Mapping[str, str] | None = None, rows: Sequence[str] | None = None) -> str:
        """The table of formulas, with the responses, equations and conditions. It needs no package.

        Args:
            names: Your own LaTeX for figures, parameters and players, as in `{"w": "w^*"}`.
            rows: The figures to show, in order. By default all.
        """
        return as_latex(self._arrays(names, rows, for_pdflatex))

    def _arrays(self, names: Any, rows: Any, words: WordWriter) -> list[str]:
        tables = Tables([self._page], [], self._objective, names, rows, words)
        exceptions = [f"not at every such point, as at {assignments(values)}" for values in self.exceptions[:1]]
        return tables.arrays([*tables.blocks(tables.pages[0], tables.definitions()), tables.titled("but", exceptions)])

    def to_dict(self) -> dict[str, Any]:
        """The same data that the command line prints with `--json`. Formulas are text that `sympify` reads."""
        text = notation.exchangeable
        return {
            "game": self.game,
            "status": self.status,
            "name": self.name,
            "checked": self.checked,
            "parameters": jsonable(self.parameters),
            "symbols": list(self.symbols),
            "figures": {name: text(formula) for name, formula in self.figures.items()},
            "responses": {name: text(formula) for name, formula in self.responses.items()},
            "equations": [text(equation) for equation in self.equations],
            "conditions": [text(condition) for condition in self.conditions],
            "exceptions": self.exceptions,
            "notes": self.notes,
            "result": jsonable(self.result),
        }

    def __repr__(self) -> str:
        return "\n\n".join(
            filter(None, [f"{cell(self.game)}: {self._title}", *self._page.text(), note_lines(self.notes)])
        )

    @property
    def _title(self) -> str:
        return _TITLES[self.status] + (f" of the regime {cell(self.name)}" if self.name not in ("", "interior") else "")

    def _repr_latex_(self) -> str:
        return str(as_latex(self._arrays(None, None, for_mathjax)))

    def _repr_markdown_(self) -> str:
        return as_markdown(f"{self.game}: {self._title}", self._arrays(None, None, for_mathjax), self.notes)
