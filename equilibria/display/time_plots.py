"""A picture of a game over time: each policy against a state, and each state and decision against time."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from equilibria.display.canvas import styles, tidy, words
from equilibria.errors import InputError
from equilibria.game.dynamics import Dynamics
from equilibria.results.records import Equilibrium, Optimum, Result

_MOST_DECISIONS = 6
_MOST_ELEMENTS = 8  # Of a vector or a group.
_SAMPLES = 120  # Of a state's range.
_PANEL = (3.1, 2.4)  # Inches.
_FLAT = 1e-6  # A curve that varies by less than this share of its size is drawn as level.
_STEADY: dict[str, Any] = {"marker": "o", "linestyle": "", "markerfacecolor": "white", "markeredgewidth": 1.5}

Answer = Equilibrium | Optimum


def over_time(ax: Any, dynamics: Dynamics, result: Result) -> Any:
    """The axes are divided into panels, and become the first."""
    best = getattr(result, "optimum", None)
    answers: dict[str, Answer] = {"equilibrium": result.equilibria[0]} if result.equilibria else {}
    answers |= {"cooperative": best} if best else {}
    if not answers:
        raise InputError(" ".join([f"{result.game} has no answer to draw.", *result.notes]))
    if not all(answer._policies for answer in answers.values()):
        raise InputError("plot needs a game, and the result of solve or compare for that same game.")
    decisions = list(next(iter(answers.values())).actions)[:_MOST_DECISIONS]
    panels = _panels(ax, 2 * len(decisions) + len(dynamics.states))
    policies = {title: _policies(dynamics, answer) for title, answer in answers.items()}
    for decision in decisions:
        _draw_policy(next(panels), decision, dynamics, answers, policies)
    until = max(answer._policies.end for answer in answers.values())
    paths = {title: answer.path(until) for title, answer in answers.items()}
    for name in [*dynamics.states, *decisions]:
        _draw_path(next(panels), name, dynamics, answers, paths)
    _legend(ax, answers)
    return ax


def _panels(ax: Any, count: int) -> Iterator[Any]:
    figure, columns = ax.figure, 3 if count <= 9 else 4
    rows = math.ceil(count / columns)
    if ax.get_subplotspec() is None:
        raise InputError("A game over time is drawn in several panels, so ax must be a subplot.")
    if figure.axes == [ax] and hasattr(figure, "set_size_inches"):
        figure.set_size_inches(columns * _PANEL[0], rows * _PANEL[1] + 0.4)
    grid = ax.get_subplotspec().subgridspec(rows, columns)
    ax.set_subplotspec(grid[0])
    return iter([ax, *(figure.add_subplot(grid[place]) for place in range(1, count))])


def _policies(dynamics: Dynamics, answer: Answer) -> dict[str, dict[str, Any]]:
    """Along each state, with the others at their initial values."""
    lines: dict[str, dict[str, Any]] = {s: dynamics.initial | {s: _ticks(dynamics, s)} for s in dynamics.states}
    return {state: answer.policy(**line) for state, line in lines.items()}


def _ticks(dynamics: Dynamics, state: str) -> np.ndarray:
    """Short of the ends, where the game may be undefined."""
    return np.linspace(dynamics.states[state].low, dynamics.states[state].high, _SAMPLES + 2)[1:-1]


def _draw_policy(
    ax: Any, decision: str, dynamics: Dynamics, answers: dict[str, Answer], policies: dict[str, dict[str, Any]]
) -> None:
    first = next(iter(policies.values()))
    state = max(dynamics.states, key=lambda state: _variation(first[state][decision]))
    for (title, answer), style in zip(answers.items(), styles(), strict=False):
        if _is_free(answer, decision):
            continue
        _curves(ax, _ticks(dynamics, state), policies[title][state][decision], style)
        if answer.steady_state and len(dynamics.states) == 1:
            levels = np.ravel(answer.steady_state[decision])[:_MOST_ELEMENTS]
            ax.plot([answer.steady_state[state]] * len(levels), levels, color=style["color"], **_STEADY)
    held = ", ".join(f"{words(name)}={value:.3g}" for name, value in dynamics.initial.items() if name != state)
    tidy(ax, state, decision, ("first policy" if dynamics.periods else "policy") + (f" at {held}" if held else ""))
    _finish(ax)


def _variation(values: np.ndarray) -> float:
    return float(np.ptp(values, axis=0).max()) if values.dtype.kind in "iuf" else len(set(values.ravel().tolist()))


def _draw_path(ax: Any, name: str, dynamics: Dynamics, answers: dict[str, Answer], paths: dict[str, Any]) -> None:
    for (title, path), style in zip(paths.items(), styles(), strict=False):
        if not _is_free(answers[title], name):
            shown = path[[column for column in path if column.partition("[")[0] == name]].dropna()
            marks = {"marker": "."} if dynamics._is_discrete and len(path) < _SAMPLES / 4 else {}
            _curves(ax, shown.index, shown.to_numpy(), style | marks)
    tidy(ax, "period" if dynamics._is_discrete else "time", name, "path")
    ax.xaxis.get_major_locator().set_params(integer=dynamics._is_discrete)
    _finish(ax)


def _is_free(answer: Answer, decision: str) -> bool:
    return any(name.partition("[")[0] == decision for name in answer.free)


def _curves(ax: Any, x: Any, values: np.ndarray, style: dict[str, Any]) -> None:
    for column in values.reshape(len(values), -1).T[:_MOST_ELEMENTS]:
        ax.plot(x, column if column.dtype.kind in "iuf" else [str(value) for value in column], **style)


def _finish(ax: Any) -> None:
    """Rounding is not magnified to fill a panel."""
    low, high = ax.dataLim.intervaly
    if 0 <= high - low < _FLAT * abs(high):
        ax.set_ylim(sorted([0, 2 * high]))
    ax.title.set_fontsize("medium")


def _legend(ax: Any, answers: dict[str, Answer]) -> None:
    from matplotlib.lines import Line2D

    handles = [Line2D([], [], label=title, **style) for title, style in zip(answers, styles(), strict=False)]
    if any(line.get_marker() == _STEADY["marker"] for line in ax.lines):
        handles.append(Line2D([], [], label="steady state", color="grey", **_STEADY))
    ax.figure.legend(handles=handles, frameon=False, loc="outside lower center", ncols=3, fontsize="small")
