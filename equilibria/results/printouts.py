"""What a result says to a reader: its headline, its tables and its caveats."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from numbers import Real
from typing import Any, TypeVar

from equilibria.errors import listing, plural
from equilibria.results import groups, spreads
from equilibria.results.layout import Printout, Table, cell, printout_of
from equilibria.results.names import by_labels, element_name
from equilibria.results.records import APPROXIMATE, Check, Comparison, Equilibrium, Members, Optimum, Result, Tuning

Answer = TypeVar("Answer", Equilibrium, Optimum)

_SIDE_BY_SIDE = 4
_AT_BOUND = "* At a bound of its range, which may be what put it there."
_FREE = '"any": the decision changes no payoff there or, at the optimum, not the total.'
_OVER_TIME = "The decisions are those at the initial state, and the payoffs are discounted from there on."
_MOST_ROWS = 40
_SHORT_STRATEGY = 8
_SHORT_ROUTE = 8
_MOST_DENOMINATOR = 999  # A longer fraction is harder to read than a decimal.
_IS_FRACTION = 1e-13  # The rounding of a solved probability.


@printout_of.register(Result)
def of_result(result: Result, optimum: Optimum | None = None, summary: str = "") -> Printout:
    parts: list[str | Table] = [*_parameters(result.parameters)]
    result, optimum = _without_repeats(result), optimum and _with_any(optimum)
    answers = {str(n): _figures(e, result) for n, e in enumerate(result.equilibria[:_MOST_ROWS], 1)}
    if optimum:
        answers["optimum"] = _optimum_figures(optimum)
    if answers:
        parts.append(_side_by_side(answers) if len(answers) <= _SIDE_BY_SIDE else _one_per_row(answers))
    named = {f"equilibrium {n}": e for n, e in enumerate(result.equilibria[:_SIDE_BY_SIDE], 1) if e.kind == "pure"}
    parts += groups.tables(named | ({"optimum": optimum} if optimum else {}), result._groups, result.objective)
    if result._groups and len(result.equilibria) > _SIDE_BY_SIDE:
        parts.append(f"Groups are shown for the first {_SIDE_BY_SIDE} equilibria.")
    parts += _footnotes([*result.equilibria[:_MOST_ROWS], *filter(None, [optimum])])
    if len(result.equilibria) > _MOST_ROWS:
        parts.append(f"The first {_MOST_ROWS} are shown; the JSON and `.equilibria` hold them all.")
    parts += _mixtures(result.equilibria[:_MOST_ROWS])
    if result.cycle:
        parts.append(f"Best responses cycle through {len(result.cycle)} profiles: {_route(result.cycle)}.")
    elif result.path:
        parts.append(f"Best responses went through {len(result.path)} profiles: {_route(result.path)}.")
    parts += filter(None, [summary, *order_of_play(None if result.leader else result.stages), _method(result)])
    return Printout(f"{result.game}: {headline(result)}", parts + _notes(result.notes))


@printout_of.register
def of_comparison(result: Comparison) -> Printout:
    summary = ""
    if result.price_of_anarchy is not None:
        summary = f"Price of anarchy: {'' if result.complete else 'at least '}{cell(result.price_of_anarchy)}."
    return of_result(result, result.optimum, summary)


@printout_of.register
def of_optimum(optimum: Optimum) -> Printout:
    optimum = _with_any(optimum)
    title = f"The {'lowest' if optimum.objective == 'cost' else 'highest'} total {optimum.objective}"
    table = _side_by_side({"optimum": _optimum_figures(optimum)})
    members = groups.tables({"optimum": optimum}, optimum._groups, optimum.objective)
    return Printout(title, [table, *members, *_footnotes([optimum]), *_notes(optimum.notes)])


def _footnotes(answers: list[Equilibrium | Optimum]) -> list[str]:
    applies = {
        _AT_BOUND: any(answer.at_bound for answer in answers),
        _FREE: any(answer.free for answer in answers),
        _OVER_TIME: any(answer._policies for answer in answers),
    }
    return [footnote for footnote in applies if applies[footnote]]


def _mixtures(equilibria: list[Equilibrium]) -> list[str | Table]:
    mixed = [(n, e) for n, e in enumerate(equilibria, 1) if e.kind == "mixed"]
    if not mixed:
        return []
    if mixed[0][1].checked == APPROXIMATE:
        return list(spreads.described(mixed[0][1]))
    rows = [
        [n, player, _strategy(plays)] for n, e in mixed for player, plays in e.strategies.items() if plays[0]["actions"]
    ]
    return [Table(["equilibrium", "player", "plays (with probability)"], rows, labels=3)]


@printout_of.register
def of_check(check: Check) -> Printout:
    places = {member: place for group in check._groups.values() for place, member in enumerate(group.names)}
    players, rows = list(check.best_responses), []
    if many := bool(places) and len(players) > groups.MOST_MEMBERS:
        players = sorted(players, key=lambda player: -check.gains[player])[: groups.MOST_MEMBERS]
    for player in players:
        reply, actions = by_labels(check.best_responses[player]), by_labels(check.actions)
        plays = {name: actions[name][places[player]] if player in places else actions[name] for name in reply}
        rows.append(
            [player, *map(_profile, groups.differences(plays, reply)), check.payoffs.get(player), check.gains[player]]
        )
    table = Table(["player", "plays", "best response", check.objective, "could gain"], rows, labels=3)
    verdict = "an equilibrium" if check.is_equilibrium else "not an equilibrium"
    method = f"Check: {check.checked}, tolerance {check.tolerance:g}."
    parts: list[str | Table] = [*_parameters(check.parameters), table, *order_of_play(check.stages), method]
    if many:
        parts.insert(-1, f"Of {len(check.gains):,} players, these could gain most.")
    return Printout(f"{check.game}: {verdict} (regret {cell(check.regret)})", parts + _notes(check.notes))


@printout_of.register
def of_tuning(tuning: Tuning) -> Printout:
    [(kind, figure)], at = tuning.goal.items(), _profile(tuning.parameters)
    counted = [f"Sets tried: {tuning.tried:,}.", *_notes(tuning.notes)]
    if tuning.result is None:
        return Printout(f"{tuning.game}: no set with an equilibrium was found", counted)
    if kind != "match":
        title = f"the {'least' if kind == 'minimize' else 'greatest'} {figure} found is {cell(tuning.value)}, at {at}"
    elif tuning.status == "ok":
        title = f"{at} gives {_profile(figure)}"
    else:
        title = f"no match for {_profile(figure)}; the nearest, {at}, misses by {100 * (tuning.value or 0):.3g}%"
    there = printout_of(tuning.result)
    return Printout(f"{tuning.game}: {title}", [*counted, "", there.title, *there.parts])


def _with_any(answer: Answer) -> Answer:
    """The answer as it is shown: a free decision has no one value, and so is at no bound."""

    if not (free := set(answer.free)):
        return answer

    def shown(name: str, value: Any, index: tuple[int, ...] = ()) -> Any:
        if isinstance(value, list):
            return [shown(name, each, (*index, place)) for place, each in enumerate(value)]
        return groups.ANY if element_name(name, index) in free else value

    actions = {name: shown(name, value) for name, value in by_labels(answer.actions).items()}
    steady = answer.steady_state and {name: shown(name, value) for name, value in answer.steady_state.items()}
    at_bound = [name for name in answer.at_bound if name not in free]
    return replace(answer, actions=actions, at_bound=at_bound, steady_state=steady)


def _without_repeats(result: Result) -> Result:
    """With the equilibria that differ only in their free decisions shown once."""
    kept: dict[Any, Equilibrium] = {}
    for place, each in enumerate(map(_with_any, result.equilibria)):
        kept.setdefault(repr(each.actions) if each.free else place, each)
    return replace(result, equilibria=list(kept.values()))


def headline(result: Result) -> str:
    count = len(result.equilibria)
    kinds = {equilibrium.kind for equilibrium in result.equilibria}
    noun = "equilibrium" if count == 1 else "equilibria"
    found = f"{count:,} {kinds.pop()} {noun}" if len(kinds) == 1 else f"{count:,} {noun}"
    if result.status == "none":
        return "no pure equilibrium (proven)"
    if result.status == "not_found":
        return "no equilibrium found"
    if result.status == "timeout":
        return f"stopped early, with {found} found"
    if any(equilibrium.checked == APPROXIMATE for equilibrium in result.equilibria):
        found = found.replace("1 ", "1 approximate ")
    if sets := sum(size > 1 for size in Counter(e.component for e in result.equilibria).values()):
        found += f", marking out {sets} connected {plural('set', sets)}"
    return f"{found} ({'the list is complete' if result.complete else 'there may be others'})"


def order_of_play(stages: Sequence[Sequence[str]] | None) -> list[str]:
    return [f"Order of play: {', then '.join(map(listing, stages))}."] if stages else []


def _method(result: Result) -> str:
    if not result.equilibria:
        return f"Method: {result.method}."
    checked = listing(dict.fromkeys(e.checked for e in result.equilibria), "or")
    return f"Method: {result.method}. Check: {checked}, tolerance {result.tolerance:g}."


def _parameters(parameters: dict[str, Any]) -> list[str]:
    given = [
        f"{name}={f'{value:.12g}' if isinstance(value, float) else cell(value)}"
        for name, value in parameters.items()
        if value is not None
    ]
    return [" ".join(given)] if given else []


def _notes(notes: list[str]) -> list[str | Table]:
    return [f"Note: {note}" for note in notes]


# A figure's key holds its place in the table and its label.
_Figures = dict[tuple[int, str], Any]
_ACTION, _PAYOFF, _TOTAL, _STEADY, _PRICE, _PROOF, _DETAIL = range(7)


def _outcome(answer: Equilibrium | Optimum, objective: str, members: dict[str, Members]) -> _Figures:
    """All but what the groups' own tables show."""
    theirs = {name for group in members.values() for name in group.decisions}
    actions = {name: value for name, value in answer.actions.items() if name not in theirs}
    figures: _Figures = {(_ACTION, name): value for name, value in groups.spread(actions, answer.at_bound).items()}
    figures |= {
        (_PAYOFF, f"{name} {objective}"): value for name, value in groups.totals(answer.payoffs, members).items()
    }
    if answer.total is not None:
        if members and sum(kind == _PAYOFF for kind, _ in figures) == 1:  # One group's total is the total.
            figures.popitem()
        figures[_TOTAL, f"total {objective}"] = answer.total
    figures |= {(_STEADY, f"steady {name}"): x for name, x in groups.spread(answer.steady_state or {}, []).items()}
    return figures | {
        (_DETAIL, name): value for name, value in answer.details.items() if not groups.whose(value, members)
    }


