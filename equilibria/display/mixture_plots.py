"""A picture of a mixed equilibrium: each player's probabilities, or their cumulative distribution."""

from numbers import Real
from typing import Any

import numpy as np

from equilibria.display.canvas import label, name_ticks, styles, tidy
from equilibria.game.definition import Game, decisions
from equilibria.game.spaces import Choices
from equilibria.results.names import elements
from equilibria.results.records import Equilibrium

_MOST_STEMS = 30  # A mixture of more strategies is drawn as a cumulative distribution.

Plays = dict[str, list[dict[str, Any]]]  # By player.


def distributions(ax: Any, game: Game, equilibrium: Equilibrium) -> None:
    strategies = {player: plays for player, plays in equilibrium.strategies.items() if plays[0]["actions"]}
    listed = [isinstance(each.space, Choices) for each in decisions(game)]
    x, y = ", ".join(game._roster.arguments), "probability"
    if max(map(len, strategies.values())) > _MOST_STEMS and not all(listed):
        _cumulative(ax, strategies)
        y = "cumulative probability"
    elif len(listed) == len(strategies) and not any(listed):
        _stems(ax, strategies)
    else:
        _bars(ax, strategies)
        x = "strategy"
    ax.set_ylim(bottom=0)
    tidy(ax, x, y, f"{game.name}: mixed equilibrium")


def _cumulative(ax: Any, strategies: Plays) -> None:
    """A line for each decision that is a number."""
    style = styles()
    for player, plays in strategies.items():
        actions, chances = [elements(play["actions"]) for play in plays], [play["probability"] for play in plays]
        for name in (name for name in actions[0] if all(isinstance(own[name], Real) for own in actions)):
            values, own = np.array(sorted(zip((own[name] for own in actions), chances, strict=True))).T
            text = player if len(actions[0]) == 1 else f"{player}: {name}"
            ax.step([values[0], *values], np.append(0, own.cumsum()), where="post", label=label(text), **next(style))


def _stems(ax: Any, strategies: Plays) -> None:
    for (player, plays), style, marker in zip(strategies.items(), styles(), "os^vD" * 20, strict=False):
        values = [next(iter(elements(play["actions"]).values())) for play in plays]
        chances, size = [play["probability"] for play in plays], 9 if marker == "o" else 4.5
        ax.vlines(values, 0, chances, linewidth=1, colors=style["color"], linestyles=style["linestyle"])
        ax.plot(values, chances, marker, color=style["color"], markersize=size, label=label(player))


def _bars(ax: Any, strategies: Plays) -> None:
    names: list[str] = []
    for (player, plays), style in zip(strategies.items(), styles(), strict=False):
        chances = [play["probability"] for play in plays]
        ax.bar(len(names) + np.arange(len(plays)), chances, color=style["color"], label=label(player))
        names += [", ".join(map(label, play["actions"].values())) for play in plays]
    name_ticks(ax.xaxis, names)
