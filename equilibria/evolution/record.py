"""The answer of `evolve`."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from equilibria.errors import InputError, assignments, plural
from equilibria.evolution.in_symbols import Symbolic
from equilibria.evolution.paths import paths
from equilibria.evolution.populations import Contest
from equilibria.formulas.notation import all_of, exchangeable, readable
from equilibria.formulas.typesetting.tables import Latex, Row, Tables, as_latex
from equilibria.game.spaces import finite_number
from equilibria.results.layout import Printout, Table, cell, printout_of

if TYPE_CHECKING:
    import pandas

_ROWS_OF_PATH = 201
_MOST_ROWS = 40


@dataclass(frozen=True)
class RestPoint:
    """Shares at which nothing changes.

    Attributes:
        shares: `{decision: {choice: share}}`.
        eigenvalues: Of the Jacobian within the simplices. Each is a float, unless it is complex.
        stability: "stable" if every real part is negative. If one is positive, "saddle" where another is negative,
            and otherwise "unstable". "neutral" if the largest is zero, so that the eigenvalues do not decide.
        basin: The share of all starts that lead here, estimated from 1,024. None if it is not known, as for
            a neutral point.
        conditions: At a corner, the inequalities in the parameters under which it is stable, in SymPy. Otherwise None.

    Examples:
        >>> [point] = eq.evolve(eq.Game.from_arrays([[3, 0], [5, 1]], [[3, 5], [0, 1]])).stable
        >>> point.shares["player1"], point.eigenvalues, point.basin
        ({0: 0.0, 1: 1.0}, [-1.0, -1.0], 1.0)
    """

    shares: dict[str, dict[Any, float]]
    eigenvalues: list[complex]
    stability: str
    basin: float | None
    conditions: list[Any] | None

    @property
    def _state(self) -> list[float]:
        return [share for shares in self.shares.values() for share in shares.values()]


@dataclass(frozen=True, repr=False)
class Evolution:
    """The replicator dynamic of a finite game.

    Attributes:
        game: Its name.
        parameters: Their values.
        rest_points: Each `RestPoint`, the corners first. A continuum is listed by its corners.
        equations: The rate of change of each share but a population's first, in SymPy, by names such as "firm[abate]".
        notes: Caveats.

    Examples:
        >>> found = eq.evolve(eq.Game.from_arrays([[2, 0], [0, 1]], [[2, 0], [0, 1]]))
        >>> len(found.rest_points), len(found.stable)
        (5, 2)
    """

    game: str
    parameters: dict[str, Any]
    rest_points: list[RestPoint]
    equations: dict[str, Any]
    notes: list[str]
    _contest: Contest = field(compare=False)
    _symbolic: Symbolic = field(compare=False)

    @property
    def stable(self) -> list[RestPoint]:
        """The rest points whose stability is "stable"."""
        return [point for point in self.rest_points if point.stability == "stable"]

    def path(self, start: Mapping[str, Mapping[Any, float]], until: float | None = None) -> "pandas.DataFrame":
        """The shares over time.

        Args:
            start: `{decision: {choice: share}}`. The choices that are left out share the rest evenly.
            until: The last time. By default, a time on the scale of the rest points' eigenvalues.

        Returns:
            A DataFrame by time, with columns such as "firm[abate]".

        Raises:
            InputError: The shares are not those of the game's choices, or the path is too long to follow.

        Examples:
            >>> found = eq.evolve(eq.Game.from_arrays([[2, 0], [0, 1]], [[2, 0], [0, 1]]))
            >>> print(f"{found.path({'player1': {0: 0.6}}, until=2)['player1[0]'].iloc[-1]:.2f}")
            0.94
        """
        import pandas

        until = self._settling_time if until is None else finite_number(until, "until")
        if until <= 0:
            raise InputError(f"until must be above 0, not {until:g}.")
        times = np.linspace(0, until, _ROWS_OF_PATH)
        states = paths(self._contest, self._contest.state(start)[:, None], times)[:, 0]
        return pandas.DataFrame(states.T, pandas.Index(times, name="time"), self._contest.columns)

    @property
    def _settling_time(self) -> float:
        """Ten times the inverse of the stable points' slowest rate or, without any, of a typical rate."""
        slowest = [abs(value.real) for point in self.stable for value in point.eigenvalues]
        typical = np.median([abs(value) for point in self.rest_points for value in point.eigenvalues if value] or [1])
        return 10 / max(min(slowest, default=typical / 2), typical / 100)

    def latex(self, names: Mapping[str, str] | None = None) -> Latex:
        """The equations, and a table of the rest points with their eigenvalues and stability.

        Args:
            names: Your own LaTeX for a share or a parameter, as in `{"firm[abate]": "x"}`.

        Returns:
            Text for `pdflatex`, which a notebook typesets. A corner's eigenvalues are in symbols.

        Raises:
            InputError: A name is unknown, or its LaTeX cannot stand in a formula.

        Examples:
            >>> "saddle" in eq.evolve(eq.Game.from_arrays([[1, -1], [-1, 1]])).latex()
            True
        """
        symbolic = self._symbolic
        rates = [symbolic.eigenvalues(p._state) if p.conditions is not None else [] for p in self.rest_points]
        formulas = [*self.equations.values(), *symbolic.assumptions, *(rate for some in rates for rate in some)]
        shares = [sympy.Symbol(name, real=True) for name in self.equations]
        tables = Tables([], [*shares, *formulas], "profit", names)
        blocks = [[Row(rf"d{tables.symbols[name]}/dt", rate) for name, rate in self.equations.items()]]
        for number, (point, in_symbols) in enumerate(zip(self.rest_points, rates, strict=True), 1):
            values = in_symbols or [_written(value) for value in point.eigenvalues]
            heading = Row(f"E_{{{number}}}", f"{_in_words(point)}: {point.stability}")
            blocks.append([heading, *(Row(rf"\lambda_{{{k}}}", value) for k, value in enumerate(values, 1))])
        return as_latex(tables.arrays([*blocks, tables.titled("assuming", symbolic.assumptions)]))

    def to_dict(self) -> dict[str, Any]:
        """The same as `equilibria evolve --json` prints.

        Returns:
            Plain data. Formulas are text for `sympy.sympify`, and an eigenvalue is its real and its imaginary part.

        Examples:
            >>> eq.evolve(eq.Game.from_arrays([[1, -1], [-1, 1]])).to_dict()["rest_points"][-1]["eigenvalues"]
            [[0.0, -1.0], [0.0, 1.0]]
        """
        return {
            "game": self.game,
            "parameters": self.parameters,
            "equations": {name: exchangeable(rate) for name, rate in self.equations.items()},
            "rest_points": [
                {
                    "shares": {name: {str(k): x for k, x in shares.items()} for name, shares in point.shares.items()},
                    "eigenvalues": [[value.real, value.imag] for value in point.eigenvalues],
                    "stability": point.stability,
                    "basin": point.basin,
                    "conditions": None if point.conditions is None else list(map(exchangeable, point.conditions)),
                }
                for point in self.rest_points
            ],
            "notes": self.notes,
        }

    def __repr__(self) -> str:
        return printout_of(self).text()

    def _repr_html_(self) -> str:
        return printout_of(self).html()


