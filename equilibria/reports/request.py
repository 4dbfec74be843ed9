"""What a report is asked, checked before anything slow is begun."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import sympy

from equilibria.analysis.figures import needs_optimum
from equilibria.analysis.variants import Range, Variants, require_not_fixed
from equilibria.errors import InputError, listing, suggestion
from equilibria.formulas.at_numbers import is_true_of
from equilibria.formulas.characterizing import assumptions_of, require_cases
from equilibria.formulas.claims import as_list
from equilibria.formulas.prover import PATIENT, Prover
from equilibria.formulas.symbols import Parameters
from equilibria.formulas.typesetting.symbols import require_symbols
from equilibria.formulas.typesetting.tables import nameable, require_rows
from equilibria.game.definition import Game
from equilibria.game.models import Model, as_model, constant
from equilibria.maps.api import labels_of
from equilibria.maps.labels import Best
from equilibria.solvers.options import Options
from equilibria.tracing.symbols.numbers import exact


class Arguments(NamedTuple):
    """Those of `report`, as the user gave them."""

    game: Any
    parameters: Any
    fixed: Any
    cases: Any
    given: Any
    ranges: Any
    best: Any
    claims: Any
    solve_for: Any
    compare: Any
    names: Any
    rows: Any
    leader: Any
    time_limit: Any


@dataclass(frozen=True)
class Request:
    """The same, once they have been checked.

    Attributes:
        model: With the values at which the numbers are given: those in `fixed`, or else the defaults. A default that
            lies outside its range, or contradicts what is given, is moved.
        cases: Without cases, there is one whose name is empty.
        games: Each case's game at those values.
    """

    model: Model
    games: dict[str, Game]
    parameters: Sequence[str] | str | None
    fixed: list[str]
    cases: dict[str, dict[str, Any]]
    given: list[Any]
    ranges: dict[str, Range]
    best: Any
    claims: list[Any]
    solve_for: str | None
    compare: bool
    names: dict[str, str]
    rows: Any
    options: Options

    @property
    def has_cases(self) -> bool:
        return "" not in self.cases

    @property
    def is_built_in(self) -> bool:
        return str(getattr(self.model.function, "__module__", "")).startswith("equilibria_games")

    @property
    def objective(self) -> str:
        return next(iter(self.games.values())).objective

    @property
    def best_figures(self) -> list[str]:
        return [] if self.best is None else Best(self.best).figures

    @property
    def shown_rows(self) -> list[str] | None:
        return None if self.rows is None else as_list(self.rows)

    @property
    def formulas_need_optimum(self) -> bool:
        """Whether it was asked for, or a figure that needs it is named anywhere."""
        claimed = (word for claim in self.claims for word in _words_in(claim))
        return self.compare or any(map(needs_optimum, [*self.best_figures, *(self.shown_rows or ()), *claimed]))

    def variants(self, case: str = "", *, seconds: float | None = None, compare: bool = True) -> Variants:
        """Of one case or, without its name, of the model itself."""
        options = Options(leader=self.options.leader, time_limit=seconds)
        return Variants(self.model, {}, options, compare=compare).of_case(self.cases.get(case, {}))

    def require_known(self, figures: Collection[str]) -> None:
        """That `names`, `rows` and `best` speak of these figures, which are known only once the game is solved."""
        parameters = [*self.model.parameters, *self.variants().numbers()]
        require_symbols(self.names, nameable([*figures, *parameters, *self.cases]))
        require_rows(self.rows, figures)
        for figure in self.best_figures:
            if figure not in figures:
                raise InputError(f'best names "{figure}", which is no figure. {suggestion(figure, figures)}')


def checked(asked: Arguments) -> Request:
    options = Options(leader=asked.leader, time_limit=asked.time_limit)
    model = constant(asked.game) if isinstance(asked.game, Game) else as_model(asked.game)
    variants = Variants(model, asked.fixed, options, compare=True)
    ranges, given = _ranges(variants, asked.ranges, asked.fixed), as_list(asked.given)
    require_cases(asked.cases)
    cases = {name: dict(settings) for name, settings in (asked.cases or {"": {}}).items()}
    if idle := [name for name in ranges if all(name in settings for settings in cases.values())]:
        raise InputError(f"{listing(idle)} has a range, but every case sets it. Leave it out of one.")
    variants = variants.of_case(_within(ranges, variants.numbers()))
    variants = variants.of_case(_as_given(variants, given, ranges, asked.fixed or {}))
    return Request(
        model=variants.model,
        games={name: _game(variants, name, settings, asked.parameters) for name, settings in cases.items()},
        parameters=asked.parameters,
        fixed=list(asked.fixed or ()),
        cases=cases,
        given=given,
        ranges=ranges,
        best=_best(asked.best, asked.cases, ranges),
        claims=as_list(asked.claims),
        solve_for=_solved_for(asked.solve_for, variants),
        compare=bool(asked.compare),
        names=require_symbols(asked.names),
        rows=asked.rows,
        options=options,
    )


def prefix_of(case: str) -> str:
    """What the names of a case's figures start with."""
    return f"{case}." if case else ""