def _optimum_figures(optimum: Optimum) -> _Figures:
    return _outcome(optimum, optimum.objective, optimum._groups)


def _figures(equilibrium: Equilibrium, result: Result) -> _Figures:
    figures: _Figures = {}
    if equilibrium.kind == "mixed":
        members = {member for group in result._groups.values() for member in group.names}
        for plays in (plays for player, plays in equilibrium.strategies.items() if player not in members):
            for name, value in plays[0]["actions"].items():
                figures[_ACTION, name] = value if all(p["actions"][name] == value for p in plays) else "mixed"
    figures[_PROOF, "regret"] = f"{equilibrium.regret:.2g}"
    if len({other.component for other in result.equilibria}) < len(result.equilibria):
        figures[_PROOF, "set"] = equilibrium.component
    figures |= _outcome(equilibrium, result.objective, result._groups)
    prices = groups.spread(equilibrium.shadow_prices, [])
    figures |= {(_PRICE, f"shadow price of {name}"): price for name, price in prices.items()}
    if equilibrium.total is not None:
        figures[_TOTAL, "gap"] = None if equilibrium.gap is None else f"{equilibrium.gap:.2%}"
    return figures


def _keys(answers: dict[str, _Figures]) -> list[tuple[int, str]]:
    return sorted(dict.fromkeys(key for figures in answers.values() for key in figures), key=lambda key: key[0])