def _in_words(point: RestPoint) -> str:
    def played(shares: dict[Any, float]) -> str:
        used = {choice: share for choice, share in shares.items() if share}
        return " and ".join(cell(k) + (f" ({share:.4g})" if len(used) > 1 else "") for k, share in used.items())

    return ", ".join(f"{name}={played(shares)}" for name, shares in point.shares.items())


def _written(value: complex) -> str:
    if not value.imag:
        return f"{value.real:.4g}"
    return f"{value.real:.4g}{value.imag:+.4g}i" if value.real else f"{value.imag:.4g}i"


@printout_of.register
def _of_evolution(found: Evolution) -> Printout:
    numbered = list(enumerate(found.rest_points, 1))
    shown = sorted(sorted(numbered, key=lambda pair: pair[1].stability != "stable")[:_MOST_ROWS], key=lambda p: p[0])
    columns, free = found._contest.columns, found._contest.free
    rows = [
        [number, p.stability, *(p._state[k] for k in free), ", ".join(map(_written, p.eigenvalues)), _percent(p.basin)]
        for number, p in shown
    ]
    parts: list[str | Table] = [assignments(found.parameters)] if found.parameters else []
    parts.append(Table(["", "stability", *(columns[k] for k in free), "eigenvalues", "basin"], rows, labels=2))
    if len(numbered) > len(shown):
        parts.append(f"{len(shown)} are shown; the JSON and `.rest_points` hold them all.")
    parts += [f"d {name}/dt = {readable(rate)}" for name, rate in found.equations.items()]
    if len(set().union(*(rate.free_symbols for rate in found.equations.values()))) > len(found.equations):
        possible = [(n, p) for n, p in shown if p.conditions is not None and p.conditions != [sympy.false]]
        parts += [f"{number}. {_in_words(point)} is {_when_stable(point)}." for number, point in possible]
    title = f"{found.game}: {len(numbered)} rest {plural('point', len(numbered))}, {len(found.stable) or 'none'} stable"
    return Printout(title, [*parts, *(f"Note: {note}" for note in found.notes)])


def _when_stable(corner: RestPoint) -> str:
    return f"stable if {all_of(corner.conditions)}" if corner.conditions else "always stable"


def _percent(share: float | None) -> str | None:
    return None if share is None else f"{share:.0%}"
