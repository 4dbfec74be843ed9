"""What `characterize` returns."""

import itertools
import re
import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import sympy
from sympy import Expr, Symbol

from equilibria.errors import InputError, assignments, listing, plural, suggestion, warn
from equilibria.formulas import notation, signs, thresholds
from equilibria.formulas.claims import Claim, as_list, decided
from equilibria.formulas.clock import TIME_LIMIT, deadline_of
from equilibria.formulas.evaluation import RegimeValues, columns_of, first_of
from equilibria.formulas.mapping import mapped
from equilibria.formulas.markdown import as_markdown
from equilibria.formulas.page import WIDTH, Page, held_lines, note_lines
from equilibria.formulas.record import Formulas, Missing
from equilibria.formulas.scopes import Scope
from equilibria.formulas.thresholds import When
from equilibria.formulas.typesetting.tables import Tables, as_latex
from equilibria.formulas.typesetting.words import WordWriter, for_mathjax, for_pdflatex
from equilibria.results.layout import cell
from equilibria.results.records import jsonable
from equilibria.results.regions import Regions

_UNPROVEN = "The regimes are not proven to be right and complete."


@dataclass(frozen=True, repr=False, eq=False)
class Characterization:
    """The answer of `characterize`. `found["w"]` is a figure's formula in all the regimes, as a SymPy `Piecewise`.

    A figure is an output of the model: a decision, a payoff such as "payoff_maker", a shadow price or a detail.

    Attributes:
        game: The model's name.
        status: "ok", or "timeout" if it was stopped.
        parameters: The model's own values.
        symbols: The SymPy symbol of each parameter that stays one.
        assumptions: The parameters' ranges, and what was given. All that follows is under these.
        regimes: A `Formulas` for each, with a `name` and its `conditions`.
        gaps: Lists of conditions under which there is no pure equilibrium or, unless `complete`, none was found.
        complete: Whether it is proven that the regimes are right, and that none is missing.
        notes: Remarks and caveats on this answer.
        cases: Each case's own `Characterization`, if there are cases. A figure's name then starts with its case, as
            in "direct.w", and `regimes` and `gaps` hold those of all the cases in turn.

    Examples:
        >>> def monopoly(a: float = 1):
        ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, a)}})
        >>> found = eq.characterize(monopoly)
        >>> found.complete, found.assumptions, found.regimes[0]["q"]
        (True, [a > 0], a/2)
    """

    game: str
    status: Literal["ok", "timeout"]
    parameters: dict[str, Any]
    symbols: dict[str, Symbol]
    assumptions: list[Any]
    regimes: list[Formulas]
    gaps: list[list[Any]]
    complete: bool
    notes: list[str]
    cases: dict[str, "Characterization"] = field(default_factory=dict)
    _own_gaps: list[list[Any]] = field(default_factory=list, kw_only=True)  # Without the assumptions.
    _borders: list[Any] = field(default_factory=list, kw_only=True)  # On which there are more equilibria.
    _overlap: bool = field(default=False, kw_only=True)  # Whether there are several equilibria in some region.
    _caveats: list[str] = field(default_factory=list, kw_only=True)  # The notes that bear on claims.
    _held: dict[str, Any] = field(default_factory=dict, kw_only=True)
    _settings: dict[str, Any] = field(default_factory=dict, kw_only=True)  # What makes it the case that it is.
    _interrupted: bool = field(default=False, kw_only=True)  # By Ctrl-C.
    _variants: Any = field(default=None, kw_only=True)

    @property
    def _parts(self) -> dict[str, "Characterization"]:
        """By what the names of their figures start with."""
        if self.status != "ok":
            raise InputError(
                "There are no formulas, since characterize was stopped. Give it more time, or fewer symbols."
            )
        return {f"{name}.": case for name, case in self.cases.items()} or {"": self}

    def __iter__(self) -> Iterator[str]:
        names = (prefix + name for prefix, part in self._parts.items() for regime in part.regimes for name in regime)
        return iter(dict.fromkeys(names))

    def __getitem__(self, name: str) -> Expr:
        for prefix, part in self._parts.items():
            figure = name.removeprefix(prefix) if str(name).startswith(prefix) else None
            if regimes := [regime for regime in part.regimes if figure in regime.figures]:
                pieces = ((regime[str(figure)], sympy.And(*regime.conditions)) for regime in regimes)
                return sympy.Piecewise(*pieces, evaluate=False)
        raise Missing(f'There is no formula for "{name}". {suggestion(name, self)}')

    def at(self, /, **values: Any) -> dict[str, Any]:
        """Evaluate the formulas.

        Where regimes overlap, it gives the first. Where none holds, it gives NaN and warns.

        Args:
            **values: Numbers, or arrays that broadcast, for some symbols. The others keep their `parameters` values.

        Returns:
            `{figure: value}`, with the name of the "regime".

        Raises:
            InputError: A name is not one of the symbols, or time ran out before there were formulas.

        Examples:
            >>> def monopoly(a: float = 1):
            ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, a)}})
            >>> eq.characterize(monopoly).at(a=[1, 4])["q"].tolist()
            [0.5, 2.0]
        """
        parts, found = self._parts, dict[str, Any]()
        columns, shape = columns_of(values, self.symbols, self.parameters, "characterize")
        for prefix, part in parts.items():
            there = RegimeValues(part.regimes, columns)
            if len(missed := np.flatnonzero(there.first < 0)):
                warn(f"No regime{f' of {prefix[:-1]}' if prefix else ''} holds at {first_of(missed, columns, values)}.")
            found |= {prefix + name: column for name, column in there.figures().items()}
        return {name: column.reshape(shape) if shape else column.item() for name, column in found.items()}

    def _with_figures(self, statement: Any) -> Any:
        """With a figure's name for its `Piecewise`, which knows of only one equilibrium, and of no open figure."""
        if not isinstance(statement, sympy.Basic):
            return statement
        figures = {name: notation.Figure(name, real=True) for name in self}
        named = {symbol: figures[symbol.name] for symbol in statement.free_symbols if symbol.name in figures}
        piecewise = {self[name]: figures[name] for name in figures} if statement.has(sympy.Piecewise) else {}
        return statement.xreplace(named | piecewise)

    def _scopes(self, *statements: Any) -> list[Scope]:
        """A case that no statement names is left out, since it would only multiply them."""
        parts, text = self._parts, " ".join(map(str, statements))
        named = {prefix: part for prefix, part in parts.items() if prefix in text}
        if not named or any(part.symbols != self.symbols for part in named.values()):
            named = parts  # A parameter's name means the symbol, wherever some case has it as one.
        if empty := [prefix[:-1] or self.game for prefix, part in named.items() if not part.regimes]:
            raise InputError(f"{listing(empty)} has no regime, so nothing can be said of its equilibrium.")
        combinations = itertools.product(*(part.regimes for part in named.values()))
        return [self._scope(dict(zip(named, regimes, strict=True))) for regimes in combinations]

    def _scope(self, regimes: dict[str, Formulas]) -> Scope:
        """Of one regime from each case, by what the names of its figures start with."""
        names = (f'"{regime.name}"' + (f" of {prefix[:-1]}" if prefix else "") for prefix, regime in regimes.items())
        checkers = {prefix: regime._confirmed for prefix, regime in regimes.items()}
        return Scope(checkers, list(self), f"the {plural('regime', len(regimes))} {listing(names)}")

    def test(self, claim: Any, given: Iterable[Any] = (), *, time_limit: float | None = TIME_LIMIT) -> Claim:
        """Prove or refute a claim in every regime, under the assumptions.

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
            >>> eq.characterize(monopoly).test("payoff_firm > q", given=["a > 2"]).status
            'proven'
        """
        statement, *premises = map(self._with_figures, [claim, *as_list(given)])
        scopes, deadline = self._scopes(statement, premises), deadline_of(time_limit)
        answer = decided(scopes, statement, premises, self.assumptions, deadline)
        if not answer:
            return answer
        if not self.complete:
            return Claim(
                statement, "unknown", self.assumptions, notes=[f"It holds in the regimes that were found. {_UNPROVEN}"]
            )
        if premises and self._borders and decided(scopes, sympy.Or(*self._borders), premises, [], deadline):
            return Claim(statement, "unknown", self.assumptions, notes=self._caveats)
        gaps = ["It says nothing of the gaps, where there is no pure equilibrium."] if self.gaps else []
        return replace(answer, notes=[*gaps, *self._on_slopes(claim), *self._caveats, *answer.notes])

    def _on_slopes(self, claim: Any) -> list[str]:
        if len(self.regimes) > max(len(self.cases), 1) and isinstance(claim, str) and re.search(r"\bdiff\b", claim):
            return ["A slope is that within each regime. The figure may jump between them, which signs covers."]
        return []

    def when(self, claim: Any, solve_for: str | None = None, *, time_limit: float | None = TIME_LIMIT) -> When:
        """The condition on the parameters under which a claim holds.

        Where there are several equilibria, it must hold in them all. Where there is none, it does not hold.

        Args:
            claim: Text such as "q > 0 and diff(q, a) >= 0", or a SymPy inequality, `Eq` or logical combination.
            solve_for: A parameter whose thresholds to give.
            time_limit: Seconds after which to give up.

        Returns:
            A `When`.

        Raises:
            InputError: The claim cannot be read, or involves a function such as a logarithm.

        Examples:
            >>> def monopoly(a: float = 1):
            ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, a)}})
            >>> eq.characterize(monopoly).when("payoff_firm > 1", solve_for="a").thresholds
            [2]
        """
        claim, centre = self._with_figures(claim), {s: float(self.parameters[name]) for name, s in self.symbols.items()}
        answer = thresholds.when(
            self._scopes(claim), centre, claim, solve_for, self.assumptions, deadline_of(time_limit)
        )
        unproven = [] if self.complete else [_UNPROVEN]
        return replace(answer, notes=[*answer.notes, *unproven, *self._on_slopes(claim), *self._caveats])

    def signs(self, *, time_limit: float | None = TIME_LIMIT) -> Any:
        """Comparative statics: how each figure moves with each parameter, over all regimes and the jumps between them.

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
            >>> eq.characterize(monopoly).signs().loc["q", "a"]
            '+'
        """
        found, deadline = dict[tuple[str, str], str](), deadline_of(time_limit)
        for prefix, part in self._parts.items():
            checkers = [regime._confirmed for regime in part.regimes]
            in_case = signs.signs_of(
                checkers, deadline, has_gaps=bool(part.gaps) or not all(map(_is_linear, part.assumptions))
            )
            in_case |= {(figure, name): "0" for figure in part for name in self.symbols if name not in part.symbols}
            tied = {s.name for given in part.assumptions if isinstance(given, sympy.Eq) for s in given.free_symbols}
            found |= {(prefix + figure, name): sign for (figure, name), sign in in_case.items() if name not in tied}
        if not self.complete:
            warn(f"These signs hold in the regimes that were found. {_UNPROVEN}")
        labels = {p + name for p, part in self._parts.items() for r in part.regimes for name in r._confirmed.labels}
        return signs.table(found, (name for name in self if name not in labels), self.symbols, "over all regimes")

    def regions(
        self,
        ranges: Mapping[str, tuple[float, float]],
        *,
        best: str | Sequence[str] | None = None,
        label: Callable[[Any], Any] | None = None,
        fixed: Mapping[str, float] | None = None,
        steps: int | None = None,
    ) -> Regions:
        """Map one or two parameters from the formulas, with no further solving.

        With neither `best` nor `label`, it shows the regimes.

        Args:
            ranges: `{parameter: (low, high)}`, for one or two symbols.
            best: A figure, or a list of them. The label is the case in which it is highest, or for "-gap" lowest.
            label: A function of a row of figures or, with cases, of `{case: row}`.
            fixed: Values for other symbols.
            steps: The number of steps of the first grid along each range, as in `eq.regions`.

        Returns:
            A `Regions`, which `plot_regions` draws.

        Raises:
            InputError: A range, figure or value is wrong.

        Examples:
            >>> def monopoly(a: float = 1):
            ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, a)}})
            >>> found = eq.characterize(monopoly).regions({"a": (1, 4)}, label=lambda row: row["payoff_firm"] > 1)
            >>> [round(a, 3) for a in found.thresholds]
            [2.0]
        """
        parts = {prefix[:-1] or None: part for prefix, part in self._parts.items()}
        return mapped(self, parts, ranges, best, label, fixed, steps)

    def latex(self, *, names: Mapping[str, str] | None = None, rows: Sequence[str] | None = None) -> str:
        """Typeset a table of formulas for each regime, and the gaps. The tables share their abbreviations.

        Args:
            names: Your own LaTeX for figures, parameters and players, as in `{"w": "w^*"}`.
            rows: The figures to show, in order, named without their case. By default all.

        Returns:
            LaTeX that needs no package.

        Raises:
            InputError: A name or row is unknown, or a symbol is malformed or given twice.

        Examples:
            >>> def monopoly(a: float = 1):
            ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, a)}})
            >>> "q^*" in eq.characterize(monopoly).latex(names={"q": "q^*"}, rows=["q"])
            True
        """
        return as_latex(self._arrays(names, rows, for_pdflatex))

    def _arrays(self, names: Any, rows: Any, words: WordWriter) -> list[str]:
        parts = {f"{name}: ": case for name, case in self.cases.items()} or {"": self}
        titles = [prefix + regime.name for prefix, part in parts.items() for regime in part.regimes]
        regimes = [regime for part in parts.values() for regime in part.regimes]
        pages = [replace(regime._brief, responses=regime.responses) for regime in regimes]
        common = Page({}, [], {}, [], self._held)
        statements = [*self.assumptions, *(condition for gap in self.gaps for condition in gap)]
        tables = Tables([*pages, common], statements, regimes[0]._objective if regimes else "", names, rows, words)
        arrays = [
            array
            for title, page in zip(titles, tables.pages, strict=False)
            for array in tables.arrays(tables.blocks(page), title)
        ]
        for prefix, part in parts.items():
            for gap in part._own_gaps:
                arrays += tables.arrays([tables.titled("if", gap)], prefix + part._in_gaps)
        last = [*tables.blocks(common, tables.definitions()), tables.titled("assuming", self.assumptions)]
        return arrays + tables.arrays([*last, tables.titled("but", [] if self.complete else [_UNPROVEN])])

    def to_dict(self) -> dict[str, Any]:
        """The same data that the command line prints with `--json`.

        Returns:
            A dict of plain values. Formulas are text that `sympify` reads.

        Examples:
            >>> def monopoly(a: float = 1):
            ...     return eq.Game(lambda q: {"firm": (a - q) * q}, {"firm": {"q": eq.Interval(0, a)}})
            >>> eq.characterize(monopoly).to_dict()["regimes"][0]["figures"]["q"]
            'a/2'
        """
        text = notation.exchangeable
        return {
            "game": self.game,
            "status": self.status,
            "complete": self.complete,
            "parameters": jsonable(self.parameters),
            "symbols": list(self.symbols),
            "assumptions": [text(assumption) for assumption in self.assumptions],
            "regimes": [regime.to_dict() for regime in self.regimes],
            "gaps": [[text(condition) for condition in gap] for gap in self.gaps],
            "cases": {name: case.to_dict() for name, case in self.cases.items()},
            "notes": self.notes,
        }

    @property
    def _summary(self) -> str:
        if self.status == "timeout":
            return "stopped before the end"
        count = f"{len(self.regimes)} {plural('regime', len(self.regimes))}"
        count += f" in {len(self.cases)} {plural('case', len(self.cases))}" if self.cases else ""
        return f"{count} ({'proven, and none is missing' if self.complete else 'not proven'})"

    @property
    def _in_gaps(self) -> str:
        return "No pure equilibrium" if self.complete else "No pure equilibrium was found"

    def __repr__(self) -> str:
        sections = [f"{cell(self.game)}: {self._summary}", *self._preamble()]
        for name, case in self.cases.items():
            settings = f" ({assignments(case._settings)})" if case._settings else ""
            sections += [_heading(f"Case {name}{settings}: {case._summary}", "="), *case._body()]
        sections += [] if self.cases else self._body()
        return "\n\n".join(filter(None, [*sections, note_lines(self.notes)]))

    def _preamble(self) -> list[str]:
        assumed = f"Assumed: {notation.all_of(self.assumptions)}" if self.assumptions else ""
        return [
            "\n".join(filter(None, [textwrap.fill(assumed, WIDTH, subsequent_indent="  "), *held_lines(self._held)]))
        ]

    def _body(self) -> Iterator[str]:
        for number, regime in enumerate(self.regimes, 1):
            yield _heading(f"Regime {number}: {regime.name}", "-")
            yield from regime._brief.text()
            yield note_lines([note for note in regime.notes if note not in self.notes])
        for gap in self._own_gaps:
            lines = [
                textwrap.fill(notation.readable(c), WIDTH, initial_indent="  ", subsequent_indent="    ") for c in gap
            ]
            yield "\n".join([f"{self._in_gaps} if:", *lines]) if gap else f"{self._in_gaps}, whatever the parameters."

    def _repr_latex_(self) -> str:
        return str(as_latex(self._arrays(None, None, for_mathjax)))

    def _repr_markdown_(self) -> str:
        return as_markdown(f"{self.game}: {self._summary}", self._arrays(None, None, for_mathjax), self.notes)


def _is_linear(assumption: Any) -> bool:
    """In each symbol by itself, so that no line along one leaves it and comes back."""
    if not assumption.is_Relational or assumption.rel_op == "!=":
        return False
    return all(signs.is_linear_in(assumption.lhs - assumption.rhs, symbol) for symbol in assumption.free_symbols)


def _heading(text: str, rule: str) -> str:
    return f"{cell(text)}\n{rule * min(len(text), WIDTH)}"
