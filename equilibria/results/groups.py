"""Groups and vectors in a printout: a row for each member, and a summary where there are too many to read."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from equilibria.results.layout import Table, cell
from equilibria.results.names import elements
from equilibria.results.records import Equilibrium, Members, Optimum

ANY = "any"  # Stands for the value of a free decision.
MOST_MEMBERS = 12
_FIRST = 3  # Members of a long group that are shown.
_MOST_ELEMENTS = 12  # Of a vector, in rows of their own,
_MOST_COLUMNS = 4  # or in columns.
_SUMMARIES = {"least": np.min, "mean": np.mean, "greatest": np.max, "total": np.sum}


def spread(values: dict[str, Any], at_bound: list[str]) -> dict[str, Any]:
    """Each short vector by its elements and each long one in brief, starred where on a bound."""
    shown: dict[str, Any] = {}
    for name, value in values.items():
        if len(own := elements({name: value})) > _MOST_ELEMENTS:
            shown[name] = _starred(_in_brief(list(own.values())), bool(own.keys() & at_bound))
        else:
            shown |= {element: _starred(x, element in at_bound) for element, x in own.items()}
    return shown


def totals(payoffs: dict[str, float], groups: dict[str, Members]) -> dict[str, float]:
    """The payoffs, with each group's as one sum."""
    of = {member: f"{group} total" for group, own in groups.items() for member in own.names}
    summed: dict[str, float] = {}
    for player, payoff in payoffs.items():
        summed[of.get(player, player)] = summed.get(of.get(player, player), 0) + payoff
    return summed


def whose(detail: Any, groups: dict[str, Members]) -> str | None:
    """The one group that a detail has a figure for each member of."""
    fitting = [group for group, own in groups.items() if isinstance(detail, list) and len(detail) == len(own.names)]
    return fitting[0] if len(fitting) == 1 else None


def differences(plays: dict[str, Any], reply: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """What a player plays and its best reply, with each long vector cut to the elements that differ most."""
    shown: tuple[dict[str, Any], dict[str, Any]] = {}, {}
    for name, value in plays.items():
        if not isinstance(value, list) or len(value) <= _MOST_COLUMNS:
            shown[0][name], shown[1][name] = value, reply[name]
            continue
        for k in sorted(np.argsort(-np.abs(np.subtract(value, reply[name])), kind="stable")[:_FIRST]):
            shown[0][f"{name}[{k}]"], shown[1][f"{name}[{k}]"] = value[k], reply[name][k]
    return shown


def tables(
    answers: Mapping[str, Equilibrium | Optimum], groups: dict[str, Members], objective: str
) -> list[str | Table]:
    parts: list[str | Table] = []
    for title, answer in answers.items():
        for group, own in groups.items():
            columns, bound = _columns(answer, own), set(answer.at_bound)
            columns[objective] = [([answer.payoffs[member]], []) for member in own.names]
            details = {name: value for name, value in answer.details.items() if whose(value, groups) == group}
            columns |= {name: [([figure], []) for figure in value] for name, value in details.items()}
            long = len(own.names) > MOST_MEMBERS
            shown = own.names[:_FIRST] if long else own.names
            rows = [
                [member, *(_entry(cells[k], bound) for cells in columns.values())] for k, member in enumerate(shown)
            ]
            if long:
                rows.append([f"... {len(own.names) - _FIRST:,} more", *[""] * len(columns)])
                rows += [
                    [name, *(_summary(way, cells) for cells in columns.values())] for name, way in _SUMMARIES.items()
                ]
                counts = [sum(len(bound.intersection(names)) for _, names in cells) for cells in columns.values()]
                if any(counts):
                    rows.append(["* at a bound", *(count or "" for count in counts)])
            parts.append(Table([title, *columns], rows))
    return parts


_Cell = tuple[list[Any], list[str]]  # Values, and their names as elements.


def _columns(answer: Equilibrium | Optimum, group: Members) -> dict[str, list[_Cell]]:
    columns: dict[str, list[_Cell]] = {}
    for name in group.decisions:
        values = answer.actions[name]
        if not isinstance(values[0], list):
            columns[name] = [([value], [f"{name}[{k}]"]) for k, value in enumerate(values)]
        elif len(values[0]) > _MOST_COLUMNS:
            columns[name] = [(own, [f"{name}[{k},{j}]" for j in range(len(own))]) for k, own in enumerate(values)]
        else:
            for j in range(len(values[0])):
                columns[f"{name}[{j}]"] = [([own[j]], [f"{name}[{k},{j}]"]) for k, own in enumerate(values)]
    return columns


def _entry(content: _Cell, bound: set[str]) -> Any:
    values, names = content
    return _starred(_in_brief(values), not bound.isdisjoint(names))


def _in_brief(values: list[Any]) -> Any:
    if len(values) == 1:
        return values[0]
    numbers = [value for value in values if value is not ANY]
    return f"{len(values):,} values, " + (f"{cell(min(numbers))} to {cell(max(numbers))}" if numbers else ANY)


def _summary(way: Any, cells: list[_Cell]) -> Any:
    values = [value for own, _ in cells for value in own]
    return float(way(values)) if all(isinstance(value, Real) for value in values) else ""


def _starred(value: Any, at_bound: bool) -> Any:
    return f"*{cell(value)}" if at_bound else value
