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

    A figure is an output of the model: a decision, a payoff such as "payoff_maker", a shadow price or a detail.

    Attributes:
        game: The model's name.
        status: "ok"; "implicit" where some decisions have no closed form, and solve the `equations`; or "timeout".
        parameters: Values at which it holds.
        symbols: The SymPy symbol of each parameter that stays one.
        figures: SymPy expressions, by the names of a sweep's columns.
        responses: Each later decision in terms of the earlier ones.
        equations: What the decisions without a closed form satisfy.
        conditions: SymPy statements under all of which the formulas apply. One may be an `Or`.
        exceptions: Parameter sets that meet the conditions, but at which the numerical solver finds another answer.
        notes: Remarks and caveats on this answer.
        result: The answer in numbers. It is None in a regime of `characterize`, or if time ran out first.
        name: What is active in the regime, such as "s = 0", if the exact solver found it.
        checked: "proven" if the conditions rule out every deviation, and "local" if a large deviation may pay
            although they hold.
        policies: In a game over time, each decision as a formula in the states.
        value_functions: There, each player's discounted payoff as a formula in the states.

    Examples:
        >>> def monopoly(a: float = 1):
        ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, a)}})
        >>> found = eq.derive(monopoly)
        >>> found.figures, found.checked
        ({'q': a/2, 'payoff_firm': a**2/4}, 'proven')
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
    policies: dict[str, Expr] = field(default_factory=dict, kw_only=True)
    value_functions: dict[str, Expr] = field(default_factory=dict, kw_only=True)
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
        """Evaluate the formulas. It warns at values outside the conditions.

        Args:
            **values: Numbers, or arrays that broadcast, for some symbols. The others keep their `parameters` values.

        Returns:
            `{figure: value}`.

        Raises:
            InputError: A name is not one of the symbols, or time ran out before there were formulas.

        Examples:
            >>> def monopoly(a: float = 1):
            ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, a)}})
            >>> eq.derive(monopoly).at(a=[1, 4])["q"].tolist()
            [0.5, 2.0]
        """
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
        """Comparative statics: how each figure moves with each parameter, wherever the conditions hold.

        Args:
            time_limit: Seconds after which to give up.

        Returns:
            A pandas DataFrame, with a row for each figure and a column for each parameter. "+" is proven never to fall,
            "-" never to rise, and "0" not to move. "±" does both, and "?" is undecided.

        Raises:
            InputError: Time ran out before there were formulas.

        Examples:
            >>> def monopoly(a: float = 1):
            ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, a)}})
            >>> eq.derive(monopoly).signs().loc["q", "a"]
            '+'
        """
        found = signs.signs_of([self._confirmed], deadline_of(time_limit))
        self._warn_of_exceptions()
        return signs.table(found, self._confirmed.figures, self.symbols, "under the conditions")

    def test(self, claim: Any, given: Iterable[Any] = (), *, time_limit: float | None = TIME_LIMIT) -> Claim:
        """Prove or refute a claim wherever the conditions hold.

        Args:
            claim: Text such as "q > 0 and diff(q, a) >= 0", or a SymPy inequality, `Eq` or logical combination.
            given: Further assumptions, written in the same way.
            time_limit: Seconds after which to give up.

        Returns:
            A `Claim`, whose status is "proven", "refuted" or "unknown".

        Raises:
            InputError: The claim cannot be read, or names something unknown.

        Examples:
            >>> def monopoly(a: float = 1):
            ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, a)}})
            >>> eq.derive(monopoly).test("payoff_firm > q", given=["a > 2"]).status
            'proven'
        """
        answer = decided([self._scope], claim, given, self.conditions, deadline_of(time_limit), self.exceptions)
        return dataclasses.replace(answer, notes=[*self._caveats, *answer.notes]) if answer else answer

    def when(self, claim: Any, solve_for: str | None = None, *, time_limit: float | None = TIME_LIMIT) -> When:
        """The condition on the parameters under which a claim holds, within the conditions of the formulas.

        Args:
            claim: Text such as "q > 0 and diff(q, a) >= 0", or a SymPy inequality, `Eq` or logical combination.
            solve_for: A parameter whose thresholds to give.
            time_limit: Seconds after which to give up.

        Returns:
            A `When`.

        Raises:
            InputError: The claim cannot be read, or involves a logarithm or a decision without a closed form.

        Examples:
            >>> def monopoly(a: float = 1):
            ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, a)}})
            >>> eq.derive(monopoly).when("payoff_firm > 1", solve_for="a").thresholds
            [2]
        """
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
        functions = self.policies | {f"value_{player}": formula for player, formula in self.value_functions.items()}
        return Page(figures, self.equations, self.responses, self.conditions, held, functions)

    @functools.cached_property
    def _brief(self) -> Page:
        """As one of several regimes, under assumptions that they share."""
        return Page(self.figures, [], {}, self._own_conditions, {})

    def latex(self, *, names: Mapping[str, str] | None = None, rows: Sequence[str] | None = None) -> str:
        """Typeset the formulas, with the responses, equations and conditions.

        Args:
            names: Your own LaTeX for figures, parameters and players, as in `{"w": "w^*"}`.
            rows: The figures to show, in order. By default all.

        Returns:
            LaTeX that needs no package.

        Raises:
            InputError: A name or row is unknown, or a symbol is malformed or given twice.

        Examples:
            >>> def monopoly(a: float = 1):
            ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, a)}})
            >>> "q^*" in eq.derive(monopoly).latex(names={"q": "q^*"}, rows=["q"])
            True
        """
        return as_latex(self._arrays(names, rows, for_pdflatex))

    def _arrays(self, names: Any, rows: Any, words: WordWriter) -> list[str]:
        tables = Tables([self._page], [], self._objective, names, rows, words)
        exceptions = [f"not at every such point, as at {assignments(values)}" for values in self.exceptions[:1]]
        return tables.arrays([*tables.blocks(tables.pages[0], tables.definitions()), tables.titled("but", exceptions)])

    def to_dict(self) -> dict[str, Any]:
        """The same data that the command line prints with `--json`.

        Returns:
            A dict of plain values. Formulas are text that `sympify` reads.

        Examples:
            >>> def monopoly(a: float = 1):
            ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, a)}})
            >>> eq.derive(monopoly).to_dict()["figures"]["q"]
            'a/2'
        """
        text = notation.exchangeable
        over_time = {"policies": self.policies, "value_functions": self.value_functions} if self.policies else {}
        return {
            "game": self.game,
            "status": self.status,
            "name": self.name,
            "checked": self.checked,
            "parameters": jsonable(self.parameters),
            "symbols": list(self.symbols),
            "figures": {name: text(formula) for name, formula in self.figures.items()},
            "responses": {name: text(formula) for name, formula in self.responses.items()},
            **{key: {name: text(formula) for name, formula in table.items()} for key, table in over_time.items()},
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