def _words_in(claim: Any) -> list[str]:
    return "".join(letter if letter.isalnum() or letter == "_" else " " for letter in str(claim)).split()


def _ranges(variants: Variants, given: Any, fixed: Any) -> dict[str, Range]:
    given = {} if given is None else given
    if not isinstance(given, Mapping):
        raise InputError('Give the ranges by name, as in {"cost": (0, 10)}.')
    require_not_fixed(given, fixed)
    return {name: Range(name, ends, whole=variants.is_whole(name)) for name, ends in given.items()}


def _within(ranges: Mapping[str, Range], values: Mapping[str, float]) -> dict[str, float]:
    return {
        name: span(0.5)
        for name, span in ranges.items()
        if not (name in values and span.low <= values[name] <= span.high)
    }


def _as_given(
    variants: Variants, given: list[Any], ranges: Mapping[str, Range], fixed: Collection[str]
) -> dict[str, Any]:
    """Values that meet the assumptions, for as few parameters as need others. Those with a range move first."""
    parameters = Parameters(variants, None)
    parameters.keep_as_numbers(fixed)
    assumed = assumptions_of(parameters, given, {name: (span.low, span.high) for name, span in ranges.items()})
    if all(is_true_of(statement, parameters.values) for statement in given):
        return {}
    prover = Prover(variants.deadline)
    for name in sorted(parameters.symbols, key=lambda name: name in ranges):
        kept = sympy.Eq(parameters.symbols[name], exact(float(parameters.values[name])))
        assumed += [kept] if isinstance(prover.search([*assumed, kept], PATIENT), dict) else []
    if not isinstance(example := prover.search(assumed, PATIENT), dict):
        raise InputError("No values were found that meet the ranges, the fixed values and what is given together.")
    return parameters.given({s.name: float(x) for s, x in example.items() if float(x) != parameters.values[s.name]})


def _game(variants: Variants, case: str, settings: dict[str, Any], parameters: Any) -> Game:
    try:
        in_case = variants.of_case(settings)
        Parameters(in_case, parameters)
        in_case.options.begin(game := in_case.model.build_or_explain({}))
        return game
    except InputError as error:
        raise InputError(f'In the case "{case}": {error}') if case else error from None


def _best(best: Any, cases: Any, ranges: Mapping[str, Range]) -> Any:
    labels_of(cases, best, None)
    if best is not None and not ranges:
        raise InputError("best is drawn on a map, so give one or two ranges, as in cost=0:10.")
    return best


def _solved_for(name: Any, variants: Variants) -> str | None:
    if name is not None and name not in (known := Parameters(variants, None).values):
        raise InputError(f'solve_for names "{name}", which is no parameter. {suggestion(name, known)}')
    return None if name is None else str(name)
