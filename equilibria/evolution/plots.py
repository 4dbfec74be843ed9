"""Phase portraits, and shares over time."""

from typing import Any

import numpy as np

from equilibria.display.canvas import label, new_figure, styles, tidy
from equilibria.errors import InputError
from equilibria.evolution.paths import paths, scattered
from equilibria.evolution.record import Evolution

_PATHS = 32
_TIMES = 400
_DRAWING_ERROR = 1e-6
_PATH_STYLE = {"color": "0.55", "linewidth": 0.7}
_MARKERS = {
    "stable": {"marker": "o", "color": "#0072B2", "markersize": 10},
    "saddle": {"marker": "X", "color": "#E69F00", "markersize": 8},
    "unstable": {"marker": "o", "color": "#D55E00", "markerfacecolor": "white", "markersize": 8},
    "neutral": {"marker": "D", "color": "#009E73", "markerfacecolor": "white", "markersize": 7},
}
_TRIANGLE = np.array([[0, 1, 0.5], [0, 0, np.sqrt(3) / 2]])  # The corners of one population's three choices.


def draw(found: Evolution, start: Any, until: float | None, ax: Any) -> Any:
    if not isinstance(found, Evolution):
        raise InputError(f"plot_evolution needs the answer of evolve, not a {type(found).__name__}.")
    path = found.path({} if start is None else start, until)
    ax = ax or new_figure().add_subplot()
    if start is None and len(found._contest.free) in (2, 3):
        return _portrait(found, path.index[-1], ax)
    for place, style in zip(_shown(found), styles(), strict=False):
        ax.plot(path.index, path.iloc[:, place], label=label(path.columns[place]), **style)
    tidy(ax, "time", "share", found.game)
    ax.set_ylim(-0.02, 1.02)
    ax.legend(frameon=False)
    return ax


def _shown(found: Evolution) -> list[int]:
    """Of two choices, one says it all."""
    return [place for places in found._contest.places for place in (places[1:] if len(places) == 2 else places)]


def _portrait(found: Evolution, until: float, ax: Any) -> Any:
    contest = found._contest
    if len(contest.columns) == 3:
        projection = _TRIANGLE
        _frame_triangle(ax, contest.columns)
    else:
        projection = np.eye(len(contest.columns))[contest.free]
        ax = _frame_box(ax, [contest.columns[place] for place in contest.free])
    times = until * np.linspace(0, 1, _TIMES) ** 2  # Paths move fastest at first.
    for states in paths(contest, scattered(contest, _PATHS), times, _DRAWING_ERROR).transpose(1, 0, 2):
        _draw_path(ax, projection @ states)
    for stability, marker in _MARKERS.items():
        if states := [point._state for point in found.rest_points if point.stability == stability]:
            places = projection @ np.transpose(states)
            ax.plot(*places, linestyle="", label=stability, clip_on=False, in_layout=False, zorder=3, **marker)
    ax.set_title(label(found.game))
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1.04, 1))
    return ax


def _draw_path(ax: Any, line: np.ndarray) -> None:
    """With an arrow on its way in a plane, and with a dot at its start in space."""
    ax.plot(*line, **_PATH_STYLE)
    if len(line) == 3:
        ax.plot(*line[:, :1], marker=".", **_PATH_STYLE)
        return
    travelled = np.linalg.norm(np.diff(line), axis=0).cumsum()
    step = int(np.searchsorted(travelled, min(travelled[-1] / 2, 0.1)))
    if travelled[-1] > 0.02:
        ax.annotate("", line[:, step + 1], line[:, step], arrowprops={"arrowstyle": "-|>", **_PATH_STYLE})


def _frame_triangle(ax: Any, columns: list[str]) -> None:
    ax.fill(*_TRIANGLE, fill=False, linewidth=0.8)
    for name, corner, offset in zip(columns, _TRIANGLE.T, (-18, -18, 10), strict=True):
        ax.annotate(label(name), corner, (0, offset), textcoords="offset points", ha="center")
    ax.set(aspect="equal", xlim=(-0.1, 1.1), ylim=(-0.08, 0.95))
    ax.set_axis_off()


def _frame_box(ax: Any, columns: list[str]) -> Any:
    if len(columns) == 3 and ax.name != "3d":
        figure, place = ax.figure, ax.get_subplotspec()
        ax.remove()
        ax = figure.add_subplot(place, projection="3d")
    for axis, name in zip("xyz", columns, strict=False):
        ax.set(**{f"{axis}label": label(f"share of {name}"), f"{axis}lim": (0, 1)})
    ax.set_aspect("equal")
    return ax