def _side_by_side(answers: dict[str, _Figures]) -> Table:
    header = [name if name == "optimum" else f"equilibrium {name}" for name in answers]
    rows = [[key[1], *(figures.get(key, "") for figures in answers.values())] for key in _keys(answers)]
    return Table(["", *header], rows)


def _one_per_row(answers: dict[str, _Figures]) -> Table:
    keys = [key for key in _keys(answers) if key[0] != _DETAIL]
    rows = [[name, *(figures.get(key, "") for key in keys)] for name, figures in answers.items()]
    return Table(["", *(label for _, label in keys)], rows)


def _profile(actions: dict[str, Any]) -> str:
    return ", ".join(f"{name}={cell(value)}" for name, value in by_labels(actions).items())


def _values(actions: dict[str, Any]) -> str:
    values = ", ".join(map(cell, by_labels(actions).values()))
    return values if len(actions) == 1 else f"({values})"


def _route(profiles: list[dict[str, Any]]) -> str:
    stops = [_values(profile) for profile in profiles]
    return " -> ".join(stops if len(stops) <= _SHORT_ROUTE else [*stops[:4], "...", *stops[-3:]])


def _probability(probability: float) -> str:
    fraction = Fraction(probability).limit_denominator(_MOST_DENOMINATOR)
    return str(fraction) if abs(fraction - probability) < _IS_FRACTION else f"{probability:.4g}"


def _strategy(plays: list[dict[str, Any]]) -> str:
    fixed = [name for name, value in plays[0]["actions"].items() if all(p["actions"][name] == value for p in plays)]
    if len(plays) > 1 and fixed:
        drawn = [play | {"actions": {k: v for k, v in play["actions"].items() if k not in fixed}} for play in plays]
        names = "" if len(plays) > _SHORT_STRATEGY else f"{listing(drawn[0]['actions'])}: "
        return f"{_profile({name: plays[0]['actions'][name] for name in fixed})}; {names}{_strategy(drawn)}"

    def weights(shown: list[dict[str, Any]]) -> str:
        return ", ".join(f"{_values(play['actions'])} ({_probability(play['probability'])})" for play in shown)

    if len(plays) <= _SHORT_STRATEGY:
        return weights(plays)
    spans = []
    for name in plays[0]["actions"]:
        values = [play["actions"][name] for play in plays]
        if all(isinstance(value, Real) for value in values):
            mean = sum(value * play["probability"] for value, play in zip(values, plays, strict=True))
            spans.append(f"{name} from {cell(min(values))} to {cell(max(values))}, mean {cell(mean)}")
    largest = sorted(plays, key=lambda play: -play["probability"])[:3]
    ranges = f": {listing(spans)}" if spans else ""
    return f"{len(plays):,} strategies{ranges}; most often {weights(largest)}"
